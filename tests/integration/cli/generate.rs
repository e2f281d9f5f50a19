//! `throng generate`.

use super::workspace::Workspace;

#[test]
fn a_generated_scenario_names_its_own_command_and_replaces_nothing_unasked() {
    let workspace = Workspace::with_scenario_set();
    for kind in ["maze", "caverns"] {
        let name = format!("{kind}-64x48-0.toml");
        let text = workspace.read(&format!("set/{kind}/{name}"));
        workspace.throng(text.lines().next().unwrap().strip_prefix("# throng ").unwrap());
        assert_eq!((workspace.read(&name), workspace.throng(&format!("run {name}")).status), (text.clone(), 0));
        assert_eq!(
            (workspace.throng(&format!("generate {kind} --size 64x48")).status, workspace.read(&name)),
            (2, text)
        );
    }
}

#[test]
fn the_map_and_its_ways_grow_with_the_crowd() {
    let workspace = Workspace::new();
    for (kind, widths) in [("caverns", "15-48"), ("maze", "6-24")] {
        workspace.throng(&format!("generate {kind} --units 18000"));
        let name = format!("{kind}-768x768-0.toml");
        assert!(workspace.read(&name).contains(&format!("--widths {widths}")), "{}", workspace.read(&name));
        let summary = workspace.throng(&format!("run {name} --max-time 0 --backend cpu --json")).json();
        assert!(summary["predicted_finish_time"].as_f64().unwrap() < 1500.0, "{summary}");
    }
}
