//! One run's metrics as people take them away: statistics, tidy tables and pictures.

pub(crate) mod folder;
pub(crate) mod heat;
pub(crate) mod sheet;
pub(crate) mod spread;
