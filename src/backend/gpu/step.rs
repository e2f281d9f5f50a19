//! The dispatches of a step.

use super::World;
use super::crowd::Crowd;
use super::device::Gpu;
use super::kernel::{Bound, Kernel, SCAN_RUN, Shader};
use super::meter::GpuMeter;
use crate::backend::Stage;

pub(super) struct StepKernels {
    count: Kernel,
    scatter: Kernel,
    sum_chunks: Kernel,
    scan_buckets: Kernel,
    advance: Kernel,
    guide: Kernel,
    guide_without_paths: Kernel,
    divide: Kernel,
}

/// The dispatches of a step in their order, each with its stage and its number of threads.
pub(super) struct Step(Vec<(Stage, Bound, usize)>);

impl StepKernels {
    pub(super) fn new(gpu: &Gpu) -> Self {
        let [count, scatter] = Shader::HASH.compile(gpu, ["count", "scatter"]);
        let [sum_chunks, scan_buckets] = Shader::SCAN.compile(gpu, ["sum_chunks", "scan_buckets"]);
        let [advance] = Shader::ADVANCE.compile(gpu, ["advance"]);
        let [guide, guide_without_paths] = Shader::GUIDE.compile(gpu, ["guide", "guide_without_paths"]);
        let [divide] = Shader::DIVIDE.compile(gpu, ["divide"]);
        Self { count, scatter, sum_chunks, scan_buckets, advance, guide, guide_without_paths, divide }
    }

    pub(super) fn bind(&self, gpu: &Gpu, world: &World, crowd: &Crowd, meter: Option<&GpuMeter>) -> Step {
        // A buffer has the same binding number in every shader of the step.
        let params = (0, &crowd.params);
        let counters = (1, &crowd.counters);
        let units = (2, &crowd.units);
        let sorted = (3, &crowd.sorted);
        let outlines = (4, &crowd.outlines);
        let counts = (5, &crowd.counts);
        let starts = (6, &crowd.starts);
        let totals = (7, &crowd.totals);
        let tiles = (8, &world.tiles);
        let cells = (9, &world.cells);
        let orders = (10, &world.orders);
        let legs = (11, &world.legs);
        let tables = (12, &world.tables);
        let branches = (13, &world.branches);

        let (per_unit, per_run) = (crowd.unit_count, crowd.bucket_count.div_ceil(SCAN_RUN as usize));
        let dispatch = |stage, kernel: &Kernel, threads, buffers: &[_]| (stage, kernel.bind(gpu, buffers), threads);
        let mut dispatches = vec![
            dispatch(Stage::Hash, &self.count, per_unit, &[params, counters, units, counts, totals]),
            dispatch(Stage::Hash, &self.sum_chunks, per_run, &[params, counts, totals]),
            dispatch(Stage::Hash, &self.scan_buckets, per_run, &[params, counters, counts, starts, totals]),
            dispatch(
                Stage::Hash,
                &self.scatter,
                per_unit,
                &[params, counters, units, sorted, outlines, counts, starts],
            ),
            dispatch(
                Stage::Advance,
                &self.advance,
                per_unit,
                &[params, counters, units, sorted, outlines, starts, tiles],
            ),
        ];
        dispatches.extend(meter.map(|GpuMeter { kernel, tallies, spots, crossings, .. }| {
            let buffers = [params, counters, units, sorted, starts, tiles, (14, tallies), (15, spots), (16, crossings)];
            dispatch(Stage::Advance, kernel, per_unit, &buffers)
        }));
        dispatches.extend([
            dispatch(
                Stage::Guide,
                if world.has_paths { &self.guide } else { &self.guide_without_paths },
                per_unit,
                &[params, counters, units, tiles, cells, orders, legs, tables, branches],
            ),
            dispatch(Stage::Divide, &self.divide, world.branch_count, &[counters, branches]),
        ]);
        Step(dispatches)
    }
}

impl Step {
    pub(super) fn dispatch_count(&self) -> usize {
        self.0.len()
    }

    pub(super) fn record(&self, pass: &mut wgpu::ComputePass, stages: &[Stage]) {
        for (_, bound, threads) in self.0.iter().filter(|(stage, ..)| stages.contains(stage)) {
            bound.dispatch(pass, *threads);
        }
    }
}
