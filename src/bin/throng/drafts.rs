//! Files that appear whole or not at all, whatever stops the command.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::TempPath;

use crate::output::Failure;

/// Systems give up on a chain of links at about this length.
const MOST_LINKS: usize = 40;

/// The drafts on disk. It is held while they are made or put in place, so a signal comes before or after.
fn drafts() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    static DRAFTS: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
    DRAFTS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes the drafts, and keeps any more from being made while the process ends.
fn abandon() {
    let drafts = drafts();
    drafts.iter().for_each(|draft| _ = std::fs::remove_file(draft));
    std::mem::forget(drafts);
}

/// Has Ctrl-C and a polite kill remove the drafts. If that cannot be set up, they stay behind, hidden and harmless.
#[cfg(unix)]
pub(crate) fn remove_on_signal() {
    use signal_hook::consts::{SIGINT, SIGQUIT, SIGTERM, SIGXFSZ};

    // A hang-up is left alone, as catching it would undo `nohup`.
    // Once caught, going over a limit on file size is a failed write like any other.
    let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGQUIT, SIGTERM, SIGXFSZ]) else { return };
    std::thread::spawn(move || {
        for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
            abandon();
            // Dying of the signal tells a shell's loop to stop too.
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
}

#[cfg(not(unix))]
pub(crate) fn remove_on_signal() {
    /// What shells give for Ctrl-C.
    const INTERRUPTED: i32 = 130;

    let _ = ctrlc::set_handler(|| {
        abandon();
        std::process::exit(INTERRUPTED);
    });
}

pub(crate) fn write_file(path: &Path, bytes: &[u8]) -> Result<(), Failure> {
    OutputFile::create(path)?.finish(bytes)
}

/// Writes files that belong together.
pub(crate) fn write_files<'a>(files: impl IntoIterator<Item = (&'a PathBuf, &'a Vec<u8>)>) -> Result<(), Failure> {
    let opened = files.into_iter().map(|(path, bytes)| Ok((OutputFile::create(path)?, &bytes[..])));
    finish_together(opened.collect::<Result<Vec<_>, Failure>>()?)
}

/// Writes each file's last bytes. All are on the disk before any takes its place, so that a full
/// disk leaves an earlier set whole.
pub(crate) fn finish_together<'a>(files: impl IntoIterator<Item = (OutputFile, &'a [u8])>) -> Result<(), Failure> {
    let mut complete = Vec::new();
    for (mut file, bytes) in files {
        file.write(|writer| writer.write_all(bytes).and_then(|()| writer.flush()))?;
        if file.draft.is_some() {
            // Some file systems tell of a full disk only now.
            file.write(|writer| writer.get_ref().sync_data())?;
        }
        complete.extend(file.draft.map(|draft| (file.path, draft)));
    }
    let mut drafts = drafts();
    for (path, Draft { own, target }) in complete {
        drafts.remove(&*own);
        own.persist(target).map_err(|fault| unwritable(&path, &fault.error))?;
    }
    Ok(())
}

struct Draft {
    own: TempPath,
    /// The file that it will replace. A link to that stays a link.
    target: PathBuf,
}

impl Draft {
    fn beside(path: &Path) -> io::Result<(File, Self)> {
        let follow = |link: &PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
        let target = std::iter::successors(Some(path.to_owned()), follow).take(MOST_LINKS).last().unwrap_or_default();
        let folder = target.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
        // Asked first, so that the message is about the folder and not about a draft's name.
        folder.metadata()?;
        let mut drafts = drafts();
        let (file, own) =
            tempfile::Builder::new().prefix(".throng-").make_in(folder, |own| File::create_new(own))?.into_parts();
        drafts.insert(own.to_path_buf());
        if let Ok(old) = target.metadata() {
            // Not every file system has permissions to keep.
            let _ = file.set_permissions(old.permissions());
        }
        Ok((file, Self { own, target }))
    }
}

/// A file being written. It is opened before the work, so that a bad path costs no time, and it
/// replaces what was at its path only once it is complete.
pub(crate) struct OutputFile {
    path: PathBuf,
    writer: BufWriter<File>,
    /// None when writing straight to a pipe or a device, which must not be replaced.
    draft: Option<Draft>,
}

impl OutputFile {
    pub(crate) fn create(path: &Path) -> Result<Self, Failure> {
        // `/dev/stdout` is a link to whatever the caller holds open, which may be a file.
        let is_stream = path.metadata().is_ok_and(|found| !found.is_file())
            || (path.is_symlink()
                && ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"].iter().any(|own| path.starts_with(own)));
        let opened = if is_stream {
            File::options().append(true).open(path).map(|file| (file, None))
        } else {
            Draft::beside(path).map(|(file, draft)| (file, Some(draft)))
        };
        let (file, draft) = opened.map_err(|cause| unwritable(path, &cause))?;
        Ok(Self { path: path.to_owned(), writer: BufWriter::new(file), draft })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn write(&mut self, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<(), Failure> {
        match write(&mut self.writer) {
            // A reader that has stopped listening, such as `head`, is no fault.
            Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => Err(unwritable(&self.path, &cause)),
            _ => Ok(()),
        }
    }

    /// Writes the last bytes, and puts the file in its place.
    pub(crate) fn finish(self, bytes: &[u8]) -> Result<(), Failure> {
        finish_together([(self, bytes)])
    }
}

fn unwritable(path: &Path, cause: &io::Error) -> Failure {
    format!("{}: cannot be written: {cause}", path.display()).into()
}
