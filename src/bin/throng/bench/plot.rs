//! A benchmark's results as one SVG file.

use maud::{PreEscaped, html};

use super::results::{CrowdResult, MapResult, MatchResult, Results, Times};
use super::target::TargetName;
use crate::drawing::chart::{Axis, SIZE, STYLE, Series, chart};

const COLUMNS: usize = 4;
/// The space above each chart for its title.
const TITLE_HEIGHT: f64 = 34.0;
const LEGEND_HEIGHT: f64 = 62.0;
const LEGEND_WIDTH: f64 = 160.0;
const MARGIN: f64 = 16.0;

struct Panel {
    title: String,
    axes: [&'static str; 2],
    points: Vec<(TargetName, [f64; 2])>,
}

fn crowd_panel(results: &[CrowdResult]) -> Panel {
    let point = |result: &CrowdResult| (result.target, [result.units.into(), result.step_ms.median]);
    let title = results[0].crowd.title().into();
    Panel { title, axes: ["Units", "Milliseconds a step"], points: results.iter().map(point).collect() }
}

fn map_panels(results: &[MapResult]) -> [Panel; 4] {
    let panel = |work: &str, times: fn(&MapResult) -> Times| Panel {
        title: format!("{}: {work}", results[0].terrain.title()),
        axes: ["Tiles", "Milliseconds"],
        points: results.iter().map(|at| (at.target, [f64::from(at.side).powi(2), times(at).median])).collect(),
    };
    [
        panel("a whole-map field", |result| result.field_ms),
        panel("preparing", |result| result.prepare_ms),
        panel("planning an order", |result| result.plan_ms),
        panel("a step of 2,000 units", |result| result.step_ms),
    ]
}

fn match_panels(results: &[MatchResult]) -> Vec<Panel> {
    let panel = |title: &str, time: fn(&MatchResult) -> f64| Panel {
        title: format!("Match: {title}"),
        axes: ["Units", "Milliseconds"],
        points: results.iter().map(|at| (at.target, [at.units.into(), time(at)])).collect(),
    };
    let panels = [panel("the mean tick", |at| at.tick_ms.mean), panel("the 99th percentile", |at| at.tick_ms.p99)];
    panels.into_iter().filter(|panel| !panel.points.is_empty()).collect()
}

pub(crate) fn plot(results: &Results, names: &[TargetName]) -> String {
    let crowds: Vec<_> = results.crowds.chunk_by(|a, b| a.crowd == b.crowd).map(crowd_panel).collect();
    let maps = results.maps.chunk_by(|a, b| a.terrain == b.terrain).map(|results| map_panels(results).into());
    let rows: Vec<Vec<Panel>> = [crowds]
        .into_iter()
        .chain(maps)
        .chain([match_panels(&results.matches)])
        .filter(|row| !row.is_empty())
        .collect();

    let class = |name: &TargetName| {
        if name.backend == "gpu" {
            "c0"
        } else if name.threads == 1 {
            "c3"
        } else {
            "c1"
        }
    };
    let draw = |panel: &Panel| {
        let line = |name: &TargetName| Series {
            name: name.to_string(),
            class: class(name).into(),
            points: panel.points.iter().filter(|(own, _)| own == name).map(|&(_, point)| point).collect(),
            has_line: true,
            has_dots: true,
        };
        let axes = [0, 1].map(|axis| Axis::logarithmic(panel.axes[axis], panel.points.iter().map(|(_, at)| at[axis])));
        chart(&panel.title, axes, &names.iter().map(line).collect::<Vec<_>>())
    };
    let (pitch_x, pitch_y) = (SIZE[0] + MARGIN, SIZE[1] + TITLE_HEIGHT);
    let (width, height) = (COLUMNS as f64 * pitch_x + MARGIN, LEGEND_HEIGHT + rows.len() as f64 * pitch_y + MARGIN);
    let gpu = results.adapter.as_ref().map_or(String::new(), |adapter| format!(" The GPU is {adapter}."));
    let picture = html! {
        svg xmlns="http://www.w3.org/2000/svg" width=(width) height=(height) viewBox={ "0 0 " (width) " " (height) }
            font-family="system-ui, sans-serif" font-size="14" fill="#1c2028" {
            style { (PreEscaped(STYLE)) }
            rect width="100%" height="100%" fill="#fff" {}
            text x=(MARGIN) y="26" { "Throng " (results.throng_version) ": medians of " (results.rounds) " rounds on " (results.processor) "." (gpu) }
            @for (index, name) in names.iter().enumerate() {
                g transform={ "translate(" (MARGIN + index as f64 * LEGEND_WIDTH) " 46)" } {
                    polyline class=(class(name)) points="0,0 24,0" {}
                    text x="30" y="5" { (name) }
                }
            }
            @for (row, panels) in rows.iter().enumerate() {
                @for (column, panel) in panels.iter().enumerate() {
                    @let (x, y) = (MARGIN + column as f64 * pitch_x, LEGEND_HEIGHT + row as f64 * pitch_y + TITLE_HEIGHT);
                    text x=(x + 52.0) y=(y - 4.0) font-weight="600" { (panel.title) }
                    svg x=(x) y=(y) width=(SIZE[0]) height=(SIZE[1]) overflow="visible" { (draw(panel)) }
                }
            }
        }
    };
    picture.into_string() + "\n"
}
