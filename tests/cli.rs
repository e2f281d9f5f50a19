//! The `throng` command, as a script sees it.

mod shell;

use std::fs;

use serde_json::Value;
use shell::{Desk, Outcome, keeps_fields};

const ON_THE_YARD: &str = "run yard.map --units 40 --from 5,10 --to 25,10";

#[test]
fn the_demo_runs_with_no_arguments_and_no_gpu() {
    let outcome = Desk::new().without_adapter("run");
    assert_eq!((outcome.status, outcome.err.as_str()), (0, "No usable hardware GPU; using the CPU back end.\n"));
    assert!(
        outcome.out.contains("arrived      2000 of 2000\n") && outcome.out.contains("streams      3\n"),
        "{}",
        outcome.out
    );
}

#[test]
fn json_keeps_the_fields_of_version_1() {
    let desk = Desk::new();
    for (words, sample) in [(ON_THE_YARD, "summary-v1.json"), ("analyze yard.map", "regions-v1.json")] {
        let new = desk.throng(&format!("{words} --json --backend cpu")).json();
        assert!(keeps_fields(&serde_json::from_str(&desk.read(sample)).unwrap(), &new), "{new}");
    }
}

#[test]
fn both_back_ends_print_the_same_hash() {
    let [cpu, gpu] = ["cpu --threads 1", "gpu"]
        .map(|backend| Desk::new().throng(&format!("run scenario-v1.toml --json --backend {backend}")));
    assert_eq!((cpu.status, gpu.status, gpu.err.as_str()), (0, 0, ""));
    let (cpu, gpu) = (cpu.json(), gpu.json());
    assert_eq!([&cpu["backend"], &gpu["backend"], &cpu["method"]], ["cpu", "gpu", "rfg+flow-field"]);
    assert_eq!((&cpu["state_hash"], &cpu["finish_time"]), (&gpu["state_hash"], &gpu["finish_time"]));
    assert_eq!(cpu["steps"].as_f64().unwrap() / 20.0, cpu["finish_time"].as_f64().unwrap());
}

#[test]
fn a_run_with_events_that_is_saved_and_resumed_ends_as_one_never_stopped() {
    let desk = Desk::new();
    let whole = desk.throng("run events-v1.toml --json --backend cpu");
    assert!(whole.status == 0 && whole.json()["finish_time"].as_f64().unwrap() > 40.0);
    assert!(
        whole.err.contains("group 3: 1 units were in a wall") && whole.err.contains("they go to (16.5, 9.5)"),
        "{}",
        whole.err
    );

    assert_eq!(desk.throng("run events-v1.toml --backend gpu --max-time 3.35 --save s").status, 1);
    desk.throng("run --resume s --backend cpu --max-time 38 --save s");
    let resumed = desk.throng("run --resume s --backend gpu --json").json();
    for key in ["state_hash", "steps", "finish_time", "finish_time_90", "predicted_finish_time", "streams", "method"] {
        assert_eq!(resumed[key], whole.json()[key], "{key}");
    }
}

#[test]
fn a_trajectory_has_each_unit_in_every_frame_until_it_leaves() {
    let desk = Desk::new();
    let summary = desk.throng(&format!("{ON_THE_YARD} --backend cpu --json --trajectory t.txt --every 7")).json();
    let text = desk.read("t.txt");
    assert!(text.starts_with("# framerate: 2.857142857142857\n# id frame x/m y/m\n0 0 4.5000 9.5000\n"), "{text:.80}");
    let mut frames = [0; 40];
    for row in text.lines().skip(2) {
        let numbers: Vec<f64> = row.split(' ').map(|word| word.parse().unwrap()).collect();
        assert_eq!((numbers.len(), numbers[1]), (4, f64::from(frames[numbers[0] as usize])));
        frames[numbers[0] as usize] += 1;
    }
    assert_eq!(frames.into_iter().max().unwrap(), (summary["steps"].as_u64().unwrap() as u32).div_ceil(7));
}

#[test]
fn the_time_limit_gives_status_1_and_still_writes_the_results() {
    let desk = Desk::new();
    let outcome = desk.throng(&format!("{ON_THE_YARD} --backend cpu --json --max-time 1.15 --out new/folder"));
    let summary = outcome.json();
    assert_eq!((outcome.status, &summary["steps"], &summary["finish_time"]), (1, &23.into(), &Value::Null));
    assert!(outcome.err.contains("40 of 40 units were still on their way"));
    assert_eq!(desk.read("new/folder/summary.json"), outcome.out);
    assert_eq!(image::image_dimensions(desk.0.path().join("new/folder/movement.png")).unwrap(), (960, 744));
}

#[test]
fn unreachable_units_are_counted_and_end_the_run_at_once() {
    let desk = Desk::new();
    fs::write(desk.0.path().join("split.map"), "height 2\nwidth 5\nmap\n..@..\n..@..\n").unwrap();
    let outcome = desk.throng("run split.map --units 3 --from 0,0 --to 4,1 --backend cpu --json");
    let summary = outcome.json();
    assert_eq!(outcome.status, 1);
    assert_eq!(["unreachable", "arrived", "steps", "streams"].map(|key| summary[key].as_u64().unwrap()), [3, 0, 0, 0]);
}

#[test]
fn analyze_writes_a_picture_and_the_gates() {
    let desk = Desk::new();
    assert_eq!(desk.throng("analyze yard.map --backend cpu --out o").status, 0);
    let analysis: Value = serde_json::from_str(&desk.read("o/yard.regions.json")).unwrap();
    let widths: Vec<_> =
        analysis["gates"].as_array().unwrap().iter().map(|gate| gate["width"].as_f64().unwrap()).collect();
    assert_eq!((widths, analysis["links"].as_array().unwrap().len()), (vec![3.0, 4.0], 2));
    let picture = image::open(desk.0.path().join("o/yard.regions.png")).unwrap().into_rgb8();
    let colours = [(2, 2), (15, 0), (27, 2)].map(|(x, y)| picture[(x * 32, y * 32)]);
    assert!(colours[0] != colours[1] && colours[1] != colours[2] && colours[0] != colours[2]);
}

#[test]
fn path_finds_one_path_or_holds_every_row_against_its_length() {
    let desk = Desk::new();
    let found = desk.throng("path yard.map --from 1,1 --to 4,3 --json").json();
    assert_eq!((found["length"].as_f64(), found["tiles"].as_array().unwrap().len()), (Some(1.0 + 8f64.sqrt()), 4));

    let outcome = desk.throng("path yard.map.scen");
    assert!(outcome.status == 0 && outcome.out.starts_with("2 of 2 lengths match"), "{}", outcome.err);
    fs::write(desk.0.path().join("wrong.scen"), desk.read("yard.map.scen").replace("3.8284", "3.8")).unwrap();
    let outcome = desk.throng("path wrong.scen --map yard.map --json");
    assert_eq!((outcome.status, &outcome.json()["mismatches"]), (1, &1.into()));
    assert_eq!(outcome.err, "wrong.scen:2: found 3.8284, published 3.8\n");
}

#[test]
fn a_row_with_both_ends_among_trees_keeps_to_the_trees() {
    let desk = Desk::new();
    fs::write(desk.0.path().join("wood.map"), "height 2\nwidth 4\nmap\nT.TW\nTTT@\n").unwrap();
    let check = |row: &str| {
        fs::write(desk.0.path().join("wood.scen"), format!("0 wood.map 4 2 {row}")).unwrap();
        desk.throng("path wood.scen")
    };
    assert_eq!(check("0 0 2 0 4").status, 0);
    for row in ["0 0 1 0 1", "0 0 3 0 5", "3 1 3 1 0"] {
        let outcome = check(row);
        assert!(outcome.status == 2 && outcome.err.contains("wood.scen:1: the start at"), "{}", outcome.err);
    }
}

#[test]
fn devices_lists_the_adapters_and_the_choice() {
    let desk = Desk::new();
    let found = desk.throng("devices --json").json();
    let name = found["adapters"][0]["name"].as_str().unwrap();
    assert_eq!(found["auto"], if found["adapters"][0]["is_hardware"] == true { "gpu" } else { "cpu" });
    assert!(desk.throng("devices").out.contains(&format!("--backend gpu  picks {name}")));
    assert!(desk.without_adapter("devices").out.starts_with("Adapters:\n  none\n--backend auto picks the CPU"));
}

#[test]
fn the_pinned_hashes_hold_on_both_back_ends() {
    let outcome = Desk::new().throng("devices --check --json");
    let checks = outcome.json()["checks"].as_array().unwrap().clone();
    assert_eq!(outcome.status, 0, "{}{}", outcome.out, outcome.err);
    assert_eq!(checks.iter().filter(|check| check["backend"] == "gpu").count() * 2, checks.len());
    assert!(checks.len() > 6 && checks.iter().all(|check| check["state_hash"] == check["expected_hash"]));
}

#[test]
fn a_pair_of_images_or_a_scen_file_runs_as_its_scenario_does() {
    let desk = Desk::new();
    for (words, group) in [
        ("yard.map yard.units.png", "units = { image = 'yard.units.png' }\ngoal = { radius = 2 }"),
        (
            "yard.map yard.units.png --to 20,9 --goal-radius 3",
            "units = { image = 'yard.units.png' }\ngoal = { at = [20, 9], radius = 3 }",
        ),
        ("yard.map.scen", "units = { scen = 'yard.map.scen' }\ngoal = { radius = 0.5 }"),
        (
            "yard.map.scen --map yard.map --units 1",
            "units = { scen = 'yard.map.scen', count = 1 }\ngoal = { radius = 0.5 }",
        ),
    ] {
        fs::write(desk.0.path().join("s.toml"), format!("version = 1\nmap = 'yard.map'\n[[group]]\n{group}")).unwrap();
        let [direct, written] =
            [words, "s.toml"].map(|input| desk.throng(&format!("run {input} --backend cpu --json")));
        assert_eq!((direct.status, written.status), (0, 0), "{words}: {}{}", direct.err, written.err);
        assert_eq!(direct.json()["state_hash"], written.json()["state_hash"], "{words}");
    }
}

#[test]
fn every_command_has_an_example_and_is_completed_by_the_shells() {
    let desk = Desk::new();
    let help = desk.throng("--help").out;
    let listed =
        help.lines().skip_while(|line| *line != "Commands:").skip(1).map_while(|line| line.split_whitespace().next());
    let commands: Vec<_> = listed.filter(|&command| command != "help").collect();
    let scripts = ["bash", "zsh", "fish", "powershell"].map(|shell| desk.throng(&format!("completions {shell}")).out);
    assert!(commands.len() >= 10 && scripts.iter().all(|script| script.contains("max-time")));
    for command in commands {
        let own = desk.throng(&format!("{command} --help")).out;
        assert!(
            own.split_once("Example").is_some_and(|(_, rest)| rest.contains(&format!("throng {command}"))),
            "{own}"
        );
        assert!(scripts.iter().all(|script| script.contains(command)));
    }
}

#[test]
fn bad_input_or_a_missing_adapter_gives_one_error_and_status_2() {
    let desk = Desk::new();
    for (words, cause) in [
        ("run --backend gpu", "no GPU adapter found"),
        ("run missing.toml", "missing.toml: cannot be read"),
        ("run yard.map", "yard.map: is a map; add --units"),
        ("run scenario-v1.toml --units 1 --from 1,1 --to 2,2", "is a scenario"),
        ("run yard.map --units 1 --from 1,1 --to 30,0", "yard.map: the goal at (30, 0) is outside"),
        ("run yard.map --units 1 --from -1,1 --to 2,2", "outside the 30×20 map"),
        ("run yard.map --units 1 --from 1,1", "--to"),
        ("run yard.map --units 1", "yard.map: is a map; add --units"),
        ("run yard.map yard.cost.png --units 3", "cannot be used with"),
        ("run yard.map.scen --units 3", "has only 2 rows"),
        ("run yard.map.scen --to 3,3", "gives the starts and the goals"),
        ("run --method flowfield", "a similar value exists: 'flow-field'"),
        ("run --method fastest", "possible values: rfg, flow-field"),
        ("run --max-time -1", "0 or more"),
        ("run --resume yard.map", "yard.map: this is not a Throng snapshot"),
        ("run --every 0", "--every"),
        ("run --trajectory nowhere/t.txt", "nowhere/t.txt: cannot be written"),
        ("run --out yard.map", "yard.map: cannot be made a folder"),
        ("run --sector-size 2", "--sector-size"),
        ("run --ratios fair", "must be `static` or `dynamic`"),
        ("run scenario-v1.toml --trajectory yard.map", "yard.map: is also an input"),
        ("run yard.map --units 1 --from 1,1 --to 2,2 --save ./yard.map", "yard.map: is also an input"),
        ("run --save a --trajectory a", "a: is also another output"),
        ("path yard.map", "yard.map: is a map; add --from"),
        ("path yard.map --from 15,0 --to 1,1", "yard.map: the start at (15, 0) is a wall"),
        ("path scenario-v1.toml", "scenario-v1.toml:1: "),
        ("path yard.map.scen --map yard.cost.png --from 1,1 --to 2,2", "cannot be used with"),
        ("analyze summary-v1.json", "summary-v1.json:1: expected an image"),
    ] {
        let Outcome { status, out, err } = desk.without_adapter(words);
        assert_eq!((status, out.as_str(), err.matches("error:").count()), (2, "", 1), "{words}: {err}");
        assert!(err.starts_with("error: ") && err.contains(cause), "{words}: {err}");
    }
}
