//! The window's end of the thread that plays.

use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use throng::{Method, Settings};

use super::messages::{Command, Frame, Mailbox, Notice, lock};
use super::player::Player;
use crate::output::Failure;
use crate::viewer::draw::graphics::Graphics;
use crate::viewer::draw::look::Look;

pub(crate) struct Worker {
    commands: Sender<Command>,
    mailbox: Arc<Mutex<Mailbox>>,
    thread: JoinHandle<()>,
}

impl Worker {
    /// `wake` is called whenever there is something new to show.
    pub(crate) fn start(
        graphics: Graphics,
        settings: Settings,
        methods: Vec<Option<Method>>,
        look: Look,
        wake: impl Fn() + Send + 'static,
    ) -> Result<Self, Failure> {
        let ((commands, inbox), player) = (mpsc::channel(), Player::new(graphics, settings, methods, look));
        let mailbox = player.mailbox.clone();
        let thread =
            std::thread::Builder::new().name("throng world".into()).spawn(move || player.play(&inbox, &wake))?;
        Ok(Self { commands, mailbox, thread })
    }

    pub(crate) fn send(&self, command: Command) {
        lock(&self.mailbox).waiting_since.push_back(Instant::now());
        // If the thread has died, `has_died` says so.
        let _ = self.commands.send(command);
    }

    pub(crate) fn take_news(&self) -> (Option<Frame>, Vec<Notice>) {
        let mut mailbox = lock(&self.mailbox);
        (mailbox.frame.take(), std::mem::take(&mut mailbox.notices))
    }

    pub(crate) fn busy_for(&self) -> Option<Duration> {
        lock(&self.mailbox).waiting_since.front().map(Instant::elapsed)
    }

    pub(crate) fn has_died(&self) -> bool {
        self.thread.is_finished()
    }

    /// Asks it to keep off the device, and says whether it is off. wgpu cannot resize a surface while work comes in.
    pub(crate) fn hold(&self, is_held: bool) -> bool {
        let mut mailbox = lock(&self.mailbox);
        mailbox.is_held = is_held;
        !mailbox.is_using_device
    }

    /// Lets it finish its commands, such as a save.
    pub(crate) fn finish(self) {
        self.hold(false);
        drop(self.commands);
        let _ = self.thread.join();
    }
}
