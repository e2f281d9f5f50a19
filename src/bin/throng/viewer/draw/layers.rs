//! The layers that shaders draw, as shapes among egui's.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use throng::glam::{Vec2, vec2};
use throng::wgpu::{self, BindingResource, PrimitiveTopology};

use super::camera::View;
use super::graphics::Graphics;
use super::look::{Look, Overlay};
use super::watcher::Sight;

/// Under this many pixels to a tile, units are points.
const POINTS_BELOW: f32 = 1.0;

/// As in `shared.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Pane {
    centre: Vec2,
    pixels: Vec2,
    map_size: Vec2,
    pixels_per_tile: f32,
    step: u32,
    fraction: f32,
    colouring: u32,
    field_top: f32,
    shows_density: u32,
    is_linear: u32,
    padding: [u32; 3],
}

pub(crate) struct Layers {
    graphics: Graphics,
    ground: wgpu::RenderPipeline,
    /// For the field, the trail and the density.
    washes: [wgpu::RenderPipeline; 3],
    discs: wgpu::RenderPipeline,
    points: wgpu::RenderPipeline,
    sampler: wgpu::Sampler,
    is_linear: bool,
}

struct Draw {
    pipeline: wgpu::RenderPipeline,
    group: wgpu::BindGroup,
    vertices: Range<u32>,
    instances: Range<u32>,
}

impl egui_wgpu::CallbackTrait for Draw {
    fn paint(
        &self,
        _: egui::PaintCallbackInfo,
        pass: &mut wgpu::RenderPass<'static>,
        _: &egui_wgpu::CallbackResources,
    ) {
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.group, &[]);
        pass.draw(self.vertices.clone(), self.instances.clone());
    }
}

impl Layers {
    pub(super) fn new(graphics: &Graphics, format: wgpu::TextureFormat) -> Self {
        let pipeline = |module, [entry, fragment]: [_; 2], topology, blend| {
            graphics.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
                label: Some(fragment),
                layout: None,
                vertex: wgpu::VertexState {
                    module,
                    entry_point: Some(entry),
                    compilation_options: Default::default(),
                    buffers: &[],
                },
                fragment: Some(wgpu::FragmentState {
                    module,
                    entry_point: Some(fragment),
                    compilation_options: Default::default(),
                    targets: &[Some(wgpu::ColorTargetState { blend, ..format.into() })],
                }),
                primitive: wgpu::PrimitiveState { topology, ..Default::default() },
                depth_stencil: None,
                multisample: Default::default(),
                multiview_mask: None,
                cache: None,
            })
        };
        let [ground, units] = [include_str!("ground.wgsl"), include_str!("units.wgsl")].map(|it| graphics.shader(it));
        let over = Some(wgpu::BlendState::ALPHA_BLENDING);
        Self {
            graphics: graphics.clone(),
            ground: pipeline(&ground, ["vertex", "ground"], PrimitiveTopology::TriangleStrip, None),
            washes: ["field", "trail", "density"]
                .map(|wash| pipeline(&ground, ["vertex", wash], PrimitiveTopology::TriangleStrip, over)),
            discs: pipeline(&units, ["disc", "fragment"], PrimitiveTopology::TriangleStrip, over),
            points: pipeline(&units, ["point", "fragment"], PrimitiveTopology::PointList, over),
            sampler: graphics.device.create_sampler(&wgpu::SamplerDescriptor {
                mag_filter: wgpu::FilterMode::Linear,
                min_filter: wgpu::FilterMode::Linear,
                mipmap_filter: wgpu::MipmapFilterMode::Linear,
                ..Default::default()
            }),
            is_linear: format.is_srgb(),
        }
    }

    /// The ground and the units at `moment`, in steps.
    pub(super) fn shapes(&self, sight: &Sight, view: View, look: &Look, moment: f64, zoom: f32) -> [egui::Shape; 2] {
        let pane = Pane {
            centre: view.centre,
            pixels: vec2(view.rect.width(), view.rect.height()) * zoom,
            map_size: sight.map_size,
            pixels_per_tile: view.scale * zoom,
            step: moment as u32,
            fraction: moment.fract() as f32,
            colouring: look.colouring as u32,
            field_top: sight.field.as_ref().map_or(0.0, |field| field.top),
            shows_density: look.shows(Overlay::Density).into(),
            is_linear: self.is_linear.into(),
            padding: [0; 3],
        };
        let shape = |pipeline: &wgpu::RenderPipeline, resources: &[BindingResource], vertices, instances| {
            let group = self.graphics.bind(&pipeline.get_bind_group_layout(0), resources);
            let draw = Draw { pipeline: pipeline.clone(), group, vertices, instances };
            egui::Shape::Callback(egui_wgpu::Callback::new_paint_callback(view.rect, draw))
        };

        let (uniform, tracks, units) = (self.graphics.upload(&[pane]), &sight.tracks, &sight.units);
        let ground = [
            uniform.as_entire_binding(),
            BindingResource::TextureView(&sight.ground.texture),
            BindingResource::Sampler(&self.sampler),
        ];
        let mut under = vec![shape(&self.ground, &ground, 0..4, 0..1)];
        let grids = [
            sight.field.as_ref().map(|field| &field.buffer),
            look.shows(Overlay::Trail).then_some(&tracks.trail),
            look.shows(Overlay::Density).then_some(&tracks.density),
        ];
        for (wash, grid) in self.washes.iter().zip(grids) {
            under
                .extend(grid.map(|grid| shape(wash, &[&ground[..], &[grid.as_entire_binding()]].concat(), 0..4, 0..1)));
        }
        let crowd = [&uniform, &units.buffer, &units.clock, &sight.marks, &tracks.streams];
        let crowd = crowd.map(wgpu::Buffer::as_entire_binding);
        let crowd = if pane.pixels_per_tile < POINTS_BELOW {
            shape(&self.points, &crowd, 0..units.count, 0..1)
        } else {
            shape(&self.discs, &crowd, 0..4, 0..units.count)
        };
        [egui::Shape::Vec(under), crowd]
    }
}
