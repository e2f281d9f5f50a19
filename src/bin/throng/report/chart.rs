//! Line and scatter charts as inline SVG, which the page's style sheet colours. A report has
//! hundreds, so each is only a few elements.

use maud::{Markup, html};

const SIZE: [f64; 2] = [380.0, 270.0];
/// The plot's left, top, right and bottom edges.
const PLOT: [f64; 4] = [52.0, 10.0, 366.0, 228.0];

/// An axis from 0.
pub(super) struct Axis {
    title: &'static str,
    step: f64,
    end: f64,
}

impl Axis {
    /// Up to a round number that is at least `most`.
    pub(super) fn new(title: &'static str, most: f64) -> Self {
        let most = most.clamp(1.0, 1e12);
        let power = 10f64.powf((most / 5.0).log10().floor());
        let step = [1.0, 2.0, 5.0]
            .map(|factor| factor * power)
            .into_iter()
            .find(|step| most / step <= 6.0)
            .unwrap_or(10.0 * power);
        Self { title, step, end: (most / step).ceil() * step }
    }

    /// Each tick's value and label.
    fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let values = (0..=(self.end / self.step).round() as u32).map(|tick| f64::from(tick) * self.step);
        values.map(|value| (value, format!("{value:.*}", usize::from(self.step < 1.0))))
    }
}

pub(super) struct Series {
    pub name: String,
    /// The CSS class that gives it its look.
    pub class: String,
    pub points: Vec<[f64; 2]>,
    pub has_line: bool,
    pub has_dots: bool,
}

pub(super) fn chart(title: &str, [across, up]: [Axis; 2], series: &[Series]) -> Markup {
    let [left, top, right, bottom] = PLOT;
    let tenths = |value: f64| (value * 10.0).round() / 10.0;
    let x = |value: f64| tenths(left + (right - left) * value / across.end);
    let y = |value: f64| tenths(bottom - (bottom - top) * value / up.end);
    let grid = up.ticks().skip(1).map(|(value, _)| format!("M{left} {}H{right}", y(value)));
    let ticks = across.ticks().map(|(value, _)| format!("M{} {bottom}v4", x(value)));
    let trace = |points: &[[f64; 2]], each: fn(f64, f64) -> String| {
        points.iter().map(|point| each(x(point[0]), y(point[1]))).collect::<String>()
    };
    html! {
        svg.chart viewBox={ "0 0 " (SIZE[0]) " " (SIZE[1]) } role="img" aria-label=(title) {
            path.grid d=(grid.collect::<String>()) {}
            path.axis d={ "M" (left) " " (top) "V" (bottom) "H" (right) (ticks.collect::<String>()) } {}
            @for (value, label) in across.ticks() { text x=(x(value)) y=(bottom + 17.0) { (label) } }
            @for (value, label) in up.ticks() { text.end x=(left - 6.0) y=(y(value) + 4.0) { (label) } }
            text x=((left + right) / 2.0) y=(SIZE[1] - 5.0) { (across.title) }
            text transform={ "translate(12 " ((top + bottom) / 2.0) ") rotate(-90)" } { (up.title) }
            // The first is drawn last, and so on top.
            @for series in series.iter().rev() {
                g class=(series.class) {
                    title { (series.name) }
                    @if series.has_line { polyline points=(trace(&series.points, |x, y| format!("{x},{y} "))) {} }
                    @if series.has_dots { path.dots d=(trace(&series.points, |x, y| format!("M{x} {y}h0"))) {} }
                }
            }
        }
    }
}
