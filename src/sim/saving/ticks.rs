//! The part of a snapshot's cache that lets orders go on adapting: what was seen of the crowd in earlier steps.

use serde::{Deserialize, Serialize};

use super::checks::require_valid;
use crate::backend::crowd_grid::CrowdNode;
use crate::error::Result;
use crate::sim::adapting::{Ticks, stamp_at};
use crate::sim::order_table::List;
use crate::sim::simulation::Synced;
use crate::sim::summaries::{PendingSummary, SummaryRecord, UnreviewedSummary};

#[derive(Serialize, Deserialize)]
pub(super) struct CachedTicks {
    last_stamp: u32,
    /// The nodes of the crowd grid that have not faded away, each with its index.
    nodes: Vec<(u32, CrowdNode)>,
    summaries: Vec<SummaryRecord>,
    unreviewed: Option<SummaryRecord>,
}

impl CachedTicks {
    pub(super) fn of(Synced { engine, nav, orders, ticks, .. }: &mut Synced) -> Result<Option<Self>> {
        if !orders.has_listed(List::Summary) {
            return Ok(None);
        }
        let grid = ticks.grid(nav);
        let nodes = if orders.has_listed(List::Adapting) { engine.read_crowd_grid(&grid)? } else { Vec::new() };
        let nodes = (0..).zip(nodes).filter(|(_, node)| node.is_live(&grid)).collect();
        let summaries = ticks.summaries.iter().cloned().map(PendingSummary::wait).collect::<Result<_>>()?;
        let unreviewed = ticks.unreviewed.as_ref().map(|unreviewed| SummaryRecord::clone(&unreviewed.record));
        Ok(Some(Self { last_stamp: grid.stamp, nodes, summaries, unreviewed }))
    }

    /// Checks it, and puts it into a simulation.
    pub(super) fn restore(self, synced: &mut Synced) -> Result<()> {
        let Self { last_stamp, nodes, summaries, unreviewed } = self;
        let summaries_are_valid =
            summaries.iter().chain(&unreviewed).all(|record| record.is_valid(synced.nav.map().area()));
        let ticks = Ticks {
            last_stamp,
            oldest_stamp: 1,
            summaries: summaries.into_iter().map(PendingSummary::arrived).collect(),
            unreviewed: unreviewed.map(UnreviewedSummary::of_kept_parts),
        };
        let grid = ticks.grid(synced.nav);
        let is_valid = summaries_are_valid
            && last_stamp <= stamp_at(synced.engine.clock().step)
            && nodes.iter().all(|(index, node)| (*index as usize) < grid.node_count() && node.stamp <= last_stamp);
        require_valid("the crowd", is_valid)?;

        if !nodes.is_empty() {
            let mut all_nodes = bytemuck::zeroed_vec(grid.node_count());
            nodes.into_iter().for_each(|(index, node)| all_nodes[index as usize] = node);
            synced.engine.write_crowd_grid(&all_nodes, &grid)?;
        }
        *synced.ticks = ticks;
        Ok(())
    }
}
