//! Hands the kernels the ramps and links that a batch of fields spreads over.

use encase::ShaderType;
use glam::IVec2;
use wgpu::Buffer;

use super::device::{Gpu, encode};
use crate::backend::connections::Connection;
use crate::error::Result;

/// A [`Connection`] of one job of a batch.
#[derive(ShaderType)]
pub(super) struct JobConnection {
    pub start: IVec2,
    pub end: IVec2,
    pub job: u32,
    pub cost: u32,
    /// Room for the value at its end plus its cost.
    pub offer: u32,
}

#[derive(ShaderType)]
struct JobConnections {
    count: u32,
    #[shader(size(runtime))]
    list: Vec<JobConnection>,
}

/// A buffer with the connections of each job in turn, and their number. `None` if there are none.
pub(super) fn upload(gpu: &Gpu, jobs: impl Iterator<Item = Vec<Connection>>) -> Result<Option<(Buffer, usize)>> {
    let mut list = Vec::new();
    for (job, connections) in (0..).zip(jobs) {
        let record = |Connection { from, to, cost, .. }| JobConnection { start: from, end: to, job, cost, offer: 0 };
        list.extend(connections.into_iter().map(record));
    }
    let count = list.len();
    let upload = || gpu.upload("ramps and links", &encode(&JobConnections { count: count as u32, list }));
    Ok((count > 0).then(upload).transpose()?.map(|buffer| (buffer, count)))
}
