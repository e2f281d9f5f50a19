//! Runs `tracker.wgsl`.

use throng::glam::UVec2;
use throng::{PlanInfo, UnitBuffer, wgpu};

use super::graphics::Graphics;
use super::routes::colour_of;

const WORKGROUP: u32 = 64;
const DISPATCH_ROW: u32 = 1 << 15;
/// As in `shared.wgsl`.
const DENSITY_CELL: u32 = 2;

/// What is known of the units' past, on the device.
#[derive(Clone)]
pub(super) struct Tracks {
    pub streams: wgpu::Buffer,
    pub trail: wgpu::Buffer,
    pub density: wgpu::Buffer,
}

pub(super) struct Tracker {
    pipeline: wgpu::ComputePipeline,
    map_size: UVec2,
    legs: wgpu::Buffer,
    pub tracks: Tracks,
}

impl Tracker {
    pub(super) fn new(graphics: &Graphics, map_size: UVec2) -> Self {
        let pipeline = graphics.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some("tracker"),
            layout: None,
            module: &graphics.shader(include_str!("tracker.wgsl")),
            entry_point: None,
            compilation_options: Default::default(),
            cache: None,
        });
        let grid = |cell: u32| graphics.zeroes(map_size.map(|side| side.div_ceil(cell)).element_product() as usize);
        let tracks = Tracks { streams: graphics.zeroes(0), trail: grid(1), density: grid(DENSITY_CELL) };
        Self { pipeline, map_size, legs: graphics.zeroes(0), tracks }
    }

    pub(super) fn set_plans(&mut self, graphics: &Graphics, plans: &[PlanInfo]) {
        let mut by_number = vec![Vec::new(); plans.last().map_or(0, |plan| plan.number as usize + 1)];
        for plan in plans {
            let legs = &mut by_number[plan.number as usize];
            // The largest stream last, so that its colour stays on top.
            for (index, stream) in plan.streams.iter().enumerate().rev() {
                let colour = colour_of(plan, index) as u32 + 1;
                let own = if plan.streams.len() == 1 { &[0] } else { &stream.legs[..] };
                legs.resize(legs.len().max(own.last().map_or(0, |&leg| leg as usize + 1)), 0);
                for &leg in own {
                    legs[leg as usize] = (legs[leg as usize] & 0xffff) | 1 << colour | colour << 16;
                }
            }
        }
        let mut table = vec![by_number.len() as u32 + 1];
        by_number.iter().for_each(|legs| table.push(table[table.len() - 1] + legs.len() as u32));
        table.extend(by_number.concat());
        self.legs = graphics.upload(&table);
    }

    pub(super) fn visit(&mut self, graphics: &Graphics, units: &UnitBuffer, steps: u32, counts_density: bool) {
        let mut encoder = graphics.device.create_command_encoder(&Default::default());
        let Tracks { streams, trail, density } = &mut self.tracks;
        if streams.size() < u64::from(units.count) * size_of::<u32>() as u64 {
            let old = std::mem::replace(streams, graphics.zeroes(units.count as usize));
            encoder.copy_buffer_to_buffer(&old, 0, streams, 0, old.size());
        }
        if counts_density {
            encoder.clear_buffer(density, 0, None);
        }
        let visit = graphics.upload(&[self.map_size.x, self.map_size.y, units.count, steps, counts_density.into(), 0]);
        let buffers = [&visit, &units.buffer, &self.legs, streams, trail, density].map(wgpu::Buffer::as_entire_binding);
        let groups = units.count.div_ceil(WORKGROUP);
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &graphics.bind(&self.pipeline.get_bind_group_layout(0), &buffers), &[]);
        pass.dispatch_workgroups(groups.min(DISPATCH_ROW), groups.div_ceil(DISPATCH_ROW), 1);
        drop(pass);
        graphics.queue.submit([encoder.finish()]);
    }
}
