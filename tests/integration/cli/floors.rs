//! Each command on a scenario with floors, ramps, zones and links.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use image::RgbImage;
use serde_json::{Value, json};

use super::workspace::Workspace;

const RUN: &str = "run floors-v1.toml --backend cpu";

/// The sample's three floors are drawn two in a row, with 32 pixels to a tile.
fn colour_at(picture: &RgbImage, floor: u32, [x, y]: [f32; 2]) -> [u8; 3] {
    let (left, top) = (20 + floor % 2 * (30 * 32 + 20), 40 + floor / 2 * (20 * 32 + 40));
    picture[(left + (x * 32.0) as u32, top + (y * 32.0) as u32)].0
}

fn open_picture(workspace: &Workspace, name: &str) -> RgbImage {
    image::open(workspace.path().join(name)).unwrap().into_rgb8()
}

#[test]
fn a_trajectory_has_the_floor_and_leaves_out_those_who_ride_a_link() {
    let workspace = Workspace::new();
    assert_eq!(workspace.throng(&format!("{RUN} --trajectory t.txt --every 1")).status, 0);
    let text = workspace.read("t.txt");
    assert_eq!(text.lines().nth(1), Some("# id frame x/m y/m z"));
    let mut tracks = BTreeMap::<u32, Vec<(u32, u32)>>::new();
    for line in text.lines().skip(2) {
        let [id, frame, _, _, floor] = line.split(' ').collect::<Vec<_>>()[..] else { panic!("{line}") };
        tracks.entry(id.parse().unwrap()).or_default().push((frame.parse().unwrap(), floor.parse().unwrap()));
    }
    for track in (0..12).map(|unit| &tracks[&unit]) {
        let gaps: Vec<_> = track.windows(2).filter(|pair| pair[1].0 > pair[0].0 + 1).collect();
        let [&[(boarded, 1), (alighted, 2)]] = gaps[..] else { panic!("{gaps:?}") };
        assert!(track[0] == (0, 0) && alighted - boarded >= 40, "{track:?}");
    }
}

#[test]
fn the_metrics_say_where_units_and_gates_are() {
    let workspace = Workspace::new();
    assert_eq!(workspace.throng(&format!("{RUN} --out o")).status, 0);
    let units = workspace.read_csv("o/units.csv");
    let floors: BTreeSet<_> =
        units.iter().map(|row| ["group", "start_floor", "end_floor"].map(|name| &*row[name])).collect();
    assert_eq!(floors, [["0", "0", "2"], ["1", "2", "0"], ["2", "1", "0"], ["3", "0", "1"]].into());

    let gates = serde_json::from_str::<Value>(&workspace.read("o/metrics.json")).unwrap()["gates"].take();
    let (crossings, flows) = (workspace.read_csv("o/crossings.csv"), workspace.read_csv("o/gates.csv"));
    for row in crossings.iter().chain(&flows) {
        let gate = &gates[row["gate"].parse::<usize>().unwrap()];
        assert_eq!(
            ["floor", "link"].map(|name| row[name].parse().ok()),
            ["floor", "link"].map(|name| gate[name].as_u64())
        );
    }
    for (link, riders) in [("0", 12), ("1", 6)] {
        let counted =
            flows.iter().filter(|row| row["link"] == link).map(|row| row["flow_out"].parse::<usize>().unwrap());
        assert_eq!((crossings.iter().filter(|row| row["link"] == link).count(), counted.sum()), (riders, riders));
    }
}

#[test]
fn a_map_of_one_floor_gets_no_column_for_floors() {
    let workspace = Workspace::new();
    assert_eq!(workspace.throng("run scenario-v1.toml --backend cpu --out o --trajectory o/t.txt").status, 0);
    let last_columns = ["units", "crossings", "gates"].map(|name| {
        workspace.read(&format!("o/{name}.csv")).lines().next().unwrap().rsplit(',').next().unwrap().to_owned()
    });
    assert_eq!(last_columns, ["wall_contacts", "distance", "predicted"]);
    assert!(workspace.read("o/t.txt").lines().skip(2).all(|line| line.split(' ').count() == 4));
}

#[test]
fn a_heat_map_shows_each_floor_with_its_own_walls_goals_and_units_and_a_ramp_on_both() {
    const WHITE: [u8; 3] = [255; 3];
    const BLUE: [u8; 3] = [0, 114, 178];

    let workspace = Workspace::new();
    assert_eq!(workspace.throng(&format!("{RUN} --max-time 0 --out start")).status, 1);
    let start = open_picture(&workspace, "start/movement.png");
    let on_each_floor = |point| [0, 1, 2].map(|floor| colour_at(&start, floor, point));
    let wall = colour_at(&start, 0, [15.0, 0.5]);
    assert_eq!(on_each_floor([12.5, 10.5]), [WHITE, BLUE, wall], "a unit on floor 1");
    assert_eq!(on_each_floor([24.0, 17.0]), [WHITE, wall, BLUE], "the rim of a goal on floor 2");

    assert_eq!(workspace.throng(&format!("{RUN} --out end")).status, 0);
    let end = open_picture(&workspace, "end/movement.png");
    let ramp = |floor| {
        Vec::from_iter(
            (0..20).map(|tile| colour_at(&end, floor, [(4 + tile % 5) as f32 + 0.5, (8 + tile / 5) as f32 + 0.5])),
        )
    };
    assert!(ramp(0) == ramp(1) && ramp(0).iter().any(|&colour| colour != WHITE));
    assert!(![WHITE, wall].contains(&colour_at(&end, 2, [23.5, 15.5])), "the way from the lift");
}

#[test]
fn analyze_lists_and_draws_every_floor() {
    let workspace = Workspace::new();
    let summary = workspace.throng("analyze floors-v1.toml --backend cpu").out;
    assert!(summary.contains("\nfloors    3\nramps     2\nzones     2\nmap links 2\nregions "), "{summary}");
    let analysis: Value = serde_json::from_str(&workspace.read("floors-v1.regions.json")).unwrap();
    assert_eq!(analysis["ramps"][0], json!({ "floors": [0, 1], "rect": [4, 8, 9, 12], "pace": 0.6 }));
    assert_eq!(analysis["zones"][1], json!({ "rect": [17, 8, 19, 12], "floor": 1, "pace": 0.25 }));
    assert_eq!(analysis["map_links"][0]["to"], json!({ "rect": [21, 14, 23, 16], "floor": 2 }));
    let mut shared = analysis["regions"].as_array().unwrap().iter().filter(|region| region["floors"] == json!([0, 1]));
    assert!(shared.any(|region| region["bounds"] == json!([4, 8, 9, 12])));
    let links: Vec<_> = analysis["gates"].as_array().unwrap().iter().filter(|gate| !gate["link"].is_null()).collect();
    assert_eq!(Vec::from_iter(links.iter().map(|gate| [&gate["link"], &gate["floor"]])), [[0, 1]], "link 1 is shut");

    let picture = open_picture(&workspace, "floors-v1.regions.png");
    let is_wall =
        |point| [0, 1, 2].map(|floor| colour_at(&picture, floor, point) == colour_at(&picture, 0, [15.0, 0.5]));
    assert_eq!([is_wall([14.5, 11.8]), is_wall([29.5, 19.5])], [[true, false, true], [false, true, false]]);
    let plain = workspace.throng("analyze yard.map --backend cpu").out;
    assert!(plain.starts_with("map       30×20\nregions   2\ngates     2\nlinks     2\npicture "), "{plain}");
}

#[test]
fn path_finds_a_route_over_ramps_and_links() {
    let workspace = Workspace::new();
    let route = workspace.throng("path floors-v1.toml --from 2,2 --to 26,16,2 --json").json();
    let mut floors = route["floors"].as_array().unwrap().clone();
    floors.dedup();
    assert_eq!(
        (Value::from(floors), &route["links"], &route["points"][0]),
        (json!([0, 1, 2]), &json!([0]), &json!([2.5, 2.5]))
    );
    assert!(route["duration"].as_f64().unwrap() > route["length"].as_f64().unwrap() / 2.0 + 2.0, "{route}");
    let text = workspace.throng("path floors-v1.toml --from 2,2 --to 26,16,2").out;
    assert!(text.ends_with(" 26.5,16.5,2\nlinks     0\n"), "{text}");

    let back = workspace.throng("path floors-v1.toml --from 26,16,2 --to 2,2");
    assert_eq!((back.status, back.out.as_str()), (1, "no path\n"));
}

#[test]
fn compare_leaves_out_the_methods_that_cannot_do_floors_and_reports_each_floor() {
    let workspace = Workspace::new();
    let outcome = workspace.throng("compare floors-v1.toml scenario-v1.toml");
    assert_eq!(outcome.status, 0, "{}", outcome.err);
    assert!(outcome.err.contains("floors-v1.toml has floors, zones or links, so the comparison leaves out `"));
    let methods: BTreeSet<_> =
        workspace.read_csv("results/results.csv").into_iter().map(|row| row["method"].clone()).collect();
    assert_eq!(Vec::from_iter(methods), ["congestion-field", "flow-field", "rfg", "sector-field"]);

    assert_eq!(workspace.throng("report results --out again").status, 0);
    let page = workspace.read("again/report.html");
    assert!(page.contains("3 floors of 30×20") && page.contains("alt=\"Stuck map of rfg, floor 2\""));
    assert_eq!(page.matches("<img ").count(), 4 * 2 * (3 + 1));

    fs::write(workspace.path().join("floors-v1.toml"), workspace.read("floors-v1.toml").replace("1.5", "2.5")).unwrap();
    let again = workspace.throng("compare floors-v1.toml scenario-v1.toml").err;
    assert!(again.contains("4 of 8 runs are done already"), "{again}");
}

#[test]
fn a_tower_empties_and_passes_its_audits_after_every_step() {
    let outcome =
        Workspace::new().throng("stress --crowd tower --units 400 --until-arrived --every 1 --backend cpu --json");
    let report = outcome.json();
    let counts =
        ["floors", "arrived", "overlapping", "in_walls", "lost", "too_fast", "misplaced"].map(|name| &report[name]);
    assert_eq!(counts, [4, 400, 0, 0, 0, 0, 0], "{report}");
    assert_eq!((outcome.status, &report["audits"]), (0, &report["steps"]));
}

#[test]
fn what_cannot_be_done_on_floors_is_refused_with_its_cause() {
    const METHOD: &str = "`astar` does not work on a map with floors, zones or links; use one of `rfg`, `flow-field`";

    let workspace = Workspace::new();
    for (args, cause) in [
        ("run floors-v1.toml --method astar", &*format!("floors-v1.toml: {METHOD}")),
        ("compare scenario-v1.toml floors-v1.toml --methods rfg,astar", &format!("floors-v1.toml: {METHOD}")),
        ("stress --crowd tower --units 9 --method astar", METHOD),
        ("stress --crowd tower --units 7000000", "6489600 would fit"),
        ("path floors-v1.toml --from 2,2 --to 2,2,3", "floors-v1.toml: the goal is on floor 3"),
        ("path floors-v1.toml --from 2,2,1 --to 2,2", "floors-v1.toml: the start at (2, 2) on floor 1 is a wall"),
        ("path floors-v1.toml --from 2,2 --to 2,2,up", "expected a floor's number"),
        ("path yard.map --from 2,2 --to 2,2,1", "yard.map: is a map, which has only floor 0"),
    ] {
        let outcome = workspace.throng_without_gpu(args);
        assert!(
            outcome.status == 2 && outcome.out.is_empty() && outcome.err.contains(cause),
            "{args}: {}",
            outcome.err
        );
    }
    assert!(!workspace.path().join("results").exists());
}
