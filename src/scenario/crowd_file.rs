//! A scenario with no file of its own: a map, and one file that holds its crowd.

use std::path::Path;

use glam::Vec2;

use super::placement::Ground;
use super::{Group, Scenario, army, rows};
use crate::error::{Error, Result};
use crate::files::{self, MAX_IMAGE_BYTES};
use crate::map::{Map, PathProblem, picture};
use crate::methods::Tuning;
use crate::sim::{Body, Order};

impl Scenario {
    /// One group of default units on the red pixels of an image of the map's size, as in Koblížek's
    /// problems. They go to `goal`, or else to the image's one green pixel.
    ///
    /// # Errors
    /// The image cannot be read or has another size, or there is no valid goal.
    pub fn from_units_image(map: Map, image: impl AsRef<Path>, goal: Option<Vec2>, goal_radius: f32) -> Result<Self> {
        let path = image.as_ref();
        let image = picture::decode_overlay(&files::read(path, MAX_IMAGE_BYTES)?, path, &map);
        let parts = image.and_then(|image| {
            let places = Ground::new(&map).at(army::places(&image), Body::default())?;
            Ok((places, goal.map_or_else(|| army::goal(&image), Ok)?))
        });
        let (places, goal) = parts.map_err(|error| error.in_file(path, None))?;
        let order = Order::to(goal, goal_radius);
        order.check(&map)?;
        Ok(Self { groups: vec![Group::new(places, Body::default(), order)], ..Self::new(map) })
    }

    /// A default unit for each of the first `count` rows of a Moving AI `.scen` file, or for all,
    /// each with its row's goal and without replanning. With no `map`, it is the one that the rows name.
    ///
    /// # Errors
    /// A file cannot be read, or the rows are too few or do not fit the map.
    pub fn from_scen(map: Option<Map>, scen: impl AsRef<Path>, count: Option<usize>, goal_radius: f32) -> Result<Self> {
        let path = scen.as_ref();
        let rows = PathProblem::load_all(path)?;
        let unfound =
            |cause| Error::file(path, Some(rows[0].line), format!("{cause}; put the map beside it, or name one"));
        let named = || Map::load(&rows[0].map).map_err(unfound);
        let map = map.map_or_else(named, Ok)?;
        let order = Order::to(Vec2::ZERO, goal_radius).with_tuning(Tuning::default().with_replan(rows::REPLAN));
        let groups = rows::groups((path, &rows), count, &mut Ground::new(&map), Body::default(), order)?;
        Ok(Self { groups, ..Self::new(map) })
    }
}
