//! The portals that ramps and links add to a sector.

use std::collections::BTreeMap;

use glam::IVec2;

use super::level::{Level, Portal};
use crate::backend::connections::Connection;
use crate::backend::constants::WALKING_STEP;
use crate::backend::tiles::Tiles;
use crate::grid::{Area, Grid};
use crate::nav::search::connection_length;

/// One portal for each end in a `sector` of each unbroken patch of connections. Sectors serve all speeds, so links
/// count as they do for a walking unit.
pub(super) fn find(tiles: Tiles, width_tiles: i32, level: &Level, sector: Area) -> Vec<Portal> {
    let mut bundles = BTreeMap::<_, Vec<Connection>>::new();
    for own in tiles.connections(sector, (width_tiles, WALKING_STEP)) {
        let floor = tiles.features.floors.floor_of(own.to);
        bundles.entry((level.sector_of(own.from), level.sector_of(own.to), floor, own.link)).or_default().push(own);
    }
    let mut portals = Vec::new();
    for connection in bundles.into_values().flat_map(one_for_each_patch) {
        // Searches go backward from the goal.
        let Connection { from, to, .. } = connection;
        let length = Some(connection_length(connection));
        portals.extend(sector.contains(to).then_some(Portal { tile: to, beyond: from, length }));
        portals.extend(sector.contains(from).then_some(Portal { tile: from, beyond: to, length: None }));
    }
    portals
}

/// Of connections between the same two sectors, the middle one of each set whose starts lie side by side.
fn one_for_each_patch(mut connections: Vec<Connection>) -> Vec<Connection> {
    connections.sort_by_key(|own| own.from.to_array());
    connections.dedup();
    let bounds = Area::around(connections.iter().map(|own| own.from));
    let mut is_start = Grid::filled(bounds.size(), false);
    connections.iter().for_each(|own| is_start[own.from - bounds.min] = true);
    let (patches, _) = is_start.pieces(|is_start| is_start);
    let patch_of = |from: IVec2| patches[from - bounds.min];
    connections.sort_by_key(|own| patch_of(own.from));
    connections.chunk_by(|a, b| patch_of(a.from) == patch_of(b.from)).map(|patch| patch[patch.len() / 2]).collect()
}
