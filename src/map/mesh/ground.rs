//! Where a unit can stand in a level, and where it can step from there.

use std::ops::Range;

use glam::{IVec2, ivec2};
use rayon::prelude::*;

use super::ImportSettings;
use super::raster::{Fragment, Raster, SAMPLES};
use crate::disjoint_sets::DisjointSets;
use crate::error::{Result, require};
use crate::grid::{Area, SIDES};

const NO_SPAN: u32 = u32::MAX;

/// Ground in one tile, with the free space over it. A tile has a span for each level that it has ground on.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    /// The index of the tile, row by row.
    tile: u32,
    /// The mean height of the ground.
    pub height: f32,
    /// The ground's lowest and highest points, which differ on a slope or on stairs.
    low: f32,
    high: f32,
    ceiling: f32,
    /// Whether it lies over a bottom face, and under a top face that has no bottom of its own.
    is_inside: bool,
    /// The span that a unit steps to on each of the [`SIDES`].
    steps: [u32; 4],
}

/// All the spans of a level. They are named by their indices.
pub(super) struct Ground {
    pub size: IVec2,
    /// By tile, and in a tile from the bottom up.
    pub spans: Vec<Span>,
    /// The first span of each tile.
    starts: Vec<u32>,
}

impl Ground {
    pub(super) fn new(raster: &Raster, settings: &ImportSettings) -> Result<Self> {
        let spans_of_strip = |strip| {
            let (fragments, mut spans) = (raster.fragments(strip), Vec::new());
            fragments.chunk_by(|a, b| a.tile == b.tile).for_each(|tile| add_spans(tile, settings, &mut spans));
            spans
        };
        let spans: Vec<_> = (0..raster.strip_count()).into_par_iter().flat_map_iter(spans_of_strip).collect();
        require!(
            !spans.is_empty(),
            "the mesh has no walkable ground: nothing flat covers half of a tile of {:?} with {:?} free above it",
            settings.tile_size,
            settings.headroom
        );
        let mut ground = Self::connected(raster.size, spans, settings);
        let mut is_kept = ground.is_worth_keeping(settings).into_iter();
        ground.spans.retain(|_| is_kept.next() == Some(true));
        Ok(Self::connected(raster.size, ground.spans, settings))
    }

    fn connected(size: IVec2, mut spans: Vec<Span>, settings: &ImportSettings) -> Self {
        let mut starts = vec![0; size.element_product() as usize + 1];
        for span in &mut spans {
            span.steps = [NO_SPAN; 4];
            starts[span.tile as usize + 1] += 1;
        }
        (1..starts.len()).for_each(|tile| starts[tile] += starts[tile - 1]);
        let mut ground = Self { size, spans, starts };
        for (own, side) in ground.all().flat_map(|own| [(own, 0), (own, 1)]) {
            let is_step = |&other: &u32| {
                ground[other].steps[side + 2] == NO_SPAN && can_step(&ground[own], &ground[other], settings)
            };
            if let Some(other) = ground.in_tile(ground.tile_of(own) + SIDES[side]).find(is_step) {
                ground.spans[own as usize].steps[side] = other;
                ground.spans[other as usize].steps[side + 2] = own;
            }
        }
        ground
    }

    /// Leaves out small islands, and those that lie mostly inside solids. The largest of the best kind stays in any case.
    fn is_worth_keeping(&self, settings: &ImportSettings) -> Vec<bool> {
        let (islands, mut counts) = (self.pieces(|_, _| true), vec![[0u32; 2]; self.spans.len()]);
        for (span, &island) in self.spans.iter().zip(&islands) {
            counts[island as usize][usize::from(span.is_inside)] += 1;
        }
        let rank = |&[outside, inside]: &[u32; 2]| (outside > inside, outside + inside);
        let least = counts.iter().map(rank).max().unwrap_or_default().min((true, settings.min_tiles));
        islands.iter().map(|&island| rank(&counts[island as usize]) >= least).collect()
    }

    /// For each span, the first of all that it is joined to by steps which `count`.
    pub(super) fn pieces(&self, counts: impl Fn(u32, u32) -> bool) -> Vec<u32> {
        let mut sets = DisjointSets::new(self.spans.len());
        for own in self.all() {
            for other in self.steps(own).filter(|&other| other < own && counts(own, other)) {
                let (a, b) = (sets.find(own), sets.find(other));
                sets.merge(a.max(b), a.min(b));
            }
        }
        self.all().map(|span| sets.find(span)).collect()
    }

    pub(super) fn all(&self) -> Range<u32> {
        0..self.spans.len() as u32
    }

    pub(super) fn tile_of(&self, span: u32) -> IVec2 {
        ivec2(self[span].tile as i32 % self.size.x, self[span].tile as i32 / self.size.x)
    }

    pub(super) fn in_tile(&self, tile: IVec2) -> Range<u32> {
        if !(Area { min: IVec2::ZERO, max: self.size }).contains(tile) {
            return 0..0;
        }
        let index = (tile.y * self.size.x + tile.x) as usize;
        self.starts[index]..self.starts[index + 1]
    }

    /// The span that a unit steps to on one of the [`SIDES`].
    pub(super) fn step(&self, span: u32, side: usize) -> Option<u32> {
        Some(self[span].steps[side]).filter(|&other| other != NO_SPAN)
    }

    pub(super) fn steps(&self, span: u32) -> impl Iterator<Item = u32> {
        (0..4).filter_map(move |side| self.step(span, side))
    }

    /// The spans that cannot be on one floor with a span: those over or under it, and those beside it with no step.
    pub(super) fn conflicts(&self, span: u32) -> impl Iterator<Item = u32> {
        let tile = self.tile_of(span);
        let others = move |tile: IVec2, allowed: u32| self.in_tile(tile).filter(move |&other| other != allowed);
        others(tile, span).chain((0..4).flat_map(move |side| others(tile + SIDES[side], self[span].steps[side])))
    }
}

impl std::ops::Index<u32> for Ground {
    type Output = Span;

    fn index(&self, span: u32) -> &Span {
        &self.spans[span as usize]
    }
}

/// What a height may miss a limit by. Files round their numbers, and a step of just the limit must pass.
fn margin(settings: &ImportSettings) -> f32 {
    (settings.headroom / 1024.0).min((settings.headroom - settings.climb) / 4.0)
}

fn can_step(a: &Span, b: &Span, settings: &ImportSettings) -> bool {
    let threshold = a.low.max(b.low);
    threshold - a.high.min(b.high) <= settings.climb + margin(settings)
        && a.ceiling.min(b.ceiling) - threshold >= settings.headroom - margin(settings)
}

/// Adds the spans of one tile. Fragments with less than the headroom between them are one solid, which may have ground
/// on top.
fn add_spans(fragments: &[Fragment], settings: &ImportSettings, spans: &mut Vec<Span>) {
    let (mut first, mut top, mut last_span) = (0, f32::NEG_INFINITY, None::<usize>);
    for (index, fragment) in fragments.iter().enumerate() {
        top = top.max(fragment.high);
        let ceiling = fragments.get(index + 1).map_or(f32::INFINITY, |next| next.low);
        if ceiling - top >= settings.headroom - margin(settings) {
            let solid = &fragments[std::mem::replace(&mut first, index + 1)..=index];
            let has_bottom = solid.iter().any(|fragment| fragment.samples != 0 && !fragment.faces_up);
            if let Some(below) = last_span.take() {
                spans[below].is_inside &= !has_bottom;
            }
            if let Some(span) = span_on(solid, top, ceiling, settings) {
                last_span = Some(spans.len());
                spans.push(Span { is_inside: has_bottom && ceiling.is_finite(), ..span });
            }
        }
    }
}

/// The ground on a solid: what is seen of it from above, down from its `top` by steps that a unit can take. There is
/// none unless that covers half of the tile.
fn span_on(solid: &[Fragment], top: f32, ceiling: f32, settings: &ImportSettings) -> Option<Span> {
    let climb = settings.climb + margin(settings);
    let deepest = top - climb - settings.tile_size * std::f32::consts::SQRT_2 * settings.max_slope.to_radians().tan();
    let mut seen: Vec<_> = solid.iter().filter(|fragment| fragment.is_walkable || fragment.samples != 0).collect();
    seen.sort_by(|a, b| (b.low + b.high).total_cmp(&(a.low + a.high)));

    let (tile, steps) = (solid[0].tile, [NO_SPAN; 4]);
    let mut span = Span { tile, height: 0.0, low: top, high: f32::NEG_INFINITY, ceiling, is_inside: false, steps };
    let (mut hidden, mut walkable, mut sum) = (0, 0, 0.0);
    for fragment in seen {
        let (shown, is_hidden) = (fragment.samples & !hidden, fragment.samples & !hidden == 0 && fragment.samples != 0);
        // A steep face that is no higher than a step, such as a bevelled kerb, is walked over.
        let is_ground = fragment.is_walkable || fragment.high - fragment.low <= climb && walkable > 0;
        if is_ground && !is_hidden && fragment.high >= (span.low - climb).max(deepest) {
            (span.low, span.high) = (span.low.min(fragment.low), span.high.max(fragment.high));
            walkable += shown.count_ones();
            sum += f64::from(fragment.height) * f64::from(shown.count_ones());
        }
        hidden |= shown;
    }
    (2 * walkable >= SAMPLES).then(|| Span { height: (sum / f64::from(walkable)) as f32, ..span })
}
