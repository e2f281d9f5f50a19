//! Overrides the method and the tuning of a scenario's orders.

use clap::Args;
use serde::{Deserialize, Serialize};
use throng::{Method, Ratios, Scenario};

/// Gives every group `method`, if there is one.
pub(crate) fn with_method(mut scenario: Scenario, method: Option<Method>) -> Scenario {
    for group in &mut scenario.groups {
        group.order.method = method.unwrap_or(group.order.method);
    }
    scenario
}

/// Settings of single methods that take the place of a scenario's.
#[derive(Args, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[command(about = None, long_about = None)]
#[group(id = "tuning", multiple = true)]
pub(crate) struct TuningOverrides {
    /// For sector-field: a sector's side [default: 16]
    #[arg(long, value_name = "TILES", value_parser = clap::value_parser!(u32).range(4..=256), help_heading = TUNING)]
    pub sector_size: Option<u32>,
    /// For sector-field: the levels of sectors; with 0 the field covers the whole map [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(0..=2), help_heading = TUNING)]
    pub sector_levels: Option<u32>,
    /// For rwt: whether a route keeps its part of a shared gate (static) or gives it up when through (dynamic, the
    /// default)
    #[arg(long, value_name = "KIND", help_heading = TUNING)]
    pub ratios: Option<Ratios>,
    /// For flock: followers that fall behind go at twice their speed
    #[arg(long, help_heading = TUNING)]
    pub catch_up: bool,
    /// For rfg: keep to the first plan and the prepared fields, as in Koblížek's thesis
    #[arg(long, help_heading = TUNING)]
    pub no_replan: bool,
    /// For rfg: do the same in an order for more units than this [default: no limit]
    #[arg(long, value_name = "UNITS", help_heading = TUNING)]
    pub replan_limit: Option<u32>,
}

const TUNING: &str = "For single methods, in place of the scenario's choice";

impl TuningOverrides {
    pub(crate) fn apply(self, mut scenario: Scenario) -> Scenario {
        for tuning in scenario.groups.iter_mut().map(|group| &mut group.order.tuning) {
            tuning.sector_size = self.sector_size.unwrap_or(tuning.sector_size);
            tuning.sector_levels = self.sector_levels.unwrap_or(tuning.sector_levels);
            tuning.ratios = self.ratios.unwrap_or(tuning.ratios);
            tuning.catch_up |= self.catch_up;
            tuning.replan &= !self.no_replan;
            tuning.replan_limit = self.replan_limit.unwrap_or(tuning.replan_limit);
        }
        scenario
    }

    /// Keeps only the overrides that affect `method`.
    pub(crate) fn only_for(self, method: Method) -> Self {
        Self {
            sector_size: self.sector_size.filter(|_| method == Method::SectorField),
            sector_levels: self.sector_levels.filter(|_| method == Method::SectorField),
            ratios: self.ratios.filter(|_| method == Method::Rwt),
            catch_up: self.catch_up && method == Method::Flock,
            no_replan: self.no_replan && method == Method::Rfg,
            replan_limit: self.replan_limit.filter(|_| method == Method::Rfg),
        }
    }

    /// Describes each override that is set, in a few words.
    pub(crate) fn describe(self) -> Vec<String> {
        let parts = [
            self.sector_size.map(|size| format!("sectors of {size} tiles")),
            self.sector_levels.map(|levels| format!("sector levels: {levels}")),
            self.ratios.map(|ratios| format!("{ratios} ratios")),
            self.catch_up.then(|| "catch-up speed".to_owned()),
            self.no_replan.then(|| "rfg without replanning".to_owned()),
            self.replan_limit.map(|limit| format!("rfg replans for up to {limit} units")),
        ];
        parts.into_iter().flatten().collect()
    }
}
