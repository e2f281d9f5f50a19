//! The plans in force, for people to look at.

use glam::{IVec2, Vec2, ivec2};

use super::missions::Mission;
use super::trace::{Slopes, walk_path};
use super::{Order, Simulation};
use crate::backend::constants::*;
use crate::backend::layout::{Branch, point_from_fixed};
use crate::backend::tiles::Tiles;
use crate::error::{Error, Result};
use crate::grid::Grid;

/// An order that some unit is following, and the way planned for it. Units of each width have their own.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PlanInfo {
    /// Its number, as in the unit buffer. A later plan may take it once this one has ended.
    pub number: u32,
    /// The order.
    pub order: Order,
    /// Where its units go: the order's goal, unless a wall keeps them from that.
    pub goal: Vec2,
    /// The simulated time at which the last should arrive, by its latest plan, if the method makes an estimate.
    pub predicted_finish_time: Option<f64>,
    /// The largest first.
    pub streams: Vec<StreamInfo>,
}

/// Units that a plan sends the same way.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StreamInfo {
    /// How many.
    pub units: u32,
    /// The line that one from their middle would walk alone, with a point about every tile.
    pub path: Vec<Vec2>,
    /// The legs that its units follow, as in the unit buffer, in rising order. Streams share a leg
    /// where they run together. A flock has none.
    pub legs: Vec<u32>,
}

/// A gate at which a plan forks. A unit's way on depends on the section that it crosses.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DividerInfo {
    /// Its [`PlanInfo::number`].
    pub plan: u32,
    /// From one end of the gate to the other.
    pub sections: Vec<SectionInfo>,
}

/// A part of a divider. It widens while it takes less than its share, and closes once it has had its units.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SectionInfo {
    /// Its two ends, as they are now.
    pub ends: [Vec2; 2],
    /// The leg that it sends units down.
    pub leg: u32,
    /// The units that the plan still wants it to take.
    pub units_wanted: u32,
}

/// The distance to the goal that a stream's units walk down, from [`Simulation::field`].
#[derive(Clone, Debug, PartialEq)]
pub struct DistanceField(Grid<f32>);

impl DistanceField {
    /// In tiles, weighed by cost. None for a wall, and away from the stream's way.
    pub fn distance_at(&self, x: i32, y: i32) -> Option<f32> {
        self.0.get(ivec2(x, y)).filter(|distance| distance.is_finite())
    }
}

fn to_point(anchored: IVec2, mission: &Mission) -> Vec2 {
    point_from_fixed(anchored + mission.record.anchor).as_vec2()
}

/// On the GPU each of these waits for the steps so far, and fails if the GPU was lost.
impl Simulation {
    /// The plans that some unit follows. It reads their fields back, so ask again only once
    /// [`Progress::plans_made`](crate::Progress::plans_made) has grown.
    pub fn plans(&mut self) -> Result<Vec<PlanInfo>> {
        self.catch_up()?;
        let (mut plans, mut slopes) = (Vec::new(), Slopes::default());
        let words = self.atlas.words();
        for (&number, mission) in &self.state.missions {
            let Some(course) = &mission.course else { continue };
            let mut streams = Vec::new();
            for stream in &course.streams {
                let mut path = vec![stream.start * ONE + ONE / 2];
                if mission.record.guidance == BY_FIELDS {
                    for &leg in &stream.legs {
                        let slope = slopes.get(&mut self.atlas.fields, course.legs[leg as usize].field)?;
                        path.extend(slope.descend(path[path.len() - 1]));
                    }
                } else {
                    let ground = Tiles { size: self.map().size(), words: &words }.layer(mission.record.first_tile);
                    path.extend(walk_path(&course.paths, ground, &mission.record, stream.legs[0]));
                }
                let mut legs = [&stream.legs[..], &stream.feeders].concat();
                legs.retain(|_| mission.record.guidance != BY_AIM);
                legs.sort_unstable();
                legs.dedup();
                let path = path.into_iter().map(|point| to_point(point, mission)).collect();
                streams.push(StreamInfo { units: stream.units, path, legs });
            }
            plans.push(PlanInfo {
                number: number.into(),
                order: mission.order,
                goal: point_from_fixed(mission.record.goal).as_vec2(),
                predicted_finish_time: mission.predicted_finish,
                streams,
            });
        }
        Ok(plans)
    }

    /// The dividers of all plans, as they are now.
    pub fn dividers(&mut self) -> Result<Vec<DividerInfo>> {
        self.catch_up()?;
        let branches = self.engine()?.read_branches()?;
        let mut dividers = Vec::new();
        for (&number, mission) in &self.state.missions {
            for leg in mission.course.iter().flat_map(|course| &course.legs).filter(|leg| leg.branch_count > 1) {
                let along = |share| to_point(leg.gate_start * ONE + leg.gate_span * (share * ONE / GATE_ONE), mission);
                let section = |start: &mut i32, branch: &Branch| {
                    let ends = [std::mem::replace(start, branch.end), branch.end].map(along);
                    Some(SectionInfo { ends, leg: branch.leg, units_wanted: branch.wanted.max(0) as u32 })
                };
                let own = &branches[(mission.record.first_branch + leg.first_branch) as usize..];
                let sections = own[..leg.branch_count as usize].iter().scan(0, section).collect();
                dividers.push(DividerInfo { plan: number.into(), sections });
            }
        }
        Ok(dividers)
    }

    /// The fields of one stream of a plan, joined at its gates. None if its method steers by no field.
    ///
    /// # Errors
    /// No unit follows a plan with this number, or it has no such stream.
    pub fn field(&mut self, plan: u32, stream: usize) -> Result<Option<DistanceField>> {
        self.catch_up()?;
        let course = u16::try_from(plan).ok().and_then(|plan| self.state.missions.get(&plan)?.course.as_ref());
        let Some((course, stream)) = course.and_then(|course| Some((course, course.streams.get(stream)?))) else {
            return Err(Error::Invalid(format!("no plan {plan} with a stream {stream} is in force")));
        };
        if course.legs.is_empty() {
            return Ok(None);
        }
        let (mut distances, mut slopes) = (Grid::filled(self.map().size(), f32::INFINITY), Slopes::default());
        let (map_area, mut at) = (distances.area(), stream.start * ONE + ONE / 2);
        // Each field is shifted to meet the one before it, so the start counts as 0 until the end is known.
        let mut level = 0.0;
        for &leg in &stream.legs {
            let slope = slopes.get(&mut self.atlas.fields, course.legs[leg as usize].field)?;
            let height = |tile| slope.value(tile) as f32 / TILE_COST as f32;
            let shift = level - height(at >> FRACTION_BITS);
            let window = slope.field.window().intersection(map_area);
            window
                .tiles()
                .filter(|&tile| slope.value(tile) != UNREACHED)
                .for_each(|tile| distances[tile] = height(tile) + shift);
            at = slope.descend(at).last().unwrap_or(at);
            level = height(at >> FRACTION_BITS) + shift;
        }
        distances.cells.iter_mut().for_each(|distance| *distance = (*distance - level).max(0.0));
        Ok(Some(DistanceField(distances)))
    }
}
