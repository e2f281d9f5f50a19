//! Hashes units, between steps. The twin of that part of `unit_io.wgsl`.

use rayon::prelude::*;

use super::random::scramble;
use super::tasks::UNITS_PER_TASK;
use crate::backend::constants::NONE;
use crate::backend::records::Unit;

/// Hashing a unit is far less work than moving it, so a task takes more of them.
const UNITS_PER_SCAN: usize = 16 * UNITS_PER_TASK;

pub(in crate::backend) fn state_hash(units: &[Unit]) -> u64 {
    let hash = |unit: &Unit| {
        let words =
            [unit.position.x as u32, unit.position.y as u32, unit.velocity, unit.arrival_step().unwrap_or(NONE)];
        [unit.id, !unit.id]
            .map(|start| words.into_iter().fold(scramble(start), |hash, word| scramble(hash.wrapping_add(word))))
    };
    let add = |a: [u32; 2], b: [u32; 2]| [a[0].wrapping_add(b[0]), a[1].wrapping_add(b[1])];
    let sum = |units: &[Unit]| units.iter().filter(|unit| !unit.is_removed()).map(hash).fold([0; 2], add);
    let [low, high] = match units.len() {
        ..UNITS_PER_SCAN => sum(units),
        _ => units.par_chunks(UNITS_PER_SCAN).map(sum).reduce(|| [0; 2], add),
    };
    u64::from(high) << 32 | u64::from(low)
}
