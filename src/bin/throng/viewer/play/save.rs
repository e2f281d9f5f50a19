//! Saves what was built as a scenario, and overwrites nothing unasked.

use std::path::{Path, PathBuf};

use throng::Scenario;

use crate::open::is_scenario;
use crate::output::{Failure, OutputFile};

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
    // All are written before any takes its place, so that a full disk leaves an earlier save whole.
    let mut drafts = Vec::new();
    for (path, (_, bytes)) in paths.iter().zip(&files).rev() {
        let mut draft = OutputFile::create(path)?;
        draft.write(|out| std::io::Write::write_all(out, bytes).and_then(|()| std::io::Write::flush(out)))?;
        drafts.push(draft);
    }
    drafts.into_iter().rev().try_for_each(|draft| draft.finish(&[]))?;
    Ok(Saved::As(paths.pop().expect("the scenario itself comes last")))
}
