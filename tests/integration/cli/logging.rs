//! What `-v` tells a user.

use super::workspace::Workspace;

/// The lines of a log that contain `text`.
fn lines_with<'a>(log: &'a str, text: &str) -> Vec<&'a str> {
    log.lines().filter(|line| line.contains(text)).collect()
}

/// The number after `name=` in a line.
fn field(line: &str, name: &str) -> f64 {
    let (_, rest) = line.split_once(&format!("{name}=")).expect(name);
    rest.split([' ', '}']).next().unwrap().parse().unwrap()
}

#[test]
fn the_log_says_why_each_order_was_planned_and_what_that_cost() {
    let log = Workspace::new().throng("run events-v1.toml --backend cpu -v").err;
    let steps_with = |reason| {
        let mut steps: Vec<_> = lines_with(&log, reason).iter().map(|line| field(line, "step")).collect();
        steps.dedup();
        steps
    };
    assert_eq!(steps_with("reason=\"the order is new\""), [0.0, 800.0], "{log}");
    assert_eq!(steps_with("group{number=1}"), [0.0, 800.0], "{log}");
    assert_eq!(steps_with("changed the map"), [20.0, 40.0, 121.0], "{log}");
    assert_eq!(steps_with("reason=\"an edit may have blocked its routes\""), [20.0, 40.0, 121.0], "{log}");
    assert_eq!(steps_with("reason=\"an edit touched its goal\"")[0], 20.0, "{log}");
    for line in lines_with(&log, "method=flow-field") {
        let relaxations = field(line, "relaxations");
        // The first edit changes no value of the field, which is therefore kept.
        assert!(if field(line, "step") == 20.0 { relaxations == 0.0 } else { relaxations > 100.0 }, "{line}");
        assert!(field(line, "ms") > 0.0, "{line}");
        assert_eq!((field(line, "units"), field(line, "read_backs")), (2.0, 0.0), "{line}");
    }
}

#[test]
fn the_log_says_when_an_edit_has_opened_a_shorter_way() {
    let workspace = Workspace::new();
    // The units walk round the far end of a wall, and the door opens well away from their path.
    let map = format!("type octile\nheight 60\nwidth 60\nmap\n{}", {
        let row = |y| format!("{0}{1}{0}\n", ".".repeat(29), if y < 55 { "@@" } else { ".." });
        (0..60).map(row).collect::<String>()
    });
    let scenario = "version = 1\nmap = 'wall.map'\n[[event]]\ntime = 1\nunblock = [29, 3, 31, 7]\n\
        [[group]]\nunits = { at = [[2.5, 5.5]] }\ngoal = { at = [57.5, 5.5], radius = 1 }\nmethod = 'astar'\n";
    for (name, text) in [("wall.map", &map[..]), ("door.toml", scenario)] {
        std::fs::write(workspace.path().join(name), text).unwrap();
    }
    let log = workspace.throng("run door.toml --backend cpu -v").err;
    let lines = lines_with(&log, "reason=\"an edit opened tiles or made them cheaper\"");
    assert_eq!(lines.iter().map(|line| field(line, "step")).collect::<Vec<_>>(), [20.0], "{log}");
}

#[test]
fn the_log_says_why_a_snapshot_was_planned_again() {
    let workspace = Workspace::new();
    let old = workspace.throng("run --resume snapshot-v1.throng --backend cpu --max-time 4 --save new -v").err;
    assert!(old.contains("cannot use the snapshot's cache") && old.contains("the snapshot has no plan"), "{old}");
    let new = workspace.throng("run --resume new --backend cpu --max-time 5 -v").err;
    assert!(new.contains("loaded") && !new.contains("the snapshot"), "{new}");
}

#[test]
fn each_further_v_adds_detail_and_none_changes_the_result() {
    let outcomes = ["", " -v", " -vv", " -vvv"]
        .map(|flag| Workspace::new().throng(&format!("run events-v1.toml --json --backend cpu{flag}")));
    for (verbosity, outcome) in outcomes.iter().enumerate() {
        let shown = ["planned", "reviewed", "stepped"].map(|message| outcome.err.contains(&format!(" {message} ")));
        assert_eq!(shown, [1, 2, 3].map(|least| verbosity >= least), "{verbosity}");
        assert_eq!(outcome.json()["state_hash"], outcomes[0].json()["state_hash"]);
    }
}
