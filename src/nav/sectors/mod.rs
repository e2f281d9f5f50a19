//! The abstract graph of HPA* (Botea, Müller and Schaeffer): square sectors, the portals between
//! them, and the lengths from portal to portal.

mod connected_portals;
mod corridor;
mod graph;
mod level;
mod portal_search;

pub(crate) use self::corridor::sectors_between;
pub(crate) use self::graph::{SectorLayout, Sectors};
pub(crate) use self::level::Level;
