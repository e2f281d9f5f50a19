//! Adding units, and removing them.

use glam::Vec2;

use super::free_places::move_to_free_places;
use super::placement::is_in_wall;
use super::settings::Body;
use super::simulation::{Simulation, Synced};
use crate::backend::Selection;
use crate::backend::records::{Unit, pack, point_to_fixed};
use crate::error::{Error, Result};
use crate::unit_id::UnitId;

impl Simulation {
    /// Adds an idle unit at each position. One that would be in a wall goes to the nearest free place.
    ///
    /// # Errors
    /// A position is outside the map, there is no free place, or the units are too many. Then no unit is added.
    pub fn spawn(&mut self, positions: &[Vec2], body: Body) -> Result<Vec<UnitId>> {
        self.require_room(positions.len())?;
        positions.iter().try_for_each(|&position| self.map().require_inside("a unit", position))?;
        let unit =
            |&position| Unit { position: point_to_fixed(position), body: pack(body.to_fixed()), ..Unit::default() };
        let mut new: Vec<_> = positions.iter().map(unit).collect();

        let is_misplaced: Vec<_> =
            new.iter().map(|unit| is_in_wall(self.map(), unit.position, unit.radius())).collect();
        let those =
            |wanted: bool| new.iter().zip(&is_misplaced).filter(move |&(_, &own)| own == wanted).map(|(unit, _)| *unit);
        let mut misplaced: Vec<_> = those(true).collect();
        if !misplaced.is_empty() {
            let Synced { engine, nav, .. } = self.sync()?;
            move_to_free_places(nav.map(), &[], &mut misplaced, |min, max| {
                Ok(engine
                    .read_units_unsorted(Selection::Within { min, max })?
                    .into_iter()
                    .chain(those(false))
                    .collect())
            })?;
            let slots = new.iter_mut().zip(&is_misplaced).filter(|&(_, &own)| own);
            slots.zip(misplaced).for_each(|((slot, _), moved)| *slot = moved);
        }
        self.insert_units(new)
    }

    /// Says whether so many more units could be spawned, before any work goes into placing them.
    ///
    /// # Errors
    /// They would be over the [`unit_limit`](Self::unit_limit), which the message gives.
    pub fn require_room(&self, units: usize) -> Result<()> {
        let (count, limit) = (units.saturating_add(self.unit_count()), self.unit_limit());
        match self.adapter() {
            _ if count <= limit => Ok(()),
            Some(adapter) => Err(Error::Device(format!(
                "{count} units are too many for {adapter}, where at most {limit} would fit one buffer binding; the CPU back end allows {}",
                Self::MAX_UNITS
            ))),
            None => Err(Error::Invalid(format!("{count} units are too many; a simulation holds at most {limit}"))),
        }
    }

    /// Takes units out of the simulation for good, and frees their indices. Remove those that
    /// have left the map too, once they are of no more interest.
    ///
    /// # Errors
    /// A unit is stale. Then none is removed.
    pub fn remove(&mut self, units: &[UnitId]) -> Result<()> {
        let synced = self.sync()?;
        let indices = synced.units.indices(units)?;
        synced.engine.remove_units(&indices)?;
        synced.schedule.cancel(&indices);
        indices.into_iter().for_each(|index| synced.units.remove(index));
        synced.orders.drop_unused(synced.units, &mut synced.nav.pool);
        Ok(())
    }
}
