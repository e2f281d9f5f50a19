//! The statistics of a counter over the units.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use throng::{Metrics, UnitMetrics};

use super::sheet::rounded;

type Reading = fn(&UnitMetrics) -> Option<f64>;

/// Each counter's name in the output, and how to read it.
pub(crate) const COUNTERS: [(&str, Reading); 6] = [
    ("arrival_time", |unit| unit.arrival_time),
    ("distance", |unit| Some(unit.distance)),
    ("waiting_time", |unit| Some(unit.waiting_time)),
    ("stuck_time", |unit| Some(unit.stuck_time)),
    ("unit_contacts", |unit| Some(unit.unit_contacts.into())),
    ("wall_contacts", |unit| Some(unit.wall_contacts.into())),
];

/// By name. A counter that no unit has a value for is left out.
pub(crate) type Counters = BTreeMap<String, Spread>;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Spread {
    pub total: f64,
    pub min: f64,
    pub q1: f64,
    pub median: f64,
    pub mean: f64,
    pub q3: f64,
    pub max: f64,
    /// The standard deviation, of these values as the whole population.
    pub deviation: f64,
}

impl Spread {
    pub(crate) const NAMES: [&str; 8] = ["total", "min", "q1", "median", "mean", "q3", "max", "deviation"];

    /// None without values.
    pub(crate) fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let mut values: Vec<_> = values.into_iter().collect();
        values.sort_by(f64::total_cmp);
        let (last, count, total) = (values.len().checked_sub(1)?, values.len() as f64, values.iter().sum::<f64>());
        let [min, q1, median, q3, max] = [0, 1, 2, 3, 4].map(|quarter| {
            let (index, rest) = (last * quarter / 4, last * quarter % 4);
            let (low, high) = (values[index], values[index + usize::from(rest > 0)]);
            // Tested first, as the two may be infinite.
            if low == high { low } else { low + (high - low) * rest as f64 / 4.0 }
        });
        let mean = total / count;
        let deviation = (values.iter().map(|value| (value - mean) * (value - mean)).sum::<f64>() / count).sqrt();
        let [total, min, q1, median, mean, q3, max, deviation] =
            [total, min, q1, median, mean, q3, max, deviation].map(rounded);
        Some(Self { total, min, q1, median, mean, q3, max, deviation })
    }

    /// In the order of [`NAMES`](Self::NAMES).
    pub(crate) fn values(self) -> [f64; 8] {
        [self.total, self.min, self.q1, self.median, self.mean, self.q3, self.max, self.deviation]
    }
}

pub(crate) fn counters(metrics: &Metrics) -> Counters {
    let spread =
        |(name, read): (&str, Reading)| Some((name.to_owned(), Spread::of(metrics.units.iter().filter_map(read))?));
    COUNTERS.into_iter().filter_map(spread).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quartiles_are_interpolated_and_an_endless_value_counts_only_where_it_must() {
        let spread = Spread::of([9.0, 2.0, 4.0, 4.0, 4.0, 5.0, 5.0, 7.0]).unwrap();
        assert_eq!(spread.values(), [40.0, 2.0, 4.0, 4.5, 5.0, 5.5, 9.0, 2.0]);
        let median = |values: &[f64]| Spread::of(values.iter().copied()).map(|spread| spread.median);
        assert_eq!(median(&[1.0, f64::INFINITY, 2.0]), Some(2.0));
        assert_eq!((median(&[f64::INFINITY; 2]), median(&[])), (Some(f64::INFINITY), None));
    }
}
