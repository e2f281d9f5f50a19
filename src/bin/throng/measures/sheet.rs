//! CSV that a spreadsheet can open safely.

use serde::Serialize;

use crate::output::Failure;

/// The header is there even with no rows.
pub(crate) fn to_csv<R: Serialize>(
    header: &[impl AsRef<[u8]>],
    rows: impl IntoIterator<Item = R>,
) -> Result<Vec<u8>, Failure> {
    let mut writer = csv::WriterBuilder::new().has_headers(false).from_writer(Vec::new());
    writer.write_record(header)?;
    rows.into_iter().try_for_each(|row| writer.serialize(row))?;
    Ok(writer.into_inner()?)
}

/// Text from a user's files. A spreadsheet would run one that starts like a formula, so that gets an
/// apostrophe; and one that splits at semicolons or tabs would find a formula after those too.
pub(crate) fn as_plain_text(text: &str) -> String {
    let starts_formula = |part: &str| {
        part.trim_start_matches(|it: char| it.is_whitespace() || it == '"').starts_with(['=', '+', '-', '@'])
    };
    let parts = text.split_inclusive([';', '\t', '\r', '\n']);
    parts.flat_map(|part| [if starts_formula(part) { "'" } else { "" }, part]).collect()
}

/// To a ten-thousandth, which is finer than a position.
pub(crate) fn rounded(value: f64) -> f64 {
    (value * 1e4).round() / 1e4
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_text_that_could_run_as_a_formula_is_changed() {
        let texts = ["=1+1", " @x", "-2", "a;=b", "a\t+b", "a-b=c", "été, \"x\""];
        assert_eq!(texts.map(as_plain_text), ["'=1+1", "' @x", "'-2", "a;'=b", "a\t'+b", "a-b=c", "été, \"x\""]);
    }
}
