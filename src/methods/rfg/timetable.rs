//! Keeps the planned routes ending together, by what the units really do.
//!
//! A plan's long routes are for the front of the group, so they close once they would end last.
//! Where a gate passes far fewer units than planned, some of those bound for it go another way.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::census::{Census, Choice, Queue};
use super::legs::Legs;
use crate::backend::constants::{GATE_ONE, NONE, STEP_SECONDS, UNREACHED};
use crate::backend::cpu::divide;
use crate::backend::layout::Branch;
use crate::error::Result;
use crate::methods::Course;
use crate::methods::review::Review;
use crate::network::{ENDLESS, Problem, Route};

/// A gate shows what it can pass only while this many units are held up before it, and the first has reached it.
const QUEUE: u32 = 10;
/// How far a measured rate moves in one review toward what is seen, and back to the plan's without a queue.
const LEARNING: f64 = 0.3;
const FORGETTING: f64 = 0.1;
/// The least share of its planned rate that a gate is taken to have.
const LEAST_RATE: f64 = 0.1;
/// A gate is choked while it passes less than this share of its planned rate.
const CHOKED_RATE: f64 = 0.25;
/// Routes that end within this of each other are left alone, so that units do not dither.
const MARGIN_SECONDS: f64 = 4.0;
/// The share of any wider gap that one review closes.
const GAIN: f64 = 0.5;
/// The units that a divider keeps wanting once its quotas are nearly met.
const SPARE_QUOTA: i32 = 20;

/// Its times are lengths, as in the network.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Timetable {
    /// For each planned leg, the shortest planned way on from its gate.
    onward: Vec<i64>,
    /// For each planned leg, its gate's rate as planned and as measured.
    rates: Vec<[f64; 2]>,
    /// For each branch, the shortest planned way through it from its gate.
    branches: Vec<i64>,
    /// Each unit's id and leg at the last review.
    last_legs: Vec<(u32, u32)>,
}

/// The soonest that one more unit down a leg could finish for the queues on its way, and the rate of the worst.
#[derive(Clone, Copy)]
struct Backlog {
    time: f64,
    rate: f64,
}

impl Backlog {
    /// The units to move from this way to one that ends at `time`, to close a share of the gap.
    fn excess(self, time: f64, other: Self, margin: f64) -> f64 {
        (self.time - time.max(other.time) - margin).max(0.0) * GAIN / (self.rate.recip() + other.rate.recip())
    }
}

impl Timetable {
    pub(super) fn new(problem: &Problem, routes: &[Route], legs: &Legs) -> Self {
        let (mut onward, mut rates) = (vec![ENDLESS; legs.legs.len()], vec![[1.0; 2]; legs.legs.len()]);
        let mut branches = vec![ENDLESS; legs.branches.len()];
        for route in routes {
            let left = problem.network.lengths_left(&route.passages);
            for (index, &passage) in
                route.passages.iter().enumerate().filter(|&(_, &passage)| legs.to_exit(passage) != NONE)
            {
                let leg = legs.to_exit(passage) as usize;
                (rates[leg], onward[leg]) = ([problem.rates[passage as usize]; 2], left[index].min(onward[leg]));
                let next = route.passages.get(index + 1).map_or(NONE, |&next| legs.to_exit(next));
                for branch in legs.legs[leg].branches().filter(|&branch| legs.branches[branch].leg == next) {
                    branches[branch] = branches[branch].min(left[index]);
                }
            }
        }
        Self { onward, rates, branches, last_legs: Vec::new() }
    }

    pub(super) fn is_sound(&self, course: &Course) -> bool {
        let is_planned = |leg: u32| (leg as usize) < course.planned_legs;
        [self.onward.len(), self.rates.len(), self.branches.len()]
            == [course.planned_legs, course.planned_legs, course.branches.len()]
            && self.onward.iter().chain(&self.branches).all(|length| (-ENDLESS..=ENDLESS).contains(length))
            && course.branches.iter().all(|branch| is_planned(branch.leg))
    }

    /// `planned` is the time left by the plan, and `second` the length walked in one.
    pub(super) fn enforce(&mut self, review: &mut Review, planned: f64, second: f64) -> Result<()> {
        let Census { queues, choices, longest_walk } = Census::take(review, &self.onward, &self.last_legs)?;
        let period = f64::from(super::REVIEW_STEPS) * STEP_SECONDS * second;
        for ([planned, measured], queue) in self.rates.iter_mut().zip(&queues) {
            let seen = (f64::from(queue.passed) / period).max(*planned * LEAST_RATE);
            *measured += if queue.blocked >= QUEUE && (queue.nearest as f64) < period {
                (seen - *measured) * LEARNING
            } else {
                (*planned - *measured) * FORGETTING
            };
        }
        let (backlogs, last) = self.backlogs(review.course, queues.clone());
        let deadline = planned.max(longest_walk).max(last) + second;
        let margin = MARGIN_SECONDS * second;

        self.redirect(review, choices, &backlogs, [deadline, margin]);
        for (leg, queue) in
            review.course.legs.iter().zip(&queues).filter(|(leg, queue)| leg.branch_count > 1 && queue.units > 0)
        {
            let ways = self.branches[leg.branches()].iter().map(|&way| (queue.nearest + way) as f64);
            redivide(
                &mut review.course.branches[leg.branches()],
                &ways.collect::<Vec<_>>(),
                &backlogs,
                [deadline, margin],
            );
        }
        self.last_legs = review.units.iter().map(|unit| (unit.id, unit.leg)).collect();
        Ok(())
    }

    /// Each leg's backlog, and the time at which the last queue ends.
    fn backlogs(&self, course: &Course, mut queues: Vec<Queue>) -> (Vec<Backlog>, f64) {
        let mut backlogs: Vec<_> = self.rates.iter().map(|&[_, rate]| Backlog { time: 0.0, rate }).collect();
        // Later legs lead to earlier ones.
        for (number, leg) in course.legs[..course.planned_legs].iter().enumerate().rev() {
            let Queue { units, nearest, .. } = queues[number];
            if units == 0 || self.onward[number] == ENDLESS {
                continue;
            }
            backlogs[number].time = (nearest + self.onward[number]) as f64 + f64::from(units) / backlogs[number].rate;
            let wanted =
                |branch: usize| if leg.branch_count > 1 { course.branches[branch].wanted.max(0) as u64 } else { 1 };
            let total = leg.branches().map(wanted).sum::<u64>();
            for branch in leg.branches().filter(|&branch| wanted(branch) > 0) {
                let next = course.branches[branch].leg as usize;
                let walk = (self.branches[branch] - self.onward[next]).clamp(0, UNREACHED.into());
                queues[next].units += (u64::from(units) * wanted(branch) / total) as u32;
                queues[next].nearest = queues[next].nearest.min(nearest + walk);
            }
        }
        let last = backlogs.iter().map(|backlog| backlog.time).fold(0.0, f64::max);
        for leg in 0..backlogs.len() {
            let beyond = course
                .forks(leg as u32)
                .iter()
                .map(|branch| backlogs[branch.leg as usize])
                .min_by(|a, b| a.time.total_cmp(&b.time));
            backlogs[leg] = beyond.filter(|beyond| beyond.time > backlogs[leg].time).unwrap_or(backlogs[leg]);
        }
        (backlogs, last)
    }

    /// Gives another way out of their region to the units that would be late, and to some that wait at a choked gate.
    ///
    /// An ordinary queue is no reason to turn. It has often gone by the time that its last units reach
    /// another gate, so they would walk to and fro. Dividers steer those who come later round it.
    fn redirect(
        &self,
        review: &mut Review,
        mut choices: Vec<Choice>,
        backlogs: &[Backlog],
        [deadline, margin]: [f64; 2],
    ) {
        let is_choked = |leg: u32| {
            let [planned, measured] = self.rates[leg as usize];
            measured < planned * CHOKED_RATE
        };
        let is_late = |&Choice { own, other, .. }: &Choice| own as f64 > deadline && other as f64 + margin < own as f64;
        choices
            .retain(|choice| is_late(choice) || (is_choked(review.units[choice.unit].leg) && !is_choked(choice.leg)));
        choices.sort_by_key(|choice| choice.other - choice.own);
        let (mut moved, mut has_turned) = (vec![0.0; backlogs.len()], BTreeSet::new());
        for choice in choices {
            let from = review.units[choice.unit].leg as usize;
            let spare = backlogs[from].excess(choice.other as f64, backlogs[choice.leg as usize], margin);
            if (is_late(&choice) || moved[from] + 1.0 <= spare) && has_turned.insert(choice.unit) {
                (review.units[choice.unit].leg, moved[from]) = (choice.leg, moved[from] + 1.0);
            }
        }
    }
}

/// Moves a divider's quotas to the section whose way ends soonest. `ways` are the times with no queues.
fn redivide(gate: &mut [Branch], ways: &[f64], backlogs: &[Backlog], [deadline, margin]: [f64; 2]) {
    let backlog = |branch: &Branch| backlogs[branch.leg as usize];
    let end = |section: usize| ways[section].max(backlog(&gate[section]).time);
    let best = (0..gate.len()).min_by(|&a, &b| end(a).total_cmp(&end(b))).expect("it has sections");
    let (relief, mut moved) = (backlog(&gate[best]), (0, 0));
    for (branch, &way) in gate.iter_mut().zip(ways).filter(|(branch, _)| branch.wanted > 0) {
        let units = if way > deadline {
            branch.wanted
        } else {
            (backlog(branch).excess(ways[best], relief, margin) as i32).min(branch.wanted)
        };
        let rate =
            if way > deadline { 0 } else { ((branch.rate - 1) as i64 * units as i64 / branch.wanted as i64) as i32 };
        (branch.wanted, branch.rate, moved) =
            (branch.wanted - units, branch.rate - rate, (moved.0 + units, moved.1 + rate));
    }
    // Any units beyond the quotas are the last, so the best way stays open for them.
    let is_ending = gate.iter().map(|branch| branch.wanted.max(0)).sum::<i32>() + moved.0 < SPARE_QUOTA;
    gate[best].wanted = gate[best].wanted.max(0) + moved.0 + i32::from(is_ending) * SPARE_QUOTA;
    gate[best].rate = (gate[best].rate + moved.1).min(GATE_ONE);
    divide::resize(gate);
}
