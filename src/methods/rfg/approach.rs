//! An *approach* is the last leg of a route. There is one in each region that holds part of the goal.
//!
//! In the network, an approach is a passage like a gate, as wide as the goal's open perimeter in that region. So a goal
//! that only just extends into a region through a narrow door does not draw the whole group to that door.

use std::collections::BTreeMap;
use std::ops::Range;

use glam::{DVec2, IVec2};

use crate::backend::FieldJob;
use crate::backend::constants::UNREACHED;
use crate::backend::records::Field;
use crate::error::Result;
use crate::grid::{Grid, SIDES};
use crate::nav::field_pool::BoundFieldPool;
use crate::nav::goal::GoalZone;
use crate::nav::network::{INFINITE, Link, Network};
use crate::nav::region_graph::RegionGraph;
use crate::nav::regions::{Exit, reverse};

#[derive(Clone)]
pub(super) struct Approach {
    pub field: Field,
    /// The centre of this region's part of the goal.
    pub centre: DVec2,
    /// The length of the perimeter over which units can walk into that part.
    pub width: f64,
}

#[derive(Clone)]
pub(super) struct Approaches {
    /// In the order of their regions.
    pub list: Vec<Approach>,
    /// The passage number of the first approach. The approaches are numbered after the exits.
    pub first_passage: u32,
}

impl Approaches {
    /// Splits the goal by region, and solves a field to each part.
    pub(super) fn solve(
        first_tile: u32,
        regions: &RegionGraph,
        fields: &mut BoundFieldPool,
        zone: &GoalZone,
    ) -> Result<Self> {
        let region_map = &regions.region_map;
        let mut is_goal = Grid::filled(zone.bounds.size(), false);
        let mut parts = BTreeMap::<u32, Vec<IVec2>>::new();
        for &tile in &zone.tiles {
            is_goal[tile - zone.bounds.min] = true;
            parts.entry(region_map.labels[tile]).or_default().push(tile);
        }
        let is_outside =
            |tile: &IVec2| region_map.region_at(*tile).is_some() && is_goal.get(tile - zone.bounds.min) != Some(true);

        let (mut list, mut jobs) = (Vec::new(), Vec::new());
        for (region, tiles) in parts {
            let seeds = tiles.iter().map(|&tile| (tile, 0)).collect();
            let job = FieldJob::new(first_tile, region_map.regions[region as usize].bounds, region, seeds);
            let perimeter = tiles.iter().flat_map(|tile| SIDES.map(|side| tile + side)).filter(is_outside).count();
            let centre = tiles.iter().map(|tile| tile.as_dvec2() + 0.5).sum::<DVec2>() / tiles.len() as f64;
            list.push(Approach { field: job.field, centre, width: perimeter as f64 });
            jobs.push(job);
        }
        list.iter_mut().zip(fields.solve(jobs)?).for_each(|(approach, field)| approach.field = field);
        Ok(Self { list, first_passage: region_map.exits().end })
    }

    /// The passage to the goal in a region, if it holds part of it.
    pub(super) fn passage_in(&self, region: u32) -> Option<u32> {
        let index = self.list.binary_search_by_key(&region, |approach| approach.field.region).ok()?;
        Some(self.first_passage + index as u32)
    }

    /// The approach that a passage stands for, or `None` if the passage is an exit.
    pub(super) fn get(&self, passage: u32) -> Option<&Approach> {
        self.list.get(passage.checked_sub(self.first_passage)? as usize)
    }

    /// The map's network with the approaches added, and each passage's direct distance to the goal.
    pub(super) fn extend_network(
        &self,
        regions: &RegionGraph,
        fields: &mut BoundFieldPool,
    ) -> Result<(Network, Vec<i64>)> {
        let mut outgoing = regions.network.outgoing.clone();
        for (entry, link) in links(regions, fields, self.list.iter().map(|approach| approach.field))? {
            outgoing[entry as usize].push(link);
        }
        let mut to_goal = vec![INFINITE; outgoing.len()];
        to_goal.resize(outgoing.len() + self.list.len(), 0);
        outgoing.resize(to_goal.len(), Vec::new());
        Ok((Network::new(outgoing), to_goal))
    }
}

/// Each exit into a region with an approach, and its link to that approach.
pub(super) fn links(
    regions: &RegionGraph,
    fields: &mut BoundFieldPool,
    approaches: impl Iterator<Item = Field>,
) -> Result<Vec<(Exit, Link)>> {
    let (mut entries, mut cells) = (Vec::new(), Vec::new());
    for (passage, field) in (regions.region_map.exits().end..).zip(approaches) {
        for &exit in &regions.region_map.regions[field.region as usize].exits {
            let (entry, first) = (reverse(exit), cells.len());
            let along_gate = regions.region_map.gate(exit).tile_pairs.iter().map(|pair| pair[exit as usize % 2]);
            cells.extend(
                [regions.entry_tiles[entry as usize]].into_iter().chain(along_gate).map(|tile| field.cell(tile)),
            );
            entries.push((entry, passage, first..cells.len()));
        }
    }
    let values = fields.read_cells(&cells)?;
    let link = |(entry, passage, cells): (Exit, u32, Range<usize>)| {
        let (&length, along_gate) = values[cells].split_first().filter(|&(&length, _)| length != UNREACHED)?;
        Some((entry, Link { passage, length: i64::from(length).max(walk_round_goal(along_gate)) }))
    };
    Ok(entries.into_iter().filter_map(link).collect())
}

/// Where the goal cuts a gate, units can cross only beside it. This is their mean walk from there, given the distances
/// from the gate's tiles to the goal. It is 0 for any other gate.
fn walk_round_goal(along_gate: &[u32]) -> i64 {
    let beside = along_gate.iter().filter(|&&length| length > 0 && length != UNREACHED);
    let mean = beside.clone().map(|&length| i64::from(length)).sum::<i64>() / beside.count().max(1) as i64;
    if along_gate.contains(&0) { mean } else { 0 }
}
