//! Divides a region among its legs by place.
//!
//! A unit takes the leg with the lowest sum of its distance and the leg's *price*. That gives each leg one compact
//! share of the region, which units do not leave as they walk down their fields, so streams do not cross. Raising a
//! price shrinks that leg's share. The prices are found for a sample of the units, one leg after another.

use crate::backend::constants::{LEG_LOYALTY, UNREACHED};
use crate::backend::records::Field;
use crate::error::Result;
use crate::methods::summary_review::SampledUnit;
use crate::nav::field_pool::BoundFieldPool;

/// The most times that each price is set in one solve.
const MAX_PASSES: usize = 16;
/// A price that is to win or lose all samples goes this far beyond the last one, for the units that were not sampled.
const OVERSHOOT: i64 = 2 * LEG_LOYALTY as i64;

/// A sampled unit, and its distance to the end of each leg of its region.
pub(super) struct Chooser {
    pub unit: SampledUnit,
    /// The index of its leg among those of the region, if it has one.
    pub leg: Option<usize>,
    pub distances: Vec<i64>,
}

impl Chooser {
    /// Reads each unit's distances from `leg_fields`. A unit that one of them does not reach is left out.
    pub(super) fn all(
        fields: &mut BoundFieldPool,
        leg_fields: &[Field],
        units: &[(Option<usize>, SampledUnit)],
    ) -> Result<Vec<Self>> {
        let tiles: Vec<_> = units.iter().map(|(_, unit)| unit.tile).collect();
        let values = leg_fields.iter().map(|&field| fields.values_at(field, &tiles)).collect::<Result<Vec<_>>>()?;
        let chooser = |(index, &(leg, unit)): (usize, &(Option<usize>, SampledUnit))| {
            let distance = |values: &Vec<u32>| (values[index] != UNREACHED).then_some(values[index].into());
            Some(Self { unit, leg, distances: values.iter().map(distance).collect::<Option<_>>()? })
        };
        Ok(units.iter().enumerate().filter_map(chooser).collect())
    }

    pub(super) fn weight(&self) -> f64 {
        f64::from(self.unit.weight)
    }

    /// What a leg costs it before the price.
    fn cost(&self, leg: usize) -> i64 {
        self.distances[leg] + i64::from(self.leg.is_some_and(|own| own != leg)) * i64::from(self.unit.loyalty)
    }

    /// The leg that it takes. A leg without a price is closed.
    pub(super) fn choice(&self, prices: &[Option<i64>]) -> Option<usize> {
        prices
            .iter()
            .enumerate()
            .filter_map(|(leg, price)| Some((self.cost(leg) + (*price)?, leg)))
            .min()
            .map(|(_, leg)| leg)
    }
}

/// Moves the `prices` of the open legs until each gets about its target of units. Returns by how many units the worst
/// still misses.
pub(super) fn solve(choosers: &[Chooser], targets: &[f64], prices: &mut [Option<i64>]) -> f64 {
    let open: Vec<_> = (0..prices.len()).filter(|&leg| prices[leg].is_some()).collect();
    let heaviest = choosers.iter().map(Chooser::weight).fold(0.0, f64::max);
    let mut miss = 0.0;
    for _ in 0..MAX_PASSES * usize::from(open.len() > 1) {
        for &leg in &open {
            prices[leg] = price_for(choosers, leg, targets[leg], prices).or(prices[leg]);
        }
        let mut counts = vec![0.0; prices.len()];
        choosers
            .iter()
            .for_each(|chooser| chooser.choice(prices).into_iter().for_each(|leg| counts[leg] += chooser.weight()));
        miss = counts.iter().zip(targets).map(|(count, target)| (count - target).abs()).fold(0.0, f64::max);
        if miss <= heaviest / 2.0 {
            break;
        }
    }
    let lowest = prices.iter().flatten().copied().min().unwrap_or(0);
    prices.iter_mut().flatten().for_each(|price| *price = (*price - lowest).min(i64::from(UNREACHED / 2)));
    miss
}

/// The price at which `leg` gets `target` units, while the others' prices stay.
fn price_for(choosers: &[Chooser], leg: usize, target: f64, prices: &[Option<i64>]) -> Option<i64> {
    // Each unit takes the leg while the price is under its bid.
    let bid = |chooser: &Chooser| {
        let others = prices.iter().enumerate().filter(|&(other, _)| other != leg);
        let best_other = others.filter_map(|(other, price)| Some(chooser.cost(other) + (*price)?)).min()?;
        Some((best_other - chooser.cost(leg), chooser.unit.weight))
    };
    let mut bids: Vec<_> = choosers.iter().filter_map(bid).collect();
    bids.sort_unstable_by(|a, b| b.cmp(a));
    let mut units = 0.0;
    let fits = |&&(_, weight): &&(i64, u32)| {
        units += f64::from(weight);
        units - f64::from(weight) / 2.0 < target
    };
    let winners = bids.iter().take_while(fits).count();
    match (bids[..winners].last(), bids.get(winners)) {
        (Some((last, _)), Some((next, _))) => Some((last + next).div_euclid(2)),
        (Some((last, _)), None) => Some(last - OVERSHOOT),
        (None, next) => next.map(|(next, _)| next + OVERSHOOT),
    }
}

#[cfg(test)]
mod tests {
    use glam::{IVec2, ivec2};
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(40))]

        #[test]
        fn prices_give_each_door_about_its_target(shares in prop::collection::vec(1..10u32, 2..6), weight in 1..500u32) {
            let doors: Vec<_> = (0..shares.len() as i32).map(|door| ivec2(45, 11 * door)).collect();
            let chooser = |index: i32| {
                let tile = ivec2(index % 20 * 2, index / 20 * 2);
                let distance = |door: &IVec2| (door.as_dvec2().distance(tile.as_dvec2()) * 128.0) as i64;
                Chooser { unit: SampledUnit { tile, loyalty: 0, weight }, leg: None, distances: doors.iter().map(distance).collect() }
            };
            let (choosers, units): (Vec<_>, _) = ((0..400).map(chooser).collect(), 400.0 * f64::from(weight));
            let targets: Vec<_> = shares.iter().map(|&share| units * f64::from(share) / f64::from(shares.iter().sum::<u32>())).collect();
            let mut prices = vec![Some(0); shares.len()];
            solve(&choosers, &targets, &mut prices);
            for (leg, target) in targets.iter().enumerate() {
                let count: f64 = choosers.iter().filter(|chooser| chooser.choice(&prices) == Some(leg)).map(Chooser::weight).sum();
                prop_assert!((count - target).abs() <= 0.03 * units, "{count} against {target}");
            }
        }
    }
}
