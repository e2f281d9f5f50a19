//! `results.csv`: a row for each run.

use serde_json::Value;

use super::Row;
use crate::measures::sheet::{self, as_plain_text};
use crate::measures::spread::{COUNTERS, Spread};
use crate::output::Failure;

const SUMMARY: [&str; 19] = [
    "method",
    "units",
    "arrived",
    "unreachable",
    "steps",
    "finish_time",
    "finish_time_90",
    "predicted_finish_time",
    "streams",
    "soft_repaths",
    "hard_repaths",
    "prepare_ms",
    "plan_ms",
    "simulate_ms",
    "replan_ms",
    "state_hash",
    "backend",
    "adapter",
    "version",
];

pub(super) fn to_csv(rows: &[Row]) -> Result<Vec<u8>, Failure> {
    let mut header: Vec<_> = ["scenario", "seed"].into_iter().chain(SUMMARY).map(str::to_owned).collect();
    header.extend(COUNTERS.iter().flat_map(|(counter, _)| Spread::NAMES.map(|name| format!("{counter}_{name}"))));
    header.push("error".to_owned());

    let mut lines = Vec::new();
    for (job, record) in rows.iter().filter_map(|(job, record)| Some((job, record.as_ref()?))) {
        let mut summary = match record.outcome() {
            Some(outcome) => serde_json::to_value(&outcome.summary)?,
            None => serde_json::json!({ "units": job.units }),
        };
        summary["method"] = job.method.name().into();
        let mut line = vec![as_plain_text(&job.scenario.name), job.seed.to_string()];
        line.extend(SUMMARY.map(|name| match &summary[name] {
            Value::Null => String::new(),
            Value::String(text) => as_plain_text(text),
            number => number.to_string(),
        }));
        for (counter, _) in COUNTERS {
            let spread = record.outcome().and_then(|outcome| outcome.counters.get(counter));
            line.extend(spread.map_or_else(Default::default, |spread| spread.values().map(|value| value.to_string())));
        }
        line.push(as_plain_text(record.error().unwrap_or_default()));
        lines.push(line);
    }
    sheet::to_csv(&header, lines)
}
