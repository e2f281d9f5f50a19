//! Words for a name that is not known.

/// Names less alike than this are taken for another word, not for a slip.
const LEAST_LIKENESS: f64 = 0.7;

/// The one of `known` that `name` is most likely a misspelling of.
pub(crate) fn nearest<'a>(name: &str, known: &[&'a str]) -> Option<&'a str> {
    // Comparing takes the product of the lengths, and no known name is long.
    let name = name.chars().take(64).collect::<String>().to_lowercase();
    // Jaro's measure misses two swapped letters in a short word.
    let likeness =
        |known| if strsim::damerau_levenshtein(&name, known) <= 1 { 1.0 } else { strsim::jaro(&name, known) };
    let scored = known.iter().rev().map(|&known| (likeness(known), known));
    scored
        .filter(|&(likeness, _)| likeness >= LEAST_LIKENESS)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, known)| known)
}

/// Says that `name` is no `kind` that is known, with the nearest that is, or else with all of them.
pub(crate) fn unknown(kind: &str, name: &str, known: &[&str]) -> String {
    let shown = name.chars().take(64).collect::<String>();
    match nearest(name, known) {
        Some(nearest) => format!("unknown {kind} `{}`; did you mean `{nearest}`?", shown.escape_debug()),
        None => format!("unknown {kind} `{}`; expected one of {}", shown.escape_debug(), known.join(", ")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slip_gets_the_nearest_name_and_another_word_gets_all() {
        assert_eq!(nearest("RGF", &["rwt", "rfg"]), Some("rfg"));
        let known = ["flow-field", "flow-graph", "astar"];
        assert_eq!(unknown("method", "Flow_Feild", &known), "unknown method `Flow_Feild`; did you mean `flow-field`?");
        assert_eq!(
            unknown("method", "zig", &known),
            "unknown method `zig`; expected one of flow-field, flow-graph, astar"
        );
    }
}
