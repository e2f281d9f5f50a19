//! Finds the neighbours of each unit in a batch. The twin of `neighbours.wgsl`.
//!
//! The rows round a batch hold several times as many units as any one unit of the batch can sense. So the broad phase
//! tests all of those first, a table at a time. The neighbours that pass are dealt out in *rounds*, one for each lane
//! in each round, and the costly steering rules then run with most lanes in use.

use std::ops::Range;

use super::across::Across;
use super::broad_phase::{RunFinder, coarse_limit, coarse_position};
use super::columns::{BODY_WORD, Columns, STATUS_WORD, UNIT_WORDS, UnitTable, pick_words};
use super::hash::SpatialHash;
use super::lanes::{Lanes, MAX_TABLE, Pair, Table};
use super::unpacked_unit::UnpackedUnit;
use crate::backend::constants::*;

/// At most one neighbour for each lane.
#[derive(Clone, Copy)]
pub(super) struct Round<L> {
    /// The neighbours' records, but for their positions.
    words: [L; UNIT_WORDS - 2],
    /// From each unit to its neighbour, packed. It is beyond all reach in a lane that has no neighbour.
    pub offset: L,
    /// The length of that offset.
    pub distance: L,
}

impl<L: Lanes> Round<L> {
    /// The neighbours of the batch's `units`, with positions that count from those. If the batch `IS_PLAIN`, they take
    /// the words that they share from there.
    #[inline(always)]
    pub(super) fn others<const IS_PLAIN: bool>(&self, units: &UnpackedUnit<L>, shuffle: i32) -> UnpackedUnit<L> {
        let (Pair { x, y }, [body, id, velocity, heading, cursor, status]) = (Pair::unpack(self.offset), self.words);
        let others = UnpackedUnit::new([x, y, body, id, velocity, heading, cursor, status], shuffle);
        let UnpackedUnit { position, velocity, .. } = others;
        if IS_PLAIN { UnpackedUnit { position, id, velocity, heading, ..*units } } else { others }
    }
}

pub(super) struct Neighbours<L> {
    /// For each table of units, the place of the first, and in each lane a bit for each that is near.
    tables: Vec<(usize, L)>,
    /// Only the first `round_count` are in use.
    rounds: Vec<Round<L>>,
    round_count: usize,
}

impl<L: Lanes> Neighbours<L> {
    pub(super) fn new() -> Self {
        Self { tables: Vec::new(), rounds: Vec::new(), round_count: 0 }
    }

    /// The rounds for the units at the places `batch` of the hash. `own` has those places, lane by lane.
    ///
    /// It also returns whether the batch is *plain*, which it can be only if it `may_be_plain`. All units of a plain
    /// batch and all their neighbours have the same body and status, and no two neighbours cross each other's way.
    #[inline(always)]
    pub(super) fn find(
        &mut self,
        (hash, finder): (&SpatialHash, &mut RunFinder),
        batch: Range<usize>,
        (own, units): (L, &UnpackedUnit<L>),
        across: &Across,
        may_be_plain: bool,
    ) -> (&[Round<L>], bool) {
        let (zero, coarse) = (own.splat(0), coarse_position(units.position.x, units.position.y));
        self.tables.clear();
        finder.for_each_run(
            zero,
            &hash.keys,
            [hash.keys[batch.start], hash.keys[batch.end - 1]],
            L::TABLE,
            #[inline(always)]
            |run, range| {
                let mut first = run.start;
                while first < run.end {
                    let count = Ord::min(run.end - first, L::TABLE);
                    let (_, near) = self.tables.push_mut((first, zero));
                    *near =
                        test_table(hash.sorted.coarse_positions(first), count, coarse, zero.splat(coarse_limit(range)));
                    // A unit is not its own neighbour.
                    let number = own - zero.splat(first as i32);
                    let itself = zero.splat(1).shl_each(number.clamp(0, 31)) & number.above(-1) & number.below(32);
                    *near = *near & !itself & zero.splat((u32::MAX >> (32 - count)) as i32);
                    first += count;
                }
            },
        );
        let mut is_plain = may_be_plain && across.rounds.is_empty() && self.are_alike(&hash.sorted, batch, zero);
        if is_plain {
            self.round_count = 0;
            for index in 0..self.tables.len() {
                let (first, near) = self.tables[index];
                is_plain &= self.deal::<true>(hash.sorted.table(first), near, units);
            }
        }
        if !is_plain {
            self.round_count = 0;
            for index in 0..self.tables.len() + across.rounds.len() {
                let (table, near) = match self.tables.get(index) {
                    Some(&(first, near)) => (hash.sorted.table(first), near),
                    None => across.rounds[index - self.tables.len()].table(zero),
                };
                self.deal::<false>(table, near, units);
            }
        }
        // In so short a loop, the square roots of many rounds are under way at once.
        for round in &mut self.rounds[..self.round_count] {
            round.distance = round.offset.packed_dot(round.offset).isqrt();
        }
        (&self.rounds[..self.round_count], is_plain)
    }

    /// Whether the units of a batch, and all that are near them, have the same body and status.
    #[inline(always)]
    fn are_alike(&self, sorted: &Columns, batch: Range<usize>, zero: L) -> bool {
        let [body, status] = [BODY_WORD, STATUS_WORD].map(|word| sorted.column(word, batch.start)[0]);
        let own = (batch.start, zero.splat((1 << batch.len()) - 1));
        let mut unlike = zero;
        for &(first, near) in self.tables.iter().chain([&own]) {
            let (bodies, statuses, mut bits) = (sorted.column(BODY_WORD, first), sorted.column(STATUS_WORD, first), 0);
            for first in (0..L::TABLE).step_by(L::COUNT) {
                let differences = (zero.load_from(&bodies[first..]) ^ zero.splat(body))
                    | (zero.load_from(&statuses[first..]) ^ zero.splat(status));
                bits |= (!differences.equals(zero)).bits() << first;
            }
            unlike = unlike | (near & zero.splat(bits as i32));
        }
        !(!unlike.equals(zero)).any()
    }

    /// Adds rounds until each lane has had all the units of a table that it has a bit for. Returns whether none
    /// of them crosses its unit's way.
    #[inline(always)]
    fn deal<const IS_PLAIN: bool>(&mut self, table: UnitTable, mut near: L, units: &UnpackedUnit<L>) -> bool {
        let (zero, mut agreement) = (near.splat(0), near.splat(CROSSING_DOT));
        if self.rounds.len() < self.round_count + L::TABLE {
            let empty = Round { words: [zero; _], offset: zero, distance: zero };
            self.rounds.resize(self.round_count + L::TABLE, empty);
        }
        // A copy can stay in registers.
        let (mut count, mut copy) = (self.round_count, [[0; MAX_TABLE]; UNIT_WORDS]);
        copy.iter_mut().zip(table).for_each(|(copy, column)| copy[..L::TABLE].copy_from_slice(&column[..L::TABLE]));
        let table = copy.each_ref();
        for round in &mut self.rounds[count..] {
            let lowest = near & -near;
            let has_one = !lowest.equals(zero);
            if !has_one.any() {
                break;
            }
            let [x, y, body, id, velocity, heading, cursor, status] = pick_words(lowest.bit_index(), table);
            let offset = (Pair { x, y } - units.position).clamp_axes(MAX_OFFSET).pack();
            round.offset = has_one.select(offset, zero.splat(MAX_OFFSET));
            if IS_PLAIN {
                round.words[1..4].copy_from_slice(&[id, velocity, heading]);
            } else {
                round.words = [body, id, velocity, heading, cursor, status];
            }
            agreement = has_one.select(agreement.min(heading.packed_dot(units.heading)), agreement);
            (near, count) = (near ^ lowest, count + 1);
        }
        self.round_count = count;
        !agreement.below(CROSSING_DOT).any()
    }
}

/// In each lane, a bit for each of the first `count` coarse positions of a table that is near its own `position`. Some of
/// the higher bits may be set too.
#[inline(always)]
fn test_table<L: Lanes>(table: &Table, count: usize, position: L, limit: L) -> L {
    /// So many are tested between two checks for the end.
    const AT_ONCE: usize = 8;

    let (zero, mut near) = (limit.splat(0), limit.splat(0));
    for others in table.as_chunks::<AT_ONCE>().0[..count.div_ceil(AT_ONCE)].iter().rev() {
        let mut bits = [zero; 2];
        for (index, &other) in others.iter().enumerate() {
            let offset = zero.splat(other).packed_sub(position);
            bits[index % 2] = bits[index % 2] | (offset.packed_dot(offset).less_than(limit) & zero.splat(1 << index));
        }
        near = near << AT_ONCE as u32 | bits[0] | bits[1];
    }
    near
}
