//! Opens whatever file a person names: a scenario or a map.

use std::path::{Path, PathBuf};

use throng::{Map, Method, Result, Scenario};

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
