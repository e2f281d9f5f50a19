//! What a person sees and does in the window.

mod dialogs;
mod keys;
mod notices;
mod panel;
mod pointer;
mod status;

use std::time::Duration;

use egui::{CentralPanel, Panel, Rect, ScrollArea, Ui};
use throng::Method;

pub(super) use self::dialogs::Departure;
use self::dialogs::Dialog;
use self::notices::Notices;
use self::pointer::{Gesture, Tools};
use super::draw::camera::Camera;
use super::draw::look::Look;
use super::draw::scene::Scene;
use super::draw::screen::Layers;
use super::play::messages::{Command, Frame, Notice, Source};
use super::play::pace::SPEEDS;
use super::play::worker::Worker;

const PANEL_WIDTH: f32 = 304.0;
const USUAL_SPEED: usize = 4;

pub(super) struct App {
    pub worker: Worker,
    /// The adapter that draws, for the panel.
    adapter: String,
    /// The newest from the worker; none until the first world has started.
    pub frame: Option<Frame>,
    look: Look,
    camera: Camera,
    is_paused: bool,
    /// A place in `SPEEDS`.
    speed: usize,
    speed_sent: f64,
    tools: Tools,
    gesture: Option<Gesture>,
    dialog: Option<Dialog>,
    notices: Notices,
    /// How long a frame has lately taken to make.
    pub frame_time: Duration,
}

impl App {
    pub(super) fn new(worker: Worker, adapter: String, look: Look, is_paused: bool) -> Self {
        Self {
            worker,
            adapter,
            frame: None,
            look,
            camera: Camera::default(),
            is_paused,
            speed: USUAL_SPEED,
            speed_sent: 0.0,
            tools: Tools::default(),
            gesture: None,
            dialog: None,
            notices: Notices::default(),
            frame_time: Duration::ZERO,
        }
    }

    fn send_speed(&mut self) {
        let speed = if self.is_paused { 0.0 } else { SPEEDS[self.speed] };
        if std::mem::replace(&mut self.speed_sent, speed) != speed {
            self.worker.send(Command::SetSpeed(speed));
        }
    }

    fn methods(&self) -> Vec<Option<Method>> {
        self.frame.as_ref().map_or(vec![None], |frame| frame.methods.clone())
    }

    fn restart(&self) {
        self.worker.send(Command::Restart(self.methods()));
    }

    fn single_step(&mut self) {
        self.is_paused = true;
        self.send_speed();
        self.worker.send(Command::Step);
    }

    /// The method of the first pane, or of its first plan if it has the scenario's own.
    fn method(&self) -> Method {
        let planned = self.frame.as_ref().and_then(|frame| frame.sights[0].plans.first().map(|plan| plan.order.method));
        self.methods()[0].or(planned).unwrap_or_default()
    }

    /// The method after the first pane's that the other pane does not show.
    fn next_method(&self) -> Method {
        let later = Method::ALL.iter().copied().cycle().skip_while(|&method| method != self.method());
        later.skip(1).find(|&method| self.methods().get(1) != Some(&Some(method))).unwrap_or_default()
    }

    fn toggle_split(&self) {
        let methods = self.methods();
        let rival = (methods.len() == 1).then(|| Some(self.next_method()));
        self.worker.send(Command::Restart([methods[0]].into_iter().chain(rival).collect()));
    }

    fn take_news(&mut self) {
        let (frame, notices) = self.worker.take_news();
        if let Some(frame) = frame {
            if self.frame.as_ref().is_none_or(|old| old.opened != frame.opened) {
                (self.camera, self.notices) = (Camera::default(), Notices::default());
            }
            self.frame = Some(frame);
        }
        for notice in notices {
            match notice {
                Notice::Remark(text) => self.notices.remark(text),
                Notice::Error(text) => self.notices.error(text),
                Notice::Saved(path) => {
                    self.notices.dismiss();
                    self.notices.remark(format!("Saved {}", path.display()));
                }
                Notice::WouldOverwrite(path, files) => self.dialog = Some(Dialog::Overwrite(path, files)),
            }
        }
    }

    pub(super) fn update(&mut self, ui: &mut Ui, layers: &Layers) {
        self.take_news();
        let look = self.look.clone();
        if let Some(path) = ui.input(|input| input.raw.dropped_files.last().map(|file| file.path().to_owned())) {
            self.leave(ui.ctx(), Departure::To(Source::File(path)));
        }
        // A dialog comes first, so that it does not take the key that opened it.
        let had_dialog = self.dialog.is_some();
        self.show_dialog(ui.ctx());

        Panel::right("panel").exact_size(PANEL_WIDTH).resizable(false).show(ui, |ui| {
            ScrollArea::vertical().show(ui, |ui| self.show_panel(ui));
        });
        CentralPanel::no_frame().show(ui, |ui| self.show_scene(ui, layers, ui.max_rect(), !had_dialog));

        if self.look != look {
            self.worker.send(Command::SetLook(self.look.clone()));
        }
        self.send_speed();
        // Units move between steps too, so a world in motion is drawn as often as the screen allows.
        let has_units = self.frame.iter().flat_map(|frame| &frame.sights).any(|sight| sight.progress.on_map > 0);
        if has_units && !self.is_paused {
            ui.ctx().request_repaint();
        }
    }

    fn scene(&self) -> Option<Scene<'_>> {
        let Frame { sights, pace, .. } = self.frame.as_ref()?;
        Some(Scene { sights, look: &self.look, camera: self.camera, moment: pace.moment(sights[0].progress.step) })
    }

    /// Follows the raw events in their order, so that a slow frame loses no click and no part of a stroke.
    fn take_input(&mut self, ui: &Ui, area: Rect) {
        let views = |app: &Self| app.scene().map(|scene| scene.views(area)).unwrap_or_default();
        for event in ui.input(|input| input.events.clone()) {
            if self.dialog.is_some() {
                self.gesture = None;
                return ui.ctx().request_repaint();
            }
            if !ui.ctx().text_edit_focused() {
                self.take_key(ui.ctx(), &event);
                self.send_speed();
            }
            self.take_pointer(ui, &views(self), &event);
        }
        self.move_camera(ui, &views(self));
    }

    fn show_scene(&mut self, ui: &Ui, layers: &Layers, area: Rect, takes_input: bool) {
        if takes_input {
            self.take_input(ui, area);
        }
        if let Some(scene) = self.scene() {
            scene.draw(ui.painter(), layers, area);
            self.draw_pointer(ui, &scene.views(area));
        }
        self.notices.show(ui.ctx(), area, self.worker.busy_for());
    }
}
