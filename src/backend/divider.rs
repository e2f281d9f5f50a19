//! Sets the widths of a divider's sections. A divider splits a stream of units at a gate: each section of the gate
//! sends the units that cross it down another leg.
//!
//! The navigation methods use this, and so does the CPU's `divide` kernel.

use super::constants::*;
use super::records::Section;

/// Sets the widths of a gate's sections. Each gets its share of the flow, and more while it has taken too few units.
pub(crate) fn resize(gate: &mut [Section]) {
    let crossed = gate.iter().map(|section| section.taken).sum::<i32>().min(MAX_CROSSINGS_PER_STEP);
    let flow = gate.iter().map(rate).sum::<i32>().max(1);
    for section in gate.iter_mut() {
        let due = crossed * (rate(section) * GATE_ONE / flow) / (GATE_ONE / SECTION_GAIN);
        section.credit = (section.credit + due - section.taken.min(crossed) * SECTION_GAIN).clamp(-GATE_ONE, GATE_ONE);
        (section.passed, section.taken, section.is_changed) = (section.passed.wrapping_add(section.taken), 0, 0);
    }

    let flow = gate.iter().map(rate).sum::<i32>().max(1);
    let width =
        |section: &Section| i32::from(is_open(section)) * (rate(section) * GATE_ONE / flow + section.credit).max(1);
    let total = gate.iter().map(width).sum::<i32>();
    // Once every section has taken its units, the widths stay as they are, and the last open one takes any stragglers.
    if total > 0 {
        let mut covered = 0;
        for section in gate {
            covered += width(section);
            section.end = covered * GATE_ONE / total;
        }
    }
}

/// A section's planned share of the flow, or 0 once it has taken all its units.
fn rate(section: &Section) -> i32 {
    i32::from(is_open(section)) * section.rate
}

fn is_open(section: &Section) -> bool {
    section.passed < section.quota
}
