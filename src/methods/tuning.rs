//! Settings that apply to only one method each.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, require};

/// Settings that each apply to only one [`Method`](crate::Method).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Tuning {
    /// For `sector-field`: a sector's side, from 4 to 256 tiles. The default is 16.
    pub sector_size: u32,
    /// For `sector-field`: the levels of sectors, from 0 to 2. The default is 1.
    pub sector_levels: u32,
    /// For `rwt`: how routes divide a gate that they share.
    pub ratios: Ratios,
    /// For `flock`: whether followers that fall behind may go at twice their speed. The default is no.
    pub catch_up: bool,
    /// For `rfg`: whether it adapts its routes and fields to the crowd on the way. The default is yes. When this is
    /// off, `rfg` is Koblížek's method.
    pub replan: bool,
    /// For `rfg`: an order for more units than this does not replan. The default is `u32::MAX`, which is no limit.
    pub replan_limit: u32,
}

/// How Reduced Wait Time divides a gate among the routes through it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Ratios {
    /// Each route keeps its part of the gate until the end.
    Static,
    /// A route whose units have all passed leaves its part to the others.
    #[default]
    Dynamic,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            sector_size: 16,
            sector_levels: 1,
            ratios: Ratios::default(),
            catch_up: false,
            replan: true,
            replan_limit: u32::MAX,
        }
    }
}

impl Tuning {
    /// The same with other sectors.
    #[must_use]
    pub fn with_sectors(self, sector_size: u32, sector_levels: u32) -> Self {
        Self { sector_size, sector_levels, ..self }
    }

    /// The same with other ratios.
    #[must_use]
    pub fn with_ratios(self, ratios: Ratios) -> Self {
        Self { ratios, ..self }
    }

    /// The same with catch-up speed on or off.
    #[must_use]
    pub fn with_catch_up(self, catch_up: bool) -> Self {
        Self { catch_up, ..self }
    }

    /// The same with replanning on or off.
    #[must_use]
    pub fn with_replan(self, replan: bool) -> Self {
        Self { replan, ..self }
    }

    /// The same with another limit on the units that replan.
    #[must_use]
    pub fn with_replan_limit(self, replan_limit: u32) -> Self {
        Self { replan_limit, ..self }
    }

    /// The settings for an order with this many units: replanning is off above `replan_limit`.
    pub(crate) fn for_crowd(self, units: usize) -> Self {
        self.with_replan(self.replan && units <= self.replan_limit as usize)
    }

    /// Returns an error if a setting is out of range.
    pub(crate) fn check(self) -> Result<Self> {
        let Self { sector_size, sector_levels, .. } = self;
        require!((4..=256).contains(&sector_size), "a sector's size must be from 4 to 256 tiles, not {sector_size}");
        require!(sector_levels <= 2, "there can be 0, 1 or 2 levels of sectors, not {sector_levels}");
        Ok(self)
    }
}

impl fmt::Display for Ratios {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Static => "static",
            Self::Dynamic => "dynamic",
        })
    }
}

impl FromStr for Ratios {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found =
            [Self::Static, Self::Dynamic].into_iter().find(|ratios| ratios.to_string().eq_ignore_ascii_case(name));
        found.ok_or_else(|| Error::Invalid(format!("the ratios must be `static` or `dynamic`, not `{name}`")))
    }
}
