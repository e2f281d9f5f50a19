//! A benchmark's results as one SVG file.

use maud::{Markup, PreEscaped, html};

use super::limits::REAL_TIME_MS;
use super::results::{CrowdResult, MapResult, MatchResult, Results, Times};
use super::target::TargetName;
use crate::drawing::chart::{Axis, SIZE, STYLE, Series, chart};

const COLUMNS: usize = 4;
/// The space above each chart for its title.
const TITLE_HEIGHT: f64 = 34.0;
const LEGEND_HEIGHT: f64 = 62.0;
const LEGEND_WIDTH: f64 = 160.0;
const MARGIN: f64 = 16.0;
const REAL_TIME: &str = "Real time";
const GUIDE_CLASS: &str = "guide dashed";

struct Panel {
    title: String,
    axes: [&'static str; 2],
    points: Vec<Point>,
    /// Whether it has a line at the longest step that keeps up with the clock.
    shows_real_time: bool,
}

struct Point {
    target: TargetName,
    at: [f64; 2],
    /// The least and the most of the rounds.
    spread: Option<[f64; 2]>,
}

impl Point {
    fn of_rounds(target: TargetName, size: f64, times: Times) -> Self {
        Self { target, at: [size, times.median], spread: Some([times.min, times.max]) }
    }
}

fn crowd_panel(results: &[CrowdResult]) -> Panel {
    let points = results.iter().map(|at| Point::of_rounds(at.target, at.units.into(), at.step_ms)).collect();
    let title = results[0].crowd.title().into();
    Panel { title, axes: ["Units", "Milliseconds a step"], points, shows_real_time: true }
}

fn map_panels(results: &[MapResult]) -> [Panel; 4] {
    let panel = |work: &str, times: fn(&MapResult) -> Times| Panel {
        title: format!("{}: {work}", results[0].terrain.title()),
        axes: ["Tiles", "Milliseconds"],
        points: results.iter().map(|at| Point::of_rounds(at.target, f64::from(at.side).powi(2), times(at))).collect(),
        shows_real_time: false,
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
        points: results
            .iter()
            .map(|at| Point { target: at.target, at: [at.units.into(), time(at)], spread: None })
            .collect(),
        shows_real_time: false,
    };
    let panels = [panel("the mean tick", |at| at.tick_ms.mean), panel("the 99th percentile", |at| at.tick_ms.p99)];
    panels.into_iter().filter(|panel| !panel.points.is_empty()).collect()
}

fn class(name: &TargetName) -> &'static str {
    match (name.backend, name.threads) {
        ("gpu", _) => "c0",
        (_, 1) => "c3",
        _ => "c1",
    }
}

fn draw(panel: &Panel, names: &[TargetName]) -> Markup {
    let line = |name: &TargetName| {
        let points = panel.points.iter().filter(|point| point.target == *name);
        Series {
            name: name.to_string(),
            class: class(name).into(),
            points: points.clone().map(|point| point.at).collect(),
            spreads: points.filter_map(|point| point.spread.map(|[low, high]| [point.at[0], low, high])).collect(),
            has_line: true,
            has_dots: true,
        }
    };
    let sizes = panel.points.iter().map(|point| point.at[0]);
    let times = panel.points.iter().flat_map(|point| point.spread.unwrap_or([point.at[1]; 2]));
    let real_time = panel.shows_real_time.then_some(REAL_TIME_MS);
    let axes = [Axis::logarithmic(panel.axes[0], sizes), Axis::logarithmic(panel.axes[1], times.chain(real_time))];
    let guide = real_time.map(|time| Series {
        name: REAL_TIME.into(),
        class: GUIDE_CLASS.into(),
        points: axes[0].ends().map(|size| [size, time]).into(),
        spreads: Vec::new(),
        has_line: true,
        has_dots: false,
    });
    chart(&panel.title, axes, &names.iter().map(line).chain(guide).collect::<Vec<_>>())
}

pub(crate) fn plot(results: &Results, names: &[TargetName]) -> String {
    let crowds: Vec<_> = results.crowds.chunk_by(|a, b| a.crowd == b.crowd).map(crowd_panel).collect();
    let maps = results.maps.chunk_by(|a, b| a.terrain == b.terrain).map(|results| map_panels(results).into());
    let parts: Vec<Vec<Panel>> = [crowds].into_iter().chain(maps).chain([match_panels(&results.matches)]).collect();
    let rows: Vec<_> = parts.iter().flat_map(|part| part.chunks(COLUMNS)).collect();
    let guide = (!results.crowds.is_empty()).then(|| (REAL_TIME.to_owned(), GUIDE_CLASS));
    let legend = names.iter().map(|name| (name.to_string(), class(name))).chain(guide);

    let (pitch_x, pitch_y) = (SIZE[0] + MARGIN, SIZE[1] + TITLE_HEIGHT);
    let (width, height) = (COLUMNS as f64 * pitch_x + MARGIN, LEGEND_HEIGHT + rows.len() as f64 * pitch_y + MARGIN);
    let gpu = results.adapter.as_ref().map_or(String::new(), |adapter| format!(" The GPU is {adapter}."));
    let picture = html! {
        svg xmlns="http://www.w3.org/2000/svg" width=(width) height=(height) viewBox={ "0 0 " (width) " " (height) }
            font-family="system-ui, sans-serif" font-size="14" fill="#1c2028" {
            style { (PreEscaped(STYLE)) }
            rect width="100%" height="100%" fill="#fff" {}
            text x=(MARGIN) y="26" { "Throng " (results.throng_version) " on " (results.processor) ": the median of " (results.rounds) " rounds, with a bar from the quickest to the slowest." (gpu) }
            @for (index, (name, class)) in legend.enumerate() {
                g transform={ "translate(" (MARGIN + index as f64 * LEGEND_WIDTH) " 46)" } {
                    g class=(class) { polyline points="0,0 24,0" {} }
                    text x="30" y="5" { (name) }
                }
            }
            @for (row, panels) in rows.iter().enumerate() {
                @for (column, panel) in panels.iter().enumerate() {
                    @let (x, y) = (MARGIN + column as f64 * pitch_x, LEGEND_HEIGHT + row as f64 * pitch_y + TITLE_HEIGHT);
                    text x=(x + 52.0) y=(y - 4.0) font-weight="600" { (panel.title) }
                    svg x=(x) y=(y) width=(SIZE[0]) height=(SIZE[1]) overflow="visible" { (draw(panel, names)) }
                }
            }
        }
    };
    picture.into_string() + "\n"
}
