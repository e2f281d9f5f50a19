//! Where results and messages go.

use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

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
