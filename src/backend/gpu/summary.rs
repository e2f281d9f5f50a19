//! Makes a summary on the device, by dispatching `summary.wgsl`, and brings it back in one copy.

use std::mem::offset_of;

use bytemuck::Pod;

use super::bindings::*;
use super::crowd::CrowdBuffers;
use super::crowd_grid::GpuCrowdGrid;
use super::device::{Gpu, encode};
use super::nav::NavBuffers;
use super::pipeline::Pipeline;
use super::shaders;
use crate::backend::crowd_grid::GridParams;
use crate::backend::records::Section;
use crate::backend::summary::{Obstruction, Sample, Summary, SummaryInFlight, SummaryRequest, Tally};
use crate::error::{Result, require};

pub(super) struct Summariser {
    count: Pipeline,
    take_samples: Pipeline,
    probe_routes: Pipeline,
}

impl Summariser {
    /// The dispatches for one summary.
    pub(super) const DISPATCHES: u64 = 3;

    pub(super) fn new(gpu: &Gpu) -> Self {
        let [count, take_samples, probe_routes] =
            Pipeline::compile(gpu, shaders::SUMMARY, ["count", "take_samples", "probe_routes"]);
        Self { count, take_samples, probe_routes }
    }

    pub(super) fn request(
        &self,
        gpu: &Gpu,
        request: &SummaryRequest,
        (crowd, nav, grid): (&CrowdBuffers, &NavBuffers, &GpuCrowdGrid),
    ) -> Result<SummaryInFlight> {
        let (tally_count, sample_count, probe_count) =
            (request.tallies.len(), request.sample_count(), request.probes.len());
        let tallies = gpu.upload("tallies", bytemuck::cast_slice(&request.tallies))?;
        let samples = gpu.storage("samples", sample_count * size_of::<Sample>())?;
        let obstructions = gpu.storage("obstructions", probe_count * size_of::<Obstruction>())?;
        let of_units = [
            (COUNTERS_BINDING, &crowd.counters),
            (UNITS_BINDING, &crowd.units),
            (TALLY_RUNS_BINDING, &gpu.upload("orders' tallies", bytemuck::cast_slice(&request.runs))?),
            (TALLIES_BINDING, &tallies),
            (SAMPLES_BINDING, &samples),
        ];
        let of_routes = [
            (TILES_BINDING, &nav.tiles),
            (CELLS_BINDING, &nav.cells),
            (ROUTE_PROBES_BINDING, &gpu.upload("route probes", &encode(&request.probes))?),
            (OBSTRUCTIONS_BINDING, &obstructions),
        ];
        let dispatches = [
            (self.count.bind(gpu, &of_units), crowd.unit_count),
            (self.take_samples.bind(gpu, &of_units), crowd.unit_count),
            (self.probe_routes.bind(gpu, &[&of_routes[..], &grid.bindings()].concat()), probe_count),
        ];
        gpu.record(|encoder| {
            let mut pass = encoder.begin_compute_pass(&Default::default());
            dispatches.iter().for_each(|(bound, threads)| bound.dispatch(&mut pass, *threads));
        })?;

        // The grid's stamp is never 0, so it shows whether the copy has been made.
        let stamp = offset_of!(GridParams, stamp);
        let mut parts = vec![
            (&grid.params, stamp..stamp + size_of::<u32>()),
            (&tallies, 0..tally_count * size_of::<Tally>()),
            (&samples, 0..sample_count * size_of::<Sample>()),
            (&obstructions, 0..probe_count * size_of::<Obstruction>()),
        ];
        let bytes = |section: usize| section * size_of::<Section>();
        parts.extend(request.sections.iter().map(|run| (&nav.sections, bytes(run.start)..bytes(run.end))));
        let download = gpu.record_download(&parts)?;
        Ok(Box::new(move || {
            let words = download.wait::<u32>()?;
            require!(words[0] != 0, "the recorded steps must be submitted before the simulation is used again");
            let rest = &mut &words[1..];
            let (tallies, samples, obstructions) =
                (take(rest, tally_count), take(rest, sample_count), take(rest, probe_count));
            Ok(Summary { tallies, samples, obstructions, sections: bytemuck::cast_slice(rest).to_vec() })
        }))
    }
}

/// Takes `count` records off the front of `words`.
fn take<T: Pod>(words: &mut &[u32], count: usize) -> Vec<T> {
    let front = words.split_off(..count * size_of::<T>() / size_of::<u32>()).expect("all parts were copied");
    bytemuck::cast_slice(front).to_vec()
}
