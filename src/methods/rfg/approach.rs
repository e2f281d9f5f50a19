//! The last stretch: from each region that holds part of the goal to that part.
//!
//! Each is a passage like a gate, as wide as the rim that it offers. So a circle that only pokes
//! into a region through a narrow door does not draw the whole group to that door.

use std::collections::BTreeMap;

use glam::{DVec2, IVec2};

use crate::backend::FieldJob;
use crate::backend::constants::UNREACHED;
use crate::backend::layout::Field;
use crate::error::Result;
use crate::grid::{Grid, SIDES};
use crate::methods::fields::Fields;
use crate::methods::goal::GoalZone;
use crate::methods::regions::Regions;
use crate::network::{ENDLESS, Link, Network};
use crate::terrain::{Exit, reverse};

pub(super) struct Approach {
    pub field: Field,
    /// The middle of its part of the goal.
    pub centre: DVec2,
    /// The length of rim that units can walk in over.
    pub width: f64,
}

pub(super) struct Approaches {
    /// In the order of their regions.
    pub list: Vec<Approach>,
    /// They are numbered as passages after the exits, from this one on.
    pub first_passage: u32,
}

impl Approaches {
    pub(super) fn solve(first_tile: u32, regions: &Regions, book: &mut Fields, zone: &GoalZone) -> Result<Self> {
        let terrain = &regions.terrain;
        let mut is_goal = Grid::filled(zone.bounds.size(), false);
        let mut parts = BTreeMap::<u32, Vec<IVec2>>::new();
        for &tile in &zone.tiles {
            is_goal[tile - zone.bounds.min] = true;
            parts.entry(terrain.labels[tile]).or_default().push(tile);
        }
        let is_outside =
            |tile: &IVec2| terrain.region_at(*tile).is_some() && is_goal.get(tile - zone.bounds.min) != Some(true);

        let (mut list, mut jobs) = (Vec::new(), Vec::new());
        for (region, tiles) in parts {
            let seeds = tiles.iter().map(|&tile| (tile, 0)).collect();
            let job = FieldJob::new(first_tile, terrain.regions[region as usize].bounds, region, seeds);
            let rim = tiles.iter().flat_map(|tile| SIDES.map(|side| tile + side)).filter(is_outside).count();
            let centre = tiles.iter().map(|tile| tile.as_dvec2() + 0.5).sum::<DVec2>() / tiles.len() as f64;
            list.push(Approach { field: job.field, centre, width: rim as f64 });
            jobs.push(job);
        }
        list.iter_mut().zip(book.solve(jobs)?).for_each(|(approach, field)| approach.field = field);
        Ok(Self { list, first_passage: terrain.exits().end })
    }

    /// The passage to the goal in a region, if it holds part of it.
    pub(super) fn passage_in(&self, region: u32) -> Option<u32> {
        let index = self.list.binary_search_by_key(&region, |approach| approach.field.region).ok()?;
        Some(self.first_passage + index as u32)
    }

    /// The approach that a passage stands for; none for an exit.
    pub(super) fn get(&self, passage: u32) -> Option<&Approach> {
        self.list.get(passage.checked_sub(self.first_passage)? as usize)
    }

    /// The map's network with these passages added, and each passage's length straight to the goal.
    pub(super) fn extend(&self, regions: &Regions, book: &mut Fields) -> Result<(Network, Vec<i64>)> {
        let mut onward = regions.network.onward.clone();
        for (entry, link) in links(regions, book, self.list.iter().map(|approach| approach.field))? {
            onward[entry as usize].push(link);
        }
        let mut to_goal = vec![ENDLESS; onward.len()];
        to_goal.resize(onward.len() + self.list.len(), 0);
        onward.resize(to_goal.len(), Vec::new());
        Ok((Network::new(onward), to_goal))
    }
}

/// Each exit into a region with an approach, and its link to that approach.
pub(super) fn links(
    regions: &Regions,
    book: &mut Fields,
    approaches: impl Iterator<Item = Field>,
) -> Result<Vec<(Exit, Link)>> {
    let (mut pairs, mut cells) = (Vec::new(), Vec::new());
    for (passage, field) in (regions.terrain.exits().end..).zip(approaches) {
        for entry in regions.terrain.regions[field.region as usize].exits.iter().copied().map(reverse) {
            pairs.push((entry, passage));
            cells.push(field.cell(regions.thresholds[entry as usize]));
        }
    }
    let found = pairs.into_iter().zip(book.engine.read_cells(&cells)?).filter(|&(_, length)| length != UNREACHED);
    Ok(found.map(|((entry, passage), length)| (entry, Link { passage, length: length.into() })).collect())
}
