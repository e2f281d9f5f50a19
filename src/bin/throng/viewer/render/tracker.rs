//! Runs `tracker.wgsl`, which accumulates the trail, the density and each unit's stream colour on the GPU.

use bytemuck::{Pod, Zeroable};
use throng::glam::UVec2;
use throng::{Map, PlanInfo, UnitBuffer, wgpu};

use super::constants::{self, BIND_GROUP, DENSITY_CELL, LEG_COLOUR_SHIFT, TRACKER_WORKGROUP_SIZE};
use super::graphics::Graphics;
use super::routes::colour_of;

/// The most workgroups along one dimension of a dispatch.
const DISPATCH_ROW: u32 = 1 << 15;
/// The bits of a leg's entry that say which colours pass over it.
const LEG_COLOUR_SET: u32 = (1 << LEG_COLOUR_SHIFT) - 1;

/// `tracker.wgsl` declares the same struct.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct TrackerParams {
    map_size: UVec2,
    unit_count: u32,
    steps: u32,
    counts_density: u32,
    floor_spacing: u32,
}

/// The tracker's results, which the drawing shaders read.
#[derive(Clone)]
pub(super) struct TrackerBuffers {
    pub streams: wgpu::Buffer,
    pub trail: wgpu::Buffer,
    pub density: wgpu::Buffer,
}

pub(super) struct Tracker {
    pipeline: wgpu::ComputePipeline,
    map_size: UVec2,
    floor_spacing: u32,
    shared_ground: wgpu::Buffer,
    legs: wgpu::Buffer,
    pub tracked: TrackerBuffers,
}

impl Tracker {
    pub(super) fn new(graphics: &Graphics, map: &Map, shared_ground: wgpu::Buffer) -> Self {
        let compile = || {
            graphics.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some("tracker"),
                layout: None,
                module: &graphics.shader(include_str!("tracker.wgsl")),
                entry_point: None,
                compilation_options: Default::default(),
                cache: None,
            })
        };
        let pipeline = graphics.tracker_pipeline.get_or_init(compile).clone();
        let (map_size, floor_spacing) = (UVec2::new(map.width(), map.height()), map.floor_spacing());
        let cells = |cell: u32| map_size.map(|side| side.div_ceil(cell)).element_product() * map.floor_count();
        let grid = |cell: u32| graphics.zeroed_buffer(cells(cell) as usize);
        let tracked =
            TrackerBuffers { streams: graphics.zeroed_buffer(0), trail: grid(1), density: grid(DENSITY_CELL as u32) };
        Self { pipeline, map_size, floor_spacing, shared_ground, legs: graphics.zeroed_buffer(0), tracked }
    }

    /// Uploads the table from which the shader finds a unit's stream by its plan and its `leg`.
    pub(super) fn set_plans(&mut self, graphics: &Graphics, plans: &[PlanInfo]) {
        let mut by_number = vec![Vec::new(); plans.last().map_or(0, |plan| plan.number as usize + 1)];
        for plan in plans {
            let legs = &mut by_number[plan.number as usize];
            // The largest stream is written last, so that its colour wins where streams overlap.
            for (index, stream) in plan.streams.iter().enumerate().rev() {
                let colour = colour_of(plan, index) as u32 + 1;
                let stream_legs = if plan.streams.len() == 1 { &[0] } else { &stream.legs[..] };
                legs.resize(legs.len().max(stream_legs.last().map_or(0, |&leg| leg as usize + 1)), 0);
                for &leg in stream_legs {
                    legs[leg as usize] =
                        (legs[leg as usize] & LEG_COLOUR_SET) | 1 << colour | colour << LEG_COLOUR_SHIFT;
                }
            }
        }
        let mut table = vec![by_number.len() as u32 + 1];
        by_number.iter().for_each(|legs| table.push(table[table.len() - 1] + legs.len() as u32));
        table.extend(by_number.concat());
        self.legs = graphics.upload(&table);
    }

    pub(super) fn update(&mut self, graphics: &Graphics, units: &UnitBuffer, steps: u32, counts_density: bool) {
        let mut encoder = graphics.device.create_command_encoder(&Default::default());
        let TrackerBuffers { streams, trail, density } = &mut self.tracked;
        if streams.size() < u64::from(units.count) * size_of::<u32>() as u64 {
            let old = std::mem::replace(streams, graphics.zeroed_buffer(units.count as usize));
            encoder.copy_buffer_to_buffer(&old, 0, streams, 0, old.size());
        }
        if counts_density {
            encoder.clear_buffer(density, 0, None);
        }
        let params = graphics.upload(&[TrackerParams {
            map_size: self.map_size,
            unit_count: units.count,
            steps,
            counts_density: counts_density.into(),
            floor_spacing: self.floor_spacing,
        }]);
        let buffers = [
            (constants::TRACKER_BINDING_PARAMS, params.as_entire_binding()),
            (constants::TRACKER_BINDING_UNITS, units.buffer.as_entire_binding()),
            (constants::TRACKER_BINDING_LEGS, self.legs.as_entire_binding()),
            (constants::TRACKER_BINDING_STREAMS, streams.as_entire_binding()),
            (constants::TRACKER_BINDING_TRAIL, trail.as_entire_binding()),
            (constants::TRACKER_BINDING_DENSITY, density.as_entire_binding()),
            (constants::TRACKER_BINDING_SHARED_GROUND, self.shared_ground.as_entire_binding()),
        ];
        let groups = units.count.div_ceil(TRACKER_WORKGROUP_SIZE);
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(
            BIND_GROUP,
            &graphics.bind(&self.pipeline.get_bind_group_layout(BIND_GROUP), &buffers),
            &[],
        );
        pass.dispatch_workgroups(groups.min(DISPATCH_ROW), groups.div_ceil(DISPATCH_ROW), 1);
        drop(pass);
        graphics.queue.submit([encoder.finish()]);
    }
}
