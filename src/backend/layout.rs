//! The records that both back ends work on. `shaders/layout.wgsl` declares the same ones.

use bytemuck::{Pod, Zeroable};
use encase::ShaderType;
use glam::{DVec2, IVec2, Vec2, ivec2};
use serde::{Deserialize, Serialize};

use super::constants::*;
use crate::grid::Area;

/// A length in tiles as a fixed-point number, rounded down.
pub(crate) fn to_fixed(tiles: f32) -> i32 {
    (tiles * ONE as f32).floor() as i32
}

pub(crate) fn point_to_fixed(point: Vec2) -> IVec2 {
    ivec2(to_fixed(point.x), to_fixed(point.y))
}

pub(crate) fn point_from_fixed(point: IVec2) -> DVec2 {
    point.as_dvec2() / f64::from(ONE)
}

pub(crate) fn tile_centre(tile: IVec2) -> IVec2 {
    tile * ONE + ONE / 2
}

/// Two signed 16-bit numbers in one word.
pub(crate) fn pack(pair: IVec2) -> u32 {
    debug_assert!(pair.abs().max_element() <= i32::from(i16::MAX));
    (pair.x as u32 & 0xffff) | (pair.y as u32) << 16
}

pub(crate) fn unpack(word: u32) -> IVec2 {
    ivec2(i32::from(word as i16), word as i32 >> 16)
}

/// All of one unit's state. What a neighbour always needs is in the first half.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub(crate) struct Unit {
    pub position: IVec2,
    /// Packed: the radius, and the stride, which is the longest move in one step.
    pub body: u32,
    pub id: u32,
    /// Packed: the last move.
    pub velocity: u32,
    /// Packed: where its guidance points; zero without any.
    pub heading: u32,
    /// While moving, the leg of its order that it follows. Once arrived, the step at which it did.
    pub leg: u32,
    /// Its order, its phase and its temper.
    pub status: u32,
}

impl Unit {
    /// What a removed unit leaves behind, until its id is used again.
    pub(crate) fn removed(id: u32) -> Self {
        Self { id, status: GONE << PHASE_SHIFT, ..Self::default() }
    }

    pub(crate) fn is_removed(&self) -> bool {
        self.body == 0
    }

    pub(crate) fn radius(&self) -> i32 {
        unpack(self.body).x
    }

    pub(crate) fn stride(&self) -> i32 {
        unpack(self.body).y
    }

    pub(crate) fn hurries(&self) -> bool {
        self.status & HURRIES != 0
    }

    /// Its stride when it does not hurry.
    pub(crate) fn own_stride(&self) -> i32 {
        self.stride() >> u32::from(self.hurries())
    }

    pub(crate) fn set_hurry(&mut self, hurries: bool) {
        self.body = pack(ivec2(self.radius(), self.own_stride() << u32::from(hurries)));
        self.status = (self.status & !HURRIES) | (u32::from(hurries) * HURRIES);
    }

    pub(crate) fn order(&self) -> usize {
        (self.status & ORDER_MASK) as usize
    }

    pub(crate) fn phase(&self) -> u32 {
        (self.status >> PHASE_SHIFT) & PHASE_MASK
    }

    pub(crate) fn set_phase(&mut self, phase: u32) {
        self.status = (self.status & ORDER_MASK) | phase << PHASE_SHIFT;
    }

    pub(crate) fn stuck(&self) -> i32 {
        (self.status >> (TEMPER_SHIFT + 1)) as i32
    }

    pub(crate) fn retreats(&self) -> bool {
        self.status & (1 << TEMPER_SHIFT) != 0
    }

    pub(crate) fn arrival_step(&self) -> Option<u32> {
        (self.phase() >= STAYING).then_some(self.leg)
    }
}

/// Where a distance field lies: a window on the map, stored row by row among the cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ShaderType, Serialize, Deserialize)]
pub(crate) struct Field {
    pub origin: IVec2,
    pub size: IVec2,
    pub first_cell: u32,
    /// The region that it spreads over, or [`ANY_REGION`].
    pub region: u32,
}

impl Field {
    pub(crate) fn window(&self) -> Area {
        Area { min: self.origin, max: self.origin + self.size }
    }

    pub(crate) fn cells(&self) -> std::ops::Range<usize> {
        self.first_cell as usize..self.first_cell as usize + self.window().tile_count()
    }

    /// As [`cell`](Self::cell), for any tile. The window's edge has no values either.
    pub(crate) fn nearest_cell(&self, tile: IVec2) -> u32 {
        self.cell(tile.clamp(self.origin, self.origin + self.size - 1))
    }

    /// The index of a tile of the window among all cells.
    pub(crate) fn cell(&self, tile: IVec2) -> u32 {
        debug_assert!(self.window().contains(tile));
        let local = tile - self.origin;
        self.first_cell + (local.y * self.size.x + local.x) as u32
    }
}

/// What all units with one order share. Their legs, table and branches count from its `first_` ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ShaderType, Serialize, Deserialize)]
pub(crate) struct Order {
    /// The walking distance to the goal's circle, which tells its side of a wall from the other.
    pub goal_field: Field,
    pub goal: IVec2,
    pub goal_radius: i32,
    /// The phase that its units take on arrival.
    pub final_phase: u32,
    /// The radius of the ground that its units need if they stay. Over `goal_radius` if they overfill the circle.
    pub camp_radius: i32,
    /// What they close up on: beyond the goal, since a crowd piles up on the side that it comes from.
    pub camp_head: IVec2,
    /// Where the tiles for its units' width start.
    pub first_tile: u32,
    /// From a unit's centre back to the tile that stands for it: half a tile for each tile of extra width.
    pub anchor: i32,
    pub first_leg: u32,
    pub leg_count: u32,
    /// [`BY_FIELDS`], [`BY_WAYPOINTS`] or [`BY_AIM`].
    pub guidance: u32,
    /// Where its table starts; [`NONE`] if it has none.
    pub first_entry: u32,
    pub first_branch: u32,
}

/// One stretch of a route: down a field, through a gate, and on to one of the legs that follow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ShaderType, Serialize, Deserialize)]
pub(crate) struct Leg {
    pub field: Field,
    /// Followed instead wherever it has a higher value. Its window may be empty.
    pub detour: Field,
    /// One end of the gate, in whole tiles.
    pub gate_start: IVec2,
    /// From there to its other end.
    pub gate_span: IVec2,
    /// The region beyond the gate.
    pub next_region: u32,
    /// Added to the field when a stray unit picks a leg; [`NONE`] if strays must not pick this one.
    pub stray_cost: u32,
    /// The sections of the gate, from its start to its end. With none, units pick as strays do.
    pub first_branch: u32,
    pub branch_count: u32,
}

impl Leg {
    /// Its own among its order's branches.
    pub(crate) fn branches(&self) -> std::ops::Range<usize> {
        self.first_branch as usize..(self.first_branch + self.branch_count) as usize
    }
}

/// A point of a path. The one before it is the next in the table, unless it is the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub(crate) struct Waypoint {
    /// Packed.
    tile: u32,
    /// The point after it, or [`NONE`].
    pub next: u32,
    /// Its reach, and [`IS_FIRST_POINT`].
    marks: u32,
}

impl Waypoint {
    pub(crate) fn new(tile: IVec2, next: u32, is_first: bool) -> Self {
        Self { tile: pack(tile), next, marks: u32::from(is_first) * IS_FIRST_POINT }
    }

    pub(crate) fn tile(self) -> IVec2 {
        unpack(self.tile)
    }

    pub(crate) fn is_first(self) -> bool {
        self.marks & IS_FIRST_POINT != 0
    }

    /// Above 0 the point is firm: a unit looks no farther until it is within this many tiles, or past it.
    pub(crate) fn reach(self) -> i32 {
        (self.marks & !IS_FIRST_POINT) as i32
    }

    pub(crate) fn set_reach(&mut self, reach: i32) {
        self.marks = (self.marks & IS_FIRST_POINT) | reach as u32;
    }
}

/// One section of a divider gate, and the leg that it sends units down.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub(crate) struct Branch {
    pub leg: u32,
    /// How many branches its gate has, if it is the first of them; otherwise 0.
    pub siblings: u32,
    /// Its planned share of the flow, out of [`GATE_ONE`].
    pub rate: i32,
    /// The units that the plan still wants it to take.
    pub wanted: i32,
    /// The units that it took in this step.
    pub taken: i32,
    /// The width that it has gained or lost for taking less or more than its share.
    pub credit: i32,
    /// Where its section ends along the gate, out of [`GATE_ONE`].
    pub end: i32,
}

/// The few numbers that the host reads back while units move. On the GPU, the arrival log follows them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub(crate) struct Counters {
    /// Steps completed.
    pub step: u32,
    /// Units that the next sort looks at. Those after them are gone, and never move again.
    pub listed: u32,
    /// Units on the map in the last sort. They come first.
    pub present: u32,
    /// Gone units that the GPU's sort has counted and has yet to place.
    pub leaving: u32,
    /// Arrivals in the log that the host has yet to take.
    pub logged: u32,
    pub soft_repaths: u32,
}

/// An entry of the arrival log.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Logged {
    pub step: u32,
    pub id: u32,
}

/// What stays fixed over a batch of steps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ShaderType)]
pub(crate) struct Params {
    pub map_size: IVec2,
    pub seed: u32,
    /// The side of a hash cell: no two units farther apart affect each other.
    pub cell_size: u32,
    /// The number of hash buckets, a power of two, less one.
    pub bucket_mask: u32,
    /// From a cell's bucket to that of the cell below it.
    pub row_step: u32,
}

impl Params {
    /// For `unit_count` units, none with a radius or stride above those in `largest`.
    pub(crate) fn new(map_size: IVec2, seed: u32, unit_count: usize, largest: IVec2) -> Self {
        /// Enough to keep the three rows round a cell in separate buckets.
        const MIN_BUCKETS: usize = 64;
        /// 2³² divided by the golden ratio. Rows this share of the table apart overlap least.
        const GOLDEN: u64 = 0x9e37_79b9;

        let buckets = unit_count.max(MIN_BUCKETS).next_power_of_two() as u64;
        Self {
            map_size,
            seed,
            cell_size: (2 * largest.x + SIGHT.max(2 * largest.y)) as u32,
            bucket_mask: buckets as u32 - 1,
            row_step: ((buckets * GOLDEN) >> 32) as u32 | 1,
        }
    }

    pub(crate) fn bucket_count(&self) -> usize {
        self.bucket_mask as usize + 1
    }
}
