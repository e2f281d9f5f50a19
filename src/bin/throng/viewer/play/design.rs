//! What a person has built: the map as painted, and each unit's first place and latest order.
//! Restarting plays it from the start, and saving writes it.

use std::collections::BTreeMap;

use throng::glam::Vec2;
use throng::{Body, Event, Group, Map, Order, Scenario};

pub(super) struct Design {
    pub map: Map,
    events: Vec<Event>,
    groups: Vec<(Body, Order)>,
    /// By index: where it started, and its group.
    units: Vec<(Vec2, usize)>,
}

impl Design {
    pub(super) fn new(scenario: &Scenario) -> Self {
        let mut design =
            Self { map: scenario.map.clone(), events: scenario.events.clone(), groups: Vec::new(), units: Vec::new() };
        scenario.groups.iter().for_each(|group| design.add(&group.positions, group.body, group.order));
        design
    }

    pub(super) fn add(&mut self, places: &[Vec2], body: Body, order: Order) {
        self.units.extend(places.iter().map(|&place| (place, self.groups.len())));
        self.groups.push((body, order));
    }

    pub(super) fn groups_of_units(&self) -> impl Iterator<Item = usize> {
        self.units.iter().map(|&(_, group)| group)
    }

    /// Where each unit starts, with its radius.
    pub(super) fn first_places(&self) -> impl Iterator<Item = (Vec2, f32)> {
        self.units.iter().map(|&(place, group)| (place, self.groups[group].0.radius()))
    }

    pub(super) fn group_of(&self, unit: usize) -> (Body, Order) {
        self.groups[self.units[unit].1]
    }

    /// Gives `units` another order. Those that are only part of their group become a new one.
    pub(super) fn reorder(&mut self, units: &[usize], order: Order) {
        let mut parts = BTreeMap::<_, Vec<_>>::new();
        units.iter().for_each(|&unit| parts.entry(self.units[unit].1).or_default().push(unit));
        for (group, part) in parts {
            if self.groups_of_units().filter(|&other| other == group).count() == part.len() {
                self.groups[group].1 = order;
            } else {
                part.into_iter().for_each(|unit| self.units[unit].1 = self.groups.len());
                self.groups.push((self.groups[group].0, order));
            }
        }
    }

    pub(super) fn to_scenario(&self) -> Scenario {
        let mut scenario = Scenario::new(self.map.clone());
        scenario.groups = self.groups.iter().map(|&(body, order)| Group::new(Vec::new(), body, order)).collect();
        self.units.iter().for_each(|&(place, group)| scenario.groups[group].positions.push(place));
        scenario.events.clone_from(&self.events);
        scenario
    }
}

#[cfg(test)]
mod tests {
    use throng::glam::vec2;

    use super::*;

    #[test]
    fn an_order_to_part_of_a_group_splits_it_and_one_to_all_of_it_does_not() {
        let places = [1.5, 2.5, 3.5].map(|x| vec2(x, 1.5));
        let to = |x: f32| Order::to([x, 8.0], 1.0);
        let mut design = Design::new(&Scenario::new(Map::from_fn(10, 10, |_, _| true).unwrap()));
        design.add(&places, Body::default(), to(1.0));
        design.reorder(&[1], to(2.0));
        design.reorder(&[0, 2], to(3.0));
        let expected = [(vec![places[0], places[2]], to(3.0)), (vec![places[1]], to(2.0))];
        assert!(design.to_scenario().groups.into_iter().map(|group| (group.positions, group.order)).eq(expected));
    }
}
