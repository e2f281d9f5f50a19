//! Cuts a mesh's triangles along the edges of tiles.

use glam::{DVec2, DVec3, IVec2, Vec3Swizzles, dvec3};

use super::{ImportSettings, Mesh};
use crate::error::{Error, Result, require};
use crate::map::{Frame, Map};

/// The most tiles that the triangles may cover, counting each layer. An import takes about 70 bytes for each.
const MAX_COVERED_TILES: f64 = (1 << 25) as f64;
/// The rows that are cut together. Only the fragments of a few such strips are in memory at a time.
const STRIP_ROWS: i32 = 16;
/// Geometry within this share of a tile from its edge counts as on the edge, since files round their numbers.
const EDGE_MARGIN: f64 = 1.0 / 256.0;
/// A tile is sampled at this many points a side.
const SAMPLES_A_SIDE: u32 = 4;
pub(super) const SAMPLES: u32 = SAMPLES_A_SIDE * SAMPLES_A_SIDE;

/// The part of a triangle that lies in one tile.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fragment {
    /// The index of the tile, row by row.
    pub tile: u32,
    pub low: f32,
    pub high: f32,
    /// The mean height at the samples that it covers.
    pub height: f32,
    /// A bit for each of the tile's samples that it covers.
    pub samples: u16,
    pub is_walkable: bool,
    pub faces_up: bool,
}

/// A mesh on a grid of tiles.
pub(super) struct Raster<'a> {
    mesh: &'a Mesh,
    pub frame: Frame,
    pub size: IVec2,
    /// The least y of a walkable triangle's normal.
    least_upright: f64,
    /// The triangles that reach into each strip.
    strips: Vec<Vec<u32>>,
}

impl<'a> Raster<'a> {
    /// Refuses a mesh that is too large or has nothing flat, before any memory is taken for tiles.
    pub(super) fn new(mesh: &'a Mesh, settings: &ImportSettings) -> Result<Self> {
        let (tile_size, max_slope) = (f64::from(settings.tile_size), settings.max_slope);
        // The margin lets a slope of just the limit pass.
        let least_upright = (f64::from(max_slope) + 0.01).to_radians().cos();
        let (mut min, mut max, mut area, mut length) = (DVec2::INFINITY, DVec2::NEG_INFINITY, 0.0, 0.0);
        let mut has_ground = false;
        for corners in (0..mesh.triangle_count()).map(|triangle| mesh.corners(triangle)) {
            let ([low, high], normal) = (bounds(&corners), normal_of(corners));
            (min, max) = (min.min(low.xz()), max.max(high.xz()));
            (area, length) = (area + normal.y.abs() / 2.0, length + (high - low).xz().max_element());
            has_ground |= normal.normalize_or_zero().y.abs() >= least_upright;
        }
        require!(has_ground, "no triangle is flat enough to walk on, at up to {max_slope}°; is the right axis up?");

        let extent = max - min;
        let fits = |side: f64| {
            let size = extent / side + 2.0;
            size.max_element() <= f64::from(Map::MAX_SIDE)
                && size.element_product() <= Map::MAX_TILES as f64
                && area / (side * side) + length / side <= MAX_COVERED_TILES
        };
        if !fits(tile_size) {
            let ordinary_sizes = (-45..).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)));
            let enough = { ordinary_sizes }.find(|&side| side > tile_size && fits(side)).unwrap_or(f64::INFINITY);
            return Err(Error::Invalid(format!(
                "the mesh is {:?} by {:?}, which is too large for tiles of {:?}; a tile size of {:?} would do",
                extent.x as f32, extent.y as f32, settings.tile_size, enough as f32
            )));
        }

        // Tiles line up with the level's own grid, which its walls often follow.
        let origin = ((min / tile_size + EDGE_MARGIN).floor() * tile_size).as_vec2();
        let size = ((max - origin.as_dvec2()) / tile_size - EDGE_MARGIN).ceil().as_ivec2();
        let frame = Frame::new(origin, settings.tile_size);
        require!(
            (min - origin.as_dvec2()).abs().max_element() <= 2.0 * tile_size,
            "the mesh lies too far from the origin for tiles of {:?}",
            settings.tile_size
        );
        let mut raster = Self { mesh, frame, size: size.max(IVec2::ONE), least_upright, strips: Vec::new() };
        raster.strips = raster.sort_into_strips();
        Ok(raster)
    }

    fn sort_into_strips(&self) -> Vec<Vec<u32>> {
        let strip_of = |z: f64| ((z as i32).clamp(0, self.size.y - 1) / STRIP_ROWS) as usize;
        let mut strips = vec![Vec::new(); strip_of(f64::MAX) + 1];
        for triangle in 0..self.mesh.triangle_count() {
            let [low, high] = bounds(&self.corners_in_tiles(triangle));
            let reached = strip_of(low.z - 2.0 * EDGE_MARGIN)..=strip_of(high.z + 2.0 * EDGE_MARGIN);
            strips[reached].iter_mut().for_each(|strip| strip.push(triangle as u32));
        }
        strips
    }

    /// A triangle with x and z in tiles.
    fn corners_in_tiles(&self, triangle: usize) -> [DVec3; 3] {
        let (origin, side) = (self.frame.origin.as_dvec2(), f64::from(self.frame.tile_size));
        self.mesh.corners(triangle).map(|at| dvec3((at.x - origin.x) / side, at.y, (at.z - origin.y) / side))
    }

    pub(super) fn strip_count(&self) -> usize {
        self.strips.len()
    }

    /// The fragments of one strip, by tile, and in a tile from the bottom up.
    pub(super) fn fragments(&self, strip: usize) -> Vec<Fragment> {
        let (top, mut fragments) = (strip as i32 * STRIP_ROWS, Vec::new());
        for triangle in self.strips[strip].iter().map(|&triangle| triangle as usize) {
            let Some(normal) = normal_of(self.mesh.corners(triangle)).try_normalize() else { continue };
            let (corners, is_walkable) = (self.corners_in_tiles(triangle), normal.y.abs() >= self.least_upright);
            // An upright face on a tile's edge bounds the solid behind it.
            let behind = |axis: usize| (!is_walkable).then_some(normal[axis] > 0.0);
            let rows = top..(top + STRIP_ROWS).min(self.size.y);
            for (y, row) in Polygon::new(corners).slices(2, behind(2), rows) {
                for (x, piece) in row.slices(0, behind(0), 0..self.size.x) {
                    let [low, high] = bounds(piece.corners()).map(|corner| corner.y as f32);
                    let (samples, height) = sample(corners, IVec2::new(x, y));
                    let (tile, height) = ((y * self.size.x + x) as u32, height.max(low).min(high));
                    fragments.push(Fragment {
                        tile,
                        low,
                        high,
                        height,
                        samples,
                        is_walkable,
                        faces_up: normal.y > 0.0,
                    });
                }
            }
        }
        fragments.sort_by(|a, b| a.tile.cmp(&b.tile).then(a.low.total_cmp(&b.low)));
        fragments
    }
}

pub(super) fn normal_of([a, b, c]: [DVec3; 3]) -> DVec3 {
    (b - a).cross(c - a)
}

fn bounds(points: &[DVec3]) -> [DVec3; 2] {
    points.iter().fold([DVec3::INFINITY, DVec3::NEG_INFINITY], |[low, high], &point| [low.min(point), high.max(point)])
}

/// The samples of a tile that a triangle covers, and its mean height at them, which is NaN if there are none.
fn sample([a, b, c]: [DVec3; 3], tile: IVec2) -> (u16, f32) {
    let (along_b, along_c, mut samples, mut sum) = ((b - a).xz(), (c - a).xz(), 0u16, 0.0);
    let scale = along_b.perp_dot(along_c).recip();
    for index in 0..SAMPLES {
        let within = DVec2::new((index % SAMPLES_A_SIDE).into(), (index / SAMPLES_A_SIDE).into()) + 0.5;
        let offset = tile.as_dvec2() + within / f64::from(SAMPLES_A_SIDE) - a.xz();
        let (u, v) = (offset.perp_dot(along_c) * scale, along_b.perp_dot(offset) * scale);
        // The margin keeps a sample on the edge between two triangles from falling through.
        if [u, v, 1.0 - u - v].iter().all(|&weight| weight >= -1e-9) {
            (samples, sum) = (samples | 1 << index, sum + a.y + u * (b.y - a.y) + v * (c.y - a.y));
        }
    }
    (samples, (sum / f64::from(samples.count_ones())) as f32)
}

/// A triangle with up to four cuts.
#[derive(Clone, Copy)]
struct Polygon {
    corners: [DVec3; 8],
    count: usize,
}

impl Polygon {
    const EMPTY: Self = Self { corners: [DVec3::ZERO; 8], count: 0 };

    fn new(triangle: [DVec3; 3]) -> Self {
        triangle.into_iter().fold(Self::EMPTY, Self::with)
    }

    fn with(mut self, corner: DVec3) -> Self {
        // Only rounding can give a cut triangle more corners than there is room for.
        if let Some(free) = self.corners.get_mut(self.count) {
            (*free, self.count) = (corner, self.count + 1);
        }
        self
    }

    fn corners(&self) -> &[DVec3] {
        &self.corners[..self.count]
    }

    /// The part on the side of `edge` that `sign` points to.
    fn cut(&self, axis: usize, edge: i32, sign: f64) -> Self {
        let mut kept = Self::EMPTY;
        for (&from, &to) in self.corners().iter().zip(self.corners().iter().cycle().skip(1)) {
            let [start, end] = [from, to].map(|corner| (corner[axis] - f64::from(edge)) * sign);
            if start >= 0.0 {
                kept = kept.with(from);
            }
            if start * end < 0.0 {
                kept = kept.with(from.lerp(to, start / (start - end)));
            }
        }
        kept
    }

    /// Its part in each `wanted` row or column of tiles. If it lies on the edge between two, `goes_before` says which
    /// of them gets it, if any.
    fn slices(
        self,
        axis: usize,
        goes_before: Option<bool>,
        wanted: std::ops::Range<i32>,
    ) -> impl Iterator<Item = (i32, Self)> {
        let [low, high] = bounds(self.corners()).map(|corner| corner[axis]);
        let (mut first, mut end) = ((low + EDGE_MARGIN).floor() as i32, (high - EDGE_MARGIN).ceil() as i32);
        if let Some(goes_before) = goes_before.filter(|_| first >= end) {
            first -= i32::from(goes_before);
            end = first + 1;
        }
        let slice = move |index: i32| {
            let rest = if index > first { self.cut(axis, index, 1.0) } else { self };
            (index, if index + 1 < end { rest.cut(axis, index + 1, -1.0) } else { rest })
        };
        (first.max(wanted.start)..end.min(wanted.end)).map(slice).filter(|(_, part)| part.count > 0)
    }
}
