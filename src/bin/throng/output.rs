//! Where results go: standard output, and files that appear whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

/// Whatever stops a command. Its text is the whole message.
pub(crate) type Failure = Box<dyn std::error::Error>;

/// Writes a line to standard error. If that is closed, there is nobody to tell.
pub(crate) fn note(line: std::fmt::Arguments) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// Prints results. A reader that has stopped listening, such as `head`, is no fault.
pub(crate) fn print(text: &str) -> Result<(), Failure> {
    match writeln!(io::stdout(), "{}", text.trim_end()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => Err(format!("cannot write the results: {cause}").into()),
        _ => Ok(()),
    }
}

/// Text from a user's files, without the control characters that a terminal would obey.
pub(crate) fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}

pub(crate) fn write_file(path: &Path, bytes: &[u8]) -> Result<(), Failure> {
    OutputFile::create(path)?.finish(bytes)
}

pub(crate) fn to_json(value: &impl serde::Serialize) -> Result<String, Failure> {
    Ok(serde_json::to_string_pretty(value)? + "\n")
}

pub(crate) fn make_folder(path: &Path) -> Result<(), Failure> {
    std::fs::create_dir_all(path)
        .map_err(|cause| format!("{}: cannot be made a folder: {cause}", path.display()).into())
}

/// Refuses outputs that would replace one of the inputs, or each other.
pub(crate) fn require_apart(inputs: &[PathBuf], outputs: &[PathBuf]) -> Result<(), Failure> {
    let real = |path: &PathBuf| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    for (index, output) in outputs.iter().enumerate().filter(|(_, path)| path.is_file() || !path.exists()) {
        for (others, role) in [(inputs, "an input"), (&outputs[..index], "another output")] {
            if others.iter().any(|other| real(other) == real(output)) {
                return Err(
                    format!("{}: is also {role} of this command; write to another file", output.display()).into()
                );
            }
        }
    }
    Ok(())
}

/// A file being written. It is opened before the work, so that a bad path costs no time, and it
/// replaces what was at its path only once it is complete.
pub(crate) struct OutputFile {
    path: PathBuf,
    writer: BufWriter<File>,
    /// None when writing straight to a link, pipe or device, which must not be replaced.
    draft: Option<TempPath>,
}

impl OutputFile {
    pub(crate) fn create(path: &Path) -> Result<Self, Failure> {
        let open = || {
            if path.symlink_metadata().is_ok_and(|found| !found.is_file()) {
                return Ok((File::create(path)?, None));
            }
            let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
            // Asked first, so that the message is about the folder and not about a draft's name.
            folder.metadata()?;
            let draft = tempfile::Builder::new().prefix(".throng-").make_in(folder, |draft| File::create_new(draft))?;
            let (file, draft) = draft.into_parts();
            Ok((file, Some(draft)))
        };
        let (file, draft) = open().map_err(|cause| unwritable(path, &cause))?;
        Ok(Self { path: path.to_owned(), writer: BufWriter::new(file), draft })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn write(&mut self, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<(), Failure> {
        write(&mut self.writer).map_err(|cause| unwritable(&self.path, &cause))
    }

    /// Writes the last bytes, and puts the file in its place.
    pub(crate) fn finish(mut self, bytes: &[u8]) -> Result<(), Failure> {
        self.write(|writer| writer.write_all(bytes).and_then(|()| writer.flush()))?;
        drop(self.writer);
        self.draft
            .map_or(Ok(()), |draft| draft.persist(&self.path))
            .map_err(|fault| unwritable(&self.path, &fault.error))
    }
}

fn unwritable(path: &Path, cause: &io::Error) -> Failure {
    format!("{}: cannot be written: {cause}", path.display()).into()
}
