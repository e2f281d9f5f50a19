//! Finds crowds that close a planned route, by standing in it or coming the other way, and remembers their delays.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::goal_network::GoalNetwork;
use super::legs::GateTiles;
use super::query::Stretch;
use crate::backend::constants::{SHARE_ONE, TILE_COST};
use crate::backend::summary::Obstruction;

/// Pushing through one tile of a crowd at rest takes as long as walking this many more.
const DELAY_PER_TILE: f64 = 4.0;
/// A crowd at rest of this depth in tiles halves its gate's rate. A deeper one soon closes it, as units wedge in it.
const HALVING_TILES: f64 = 1.0;
/// The least share of its rate that a gate keeps.
const MIN_RATE_SHARE: f64 = 0.002;
/// A gate's delay is news once it is this many times the one that the plan allows for.
const NEWS_FACTOR: f64 = 1.5;

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Obstacle {
    gate: GateTiles,
    delay: i64,
    /// The depth in tiles of the crowd at rest. One that comes the other way moves on, so it only delays.
    resting_depth: f64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Obstacles {
    /// An obstacle is kept when the routes leave its gate, or they would come back.
    known: Vec<Obstacle>,
}

impl Obstacles {
    /// Takes in what the probes `found` on the `stretches`. Returns the legs whose gates have a delay of over `margin`
    /// that the plan does not allow for.
    pub(super) fn note(
        &mut self,
        stretches: &[Stretch],
        found: &[Obstruction],
        gates: &[Option<GateTiles>],
        margin: f64,
    ) -> Vec<u32> {
        let total = depths_by_leg(stretches, found.iter().map(|found| found.total));
        let at_rest = depths_by_leg(stretches, found.iter().map(|found| found.at_rest));
        let mut news = Vec::new();
        for ((leg, depth), resting_depth) in total.into_iter().zip(at_rest.into_values()) {
            let Some(gate) = gates[leg as usize] else { continue };
            let delay = depth * DELAY_PER_TILE * f64::from(TILE_COST);
            let known = self.known.iter().find(|known| known.gate == gate).map_or(0, |known| known.delay);
            if delay > NEWS_FACTOR * known as f64 + margin {
                self.known.retain(|known| known.gate != gate);
                self.known.push(Obstacle { gate, delay: delay as i64, resting_depth });
                news.push(leg);
            }
        }
        news
    }

    pub(super) fn count(&self) -> usize {
        self.known.len()
    }

    /// The `network` with the known obstacles in it. They make the way to their gates longer, and let fewer through.
    pub(super) fn added_to<'a>(&self, network: &GoalNetwork<'a>) -> GoalNetwork<'a> {
        let passage_of = |known: &Obstacle| network.subnetwork.passage(network.regions.exit_between(known.gate)?);
        let by_passage = || self.known.iter().filter_map(|known| Some((passage_of(known)?, known)));
        let delays: Vec<_> =
            by_passage().map(|(passage, known)| (passage, known.delay.clamp(0, u32::MAX.into()))).collect();
        let mut network = network.delayed(&delays);
        for (passage, known) in by_passage() {
            let depth = known.resting_depth / HALVING_TILES;
            network.rates[passage as usize] *= (1.0 + depth * depth).recip().max(MIN_RATE_SHARE);
        }
        network
    }
}

/// The depth in tiles of what was `found` at each leg's gate. Each half of a stretch counts toward the gate at its end.
fn depths_by_leg(stretches: &[Stretch], found: impl Iterator<Item = [u32; 2]>) -> BTreeMap<u32, f64> {
    // For each leg, the worst that was found before its gate, and the least that was found beyond it.
    let mut sides = BTreeMap::<u32, (u32, Option<u32>)>::new();
    for (stretch, [first_half, second_half]) in stretches.iter().zip(found) {
        let before = &mut sides.entry(stretch.leg).or_default().0;
        *before = (*before).max(second_half.saturating_add(if stretch.after.is_none() { first_half } else { 0 }));
        if let Some(after) = stretch.after {
            let beyond = &mut sides.entry(after).or_default().1;
            *beyond = Some(beyond.map_or(first_half, |least| least.min(first_half)));
        }
    }
    let depth = |(before, beyond): (u32, Option<u32>)| f64::from(before) + f64::from(beyond.unwrap_or(0));
    sides.into_iter().map(|(leg, sides)| (leg, depth(sides) / f64::from(SHARE_ONE))).collect()
}
