//! Gates: the stretches of border between two regions.

use glam::{DVec2, IVec2};
use serde::{Deserialize, Serialize};

use crate::grid::Grid;
use crate::sets::Sets;

/// The network grows with the square of a region's gates. Beyond this many, as among scattered
/// trees, gates that only a post divides become one.
const MANY_GATES: usize = 16;
/// The squared width of the thickest such post: two tiles on a diagonal.
const POST_SQUARED: i32 = 8;
/// The squared length to which gates are joined. A longer one would no longer say where to go.
const JOINED_SQUARED: i32 = 14 * 14;

/// Where gates that only a post divides become one.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Joining {
    IfCrowded,
    Always,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Gate {
    /// The regions on its two sides, the lower number first.
    pub regions: [u32; 2],
    /// The open length between its ends.
    pub width: f64,
    /// The tile corners at which it ends.
    pub ends: [IVec2; 2],
    /// Each pair of tiles that face each other across it, in the order of `regions`.
    pub steps: Vec<[IVec2; 2]>,
}

impl Gate {
    /// Takes in `other` if only a post stands between them, and says whether it did.
    fn join(&mut self, other: &Self) -> bool {
        let pairs = self.ends.map(|own| other.ends.map(|theirs| [own, theirs]));
        let length = |[a, b]: &[IVec2; 2]| a.distance_squared(*b);
        let spans = pairs.as_flattened().iter().chain([&self.ends, &other.ends]);
        let ends = *spans.max_by_key(|ends| length(ends)).expect("there are six");
        let joins =
            pairs.as_flattened().iter().any(|pair| length(pair) <= POST_SQUARED) && length(&ends) <= JOINED_SQUARED;
        if joins {
            (self.ends, self.width) = (ends, self.width + other.width);
            self.steps.extend(&other.steps);
        }
        joins
    }

    pub(crate) fn centre(&self) -> DVec2 {
        (self.ends[0] + self.ends[1]).as_dvec2() / 2.0
    }

    /// The tile on one side that is nearest to its centre.
    pub(crate) fn middle_tile(&self, side: usize) -> IVec2 {
        let doubled_centre = self.ends[0] + self.ends[1];
        let middle =
            self.steps.iter().min_by_key(|[a, b]| (a + b + 1).as_i64vec2().distance_squared(doubled_centre.into()));
        middle.expect("a gate has a step")[side]
    }
}

/// The gates along some steps across borders. `counts` has each region's number of other gates.
pub(super) fn find(
    labels: &Grid<u32>,
    steps: impl Iterator<Item = [IVec2; 2]>,
    mut counts: Vec<usize>,
    joining: Joining,
) -> Vec<Gate> {
    let openings = find_openings(labels, steps);
    openings.iter().flat_map(|gate| gate.regions).for_each(|region| counts[region as usize] += 1);

    let mut gates = Vec::<Gate>::new();
    for opening in openings {
        let is_crowded =
            joining == Joining::Always || opening.regions.iter().any(|&region| counts[region as usize] > MANY_GATES);
        let mut siblings = gates.iter_mut().rev().take_while(|gate| is_crowded && gate.regions == opening.regions);
        if !siblings.any(|gate| gate.join(&opening)) {
            gates.push(opening);
        }
    }
    gates
}

/// The unbroken stretches of border.
fn find_openings(labels: &Grid<u32>, steps: impl Iterator<Item = [IVec2; 2]>) -> Vec<Gate> {
    let steps: Vec<_> = steps.map(|[a, b]| if labels[a] < labels[b] { [a, b] } else { [b, a] }).collect();
    let regions_of = |step: &[IVec2; 2]| step.map(|tile| labels[tile]);

    // Steps between the same two regions are one gate where their edges meet at a corner.
    let mut meetings: Vec<_> = (0..)
        .zip(&steps)
        .flat_map(|(index, step)| corners(step).map(|corner| ((regions_of(step), corner.to_array()), index)))
        .collect();
    meetings.sort_unstable();
    let mut sets = Sets::new(steps.len());
    meetings.windows(2).filter(|pair| pair[0].0 == pair[1].0).for_each(|pair| sets.merge(pair[1].1, pair[0].1));

    let mut keyed: Vec<_> =
        (0..).zip(steps).map(|(index, step)| ((regions_of(&step), sets.find(index)), step)).collect();
    keyed.sort_by_key(|&(key, _)| key);
    keyed
        .chunk_by(|a, b| a.0 == b.0)
        .map(|run| {
            let steps: Vec<_> = run.iter().map(|&(_, step)| step).collect();
            let farthest =
                |from: IVec2| steps.iter().flat_map(corners).max_by_key(|corner| corner.distance_squared(from));
            let start = farthest(steps[0][0]).expect("a run is not empty");
            let end = farthest(start).expect("a run is not empty");
            Gate { regions: run[0].0.0, width: start.as_dvec2().distance(end.as_dvec2()), ends: [start, end], steps }
        })
        .collect()
}

/// The ends of the edge between two tiles.
fn corners(&[a, b]: &[IVec2; 2]) -> [IVec2; 2] {
    [a.max(b), a.min(b) + 1]
}
