//! The flock sorted into squares, so that what a unit does about its neighbours takes a fixed time.

use std::collections::HashMap;

use glam::{DVec2, IVec2};

use crate::grid::Area;
use crate::methods::review::Marcher;

/// A square's side, in widths of a unit.
const SIDE: i32 = 4;

#[derive(Default)]
pub(super) struct Square {
    pub members: Vec<usize>,
    /// The squares around that hold units, itself among them.
    pub around: Vec<usize>,
    /// The mean tile of the units in those.
    pub centre: DVec2,
    /// And their mean move, in strides.
    pub pace: DVec2,
}

pub(super) struct Squares {
    pub list: Vec<Square>,
    /// The square of each unit.
    pub homes: Vec<usize>,
}

impl Squares {
    pub(super) fn new(units: &[Marcher], span: i32) -> Self {
        let (mut numbers, mut places, mut list) = (HashMap::<IVec2, usize>::new(), Vec::new(), Vec::<Square>::new());
        let mut homes = Vec::with_capacity(units.len());
        for (member, place) in units.iter().map(|unit| unit.tile / (SIDE * span)).enumerate() {
            let number = *numbers.entry(place).or_insert_with(|| {
                places.push(place);
                list.push(Square::default());
                list.len() - 1
            });
            list[number].members.push(member);
            homes.push(number);
        }

        let sum =
            |square: &Square, of: fn(&Marcher) -> DVec2| square.members.iter().map(|&it| of(&units[it])).sum::<DVec2>();
        let sums: Vec<_> = list
            .iter()
            .map(|square| {
                (square.members.len() as f64, sum(square, |unit| unit.tile.as_dvec2()), sum(square, |unit| unit.pace))
            })
            .collect();
        for (square, place) in list.iter_mut().zip(places) {
            square.around =
                Area::of_tile(place).grown(1).tiles().filter_map(|near| numbers.get(&near).copied()).collect();
            let near = || square.around.iter().map(|&near| sums[near]);
            let count: f64 = near().map(|(count, ..)| count).sum();
            (square.centre, square.pace) =
                (near().map(|it| it.1).sum::<DVec2>() / count, near().map(|it| it.2).sum::<DVec2>() / count);
        }
        Self { list, homes }
    }

    /// The units in and around a unit's square.
    pub(super) fn near(&self, unit: usize) -> impl Iterator<Item = usize> {
        self.list[self.homes[unit]].around.iter().flat_map(|&square| self.list[square].members.iter().copied())
    }
}
