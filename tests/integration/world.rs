//! Runs small simulations, and checks after every step that no unit overlaps another, is in a wall or is too fast.

use std::collections::BTreeMap;

use throng::glam::{Vec2, vec2};
use throng::{
    Activity, Backend, Body, Map, Order, PlanSummary, STEP_SECONDS, Settings, Simulation, TileRect, UnitId, UnitState,
};

const KNOCK_SPEED: f32 = 10.0;

/// A simulation, with each unit's body for the audit.
pub(crate) struct World {
    pub(crate) simulation: Simulation,
    pub(crate) bodies: BTreeMap<UnitId, Body>,
    /// The step by which each unit's latest knock is over.
    pub(crate) knock_ends: BTreeMap<UnitId, u32>,
}

/// The centres of the open tiles of a rectangle.
pub(crate) fn tile_centres(map: &Map, xs: std::ops::Range<i32>, ys: std::ops::Range<i32>) -> Vec<Vec2> {
    let tiles = ys.flat_map(|y| xs.clone().map(move |x| (x, y)));
    tiles.filter(|&(x, y)| map.is_open(x, y)).map(|(x, y)| vec2(x as f32, y as f32) + 0.5).collect()
}

pub(crate) fn is_in([x0, y0, x1, y1]: TileRect, point: Vec2) -> bool {
    (x0 as f32..x1 as f32).contains(&point.x) && (y0 as f32..y1 as f32).contains(&point.y)
}

/// The floors that a unit is on, with a bit for each: its own, and those that ramps under it lead to.
pub(crate) fn floors_of(map: &Map, unit: &UnitState) -> u32 {
    let under = map.ramps().iter().filter(|ramp| is_in(ramp.rect, unit.position));
    let pairs: Vec<u32> = under.map(|ramp| 1 << ramp.floors[0] | 1 << ramp.floors[1]).collect();
    let spread = |floors: u32| pairs.iter().filter(|&pair| pair & floors != 0).fold(floors, |all, pair| all | pair);
    pairs.iter().fold(1 << unit.floor, |floors, _| spread(floors))
}

/// Runs `play` on the CPU and on the GPU back end, and asserts that both end on the same state hash.
pub(crate) fn on_both_back_ends(map: &Map, mut play: impl FnMut(&mut World)) {
    let [cpu, gpu] = [Backend::Cpu, Backend::Gpu].map(|backend| {
        let mut world = World::with_backend(map, backend);
        play(&mut world);
        world.simulation.state_hash().unwrap()
    });
    assert_eq!(cpu, gpu);
}

impl World {
    pub(crate) fn new(map: &Map) -> Self {
        Self::with_backend(map, Backend::Cpu)
    }

    pub(crate) fn with_backend(map: &Map, backend: Backend) -> Self {
        let simulation = Simulation::new(map.clone(), &Settings::default().with_backend(backend)).unwrap();
        Self { simulation, bodies: BTreeMap::new(), knock_ends: BTreeMap::new() }
    }

    pub(crate) fn spawn(&mut self, positions: &[Vec2], body: Body) -> Vec<UnitId> {
        self.spawn_on(0, positions, body)
    }

    pub(crate) fn spawn_on(&mut self, floor: u32, positions: &[Vec2], body: Body) -> Vec<UnitId> {
        let units = self.simulation.spawn_on(floor, positions, |_| body).unwrap();
        self.bodies.extend(units.iter().map(|&unit| (unit, body)));
        units
    }

    pub(crate) fn spawn_and_order(&mut self, positions: &[Vec2], body: Body, order: Order) -> PlanSummary {
        let units = self.spawn(positions, body);
        self.simulation.order(&units, &order).unwrap()
    }

    pub(crate) fn set_body(&mut self, units: &[UnitId], body: Body) {
        self.simulation.set_body(units, body).unwrap();
        self.bodies.extend(units.iter().map(|&unit| (unit, body)));
    }

    pub(crate) fn knock_back(&mut self, units: &[UnitId], offset: Vec2) {
        self.simulation.knock_back(units, offset).unwrap();
        let end = self.simulation.steps_taken() + (offset.length() / (KNOCK_SPEED * STEP_SECONDS as f32)).ceil() as u32;
        self.knock_ends.extend(units.iter().map(|&unit| (unit, end)));
    }

    pub(crate) fn position(&mut self, unit: UnitId) -> Vec2 {
        self.simulation.states(&[unit]).unwrap()[0].position
    }

    /// Takes audited steps for so many seconds, and calls `watch` with the units after each.
    pub(crate) fn run_for(&mut self, seconds: f64, mut watch: impl FnMut(&[UnitState])) {
        for _ in 0..(seconds / STEP_SECONDS).round() as u32 {
            watch(&self.audited_step());
        }
    }

    fn audited_step(&mut self) -> Vec<UnitState> {
        self.simulation.step(1).unwrap();
        let units = self.simulation.units().unwrap();
        self.audit(&units);
        units
    }

    pub(crate) fn positions(&mut self) -> Vec<Vec2> {
        self.simulation.units().unwrap().iter().map(|unit| unit.position).collect()
    }

    /// Steps until nobody is moving, which must be within `limit` seconds, and returns the time taken.
    /// After each step, it audits the units and calls `watch` with the time and their states.
    pub(crate) fn run_to_end(&mut self, limit: f64, mut watch: impl FnMut(f64, &[UnitState])) -> f64 {
        loop {
            let progress = self.simulation.progress().unwrap();
            let time = f64::from(progress.step) * STEP_SECONDS;
            if progress.moving == 0 {
                return time;
            }
            if time >= limit {
                let late = self.simulation.units().unwrap().into_iter().find(|unit| unit.activity == Activity::Moving);
                let methods: Vec<_> = self.simulation.plans().unwrap().iter().map(|plan| plan.order.method).collect();
                panic!("{} units are still on their way by {methods:?}, such as {late:?}", progress.moving);
            }
            watch(time + STEP_SECONDS, &self.audited_step());
        }
    }

    /// Asserts the guarantees on speed, overlap and walls.
    pub(crate) fn audit(&self, units: &[UnitState]) {
        let mut present: Vec<_> =
            units.iter().map(|unit| (unit, self.bodies[&unit.id])).filter(|(unit, _)| unit.is_on_map()).collect();
        present.sort_by(|a, b| a.0.position.x.total_cmp(&b.0.position.x));
        let map = self.simulation.map();
        let widest = units.iter().map(|unit| unit.radius).fold(0.0, f32::max);
        for (index, (unit, body)) in present.iter().enumerate() {
            let (at, radius) = (unit.position, body.radius());
            let is_knocked = self.knock_ends.get(&unit.id).is_some_and(|&end| self.simulation.steps_taken() <= end);
            let speed = if is_knocked { KNOCK_SPEED } else { body.speed() };
            assert!(unit.velocity.length() <= speed * 1.001, "{unit:?} is too fast");
            for (other, other_body) in
                present[index + 1..].iter().take_while(|(other, _)| other.position.x < at.x + 2.0 * widest)
            {
                assert!(
                    at.distance(other.position) >= 0.95 * (radius + other_body.radius())
                        || floors_of(map, unit) & floors_of(map, other) == 0,
                    "{unit:?} overlaps {other:?}"
                );
            }
            let (low, high) = ((at - radius).floor().as_ivec2(), (at + radius).floor().as_ivec2());
            for (x, y) in (low.y..=high.y).flat_map(|y| (low.x..=high.x).map(move |x| (x, y))) {
                let corner = vec2(x as f32, y as f32);
                let depth = radius - at.distance(at.clamp(corner, corner + 1.0));
                let surface = map.surface_on(unit.floor, x, y);
                let is_open = map.cost_on(unit.floor, x, y).is_some() && body.mobility().cost(surface).is_some();
                assert!(is_open || depth < 0.015, "{unit:?} is in a wall");
            }
        }
    }
}
