//! A design being played, once for each pane, and what a person can do to it.

use std::collections::HashSet;

use throng::glam::{IVec2, Vec2, ivec2};
use throng::{Activity, Backend, Body, Method, OnArrival, Order, Run, STEP_SECONDS, Scenario, Settings, UnitId, wgpu};

use super::brush::Stroke;
use super::design::Design;
use crate::open::with_method;
use crate::output::Failure;
use crate::viewer::draw::graphics::Graphics;
use crate::viewer::draw::look::Look;
use crate::viewer::draw::scene::count;
use crate::viewer::draw::watcher::{Sight, Watcher, mark};

/// The most units from one drag.
const MOST_SPAWNED: usize = 2_000_000;
/// The curve of arrivals keeps about this many points for each doubling of time.
const CURVE_POINTS: u32 = 200;

pub(super) struct Pane {
    /// None for the scenario's own.
    pub method: Option<Method>,
    pub run: Run,
    watcher: Watcher,
    /// Simulated seconds, and the arrivals by then.
    pub arrivals: Vec<[f64; 2]>,
}

pub(super) struct Session {
    graphics: Graphics,
    design: Design,
    pub panes: Vec<Pane>,
    /// By index, which is the same in every pane.
    units: Vec<UnitId>,
    /// Indices, in rising order.
    pub selected: Vec<usize>,
    /// Dropped when the groups or the selection change.
    marks: Option<wgpu::Buffer>,
}

impl Session {
    pub(super) fn start(
        graphics: &Graphics,
        settings: &Settings,
        scenario: &Scenario,
        methods: &[Option<Method>],
    ) -> Result<Self, Failure> {
        let on_gpu = settings.backend == Backend::Gpu || (settings.backend == Backend::Auto && graphics.is_hardware());
        let pane = |&method: &Option<Method>| -> Result<_, Failure> {
            let scenario = with_method(scenario.clone(), method);
            let mut run = match on_gpu {
                true => Run::start_on_device(&scenario, settings, f64::INFINITY, &graphics.device, &graphics.queue)?,
                false => Run::start(&scenario, &settings.clone().with_backend(Backend::Cpu), f64::INFINITY)?,
            };
            let mut watcher = Watcher::new(graphics, &mut run, true)?;
            if scenario.groups.is_empty() {
                watcher.title = method.unwrap_or_default().to_string();
            }
            Ok(Pane { method, run, watcher, arrivals: vec![[0.0; 2]] })
        };
        let panes = methods.iter().map(pane).collect::<Result<Vec<_>, _>>()?;
        let units = panes[0].run.groups().flatten().copied().collect();
        Ok(Self {
            graphics: graphics.clone(),
            design: Design::new(scenario),
            panes,
            units,
            selected: Vec::new(),
            marks: None,
        })
    }

    /// What was built, by the methods that its groups came with.
    pub(super) fn scenario(&self) -> Scenario {
        self.design.to_scenario()
    }

    pub(super) fn steps_taken(&self) -> u32 {
        self.panes[0].run.progress().step
    }

    pub(super) fn has_units_on_map(&self) -> bool {
        self.panes.iter().any(|pane| pane.run.progress().on_map > 0)
    }

    pub(super) fn step(&mut self, steps: u32) -> throng::Result<()> {
        for Pane { run, arrivals, .. } in &mut self.panes {
            run.step(steps)?;
            let progress = run.progress();
            let point = [f64::from(progress.step) * STEP_SECONDS, progress.arrived as f64];
            let last = arrivals[arrivals.len() - 1];
            let is_spaced = point[0] - last[0] > point[0] / f64::from(CURVE_POINTS);
            if if progress.moving > 0 { is_spaced } else { point[1] > last[1] } {
                arrivals.push(point);
            }
        }
        if !self.has_units_on_map() {
            self.selected.clear();
        }
        Ok(())
    }

    pub(super) fn look(&mut self, look: &Look) -> throng::Result<Vec<Sight>> {
        let marks = self.marks.get_or_insert_with(|| {
            let is_selected = |unit| self.selected.binary_search(&unit).is_ok();
            let marks = self.design.groups_of_units().enumerate().map(|(unit, group)| mark(group, is_selected(unit)));
            self.graphics.upload(&marks.collect::<Vec<_>>())
        });
        self.panes.iter_mut().map(|pane| pane.watcher.look(pane.run.simulation(), look, marks)).collect()
    }

    /// Selects the units of a pane in a box, or with `only_one`, the one nearest to its middle.
    pub(super) fn select(
        &mut self,
        pane: usize,
        [from, to]: [Vec2; 2],
        only_one: bool,
        adds: bool,
    ) -> throng::Result<()> {
        let Some(pane) = self.panes.get_mut(pane) else { return Ok(()) };
        let mut found = pane.run.simulation().units_in_rect(from, to)?;
        if only_one {
            found.sort_by_key(|unit| unit.position.distance(from.midpoint(to)).to_bits());
            found.truncate(1);
        }
        self.selected.retain(|_| adds);
        self.selected.extend(found.iter().map(|unit| unit.id.index() as usize));
        self.selected.sort_unstable();
        self.selected.dedup();
        self.marks = None;
        Ok(())
    }

    /// Sends the selected units to `goal`, with a circle that holds them all. Returns what went otherwise than asked.
    pub(super) fn order(&mut self, goal: Vec2, on_arrival: OnArrival) -> throng::Result<Option<String>> {
        self.deselect_departed()?;
        let Some(&first) = self.selected.first() else { return Ok(Some("Select some units first.".into())) };
        let bodies = self.selected.iter().map(|&unit| self.design.group_of(unit).0);
        let camp = camp_radius(bodies);
        let radius = if on_arrival == OnArrival::Stay { camp } else { (camp / 2.0).max(1.0) };
        let size = Vec2::new(self.design.map.width() as f32, self.design.map.height() as f32);
        let mut order = self.design.group_of(first).1.with_on_arrival(on_arrival);
        (order.goal, order.radius) = (goal.clamp(Vec2::splat(0.5), size - 0.5), radius);

        let (units, mut unreachable): (Vec<_>, _) = (self.selected.iter().map(|&unit| self.units[unit]).collect(), 0);
        for Pane { run, method, .. } in &mut self.panes {
            let plan = run.simulation().order(&units, &order.with_method(method.unwrap_or(order.method)))?;
            unreachable = unreachable.max(plan.unreachable);
        }
        self.design.reorder(&self.selected, order);
        self.marks = None;
        Ok((unreachable > 0)
            .then(|| format!("Units with no way there, which wait for one: {}.", count(unreachable as u64))))
    }

    /// Keeps selected only the units that are on the map in some pane.
    fn deselect_departed(&mut self) -> throng::Result<()> {
        let units: Vec<_> = self.selected.iter().map(|&unit| self.units[unit]).collect();
        let states = self.panes.iter_mut().map(|pane| pane.run.simulation().states(&units));
        let states = states.collect::<throng::Result<Vec<_>>>()?;
        let is_present = |&place: &usize| states.iter().any(|pane| pane[place].activity != Activity::Left);
        (self.selected, self.marks) =
            ((0..units.len()).filter(is_present).map(|place| self.selected[place]).collect(), None);
        Ok(())
    }

    /// Fills the free ground in a box with units, and selects them.
    pub(super) fn spawn(&mut self, [from, to]: [Vec2; 2], body: Body) -> Result<(), Failure> {
        /// No unit reaches farther from its centre.
        const LARGEST_RADIUS: f32 = 2.0;

        let (span, map) = ((2.0 * body.radius()).ceil() as i32, &self.design.map);
        let size = ivec2(map.width() as i32, map.height() as i32);
        let low = from.min(to).floor().as_ivec2().clamp(IVec2::ZERO, size);
        let high = (from.max(to).floor().as_ivec2() + 1).clamp(low, size);
        let reach = LARGEST_RADIUS + span as f32;
        let (least, most) = (low.as_vec2() - reach, high.as_vec2() + reach);
        // Where units started counts too, or they would be stacked on a restart.
        let mut discs: Vec<_> = self.design.first_places().filter(|&(at, _)| at.clamp(least, most) == at).collect();
        for pane in &mut self.panes {
            discs.extend(
                pane.run.simulation().units_in_rect(least, most)?.iter().map(|unit| (unit.position, unit.radius)),
            );
        }
        let covered =
            |(at, radius): (Vec2, f32)| tiles((at - radius).floor().as_ivec2(), (at + radius).ceil().as_ivec2(), 1);
        let taken: HashSet<_> = discs.into_iter().flat_map(covered).collect();
        let map = self.panes[0].run.simulation().map();
        let is_free = |tile: IVec2| map.is_open(tile.x, tile.y) && !taken.contains(&tile);
        let corners = tiles(low, high, span).filter(|&corner| tiles(corner, corner + span, 1).all(is_free));
        let places: Vec<_> = corners.map(|corner| corner.as_vec2() + span as f32 / 2.0).take(MOST_SPAWNED).collect();
        if places.is_empty() {
            return Err("There is no free ground there. Ground on which other units start is kept for them.".into());
        }

        let first = self.units.len();
        for pane in &mut self.panes {
            self.units.truncate(first);
            self.units.extend(pane.run.simulation().spawn(&places, body)?);
        }
        // A scenario's group needs a goal, so until these are ordered, theirs is to stay where they are.
        let middle = places[places.len() / 2];
        let reach = places.iter().map(|place| place.distance(middle)).fold(0.0, f32::max) + 1.0;
        self.design.add(&places, body, Order::to(middle, reach).with_on_arrival(OnArrival::Stay));
        (self.selected, self.marks) = ((first..self.units.len()).collect(), None);
        Ok(())
    }

    pub(super) fn paint(&mut self, strokes: &[Stroke]) -> throng::Result<()> {
        // Events may have changed the map in play, so each map gets the edits that suit it.
        let edits_on = |map: &mut _| strokes.iter().map(|stroke| stroke.apply(map)).collect::<throng::Result<Vec<_>>>();
        for pane in &mut self.panes {
            let world = pane.run.simulation();
            world.edit(&edits_on(&mut world.map().clone())?.concat())?;
        }
        edits_on(&mut self.design.map).map(drop)
    }
}

/// Every `step`th tile from `low` up to `high`.
fn tiles(low: IVec2, high: IVec2, step: i32) -> impl Iterator<Item = IVec2> {
    (low.y..high.y)
        .step_by(step as usize)
        .flat_map(move |y| (low.x..high.x).step_by(step as usize).map(move |x| ivec2(x, y)))
}

/// The radius of a circle in which these units can stand at ease.
fn camp_radius(bodies: impl Iterator<Item = Body>) -> f32 {
    const ELBOW_ROOM: f32 = 0.4;
    let ground: f32 = bodies.map(|body| (2.0 * body.radius() + ELBOW_ROOM).powi(2)).sum();
    (ground / std::f32::consts::PI).sqrt()
}
