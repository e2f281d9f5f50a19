//! The state of the user interface, and the actions that both keys and buttons trigger.

use std::time::Duration;

use egui::{Context, ViewportCommand};
use throng::Method;

use super::dialogs::{CloseAction, Dialog};
use super::notices::Notices;
use super::tools::{Gesture, Tools};
use crate::viewer::playback::clock::SPEEDS;
use crate::viewer::playback::messages::{Command, Frame};
use crate::viewer::playback::worker::Worker;
use crate::viewer::render::camera::Camera;
use crate::viewer::render::display::DisplayOptions;

/// An index into `SPEEDS`.
const DEFAULT_SPEED: usize = 4;

pub(crate) struct App {
    pub worker: Worker,
    /// The adapter that draws, for the panel.
    pub(super) adapter: String,
    /// The newest frame from the worker. It is `None` until the first scenario has started.
    pub frame: Option<Frame>,
    pub(super) display: DisplayOptions,
    /// The floor to go back to from all floors.
    pub(super) last_single_floor: u32,
    pub(super) camera: Camera,
    /// Whether the map was fitted since the wheel last turned. The wheel's zoom glides on, and the rest must not count.
    pub(super) is_zoom_cancelled: bool,
    pub(super) is_paused: bool,
    /// An index into `SPEEDS`.
    pub(super) speed: usize,
    pub(super) speed_sent: f64,
    pub(super) tools: Tools,
    pub(super) gesture: Option<Gesture>,
    pub(super) dialog: Option<Dialog>,
    pub(super) notices: Notices,
    /// A moving average of the time that drawing a frame takes.
    pub frame_time: Duration,
}

impl App {
    pub(crate) fn new(worker: Worker, adapter: String, display: DisplayOptions, is_paused: bool) -> Self {
        Self {
            worker,
            adapter,
            frame: None,
            display,
            last_single_floor: 0,
            camera: Camera::default(),
            is_zoom_cancelled: false,
            is_paused,
            speed: DEFAULT_SPEED,
            speed_sent: 0.0,
            tools: Tools::default(),
            gesture: None,
            dialog: None,
            notices: Notices::default(),
            frame_time: Duration::ZERO,
        }
    }

    pub(super) fn fit_map(&mut self) {
        (self.camera, self.is_zoom_cancelled) = (Camera::default(), true);
    }

    pub(super) fn send_speed(&mut self) {
        let speed = if self.is_paused { 0.0 } else { SPEEDS[self.speed] };
        if std::mem::replace(&mut self.speed_sent, speed) != speed {
            self.worker.send(Command::SetSpeed(speed));
        }
    }

    pub(super) fn methods(&self) -> Vec<Option<Method>> {
        self.frame.as_ref().map_or(vec![None], |frame| frame.methods.clone())
    }

    pub(super) fn restart(&self) {
        self.worker.send(Command::Restart(self.methods()));
    }

    pub(super) fn single_step(&mut self) {
        self.is_paused = true;
        self.send_speed();
        self.worker.send(Command::Step);
    }

    /// The method of the first pane, or of its first plan if it has the scenario's own.
    pub(super) fn method(&self) -> Method {
        let planned = self.frame.as_ref().and_then(|frame| frame.panes[0].plans.first().map(|plan| plan.order.method));
        self.methods()[0].or(planned).unwrap_or_default()
    }

    pub(super) fn is_supported(&self, method: Method) -> bool {
        self.frame.as_ref().is_none_or(|frame| frame.supported_methods.contains(&method))
    }

    /// The method after the first pane's that works on the map, and that the other pane does not show.
    pub(super) fn next_method(&self) -> Method {
        let later = Method::ALL.iter().copied().cycle().skip_while(|&method| method != self.method());
        let is_free = |method| self.methods().get(1) != Some(&Some(method));
        later.skip(1).find(|&method| self.is_supported(method) && is_free(method)).unwrap_or_default()
    }

    pub(super) fn toggle_split(&self) {
        let methods = self.methods();
        let rival = (methods.len() == 1).then(|| Some(self.next_method()));
        self.worker.send(Command::Restart([methods[0]].into_iter().chain(rival).collect()));
    }

    /// Closes the scenario, but asks the user first if it has unsaved changes.
    pub(crate) fn request_close(&mut self, context: &Context, action: CloseAction) {
        if self.frame.as_ref().is_some_and(|frame| frame.is_unsaved) {
            self.dialog = Some(Dialog::Discard(action));
        } else {
            self.close_scenario(context, action);
        }
    }

    pub(super) fn close_scenario(&self, context: &Context, action: CloseAction) {
        match action {
            CloseAction::Open(source) => self.worker.send(Command::Open(source)),
            CloseAction::Quit => context.send_viewport_cmd(ViewportCommand::Close),
        }
    }
}
