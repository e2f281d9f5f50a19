//! The CSV files of `run --out`. Columns for floors and links come last, and only for a map that has them.

use throng::{Metrics, Run, UnitMetrics};

use super::counters::COUNTERS;
use super::statistics::rounded;
use crate::failure::Failure;
use crate::output::csv::to_csv;

/// `floors` has each unit's floor at the start and at the end.
pub(super) fn units_csv(
    metrics: &Metrics,
    run: &Run,
    floors: Option<(Vec<u32>, Vec<u32>)>,
) -> Result<Vec<u8>, Failure> {
    let groups = run.groups().enumerate().flat_map(|(group, units)| units.iter().map(move |_| group));
    let row = |(index, (unit, group)): (usize, (&UnitMetrics, _))| {
        let values = COUNTERS.map(|(_, read)| read(unit).map(|value| rounded(value).to_string()));
        let floors: Vec<_> = floors.iter().flat_map(|(start, end)| [start[index], end[index]]).collect();
        (unit.unit.index(), group, unit.stream, values, floors)
    };
    let mut header = [&["unit", "group", "stream"][..], &COUNTERS.map(|(name, _)| name)].concat();
    header.extend(floors.iter().flat_map(|_| ["start_floor", "end_floor"]));
    to_csv(&header, metrics.units.iter().zip(groups).enumerate().map(row))
}

/// The region that a crossing of the gate leaves, and the one that it enters.
fn regions_crossed(metrics: &Metrics, gate: u32, is_forward: bool) -> [u32; 2] {
    let [first, second] = metrics.gates[gate as usize].regions;
    if is_forward { [first, second] } else { [second, first] }
}

fn gate_header<'a>(columns: &[&'a str], locates_gates: bool) -> Vec<&'a str> {
    [columns, if locates_gates { &["floor", "link"] } else { &[] }].concat()
}

/// The values for the columns that [`gate_header`] adds.
fn gate_location(metrics: &Metrics, gate: u32, locates_gates: bool) -> Vec<Option<u32>> {
    let gate = &metrics.gates[gate as usize];
    if locates_gates { vec![Some(gate.floor), gate.link] } else { Vec::new() }
}

pub(super) fn crossings_csv(metrics: &Metrics, locates_gates: bool) -> Result<Vec<u8>, Failure> {
    let rows = metrics.crossings.iter().map(|it| {
        let regions = regions_crossed(metrics, it.gate, it.is_forward);
        let location = gate_location(metrics, it.gate, locates_gates);
        (it.unit.index(), it.gate, regions, it.time, rounded(it.distance), location)
    });
    to_csv(&gate_header(&["unit", "gate", "from_region", "to_region", "time", "distance"], locates_gates), rows)
}

pub(super) fn gates_csv(metrics: &Metrics, locates_gates: bool) -> Result<Vec<u8>, Failure> {
    let rows = metrics.flows.iter().map(|it| {
        let regions = regions_crossed(metrics, it.gate, it.is_forward);
        let location = gate_location(metrics, it.gate, locates_gates);
        (it.gate, regions, it.time, it.flow_in, it.flow_out, it.queue, it.predicted.map(rounded), location)
    });
    let columns = ["gate", "from_region", "to_region", "time", "flow_in", "flow_out", "queue", "predicted"];
    to_csv(&gate_header(&columns, locates_gates), rows)
}
