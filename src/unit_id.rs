//! The handle of a unit.

use serde::{Deserialize, Serialize};

/// A unit of one simulation. It stays valid until the unit is removed, and is refused from then on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct UnitId {
    pub(crate) index: u32,
    pub(crate) generation: u32,
}

impl UnitId {
    /// A small number that no other living unit has. Units count from 0, and a new one takes the lowest that is free.
    pub fn index(self) -> u32 {
        self.index
    }
}
