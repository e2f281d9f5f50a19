//! Opens whatever file a person names: a scenario or a map, with the choices that override its own.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use clap::Args;
use serde::{Deserialize, Serialize};
use throng::{Map, Method, PathProblem, Ratios, Result, Scenario};

pub(crate) fn is_scenario(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
}

pub(crate) fn is_scen(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("scen"))
}

/// A unit for each of the first rows of a `.scen` file, on `map` or else on the one that they name.
pub(crate) fn open_rows(
    map: Option<&Path>,
    scen: &Path,
    count: Option<usize>,
    goal_radius: Option<f32>,
) -> Result<(Scenario, Vec<PathBuf>)> {
    /// A row's goal is a tile.
    const GOAL_RADIUS: f32 = 0.5;

    let scenario =
        Scenario::from_scen(map.map(Map::load).transpose()?, scen, count, goal_radius.unwrap_or(GOAL_RADIUS))?;
    let map =
        map.map_or_else(|| PathProblem::load_all(scen).map(|mut rows| rows.swap_remove(0).map), |map| Ok(map.into()))?;
    Ok((scenario, vec![scen.into(), map]))
}

/// A map becomes a scenario with no groups. A scenario is also found under another ending than `.toml`.
/// It comes with the files that were read.
pub(crate) fn open_any(path: &Path) -> Result<(Scenario, Vec<PathBuf>)> {
    if is_scenario(path) {
        return Scenario::load_with_sources(path);
    }
    if is_scen(path) {
        return open_rows(None, path, None, None);
    }
    let bare = Map::load(path).map(|map| (Scenario::new(map), vec![path.to_owned()]));
    let has_keys = || {
        let mut start = Vec::new();
        File::open(path).and_then(|file| file.take(4096).read_to_end(&mut start)).is_ok()
            && str::from_utf8(&start).is_ok_and(|text| text.contains("version =") || text.contains("[[group]]"))
    };
    bare.or_else(|not_a_map| {
        Scenario::load_with_sources(path).map_err(|fault| if has_keys() { fault } else { not_a_map })
    })
}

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
pub(crate) struct Retuning {
    /// For sector-field: a sector's side [default: 16]
    #[arg(long, value_name = "TILES", value_parser = clap::value_parser!(u32).range(4..=256), help_heading = TUNING)]
    pub sector_size: Option<u32>,
    /// For sector-field: the levels of sectors; with 0 the field covers the whole map [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(0..=2), help_heading = TUNING)]
    pub sector_levels: Option<u32>,
    /// For rwt: whether a route keeps its part of a shared gate (static) or gives it up when through (dynamic, the default)
    #[arg(long, value_name = "KIND", help_heading = TUNING)]
    pub ratios: Option<Ratios>,
    /// For flock: followers that fall behind go at twice their speed
    #[arg(long, help_heading = TUNING)]
    pub catch_up: bool,
    /// For rfg: keep to the first plan and the prepared fields, as in Koblížek's thesis
    #[arg(long, help_heading = TUNING)]
    pub no_replan: bool,
    /// For rfg: do the same in an order for more units than this [default: 100000]
    #[arg(long, value_name = "UNITS", help_heading = TUNING)]
    pub replan_limit: Option<u32>,
}

const TUNING: &str = "For single methods, in place of the scenario's choice";

impl Retuning {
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

    /// Without what does not count for `method`.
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

    /// A few words for each that is set.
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
