//! Tells which gate a step between two tiles goes through.

use std::collections::BTreeSet;

use glam::{DVec2, IVec2, Vec2};

use crate::analysis::Analysis;

/// A gate, and whether it is taken from its first region to its second.
pub(crate) type Passage = (u32, bool);

/// There is none within a region, nor where an edit has opened a way since the analysis.
pub(crate) fn between(analysis: &Analysis, [from, to]: [IVec2; 2]) -> Option<Passage> {
    let (left, entered) = (analysis.region_at(from.x, from.y)?, analysis.region_at(to.x, to.y)?);
    let gates = Some(&analysis.regions[left as usize].gates).filter(|_| left != entered)?;
    let distance = |gate: u32| offset_to(analysis, gate, (from + to + 1).as_dvec2() / 2.0).length();
    let joining = gates.iter().copied().filter(|&gate| analysis.gates[gate as usize].regions.contains(&entered));
    let gate = joining.min_by(|&a, &b| distance(a).total_cmp(&distance(b)))?;
    Some((gate, analysis.gates[gate as usize].regions[0] == left))
}

/// The nearest gate of its region that a unit faces, and how far that is. None in the region of its goal.
pub(crate) fn ahead(analysis: &Analysis, place: DVec2, heading: DVec2, goal: DVec2) -> Option<(Passage, f64)> {
    let region_of = |point: DVec2| analysis.region_at(point.x as i32, point.y as i32);
    let region = region_of(place).filter(|&region| Some(region) != region_of(goal))?;
    let offsets = analysis.regions[region as usize].gates.iter().map(|&gate| (gate, offset_to(analysis, gate, place)));
    let faced = offsets.filter(|(_, offset)| offset.dot(heading) > 0.0).map(|(gate, offset)| (gate, offset.length()));
    let (gate, distance) = faced.min_by(|a, b| a.1.total_cmp(&b.1))?;
    Some(((gate, analysis.gates[gate as usize].regions[0] == region), distance))
}

fn offset_to(analysis: &Analysis, gate: u32, place: DVec2) -> DVec2 {
    let [start, end] = analysis.gates[gate as usize].ends;
    let along = (place - start).dot(end - start) / start.distance_squared(end).max(1.0);
    start.lerp(end, along.clamp(0.0, 1.0)) - place
}

pub(crate) fn along(analysis: &Analysis, path: &[Vec2]) -> BTreeSet<u32> {
    let steps = path.windows(2).map(|pair| [pair[0].as_ivec2(), pair[1].as_ivec2()]);
    steps.filter_map(|tiles| Some(between(analysis, tiles)?.0)).collect()
}
