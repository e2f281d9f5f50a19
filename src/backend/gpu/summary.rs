//! Makes a summary on the device, by dispatching `summary.wgsl`, and brings it back in one copy.

use super::bindings::*;
use super::crowd::CrowdBuffers;
use super::crowd_grid::GpuCrowdGrid;
use super::device::{Gpu, encode};
use super::download::take;
use super::nav::NavBuffers;
use super::pipeline::Pipeline;
use super::shaders;
use crate::backend::later::Later;
use crate::backend::records::Section;
use crate::backend::summary::{Obstruction, Sample, Summary, SummaryRequest, Tally};
use crate::error::{Result, require};

const COUNT: Pipeline = Pipeline(shaders::SUMMARY, "count");
const TAKE_SAMPLES: Pipeline = Pipeline(shaders::SUMMARY, "take_samples");
const PROBE_ROUTES: Pipeline = Pipeline(shaders::SUMMARY, "probe_routes");

#[derive(Default)]
pub(super) struct Summariser {
    /// How many summaries it has made.
    made: u32,
}

impl Summariser {
    /// Returns the summary and its number of dispatches. It needs the crowd grid only for probes.
    pub(super) fn request(
        &mut self,
        gpu: &Gpu,
        request: &SummaryRequest,
        (crowd, nav, grid): (&CrowdBuffers, &NavBuffers, Option<&GpuCrowdGrid>),
    ) -> Result<(Later<Summary>, u64)> {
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
        let mut dispatches = vec![
            (COUNT.bind(gpu, &of_units)?, crowd.unit_count),
            (TAKE_SAMPLES.bind(gpu, &of_units)?, crowd.unit_count),
        ];
        if let Some(grid) = grid {
            let of_routes = [
                (TILES_BINDING, &nav.tiles),
                (CELLS_BINDING, &nav.cells),
                (ROUTE_PROBES_BINDING, &gpu.upload("route probes", &encode(&request.probes))?),
                (OBSTRUCTIONS_BINDING, &obstructions),
            ];
            dispatches.push((PROBE_ROUTES.bind(gpu, &[&of_routes[..], &grid.bindings()].concat())?, probe_count));
        }
        dispatches.iter().try_for_each(|(bound, threads)| bound.record(gpu, *threads))?;

        // A staging buffer is used again, so only this summary's own number shows that the copy has been made.
        self.made += 1;
        let (number, marker) = (self.made, gpu.upload("summary's number", bytemuck::bytes_of(&!self.made))?);
        let mut parts = vec![
            (&marker, 0..size_of::<u32>()),
            (&tallies, 0..tally_count * size_of::<Tally>()),
            (&samples, 0..sample_count * size_of::<Sample>()),
            (&obstructions, 0..probe_count * size_of::<Obstruction>()),
        ];
        let bytes = |section: usize| section * size_of::<Section>();
        parts.extend(request.sections.iter().map(|run| (&nav.sections, bytes(run.start)..bytes(run.end))));
        let summary = gpu.record_download(&parts)?.into_later(move |words| {
            require!(words[0] == !number, "the recorded steps must be submitted before the simulation is used again");
            let rest = &mut &words[1..];
            let (tallies, samples, obstructions) =
                (take(rest, tally_count), take(rest, sample_count), take(rest, probe_count));
            Ok(Summary { tallies, samples, obstructions, sections: bytemuck::cast_slice(rest).to_vec() })
        });
        Ok((summary.map(|summary| Ok(Summary::clone(&summary))), dispatches.len() as u64))
    }
}
