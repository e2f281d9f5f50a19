//! Builds small worlds, and plays them under an audit of the unit model's guarantees.

#![allow(dead_code, reason = "each test file uses a part")]

use std::collections::BTreeMap;

use throng::glam::{Vec2, vec2};
use throng::{Activity, Backend, Body, Map, Order, PlanSummary, STEP_SECONDS, Settings, Simulation, UnitId, UnitState};

pub(crate) struct World {
    pub(crate) simulation: Simulation,
    bodies: BTreeMap<UnitId, Body>,
}

/// The centres of the open tiles of a rectangle.
pub(crate) fn block(map: &Map, xs: std::ops::Range<i32>, ys: std::ops::Range<i32>) -> Vec<Vec2> {
    let tiles = ys.flat_map(|y| xs.clone().map(move |x| (x, y)));
    tiles.filter(|&(x, y)| map.is_open(x, y)).map(|(x, y)| vec2(x as f32, y as f32) + 0.5).collect()
}

/// Plays the same on the CPU and on the GPU, which must end alike.
pub(crate) fn on_both(map: &Map, mut play: impl FnMut(&mut World)) {
    let [cpu, gpu] = [Backend::Cpu, Backend::Gpu].map(|backend| {
        let mut world = World::on(map, backend);
        play(&mut world);
        world.simulation.state_hash().unwrap()
    });
    assert_eq!(cpu, gpu);
}

impl World {
    pub(crate) fn new(map: &Map) -> Self {
        Self::on(map, Backend::Cpu)
    }

    pub(crate) fn on(map: &Map, backend: Backend) -> Self {
        let simulation = Simulation::new(map.clone(), &Settings::default().with_backend(backend)).unwrap();
        Self { simulation, bodies: BTreeMap::new() }
    }

    pub(crate) fn spawn(&mut self, places: &[Vec2], body: Body) -> Vec<UnitId> {
        let units = self.simulation.spawn(places, body).unwrap();
        self.bodies.extend(units.iter().map(|&unit| (unit, body)));
        units
    }

    pub(crate) fn send(&mut self, places: &[Vec2], body: Body, order: Order) -> PlanSummary {
        let units = self.spawn(places, body);
        self.simulation.order(&units, &order).unwrap()
    }

    /// Plays until nobody is moving, which must be within `limit` seconds, and returns the time taken.
    /// `watch` sees every step.
    pub(crate) fn play(&mut self, limit: f64, mut watch: impl FnMut(f64, &[UnitState])) -> f64 {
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
            self.simulation.step(1).unwrap();
            let units = self.simulation.units().unwrap();
            self.audit(&units);
            watch(time + STEP_SECONDS, &units);
        }
    }

    pub(crate) fn audit(&self, units: &[UnitState]) {
        let mut present: Vec<_> = units
            .iter()
            .map(|unit| (unit, self.bodies[&unit.id]))
            .filter(|(unit, _)| unit.activity != Activity::Left)
            .collect();
        present.sort_by(|a, b| a.0.position.x.total_cmp(&b.0.position.x));
        let widest = units.iter().map(|unit| unit.radius).fold(0.0, f32::max);
        for (index, (unit, body)) in present.iter().enumerate() {
            let (at, radius) = (unit.position, body.radius());
            assert!(unit.velocity.length() <= body.speed() * 1.001, "{unit:?} is too fast");
            for (other, other_body) in
                present[index + 1..].iter().take_while(|(other, _)| other.position.x < at.x + 2.0 * widest)
            {
                assert!(
                    at.distance(other.position) >= 0.95 * (radius + other_body.radius()),
                    "{unit:?} overlaps {other:?}"
                );
            }
            let (low, high) = ((at - radius).floor().as_ivec2(), (at + radius).floor().as_ivec2());
            for (x, y) in (low.y..=high.y).flat_map(|y| (low.x..=high.x).map(move |x| (x, y))) {
                let corner = vec2(x as f32, y as f32);
                let depth = radius - at.distance(at.clamp(corner, corner + 1.0));
                assert!(self.simulation.map().is_open(x, y) || depth < 0.015, "{unit:?} is in a wall");
            }
        }
    }
}
