//! What the plans of all orders send through gates, so that each can allow for the others.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use glam::IVec2;
use serde::{Deserialize, Serialize};

use super::region_graph::RegionGraph;
use super::regions::Exit;

/// Units that a plan expects to go through one gate, at an even rate.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct GateLoad {
    /// The number of their order.
    pub order: u16,
    /// A tile before the gate, and one beyond it. Unlike an exit's number, these hold through edits and size classes.
    pub tiles: [IVec2; 2],
    pub units: u32,
    /// The seconds from now until the first and the last of them pass.
    pub window: [f64; 2],
}

pub(crate) type LoadsByExit = BTreeMap<Exit, Vec<GateLoad>>;

/// The loads at one moment. They are sorted by exit once for each size class, however many orders look at them.
#[derive(Default)]
pub(crate) struct GateLoads {
    list: Vec<GateLoad>,
    by_first_tile: RefCell<BTreeMap<u32, Rc<LoadsByExit>>>,
}

impl GateLoads {
    pub(crate) fn new(mut list: Vec<GateLoad>) -> Self {
        list.retain(|load| load.window[1] > 0.0);
        Self { list, by_first_tile: RefCell::default() }
    }

    /// The loads as one order sees them, without its own.
    pub(crate) fn without(&self, order: Option<u16>) -> OtherLoads<'_> {
        OtherLoads { loads: self, own: order }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct OtherLoads<'a> {
    loads: &'a GateLoads,
    /// The order whose loads are to be passed over.
    pub own: Option<u16>,
}

impl OtherLoads<'_> {
    /// The loads of all orders, by the exits of one size class.
    pub(crate) fn by_exit(&self, regions: &RegionGraph) -> Rc<LoadsByExit> {
        let sort = || {
            let mut sorted = LoadsByExit::new();
            for &load in &self.loads.list {
                regions
                    .exit_between(load.tiles)
                    .into_iter()
                    .for_each(|exit| sorted.entry(exit).or_default().push(load));
            }
            Rc::new(sorted)
        };
        self.loads.by_first_tile.borrow_mut().entry(regions.first_tile).or_insert_with(sort).clone()
    }
}
