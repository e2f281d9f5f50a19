//! The messages between the window and the playback thread.

use std::collections::VecDeque;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use throng::glam::Vec2;
use throng::{Backend, Body, Formation, IfUnreachable, Method, OnArrival, Place, Scenario, StageTimes, Stance};

use super::brush::Stroke;
use super::clock::PlaybackClock;
use crate::viewer::render::display::DisplayOptions;
use crate::viewer::render::pane_data::PaneData;

/// A scenario to open: a file, or a loaded scenario with its name.
pub(crate) enum Source {
    File(PathBuf),
    Loaded(String, Box<Scenario>),
}

/// Where the user has sent the selected units.
#[derive(Clone, Copy)]
pub(crate) enum Goal {
    /// A place in a pane, or the unit that stands there.
    Point {
        pane: usize,
        at: Place,
    },
    Rect {
        corners: [Vec2; 2],
        floor: u32,
    },
}

/// The panel's settings for orders.
#[derive(Clone, Copy)]
pub(crate) struct OrderOptions {
    pub on_arrival: OnArrival,
    pub formation: Formation,
    pub if_unreachable: IfUnreachable,
}

/// A request from the window to the playback thread.
pub(crate) enum Command {
    Open(Source),
    /// Plays the edited scenario from its start, with one pane for each method.
    Restart(Vec<Option<Method>>),
    /// 0 pauses.
    SetSpeed(f64),
    Step,
    SetDisplay(DisplayOptions),
    Select {
        pane: usize,
        corners: [Vec2; 2],
        floors: Range<u32>,
        only_one: bool,
        adds: bool,
    },
    Order {
        goal: Goal,
        options: OrderOptions,
        queues: bool,
    },
    Stop(Stance),
    SetTeam(u16),
    Spawn {
        corners: [Vec2; 2],
        floor: u32,
        body: Body,
        team: u16,
    },
    /// `is_continued` if the drag has painted before.
    Paint {
        strokes: Vec<Stroke>,
        is_continued: bool,
    },
    Undo,
    Save {
        path: PathBuf,
        may_overwrite: bool,
    },
}

/// A message from the playback thread for the user.
pub(crate) enum Notice {
    Info(String),
    Error(String),
    Saved(PathBuf),
    /// Saving to the path would replace these files.
    WouldOverwrite(PathBuf, Vec<PathBuf>),
}

/// All that the window shows of the world at one step.
#[derive(Clone)]
pub(crate) struct Frame {
    pub name: String,
    /// How many scenarios have been opened. The window resets its camera when this changes.
    pub opened: u32,
    /// Whether something was painted or spawned since the last save.
    pub is_unsaved: bool,
    pub backend: Backend,
    pub methods: Vec<Option<Method>>,
    /// The methods that work on the map.
    pub supported_methods: Vec<Method>,
    pub panes: Vec<PaneData>,
    pub arrivals: Vec<Vec<[f64; 2]>>,
    pub selected: usize,
    pub clock: PlaybackClock,
    /// The stage times of the first pane's simulation.
    pub stage_times: StageTimes,
    /// The recently measured speed, in simulated seconds per real second.
    pub speed: f64,
}

/// The state that the window and the playback thread share.
#[derive(Default)]
pub(super) struct Mailbox {
    pub frame: Option<Frame>,
    pub notices: Vec<Notice>,
    /// The time at which each pending command was sent. A command is pending until a frame shows its effect.
    pub waiting_since: VecDeque<Instant>,
    /// Set while the window needs the device to itself.
    pub is_device_reserved: bool,
    pub is_using_device: bool,
}

pub(super) fn lock(mailbox: &Mutex<Mailbox>) -> MutexGuard<'_, Mailbox> {
    mailbox.lock().unwrap_or_else(PoisonError::into_inner)
}
