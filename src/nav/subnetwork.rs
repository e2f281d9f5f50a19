//! The part of a map's network that one order is planned on, so that planning costs what the route does.
//!
//! A *subnetwork* has the regions of the shortest route from each start, and then the nearest regions round those. A
//! larger group gets more of them, as it has more use for other ways.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, VecDeque};

use glam::IVec2;

use super::field_pool::BoundFieldPool;
use super::network::{INFINITE, Link};
use super::region_graph::RegionGraph;
use super::regions::{Exit, RegionMap};
use crate::backend::constants::{NONE, TILE_COST};
use crate::backend::records::Field;
use crate::error::Result;
use crate::grid::Area;

/// Some exits of a region graph. An exit's index in the list is its number as a *passage*.
pub(crate) struct Subnetwork {
    /// In rising order.
    pub exits: Vec<Exit>,
}

/// The two ends of an order's routes.
pub(crate) struct RouteEnds<'a> {
    /// The regions that hold units, each with the tile of one of them.
    pub starts: &'a BTreeMap<u32, IVec2>,
    /// The regions that hold part of the goal.
    pub goals: &'a BTreeSet<u32>,
    /// The max step of the units, which says how long a walk a link's time is worth.
    pub max_step: i32,
}

impl RouteEnds<'_> {
    /// Whether a route could pass through a region, or begin or end in it.
    pub(crate) fn is_of_use(&self, region_map: &RegionMap, region: u32) -> bool {
        region_map.exits_of(region).len() > 1 || self.starts.contains_key(&region) || self.goals.contains(&region)
    }
}

impl Subnetwork {
    /// The subnetwork with about `spare` exits beside those of the shortest routes. `last_exits` are the exits into the
    /// goal's regions, each with its distance to the goal.
    pub(crate) fn find(
        regions: &RegionGraph,
        fields: &mut BoundFieldPool,
        ends: &RouteEnds,
        last_exits: impl Iterator<Item = Link>,
        spare: usize,
    ) -> Result<Self> {
        let region_map = &regions.region_map;
        if region_map.exit_limit() <= spare {
            return Ok(Self { exits: region_map.exits().filter(|&exit| region_map.is_passable(exit)).collect() });
        }
        let mut front = shortest_routes(regions, fields, ends, last_exits)?;
        front.extend(ends.starts.keys().chain(ends.goals));
        let (mut members, mut added) = (front.iter().copied().collect::<BTreeSet<_>>(), 0);
        while let Some(region) = front.pop_front().filter(|_| added < spare) {
            for beyond in region_map.exits_of(region).iter().map(|&exit| region_map.region_beyond(exit)) {
                if added < spare && ends.is_of_use(region_map, beyond) && members.insert(beyond) {
                    added += region_map.exits_of(beyond).len();
                    front.push_back(beyond);
                }
            }
        }
        let all = members.iter().flat_map(|&region| region_map.ways_out(region));
        let mut exits: Vec<_> = all.filter(|&exit| members.contains(&region_map.region_beyond(exit))).collect();
        exits.sort_unstable();
        Ok(Self { exits })
    }

    pub(crate) fn passage(&self, exit: Exit) -> Option<u32> {
        self.exits.binary_search(&exit).ok().map(|index| index as u32)
    }

    /// The links out of each passage.
    pub(crate) fn links(&self, regions: &RegionGraph) -> Vec<Vec<Link>> {
        let inside = |link: &Link| Some(Link { passage: self.passage(link.passage)?, length: link.length });
        self.exits.iter().map(|&exit| regions.links[exit as usize].iter().filter_map(inside).collect()).collect()
    }
}

/// The regions on the shortest route from each start, in turn. This is A*, backward from the goal.
fn shortest_routes(
    regions: &RegionGraph,
    fields: &mut BoundFieldPool,
    ends: &RouteEnds,
    last_exits: impl Iterator<Item = Link>,
) -> Result<VecDeque<u32>> {
    let region_map = &regions.region_map;
    let starts: Vec<_> = ends.starts.iter().filter(|(region, _)| !ends.goals.contains(region)).collect();
    let mut first_exits: Vec<_> = starts.iter().flat_map(|&(&region, _)| region_map.ways_out(region)).collect();
    first_exits.retain(|&exit| ends.is_of_use(region_map, region_map.region_beyond(exit)));
    let cell = |(field, &exit): (Field, &Exit)| field.cell(ends.starts[&region_map.region_before(exit)]);
    let cells: Vec<_> = regions.fields_in(fields, &first_exits)?.into_iter().zip(&first_exits).map(cell).collect();
    let walks: BTreeMap<_, _> = first_exits.iter().copied().zip(fields.read_cells(&cells)?).collect();

    let target = Area::around(starts.iter().map(|&(_, &tile)| tile));
    let (floors, has_links) = (regions.features.floors, !regions.features.links.is_empty());
    let estimate = |exit: Exit| {
        let entry = Area::of_tile(regions.entry_tiles[exit as usize]);
        if has_links { 0 } else { (floors.distance(target, entry) * f64::from(TILE_COST)) as i64 }
    };
    // For each exit, its distance to the goal plus one and the exit after it. Zeroed memory is cheap to allocate.
    let (mut found, mut open) = (vec![(0, 0); region_map.exit_limit()], BinaryHeap::new());
    let reach = |found: &mut [(i64, Exit)], open: &mut BinaryHeap<_>, exit: Exit, length: i64, next: Exit| {
        let length = length + regions.ride_length(exit, ends.max_step);
        if region_map.is_passable(exit) && (found[exit as usize].0 == 0 || length < found[exit as usize].0) {
            found[exit as usize] = (length, next);
            open.push((Reverse(length + estimate(exit)), length, exit));
        }
    };
    last_exits.for_each(|link| reach(&mut found, &mut open, link.passage, link.length + 1, NONE));

    // For each start that has been reached, its shortest walk so far and the first exit of that.
    let (mut best, mut longest) = (BTreeMap::new(), if starts.is_empty() { 0 } else { INFINITE });
    while let Some((_, length, exit)) = open.pop().filter(|&(Reverse(estimate), ..)| estimate < longest) {
        if length > found[exit as usize].0 {
            continue;
        }
        if let Some(&walk) = walks.get(&exit) {
            let route = (length + i64::from(walk), exit);
            best.entry(region_map.region_before(exit)).and_modify(|known| *known = route.min(*known)).or_insert(route);
            if best.len() == starts.len() {
                longest = best.values().map(|&(length, _)| length).max().unwrap_or(0);
            }
        }
        regions
            .links_into(exit)
            .for_each(|link| reach(&mut found, &mut open, link.passage, length + link.length, exit));
    }

    let (mut seen, mut on_routes) = (BTreeSet::new(), VecDeque::new());
    for (_, first) in best.into_values() {
        let route =
            std::iter::successors(Some(first), |&exit| Some(found[exit as usize].1).filter(|&next| next != NONE));
        on_routes.extend(route.take_while(|&exit| seen.insert(exit)).map(|exit| region_map.region_before(exit)));
    }
    Ok(on_routes)
}
