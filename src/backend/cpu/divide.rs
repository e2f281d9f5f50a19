//! Resizes the sections of divider gates, and ends the step. The twin of `divide.wgsl`.

use crate::backend::constants::*;
use crate::backend::layout::{Branch, Counters};

pub(super) fn divide(branches: &mut [Branch], counters: &mut Counters) {
    for first in 0..branches.len() {
        let gate = first..first + branches[first].siblings as usize;
        if gate.len() > 1 && branches[gate.clone()].iter().any(|branch| branch.taken > 0) {
            resize(&mut branches[gate]);
        }
    }
    counters.step += 1;
    counters.listed = counters.present;
}

/// Lays out a gate's sections: each gets its share of the flow, and more while it is behind.
pub(crate) fn resize(gate: &mut [Branch]) {
    let crossed = gate.iter().map(|branch| branch.taken).sum::<i32>().min(i32::from(i16::MAX));
    let flow = gate.iter().map(rate).sum::<i32>().max(1);
    for branch in gate.iter_mut() {
        let due = crossed * (rate(branch) * GATE_ONE / flow) / (GATE_ONE / SECTION_GAIN);
        branch.credit = (branch.credit + due - branch.taken.min(crossed) * SECTION_GAIN).clamp(-GATE_ONE, GATE_ONE);
        branch.wanted -= branch.taken;
        branch.taken = 0;
    }

    let flow = gate.iter().map(rate).sum::<i32>().max(1);
    let width =
        |branch: &Branch| i32::from(branch.wanted > 0) * (rate(branch) * GATE_ONE / flow + branch.credit).max(1);
    let total = gate.iter().map(width).sum::<i32>();
    // With every quota met, the sections stay as they are: the last one open takes the stragglers.
    if total > 0 {
        let mut covered = 0;
        for branch in gate {
            covered += width(branch);
            branch.end = covered * GATE_ONE / total;
        }
    }
}

fn rate(branch: &Branch) -> i32 {
    i32::from(branch.wanted > 0) * branch.rate
}
