//! TOML as people type it, and the parser's faults in their words.

use std::ops::Range;
use std::path::Path;

use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Error, Result};
use crate::files::line_at;
use crate::suggest;

/// The keys whose values name a file, and those whose values are one of a few words.
const FILE_KEYS: [&str; 4] = ["map", "cost", "image", "scen"];
const WORD_KEYS: [&str; 3] = ["method", "on_arrival", "ratios"];

/// The same document with keys and words in lower case, no point in a whole number, and the
/// backslashes of a Windows path taken as typed. Everything stays on its line.
pub(super) fn tidy(text: &str) -> String {
    let mut patches = Vec::new();
    // What is still wrong afterwards is reported by the strict reading.
    let (root, _) = DeTable::parse_recoverable(text);
    tidy_table(text, root.get_ref(), &mut patches);
    patches.sort_by_key(|(span, _)| span.start);
    let (mut tidied, mut done) = (String::new(), 0);
    for (span, new) in patches {
        if let Some(kept) = text.get(done..span.start) {
            tidied.extend([kept, &new]);
            done = span.end;
        }
    }
    tidied + &text[done..]
}

fn tidy_table(text: &str, table: &DeTable, patches: &mut Vec<(Range<usize>, String)>) {
    for (key, value) in table.iter() {
        let typed = text.get(key.span()).filter(|typed| typed.contains(|letter: char| letter.is_ascii_uppercase()));
        patches.extend(typed.map(|typed| (key.span(), typed.to_ascii_lowercase())));
        tidy_value(text, &key.get_ref().to_ascii_lowercase(), value, patches);
    }
}

fn tidy_value(text: &str, key: &str, value: &Spanned<DeValue>, patches: &mut Vec<(Range<usize>, String)>) {
    let Some(typed) = text.get(value.span()) else { return };
    let new = match value.get_ref() {
        DeValue::Table(table) => {
            tidy_table(text, table, patches);
            // A key is known only where it first stands, but each `[[group]]` is its own table's place.
            (typed.starts_with('[') && !typed.contains('\n')).then(|| typed.to_ascii_lowercase())
        }
        DeValue::Array(items) => return items.iter().for_each(|item| tidy_value(text, key, item, patches)),
        DeValue::Float(number) => {
            let whole = number.as_str().parse::<f64>().ok().filter(|value| value.fract() == 0.0 && value.abs() < 1e15);
            whole.map(|value| (value as i64).to_string())
        }
        DeValue::String(_) if WORD_KEYS.contains(&key) => Some(typed.to_ascii_lowercase()),
        DeValue::String(_) if FILE_KEYS.contains(&key) => as_windows_path(typed),
        _ => None,
    };
    patches.extend(new.map(|new| (value.span(), new)));
}

/// A quoted path with its backslashes doubled, unless it has only escapes that make sense in a file's name.
fn as_windows_path(typed: &str) -> Option<String> {
    let is_sensible =
        |value: Spanned<DeValue>| value.get_ref().as_str().is_some_and(|name| !name.contains(char::is_control));
    (typed.starts_with('"') && !DeValue::parse(typed).is_ok_and(is_sensible)).then(|| typed.replace('\\', "\\\\"))
}

pub(super) fn deserialize<T: DeserializeOwned>(text: &str, path: &Path) -> Result<T> {
    toml::from_str(text).map_err(|fault| {
        Error::file(path, fault.span().map(|span| line_at(text.as_bytes(), span.start)), reword(fault.message()))
    })
}

/// Serde speaks of fields, variants and Rust's types.
fn reword(message: &str) -> String {
    for (theirs, ours) in [("unknown field `", "key"), ("unknown variant `", "choice")] {
        if let Some((name, known)) = message.strip_prefix(theirs).and_then(|rest| rest.rsplit_once("`, expected ")) {
            return suggest::unknown(ours, name, &known.split('`').skip(1).step_by(2).collect::<Vec<_>>());
        }
    }
    if message.starts_with("invalid mantissa") || message.starts_with("invalid float") {
        return "expected a number such as 0.5, with a digit on each side of its point".into();
    }
    let Some((found, expected)) = message.rsplit_once(", expected ") else {
        return message.replace("missing field", "missing key");
    };
    let expected = match expected {
        "u32" => "a whole number from 0 to about 4 billion",
        "usize" => "a whole number, 0 or more",
        "i32" => "a whole number within about 2 billion of 0",
        "i64" => "a whole number",
        "f32" | "f64" => "a number",
        "a sequence" if found.ends_with("map") => {
            "a list; a group or an event begins with two brackets, as in `[[group]]`"
        }
        "a sequence" => "a list in square brackets",
        other => other,
    };
    match found.strip_prefix("invalid type: ").or(found.strip_prefix("invalid value: ")) {
        Some(found) => format!("expected {expected}, found {}", found.replace("floating point", "number")),
        None => format!("{found}, expected {expected}"),
    }
}
