//! The ground round a leg's units, over which its detour field is solved. So the cost of that
//! follows the size of the crowd, and not that of the region.

use glam::IVec2;

use crate::backend::FieldJob;
use crate::backend::constants::{CLOSED, TILE_COST, UNREACHED};
use crate::grid::{Area, Grid, SIDES};
use crate::methods::tolls::Tolls;

/// A patch is made of square blocks of this side, in widths of a unit.
const BLOCK: i32 = 4;
/// It reaches this many blocks beyond those with units: room to spread, and to walk until the next review.
const MARGIN: i32 = 2;
/// A packed queue reaches this all over, so its field is smooth and its units stand still.
const HIGHEST_TOLL: u32 = TILE_COST * 7 / 5;

pub(super) struct Patch {
    side: i32,
    blocks: Area,
    is_in: Grid<bool>,
    /// Its tiles lie within these.
    pub bounds: Area,
}

/// A detour field that lacks the values on its patch's edge.
pub(super) struct Detour {
    job: FieldJob,
    /// Pairs of tiles across that edge, the inner one first.
    pub rim: Vec<[IVec2; 2]>,
}

impl Patch {
    /// The patch round units `span` wide on `tiles`, within `limits`.
    pub(super) fn new(tiles: impl Iterator<Item = IVec2> + Clone, span: i32, limits: Area) -> Self {
        let side = BLOCK * span;
        let held = tiles.map(|tile| tile / side);
        let blocks = held.clone().map(Area::of_tile).fold(Area::EMPTY, Area::union).grown(MARGIN);
        let (mut is_held, mut is_in) = (Grid::filled(blocks.size(), false), Grid::filled(blocks.size(), false));
        for block in held.map(|block| block - blocks.min).filter(|&block| !std::mem::replace(&mut is_held[block], true))
        {
            let around = Area::of_tile(block).grown(MARGIN).tiles();
            around
                .filter(|near| near.distance_squared(block) <= MARGIN * MARGIN + 1)
                .for_each(|near| is_in[near] = true);
        }
        Self {
            side,
            blocks,
            is_in,
            bounds: Area { min: blocks.min * side, max: blocks.max * side }.intersection(limits),
        }
    }

    fn has(&self, block: IVec2) -> bool {
        self.is_in.get(block - self.blocks.min) == Some(true)
    }

    /// The part of the field `plain` over this patch, with tolls. `labels` has each tile's region.
    pub(super) fn detour(&self, plain: &FieldJob, tolls: &Tolls, labels: &Grid<u32>) -> Detour {
        let (side, bounds, region) = (self.side, self.bounds, plain.field.region);
        let seeds =
            plain.seeds.iter().copied().filter(|&(tile, _)| bounds.grown(1).contains(tile) && self.has(tile / side));
        let (mut job, mut rim) = (FieldJob::new(plain.first_tile, bounds, region, seeds.collect()), Vec::new());
        for block in self.blocks.tiles().filter(|&block| self.has(block)) {
            let square = |shift: IVec2| Area { min: block * side + shift, max: (block + 1) * side + shift };
            let own = square(IVec2::ZERO).intersection(bounds);
            job.tolls.extend(tolls.due_in(own).map(|(tile, toll)| (tile, toll.min(HIGHEST_TOLL))));
            for way in SIDES.into_iter().filter(|&way| !self.has(block + way)) {
                let edge = own.intersection(square(way * (side - 1))).tiles();
                rim.extend(edge.filter(|&tile| labels[tile] == region).map(|tile| [tile, tile + way]));
            }
        }
        Detour { job, rim }
    }
}

impl Detour {
    /// Fences the patch in, and seeds its edge wherever the plain field leads out. `values` are that field's on the rim.
    pub(super) fn into_job(mut self, values: &mut impl Iterator<Item = u32>) -> FieldJob {
        for [inner, outer] in self.rim {
            let [here, beyond] = [(); 2].map(|()| values.next().expect("each tile was read"));
            self.job.seeds.extend((beyond < here).then_some((inner, here)));
            self.job.tolls.extend((beyond != UNREACHED).then_some((outer, CLOSED)));
        }
        self.job
    }
}
