//! Resizes the sections of dividers, and ends the step. The twin of `divide.wgsl`.

use crate::backend::divider::resize;
use crate::backend::records::{Counters, Section};

pub(super) fn divide(sections: &mut [Section], counters: &mut Counters) {
    for first in 0..sections.len() {
        let gate = first..first + sections[first].siblings as usize;
        if gate.len() > 1 && sections[gate.clone()].iter().any(|section| section.taken > 0 || section.is_changed != 0) {
            resize(&mut sections[gate]);
        }
    }
    counters.step += 1;
    counters.listed = counters.present;
}
