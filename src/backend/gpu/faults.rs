//! Turns wgpu's faults into errors, also on a device whose handlers belong to a game.

use wgpu::ErrorFilter;

use crate::error::{Error, Result};

/// Runs `work`, and takes the first fault that it causes. Error scopes belong to a thread, so the
/// faults of a game's own work on the device still go to the game.
pub(super) fn catch<T>(device: &wgpu::Device, work: impl FnOnce() -> T) -> (T, Option<String>) {
    let [validation, internal, memory] = [ErrorFilter::Validation, ErrorFilter::Internal, ErrorFilter::OutOfMemory]
        .map(|kind| device.push_error_scope(kind));
    let outcome = work();
    // Lack of memory is reported first, because it makes every later use of the missing buffer invalid too.
    let faults = [memory, internal, validation].map(|scope| pollster::block_on(scope.pop()));
    (outcome, faults.into_iter().flatten().next().map(describe))
}

/// wgpu calls two devices equal if they have the same number, even if they belong to different instances. So this also
/// causes a harmless fault on one, and sees whether the other catches it.
pub(super) fn is_same_device(one: &wgpu::Device, other: &wgpu::Device) -> bool {
    let without_usage =
        wgpu::BufferDescriptor { label: None, size: 4, usage: wgpu::BufferUsages::empty(), mapped_at_creation: false };
    one == other && catch(one, || catch(other, || one.create_buffer(&without_usage)).1.is_some()).0
}

pub(super) const OUT_OF_MEMORY: &str = "the GPU is out of memory";

pub(super) fn describe(fault: wgpu::Error) -> String {
    match fault {
        wgpu::Error::OutOfMemory { .. } => OUT_OF_MEMORY.to_owned(),
        other => format!("the GPU failed: {other}"),
    }
}

/// A buffer with these contents, whose length must be a multiple of four. Unlike wgpu's own helper, this does not panic
/// if the buffer cannot be made.
pub(crate) fn filled_buffer(device: &wgpu::Device, contents: &[u8], usage: wgpu::BufferUsages) -> Result<wgpu::Buffer> {
    let (buffer, fault) = catch(device, || {
        let size = contents.len() as u64;
        let buffer =
            device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: true });
        buffer.get_mapped_range_mut(..).ok()?.copy_from_slice(contents);
        buffer.unmap();
        Some(buffer)
    });
    buffer.filter(|_| fault.is_none()).ok_or_else(|| Error::Device(fault.unwrap_or("the GPU was lost".into())))
}
