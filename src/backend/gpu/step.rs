//! The dispatches of a step.

use super::bindings::*;
use super::crowd::CrowdBuffers;
use super::device::Gpu;
use super::meter::GpuMeter;
use super::nav::NavBuffers;
use super::pipeline::{BoundPipeline, Pipeline};
use super::shaders;
use super::workgroups::BUCKETS_PER_THREAD;
use crate::backend::Stage;

pub(super) struct StepPipelines {
    count: Pipeline,
    scatter: Pipeline,
    sum_chunks: Pipeline,
    scan_buckets: Pipeline,
    advance: Pipeline,
    guide: Pipeline,
    guide_without_paths: Pipeline,
    adjust: Pipeline,
    /// Only for a map with features.
    links: Option<[Pipeline; 3]>,
    divide: Pipeline,
}

/// The dispatches of a step in their order, each with its stage and its number of threads.
pub(super) struct BoundStep(Vec<(Stage, BoundPipeline, usize)>);

impl StepPipelines {
    pub(super) fn new(gpu: &Gpu) -> Self {
        let [count, scatter] = Pipeline::compile(gpu, shaders::HASH, ["count", "scatter"]);
        let [sum_chunks, scan_buckets] = Pipeline::compile(gpu, shaders::SCAN, ["sum_chunks", "scan_buckets"]);
        let [advance] = Pipeline::compile(gpu, shaders::ADVANCE, ["advance"]);
        let [guide, guide_without_paths] = Pipeline::compile(gpu, shaders::GUIDE, ["guide", "guide_without_paths"]);
        let [adjust] = Pipeline::compile(gpu, shaders::ADJUST, ["adjust"]);
        let [divide] = Pipeline::compile(gpu, shaders::DIVIDE, ["divide"]);
        let links = gpu.has_features.then(|| Pipeline::compile(gpu, shaders::LINKS, ["claim", "ride", "reset"]));
        Self { count, scatter, sum_chunks, scan_buckets, advance, guide, guide_without_paths, adjust, links, divide }
    }

    pub(super) fn bind(
        &self,
        gpu: &Gpu,
        nav: &NavBuffers,
        crowd: &CrowdBuffers,
        meter: Option<&GpuMeter>,
    ) -> BoundStep {
        let params = (PARAMS_BINDING, &crowd.params);
        let counters = (COUNTERS_BINDING, &crowd.counters);
        let units = (UNITS_BINDING, &crowd.units);
        let sorted = (SORTED_BINDING, &crowd.sorted);
        let keys = (KEYS_BINDING, &crowd.keys);
        let bucket_counts = (BUCKET_COUNTS_BINDING, &crowd.bucket_counts);
        let bucket_starts = (BUCKET_STARTS_BINDING, &crowd.bucket_starts);
        let scan_totals = (SCAN_TOTALS_BINDING, &crowd.scan_totals);
        let tiles = (TILES_BINDING, &nav.tiles);
        let cells = (CELLS_BINDING, &nav.cells);
        let orders = (ORDERS_BINDING, &nav.orders);
        let legs = (LEGS_BINDING, &nav.legs);
        let tables = (TABLES_BINDING, &nav.tables);
        let sections = (SECTIONS_BINDING, &nav.sections);
        let traits = (TRAITS_BINDING, &nav.traits);
        let trackers = (TRACKERS_BINDING, &nav.trackers);

        let (unit_threads, scan_threads) = (crowd.unit_count, crowd.bucket_count.div_ceil(BUCKETS_PER_THREAD as usize));
        let dispatch =
            |stage, pipeline: &Pipeline, threads, buffers: &[_]| (stage, pipeline.bind(gpu, buffers), threads);
        let mut dispatches = vec![
            dispatch(Stage::Hash, &self.count, unit_threads, &[params, counters, units, bucket_counts, scan_totals]),
            dispatch(Stage::Hash, &self.sum_chunks, scan_threads, &[params, bucket_counts, scan_totals]),
            dispatch(
                Stage::Hash,
                &self.scan_buckets,
                scan_threads,
                &[params, counters, bucket_counts, bucket_starts, scan_totals],
            ),
            dispatch(
                Stage::Hash,
                &self.scatter,
                unit_threads,
                &[params, counters, units, sorted, keys, bucket_counts, bucket_starts],
            ),
            dispatch(
                Stage::Advance,
                &self.advance,
                unit_threads,
                &[params, counters, units, sorted, keys, bucket_starts, tiles, orders, traits],
            ),
        ];
        if let Some(GpuMeter { pipelines: [contacts, motion], unit_counters, tile_counters, crossings, .. }) = meter {
            let (by_unit, by_tile) = ((UNIT_COUNTERS_BINDING, unit_counters), (TILE_COUNTERS_BINDING, tile_counters));
            let for_contacts = [params, counters, sorted, bucket_starts, tiles, traits, by_unit];
            let for_motion = [params, counters, units, sorted, by_unit, by_tile, (CROSSINGS_BINDING, crossings)];
            dispatches.push(dispatch(Stage::Advance, contacts, unit_threads, &for_contacts));
            dispatches.push(dispatch(Stage::Advance, motion, unit_threads, &for_motion));
        }
        dispatches.extend([
            dispatch(
                Stage::Guide,
                if nav.with_paths.is_empty() { &self.guide_without_paths } else { &self.guide },
                unit_threads,
                &[params, counters, units, tiles, cells, orders, legs, tables, sections],
            ),
            dispatch(
                Stage::Guide,
                &self.adjust,
                unit_threads,
                &[params, counters, units, tiles, cells, orders, traits, (HOMES_BINDING, &crowd.homes), trackers],
            ),
        ]);
        if let Some([claim, ride, reset]) = self.links.as_ref().filter(|_| nav.claim_count > 0) {
            let (states, claims) = ((LINK_STATES_BINDING, &nav.link_states), (CLAIMS_BINDING, &nav.claims));
            let for_claim = [params, counters, units, bucket_starts, tiles, traits, states, claims];
            let for_ride = [params, counters, units, tiles, orders, traits, states, claims];
            dispatches.extend([
                dispatch(Stage::Guide, claim, unit_threads, &for_claim),
                dispatch(Stage::Guide, ride, unit_threads, &for_ride),
                dispatch(Stage::Guide, reset, nav.claim_count, &[tiles, states, claims]),
            ]);
        }
        let threads = nav.section_count.max(nav.tracker_count);
        dispatches.push(dispatch(Stage::Divide, &self.divide, threads, &[counters, sections, trackers]));
        BoundStep(dispatches)
    }
}

impl BoundStep {
    pub(super) fn dispatch_count(&self) -> usize {
        self.0.len()
    }

    pub(super) fn record(&self, pass: &mut wgpu::ComputePass, stages: &[Stage]) {
        for (_, bound, threads) in self.0.iter().filter(|(stage, ..)| stages.contains(stage)) {
            bound.dispatch(pass, *threads);
        }
    }
}
