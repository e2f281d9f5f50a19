//! Changing the map under a running simulation, and finding the plans that this bears on.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

use super::active_order::{ActiveOrder, PlanState};
use super::backlog::{Reason, Task};
use super::free_places::move_to_free_places;
use super::placement::is_in_wall;
use super::simulation::{Simulation, Synced};
use super::unit_table::UnitStatus;
use crate::backend::Selection;
use crate::backend::constants::{BY_FIELDS, FRACTION_BITS, ONE};
use crate::backend::records::{Unit, point_to_fixed};
use crate::error::Result;
use crate::grid::Area;
use crate::logging::{Stopwatch, log_cost};
use crate::map::{Edit, Map};
use crate::methods::review::{EditOutcome, EditReview};

/// A plan that an edit may have blocked is dealt with within this many steps.
const MAX_DELAY_STEPS: u32 = 20;
/// One that may only have become better, within this many.
const MAX_OPENED_DELAY_STEPS: u32 = 40;
/// A unit must have its new way by the time that it can come within this many tiles of the edit.
const TURNING_TILES: i32 = 4;
/// The work of a plan, beside the cells of its own fields.
const PLAN_WORK: usize = 8000;
/// The same for each of its units.
const UNIT_WORK: usize = 20;
/// Repairing a field is about this many times less work than solving it.
const REPAIR_SAVING: usize = 8;

/// What some edits did, as far as it bears on plans.
#[derive(Default)]
struct Change {
    /// The areas in which tiles differ.
    areas: Vec<Area>,
    /// Whether any tile was opened or made cheaper.
    is_easier: bool,
    /// Whether any tile that stayed open has another cost.
    costs_differ: bool,
    /// The orders of the moving units that were built over.
    evicted: BTreeSet<u16>,
    /// For each order with moving units nearby: the steps until the first can be at the edit.
    steps_to_spare: BTreeMap<u16, u32>,
    /// For each width of unit that has regions.
    rebuilt_regions: BTreeMap<i32, BTreeSet<u32>>,
}

impl Change {
    /// Compares the parts of a map from before some edits with the map after them.
    fn between(originals: &[(Area, Map)], new: &Map) -> Self {
        let mut change = Self::default();
        for (area, original) in originals {
            let costs = area.tiles().map(|tile| (tile, original.cost(tile - area.min), new.cost(tile)));
            let noted = costs.filter(|(_, old, new)| old != new).map(|(tile, old, new)| {
                // A wall's cost of 0 wraps round to the most costly of all.
                change.is_easier |= new.wrapping_sub(1) < old.wrapping_sub(1);
                change.costs_differ |= old.min(new) > 0;
                Area::of_tile(tile)
            });
            let Some(area) = noted.reduce(Area::union) else { continue };
            // A brush makes thousands of small edits side by side, and each area has a fixed cost.
            match change.areas.last_mut().filter(|last| last.grown(1).overlaps(area)) {
                Some(last) => *last = last.union(area),
                None => change.areas.push(area),
            }
        }
        change
    }
}

impl Simulation {
    /// Changes the map by each of `edits` in turn.
    ///
    /// Units that are built over go to the nearest free places that they could have walked to. The plans that the
    /// change bears on are repaired or made again, so units turn from a closed door, and those with no way wait or go
    /// on. The call does that for the units near the edit, and for as many others as is quick. The rest follow within
    /// the next 40 steps.
    ///
    /// A small building in the open costs little. An edit that opens or closes a way splits the regions that it touches
    /// again, so give all edits of one moment in one call.
    ///
    /// # Errors
    /// An edit is not valid, or it would leave no place for a unit. Then nothing is changed.
    pub fn edit(&mut self, edits: &[Edit]) -> Result<()> {
        let original = |edit: &Edit| edit.area_on(self.map()).map(|area| (area, self.map().crop(area)));
        let originals = edits.iter().map(original).collect::<Result<Vec<_>>>()?;
        let _span = tracing::info_span!("edit", step = self.steps_taken(), edits = edits.len()).entered();
        let mut synced = self.sync()?;
        let stopwatch = Stopwatch::start(synced.engine.work());
        edits.iter().try_for_each(|&edit| synced.nav.map_mut().apply(edit))?;
        let mut change = Change::between(&originals, synced.nav.map());
        if change.areas.is_empty() {
            return Ok(());
        }
        let evicted = synced.evict(&originals, &mut change).inspect_err(|_| {
            originals.iter().for_each(|(area, original)| synced.nav.map_mut().paste(original, area.min, *area));
        })?;
        synced.follow_map(&mut change, evicted, stopwatch)?;

        let clock = Instant::now();
        for number in synced.orders.iter().map(|(number, _)| number).collect::<Vec<_>>() {
            synced.review_edit(number, &change)?;
        }
        synced.work_on_backlog()?;
        self.replan_time += clock.elapsed();
        Ok(())
    }
}

impl Synced<'_> {
    /// The units that the map now builds over, at their new places. Notes in the `change` who is near.
    fn evict(&mut self, originals: &[(Area, Map)], change: &mut Change) -> Result<Vec<Unit>> {
        let (map, bounds) = (self.nav.map(), change.areas.iter().copied().fold(Area::EMPTY, Area::union));
        let largest = self.engine.largest_body();
        let reach = largest.x + TURNING_TILES * ONE + largest.y * MAX_DELAY_STEPS as i32;
        let near = Selection::Within { min: bounds.min * ONE - reach, max: bounds.max * ONE + reach };
        let mut evicted = self.engine.read_units(near)?;
        for unit in &evicted {
            let UnitStatus::Moving(number) = self.units.status(unit.id) else { continue };
            let tile = Area::of_tile(unit.position >> FRACTION_BITS);
            let tiles = change.areas.iter().map(|area| area.distance(tile)).fold(f64::MAX, f64::min);
            let way = (tiles - f64::from(TURNING_TILES)) * f64::from(ONE) - f64::from(unit.radius());
            let steps = ((way / f64::from(unit.max_step())) as u32).min(MAX_DELAY_STEPS);
            change.steps_to_spare.entry(number).and_modify(|least| *least = steps.min(*least)).or_insert(steps);
        }
        evicted.retain(|unit| is_in_wall(map, unit.position, unit.radius()));
        let ids: Vec<_> = evicted.iter().map(|unit| unit.id).collect();
        if !ids.is_empty() {
            move_to_free_places(map, originals, &mut evicted, |min, max| {
                let mut others = self.engine.read_units_unsorted(Selection::Within { min, max })?;
                others.retain(|unit| ids.binary_search(&unit.id).is_err());
                Ok(others)
            })?;
        }
        let under_way =
            ids.iter().map(|&id| self.units.status(id)).filter(|status| !matches!(status, UnitStatus::Staying(_)));
        change.evicted = under_way.filter_map(UnitStatus::order).collect();
        Ok(evicted)
    }

    /// Brings all but the plans up to date with the map, and completes the record of the `change`.
    fn follow_map(&mut self, change: &mut Change, evicted: Vec<Unit>, stopwatch: Stopwatch) -> Result<()> {
        self.schedule.drop_plans();
        change.rebuilt_regions = self.nav.update(self.engine.fields(), &change.areas, change.costs_differ)?;
        self.orders.loads.forget_exits();
        self.ticks.unreviewed.iter_mut().for_each(|unreviewed| unreviewed.loads.forget_exits());
        log_cost!(
            INFO,
            stopwatch.stop(self.engine.work()),
            rebuilt_regions = change.rebuilt_regions.values().map(BTreeSet::len).sum::<usize>(),
            moved_units = evicted.len(),
            "changed the map"
        );
        self.engine.write_units(evicted);
        self.counts.edits_made += 1;
        Ok(())
    }

    /// Adds an order to the backlog if a change bears on it.
    fn review_edit(&mut self, number: u16, change: &Change) -> Result<()> {
        let is_waiting = self.units.of_order(number).waiting > 0;
        let Some(active) = self.orders.get(number).filter(|active| is_waiting || active.plan().is_some()) else {
            return Ok(());
        };
        let (width_tiles, tuning) = (active.width_tiles, active.order.tuning);
        let changed: Vec<_> =
            change.areas.iter().map(|area| Area { min: area.min - (width_tiles - 1), ..*area }).collect();
        let (rebuilt_regions, none) = (change.rebuilt_regions.get(&width_tiles), BTreeSet::new());
        // An edit that the regions could be patched for has opened no way.
        let opens_way = change.is_easier && rebuilt_regions.is_none_or(|rebuilt| !rebuilt.is_empty());
        let edit =
            EditReview { width_tiles, tuning, changed: &changed, rebuilt_regions: rebuilt_regions.unwrap_or(&none) };
        let outcome = match active.plan().filter(|_| !active.is_frozen()) {
            Some(plan) => match &plan.state {
                PlanState::Walk(walk) => walk.review_edit(&plan.route_plan, &edit),
                PlanState::Method(state) => {
                    state.review_edit(self.nav, self.engine.fields(), &plan.route_plan, &edit)?
                }
            },
            None if active.is_frozen() => EditOutcome::RoutesTouched,
            None => EditOutcome::PlanHolds,
        };

        let (reason, delay) = if change.evicted.contains(&number) {
            (Some(Reason::UnitsBuiltOver), 0)
        } else if edit.touches(goal_bounds(active)) {
            (Some(Reason::GoalEdited), MAX_DELAY_STEPS)
        } else if outcome == EditOutcome::RoutesTouched {
            (Some(Reason::RouteEdited), MAX_DELAY_STEPS)
        } else if opens_way && is_waiting {
            (Some(Reason::UnitsWaiting), MAX_DELAY_STEPS)
        } else if opens_way && could_shorten(active, &changed) {
            (
                Some(Reason::WayOpened),
                if outcome == EditOutcome::PlanHolds { MAX_OPENED_DELAY_STEPS } else { MAX_DELAY_STEPS },
            )
        } else if outcome != EditOutcome::PlanHolds {
            (None, MAX_DELAY_STEPS)
        } else {
            return Ok(());
        };
        let (step, delay) =
            (self.engine.clock().step, change.steps_to_spare.get(&number).map_or(delay, |&steps| steps.min(delay)));
        let task = Task {
            reason,
            needs_detours: active
                .route_plan()
                .is_some_and(|plan| plan.detours.values().any(|spec| edit.touches(spec.bounds))),
            earliest: step,
            deadline: step.saturating_add(delay),
            work: work_of(active, reason, &edit, self.nav.map().area()),
        };
        self.orders.backlog.add(number, task);
        let active = self.orders.get_mut(number).expect("it was there");
        match outcome {
            EditOutcome::RoutesTouched => active.freeze(),
            EditOutcome::StraysTouched => {
                _ = active.with_plan(|route_plan, _, _| {
                    route_plan.edit().remove_legs_for_strays();
                    Ok(())
                })?
            }
            EditOutcome::PlanHolds | EditOutcome::NeedsRepair => {}
        }
        self.orders.commit(&mut self.nav.pool);
        Ok(())
    }

    /// Does this step's share of the backlog.
    pub(super) fn work_on_backlog(&mut self) -> Result<()> {
        for (number, task) in self.orders.backlog.share_of(self.engine.clock().step) {
            match task.reason {
                Some(reason) => self.replan(number, reason)?,
                None => self.repair(number, task.needs_detours)?,
            }
        }
        Ok(())
    }

    /// Brings the fields of a plan whose routes hold up to date.
    fn repair(&mut self, number: u16, needs_detours: bool) -> Result<()> {
        let (step, stopwatch) = (self.engine.clock().step, Stopwatch::start(self.engine.work()));
        let first_summary = self.orders.first_summary_step(step);
        self.orders.backlog.remove(number);
        let Some(active) = self.orders.get_mut(number) else { return Ok(()) };
        let class = (active.width_tiles, active.order.tuning);
        let is_partial = active.with_plan(|route_plan, state, _| {
            if let PlanState::Method(state) = state {
                state.repair(self.nav, self.engine.fields(), class, route_plan.edit())?;
            }
            Ok(route_plan.is_partial)
        })?;
        let timing = &mut active.timing;
        timing.needs_detours |= needs_detours;
        timing.next_summary = timing.next_summary.or((is_partial == Some(true)).then_some(first_summary));
        self.orders.commit(&mut self.nav.pool);
        log_cost!(DEBUG, stopwatch.stop(self.engine.work()), step = step, order = number, "repaired the plan");
        Ok(())
    }
}

/// The tiles that decide where an order's goal is, and who has reached it.
fn goal_bounds(active: &ActiveOrder) -> Area {
    let asked = Area::of_tile(point_to_fixed(active.order.goal) >> FRACTION_BITS).grown(active.width_tiles);
    let fields = active.plan().map(|plan| plan.basis.goal_field).into_iter().chain([active.record().goal_field]);
    fields.map(|field| field.window()).filter(|window| window.tile_count() > 0).fold(asked, Area::union)
}

/// Whether a way through any of the `opened` areas could be short enough to be of use to an order.
fn could_shorten(active: &ActiveOrder, opened: &[Area]) -> bool {
    active.plan().filter(|_| !active.is_short_walk()).is_some_and(|plan| {
        let detour = |area: &Area| area.distance(plan.basis.origin) + area.distance(plan.basis.goal_field.window());
        opened.iter().any(|area| detour(area) < plan.basis.longest_way)
    })
}

/// About how many field cells could be solved in the time that it takes to plan an order again, or else to repair it.
fn work_of(active: &ActiveOrder, reason: Option<Reason>, edit: &EditReview, map: Area) -> u32 {
    let Some(plan) = active.plan() else { return PLAN_WORK as u32 };
    let own = plan.route_plan.legs[..plan.route_plan.own_legs].iter().map(|leg| leg.field.window());
    let work = match (reason, &plan.state) {
        (Some(_), PlanState::Walk(walk)) if walk.is_near() => PLAN_WORK / 8,
        (Some(_), _) if active.order.method.has_whole_map_field(edit.tuning) => PLAN_WORK + map.tile_count(),
        // A search for paths covers about a square of their length.
        (Some(_), _) if active.order.method.guidance() != BY_FIELDS => {
            PLAN_WORK + (plan.basis.longest_way * plan.basis.longest_way).min(map.tile_count() as f64) as usize
        }
        (Some(_), _) => PLAN_WORK + UNIT_WORK * plan.basis.units as usize + own.map(Area::tile_count).sum::<usize>(),
        (None, _) => {
            let touched = own.filter(|&window| edit.touches(window));
            (PLAN_WORK + touched.map(Area::tile_count).sum::<usize>()) / REPAIR_SAVING
        }
    };
    work.try_into().unwrap_or(u32::MAX)
}
