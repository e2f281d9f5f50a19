//! Finds which gate a unit went through, or is heading for.

use std::collections::BTreeSet;

use glam::{DVec2, IVec2, Vec2};

use crate::nav::analysis::Analysis;

/// A gate's index, and whether it is crossed from its first region to its second.
pub(crate) type DirectedGate = (u32, bool);

/// The gate crossed by a step between two tiles. Returns `None` for a step inside one region, and where an edit made
/// the opening after the analysis.
pub(crate) fn crossed_by_step(analysis: &Analysis, [from, to]: [IVec2; 2]) -> Option<DirectedGate> {
    let (left, entered) = (analysis.region_of(from)?, analysis.region_of(to)?);
    let gates = Some(&analysis.regions[left as usize].gates).filter(|_| left != entered)?;
    let distance = |gate: u32| offset_to(analysis, gate, (from + to + 1).as_dvec2() / 2.0).length();
    let joining = gates.iter().copied().filter(|&gate| analysis.gates[gate as usize].regions.contains(&entered));
    let gate = joining.min_by(|&a, &b| distance(a).total_cmp(&distance(b)))?;
    Some((gate, analysis.gates[gate as usize].regions[0] == left))
}

/// The nearest gate in front of a unit among those of its region, and the distance to that gate. Returns `None` if the
/// unit is in its goal's region.
pub(crate) fn next_ahead(
    analysis: &Analysis,
    position: DVec2,
    heading: DVec2,
    goal: DVec2,
) -> Option<(DirectedGate, f64)> {
    let region_of = |point: DVec2| analysis.region_of(point.as_ivec2());
    let region = region_of(position).filter(|&region| Some(region) != region_of(goal))?;
    let offsets =
        analysis.regions[region as usize].gates.iter().map(|&gate| (gate, offset_to(analysis, gate, position)));
    let in_front =
        offsets.filter(|(_, offset)| offset.dot(heading) > 0.0).map(|(gate, offset)| (gate, offset.length()));
    let (gate, distance) = in_front.min_by(|a, b| a.1.total_cmp(&b.1))?;
    Some(((gate, analysis.gates[gate as usize].regions[0] == region), distance))
}

/// The vector from a stacked `position` to the nearest point of a gate, as seen from above.
fn offset_to(analysis: &Analysis, gate: u32, position: DVec2) -> DVec2 {
    let (gate, floors) = (&analysis.gates[gate as usize], analysis.layout());
    let [start, end] = gate.ends;
    let position = position - floors.origin(floors.floor_of(position.as_ivec2())).as_dvec2();
    let along = (position - start).dot(end - start) / start.distance_squared(end).max(1.0);
    start.lerp(end, along.clamp(0.0, 1.0)) - position
}

/// The gate that is the link with this number. There is none if a default unit cannot take the link.
pub(crate) fn of_link(analysis: &Analysis, link: u32) -> Option<DirectedGate> {
    (0..).zip(&analysis.gates).find(|(_, gate)| gate.link == Some(link)).map(|(index, _)| (index, true))
}

/// The gates that a path crosses, given the floor of each of its points.
pub(crate) fn crossed_by_path(analysis: &Analysis, path: &[Vec2], floors: &[u32]) -> BTreeSet<u32> {
    let tile = |index: usize| path[index].as_ivec2() + analysis.layout().origin(floors[index]);
    let steps = (1..path.len()).map(|index| [tile(index - 1), tile(index)]);
    steps.filter_map(|tiles| Some(crossed_by_step(analysis, tiles)?.0)).collect()
}
