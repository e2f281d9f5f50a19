//! A way to the goal from every region, for units that are pushed off their route.

use crate::backend::constants::{NONE, UNREACHED};
use crate::methods::Course;
use crate::methods::regions::Regions;
use crate::network::ENDLESS;
use crate::terrain::Exit;

/// Replaces a course's legs for strays, and its table of each region's legs.
///
/// Away from all traffic, a stray takes the shortest way. It may only enter regions nearer the
/// goal, so that it cannot go round in a circle.
pub(super) fn provide(course: &mut Course, regions: &Regions, remaining: &[i64]) {
    let terrain = &regions.terrain;
    course.legs.truncate(course.planned_legs);
    let remaining = |exit: &Exit| remaining[*exit as usize];
    let mut nearness: Vec<_> =
        terrain.regions.iter().map(|region| region.exits.iter().map(remaining).fold(ENDLESS, i64::min)).collect();
    course.legs[..course.own_legs].iter().for_each(|approach| nearness[approach.field.region as usize] = -1);
    let mut has_traffic = vec![false; terrain.regions.len()];
    course.legs.iter().for_each(|leg| has_traffic[leg.field.region as usize] = true);

    let leads_on = |&exit: &Exit| {
        let (before, beyond) = (terrain.before(exit) as usize, terrain.beyond(exit) as usize);
        !has_traffic[before] && nearness[beyond] < nearness[before] && remaining(&exit) < ENDLESS
    };
    let mut exits: Vec<_> = terrain.exits().filter(leads_on).collect();
    exits.sort_by_key(remaining);
    course.legs.extend(exits.iter().map(|exit| regions.leg(*exit, remaining(exit).min(UNREACHED.into()) as u32)));

    let mut listed: Vec<_> = (0..).zip(&course.legs).filter(|(_, leg)| leg.stray_cost != NONE).collect();
    listed.sort_by_key(|(_, leg)| leg.field.region);
    let count = terrain.regions.len() as u32;
    let start = |region| count + 1 + listed.partition_point(|(_, leg)| leg.field.region < region) as u32;
    course.region_legs = (0..=count).map(start).chain(listed.iter().map(|&(index, _)| index)).collect();
}
