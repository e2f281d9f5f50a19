//! How the lanes of a passage are best divided among groups that all have to go through it.

use crate::methods::routing::graph::last_arrival;

/// A group at a passage.
#[derive(Clone, Copy, Debug)]
pub(super) struct Claim {
    pub units: u32,
    /// The time that one of them would take over its whole route.
    pub walk: f64,
}

/// The lanes for each group with which the last of them finishes soonest. A group with units gets
/// at least one, even if that makes more than `lanes`.
pub(super) fn best_split(lanes: u32, claims: &[Claim], wait: f64) -> Vec<u32> {
    let mut split: Vec<_> = claims.iter().map(|claim| claim.units.min(1)).collect();
    // Only a lane more for the slowest group can bring the finish forward.
    for _ in split.iter().sum()..lanes {
        let finish = |group: &usize| last_arrival(claims[*group].walk, claims[*group].units, split[*group], wait);
        let slowest = (0..split.len()).filter(|&group| split[group] > 0).max_by(|a, b| finish(a).total_cmp(&finish(b)));
        slowest.into_iter().for_each(|group| split[group] += 1);
    }
    split
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLAIMS: [Claim; 2] = [Claim { units: 400, walk: 4.0 }, Claim { units: 600, walk: 7.0 }];

    fn finish(split: &[u32]) -> f64 {
        let each = CLAIMS.iter().zip(split).map(|(claim, &lanes)| last_arrival(claim.walk, claim.units, lanes, 0.05));
        (each.fold(0.0, f64::max) * 100.0).round() / 100.0
    }

    #[test]
    fn the_best_static_split_of_the_thesis_passage_is_3_to_7_at_11_25_seconds() {
        let table: Vec<_> = (1..10).map(|lanes| finish(&[lanes, 10 - lanes])).collect();
        assert_eq!(table, [23.95, 13.95, 11.25, 11.95, 12.95, 14.45, 16.95, 21.95, 36.95]);
        assert_eq!(best_split(10, &CLAIMS, 0.05), [3, 7]);
    }

    #[test]
    fn a_group_that_is_through_leaves_its_lanes_to_the_others() {
        assert_eq!(best_split(10, &[Claim { units: 0, walk: 40.0 }, CLAIMS[1]], 0.05), [0, 10]);
    }
}
