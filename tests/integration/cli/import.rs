//! `throng import`.

use throng::{ImportSettings, Map, Mesh, Scenario};

use super::workspace::Workspace;

const SIZES: &str = "--tile-size 0.5 --climb 0.3 --headroom 2";

#[test]
fn an_imported_level_keeps_its_heights_and_its_crowd_gets_to_the_top() {
    let workspace = Workspace::new();
    let outcome = workspace.throng(&format!("import loft.gltf {SIZES} --out level"));
    assert!(outcome.status == 0 && outcome.out.contains("40×32 tiles"), "{}{}", outcome.out, outcome.err);

    let Scenario { map, groups, .. } = Scenario::load(workspace.path().join("level/loft.toml")).unwrap();
    let mesh = Mesh::load(workspace.path().join("loft.gltf")).unwrap();
    let direct = Map::from_mesh(&mesh, &ImportSettings::new(0.5, 0.3, 2.0)).unwrap();
    assert_eq!((map.floor(1), map.ramps(), map.frame()), (direct.floor(1), direct.ramps(), direct.frame()));
    assert!((map.height_on(1, 14, 8).unwrap() - 2.125).abs() < 1e-4);
    assert!((map.to_level(groups[0].order.place()).unwrap().y - 3.0).abs() < 1e-4);
    assert_eq!(workspace.throng("run level/loft.toml --backend cpu").status, 0);

    let text = workspace.read("level/loft.toml");
    workspace.throng(&text.lines().next().unwrap().strip_prefix("# throng ").unwrap().replace('"', ""));
    assert_eq!(workspace.read("loft.toml"), text);
    let other = workspace.throng(&format!("import loft.gltf {SIZES} --slope 20"));
    assert!(other.status == 2 && other.err.contains("add --force"), "{}", other.err);
    let unjoined = workspace.throng(&format!("import loft.gltf {SIZES} --slope 20 --force"));
    assert!(unjoined.status == 0 && unjoined.err.starts_with("warning: no ramp joins"), "{}", unjoined.err);
}

#[test]
fn a_level_that_makes_no_map_is_refused_and_nothing_is_written() {
    let workspace = Workspace::new();
    for (args, expected) in [
        (
            "loft.obj --tile-size 0.0001 --climb 0.3 --headroom 2",
            "loft.obj: the mesh is 20.0 by 16.0, which is too large",
        ),
        (
            "loft.obj --tile-size 0.5 --climb 3 --headroom 2",
            "the climb must be from 0 to under the headroom of 2, not 3",
        ),
        ("loft.obj --tile-size 0.5 --climb 0.3 --headroom 2 --up z", "loft.obj: no triangle is flat enough"),
        ("yard.map --tile-size 0.5 --climb 0.3 --headroom 2", "yard.map: has no faces"),
    ] {
        let outcome = workspace.throng(&format!("import {args} --out level"));
        assert!(outcome.status == 2 && outcome.err.starts_with(&format!("error: {expected}")), "{}", outcome.err);
    }
    assert!(!workspace.path().join("level").exists());
}
