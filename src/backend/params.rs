//! What stays fixed over a batch of steps, above all the shape of the spatial hash. No result depends on that shape.
//!
//! The hash has two *layers*. Most units are in the narrow layer, whose cells suit them. Those that are far larger are
//! in the wide layer, so that they do not make all the others search as far as they must.

use encase::ShaderType;
use glam::IVec2;

use super::constants::*;
use super::records::{Unit, unpack};

/// Radii are counted in bins of this width.
const RADIUS_BIN: i32 = ONE / 8;
const RADIUS_BINS: usize = (2 * ONE / RADIUS_BIN) as usize + 1;
/// What it costs a unit to search a second layer, as a share of searching its own.
const SECOND_SEARCH_COST: f64 = 0.7;

/// The bodies of all unit records that have been written.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BodyCounts {
    /// The largest radius and the largest max step.
    pub largest: IVec2,
    /// For each bin, how many records had a radius in it, and the largest of those radii.
    bins: [(u64, i32); RADIUS_BINS],
}

impl BodyCounts {
    pub(crate) fn add(&mut self, unit: &Unit) {
        self.largest = self.largest.max(unpack(unit.body));
        let (count, radius) = &mut self.bins[((unit.radius() / RADIUS_BIN) as usize).min(RADIUS_BINS - 1)];
        (*count, *radius) = (*count + u64::from(!unit.is_removed()), unit.radius().max(*radius));
    }

    /// The side of a cell for units up to this radius.
    fn cell_size(&self, radius: i32) -> u32 {
        (2 * radius + SENSE_GAP.max(2 * self.largest.y)) as u32
    }

    /// The largest radius of the narrow layer that makes searching cheapest. A search costs as much as a cell's area.
    fn narrow_radius(&self) -> i32 {
        let area = |radius| f64::from(self.cell_size(radius)).powi(2);
        let (total, wide_area) = (self.bins.iter().map(|&(count, _)| count as f64).sum::<f64>(), area(self.largest.x));
        let (mut best, mut narrow) = ((total * wide_area, self.largest.x), 0.0);
        for &(count, radius) in self.bins.iter().filter(|&&(count, _)| count > 0) {
            narrow += count as f64;
            let cost = (narrow + SECOND_SEARCH_COST * total) * area(radius) + (total - narrow) * wide_area;
            best = if cost < best.0 { (cost, radius) } else { best };
        }
        best.1
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ShaderType)]
pub(crate) struct Params {
    pub map_size: IVec2,
    pub seed: u32,
    /// A unit with a larger radius is in the wide layer.
    pub narrow_radius: i32,
    /// The side of a cell of the narrow layer. Two units do not affect each other if they are farther apart than the
    /// mean of their layers' cell sizes.
    pub cell_size: u32,
    /// The same for the wide layer. It equals `cell_size` if that layer is empty.
    pub wide_cell_size: u32,
    /// The number of the GPU's hash buckets for the narrow layer, less one. That number is a power of two.
    pub bucket_mask: u32,
    /// What to add to a cell's bucket to get the bucket of the cell below it.
    pub row_step: u32,
}

impl Params {
    pub(crate) fn new(map_size: IVec2, seed: u32, unit_count: usize, bodies: &BodyCounts) -> Self {
        /// Enough to keep all the rows of one search in separate buckets, in both layers.
        const MIN_BUCKETS: usize = 256;

        let (buckets, narrow_radius) = (unit_count.max(MIN_BUCKETS).next_power_of_two() as u64, bodies.narrow_radius());
        Self {
            map_size,
            seed,
            narrow_radius,
            cell_size: bodies.cell_size(narrow_radius),
            wide_cell_size: bodies.cell_size(bodies.largest.x),
            bucket_mask: buckets as u32 - 1,
            // Rows overlap least when their distance in the table follows the golden ratio.
            row_step: ((buckets * u64::from(GOLDEN_RATIO)) >> 32) as u32 | 1,
        }
    }

    /// The parameters for exactly these units.
    #[cfg(test)]
    pub(crate) fn of(map_size: IVec2, units: &[Unit]) -> Self {
        let mut bodies = BodyCounts::default();
        units.iter().for_each(|unit| bodies.add(unit));
        Self::new(map_size, 0, units.len(), &bodies)
    }

    /// The buckets of the narrow layer and those of the wide one.
    pub(crate) fn bucket_counts(&self) -> [usize; 2] {
        [0, WIDE_BUCKET_BITS].map(|bits| (self.bucket_mask as usize + 1) >> bits)
    }

    /// The buckets in use.
    pub(crate) fn bucket_count(&self) -> usize {
        let [narrow, wide] = self.bucket_counts();
        narrow + if self.wide_cell_size == self.cell_size { 0 } else { wide }
    }
}
