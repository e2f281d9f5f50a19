//! Runs the `throng` command as a script would.

#![allow(dead_code, reason = "each test file uses a part")]

use std::fs;
use std::process::Command;

use serde_json::Value;

pub(crate) const SAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples");

pub(crate) struct Outcome {
    pub(crate) status: i32,
    pub(crate) out: String,
    pub(crate) err: String,
}

impl Outcome {
    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap()
    }
}

/// A scratch folder with a copy of the samples, in which commands run.
pub(crate) struct Desk(pub(crate) tempfile::TempDir);

impl Desk {
    pub(crate) fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        for file in fs::read_dir(SAMPLES).unwrap().map(Result::unwrap).filter(|file| file.path().is_file()) {
            fs::copy(file.path(), folder.path().join(file.file_name())).unwrap();
        }
        Self(folder)
    }

    pub(crate) fn throng(&self, words: &str) -> Outcome {
        self.with_env(words, &[])
    }

    pub(crate) fn without_adapter(&self, words: &str) -> Outcome {
        self.with_env(words, &[("WGPU_BACKEND", "noop")])
    }

    pub(crate) fn with_env(&self, words: &str, env: &[(&str, &str)]) -> Outcome {
        let mut command = Command::new(env!("CARGO_BIN_EXE_throng"));
        let output = command.args(words.split(' ')).current_dir(&self.0).envs(env.iter().copied()).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Outcome { status: output.status.code().unwrap(), out: text(output.stdout), err: text(output.stderr) }
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }
}

/// Whether `new` has every field of `old`, at every depth, with a value of the same kind.
pub(crate) fn keeps_fields(old: &Value, new: &Value) -> bool {
    match (old, new) {
        (Value::Object(old), _) => old.iter().all(|(key, old)| new.get(key).is_some_and(|new| keeps_fields(old, new))),
        (Value::Array(old), Value::Array(new)) => old.iter().zip(new).all(|(old, new)| keeps_fields(old, new)),
        _ => std::mem::discriminant(old) == std::mem::discriminant(new),
    }
}
