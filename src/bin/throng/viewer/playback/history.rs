//! The user's latest actions, each with what it takes to undo it.

use std::collections::VecDeque;

use throng::{Edit, UnitId};

use super::edited_scenario::FormerGroups;

/// The most actions that can be undone.
const DEPTH: usize = 100;

pub(super) enum Undo {
    /// A drag of a brush. Each list of edits is to be made from its last to its first.
    Paint {
        floor: u32,
        of_scenario: Vec<Edit>,
        of_panes: Vec<Vec<Edit>>,
    },
    Spawn,
    Order {
        former: FormerGroups,
        /// The units that had no order. One that was told to hold still has its order in the scenario.
        idle: Vec<UnitId>,
    },
    Team(FormerGroups),
}

#[derive(Default)]
pub(super) struct History(VecDeque<Undo>);

impl History {
    pub(super) fn push(&mut self, undo: Undo) {
        if matches!(&undo, Undo::Order { former, .. } | Undo::Team(former) if former.parts.is_empty()) {
            return;
        } else if self.0.len() == DEPTH {
            self.0.pop_front();
        }
        self.0.push_back(undo);
    }

    pub(super) fn pop(&mut self) -> Option<Undo> {
        self.0.pop_back()
    }

    pub(super) fn last_mut(&mut self) -> Option<&mut Undo> {
        self.0.back_mut()
    }

    /// The same history for a restart with so many panes, whose maps are the scenario's again.
    pub(super) fn restarted(mut self, panes: usize) -> Self {
        for undo in &mut self.0 {
            match undo {
                Undo::Paint { of_scenario, of_panes, .. } => *of_panes = vec![of_scenario.clone(); panes],
                Undo::Order { idle, .. } => idle.clear(),
                _ => {}
            }
        }
        self
    }
}
