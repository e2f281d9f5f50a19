//! Line and scatter charts as inline SVG, which [`STYLE`] colours. A report has hundreds, so each is
//! only a few elements.

use maud::{Markup, html};

pub(crate) const STYLE: &str = include_str!("chart.css");
pub(crate) const SIZE: [f64; 2] = [380.0, 270.0];
/// The plot's left, top, right and bottom edges.
const PLOT: [f64; 4] = [52.0, 10.0, 366.0, 228.0];

pub(crate) struct Axis {
    title: &'static str,
    /// Each tick's value and label. The axis runs from the first to the last.
    ticks: Vec<(f64, String)>,
    scale: fn(f64) -> f64,
}

impl Axis {
    /// A linear axis from 0 to a round number that is at least `max`.
    pub(crate) fn new(title: &'static str, max: f64) -> Self {
        let max = max.clamp(1.0, 1e12);
        let power = 10f64.powf((max / 5.0).log10().floor());
        let step = [1.0, 2.0, 5.0]
            .map(|factor| factor * power)
            .into_iter()
            .find(|step| max / step <= 6.0)
            .unwrap_or(10.0 * power);
        let values = (0..=(max / step).ceil() as u32).map(|tick| f64::from(tick) * step);
        let ticks = values.map(|value| (value, format!("{value:.*}", usize::from(step < 1.0)))).collect();
        Self { title, ticks, scale: |value| value }
    }

    /// A logarithmic axis between the powers of ten that enclose some positive values.
    pub(crate) fn logarithmic(title: &'static str, values: impl Iterator<Item = f64> + Clone) -> Self {
        let powers = values.map(|value| value.log10().clamp(-9.0, 9.0));
        let first = powers.clone().reduce(f64::min).unwrap_or(0.0).floor() as i32;
        let last = (powers.reduce(f64::max).unwrap_or(0.0).ceil() as i32).max(first + 1);
        let label = |power: i32| match power {
            6.. => format!("{}M", 10i32.pow(power as u32 - 6)),
            3.. => format!("{}k", 10i32.pow(power as u32 - 3)),
            _ => format!("{:.*}", (-power).max(0) as usize, 10f64.powi(power)),
        };
        Self {
            title,
            ticks: (first..=last).map(|power| (10f64.powi(power), label(power))).collect(),
            scale: f64::log10,
        }
    }

    pub(crate) fn ends(&self) -> [f64; 2] {
        [self.ticks[0].0, self.ticks[self.ticks.len() - 1].0]
    }

    /// How far along the axis a value lies, from 0 to 1.
    fn fraction(&self, value: f64) -> f64 {
        let [start, end] = self.ends().map(self.scale);
        ((self.scale)(value) - start) / (end - start)
    }
}

pub(crate) struct Series {
    pub name: String,
    /// The CSS class that sets its colour and dashes.
    pub class: String,
    pub points: Vec<[f64; 2]>,
    /// Each is an x, and the lowest and highest y there.
    pub spreads: Vec<[f64; 3]>,
    pub has_line: bool,
    pub has_dots: bool,
}

pub(crate) fn chart(title: &str, [x_axis, y_axis]: [Axis; 2], series: &[Series]) -> Markup {
    let [left, top, right, bottom] = PLOT;
    let tenths = |value: f64| (value * 10.0).round() / 10.0;
    let x = |value: f64| tenths(left + (right - left) * x_axis.fraction(value));
    let y = |value: f64| tenths(bottom - (bottom - top) * y_axis.fraction(value));
    let grid = y_axis.ticks.iter().skip(1).map(|&(value, _)| format!("M{left} {}H{right}", y(value)));
    let ticks = x_axis.ticks.iter().map(|&(value, _)| format!("M{} {bottom}v4", x(value)));
    let trace = |points: &[[f64; 2]], each: fn(f64, f64) -> String| {
        points.iter().map(|point| each(x(point[0]), y(point[1]))).collect::<String>()
    };
    let whisker = |&[at, low, high]: &[f64; 3]| format!("M{} {}m-4 0h8m-4 0V{}m-4 0h8", x(at), y(low), y(high));
    html! {
        svg.chart viewBox={ "0 0 " (SIZE[0]) " " (SIZE[1]) } role="img" aria-label=(title) {
            path.grid d=(grid.collect::<String>()) {}
            path.axis d={ "M" (left) " " (top) "V" (bottom) "H" (right) (ticks.collect::<String>()) } {}
            @for (value, label) in &x_axis.ticks { text x=(x(*value)) y=(bottom + 17.0) { (label) } }
            @for (value, label) in &y_axis.ticks { text.end x=(left - 6.0) y=(y(*value) + 4.0) { (label) } }
            text x=((left + right) / 2.0) y=(SIZE[1] - 5.0) { (x_axis.title) }
            text transform={ "translate(12 " ((top + bottom) / 2.0) ") rotate(-90)" } { (y_axis.title) }
            // The first is drawn last, and so on top.
            @for series in series.iter().rev() {
                g class=(series.class) {
                    title { (series.name) }
                    @if series.has_line { polyline points=(trace(&series.points, |x, y| format!("{x},{y} "))) {} }
                    @if !series.spreads.is_empty() { path fill="none" d=(series.spreads.iter().map(whisker).collect::<String>()) {} }
                    @if series.has_dots { path.dots d=(trace(&series.points, |x, y| format!("M{x} {y}h0"))) {} }
                }
            }
        }
    }
}
