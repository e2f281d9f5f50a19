//! Gives each unit of a batch its own neighbours, one to a round.
//!
//! A batch has some five times as many units round it as any one of them can feel. So a cheap test
//! on all of those comes first, and the dear rules then run with nearly every lane at work.

use bytemuck::{Pod, Zeroable};

use super::advance::Scene;
use super::lanes::{Lanes, MAX_LANES};
use crate::backend::constants::SIGHT;
use crate::backend::layout::Unit;

/// The low bits of a length that the cheap test drops.
const COARSE_BITS: u32 = 4;
/// The units that one word has a bit for. Without the sign bit, nothing overflows.
const WORD: usize = 31;
/// The words from which one round picks: usually one for each row of cells.
const WORDS_AT_ONCE: usize = 4;

/// What the cheap test needs of a unit. It may pass a far unit, but never fails a near one.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Outline {
    /// Packed: its coarse position, which wraps round every 256 tiles.
    spot: i32,
    /// Two units whose centres are farther apart than the sum of these do not affect each other.
    reach: i32,
}

impl Outline {
    #[inline(always)]
    pub(super) fn of(unit: &Unit) -> Self {
        let coarse = unit.position >> COARSE_BITS;
        // Two more cover all that is rounded away.
        let reach = ((unit.radius() + unit.stride().max(SIGHT / 2)) >> COARSE_BITS) + 2;
        Self { spot: (coarse.x & 0xffff) | coarse.y << 16, reach }
    }
}

pub(super) struct Neighbours<L> {
    /// For a run of the sorted units: one before its start, and in each lane a bit for those that are near.
    words: Vec<(i32, L)>,
    /// For each lane a place among the sorted units. A lane with no neighbour left has its own.
    rounds: Vec<[i32; MAX_LANES]>,
}

impl<L: Lanes> Neighbours<L> {
    pub(super) fn new() -> Self {
        Self { words: Vec::new(), rounds: Vec::new() }
    }

    /// The rounds for `batch`, whose lanes have the places `own` among the sorted units.
    #[inline(always)]
    pub(super) fn find(&mut self, scene: Scene, batch: &[Unit], own: L) -> &[[i32; MAX_LANES]] {
        let (zero, outlines) = (own.splat(0), &scene.hash.outlines);
        let (mut spots, mut reaches) = ([0; MAX_LANES], [0; MAX_LANES]);
        for (lane, &place) in own.store()[..L::COUNT].iter().enumerate() {
            Outline { spot: spots[lane], reach: reaches[lane] } = outlines[place as usize];
        }
        let (spot, reach) = (zero.load(&spots), zero.load(&reaches));

        self.words.clear();
        for run in scene.hash.around(batch, scene.params) {
            let mut start = run.start as i32;
            for others in outlines[run].chunks(WORD) {
                let mut near = zero;
                for other in others.iter().rev() {
                    let (offset, limit) = (zero.splat(other.spot).packed_sub(spot), reach + zero.splat(other.reach));
                    near = near + near - offset.packed_dot(offset).below(limit.packed_dot(limit));
                }
                let from_top = zero.splat(start + WORD as i32 - 1) - own;
                let itself = zero.splat(1 << (WORD - 1)).shifted(from_top.within(0, 31)) & from_top.above(-1);
                self.words.push((start - 1, near & !itself));
                start += WORD as i32;
            }
        }

        self.rounds.clear();
        for words in self.words.chunks_mut(WORDS_AT_ONCE) {
            loop {
                let (mut found, mut base, mut is_open) = (zero, own, !zero);
                for (before, near) in words.iter_mut() {
                    let lowest = *near & -*near & is_open;
                    let has_none = lowest.equals(zero);
                    (*near, found) = (*near ^ lowest, found | lowest);
                    (base, is_open) = (has_none.pick(base, zero.splat(*before)), is_open & has_none);
                }
                if !(!is_open).any() {
                    break;
                }
                self.rounds.push((base + found.bit_length()).store());
            }
        }
        &self.rounds
    }
}
