//! A flow summed gate by gate: how many units go from each exit to each next passage.
//!
//! A unit gets its next exit only at the gate before it. So routes that share a gate are merged there, and cannot cross
//! behind it.

use std::collections::{BTreeMap, BTreeSet};

use crate::nav::network::Flow;

/// The traffic from one passage to one next passage.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Branch {
    pub units: u32,
    /// The units per unit of time, until all have passed.
    pub rate: f64,
}

/// The branches out of one passage, by their next passage. It is empty for the last passage of a route.
pub(super) type Fork = BTreeMap<u32, Branch>;

pub(super) struct Traffic {
    pub forks: BTreeMap<u32, Fork>,
    /// The passages in use. Each comes after all the passages that it leads to.
    pub downstream_first: Vec<u32>,
}

impl Traffic {
    pub(super) fn new(flow: &Flow) -> Self {
        let mut forks = BTreeMap::<u32, Fork>::new();
        for route in &flow.routes {
            let duration = (flow.finish - route.length as f64).max(flow.finish / 100.0);
            for (index, &passage) in route.passages.iter().enumerate() {
                let fork = forks.entry(passage).or_default();
                let Some(&next) = route.passages.get(index + 1) else { continue };
                let branch = fork.entry(next).or_default();
                branch.units += route.units;
                branch.rate += f64::from(route.units) / duration;
            }
        }
        let mut traffic = Self { forks, downstream_first: Vec::new() };
        traffic.sort_topologically();
        traffic
    }

    /// Fills in `downstream_first` by a depth-first search. Routes from different sources can form a cycle together.
    /// That would keep units circling, so every cycle is cancelled.
    fn sort_topologically(&mut self) {
        let mut done = BTreeSet::new();
        for start in self.forks.keys().copied().collect::<Vec<_>>() {
            let (mut stack, mut on_stack) = (Vec::new(), BTreeSet::new());
            let mut next = Some(start).filter(|start| !done.contains(start));
            loop {
                match next {
                    Some(passage) if on_stack.insert(passage) => stack.push(passage),
                    Some(passage) => {
                        let first = stack.iter().position(|&passed| passed == passage).expect("it is on the stack");
                        self.cancel_cycle(&stack[first..]);
                        stack.drain(first + 1..).for_each(|passed| _ = on_stack.remove(&passed));
                    }
                    None => {
                        let finished = stack.pop();
                        done.extend(finished);
                        self.downstream_first.extend(finished);
                    }
                }
                let Some(last) = stack.last() else { break };
                next = self.forks[last].keys().copied().find(|next| !done.contains(next));
            }
        }
    }

    /// Takes the same number of units off every branch of `cycle`, so that at least one branch disappears.
    fn cancel_cycle(&mut self, cycle: &[u32]) {
        let steps = || cycle.iter().zip(cycle.iter().cycle().skip(1).copied());
        let cycle_units = steps().map(|(passage, next)| self.forks[passage][&next].units).fold(u32::MAX, u32::min);
        for (passage, next) in steps() {
            let fork = self.forks.get_mut(passage).expect("it is in use");
            fork.entry(next).and_modify(|branch| branch.units -= cycle_units);
            fork.retain(|_, branch| branch.units > 0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::nav::network::Route;

    #[test]
    fn a_cycle_between_two_routes_is_cancelled_and_every_unit_still_reaches_the_goal() {
        let route = |passages: &[u32], units| Route { source: 0, passages: passages.to_vec(), length: 1, units };
        let traffic = Traffic::new(&Flow { finish: 9.0, routes: vec![route(&[1, 2, 3], 5), route(&[2, 1, 4], 3)] });

        let units = |exit| traffic.forks[&exit].iter().map(|(&next, branch)| (next, branch.units)).collect::<Vec<_>>();
        assert_eq!(units(1), [(2, 2), (4, 3)]);
        assert_eq!(units(2), [(3, 5)]);
        assert_eq!(traffic.downstream_first, [3, 2, 4, 1]);
    }
}
