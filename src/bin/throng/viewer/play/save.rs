//! Saves what was built as a scenario, and overwrites nothing unasked.

use std::path::{Path, PathBuf};

use throng::Scenario;

use crate::drafts::write_files;
use crate::open::is_scenario;
use crate::output::Failure;

pub(super) enum Saved {
    As(PathBuf),
    /// Nothing was written, as these are in the way.
    NotOver(Vec<PathBuf>),
}

pub(super) fn save(scenario: &Scenario, path: &Path, may_overwrite: bool) -> Result<Saved, Failure> {
    let name = if is_scenario(path) { path.file_stem() } else { path.file_name() };
    let name =
        name.filter(|_| !path.is_dir()).ok_or_else(|| format!("{}: is a folder; name a file", path.display()))?;
    let files = scenario.to_files(&name.to_string_lossy());
    let mut paths: Vec<_> = files.iter().map(|(file, _)| path.with_file_name(file)).collect();
    if !may_overwrite && paths.iter().any(|path| path.symlink_metadata().is_ok()) {
        paths.retain(|path| path.symlink_metadata().is_ok());
        return Ok(Saved::NotOver(paths));
    }
    write_files(paths.iter().zip(files.iter().map(|(_, bytes)| bytes)))?;
    Ok(Saved::As(paths.pop().expect("the scenario itself comes last")))
}
