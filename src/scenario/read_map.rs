//! Reads the part of a scenario file that makes its map.

use toml::Spanned;

use super::map_schema::{LevelEntry, LinkEntry, RampEntry, ZoneEntry};
use super::scenario_file::ScenarioFile;
use super::schema::{ScenarioEntry, SurfaceEntry};
use super::surface_names::SurfaceNames;
use super::values::OnlyTable;
use crate::error::{Error, Result, require};
use crate::files::MAX_IMAGE_BYTES;
use crate::map::{Edit, FloorRect, Frame, Link, Map, Ramp, Zone, image_file};

impl ScenarioFile<'_> {
    pub(super) fn map(&self, entry: &ScenarioEntry) -> Result<(Map, SurfaceNames)> {
        let mut map = self.walls(&entry.map)?;
        self.set_costs(&entry.cost, &mut map)?;
        for floor in &entry.floor {
            let mut own = self.walls(&floor.map)?;
            // A floor of the wrong size is to be refused for that, and not for the size of its cost image.
            if own.floors().size == map.floors().size {
                self.set_costs(&floor.cost, &mut own)?;
            }
            self.with_line(&floor.map, |_| map.add_floor(&own))?;
        }
        for ramp in &entry.ramp {
            self.with_line(ramp, |&RampEntry { floors, rect, pace }| {
                map.add_ramp(Ramp::new(floors.0, rect.0).with_pace(pace.unwrap_or(1.0)))
            })?;
        }
        for zone in &entry.zone {
            self.with_line(zone, |&ZoneEntry { rect, pace, floor }| {
                map.add_zone(Zone::new(FloorRect::new(rect.0, floor), pace))
            })?;
        }
        for link in &entry.link {
            self.with_line(link, |&LinkEntry { from, to, time, rate, open }| {
                let link =
                    Link::new(from.0, to.0).with_time(time.unwrap_or(0.0)).with_rate(rate.unwrap_or(Link::MAX_RATE));
                map.add_link(link.with_open(open.unwrap_or(true)))
            })?;
        }
        let mut surfaces = SurfaceNames::default();
        for surface in &entry.surface {
            self.with_line(surface, |surface| self.paint(surface, &mut surfaces, &mut map))?;
        }
        self.set_heights(entry, &mut map).map(|()| (map, surfaces))
    }

    fn walls(&self, name: &Spanned<String>) -> Result<Map> {
        self.with_line(name, |name| {
            self.open(name, MAX_IMAGE_BYTES).and_then(|(path, bytes)| Map::from_bytes(&bytes, path))
        })
    }

    fn set_costs(&self, name: &Option<Spanned<String>>, floor: &mut Map) -> Result<()> {
        if let Some(name) = name {
            let image = self.with_line(name, |name| self.overlay(name, floor))?;
            floor.set_costs(|x, y| image[(x, y)].0.into_iter().fold(0, u8::max));
        }
        Ok(())
    }

    /// Gives the tiles of an entry its surface. One with neither `rect` nor `image` only declares the name.
    fn paint(&self, entry: &SurfaceEntry, names: &mut SurfaceNames, map: &mut Map) -> Result<()> {
        let (surface, floor) = (names.declare(&entry.name)?, entry.floor.unwrap_or(0));
        map.floors().require("the surface", floor)?;
        if let Some(image) = entry.image.as_ref().map(|image| self.overlay(image, map)).transpose()? {
            map.paint_surface(floor, surface, |x, y| image[(x, y)].0.into_iter().any(image_file::is_above_half));
        }
        entry.rect.iter().try_for_each(|rect| map.apply_on(floor, Edit::Surface(rect.0, surface)))
    }

    fn set_heights(&self, entry: &ScenarioEntry, map: &mut Map) -> Result<()> {
        let names: Vec<_> =
            [&entry.heights].into_iter().chain(entry.floor.iter().map(|floor| &floor.heights)).collect();
        let Some(level) = &entry.level else {
            let needs_level = |_: &String| Err(Error::Invalid("`heights` needs a `[level]` table".into()));
            return names.into_iter().flatten().try_for_each(|name| self.with_line(name, needs_level));
        };
        let read = |name| {
            self.with_line(name, |name: &String| {
                self.decode(name, |bytes, path| image_file::decode_shades(bytes, path, map))
            })
        };
        let missing = names.iter().position(|name| name.is_none());
        let images = names.into_iter().flatten().map(read).collect::<Result<Vec<_>>>()?;
        self.with_line(level, |&OnlyTable(LevelEntry { origin, tile_size, height_range })| {
            if let Some(floor) = missing {
                return Err(Error::Invalid(format!("floor {floor} has no `heights`, which `[level]` needs")));
            }
            let [lowest, highest] = height_range.0;
            require!((highest - lowest).is_finite(), "`height_range` must be finite, not {:?}", height_range.0);
            require!(
                lowest <= highest,
                "`height_range` is the lowest height and then the highest, not {:?}",
                height_range.0
            );
            let share = |floor: u32, x, y| f32::from(images[floor as usize][(x, y)].0[0]) / f32::from(u16::MAX);
            map.set_heights(Frame::new(origin.0, tile_size), |floor, x, y| {
                lowest + (highest - lowest) * share(floor, x, y)
            })
        })
    }
}
