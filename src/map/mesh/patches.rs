//! Divides a level's ground into *patches*, each of which can lie on one floor.
//!
//! A patch grows from the lowest ground that is left, upwards, until all that it touches would lie over it, or beside
//! it with a drop between. It grows by *slices*, which are pieces of nearly level ground, so that patches end along
//! contours and not in the middle of a room. Where a patch touches an earlier one, it also takes a band of that one's
//! ground. Both have that band, so it becomes a ramp.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use super::ImportSettings;
use super::ground::Ground;
use crate::disjoint_sets::DisjointSets;
use crate::grid::SIDES;

/// Uneven ground is also sliced along squares of this side, so that a drop in one place keeps only the ground near it
/// out of a patch.
const SLICE_SIDE: i32 = 32;

pub(super) struct Patch {
    /// The spans that no earlier patch has.
    pub own: Vec<u32>,
    /// The spans of earlier patches by which units get to it.
    pub shared: Vec<u32>,
}

/// The patches, in the order of their lowest ground.
pub(super) fn divide(ground: &Ground, settings: &ImportSettings) -> Vec<Patch> {
    let slices = Slices::new(ground, settings);
    let mut grower = Grower {
        ground,
        settings,
        slices: &slices,
        owners: vec![0; slices.count()],
        offered_to: vec![0; slices.count()],
        refused_by: vec![0; slices.count()],
        last_patch: vec![0; ground.spans.len()],
        patch: 0,
    };
    let mut patches: Vec<_> = (0..slices.count() as u32).filter_map(|seed| grower.grow(seed)).collect();
    patches.extend(missing_joins(ground, &slices, &patches));
    patches
}

/// A patch for each step that is the only way between two pieces of ground, and that no patch had room for.
fn missing_joins(ground: &Ground, slices: &Slices, patches: &[Patch]) -> Vec<Patch> {
    let (mut joined, mut joins) = (DisjointSets::new(ground.spans.len()), Vec::new());
    for Patch { own, shared } in patches {
        own.iter().chain(shared).for_each(|&span| joined.merge(span, own[0]));
    }
    for (from, to) in slices.spans.iter().flat_map(|&from| ground.steps(from).map(move |to| (from, to))) {
        if slices.of_span[to as usize].is_some() && joined.find(from) != joined.find(to) {
            joined.merge(from, to);
            joins.push(Patch { own: Vec::new(), shared: vec![from, to] });
        }
    }
    joins
}

/// Slices are numbered from the lowest up.
struct Slices {
    /// The slice of each span, or `None` for one that is left out.
    of_span: Vec<Option<u32>>,
    /// The spans, slice by slice.
    spans: Vec<u32>,
    starts: Vec<u32>,
}

impl Slices {
    fn new(ground: &Ground, settings: &ImportSettings) -> Self {
        let thickness = settings.climb.max(settings.headroom / 8.0) / 2.0;
        // The offset keeps ground at a round height from falling between two slices.
        let level = |span: u32| (ground[span].height / thickness + 0.382).floor();
        let square = |span: u32| ground.tile_of(span) / SLICE_SIDE;
        let pieces = ground
            .pieces(|a, b| ground[a].height == ground[b].height || level(a) == level(b) && square(a) == square(b));
        // A slice must fit on one floor, which it would not if it met itself with no step.
        let fits = |&span: &u32| {
            !ground.conflicts(span).any(|other| other < span && pieces[other as usize] == pieces[span as usize])
        };
        let mut spans: Vec<_> = ground.all().filter(fits).collect();
        spans.sort_by(|&a, &b| {
            let [a, b] = [a, b].map(|span| pieces[span as usize]);
            ground[a].height.total_cmp(&ground[b].height).then(a.cmp(&b))
        });
        let (mut of_span, mut starts) = (vec![None; pieces.len()], vec![0]);
        for (number, slice) in (0..).zip(spans.chunk_by(|&a, &b| pieces[a as usize] == pieces[b as usize])) {
            slice.iter().for_each(|&span| of_span[span as usize] = Some(number));
            starts.push(starts[number as usize] + slice.len() as u32);
        }
        Self { of_span, spans, starts }
    }

    fn count(&self) -> usize {
        self.starts.len() - 1
    }

    fn spans(&self, slice: u32) -> &[u32] {
        &self.spans[self.starts[slice as usize] as usize..self.starts[slice as usize + 1] as usize]
    }
}

struct Grower<'a> {
    ground: &'a Ground,
    settings: &'a ImportSettings,
    slices: &'a Slices,
    /// For each slice, the patch that has it as its own, the last that has met it, and the last that has refused it.
    owners: Vec<u32>,
    offered_to: Vec<u32>,
    refused_by: Vec<u32>,
    /// For each span, the last patch that has it.
    last_patch: Vec<u32>,
    /// The patch that is growing, counted from 1. In the lists above, 0 stands for none.
    patch: u32,
}

impl Grower<'_> {
    fn grow(&mut self, seed: u32) -> Option<Patch> {
        if self.owners[seed as usize] != 0 {
            return None;
        }
        self.patch += 1;
        let Self { ground, slices, .. } = *self;
        let (mut own, mut shared, mut offered) = (Vec::new(), Vec::new(), BinaryHeap::from([Reverse(seed)]));
        while let Some(Reverse(slice)) = offered.pop() {
            let spans = slices.spans(slice);
            let entrances: Vec<_> = neighbours(ground, spans).filter(|&span| self.is_foreign(span)).collect();
            if !spans.iter().chain(&entrances).all(|&span| self.fits(span)) || self.is_above_refused(slice) {
                self.refused_by[slice as usize] = self.patch;
                continue;
            }
            self.owners[slice as usize] = self.patch;
            spans.iter().for_each(|&span| self.last_patch[span as usize] = self.patch);
            own.extend(spans);
            self.share_band(spans, &entrances, &mut shared);
            for next in neighbours(ground, spans).filter_map(|span| slices.of_span[span as usize]) {
                if self.owners[next as usize] == 0 && self.offered_to[next as usize] != self.patch {
                    self.offered_to[next as usize] = self.patch;
                    offered.push(Reverse(next));
                }
            }
        }
        Some(Patch { own, shared })
    }

    /// Whether a slice is a step up from one that the patch has refused. A patch that grew round that one would leave it
    /// as a scrap, which needs a floor of its own.
    fn is_above_refused(&self, slice: u32) -> bool {
        let mut touched =
            neighbours(self.ground, self.slices.spans(slice)).filter_map(|span| self.slices.of_span[span as usize]);
        touched.any(|other| other < slice && self.refused_by[other as usize] == self.patch)
    }

    fn has(&self, span: u32) -> bool {
        self.last_patch[span as usize] == self.patch
    }

    fn fits(&self, span: u32) -> bool {
        !self.ground.conflicts(span).any(|other| self.has(other))
    }

    /// Takes the `entrances` of a new slice, and the ground behind them that the widest unit covers on its way in.
    fn share_band(&mut self, slice: &[u32], entrances: &[u32], shared: &mut Vec<u32>) {
        let (ground, mut seen) = (self.ground, HashSet::new());
        let mut take = |grower: &mut Self, span: u32| {
            if !grower.has(span) && grower.fits(span) {
                grower.last_patch[span as usize] = grower.patch;
                shared.push(span);
            }
        };
        entrances.iter().for_each(|&span| take(self, span));
        let is_at_edge = |span: &u32| ground.steps(*span).any(|next| self.is_foreign(next));
        let mut front: Vec<_> = slice.iter().copied().filter(is_at_edge).collect();
        for _ in 0..self.settings.widest_unit {
            // Units are square to the planner, so the band grows along x and then along y.
            let known = front.len();
            for sides in [[0, 2], [1, 3]] {
                for (index, side) in (0..front.len()).flat_map(|index| sides.map(|side| (index, side))) {
                    let Some(next) = ground.step(front[index], side) else { continue };
                    if self.is_foreign(next) && seen.insert(next) {
                        if !self.would_keep_out_ground(next) {
                            take(self, next);
                        }
                        front.extend(self.has(next).then_some(next));
                    }
                }
            }
            front.drain(..known);
        }
    }

    /// Whether a span is an earlier patch's own.
    fn is_foreign(&self, span: u32) -> bool {
        self.slices.of_span[span as usize].is_some_and(|slice| (1..self.patch).contains(&self.owners[slice as usize]))
    }

    /// Whether a span lies at the foot of ground that no patch has yet, such as the next steps of a stair.
    fn would_keep_out_ground(&self, span: u32) -> bool {
        let ground = self.ground;
        let is_low = |other: u32| ground[other].height - ground[span].height < 2.0 * self.settings.headroom;
        let closed_sides = (0..4).filter(|&side| ground.step(span, side).is_none());
        let mut beside = closed_sides.flat_map(|side| ground.in_tile(ground.tile_of(span) + SIDES[side]));
        beside.any(|other| self.last_patch[other as usize] == 0 && is_low(other))
    }
}

fn neighbours(ground: &Ground, spans: &[u32]) -> impl Iterator<Item = u32> {
    spans.iter().flat_map(|&span| ground.steps(span))
}
