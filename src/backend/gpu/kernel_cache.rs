//! The compiled kernels of a device, which all simulations on that device share.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, Weak};

use super::faults;
use super::shaders::ShaderFile;
use crate::locks::lock;

/// The caches that some simulation uses. They are held weakly, so that they do not keep a game's device open.
static CACHES: Mutex<Vec<Weak<KernelCache>>> = Mutex::new(Vec::new());

/// A kernel's name, and whether it has the code for a map's features.
type Variant = (&'static str, bool);

#[derive(Default)]
struct Compiled {
    modules: BTreeMap<Variant, wgpu::ShaderModule>,
    pipelines: BTreeMap<(Variant, &'static str), wgpu::ComputePipeline>,
}

pub(super) struct KernelCache {
    device: wgpu::Device,
    compiled: Mutex<Compiled>,
}

impl KernelCache {
    pub(super) fn of(device: &wgpu::Device) -> Arc<Self> {
        let mut caches = lock(&CACHES);
        caches.retain(|cache| cache.strong_count() > 0);
        let known = caches.iter().filter_map(Weak::upgrade).find(|cache| faults::is_same_device(&cache.device, device));
        known.unwrap_or_else(|| {
            let cache = Arc::new(Self { device: device.clone(), compiled: Mutex::default() });
            caches.push(Arc::downgrade(&cache));
            cache
        })
    }

    /// Has a kernel for plain maps compiled from another source.
    #[cfg(test)]
    pub(super) fn substitute(&self, kernel: ShaderFile, source: String) {
        let descriptor = wgpu::ShaderModuleDescriptor { label: None, source: wgpu::ShaderSource::Wgsl(source.into()) };
        lock(&self.compiled).modules.insert((kernel.name, false), self.device.create_shader_module(descriptor));
    }

    /// An entry point of a kernel, and whether it had to be compiled. One that fails is not kept.
    pub(super) fn get(
        &self,
        (kernel, entry): (ShaderFile, &'static str),
        has_features: bool,
    ) -> Result<(wgpu::ComputePipeline, bool), String> {
        let (Compiled { modules, pipelines }, variant) = (&mut *lock(&self.compiled), (kernel.name, has_features));
        if let Some(pipeline) = pipelines.get(&(variant, entry)) {
            return Ok((pipeline.clone(), false));
        }
        let (pipeline, fault) = faults::catch(&self.device, || {
            let module = modules.entry(variant).or_insert_with(|| {
                let source = wgpu::ShaderSource::Wgsl(kernel.source(has_features).into());
                self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: Some(kernel.name), source })
            });
            self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(entry),
                layout: None,
                module,
                entry_point: Some(entry),
                // Every shader writes its workgroup memory before reading it.
                compilation_options: wgpu::PipelineCompilationOptions {
                    zero_initialize_workgroup_memory: false,
                    ..Default::default()
                },
                cache: None,
            })
        });
        if let Some(fault) = fault {
            modules.remove(&variant);
            return Err(fault);
        }
        Ok((pipelines.entry((variant, entry)).or_insert(pipeline).clone(), true))
    }
}
