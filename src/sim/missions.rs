//! Orders in force: giving them, planning them again, and freeing them once nobody follows them.

use std::collections::{BTreeMap, BTreeSet};

use glam::IVec2;
use serde::{Deserialize, Serialize};

use super::draft::{Draft, Legacy, Survey, draft, own_fields};
use super::footing::span_of;
use super::roll::Duty;
use super::{Order, PlanSummary, Simulation, UnitId, seconds};
use crate::backend::Guidance;
use crate::backend::constants::*;
use crate::backend::layout::{self, Unit, pack, unpack};
use crate::error::{Error, Result};
use crate::methods::Course;
use crate::methods::review::Load;

/// Orders that share gates plan in turn, each with the others' latest loads, this many times after a new one.
const SHARING_TURNS: u8 = 2;

/// An order, for those of its units that have one width.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Mission {
    pub order: Order,
    pub span: i32,
    pub record: layout::Order,
    /// None once no unit is on its way.
    pub course: Option<Course>,
    /// The simulated time at which its latest plan expects the last arrival.
    pub predicted_finish: Option<f64>,
    /// The step after which its method next looks at its units.
    pub next_review: Option<u32>,
    /// The reviews at which it has yet to allow for the newest order.
    pub turns: u8,
    /// Its latest plan, if the user has yet to hear of that.
    news: Option<PlanSummary>,
}

impl Mission {
    /// What its plan sends through gates, with times from the simulated second `now`.
    pub(super) fn loads(&self, now: f64) -> impl Iterator<Item = Load> {
        self.course.iter().flat_map(|course| &course.forecast).filter_map(move |passing| {
            let left = self.predicted_finish? - now;
            // A wide unit's tile is the corner of its square.
            let tiles = passing.tiles.map(|tile| tile + (self.span - 1) / 2);
            Some(Load { tiles, units: passing.units, window: passing.lead.map(|lead| left - lead) })
        })
    }
}

/// The random velocity with which a unit sets off: up to a 32nd of its speed on each axis. Without
/// it, all seeds would give one result wherever nobody jams.
fn nudge(seed: u32, unit: &Unit) -> IVec2 {
    let bits = xxhash_rust::xxh3::xxh3_64_with_seed(&unit.id.to_le_bytes(), seed.into());
    unpack(bits as u32) * unit.stride() / (32 << 15)
}

/// Splits units that are on the map by their width.
pub(super) fn by_span(units: Vec<Unit>) -> BTreeMap<i32, Vec<Unit>> {
    let mut parts = BTreeMap::<_, Vec<_>>::new();
    units
        .into_iter()
        .filter(|unit| unit.phase() != GONE)
        .for_each(|unit| parts.entry(span_of(unit.radius())).or_default().push(unit));
    parts
}

impl Simulation {
    /// Plans an order for `units`, in place of any that they have. Units that have left are passed over.
    ///
    /// # Errors
    /// A unit is stale, or the goal is outside the map.
    pub fn order(&mut self, units: &[UnitId], order: &Order) -> Result<PlanSummary> {
        order.check(self.map())?;
        let indices = self.state.roll.indices(units)?;
        self.cancel_scheduled(&indices);
        let units = self.fetch(&indices)?;
        self.give_order(units, order, false)
    }

    /// Takes the units' orders away, scheduled ones too. They come to a stand, and make way for others.
    ///
    /// # Errors
    /// A unit is stale.
    pub fn stop(&mut self, units: &[UnitId]) -> Result<()> {
        let indices = self.state.roll.indices(units)?;
        self.cancel_scheduled(&indices);
        for unit in self.fetch(&indices)?.into_iter().filter(|unit| unit.phase() <= MOVING) {
            self.set_duty(unit, Duty::Idle, 0);
        }
        self.sweep();
        Ok(())
    }

    /// The plans made since the last call for scheduled orders and after edits, each with its
    /// order. An order that is no longer in force has none, and one planned twice only its latest.
    ///
    /// # Errors
    /// The GPU was lost.
    pub fn take_new_plans(&mut self) -> Result<Vec<(Order, PlanSummary)>> {
        self.catch_up()?;
        Ok(self.state.missions.values_mut().filter_map(|mission| Some((mission.order, mission.news.take()?))).collect())
    }

    /// `is_news` says that the caller will not see the summary, so that it is kept.
    pub(super) fn give_order(&mut self, units: Vec<Unit>, order: &Order, is_news: bool) -> Result<PlanSummary> {
        let mut summary = PlanSummary::default();
        for (span, units) in by_span(units) {
            let draft = self.draft_here(span, &units, &self.legacy_for(&units, order), order)?;
            summary.absorb(&draft.summary);
            self.install(None, *order, span, units, draft, is_news)?;
        }
        Ok(summary)
    }

    /// What a new order for `units` starts from. The orders that they have now do not count as others.
    fn legacy_for(&self, units: &[Unit], order: &Order) -> Legacy {
        if !order.method.heeds_others(order.tuning) {
            return Legacy::default();
        }
        let left: BTreeSet<_> = units.iter().filter(|unit| unit.phase() == MOVING).map(Unit::order).collect();
        Legacy { others: self.loads_beside(|other| !left.contains(&other.into())), ..Legacy::default() }
    }

    /// What some missions send through gates from now on.
    pub(super) fn loads_beside(&self, is_other: impl Fn(u16) -> bool) -> Vec<Load> {
        let others = self.state.missions.iter().filter(|&(&number, _)| is_other(number));
        others.flat_map(|(_, mission)| mission.loads(seconds(self.state.step))).collect()
    }

    fn draft_here(&mut self, span: i32, units: &[Unit], legacy: &Legacy, order: &Order) -> Result<Draft> {
        draft(&Survey::new(&mut self.atlas, span, order)?, &mut self.atlas.fields, units, legacy, order)
    }

    /// Plans a mission again for its units that have yet to arrive, from where they are.
    pub(super) fn replan(&mut self, number: u16) -> Result<()> {
        let indices =
            self.state.roll.indices_where(|duty| duty == Duty::Moving(number) || duty == Duty::Waiting(number));
        let units = self.fetch(&indices)?;
        let Mission { order, span, ref course, .. } = self.state.missions[&number];
        let own_leg = course.as_ref().and_then(|course| course.legs[..course.own_legs].first());
        let tolls =
            own_leg.iter().flat_map(|leg| &self.atlas.fields.job(leg.field).tolls).filter(|(_, toll)| *toll != CLOSED);
        let legacy = Legacy {
            staying: self.state.roll.count(Duty::Staying(number)),
            tolls: tolls.copied().collect(),
            others: self.loads_beside(|other| other != number),
        };
        self.drop_course(number);
        let draft = self.draft_here(span, &units, &legacy, &order)?;
        self.install(Some(number), order, span, units, draft, true)
    }

    /// Sets `units` on a draft whose fields are in this simulation's book, as mission `number` or a new one.
    pub(super) fn install(
        &mut self,
        number: Option<u16>,
        order: Order,
        span: i32,
        units: Vec<Unit>,
        draft: Draft,
        is_news: bool,
    ) -> Result<()> {
        self.reclaim_branches()?;
        let missions = &mut self.state.missions;
        let number = number.or_else(|| (0..=u16::MAX).find(|number| !missions.contains_key(number)));
        let number =
            number.ok_or_else(|| Error::Invalid(format!("at most {} orders can be in force", ORDER_MASK + 1)))?;
        let (record, course) = draft.way.unzip();
        let record = record.or(missions.get(&number).map(|old| old.record)).unwrap_or_default();
        let now = seconds(self.state.step);
        let predicted_finish = draft.summary.predicted_duration.map(|duration| now + duration);
        let news = is_news.then_some(draft.summary);
        // Only a review gives units their aims.
        let step = self.state.step;
        let next_review = if record.guidance == BY_AIM {
            Some(step)
        } else {
            order.method.review_after(step, order.tuning.for_crowd(units.len()))
        };
        missions.insert(number, Mission { order, span, record, course, predicted_finish, next_review, turns: 0, news });
        missions.values_mut().for_each(|mission| mission.turns = SHARING_TURNS);
        self.state.plans_made += 1;
        for (unit, leg) in units.into_iter().zip(draft.first_legs) {
            self.set_duty(
                unit,
                if leg.is_some() { Duty::Moving(number) } else { Duty::Waiting(number) },
                leg.unwrap_or(0),
            );
        }
        self.sweep();
        Ok(())
    }

    fn set_duty(&mut self, mut unit: Unit, duty: Duty, leg: u32) {
        unit.set_hurry(false);
        if matches!(duty, Duty::Moving(_)) && unit.velocity == 0 && unit.heading == 0 {
            unit.velocity = pack(nudge(self.state.seed, &unit));
        }
        self.state.roll.assign(unit.id, duty);
        // A unit keeps its heading until it has a new one, so that a crowd does not stumble at every order.
        self.changes.push(match duty {
            Duty::Moving(number) => Unit { leg, status: u32::from(number) | MOVING << PHASE_SHIFT, ..unit },
            _ => Unit { leg, heading: 0, status: IDLE << PHASE_SHIFT, ..unit },
        });
    }

    /// Frees the courses that nobody follows, and the missions that nobody has.
    ///
    /// The back end's tables need no update for that, as no unit looks at those entries.
    pub(super) fn sweep(&mut self) {
        for number in self.state.missions.keys().copied().collect::<Vec<_>>() {
            let count = |duty: fn(u16) -> Duty| self.state.roll.count(duty(number));
            let (moving, others) = (count(Duty::Moving), count(Duty::Waiting) + count(Duty::Staying));
            if moving == 0 {
                self.drop_course(number);
            }
            if moving + others == 0 {
                self.state.missions.remove(&number);
            }
        }
    }

    fn drop_course(&mut self, number: u16) {
        let mission = self.state.missions.get_mut(&number).expect("the mission is in force");
        if let Some(mut course) = mission.course.take() {
            own_fields(&mut mission.record, &mut course).for_each(|field| self.atlas.fields.free(*field));
        }
    }

    /// Takes back the dividers' state, which steps change, before the tables are rebuilt or saved.
    pub(super) fn reclaim_branches(&mut self) -> Result<()> {
        if std::mem::take(&mut self.is_guidance_handed_over) {
            let branches = self.atlas.fields.engine.read_branches()?;
            for Mission { record, course, .. } in self.state.missions.values_mut() {
                let own = course.iter_mut().flat_map(|course| &mut course.branches);
                own.zip(branches.iter().skip(record.first_branch as usize)).for_each(|(own, current)| *own = *current);
            }
        }
        Ok(())
    }

    /// Lays all missions out in one set of tables.
    pub(super) fn pack_guidance(&mut self) -> Guidance {
        let mut guidance = Guidance::default();
        for (&number, Mission { record, course, .. }) in &mut self.state.missions {
            if let Some(course) = course {
                (record.first_leg, record.leg_count) = (guidance.legs.len() as u32, course.legs.len() as u32);
                let table = match record.guidance {
                    BY_WAYPOINTS => bytemuck::cast_slice(&course.paths.points),
                    _ => &course.region_legs[..],
                };
                record.first_entry = if table.is_empty() { NONE } else { guidance.tables.len() as u32 };
                record.first_branch = guidance.branches.len() as u32;
                guidance.legs.extend(course.current_legs());
                guidance.tables.extend(table);
                guidance.branches.extend(&course.branches);
            }
            guidance.orders.resize(usize::from(number) + 1, *record);
        }
        guidance
    }
}
