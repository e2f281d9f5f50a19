//! The loop of the thread that plays: obey, step, leave a frame, rest.

use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use throng::{Method, STEP_SECONDS, Scenario, Settings, StageTimes};

use super::messages::{Command, Frame, Mailbox, Notice, Source, lock};
use super::pace::Pace;
use super::save::{Saved, save};
use super::session::Session;
use crate::open::{open_any, with_method};
use crate::output::Failure;
use crate::viewer::draw::graphics::Graphics;
use crate::viewer::draw::look::Look;
use crate::viewer::draw::watcher::MOST_STEPS_UNSEEN;

/// About how long the steps between two frames may take, so that commands are soon obeyed.
const ROUND: Duration = Duration::from_millis(15);
const TIMING_INTERVAL: Duration = Duration::from_millis(500);

pub(super) struct Player {
    graphics: Graphics,
    settings: Settings,
    methods: Vec<Option<Method>>,
    look: Look,
    pub mailbox: Arc<Mutex<Mailbox>>,
    session: Option<Session>,
    name: String,
    opened: u32,
    is_unsaved: bool,
    speed: f64,
    pace: Pace,
    /// The most steps in a round.
    batch: u32,
    stage_times: StageTimes,
    /// When the stages were last timed, and at which step.
    last_timed: (Instant, u32),
    speed_made: f64,
}

impl Player {
    pub(super) fn new(graphics: Graphics, settings: Settings, methods: Vec<Option<Method>>, look: Look) -> Self {
        Self {
            graphics,
            settings,
            methods,
            look,
            mailbox: Arc::default(),
            session: None,
            name: String::new(),
            opened: 0,
            is_unsaved: false,
            speed: 0.0,
            pace: Pace::new(0, 0.0),
            batch: 1,
            stage_times: StageTimes::default(),
            last_timed: (Instant::now(), 0),
            speed_made: 0.0,
        }
    }

    pub(super) fn play(mut self, inbox: &Receiver<Command>, wake: &dyn Fn()) {
        let mut last_round = Instant::now();
        loop {
            let least =
                if self.speed.is_finite() { ROUND.saturating_sub(last_round.elapsed()) } else { Duration::ZERO };
            let first = match inbox.recv_timeout(self.rest().map_or(Duration::MAX, |rest| rest.max(least))) {
                Err(RecvTimeoutError::Disconnected) => return,
                first => first.ok(),
            };
            let commands: Vec<_> = first.into_iter().chain(inbox.try_iter()).collect();
            let obeyed = commands.len();
            last_round = Instant::now();
            self.take_device();
            for command in join_strokes(commands) {
                self.obey(command).unwrap_or_else(|failure| self.tell(Notice::Error(failure.to_string())));
            }
            if let Err(failure) = self.advance() {
                self.set_speed(0.0);
                self.tell(Notice::Error(failure.to_string()));
            }
            let mut mailbox = lock(&self.mailbox);
            mailbox.is_using_device = false;
            mailbox.waiting_since.drain(..obeyed);
            drop(mailbox);
            wake();
        }
    }

    fn rest(&self) -> Option<Duration> {
        let session = self.session.as_ref()?;
        self.pace.rest(session.steps_taken()).filter(|_| session.has_units_on_map())
    }

    fn take_device(&self) {
        loop {
            let mut mailbox = lock(&self.mailbox);
            if !mailbox.is_held {
                mailbox.is_using_device = true;
                return;
            }
            drop(mailbox);
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    fn tell(&self, notice: Notice) {
        lock(&self.mailbox).notices.push(notice);
    }

    fn set_speed(&mut self, speed: f64) {
        let step = self.session.as_ref().map_or(0, Session::steps_taken);
        (self.speed, self.pace, self.last_timed) = (speed, Pace::new(step, speed), (Instant::now(), step));
    }

    /// The world in play stays unless the new one starts.
    fn start(&mut self, scenario: &Scenario, methods: Vec<Option<Method>>) -> Result<(), Failure> {
        self.session = Some(Session::start(&self.graphics, &self.settings, scenario, &methods)?);
        (self.methods, self.batch, self.stage_times) = (methods, 1, StageTimes::default());
        self.set_speed(self.speed);
        Ok(())
    }

    fn obey(&mut self, command: Command) -> Result<(), Failure> {
        match (command, &mut self.session) {
            (Command::Open(source), _) => {
                let (name, scenario) = match source {
                    Source::File(path) => {
                        (path.file_stem().unwrap_or_default().display().to_string(), open_any(&path)?.0)
                    }
                    Source::Loaded(name, scenario) => (name, *scenario),
                };
                self.start(&scenario, self.methods.clone())?;
                (self.name, self.opened, self.is_unsaved) = (name, self.opened + 1, false);
            }
            (Command::SetSpeed(speed), _) => self.set_speed(speed),
            (Command::SetLook(look), _) => self.look = look,
            (_, None) => {}
            (Command::Restart(methods), Some(session)) => {
                let scenario = session.scenario();
                self.start(&scenario, methods)?;
            }
            (Command::Step, Some(session)) => session.step(1)?,
            (Command::Select { pane, corners, only_one, adds }, Some(session)) => {
                session.select(pane, corners, only_one, adds)?
            }
            (Command::Order(goal, on_arrival), Some(session)) => {
                session.order(goal, on_arrival)?.into_iter().for_each(|remark| self.tell(Notice::Remark(remark)));
            }
            (Command::Spawn(corners, body), Some(session)) => {
                session.spawn(corners, body).map(|()| self.is_unsaved = true)?
            }
            (Command::Paint(strokes), Some(session)) => session.paint(&strokes).map(|()| self.is_unsaved = true)?,
            (Command::Save { path, may_overwrite }, Some(session)) => {
                let notice = match save(&with_method(session.scenario(), self.methods[0]), &path, may_overwrite)? {
                    Saved::As(path) => {
                        self.is_unsaved = false;
                        Notice::Saved(path)
                    }
                    Saved::NotOver(files) => Notice::WouldOverwrite(path, files),
                };
                self.tell(notice);
            }
        }
        Ok(())
    }

    /// Takes the steps that are due, and leaves a frame for the window.
    fn advance(&mut self) -> Result<(), Failure> {
        let Some(session) = &mut self.session else { return Ok(()) };
        // No steps, to take note of what the commands did.
        session.step(0)?;
        let steps = self.pace.steps_due(session.steps_taken()).min(self.batch) * u32::from(session.has_units_on_map());
        let (clock, is_timed) = (Instant::now(), steps > 0 && self.last_timed.0.elapsed() > TIMING_INTERVAL);
        if is_timed {
            session.panes[0].run.simulation().start_timing();
        }
        session.step(steps)?;
        if steps > 0 {
            self.batch = (ROUND.div_duration_f64(clock.elapsed() / steps) as u32).clamp(1, MOST_STEPS_UNSEEN);
        }
        if is_timed {
            let (since, step) = std::mem::replace(&mut self.last_timed, (Instant::now(), session.steps_taken()));
            self.speed_made = f64::from(session.steps_taken() - step) * STEP_SECONDS / since.elapsed().as_secs_f64();
            self.stage_times = session.panes[0].run.simulation().stop_timing();
        }

        let warnings: Vec<_> = session.panes.iter_mut().map(|pane| pane.run.take_warnings()).collect();
        let frame = Frame {
            name: self.name.clone(),
            opened: self.opened,
            is_unsaved: self.is_unsaved,
            backend: session.panes[0].run.simulation().backend(),
            methods: self.methods.clone(),
            sights: session.look(&self.look)?,
            arrivals: session.panes.iter().map(|pane| pane.arrivals.clone()).collect(),
            selected: session.selected.len(),
            pace: self.pace,
            stage_times: self.stage_times,
            speed: self.speed_made,
        };
        let mut mailbox = lock(&self.mailbox);
        mailbox.frame = Some(frame);
        mailbox.notices.extend(warnings.into_iter().next().into_iter().flatten().map(Notice::Remark));
        Ok(())
    }
}

/// Makes one command of strokes in a row, so that a slow edit does not fall ever farther behind the brush.
fn join_strokes(commands: Vec<Command>) -> Vec<Command> {
    let mut joined = Vec::new();
    for command in commands {
        match (joined.last_mut(), command) {
            (Some(Command::Paint(strokes)), Command::Paint(more)) => strokes.extend(more),
            (_, command) => joined.push(command),
        }
    }
    joined
}
