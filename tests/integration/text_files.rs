//! Maps, `.scen` files and scenarios are read alike, whatever their encoding, line ends, spacing and case.

use std::fs;

use throng::glam::vec2;
use throng::{Action, Scenario};

const MAP: &str = "type octile\nheight 3\nwidth 5\nmap\n..@..\n.....\n..@..\n";
const ROWS: &str = "version 1\n0\tfar/é.map\t5\t3\t0\t0\t4\t2\t5\n0\tfar/é.map\t5\t3\t0\t1\t4\t2\t5\n1\tfar/é.map\t5\t3\t4\t0\t0\t2\t5\n";
const SCENARIO: &str = "version = 1\nmap = \"new/é.map\"\n\
    [[group]]\nunits = { scen = \"new/rows.scen\" }\ngoal = { radius = 1.0 }\nmethod = \"astar\"\n\
    [[group]]\nunits = { count = 2, rect = [0, 0, 5, 3] }\ngoal = { at = [4.0, 1.0], radius = 1.0 }\n\
    [[event]]\ntime = 2.0\norder = { group = 0, goal = { at = [1.0, 1.0], radius = 1.0 } }\n\
    [[event]]\ntime = 3.0\norder = { group = 1, goal = { at = [1.0, 1.0], radius = 1.0 } }\n";

/// Loads a scenario's text, with its map and its rows in a folder beside it.
fn load(files: [Vec<u8>; 3]) -> Result<Scenario, String> {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("new")).unwrap();
    for (name, bytes) in ["new/é.map", "new/rows.scen", "s.toml"].into_iter().zip(files) {
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    let scenario = Scenario::load(folder.path().join("s.toml")).map_err(|error| error.to_string())?;
    assert_eq!(Scenario::from_scen(None, folder.path().join("new/rows.scen"), None, 1.0).unwrap().map, scenario.map);
    Ok(scenario)
}

fn canonical() -> Scenario {
    load([MAP, ROWS, SCENARIO].map(Vec::from)).unwrap()
}

#[test]
fn rows_become_a_group_for_each_goal_and_an_event_means_them_all() {
    let Scenario { groups, events, .. } = canonical();
    let found: Vec<_> = groups[..2].iter().map(|group| (&group.positions[..], group.order.goal)).collect();
    assert_eq!(found, [(&[vec2(0.5, 0.5), vec2(0.5, 1.5)][..], vec2(4.5, 2.5)), (&[vec2(4.5, 0.5)], vec2(0.5, 2.5))]);
    let ordered = events.iter().map(|event| match event.action {
        Action::Order { group, .. } => (event.time, group),
        _ => unreachable!(),
    });
    assert_eq!(ordered.collect::<Vec<_>>(), [(2.0, 0), (2.0, 1), (3.0, 2)]);

    let with = |rows: &str, text: &str| load([MAP, rows, text].map(Vec::from));
    let together = with(ROWS, &SCENARIO.replace("{ radius", "{ at = [3.25, 1], radius")).unwrap();
    assert_eq!((together.groups[0].positions.len(), together.groups[0].order.goal), (3, vec2(3.25, 1.0)));
    let message = with(&ROWS.replace("\t4\t0\t0", "\t5\t0\t0"), SCENARIO).unwrap_err();
    assert!(message.ends_with("rows.scen:4: the start at (5, 0) is outside the 5×3 map"), "{message}");
}

#[test]
fn encodings_line_ends_and_spacing_change_nothing() {
    let encodings: [fn(&str) -> Vec<u8>; 8] = [
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        |text| text.replace('\n', "\r").into(),
        |text| format!("\n\n{}", text.replace('\n', " \t\n\n")).into(),
        |text| text.trim_end().into(),
        |text| format!("{text}\u{1a}").into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| text.replace('\t', "  ").replace(' ', "\t").into(),
    ];
    for (index, encode) in encodings.into_iter().enumerate() {
        assert_eq!(load([MAP, ROWS, SCENARIO].map(encode)), Ok(canonical()), "encoding {index}");
    }
}

#[test]
fn case_order_decimals_and_windows_paths_change_nothing() {
    for (from, to) in [
        ("height 3\nwidth 5\nmap", "WIDTH 5\nHeight 3.0\nMap"),
        ("version 1\n", "Version 1.0\n"),
        ("version 1\n", ""),
        ("\t5\t3\t", "\t"),
        ("far/", "C:\\far\\"),
        ("version = 1", "Version = 1.0"),
        ("[[group]]", "[[Group]]"),
        ("\"astar\"", "\"AStar\""),
        (".0", ""),
        ("count = 2, rect = [0, 0, 5, 3]", "count = 2.0, rect = [0.0, -0.0, 5e0, 3.00]"),
        ("\"new/é.map\"", "'new\\é.map'"),
        ("\"new/", "\"new\\\\"),
        ("\"new/", "\".\\new\\"),
        ("new/é", "NEW/e\\u0301"),
    ] {
        let files = [MAP, ROWS, SCENARIO].map(|text| text.replace(from, to));
        assert_ne!(files, [MAP, ROWS, SCENARIO]);
        assert_eq!(load(files.map(Vec::from)), Ok(canonical()), "{to}");
    }
}

#[test]
fn too_many_groups_are_refused_before_any_is_placed() {
    let group = "[[group]]\nunits = { count = 99, around = [0, 0] }\ngoal = { at = [1, 1], radius = 1 }\n";
    let text = format!("version = 1\nmap = 'new/é.map'\n{}", group.repeat(Scenario::MAX_GROUPS + 1));
    let message = load([MAP, ROWS, &text].map(Vec::from)).unwrap_err();
    assert!(message.ends_with("s.toml:196611: this makes 65537 groups; the limit is 65536"), "{message}");
}
