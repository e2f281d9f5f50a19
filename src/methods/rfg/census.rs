//! Where a group's units are on their plan: the queue on each leg, and the other legs that each could take.

use std::collections::BTreeMap;

use crate::backend::constants::UNREACHED;
use crate::backend::layout::Leg;
use crate::error::Result;
use crate::methods::review::Review;
use crate::network::ENDLESS;

/// A unit slower than this is held up.
const BLOCKED_SLOWNESS: f64 = 0.6;

#[derive(Clone, Copy)]
pub(super) struct Queue {
    pub units: u32,
    /// Those among them that are held up.
    pub blocked: u32,
    /// The units that have left the leg since the last review.
    pub passed: u32,
    /// The length from the nearest unit to the gate.
    pub nearest: i64,
}

/// Another planned leg in a unit's region.
pub(super) struct Choice {
    /// The unit's place in the review.
    pub unit: usize,
    pub leg: u32,
    /// The lengths to the goal by its own leg and by this one.
    pub own: i64,
    pub other: i64,
}

pub(super) struct Census {
    /// For each planned leg.
    pub queues: Vec<Queue>,
    pub choices: Vec<Choice>,
    /// The shortest planned way of the unit that has farthest to go.
    pub longest_walk: f64,
}

impl Census {
    /// `onward` has each planned leg's way on from its gate, and `last_legs` each unit's id and leg at the last review.
    pub(super) fn take(review: &mut Review, onward: &[i64], last_legs: &[(u32, u32)]) -> Result<Self> {
        let legs = &review.course.legs[..onward.len()];
        let mut by_region = BTreeMap::<u32, Vec<u32>>::new();
        for (number, leg) in (0..).zip(legs).filter(|&(number, _)| onward[number as usize] < ENDLESS) {
            by_region.entry(leg.field.region).or_default().push(number);
        }
        let rivals = |(leg, &way): (&Leg, &i64)| if way < ENDLESS { &by_region[&leg.field.region][..] } else { &[] };
        let rivals: Vec<_> = legs.iter().zip(onward).map(rivals).collect();
        let rivals_of = |leg: u32| rivals.get(leg as usize).copied().unwrap_or_default();
        let mut cells = Vec::with_capacity(2 * review.units.len());
        for unit in review.units.iter() {
            cells.extend(rivals_of(unit.leg).iter().map(|&leg| legs[leg as usize].field.nearest_cell(unit.tile)));
        }
        let distances = review.book.engine.read_cells(&cells)?;

        let queues = vec![Queue { units: 0, blocked: 0, passed: 0, nearest: ENDLESS }; legs.len()];
        let (mut census, mut rest) = (Self { queues, choices: Vec::new(), longest_walk: 0.0 }, &distances[..]);
        for (index, unit) in review.units.iter().enumerate() {
            let distances = rest.split_off(..rivals_of(unit.leg).len()).expect("each was read");
            let reached = rivals_of(unit.leg).iter().zip(distances).filter(|&(_, &distance)| distance != UNREACHED);
            let ways = reached.map(|(&leg, &distance)| (leg, i64::from(distance) + onward[leg as usize]));
            let Some((_, own)) = ways.clone().find(|&(leg, _)| leg == unit.leg) else { continue };
            let queue = &mut census.queues[unit.leg as usize];
            queue.units += 1;
            queue.blocked += u32::from(unit.slowness() > BLOCKED_SLOWNESS);
            queue.nearest = queue.nearest.min(own - onward[unit.leg as usize]);
            census.longest_walk = census.longest_walk.max(ways.clone().map(|(_, way)| way).fold(own, i64::min) as f64);
            census.choices.extend(ways.filter(|&(leg, _)| leg != unit.leg).map(|(leg, other)| Choice {
                unit: index,
                leg,
                own,
                other,
            }));
        }

        let mut units = review.units.iter().peekable();
        for &(id, leg) in last_legs.iter().filter(|&&(_, leg)| (leg as usize) < legs.len()) {
            while units.next_if(|unit| unit.id < id).is_some() {}
            census.queues[leg as usize].passed +=
                u32::from(units.peek().is_none_or(|unit| (unit.id, unit.leg) != (id, leg)));
        }
        Ok(census)
    }
}
