//! The order in which commands reach the device, and what the host has waited for.

use std::sync::{Arc, OnceLock};

/// An operating system resets a GPU that is busy with one submission for about two seconds. So a submission holds at
/// most this many threads of a step's dispatches, or other work of that size, unless one dispatch has more.
pub(super) const MAX_THREADS_PER_SUBMISSION: u64 = 1 << 25;

/// A submission that the host can wait for.
#[derive(Clone)]
pub(super) struct Submission {
    pub index: wgpu::SubmissionIndex,
    /// The steps in it and in all earlier ones.
    pub steps: u64,
}

/// Will name the submission that takes the commands recorded so far.
pub(super) type Ticket = Arc<OnceLock<Submission>>;

#[derive(Default)]
pub(super) struct CommandStream {
    /// The commands that have yet to be submitted.
    pub open: Option<wgpu::CommandEncoder>,
    /// Whether `open` belongs to a game, which will submit it itself.
    pub is_lent: bool,
    pub tickets: Vec<Ticket>,
    /// Staging buffers that have been read, the latest first.
    pub spare_staging: Vec<wgpu::Buffer>,
    pub staging_buffers_made: u64,
    pub steps_recorded: u64,
    pub steps_submitted: u64,
    pub read_backs: u64,
    pub read_back_bytes: u64,
    pub stalls: u64,
    pub kernels_compiled: u64,
    /// The work in `open`, and the most that any submission has had.
    pub threads: u64,
    pub most_threads: u64,
}

impl CommandStream {
    pub(super) fn add_threads(&mut self, threads: u64) {
        self.threads += threads;
        self.most_threads = self.most_threads.max(self.threads);
    }

    pub(super) fn submit(&mut self, queue: &wgpu::Queue) -> Submission {
        assert!(!self.is_lent, "nothing may be submitted ahead of a game's encoder while it is being filled");
        let index = queue.submit(self.open.take().map(wgpu::CommandEncoder::finish));
        (self.steps_submitted, self.threads) = (self.steps_recorded, 0);
        let submission = Submission { index, steps: self.steps_submitted };
        self.tickets.drain(..).for_each(|ticket| _ = ticket.set(submission.clone()));
        submission
    }
}
