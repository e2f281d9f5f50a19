//! Measuring a simulation as it runs. The back end counts; the host gathers and names what it counted.

use std::collections::{BTreeMap, BTreeSet};

use super::{Body, PlanInfo, STEP_SECONDS, Simulation, UnitId, seconds};
use crate::analysis::Analysis;
use crate::backend::Selection;
use crate::backend::constants::{MOVING, NONE, ONE};
use crate::backend::layout::{point_from_fixed, unpack};
use crate::backend::meter::{Meter, Spot, steps_logged};
use crate::error::{Error, Result};
use crate::grid::Grid;
use crate::methods::review::Load;
use crate::metrics::flows::{Expected, Flows};
use crate::metrics::{Crossing, HeatMap, Metrics, UnitMetrics, gates};

/// A stream's legs, and the gates that it goes through.
type StreamSigns = (Vec<u32>, BTreeSet<u32>);

pub(super) struct Metering {
    analysis: Analysis,
    first_step: u32,
    /// The step up to which the back end's crossings are in this list.
    taken_to: u32,
    crossings: Vec<Crossing>,
    forecast: Vec<Expected>,
    /// For each plan at the start.
    streams: BTreeMap<usize, Vec<StreamSigns>>,
    /// The plan and the leg that each unit was on then.
    berths: BTreeMap<UnitId, (usize, u32)>,
}

impl Metering {
    /// The stream whose gates differ least from a unit's. Of equals, one that it set off with, and then the largest.
    fn stream_of(&self, unit: UnitId, crossings: &[Crossing]) -> Option<u32> {
        let (plan, leg) = self.berths.get(&unit)?;
        let taken: BTreeSet<_> = crossings.iter().map(|crossing| crossing.gate).collect();
        let misfit = |(legs, gates): &StreamSigns| {
            (gates.symmetric_difference(&taken).count(), legs.binary_search(leg).is_err())
        };
        (0..).zip(self.streams.get(plan)?).min_by_key(|(_, stream)| misfit(stream)).map(|(number, _)| number)
    }
}

fn in_tiles(distance: u32) -> f64 {
    f64::from(distance) / f64::from(ONE)
}

impl Simulation {
    /// Measures every step from now on, starting from zero. That changes no result. Call it after
    /// giving orders, as streams and predictions are those of the plans in force now. A snapshot
    /// does not hold metrics.
    ///
    /// # Errors
    /// The counters do not fit on the GPU.
    pub fn start_metrics(&mut self) -> Result<()> {
        let analysis = self.analyze(Body::default())?;
        let streams = |plan: PlanInfo| {
            let streams = plan.streams.into_iter().map(|stream| (stream.legs, gates::along(&analysis, &stream.path)));
            (plan.number as usize, streams.collect())
        };
        let streams = self.plans()?.into_iter().map(streams).collect();
        let moving = self.select(Selection::All)?.into_iter().filter(|unit| unit.phase() == MOVING);
        let berths = moving.map(|unit| (self.state.roll.id(unit.id), (unit.order(), unit.leg))).collect();

        let expected = |Load { tiles, units, window }| {
            Some(Expected { passage: gates::between(&analysis, tiles)?, units, window })
        };
        let forecast =
            self.state.missions.values().flat_map(|mission| mission.loads(0.0)).filter_map(expected).collect();

        let region = |tile: glam::IVec2| analysis.region_at(tile.x, tile.y).unwrap_or(NONE);
        let spots = self.map().area().tiles().map(|tile| Spot { region: region(tile), ..Spot::default() }).collect();
        self.engine()?.start_meter(spots)?;
        let (first_step, crossings) = (self.state.step, Vec::new());
        self.metering =
            Some(Metering { analysis, first_step, taken_to: first_step, crossings, forecast, streams, berths });
        Ok(())
    }

    /// What was measured since [`start_metrics`](Self::start_metrics). Removed units have no counters or crossings.
    ///
    /// # Errors
    /// Measuring was not started, or the GPU was lost.
    pub fn metrics(&mut self) -> Result<Metrics> {
        self.take_crossings()?;
        let ((tallies, spots), present) = (self.meter()?.read()?, self.select(Selection::All)?);
        let (metering, roll) = (self.metering.as_ref().expect("there is a meter"), &self.state.roll);
        let crossings: Vec<_> =
            metering.crossings.iter().copied().filter(|crossing| roll.contains(crossing.unit)).collect();
        let mut by_unit = crossings.clone();
        by_unit.sort_by_key(|crossing| crossing.unit);

        let (start_time, end_time, mut rest) = (seconds(metering.first_step), seconds(self.state.step), &by_unit[..]);
        let (mut units, mut flows) = (Vec::new(), Flows::default());
        for (unit, tally) in present.iter().zip(tallies).filter(|(unit, _)| !unit.is_removed()) {
            let id = roll.id(unit.id);
            let own;
            (own, rest) = rest.split_at(rest.partition_point(|crossing| crossing.unit == id));
            let next = self.state.missions.get(&(unit.order() as u16)).filter(|_| unit.phase() == MOVING).and_then(
                |mission| {
                    let [place, goal] = [unit.position, mission.record.goal].map(point_from_fixed);
                    let (passage, left) =
                        gates::ahead(&metering.analysis, place, unpack(unit.heading).as_dvec2(), goal)?;
                    Some((passage, in_tiles(tally.distance) + left))
                },
            );
            flows.add_unit(own, next, [start_time, end_time], in_tiles(unit.own_stride() as u32) / STEP_SECONDS);
            units.push(UnitMetrics {
                unit: id,
                arrival_time: unit.arrival_step().map(seconds),
                stream: metering.stream_of(id, own),
                distance: in_tiles(tally.distance),
                waiting_time: seconds(tally.waiting),
                stuck_time: seconds(tally.stuck),
                unit_contacts: tally.unit_contacts,
                wall_contacts: tally.wall_contacts,
            });
        }
        // Far enough to show a plan that was too cautious, without a row for each second of an endless one.
        let horizon = 2.0 * end_time;
        metering.forecast.iter().for_each(|&expected| flows.add_forecast(expected, start_time, horizon));

        let heat =
            |of: fn(&Spot) -> u32| HeatMap(Grid { size: self.map().size(), cells: spots.iter().map(of).collect() });
        Ok(Metrics {
            start_time,
            units,
            gates: metering.analysis.gates.clone(),
            crossings,
            flows: flows.into_rows(!metering.forecast.is_empty(), end_time),
            movement: heat(|spot| spot.visits),
            stuck: heat(|spot| spot.stuck),
        })
    }

    fn meter(&mut self) -> Result<&mut dyn Meter> {
        self.engine()?.meter().ok_or_else(|| Error::Invalid("there are no metrics before `start_metrics`".into()))
    }

    /// Empties the back end's log of crossings if it could be full, and returns the steps until it could.
    pub(super) fn take_due_crossings(&mut self) -> Result<u32> {
        let Some(metering) = &self.metering else { return Ok(u32::MAX) };
        let room = steps_logged(self.state.roll.len());
        match room.saturating_sub(self.state.step - metering.taken_to) {
            0 => self.take_crossings().map(|()| room),
            left => Ok(left),
        }
    }

    pub(super) fn take_crossings(&mut self) -> Result<()> {
        if self.metering.as_ref().is_none_or(|metering| metering.taken_to == self.state.step) {
            return Ok(());
        }
        self.catch_up()?;
        let mut log = self.meter()?.take_crossings()?;
        log.sort_unstable();
        let metering = self.metering.as_mut().expect("there is a meter");
        metering.crossings.extend(log.into_iter().filter_map(|crossed| {
            let (gate, is_forward) = gates::between(&metering.analysis, [crossed.left, crossed.entered].map(unpack))?;
            let (time, distance) = (seconds(crossed.step), in_tiles(crossed.distance));
            Some(Crossing { unit: self.state.roll.id(crossed.id), gate, is_forward, time, distance })
        }));
        metering.taken_to = self.state.step;
        Ok(())
    }

    /// Clears the counters of units that are about to be removed, for those that take their indices.
    pub(super) fn forget_metrics(&mut self, indices: &[u32]) -> Result<()> {
        self.take_crossings()?;
        if self.metering.is_some() { self.meter()?.clear(indices) } else { Ok(()) }
    }
}
