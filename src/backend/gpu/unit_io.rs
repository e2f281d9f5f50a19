//! Replaces, selects and hashes units on the device, by dispatching `unit_io.wgsl`.

use std::mem::offset_of;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use glam::{I64Vec2, IVec2};
use wgpu::Buffer;

use super::bindings::*;
use super::crowd::CrowdBuffers;
use super::device::Gpu;
use super::pipeline::Pipeline;
use super::shaders;
use crate::backend::Selection;
use crate::backend::constants::{NONE, ONE};
use crate::backend::later::Later;
use crate::backend::records::Unit;
use crate::error::{Error, Result};

/// The arguments and the result of one dispatch.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Query {
    /// The corners of the box to select from.
    pub low: IVec2,
    pub high: IVec2,
    pub unit_count: u32,
    /// The length of the list of ids, or [`NONE`] to select by the box.
    pub id_count: u32,
    /// 1 to select only the obstacles in the box, and otherwise 0.
    pub only_obstacles: u32,
    /// How many units were selected, or the two halves of the state hash.
    pub answer: [u32; 2],
    pub padding: u32,
}

/// The bytes of a [`Query`] that hold its answer.
pub(super) const ANSWER: Range<usize> = offset_of!(Query, answer)..offset_of!(Query, padding);
/// The most units of the smallest size that can stand on one tile.
const MAX_UNITS_PER_TILE: usize = 8;
/// Room in an answer for units that were spawned on each other, and have yet to part.
const SPARE_UNITS: usize = 1024;

const REPLACE: Pipeline = Pipeline(shaders::UNIT_IO, "replace");
const GATHER: Pipeline = Pipeline(shaders::UNIT_IO, "gather");
const STATE_HASH: Pipeline = Pipeline(shaders::UNIT_IO, "state_hash");

impl CrowdBuffers {
    pub(super) fn replace(&self, gpu: &Gpu, units: &[Unit]) -> Result<()> {
        if !units.is_empty() {
            gpu.write(&self.sorted, 0, units)?;
            gpu.write(&self.keys, 0, &units.iter().map(|unit| unit.id).collect::<Vec<_>>())?;
            run(gpu, self, REPLACE, &lists(self), Query { id_count: units.len() as u32, ..Query::default() })?;
        }
        Ok(())
    }

    pub(super) fn select(&self, gpu: &Gpu, selection: Selection) -> Result<Vec<Unit>> {
        let found = |query: Buffer| gpu.read(&self.sorted, gpu.read::<Query>(&query, 1)?[0].answer[0] as usize);
        match selection {
            Selection::All => gpu.read(&self.units, self.unit_count),
            Selection::Ids(ids) => {
                gpu.write(&self.keys, 0, ids)?;
                run(gpu, self, GATHER, &lists(self), Query { id_count: ids.len() as u32, ..Query::default() })?;
                gpu.read(&self.sorted, ids.len())
            }
            Selection::Within { min, max } => found(self.gather_within(gpu, min, max)?),
            Selection::Obstacles => {
                let query = Query { high: IVec2::MAX, id_count: NONE, only_obstacles: 1, ..Query::default() };
                found(run(gpu, self, GATHER, &lists(self), query)?)
            }
        }
    }

    fn gather_within(&self, gpu: &Gpu, low: IVec2, high: IVec2) -> Result<Buffer> {
        run(gpu, self, GATHER, &lists(self), Query { low, high, id_count: NONE, ..Query::default() })
    }

    /// Starts to read the units in a box. How many there are is not known yet, so it copies as many as could stand
    /// there.
    pub(super) fn request_within(&self, gpu: &Gpu, [min, max]: [IVec2; 2]) -> Result<Later<Vec<Unit>>> {
        let tiles = (max.as_i64vec2() - min.as_i64vec2()).max(I64Vec2::ZERO) / i64::from(ONE) + 2;
        let room =
            self.unit_count.min(MAX_UNITS_PER_TILE.saturating_mul(tiles.element_product() as usize) + SPARE_UNITS);
        let query = self.gather_within(gpu, min, max)?;
        let download = gpu.record_download(&[(&query, ANSWER), (&self.sorted, 0..room * size_of::<Unit>())])?;
        gpu.submit(|_| ())?;
        let decode = |words: Vec<u32>| {
            let found = bytemuck::cast_slice::<_, Unit>(&words[ANSWER.len() / 4..]).get(..words[0] as usize);
            let stacked = || {
                Error::Invalid(
                    "more units were spawned in the area than can stand there; use a query that waits".into(),
                )
            };
            found.map(<[_]>::to_vec).ok_or_else(stacked)
        };
        Ok(download.into_later(decode).map(|units| Ok(units.to_vec())))
    }

    /// Sums the state hash, and returns the buffer that will have it at [`ANSWER`].
    pub(super) fn state_hash(&self, gpu: &Gpu) -> Result<Buffer> {
        run(gpu, self, STATE_HASH, &[], Query::default())
    }
}

/// The buffers for a list of units and a list of ids. They are the spatial hash's, which needs them only during a step.
fn lists(crowd: &CrowdBuffers) -> [(u32, &Buffer); 2] {
    [(SELECTED_BINDING, &crowd.sorted), (IDS_BINDING, &crowd.keys)]
}

/// Runs a thread for each unit, and returns the buffer that will hold the query with its answer.
fn run(gpu: &Gpu, crowd: &CrowdBuffers, pipeline: Pipeline, lists: &[(u32, &Buffer)], query: Query) -> Result<Buffer> {
    let query = gpu.upload("query", bytemuck::bytes_of(&Query { unit_count: crowd.unit_count as u32, ..query }))?;
    let bound = pipeline.bind(gpu, &[&[(QUERY_BINDING, &query), (UNITS_BINDING, &crowd.units)], lists].concat())?;
    bound.record(gpu, crowd.unit_count)?;
    gpu.submit(|_| ())?;
    Ok(query)
}
