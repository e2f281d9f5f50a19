//! Chooses an experiment's methods. The tables compare them problem by problem, so each must work on every map.

use std::path::{Path, PathBuf};

use throng::{Map, Method};

use crate::failure::Failure;
use crate::output::console::note;

/// The methods that work on one scenario's map.
pub(crate) struct Support {
    scenario: PathBuf,
    methods: Vec<Method>,
}

impl Support {
    pub(crate) fn of(scenario: &Path, map: &Map) -> Self {
        let methods = Method::ALL.iter().copied().filter(|method| method.supports(map)).collect();
        Self { scenario: scenario.to_owned(), methods }
    }
}

/// The `named` methods, each once. If none is named, all that work on every scenario.
pub(crate) fn choose(named: &[Method], scenarios: &[Support]) -> Result<Vec<Method>, Failure> {
    let obstacle = |method: Method| scenarios.iter().find(|support| !support.methods.contains(&method));
    let (usable, others): (Vec<_>, Vec<_>) = Method::ALL.iter().partition(|&&method| obstacle(method).is_none());
    if let Some((method, support)) = named.iter().find_map(|&method| Some((method, obstacle(method)?))) {
        let (path, usable) = (support.scenario.display(), list(&usable));
        let cause = format!("`{method}` does not work on a map with floors, zones or links; use one of {usable}");
        return Err(format!("{path}: {cause}").into());
    }
    if !named.is_empty() {
        let distinct = named.iter().enumerate().filter(|&(index, method)| !named[..index].contains(method));
        return Ok(distinct.map(|(_, &method)| method).collect());
    }
    if let Some(support) = others.first().and_then(|&method| obstacle(method)) {
        let (path, others) = (support.scenario.display(), list(&others));
        note(format_args!("{path} has floors, zones or links, so the comparison leaves out {others}."));
    }
    Ok(usable)
}

fn list(methods: &[Method]) -> String {
    Vec::from_iter(methods.iter().map(|method| format!("`{method}`"))).join(", ")
}
