//! Opens whatever file a person names: a scenario or a map, with the choices that override its own.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use throng::{Map, Method, Ratios, Result, Scenario};

pub(crate) fn is_scenario(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
}

/// A map becomes a scenario with no groups. A scenario is also found under another ending than `.toml`.
/// It comes with the files that were read.
pub(crate) fn open_any(path: &Path) -> Result<(Scenario, Vec<PathBuf>)> {
    if is_scenario(path) {
        return Scenario::load_with_sources(path);
    }
    let bare = Map::load(path).map(|map| (Scenario::new(map), vec![path.to_owned()]));
    bare.or_else(|not_a_map| Scenario::load_with_sources(path).map_err(|_| not_a_map))
}

/// Gives every group `method`, if there is one.
pub(crate) fn with_method(mut scenario: Scenario, method: Option<Method>) -> Scenario {
    for group in &mut scenario.groups {
        group.order.method = method.unwrap_or(group.order.method);
    }
    scenario
}

/// Settings of single methods that take the place of a scenario's.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Retuning {
    pub sector_size: Option<u32>,
    pub sector_levels: Option<u32>,
    pub ratios: Option<Ratios>,
    pub catch_up: bool,
    pub no_replan: bool,
}

impl Retuning {
    pub(crate) fn apply(self, mut scenario: Scenario) -> Scenario {
        for tuning in scenario.groups.iter_mut().map(|group| &mut group.order.tuning) {
            tuning.sector_size = self.sector_size.unwrap_or(tuning.sector_size);
            tuning.sector_levels = self.sector_levels.unwrap_or(tuning.sector_levels);
            tuning.ratios = self.ratios.unwrap_or(tuning.ratios);
            tuning.catch_up |= self.catch_up;
            tuning.replan &= !self.no_replan;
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
        ];
        parts.into_iter().flatten().collect()
    }
}
