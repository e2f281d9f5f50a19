//! The names that a scenario file gives to surfaces.

use std::collections::BTreeMap;

use crate::error::{Error, Result, require};
use crate::map::{Map, Mobility};
use crate::suggest;

/// The name of surface 0.
pub(super) const LAND: &str = "land";

/// By the surfaces' numbers, which follow the order in which the file declares them.
pub(super) struct SurfaceNames(Vec<String>);

impl Default for SurfaceNames {
    fn default() -> Self {
        Self(vec![LAND.into()])
    }
}

impl SurfaceNames {
    /// The number for a name, which may be a new one.
    pub(super) fn declare(&mut self, name: &str) -> Result<u8> {
        if self.number_of(name).is_err() {
            require!(
                self.0.len() < Map::SURFACES.into(),
                "a map has at most {} surfaces beside land",
                Map::SURFACES - 1
            );
            self.0.push(name.into());
        }
        self.number_of(name)
    }

    pub(super) fn number_of(&self, name: &str) -> Result<u8> {
        let names: Vec<_> = self.0.iter().map(String::as_str).collect();
        let number = names.iter().position(|&known| known == name);
        number.map(|number| number as u8).ok_or_else(|| Error::Invalid(suggest::unknown("surface", name, &names)))
    }

    pub(super) fn mobility(&self, costs: &BTreeMap<String, u8>) -> Result<Mobility> {
        let add = |mobility: Mobility, (name, &cost): (&String, _)| mobility.with_cost(self.number_of(name)?, cost);
        let mobility = costs.iter().try_fold(Mobility::NONE, add)?;
        require!(mobility != Mobility::NONE, "`surfaces` needs one that can be crossed, as in {{ land = 1 }}");
        Ok(mobility)
    }
}
