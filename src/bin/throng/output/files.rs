//! Files that appear whole or not at all, whatever stops the command.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use super::temp_file::{TempFile, persist_all};
use crate::failure::Failure;

pub(crate) fn write_file(path: &Path, bytes: &[u8]) -> Result<(), Failure> {
    OutputFile::create(path)?.finish(bytes)
}

/// Writes files that belong together.
pub(crate) fn write_files<'a>(files: impl IntoIterator<Item = (&'a PathBuf, &'a Vec<u8>)>) -> Result<(), Failure> {
    let opened = files.into_iter().map(|(path, bytes)| Ok((OutputFile::create(path)?, &bytes[..])));
    finish_together(opened.collect::<Result<Vec<_>, Failure>>()?)
}

/// Writes named files into a `folder`, and returns their paths. Only with `force` do they replace different ones.
pub(crate) fn write_new_files(
    folder: &Path,
    files: Vec<(String, Vec<u8>)>,
    force: bool,
) -> Result<Vec<PathBuf>, Failure> {
    let files: Vec<_> = files.into_iter().map(|(name, bytes)| (folder.join(name), bytes)).collect();
    let has_other_contents =
        |(path, bytes): &&(PathBuf, Vec<u8>)| path.is_file() && std::fs::read(path).is_ok_and(|old| old != *bytes);
    if let Some((path, _)) = files.iter().find(has_other_contents).filter(|_| !force) {
        return Err(format!("{}: holds something else; choose another --out, or add --force", path.display()).into());
    }
    make_folder(folder)?;
    write_files(files.iter().map(|(path, bytes)| (path, bytes)))?;
    Ok(files.into_iter().map(|(path, _)| path).collect())
}

/// Writes each file's last bytes. All the files are on the disk before any replaces an old one, so that a full
/// disk leaves the old set intact.
pub(crate) fn finish_together<'a>(files: impl IntoIterator<Item = (OutputFile, &'a [u8])>) -> Result<(), Failure> {
    let mut complete = Vec::new();
    for (mut file, bytes) in files {
        file.write(|writer| writer.write_all(bytes).and_then(|()| writer.flush()))?;
        if file.temp.is_some() {
            // Some file systems report a full disk only on a sync.
            file.write(|writer| writer.get_ref().sync_data())?;
        }
        complete.extend(file.temp.map(|temp| (file.path, temp)));
    }
    persist_all(complete).map_err(|(path, cause)| write_error(&path, &cause))
}

/// A file being written. It is opened before the work, so that a bad path is reported at once, and it
/// replaces what was at its path only once it is complete.
pub(crate) struct OutputFile {
    path: PathBuf,
    writer: BufWriter<File>,
    /// None when writing straight to a pipe or a device, which must not be replaced.
    temp: Option<TempFile>,
}

impl OutputFile {
    pub(crate) fn create(path: &Path) -> Result<Self, Failure> {
        // `/dev/stdout` is a link to whatever the caller holds open, which may be a file.
        let is_stream = path.metadata().is_ok_and(|found| !found.is_file())
            || (path.is_symlink()
                && ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"].iter().any(|prefix| path.starts_with(prefix)));
        let opened = if is_stream {
            File::options().append(true).open(path).map(|file| (file, None))
        } else {
            TempFile::beside(path).map(|(file, temp)| (file, Some(temp)))
        };
        let (file, temp) = opened.map_err(|cause| write_error(path, &cause))?;
        Ok(Self { path: path.to_owned(), writer: BufWriter::new(file), temp })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn write(&mut self, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<(), Failure> {
        match write(&mut self.writer) {
            // It is not an error if the reader has closed the pipe, as `head` does.
            Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => Err(write_error(&self.path, &cause)),
            _ => Ok(()),
        }
    }

    /// Writes the last bytes, and puts the file in its place.
    pub(crate) fn finish(self, bytes: &[u8]) -> Result<(), Failure> {
        finish_together([(self, bytes)])
    }
}

fn write_error(path: &Path, cause: &io::Error) -> Failure {
    format!("{}: cannot be written: {cause}", path.display()).into()
}

pub(crate) fn make_folder(path: &Path) -> Result<(), Failure> {
    std::fs::create_dir_all(path)
        .map_err(|cause| format!("{}: cannot be made a folder: {cause}", path.display()).into())
}

/// Refuses outputs that would replace one of the inputs, or each other.
pub(crate) fn require_distinct(inputs: &[PathBuf], outputs: &[PathBuf]) -> Result<(), Failure> {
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
