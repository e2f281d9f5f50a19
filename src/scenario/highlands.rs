//! The large built-in scenario, which is made for any number of units instead of being stored.

use glam::{IVec2, Vec2};

use super::{Group, Scenario};
use crate::error::{Error, Result};
use crate::map::generate::highlands::{OUTER_RADIUS, PLAIN_RADIUS, generate};
use crate::sim::{Body, Order};

/// The smallest scale at which every pass is still open.
const MIN_SCALE: f64 = 0.2;
/// A host stands within this slope of the line from the middle to its side of the map.
const FRONT_SLOPE: f64 = 1.1;
/// A host is drawn up in square regiments this many tiles apart at a scale of 1, with an eighth of that between them.
const REGIMENT_PITCH: f64 = 48.0;
/// The units' speed, in tiles a second.
const SPEED: f32 = 3.0;

impl Scenario {
    /// The name of the built-in scenario that [`highlands`](Self::highlands) makes.
    pub const HIGHLANDS: &str = "highlands";
    /// The units that it has unless another number is asked for.
    pub const HIGHLANDS_UNITS: usize = 200_000;

    /// Two hosts with `units` in all, which cross rings of mountains from the west and the east to meet on a plain.
    /// The land grows with the crowd.
    ///
    /// # Errors
    /// The land would be larger than a map can be, which happens at about 13 million units.
    pub fn highlands(units: usize) -> Result<Self> {
        let scale = (units as f64 / Self::HIGHLANDS_UNITS as f64).sqrt().max(MIN_SCALE);
        let too_many = |cause| Error::Invalid(format!("the highlands cannot grow to hold {units} units: {cause}"));
        let mut scenario = Self::new(generate(scale).map_err(too_many)?);
        let (area, pitch) = (scenario.map.area(), (REGIMENT_PITCH * scale) as i32);
        let middle = area.max / 2;
        let order = Order::to(middle.as_vec2(), (0.9 * PLAIN_RADIUS * scale) as f32);
        for (side, count) in [(-1, units.div_ceil(2)), (1, units / 2)] {
            let is_place = |offset: &IVec2| {
                f64::from(offset.y.abs()) < FRONT_SLOPE * f64::from(side * offset.x)
                    && offset.as_dvec2().length() > OUTER_RADIUS * scale
                    && (offset.abs() % pitch).min_element() >= pitch / 8
            };
            let mut places: Vec<_> = area.tiles().map(|tile| tile - middle).filter(is_place).collect();
            places.sort_by_key(|offset| offset.length_squared());
            let positions: Vec<Vec2> =
                places[..count].iter().map(|&offset| (middle + offset).as_vec2() + 0.5).collect();
            let body = Body::new(Body::default().radius(), SPEED)?;
            scenario.groups.extend((count > 0).then(|| Group::new(positions, body, order)));
        }
        Ok(scenario)
    }
}
