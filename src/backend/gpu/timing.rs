//! Takes a step with each stage timed.

use std::time::{Duration, Instant};

use super::device::Gpu;
use super::step::BoundStep;
use crate::backend::Stage;
use crate::error::Result;

pub(super) fn time_step(gpu: &Gpu, step: &BoundStep) -> Result<[Duration; 4]> {
    // Lavapipe's timestamps put nearly all of a step in its first pass. Waiting for it is cheap, so the host times it.
    let is_software = gpu.device.adapter_info().device_type == wgpu::DeviceType::Cpu;
    if gpu.device.features().contains(wgpu::Features::TIMESTAMP_QUERY) && !is_software {
        return by_timestamps(gpu, step);
    }
    gpu.wait(&gpu.submit(|_| ())?)?;
    let mut times = [Duration::ZERO; 4];
    for (time, stage) in times.iter_mut().zip(Stage::STEP) {
        let clock = Instant::now();
        gpu.wait(&gpu.submit(|encoder| step.record(&mut encoder.begin_compute_pass(&Default::default()), &[stage]))?)?;
        *time = clock.elapsed();
    }
    Ok(times)
}

pub(super) fn by_timestamps(gpu: &Gpu, step: &BoundStep) -> Result<[Duration; 4]> {
    let count = 2 * Stage::STEP.len() as u32;
    let descriptor = wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count };
    let query_set = &gpu.guarded(|device| device.create_query_set(&descriptor));
    let usage = wgpu::BufferUsages::QUERY_RESOLVE | wgpu::BufferUsages::COPY_SRC;
    let stamps = gpu.buffer("timestamps", u64::from(count * wgpu::QUERY_SIZE), usage)?;
    gpu.submit(|encoder| {
        for (first, stage) in (0..).step_by(2).zip(Stage::STEP) {
            let timestamp_writes = Some(wgpu::ComputePassTimestampWrites {
                query_set,
                beginning_of_pass_write_index: Some(first),
                end_of_pass_write_index: Some(first + 1),
            });
            let descriptor = wgpu::ComputePassDescriptor { label: None, timestamp_writes };
            step.record(&mut encoder.begin_compute_pass(&descriptor), &[stage]);
        }
        encoder.resolve_query_set(query_set, 0..count, &stamps, 0);
    })?;
    let (ticks, period) = (gpu.read::<u64>(&stamps, count as usize)?, f64::from(gpu.queue.get_timestamp_period()));
    Ok(std::array::from_fn(|stage| {
        Duration::from_nanos((ticks[2 * stage + 1].saturating_sub(ticks[2 * stage]) as f64 * period) as u64)
    }))
}
