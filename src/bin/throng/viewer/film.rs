//! Draws a run off-screen, to a picture or an animation.

use std::io::Cursor;
use std::path::Path;

use image::{ImageFormat, RgbImage};
use throng::{Map, Run, STEP_SECONDS, wgpu};

use super::animation::{Animation, FRAMES_PER_SECOND};
use super::draw::camera::Camera;
use super::draw::graphics::Graphics;
use super::draw::look::Look;
use super::draw::scene::{CAPTION_HEIGHT, GAP, Scene};
use super::draw::screen::Screen;
use super::draw::watcher::{MOST_STEPS_UNSEEN, Sight, Watcher, mark};
use crate::drafts::OutputFile;
use crate::output::{Failure, note};

/// Without a size, the maps fill this many pixels on their longer side.
const USUAL_SIDE: f32 = 1200.0;
/// Room for a caption.
const MIN_PANE: [f32; 2] = [320.0, 64.0];
const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba8Unorm;

/// What to draw.
pub(crate) struct Shots<'a> {
    /// With its simulated time; none for the end.
    pub picture: Option<(&'a Path, Option<f64>)>,
    /// With the simulated seconds that pass in one of its own.
    pub recording: Option<(&'a Path, f64)>,
    pub look: Look,
    pub size: Option<[u32; 2]>,
}

pub(crate) struct Film {
    graphics: Graphics,
    screen: Screen,
    target: wgpu::Texture,
    look: Look,
    marks: wgpu::Buffer,
    watcher: Watcher,
    rival: Option<(Run, Watcher)>,
    /// With its step.
    picture: Option<(OutputFile, u32)>,
    /// With the steps from frame to frame.
    recording: Option<(Animation, u32)>,
    /// A fault waits until the end, so that it does not cost the run's results.
    outcome: Result<(), Failure>,
}

fn usual_size(map: &Map, panes: f32) -> [u32; 2] {
    let (width, height) = (map.width() as f32, map.height() as f32);
    let scale = USUAL_SIDE / (width * panes).max(height);
    let [width, height] = [(width * scale).max(MIN_PANE[0]), (height * scale).max(MIN_PANE[1])];
    [(width + GAP) * panes - GAP, height + CAPTION_HEIGHT].map(|side| side.round() as u32)
}

impl Film {
    pub(crate) fn new(shots: Shots, run: &mut Run, rival: Option<Run>) -> Result<Self, Failure> {
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
        let graphics = Graphics::open(&instance, None)?;
        let panes = if rival.is_some() { 2.0 } else { 1.0 };
        let size @ [width, height] = shots.size.unwrap_or_else(|| usual_size(run.simulation().map(), panes));
        let target = graphics.device.create_texture(&wgpu::TextureDescriptor {
            label: Some("film"),
            size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: FORMAT,
            usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::COPY_SRC,
            view_formats: &[],
        });
        let marks = run.groups().enumerate().flat_map(|(group, units)| units.iter().map(move |_| mark(group, false)));
        let steps = |seconds: f64| ((seconds / STEP_SECONDS).round() as u32).min(u32::MAX - 1);
        let open_picture =
            |(path, time): (_, Option<f64>)| OutputFile::create(path).map(|file| (file, time.map_or(u32::MAX, steps)));
        let open_recording = |(path, speed): (_, f64)| -> Result<_, Failure> {
            Ok((Animation::new(OutputFile::create(path)?, size)?, steps(speed / f64::from(FRAMES_PER_SECOND)).max(1)))
        };
        Ok(Self {
            screen: Screen::new(&graphics, FORMAT),
            target,
            look: shots.look,
            marks: graphics.upload(&marks.collect::<Vec<_>>()),
            watcher: Watcher::new(&graphics, run, false)?,
            rival: rival.map(|mut run| Watcher::new(&graphics, &mut run, false).map(|it| (run, it))).transpose()?,
            picture: shots.picture.map(open_picture).transpose()?,
            recording: shots.recording.map(open_recording).transpose()?,
            outcome: Ok(()),
            graphics,
        })
    }

    /// Draws what is due at the run's step, and returns the steps until it has to look again.
    pub(crate) fn watch(&mut self, run: &mut Run) -> u32 {
        let step = run.progress().step;
        if self.outcome.is_ok() && !self.is_done() {
            self.outcome = self.shoot(run, step, false);
        }
        self.pause_after(step)
    }

    /// Plays the rival on to its own end, and writes what is left to write.
    pub(crate) fn finish(mut self, run: &mut Run) -> Result<(), Failure> {
        std::mem::replace(&mut self.outcome, Ok(()))?;
        let mut step = run.progress().step;
        while !self.is_done() && self.rival.as_ref().is_some_and(|(rival, _)| !rival.is_over()) {
            step += self.pause_after(step);
            self.shoot(run, step, false)?;
        }
        if self.picture.as_ref().is_some_and(|&(_, due)| due != u32::MAX) {
            note(format_args!("warning: the run ended before the picture's time, so the picture is of its end"));
        }
        if !self.is_done() {
            self.shoot(run, step, true)?;
        }
        self.recording.map_or(Ok(()), |(animation, _)| animation.finish())
    }

    fn is_done(&self) -> bool {
        self.picture.is_none() && self.recording.is_none()
    }

    fn pause_after(&self, step: u32) -> u32 {
        let picture = self.picture.as_ref().map(|&(_, due)| due.saturating_sub(step).max(1));
        let frame = self.recording.as_ref().map(|&(_, every)| every - step % every);
        picture.into_iter().chain(frame).min().map_or(u32::MAX, |steps| steps.min(MOST_STEPS_UNSEEN))
    }

    fn shoot(&mut self, run: &mut Run, step: u32, is_last: bool) -> Result<(), Failure> {
        let mut sights = vec![self.watcher.look(run.simulation(), &self.look, &self.marks)?];
        if let Some((rival, watcher)) = &mut self.rival {
            rival.advance(step.saturating_sub(rival.progress().step))?;
            sights.push(watcher.look(rival.simulation(), &self.look, &self.marks)?);
        }
        let file = self.picture.take_if(|(_, due)| is_last || step >= *due);
        let wants_frame = self.recording.as_ref().is_some_and(|&(_, every)| is_last || step.is_multiple_of(every));
        if file.is_none() && !wants_frame {
            // Waiting keeps the uploads from piling up.
            return self.graphics.wait();
        }
        let picture = self.draw(&sights, step)?;
        if let Some((file, _)) = file {
            let mut png = Cursor::new(Vec::new());
            picture.write_to(&mut png, ImageFormat::Png)?;
            file.finish(png.get_ref())?;
        }
        self.recording
            .iter_mut()
            .filter(|_| wants_frame)
            .try_for_each(|(animation, _)| animation.add(&picture, is_last))
    }

    fn draw(&mut self, sights: &[Sight], step: u32) -> Result<RgbImage, Failure> {
        let (width, height) = (self.target.width(), self.target.height());
        let area = egui::Rect::from_min_size(egui::Pos2::ZERO, egui::vec2(width as f32, height as f32));
        let scene = Scene { sights, look: &self.look, camera: Camera::default(), moment: step.into() };
        let input = egui::RawInput { screen_rect: Some(area), ..Default::default() };
        let output = self.screen.context.run_ui(input, |ui| scene.draw(ui.painter(), &self.screen.layers, area));
        self.screen.paint(output, &self.target);

        let (device, row) = (&self.graphics.device, (4 * width).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT));
        let buffer = &device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: u64::from(row * height),
            usage: wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::MAP_READ,
            mapped_at_creation: false,
        });
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(row), ..Default::default() };
        let mut encoder = device.create_command_encoder(&Default::default());
        encoder.copy_texture_to_buffer(
            self.target.as_image_copy(),
            wgpu::TexelCopyBufferInfo { buffer, layout },
            self.target.size(),
        );
        self.graphics.queue.submit([encoder.finish()]);
        buffer.map_async(wgpu::MapMode::Read, .., drop);
        self.graphics.wait()?;
        let bytes = buffer.get_mapped_range(..)?;
        Ok(RgbImage::from_fn(width, height, |x, y| {
            [0, 1, 2].map(|part| bytes[(y * row + 4 * x + part) as usize]).into()
        }))
    }
}
