//! `throng bench` and `throng stress`, and the counts that decide speed on any device. No test here asserts a time.

use serde_json::Value;

use super::workspace::{Workspace, keeps_fields};

const SMALL_BENCH: &str =
    "bench --units 1000,3000 --sides 128 --terrains caverns,rooms --match-units 300 --ticks 40 --rounds 1 --threads 2";

fn keeps_the_fields_of(workspace: &Workspace, sample: &str, new: &Value) -> bool {
    keeps_fields(&serde_json::from_str(&workspace.read(sample)).unwrap(), new)
}

#[test]
fn the_bench_times_three_targets_to_one_hash_within_the_gpus_budget() {
    let workspace = Workspace::new();
    let outcome = workspace.throng(&format!("{SMALL_BENCH} --json"));
    let results = outcome.json();
    assert_eq!((outcome.status, &results["hashes_agree"]), (0, &true.into()), "{}", outcome.err);
    assert!(keeps_the_fields_of(&workspace, "bench-v1.json", &results), "{results}");
    let [crowds, maps, matches] = ["crowds", "maps", "matches"].map(|part| results[part].as_array().unwrap());
    assert_eq!((crowds.len(), maps.len(), matches.len()), (3 * 2 * 3, 2 * 3, 3));
    for case in crowds.chunks(3).chain(maps.chunks(3)).chain(matches.chunks(3)) {
        assert_eq!([0, 1, 2].map(|entry| case[entry]["backend"].as_str().unwrap()), ["cpu", "cpu", "gpu"]);
        assert!(case.iter().all(|entry| entry["state_hash"] == case[0]["state_hash"]));
    }
    for entry in crowds.iter().filter(|entry| entry["backend"] == "gpu") {
        assert!((1.0..=10.0).contains(&entry["dispatches_per_step"].as_f64().unwrap()), "{entry}");
        assert!((64.0..=128.0).contains(&entry["bytes_per_unit"].as_f64().unwrap()), "{entry}");
    }
    assert!(matches[2]["replays_agree"] == true && matches[2]["read_backs_per_tick"].as_f64().unwrap() < 2.0);
    let chart = workspace.read("bench.svg");
    assert!(chart.contains("Open march") && chart.contains(results["adapter"]["name"].as_str().unwrap()));
    assert!(chart.contains("Real time") && chart.contains("m-4 0h8"), "the chart has no line of real time, or no bars");
    let limits = results["limits"].as_array().unwrap();
    assert!(limits.len() == 3 && limits.iter().all(|kind| kind["real_time"][2]["units"].is_u64()), "{limits:?}");
}

#[test]
fn the_bench_prints_markdown_whose_tables_are_whole() {
    let command = "bench --only crowds --crowds mixed,rest --units 300,1200 --rounds 1 --threads 1 --markdown";
    let outcome = Workspace::new().throng(command);
    assert!(outcome.status == 0 && outcome.out.contains("- The state hashes agree."), "{}{}", outcome.out, outcome.err);
    let tables: Vec<_> = outcome.out.split("\n\n").filter(|part| part.starts_with('|')).collect();
    assert!(tables.len() == 3 && tables[2].contains("| the GPU wins from |"), "{}", outcome.out);
    for table in tables {
        let widths: Vec<_> = table.lines().map(|line| line.matches('|').count()).collect();
        assert!(widths.len() > 3 && widths.iter().all(|&width| width == widths[0]), "{table}");
    }
}

#[test]
fn a_mixed_march_and_a_resting_block_have_the_units_asked_for_and_pass_their_audits() {
    for (crowd, units, orders) in [("mixed", 1, 1), ("mixed", 2500, 2), ("rest", 2500, 0)] {
        let report =
            Workspace::new().throng(&format!("stress --units {units} --crowd {crowd} --steps 60 --json")).json();
        assert!(report["passed"] == true && report["orders"] == orders && report["steps"] == 60, "{report}");
    }
}

#[test]
fn no_kind_of_crowd_stalls_the_gpu() {
    let command =
        "bench --only crowds --crowds rooms,battle,camp --units 600 --rounds 1 --threads 1 --adapting-cost --json";
    let results = Workspace::new().throng(command).json();
    let crowds = results["crowds"].as_array().unwrap();
    assert_eq!((crowds.len(), &results["hashes_agree"], &crowds[2]["orders"]), (6, &true.into(), &24.into()));
    for entry in crowds.iter().filter(|entry| entry["backend"] == "gpu") {
        assert!(entry["stalls_per_step"] == 0.0 && entry["adapting_ratio"]["median"].is_f64(), "{entry}");
        assert!((1.0..2000.0).contains(&entry["read_back_bytes_per_step"].as_f64().unwrap()), "{entry}");
    }
}

#[test]
fn a_stress_run_can_go_on_until_all_have_arrived_with_any_crowd() {
    for (crowd, method, arrived) in
        [("battle", "rfg", 1001), ("camp", "flow-field", 21), ("highlands", "congestion-field", 1001)]
    {
        let command =
            format!("stress --units 1001 --crowd {crowd} --method {method} --until-arrived --backend cpu --json");
        let report = Workspace::new().throng(&command).json();
        assert_eq!((&report["passed"], &report["arrived"]), (&true.into(), &arrived.into()), "{report}");
        assert!(report["finish_time"].as_f64().unwrap() > 10.0, "{report}");
    }
    for crowd in ["march", "rooms", "battle", "camp", "highlands"] {
        let outcome =
            Workspace::new().throng(&format!("stress --units 1 --crowd {crowd} --until-arrived --backend cpu"));
        assert!(outcome.status == 0 && outcome.out.contains("1 arrived"), "{crowd}: {}{}", outcome.out, outcome.err);
    }
}

#[test]
fn a_stress_run_without_replanning_needs_fewer_fields() {
    let [with, without] = ["", " --no-replan"].map(|flag| {
        Workspace::new().throng(&format!("stress --units 3000 --steps 60 --backend cpu --json{flag}")).json()
    });
    assert_eq!((&with["replans"], &without["replans"]), (&true.into(), &false.into()));
    assert!(without["field_bytes"].as_u64() < with["field_bytes"].as_u64(), "{with}{without}");
}

#[test]
fn without_an_adapter_the_bench_says_so_and_times_the_cpu() {
    let outcome = Workspace::new().throng_without_gpu("bench --only crowds --crowds march --units 500 --rounds 1");
    assert!(outcome.status == 0 && outcome.err.contains("there is no GPU adapter"), "{}", outcome.err);
    assert!(outcome.out.contains("Open march") && !outcome.out.contains("Caverns"), "{}", outcome.out);
}

#[test]
fn a_stress_run_passes_its_audits_on_both_back_ends_to_one_hash() {
    let workspace = Workspace::new();
    let [gpu, cpu] = ["gpu", "cpu"].map(|backend| {
        let outcome = workspace.throng(&format!("stress --units 6000 --steps 45 --json --backend {backend}"));
        assert_eq!(outcome.status, 0, "{}", outcome.err);
        outcome.json()
    });
    assert!(keeps_the_fields_of(&workspace, "stress-v1.json", &gpu), "{gpu}");
    assert_eq!((&cpu["passed"], &cpu["audits"], &cpu["steps"]), (&true.into(), &3.into(), &45.into()));
    assert_eq!(cpu["state_hash"], gpu["state_hash"]);
}

#[test]
fn a_crowd_that_cannot_fit_is_refused_with_the_number_that_would() {
    for backend in ["cpu", "gpu"] {
        let outcome = Workspace::new().throng(&format!("stress --units 4000000000 --backend {backend}"));
        assert!(outcome.status == 2 && outcome.err.contains(" would fit"), "{}", outcome.err);
    }
}
