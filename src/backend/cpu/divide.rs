//! Resizes the sections of dividers, moves the trackers, and ends the step. The twin of `divide.wgsl`.

use glam::IVec2;

use crate::backend::constants::TRACKER_SHIFT;
use crate::backend::divider::resize;
use crate::backend::records::{Counters, Section, Tracker};

pub(super) fn divide(sections: &mut [Section], trackers: &mut [Tracker], counters: &mut Counters) {
    for first in 0..sections.len() {
        let gate = first..first + sections[first].siblings as usize;
        if gate.len() > 1 && sections[gate.clone()].iter().any(|section| section.taken > 0 || section.is_changed != 0) {
            resize(&mut sections[gate]);
        }
    }
    for tracker in trackers {
        tracker.last = std::mem::take(&mut tracker.next);
        tracker.centre += (IVec2::from(tracker.last.offsets) / tracker.last.members.max(1)) << TRACKER_SHIFT;
    }
    counters.step += 1;
    counters.listed = counters.present + std::mem::take(&mut counters.riding);
}
