//! An experiment's results for people: `results.csv`, `report.html`, and tables for the terminal.

mod figures;
mod page;
mod problems;
mod rows;
mod standings;

use std::path::Path;

use self::problems::Results;
use crate::drafts::write_files;
use crate::lab::experiment::{Experiment, Job};
use crate::lab::record::Record;
use crate::lab::store::Store;
use crate::output::{self, Failure, note, printable};

/// A run, and its result if a folder has one.
pub(crate) type Row<'a> = (Job<'a>, Option<Record>);

/// The results of the first store's experiment, from all the stores.
pub(crate) fn gather(stores: &[Store]) -> Result<Vec<Row<'_>>, Failure> {
    let first = &stores[0];
    for other in stores {
        let folders = || format!("{} and {}", first.folder.display(), other.folder.display());
        if let Some(what) = first.experiment.difference(&other.experiment) {
            return Err(format!("{} are not shards of one experiment: they have different {what}", folders()).into());
        }
        if first.experiment.build != other.experiment.build {
            return Err(format!("{} are from different builds of Throng, whose results may differ", folders()).into());
        }
    }
    let best_of = |job| stores.iter().filter_map(|store| store.get(job)).min_by_key(|record| record.error().is_some());
    Ok(first.experiment.jobs().into_iter().map(|job| (job, best_of(job))).collect())
}

/// Writes the two files to `folder`, and prints the standings.
pub(crate) fn publish(experiment: &Experiment, rows: &[Row], folder: &Path) -> Result<(), Failure> {
    let results = Results::new(experiment, rows);
    results.errors.iter().for_each(|cause| note(format_args!("error: {}", printable(cause))));
    let (sheet, page) = (folder.join("results.csv"), folder.join("report.html"));
    let written = output::make_folder(folder)
        .and_then(|()| write_files([(&sheet, &rows::to_csv(rows)?), (&page, &page::render(&results).0.into_bytes())]));
    let tables = standings::relative_times(&results).map(|table| table.to_text());
    let tables = tables.into_iter().filter(|_| !results.problems.is_empty());
    let files = written.is_ok().then(|| format!("results   {}\nreport    {}", sheet.display(), page.display()));
    output::print(&tables.chain(results.caveats()).chain(files).collect::<Vec<_>>().join("\n\n"))?;
    written
}

/// The exit status for these results: 2 if a run failed, else 1 if one is missing or left units behind.
pub(crate) fn status<'a>(records: impl Iterator<Item = &'a Option<Record>>) -> u8 {
    let status = |record: &Option<Record>| match record.as_ref().map(Record::outcome) {
        Some(Some(outcome)) => u8::from(outcome.summary.arrived < outcome.summary.units),
        Some(None) => 2,
        None => 1,
    };
    records.map(status).max().unwrap_or(0)
}
