//! What passes between the window and the thread that plays.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use throng::glam::Vec2;
use throng::{Backend, Body, Method, OnArrival, Scenario, StageTimes};

use super::brush::Stroke;
use super::pace::Pace;
use crate::viewer::draw::look::Look;
use crate::viewer::draw::watcher::Sight;

pub(crate) enum Source {
    File(PathBuf),
    Loaded(String, Box<Scenario>),
}

pub(crate) enum Command {
    Open(Source),
    /// Plays what was built from its start, in a pane for each method.
    Restart(Vec<Option<Method>>),
    /// 0 pauses.
    SetSpeed(f64),
    Step,
    SetLook(Look),
    Select {
        pane: usize,
        corners: [Vec2; 2],
        only_one: bool,
        adds: bool,
    },
    Order(Vec2, OnArrival),
    Spawn([Vec2; 2], Body),
    Paint(Vec<Stroke>),
    Save {
        path: PathBuf,
        may_overwrite: bool,
    },
}

pub(crate) enum Notice {
    Remark(String),
    Error(String),
    Saved(PathBuf),
    /// Saving to the path would replace these files.
    WouldOverwrite(PathBuf, Vec<PathBuf>),
}

/// All that the window shows of the world at one step.
#[derive(Clone)]
pub(crate) struct Frame {
    pub name: String,
    /// Worlds opened so far.
    pub opened: u32,
    /// Whether something was painted or spawned since the last save.
    pub is_unsaved: bool,
    pub backend: Backend,
    pub methods: Vec<Option<Method>>,
    pub sights: Vec<Sight>,
    pub arrivals: Vec<Vec<[f64; 2]>>,
    pub selected: usize,
    pub pace: Pace,
    /// Of the first pane.
    pub stage_times: StageTimes,
    /// Simulated seconds to a real one, lately.
    pub speed: f64,
}

#[derive(Default)]
pub(super) struct Mailbox {
    pub frame: Option<Frame>,
    pub notices: Vec<Notice>,
    /// When each command was sent that no frame shows the effect of yet.
    pub waiting_since: VecDeque<Instant>,
    /// Set while the window needs the device to itself.
    pub is_held: bool,
    pub is_using_device: bool,
}

pub(super) fn lock(mailbox: &Mutex<Mailbox>) -> MutexGuard<'_, Mailbox> {
    mailbox.lock().unwrap_or_else(PoisonError::into_inner)
}
