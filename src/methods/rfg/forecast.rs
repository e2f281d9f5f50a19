//! Plays a plan forward from a summary: when the units will pass each gate, and how long they will queue for it.
//!
//! The crowd is a fluid, cut into a few packets at each gate. A gate passes them in turn at its rate.

use crate::backend::records::Section;
use crate::methods::route_plan::RoutePlan;

/// The packets that a gate's units are cut into.
const PACKETS: usize = 24;

/// Units that come to a gate, or leave it, at one time.
#[derive(Clone, Copy)]
pub(super) struct Packet {
    pub time: f64,
    pub units: f64,
}

/// What a forecast needs to know of the plan's gates and sections.
#[derive(Clone, Copy)]
pub(super) struct QueueModel<'a> {
    pub route_plan: &'a RoutePlan,
    /// For each planned leg, the units that its gate passes in a unit of time.
    pub rates: &'a [f64],
    /// For each section, the walk from its gate to the next.
    pub walks: &'a [f64],
}

/// When one more unit would finish, and the rate of the gate that holds it up longest.
#[derive(Clone, Copy, Debug)]
pub(super) struct Finish {
    pub time: f64,
    /// The part of that time that it spends in queues.
    pub wait: f64,
    pub rate: f64,
}

impl Finish {
    /// When it would finish if there were no queues.
    pub(super) fn unhindered(self) -> f64 {
        self.time - self.wait
    }
}

/// The units that a section will take, and when the last of them crosses it.
#[derive(Clone, Copy, Default)]
pub(super) struct SectionUse {
    pub units: f64,
    pub last: f64,
}

pub(super) struct Forecast<'a> {
    pub model: QueueModel<'a>,
    /// For each planned leg, the spans of time in which its gate is busy, earliest first.
    busy: Vec<Vec<[f64; 2]>>,
    pub sections: Vec<SectionUse>,
}

impl<'a> Forecast<'a> {
    /// `arrivals` has the units that are on each leg now. `sections` have what the dividers have counted.
    pub(super) fn new(model: QueueModel<'a>, mut arrivals: Vec<Vec<Packet>>, sections: &[Section]) -> Self {
        let mut forecast = Self {
            model,
            busy: vec![Vec::new(); arrivals.len()],
            sections: vec![SectionUse::default(); sections.len()],
        };
        // Later legs lead to earlier ones, so this order passes each gate's units on downstream.
        for leg in (0..arrivals.len()).rev() {
            let departures = forecast.pass_gate(leg, repack(std::mem::take(&mut arrivals[leg])));
            let own = model.route_plan.legs[leg].sections();
            for (branch, packet) in divide(&departures, &sections[own.clone()]) {
                let (index, used) = (own.start + branch, &mut forecast.sections[own.start + branch]);
                *used = SectionUse { units: used.units + packet.units, last: packet.time };
                arrivals[model.route_plan.sections[index].leg as usize]
                    .push(Packet { time: packet.time + model.walks[index], ..packet });
            }
        }
        forecast
    }

    /// Queues packets at a leg's gate, and returns them with the times at which they leave it.
    fn pass_gate(&mut self, leg: usize, mut packets: Vec<Packet>) -> Vec<Packet> {
        let busy = &mut self.busy[leg];
        for packet in &mut packets {
            // A packet's time is that of its middle, so half of it comes before that.
            let service = packet.units / self.model.rates[leg];
            let opens = (packet.time - service / 2.0).max(0.0);
            match busy.last_mut().filter(|[_, end]| *end >= opens) {
                Some([_, end]) => *end += service,
                None => busy.push([opens, opens + service]),
            }
            packet.time = busy[busy.len() - 1][1] - service / 2.0;
        }
        packets
    }

    /// The times at which the first and the last unit pass a leg's gate, if any do.
    pub(super) fn span(&self, leg: usize) -> Option<[f64; 2]> {
        Some([self.busy[leg].first()?[0], self.busy[leg].last()?[1]])
    }

    /// When the last unit arrives.
    pub(super) fn last_finish(&self) -> f64 {
        (0..self.model.route_plan.own_legs).filter_map(|leg| self.span(leg)).map(|[_, last]| last).fold(0.0, f64::max)
    }

    /// As [`finish_from`](Self::finish_from), for a unit that crosses a section at `time`.
    pub(super) fn finish_through(&self, section: usize, time: f64) -> Finish {
        self.finish_from(self.model.route_plan.sections[section].leg as usize, time + self.model.walks[section])
    }

    /// The earliest finish for one more unit that comes to a leg's gate at `time`. It delays all who are behind it in
    /// a queue, so it counts as leaving each gate only once that queue has cleared.
    pub(super) fn finish_from(&self, leg: usize, time: f64) -> Finish {
        let QueueModel { route_plan, rates, walks } = self.model;
        // For each leg, the earliest way to its gate, and the longest wait on that way.
        let mut reached: Vec<Option<(Finish, f64)>> = vec![None; leg + 1];
        reached[leg] = Some((Finish { time, wait: 0.0, rate: rates[leg] }, 0.0));
        let mut best: Option<Finish> = None;
        for leg in (0..=leg).rev() {
            let Some((come, longest)) = reached[leg] else { continue };
            let queue = self.busy[leg].iter().find(|[opens, end]| (*opens..*end).contains(&come.time));
            let wait = queue.map_or(0.0, |[_, end]| end - come.time);
            let rate = if wait > longest { rates[leg] } else { come.rate };
            let left = Finish { time: come.time + wait, wait: come.wait + wait, rate };
            if leg < route_plan.own_legs && best.is_none_or(|best| left.time < best.time) {
                best = Some(left);
            }
            for section in route_plan.legs[leg].sections() {
                let (next, time) =
                    (&mut reached[route_plan.sections[section].leg as usize], left.time + walks[section]);
                if next.is_none_or(|(earlier, _)| time < earlier.time) {
                    *next = Some((Finish { time, ..left }, wait.max(longest)));
                }
            }
        }
        best.unwrap_or(Finish { time: f64::INFINITY, wait: 0.0, rate: rates[leg] })
    }
}

/// Sorts packets by time, and merges them into at most [`PACKETS`] and a last one that is left as it is.
fn repack(mut packets: Vec<Packet>) -> Vec<Packet> {
    packets.sort_by(|a, b| a.time.total_cmp(&b.time));
    let size = packets.iter().map(|packet| packet.units).sum::<f64>() / PACKETS as f64;
    let (last, mut merged) = (packets.pop(), Vec::<Packet>::new());
    for packet in packets {
        match merged.last_mut().filter(|open| open.units < size) {
            Some(open) => {
                open.units += packet.units;
                open.time += (packet.time - open.time) * packet.units / open.units;
            }
            None => merged.push(packet),
        }
    }
    merged.extend(last);
    merged
}

/// Shares packets among a gate's sections as its divider would, if their quotas added up to just these units.
fn divide(packets: &[Packet], sections: &[Section]) -> Vec<(usize, Packet)> {
    let total: f64 = packets.iter().map(|packet| packet.units).sum();
    let wanted: f64 = sections.iter().map(|section| f64::from(section.wanted())).sum();
    let share = |section: &Section| {
        if wanted > 0.0 { f64::from(section.wanted()) / wanted } else { 1.0 / sections.len() as f64 }
    };
    let mut quotas: Vec<_> = sections.iter().map(|section| total * share(section)).collect();
    let mut parts = Vec::new();
    for packet in packets {
        let mut units = packet.units;
        // Each turn either hands out the rest of the packet or closes a section.
        for _ in sections {
            let rate = |branch: usize| if quotas[branch] > 0.0 { f64::from(sections[branch].rate.max(1)) } else { 0.0 };
            let rates: Vec<_> = (0..sections.len()).map(rate).collect();
            let (flow, whole) = (rates.iter().sum::<f64>(), units);
            for (branch, rate) in rates.into_iter().enumerate().filter(|&(_, rate)| rate > 0.0 && whole > total * 1e-9)
            {
                let part = (whole * rate / flow).min(quotas[branch]);
                (quotas[branch], units) = (quotas[branch] - part, units - part);
                parts.push((branch, Packet { units: part, ..*packet }));
            }
        }
    }
    parts
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::records::Leg;

    #[test]
    fn a_slow_gate_behind_a_fork_decides_the_finish_and_one_more_unit_goes_round_it() {
        // Leg 3 forks to the gates of legs 1 and 2, which both lead to the approach.
        let leg = |first_section, section_count| Leg { first_section, section_count, ..Leg::default() };
        let section = |leg, quota| Section { leg, quota, rate: 1, ..Section::default() };
        let sections = vec![section(0, 500), section(0, 500), section(1, 500), section(2, 500)];
        let route_plan = RoutePlan {
            legs: vec![leg(0, 0), leg(0, 1), leg(1, 1), leg(2, 2)],
            own_legs: 1,
            sections,
            ..RoutePlan::default()
        };
        let model =
            QueueModel { route_plan: &route_plan, rates: &[100.0, 1.0, 50.0, 10.0], walks: &[5.0, 5.0, 20.0, 60.0] };
        let arrivals = vec![Vec::new(), Vec::new(), Vec::new(), vec![Packet { time: 0.0, units: 10.0 }; 100]];
        let forecast = Forecast::new(model, arrivals, &route_plan.sections);

        assert!((forecast.span(3).unwrap()[1] - 100.0).abs() < 1e-9);
        assert!((500.0..535.0).contains(&forecast.last_finish()), "{}", forecast.last_finish());
        assert!((165.0..170.0).contains(&forecast.finish_from(3, 0.0).time));
        assert_eq!(forecast.finish_from(1, 120.0).rate, 1.0);
    }
}
