//! What the times of a kind of crowd say of its sizes: where the GPU starts to win, and where real time ends.

use serde::Serialize;
use throng::STEP_SECONDS;

use super::cases::CrowdKind;
use super::target::TargetName;

/// A step that takes no longer than this, in milliseconds, keeps up with the clock.
pub(super) const REAL_TIME_MS: f64 = STEP_SECONDS * 1e3;

/// A size, and a measure for it.
type Point = [f64; 2];

#[derive(Serialize)]
pub(crate) struct Limits {
    pub crowd: CrowdKind,
    /// The size from which the GPU is quicker than the CPU at its best, if it is at the largest that both ran.
    pub gpu_wins_from_units: Option<u64>,
    pub real_time: Vec<RealTime>,
}

/// The largest crowd that a target steps in real time.
#[derive(Serialize)]
pub(crate) struct RealTime {
    #[serde(flatten)]
    pub target: TargetName,
    pub units: u64,
    /// Whether that lies outside the sizes that were timed, and so is scaled from the nearest.
    pub is_extrapolated: bool,
}

impl Limits {
    /// `times` has a step's milliseconds for each size and target, with the smallest size first.
    pub(super) fn of(crowd: CrowdKind, times: &[(TargetName, Point)]) -> Self {
        let line = |target| times.iter().filter(move |(own, _)| *own == target).map(|&(_, point)| point);
        let real_time = |&(target, _): &(TargetName, Point)| {
            let loads: Vec<_> = line(target).map(|[units, time]| [units, time / REAL_TIME_MS]).collect();
            let last_kept = loads.iter().rposition(|[_, load]| *load <= 1.0);
            let between = last_kept.and_then(|index| Some(crossing(loads[index], *loads.get(index + 1)?)));
            let [units, load] = loads[last_kept.unwrap_or(0)];
            RealTime { target, units: two_digits(between.unwrap_or(units / load)), is_extrapolated: between.is_none() }
        };
        let sizes = || times.chunk_by(|(_, one), (_, other)| one[0] == other[0]);
        let gpu_over_cpu = |size: &[(TargetName, Point)]| {
            let best = |backend| size.iter().filter(|it| it.0.backend == backend).map(|it| it.1[1]).reduce(f64::min);
            Some([size[0].1[0], best("gpu")? / best("cpu")?])
        };
        let ratios: Vec<_> = sizes().filter_map(gpu_over_cpu).collect();
        let gpu_wins_from = match ratios.iter().rposition(|[_, ratio]| *ratio >= 1.0) {
            Some(last_lost) => ratios.get(last_lost + 1).map(|&won| two_digits(crossing(ratios[last_lost], won))),
            None => ratios.first().map(|[units, _]| *units as u64),
        };
        let real_time = sizes().next().into_iter().flatten().map(real_time).collect();
        Self { crowd, gpu_wins_from_units: gpu_wins_from, real_time }
    }
}

/// The size at which the measure is 1, on the line between two points of a chart with logarithmic axes.
fn crossing(from: Point, to: Point) -> f64 {
    from[0] * (to[0] / from[0]).powf(from[1].ln() / (from[1] / to[1]).ln())
}

/// Timings are too noisy for more digits.
fn two_digits(units: f64) -> u64 {
    let power = 10f64.powf((units.log10().floor() - 1.0).max(0.0));
    ((units / power).round() * power) as u64
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The limits for a CPU that takes 1 ms for 10,000 units, and a GPU with these times for 1,000 to 1,000,000.
    fn limits(gpu_times: &[f64]) -> (Option<u64>, Vec<(u64, bool)>) {
        let [cpu, gpu] = ["cpu", "gpu"].map(|backend| TargetName { backend, threads: 1 });
        let size = |(index, units): (usize, f64)| {
            [(cpu, [units, units / 1e4])].into_iter().chain(gpu_times.get(index).map(|&time| (gpu, [units, time])))
        };
        let times: Vec<_> = [1e3, 1e4, 1e5, 1e6].into_iter().enumerate().flat_map(size).collect();
        let limits = Limits::of(CrowdKind::March, &times);
        (limits.gpu_wins_from_units, limits.real_time.iter().map(|it| (it.units, it.is_extrapolated)).collect())
    }

    #[test]
    fn limits_lie_between_the_sizes_timed_or_say_that_they_do_not() {
        let cpu = (500_000, false);
        assert_eq!(limits(&[3.0, 3.0, 3.0, 10.0]), (Some(30_000), vec![cpu, (5_000_000, true)]));
        assert_eq!(limits(&[0.01, 0.1]), (Some(1_000), vec![cpu, (5_000_000, true)]));
        assert_eq!(limits(&[0.01, 2.0, 20.0, 200.0]), (None, vec![cpu, (250_000, false)]));
        assert_eq!(limits(&[100.0]), (None, vec![cpu, (500, true)]));
        assert_eq!(limits(&[]), (None, vec![cpu]));
    }
}
