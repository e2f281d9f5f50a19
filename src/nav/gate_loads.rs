//! What the plans of all orders send through gates, so that each can allow for the others.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex};

use glam::IVec2;
use serde::{Deserialize, Serialize};

use super::region_graph::RegionGraph;
use super::regions::Exit;
use crate::locks::lock;

/// Units that a plan expects to go through one gate, at an even rate.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct GateLoad {
    /// The number of their order.
    pub order: u16,
    /// A tile before the gate, and one beyond it. Unlike an exit's number, these hold through edits and size classes.
    pub tiles: [IVec2; 2],
    pub units: u32,
    /// The simulated times at which the first and the last of them pass.
    pub window: [f64; 2],
}

/// The loads through each exit, in the order of their orders.
pub(crate) type LoadsByExit = BTreeMap<Exit, Vec<GateLoad>>;

/// The loads of all orders. Each is sorted to its exit once for each size class, however many orders look at it.
#[derive(Default)]
pub(crate) struct GateLoads {
    by_order: BTreeMap<u16, Arc<[GateLoad]>>,
    /// By the first tile of the size class.
    sorted: Mutex<BTreeMap<u32, SortedLoads>>,
}

struct SortedLoads {
    by_exit: Arc<LoadsByExit>,
    /// The exits at which each order has loads.
    exits: BTreeMap<u16, Vec<Exit>>,
    /// The orders whose loads have changed since they were sorted.
    outdated: BTreeSet<u16>,
}

impl Clone for GateLoads {
    fn clone(&self) -> Self {
        Self { by_order: self.by_order.clone(), sorted: Mutex::default() }
    }
}

impl GateLoads {
    /// From loads that are in the order of their orders.
    pub(crate) fn new(list: &[GateLoad]) -> Self {
        let by_order = list.chunk_by(|a, b| a.order == b.order).map(|own| (own[0].order, own.into())).collect();
        Self { by_order, sorted: Mutex::default() }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &GateLoad> {
        self.by_order.values().flat_map(|own| own.iter())
    }

    /// Replaces the loads of one order.
    pub(crate) fn set(&mut self, order: u16, loads: Vec<GateLoad>) {
        let had_loads = self.by_order.remove(&order).is_some();
        if had_loads || !loads.is_empty() {
            lock(&self.sorted).values_mut().for_each(|sorted| _ = sorted.outdated.insert(order));
            self.by_order.extend((!loads.is_empty()).then(|| (order, loads.into())));
        }
    }

    /// Call this when the regions have changed.
    pub(crate) fn forget_exits(&mut self) {
        lock(&self.sorted).clear();
    }

    /// The loads as they are seen at the simulated time `now`, without those of some orders.
    pub(crate) fn without<'a>(&'a self, own: &'a [u16], now: f64) -> OtherLoads<'a> {
        OtherLoads { loads: Some(self), own, now }
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct OtherLoads<'a> {
    loads: Option<&'a GateLoads>,
    /// The orders whose loads are to be passed over, in rising order.
    pub own: &'a [u16],
    pub now: f64,
}

impl OtherLoads<'_> {
    /// The loads of all orders, by the exits of one size class.
    pub(crate) fn by_exit(&self, regions: &RegionGraph) -> Arc<LoadsByExit> {
        let Some(GateLoads { by_order, sorted }) = self.loads else { return Arc::default() };
        let mut sorted = lock(sorted);
        let unsorted = || SortedLoads {
            by_exit: Arc::default(),
            exits: BTreeMap::new(),
            outdated: by_order.keys().copied().collect(),
        };
        let SortedLoads { by_exit, exits, outdated } = sorted.entry(regions.first_tile).or_insert_with(unsorted);
        for order in std::mem::take(outdated) {
            let by_exit = Arc::make_mut(by_exit);
            for exit in exits.remove(&order).unwrap_or_default() {
                by_exit.entry(exit).or_default().retain(|load| load.order != order);
            }
            for &load in by_order.get(&order).into_iter().flat_map(|own| own.iter()) {
                let Some(exit) = regions.exit_between(load.tiles) else { continue };
                let list = by_exit.entry(exit).or_default();
                list.insert(list.partition_point(|other| other.order <= order), load);
                exits.entry(order).or_default().push(exit);
            }
        }
        by_exit.clone()
    }
}
