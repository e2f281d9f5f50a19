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
/// A crowd of this depth in tiles halves its gate's rate. A deeper one soon closes it, as units wedge in it.
const HALVING_TILES: f64 = 1.0;
/// The least share of its rate that a gate keeps.
const MIN_RATE_SHARE: f64 = 0.002;
/// A gate's delay is news once it is this many times the one that the plan allows for.
const NEWS_FACTOR: f64 = 1.5;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Obstacles {
    /// The delay at each gate that has had one. It is kept when the routes leave the gate, or they would come back.
    known: Vec<(GateTiles, i64)>,
}

impl Obstacles {
    /// Takes in what the probes found. Each half of a stretch counts toward the gate at its end. Returns the legs whose
    /// gates have a delay of over `margin` that the plan does not allow for.
    pub(super) fn note<'a>(
        &mut self,
        found: impl Iterator<Item = (&'a Stretch, &'a Obstruction)>,
        gates: &[Option<GateTiles>],
        margin: f64,
    ) -> Vec<u32> {
        // For each leg, the worst that was found before its gate, and the least that was found beyond it.
        let mut sides = BTreeMap::<u32, (u32, Option<u32>)>::new();
        for (stretch, &[first_half, second_half]) in found {
            let before = &mut sides.entry(stretch.leg).or_default().0;
            *before = (*before).max(second_half.saturating_add(if stretch.after.is_none() { first_half } else { 0 }));
            if let Some(after) = stretch.after {
                let beyond = &mut sides.entry(after).or_default().1;
                *beyond = Some(beyond.map_or(first_half, |least| least.min(first_half)));
            }
        }
        let mut news = Vec::new();
        for (leg, (before, beyond)) in sides {
            let Some(gate) = gates[leg as usize] else { continue };
            let tiles = (f64::from(before) + f64::from(beyond.unwrap_or(0))) / f64::from(SHARE_ONE);
            let delay = tiles * DELAY_PER_TILE * f64::from(TILE_COST);
            let known = self.known.iter().find(|(known, _)| *known == gate).map_or(0, |&(_, delay)| delay);
            if delay > NEWS_FACTOR * known as f64 + margin {
                self.known.retain(|(known, _)| *known != gate);
                self.known.push((gate, delay as i64));
                news.push(leg);
            }
        }
        news
    }

    /// The `network` with the known obstacles in it. They make the way to their gates longer, and let fewer through.
    pub(super) fn added_to<'a>(&self, network: &GoalNetwork<'a>) -> GoalNetwork<'a> {
        let delay = |&(gate, delay): &(GateTiles, i64)| {
            Some((network.regions.exit_between(gate)?, delay.clamp(0, u32::MAX.into())))
        };
        let delays: Vec<_> = self.known.iter().filter_map(delay).collect();
        let mut network = network.delayed(&delays);
        for (exit, delay) in delays {
            let depth = delay as f64 / (DELAY_PER_TILE * f64::from(TILE_COST)) / HALVING_TILES;
            network.rates[exit as usize] *= (1.0 + depth * depth).recip().max(MIN_RATE_SHARE);
        }
        network
    }
}
