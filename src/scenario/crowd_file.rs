//! A scenario with no file of its own: a map, and one file that holds its crowd.

use std::path::Path;

use glam::Vec2;

use super::{Group, Scenario, army, rows};
use crate::error::{Error, Result};
use crate::files::{self, MAX_IMAGE_BYTES};
use crate::map::{Map, PathProblem, picture};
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
        let group = image.and_then(|image| {
            let order = Order::to(goal.map_or_else(|| army::goal(&image), Ok)?, goal_radius);
            order.check(&map).map(|()| Group::new(army::places(&image), Body::default(), order))
        });
        Ok(Self { groups: vec![group.map_err(|error| error.in_file(path, None))?], ..Self::new(map) })
    }

    /// A default unit for each of the first `count` rows of a Moving AI `.scen` file, or for all,
    /// each with its row's goal. With no `map`, it is the one that the rows name.
    ///
    /// # Errors
    /// A file cannot be read, or the rows are too few or do not fit the map.
    pub fn from_scen(map: Option<Map>, scen: impl AsRef<Path>, count: Option<usize>, goal_radius: f32) -> Result<Self> {
        let path = scen.as_ref();
        let rows = PathProblem::load_all(path)?;
        if let Some(other) = rows.iter().find(|row| map.is_none() && row.map != rows[0].map) {
            return Err(Error::file(path, Some(other.line), "names another map than the first row"));
        }
        let named = || Map::load(&rows[0].map).map_err(|cause| Error::file(path, Some(rows[0].line), cause));
        let map = map.map_or_else(named, Ok)?;
        let groups = rows::groups((path, &rows), count, &map, Body::default(), Order::to(Vec2::ZERO, goal_radius))?;
        Ok(Self { groups, ..Self::new(map) })
    }
}
