//! The flow through each gate, second by second.

use std::collections::BTreeMap;

use super::Crossing;
use super::gates::Passage;

/// One gate in one direction over one second.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct GateFlow {
    /// Which gate.
    pub gate: u32,
    /// Whether this is the flow from the first of its regions to the second.
    pub is_forward: bool,
    /// The end of the second.
    pub time: u32,
    /// The units that would have come to it, had they walked at top speed from their last gate.
    pub flow_in: u32,
    /// The units that went through.
    pub flow_out: u32,
    /// Those that had come in that sense but had yet to go through: Koblížek's overflow.
    pub queue: u32,
    /// The units that the plans expected to go through. They expect no queue. None if they predict nothing.
    pub predicted: Option<f64>,
}

/// Units that a plan sends through a gate at an even rate.
#[derive(Clone, Copy)]
pub(crate) struct Expected {
    pub passage: Passage,
    pub units: u32,
    /// The times of the first and the last.
    pub window: [f64; 2],
}

#[derive(Default)]
pub(crate) struct Flows(BTreeMap<Passage, BTreeMap<u32, GateFlow>>);

impl Flows {
    fn at(&mut self, passage: Passage, time: f64) -> &mut GateFlow {
        self.0.entry(passage).or_default().entry((time.ceil() as u32).max(1)).or_default()
    }

    /// Adds all of one unit's crossings. Where it was jostled back over a gate, that undoes the one before.
    /// `next` is the gate that it is bound for, with the distance that it will have walked by then.
    pub(crate) fn add_unit(
        &mut self,
        crossings: &[Crossing],
        next: Option<(Passage, f64)>,
        [start_time, end_time]: [f64; 2],
        speed: f64,
    ) {
        let mut kept = Vec::<&Crossing>::new();
        for crossing in crossings {
            let is_undone = |last: &mut &Crossing| {
                (last.gate, last.is_forward) == (crossing.gate, !crossing.is_forward)
                    && crossing.distance - last.distance < JOSTLE
            };
            if kept.pop_if(is_undone).is_none() {
                kept.push(crossing);
            }
        }
        let mut last = (start_time, 0.0);
        for &Crossing { gate, is_forward, time, distance, .. } in kept {
            self.at((gate, is_forward), (last.0 + (distance - last.1) / speed).min(time)).flow_in += 1;
            self.at((gate, is_forward), time).flow_out += 1;
            last = (time, distance);
        }
        let due = next.map(|(passage, distance)| (passage, last.0 + (distance - last.1) / speed));
        due.into_iter()
            .filter(|&(_, time)| time <= end_time)
            .for_each(|(passage, time)| self.at(passage, time).flow_in += 1);
    }

    /// Adds what is expected from `start_time` to `end_time`.
    pub(crate) fn add_forecast(&mut self, expected: Expected, start_time: f64, end_time: f64) {
        let [first, last] = expected.window;
        let passed_by = |time: f64| ((time - first) / (last - first).max(f64::EPSILON)).clamp(0.0, 1.0);
        for second in first.max(start_time) as u32..(last as u32).saturating_add(1).min(end_time.ceil() as u32) {
            let (begin, end) = (f64::from(second), f64::from(second) + 1.0);
            let share = passed_by(end) - passed_by(begin.max(start_time));
            *self.at(expected.passage, end).predicted.get_or_insert(0.0) += f64::from(expected.units) * share;
        }
    }

    pub(crate) fn into_rows(self, is_predicted: bool, end_time: f64) -> Vec<GateFlow> {
        let mut rows = Vec::new();
        for ((gate, is_forward), seconds) in self.0 {
            let is_queued = seconds.values().map(|flow| flow.flow_in).sum::<u32>()
                > seconds.values().map(|flow| flow.flow_out).sum();
            let end = is_queued.then_some(end_time.ceil() as u32);
            let (first, last) = (seconds.keys().min().copied(), seconds.keys().max().copied().max(end));
            let mut queue = 0;
            for time in first.into_iter().zip(last).flat_map(|(first, last)| first..=last) {
                let flow = seconds.get(&time).copied().unwrap_or_default();
                queue = queue + flow.flow_in - flow.flow_out;
                let predicted = is_predicted.then_some(flow.predicted.unwrap_or(0.0));
                rows.push(GateFlow { gate, is_forward, time, queue, predicted, ..flow });
            }
        }
        rows
    }
}

/// A unit that turns back within this many tiles' walk was only jostled.
const JOSTLE: f64 = 4.0;
