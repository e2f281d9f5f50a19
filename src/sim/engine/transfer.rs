//! Copies all that one back end holds into another.

use super::{BufferedEngine, Uploaded, meter};
use crate::backend::crowd_grid::GridParams;
use crate::backend::guidance::GuidancePatch;
use crate::backend::params::Params;
use crate::backend::records::Counters;
use crate::backend::{Engine, Selection};
use crate::error::Result;

impl BufferedEngine {
    /// Goes on with a `new` back end, which has the tiles and the fields already. The arrivals must have been taken.
    pub(in crate::sim) fn move_into(
        &mut self,
        _: &Uploaded,
        mut new: Box<dyn Engine>,
        grid: &GridParams,
    ) -> Result<()> {
        self.collect_crossings()?;
        let (units, old) = (self.read_units(Selection::All)?, self.with_tables()?);
        let Counters { step, soft_repaths, obstacle_changes, .. } = old.take_arrivals()?.0;
        new.set_counters(Counters { step, soft_repaths, obstacle_changes, ..Counters::default() })?;
        new.write_guidance(&GuidancePatch::from(old.read_guidance()?))?;
        new.write_link_states(&old.read_link_states()?)?;
        if grid.stamp >= grid.oldest.max(1) {
            new.write_crowd_grid(&old.read_crowd_grid(grid)?, grid)?;
        }
        let homes = old.read_homes()?;
        let measured = old.meter().map(|meter| meter.read()).transpose()?;

        if let Some(gpu) = new.as_gpu() {
            gpu.set_memory_budget(self.memory_budget);
            gpu.reserve_units(units.len())?;
        }
        new.write_units(&units, Params::new(self.map_size, self.clock.seed, units.len(), &self.bodies))?;
        new.write_homes(&homes)?;
        if let Some((by_unit, by_tile)) = measured {
            new.start_meter(by_tile)?;
            meter(new.as_mut())?.write(&by_unit)?;
        }
        self.adapter = new.as_gpu().map(|gpu| gpu.adapter().clone());
        (self.engine, self.moves) = (new, self.moves + 1);
        Ok(())
    }
}
