//! Decides how many units to move from one route to another, at a divider or within a region.

use super::forecast::{Finish, Forecast};
use super::prices::Chooser;
use crate::backend::constants::GATE_ONE;
use crate::backend::records::Section;

/// Routes that finish within this many seconds of each other are left alone, so that units do not go back and forth.
const MARGIN_SECONDS: f64 = 3.0;
/// The margin grows by this share of the time left, as a forecast is less sure the farther it looks.
const MARGIN_SHARE: f64 = 0.02;
/// A route that is done within this share of the time left holds nobody up.
const EARLY_SHARE: f64 = 0.85;
/// One review closes this share of any gap beyond the margin.
const GAIN: f64 = 0.3;
/// When fewer units than this are left for a divider, its best section may take this many more, in case more come.
const SPARE_QUOTA: i32 = 20;

/// A forecast, and how much later one of its routes must finish than another for units to be moved.
pub(super) struct Transfers<'a> {
    forecast: Forecast<'a>,
    margin: f64,
    early: f64,
}

impl<'a> Transfers<'a> {
    pub(super) fn new(forecast: Forecast<'a>, length_per_second: f64) -> Self {
        let finish = forecast.last_finish();
        Self {
            forecast,
            margin: MARGIN_SECONDS * length_per_second + MARGIN_SHARE * finish,
            early: EARLY_SHARE * finish,
        }
    }

    /// How many units to move from a route that finishes as `from` to one that finishes as `to`. A move can save only
    /// the wait in queues, and the `saving` that one unit would make without them.
    fn units_to_move(&self, from: Finish, to: Finish, saving: f64) -> f64 {
        let gain = (from.time - to.time).min(from.wait + saving.max(0.0)) - self.margin;
        if from.time > self.early { gain.max(0.0) * GAIN / (from.rate.recip() + to.rate.recip()) } else { 0.0 }
    }

    /// Sets the rates and quotas of the divider at a leg's gate. `sections` are those of the whole plan.
    pub(super) fn at_divider(&self, leg: usize, sections: &mut [Section]) {
        let own = self.forecast.model.route_plan.legs[leg].sections();
        let Some([first, last]) = self.forecast.span(leg) else { return };
        let (uses, sections) = (&self.forecast.sections[own.clone()], &mut sections[own.clone()]);
        let finish_by = |branch: usize, time: f64| self.forecast.finish_through(own.start + branch, time);
        let last_of = |branch: usize| uses[branch].last.max(first);
        let finishes: Vec<_> = (0..uses.len()).map(|branch| finish_by(branch, last_of(branch))).collect();
        let (best, _) = soonest(finishes.iter().copied());
        let mut units: Vec<_> = uses.iter().map(|used| used.units).collect();
        let mut rates: Vec<_> = sections.iter().map(|section| f64::from(section.rate)).collect();

        for (branch, &from) in finishes.iter().enumerate().filter(|&(branch, _)| branch != best) {
            // The branch's last unit could go any other way instead.
            let (other, instead) = soonest((0..uses.len()).map(|other| finish_by(other, last_of(branch))));
            let saving = from.time - instead.time;
            let (to, saving) = if saving > self.margin { (other, saving) } else { (best, 0.0) };
            let target = if to == best {
                finishes[best]
            } else {
                Finish { time: finishes[to].time.min(instead.time), ..finishes[to] }
            };
            // A long route is for the front of the crowd. It closes once even its next unit would finish last.
            let is_late = finish_by(branch, first).unhindered() > target.time.max(instead.time) + self.margin;
            let moved =
                if is_late { units[branch] } else { self.units_to_move(from, target, saving).min(units[branch]) };
            if moved > 0.0 {
                // A route that is late for its queues needs a smaller share. One that is too long only closes sooner.
                let rate = if from.wait > self.margin { (rates[branch] - 1.0) * moved / units[branch] } else { 0.0 };
                (units[branch], rates[branch]) = (units[branch] - moved, rates[branch] - rate);
                (units[to], rates[to]) = (units[to] + moved, rates[to] + rate);
            }
        }

        if units.iter().sum::<f64>() < f64::from(SPARE_QUOTA) {
            units[soonest((0..uses.len()).map(|branch| finish_by(branch, last))).0] += f64::from(SPARE_QUOTA);
        }
        for ((section, units), rate) in sections.iter_mut().zip(units).zip(rates) {
            section.quota = section.count().saturating_add(units.round() as i32);
            section.rate = (rate as i32).clamp(1, GATE_ONE);
        }
    }

    /// How many units each of the `legs` of one region should gain. `delays` are what crowds add to each one's walk.
    pub(super) fn in_region(&self, legs: &[usize], delays: &[f64], choosers: &[Chooser]) -> Vec<f64> {
        let mut gains = vec![0.0; legs.len()];
        for from in 0..legs.len() {
            let mut movers: Vec<_> = choosers.iter().filter(|chooser| chooser.leg == Some(from)).collect();
            let worth_moving = |to: usize| {
                // A change of price moves those first who lose least by it.
                movers.sort_by_key(|mover| (mover.distances[to] - mover.distances[from], mover.unit.tile.to_array()));
                let mut moved = 0.0;
                for mover in &movers {
                    let finish =
                        |leg: usize| self.forecast.finish_from(legs[leg], mover.distances[leg] as f64 + delays[leg]);
                    let (now, then) = (finish(from), finish(to));
                    let saving = now.unhindered() - then.unhindered();
                    let is_late = saving.min(now.time - then.time) > self.margin && now.unhindered() > self.early;
                    if !is_late && moved + mover.weight() / 2.0 > self.units_to_move(now, then, saving) {
                        break;
                    }
                    moved += mover.weight();
                }
                (to, moved)
            };
            let moves = (0..legs.len()).filter(|&to| to != from).map(worth_moving);
            if let Some((to, moved)) = moves.max_by(|a, b| a.1.total_cmp(&b.1)) {
                (gains[from], gains[to]) = (gains[from] - moved, gains[to] + moved);
            }
        }
        gains
    }
}

/// The earliest of some finishes, with its index.
fn soonest(finishes: impl Iterator<Item = Finish>) -> (usize, Finish) {
    finishes.enumerate().min_by(|a, b| a.1.time.total_cmp(&b.1.time)).expect("a divider has sections")
}
