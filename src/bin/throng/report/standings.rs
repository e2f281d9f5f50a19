//! The tables that sum an experiment up, after those in Koblížek's sixth chapter.

use std::collections::BTreeMap;

use throng::Summary;

use super::problems::{ALL_ARRIVED, Finish, MOST_ARRIVED, Problem, Results, Trial};
use crate::measures::spread::Spread;
use crate::table::{Cell, Table};

const NO_FIGURE: &str = "–";

impl Results<'_> {
    /// A table with a column for each method.
    fn table(&self, caption: &str, corner: &str, rows: Vec<(String, Vec<Cell>)>, totals: usize) -> Table {
        let names = self.methods().iter().map(|method| method.name());
        let header = [corner].into_iter().chain(names).map(str::to_owned).collect();
        Table { caption: caption.to_owned(), header, rows, totals, note: None }
    }

    fn row(&self, label: &str, text: impl Fn(usize) -> Option<String>) -> (String, Vec<Cell>) {
        let cell = |method| text(method).unwrap_or_else(|| NO_FIGURE.to_owned()).into();
        (label.to_owned(), (0..self.methods().len()).map(cell).collect())
    }

    fn trials(&self, method: usize) -> impl Iterator<Item = &Trial<'_>> {
        self.problems.iter().map(move |problem| &problem.trials[method])
    }

    /// The problems by a key, and then all together. With only one key, all together is enough.
    fn grouped<'a, K: Ord>(
        &'a self,
        key: impl Fn(&'a Problem<'a>) -> K,
        label: impl Fn(K) -> String,
    ) -> Vec<(String, Vec<&'a Problem<'a>>)> {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        self.problems.iter().for_each(|problem| groups.entry(key(problem)).or_default().push(problem));
        let count = if groups.len() > 1 { groups.len() } else { 0 };
        let groups = groups.into_iter().take(count).map(|(key, problems)| (label(key), problems));
        groups.chain([("All".to_owned(), self.problems.iter().collect())]).collect()
    }
}

/// With about three digits that count, or more if it is large.
pub(super) fn figure(value: f64) -> String {
    format!("{value:.*}", [100.0, 10.0].into_iter().filter(|&limit| value.abs() < limit).count())
}

pub(super) fn relative_times(results: &Results) -> [Table; 2] {
    [(ALL_ARRIVED, "all units"), (MOST_ARRIVED, "90 % of the units")].map(|(finish, who)| {
        relative_time(results, finish, &format!("Mean time until {who} have arrived, ÷ the best method's"))
    })
}

fn relative_time(results: &Results, finish: Finish, caption: &str) -> Table {
    let limit = results.experiment.settings.max_time;
    let ratio = |problem: &Problem, method: usize| {
        Some(problem.trials[method].time(finish).unwrap_or(limit) / problem.best(finish)?)
    };
    let is_short = |problem: &Problem, method: usize| {
        problem.best(finish).is_some() && problem.trials[method].time(finish).is_none()
    };
    let mut rows = Vec::new();
    for (label, problems) in results.grouped(Problem::folder, str::to_owned) {
        let mean = |method| Some(Spread::of(problems.iter().filter_map(|problem| ratio(problem, method)))?.mean);
        let count = problems.iter().filter(|problem| problem.best(finish).is_some()).count();
        let (label, mut cells) = results.row(&format!("{label} ({count})"), |method| {
            let sign = if problems.iter().any(|problem| is_short(problem, method)) { ">" } else { "" };
            Some(format!("{sign}{:.3}", mean(method)?))
        });
        let least = (0..cells.len()).filter_map(mean).reduce(f64::min);
        cells.iter_mut().enumerate().for_each(|(method, cell)| cell.is_best = least.is_some() && mean(method) == least);
        rows.push((label, cells));
    }
    let ratios = |method| results.problems.iter().filter_map(move |problem| ratio(problem, method));
    rows.push(results.row("Worst problem", |method| {
        let sign = if results.problems.iter().any(|problem| is_short(problem, method)) { ">" } else { "" };
        Some(format!("{sign}{:.3}", ratios(method).reduce(f64::max)?))
    }));
    rows.push(
        results.row("Times best", |method| Some(ratios(method).filter(|&ratio| ratio == 1.0).count().to_string())),
    );

    let has_short =
        results.problems.iter().any(|problem| (0..problem.trials.len()).any(|method| is_short(problem, method)));
    let unranked = results.problems.iter().filter(|problem| problem.best(finish).is_none()).count();
    let notes = [
        has_short.then(|| format!("> A method that did not get there counts with the limit of {limit} s.")),
        (unranked > 0).then(|| format!("Problems left out because no method has a time: {unranked}.")),
    ];
    let note = notes.into_iter().flatten().reduce(|one, other| one + " " + &other);
    Table { note, ..results.table(caption, "Folder (problems)", rows, 3) }
}

pub(super) fn wall_times(results: &Results) -> [Table; 4] {
    let table = |caption: &str, time: fn(&Summary) -> f64| {
        let side = |problem: &Problem| problem.map_size()[0].max(problem.map_size()[1]).next_power_of_two();
        let row = |(label, problems): (String, Vec<&Problem>)| {
            let medians = |method: usize| {
                problems.iter().map(move |problem| problem.trials[method].median(|run| time(&run.summary)))
            };
            results.row(&label, |method| Some(figure(Spread::of(medians(method))?.mean)))
        };
        results.table(
            caption,
            "Map's side",
            results.grouped(side, |side| format!("Up to {side}")).into_iter().map(row).collect(),
            1,
        )
    };
    [
        table("Preparing the map: mean ms", |summary| summary.prepare_ms),
        table("Planning the orders: mean ms", |summary| summary.plan_ms),
        table("Planning again on the way: mean ms", |summary| summary.replan_ms),
        table("Simulating, replanning included: mean ms", |summary| summary.simulate_ms),
    ]
}

pub(super) fn repaths(results: &Results) -> Table {
    let over = |kind: &str, count: fn(&Summary) -> u32, limit: u32| {
        let is_over = |trial: &&Trial| trial.median(|run| count(&run.summary).into()) > limit.into();
        results.row(&format!("Over {limit} {kind} repaths"), |method| {
            Some(results.trials(method).filter(is_over).count().to_string())
        })
    };
    let mut rows = Vec::from([0, 10, 100].map(|limit| over("hard", |summary| summary.hard_repaths, limit)));
    rows.extend([10, 100].map(|limit| over("soft", |summary| summary.soft_repaths, limit)));
    let leaves = |trial: &&Trial| trial.runs().iter().any(|run| run.summary.arrived < run.summary.units);
    rows.push(
        results.row("Units left behind in a run", |method| {
            Some(results.trials(method).filter(leaves).count().to_string())
        }),
    );
    results.table(&format!("Of {} problems, those with", results.problems.len()), "", rows, 1)
}

pub(super) fn motion(results: &Results) -> Table {
    let row = |(label, counter): (&str, &str)| {
        let of_unit = |trial: &Trial| trial.median(|run| run.counters.get(counter).map_or(0.0, |spread| spread.mean));
        results.row(label, |method| Some(figure(Spread::of(results.trials(method).map(of_unit))?.mean)))
    };
    let rows = [
        ("Tiles walked", "distance"),
        ("Seconds waiting", "waiting_time"),
        ("Seconds stuck", "stuck_time"),
        ("Steps touching a unit", "unit_contacts"),
        ("Steps touching a wall", "wall_contacts"),
    ];
    results.table("For one unit, as a mean over the problems", "", rows.map(row).into(), 0)
}

pub(super) fn predictions(results: &Results) -> Table {
    let errors = |method| {
        results.trials(method).filter_map(Trial::forecast).map(|(predicted, real)| 100.0 * (real / predicted - 1.0))
    };
    let row = |label, pick: fn(Spread) -> f64| {
        results.row(label, |method| Some(format!("{:+.1}", pick(Spread::of(errors(method))?))))
    };
    let rows = vec![
        row("Least", |spread| spread.min),
        row("First quartile", |spread| spread.q1),
        row("Median", |spread| spread.median),
        row("Third quartile", |spread| spread.q3),
        row("Most", |spread| spread.max),
        results.row("Median, ignoring sign", |method| {
            Some(format!("{:.1}", Spread::of(errors(method).map(f64::abs))?.median))
        }),
    ];
    results.table("How much later than predicted the last unit arrived, in %", "", rows, 1)
}
