//! The picture of a run: the ground that units covered, and where they stood at one moment.

use throng::{Activity, Map, Run, UnitState};

use super::canvas::{Canvas, Colour};
use crate::output::Failure;

const FLOOR: Colour = [244, 241, 234];
const MUD: Colour = [160, 128, 84];
const WORN: Colour = [150, 190, 222];
const UNIT: Colour = [0, 84, 150];
const GOAL: Colour = [213, 94, 0];

pub(super) struct Trails {
    width: u32,
    /// How often a moving unit was seen on each tile.
    visits: Vec<u32>,
}

impl Trails {
    pub(super) fn new(map: &Map) -> Self {
        Self { width: map.width(), visits: vec![0; map.width() as usize * map.height() as usize] }
    }

    pub(super) fn add_frame(&mut self, units: &[UnitState]) {
        for tile in units.iter().filter(|unit| unit.activity == Activity::Moving).map(|unit| unit.position.as_uvec2()) {
            self.visits[(tile.y * self.width + tile.x) as usize] += 1;
        }
    }

    /// A PNG of the trails and the terrain's cost, on log scales, with the goals and the units still on the map.
    pub(super) fn draw(&self, run: &mut Run) -> Result<Vec<u8>, Failure> {
        let mix = |from: Colour, to: Colour, share: f32| -> Colour {
            std::array::from_fn(|at| (f32::from(from[at]) * (1.0 - share) + f32::from(to[at]) * share) as u8)
        };
        let most = (self.visits.iter().copied().fold(1, u32::max) as f32).ln_1p();
        let map = run.simulation().map();
        let mut canvas = Canvas::new(map, |x, y| {
            let ground = mix(FLOOR, MUD, f32::from(map.cost_at(x, y).unwrap_or(1)).log(255.0).sqrt());
            mix(ground, WORN, (self.visits[(y as u32 * self.width + x as u32) as usize] as f32).ln_1p() / most)
        })?;
        run.orders().for_each(|order| canvas.ring(order.goal, order.radius, 3.0, GOAL));
        for unit in run.simulation().units()?.iter().filter(|unit| unit.activity != Activity::Left) {
            canvas.disc(unit.position, unit.radius, UNIT);
        }
        canvas.into_png()
    }
}
