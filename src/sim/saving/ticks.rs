//! The part of a snapshot's cache that lets orders go on adapting: what was seen of the crowd in earlier steps.

use serde::{Deserialize, Serialize};

use super::load_world::require_valid;
use crate::backend::constants::UNREACHED;
use crate::backend::crowd_grid::CrowdNode;
use crate::backend::records::Field;
use crate::error::Result;
use crate::sim::adapting::{Ticks, stamp_at};
use crate::sim::order_table::ActiveOrder;
use crate::sim::simulation::Synced;
use crate::sim::summaries::{PendingSummary, SummaryRecord};

#[derive(Serialize, Deserialize)]
pub(super) struct CachedTicks {
    last_stamp: u32,
    /// The nodes of the crowd grid that have not faded away, each with its index.
    nodes: Vec<(u32, CrowdNode)>,
    /// The values of the orders' detour fields in turn. The crowd that they were solved for has moved on.
    detours: Vec<Vec<u32>>,
    summaries: Vec<SummaryRecord>,
}

fn detour_fields<'a>(orders: impl Iterator<Item = &'a ActiveOrder>) -> Vec<Field> {
    orders.filter_map(ActiveOrder::route_plan).flat_map(|route_plan| route_plan.detour_fields()).collect()
}

impl CachedTicks {
    pub(super) fn of(Synced { engine, nav, orders, ticks, .. }: &mut Synced) -> Result<Option<Self>> {
        if orders.adapting().next().is_none() {
            return Ok(None);
        }
        let grid = ticks.grid(nav);
        let nodes = (0..).zip(engine.read_crowd_grid(&grid)?).filter(|(_, node)| node.is_live(&grid)).collect();
        let mut fields = nav.pool.on(engine.fields());
        let detours =
            detour_fields(orders.iter().map(|(_, active)| active)).into_iter().map(|field| fields.values(field));
        let summaries = ticks.summaries.iter_mut().map(|pending| pending.wait().cloned());
        let (detours, summaries) = (detours.collect::<Result<_>>()?, summaries.collect::<Result<_>>()?);
        Ok(Some(Self { last_stamp: grid.stamp, nodes, detours, summaries }))
    }

    /// Checks it against the `orders` of its snapshot, and puts it into a simulation that has their fields' cells.
    pub(super) fn restore<'a>(self, orders: impl Iterator<Item = &'a ActiveOrder>, synced: &mut Synced) -> Result<()> {
        let Self { last_stamp, nodes, detours, summaries } = self;
        let summaries_are_valid = summaries.iter().all(|record| record.is_valid(synced.nav.map().area()));
        let summaries = summaries.into_iter().map(|record| PendingSummary::new(record, None)).collect();
        let ticks = Ticks { last_stamp, oldest_stamp: 1, summaries };
        let (grid, fields) = (ticks.grid(synced.nav), detour_fields(orders));
        let fits = |(field, values): (&Field, &Vec<u32>)| {
            field.cells().len() == values.len() && values.iter().all(|&value| value <= UNREACHED)
        };
        let is_valid = summaries_are_valid
            && last_stamp <= stamp_at(synced.engine.clock().step)
            && nodes.iter().all(|(index, node)| (*index as usize) < grid.node_count() && node.stamp <= last_stamp)
            && (fields.len() == detours.len() && fields.iter().zip(&detours).all(fits));
        require_valid("the crowd", is_valid)?;

        let mut all_nodes = bytemuck::zeroed_vec(grid.node_count());
        nodes.into_iter().for_each(|(index, node)| all_nodes[index as usize] = node);
        synced.engine.write_crowd_grid(&all_nodes, &grid)?;
        for (field, values) in fields.iter().zip(&detours) {
            synced.engine.fields().write_cells(field.first_cell as usize, values)?;
        }
        *synced.ticks = ticks;
        Ok(())
    }
}
