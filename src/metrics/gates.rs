//! Tells which gate a step between two tiles goes through.

use std::collections::BTreeSet;

use glam::{IVec2, Vec2};

use crate::analysis::Analysis;

/// A gate, and whether it is taken from its first region to its second.
pub(crate) type Passage = (u32, bool);

/// There is none within a region, nor where an edit has opened a way since the analysis.
pub(crate) fn between(analysis: &Analysis, [from, to]: [IVec2; 2]) -> Option<Passage> {
    let (left, entered) = (analysis.region_at(from.x, from.y)?, analysis.region_at(to.x, to.y)?);
    let gates = Some(&analysis.regions[left as usize].gates).filter(|_| left != entered)?;
    let distance = |gate: u32| {
        let ([start, end], place) = (analysis.gates[gate as usize].ends, (from + to + 1).as_dvec2() / 2.0);
        let along = (place - start).dot(end - start) / start.distance_squared(end).max(1.0);
        place.distance_squared(start.lerp(end, along.clamp(0.0, 1.0)))
    };
    let joining = gates.iter().copied().filter(|&gate| analysis.gates[gate as usize].regions.contains(&entered));
    let gate = joining.min_by(|&a, &b| distance(a).total_cmp(&distance(b)))?;
    Some((gate, analysis.gates[gate as usize].regions[0] == left))
}

pub(crate) fn along(analysis: &Analysis, path: &[Vec2]) -> BTreeSet<u32> {
    let steps = path.windows(2).map(|pair| [pair[0].as_ivec2(), pair[1].as_ivec2()]);
    steps.filter_map(|tiles| Some(between(analysis, tiles)?.0)).collect()
}
