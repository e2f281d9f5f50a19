//! How work is split over threads.

/// The units that one thread takes at a time. A task whose units all sleep can be skipped as a whole.
pub(super) const UNITS_PER_TASK: usize = 512;
/// With fewer units than this, one thread is done before others could be woken to help.
const UNITS_FOR_THREADS: usize = 4 * UNITS_PER_TASK;

pub(super) fn is_worth_threads(units: usize) -> bool {
    units >= UNITS_FOR_THREADS
}

/// The fewest tasks that rayon is to give a thread, in work on so many units.
pub(super) fn min_tasks(units: usize) -> usize {
    if is_worth_threads(units) { 1 } else { usize::MAX }
}
