//! 3D levels from OBJ and glTF files.

use base64::Engine;
use serde_json::{Value, json};
use throng::glam::vec3;
use throng::{Body, ImportSettings, Map, Mesh, Order, Result};

use crate::world::on_both_back_ends;

const OBJ: &str = include_str!("../samples/loft.obj");
const GLTF: &str = include_str!("../samples/loft.gltf");

fn import(mesh: Result<Mesh>) -> Map {
    Map::from_mesh(&mesh.unwrap(), &ImportSettings::new(0.5, 0.3, 2.0)).unwrap()
}

fn loft() -> Map {
    import(Mesh::from_bytes(OBJ.as_bytes(), "loft.obj"))
}

/// The glTF sample with its buffer taken out, and that buffer.
fn split_sample() -> (Value, Vec<u8>) {
    let mut root: Value = serde_json::from_str(GLTF).unwrap();
    let uri = root["buffers"][0].as_object_mut().unwrap().remove("uri").unwrap();
    (root, base64::prelude::BASE64_STANDARD.decode(uri.as_str().unwrap().split_once(',').unwrap().1).unwrap())
}

/// The glTF sample as a GLB file.
pub(crate) fn glb() -> Vec<u8> {
    let (root, buffer) = split_sample();
    let mut text = root.to_string().into_bytes();
    text.resize(text.len().next_multiple_of(4), b' ');
    let [whole, text_length, buffer_length] =
        [28 + text.len() + buffer.len(), text.len(), buffer.len()].map(|length| (length as u32).to_le_bytes());
    [b"glTF\x02\0\0\0", &whole[..], &text_length, b"JSON", &text, &buffer_length, b"BIN\0", &buffer].concat()
}

#[test]
fn every_form_of_a_level_gives_the_same_map() {
    let (folder, (mut root, buffer)) = (tempfile::tempdir().unwrap(), split_sample());
    root["buffers"][0]["uri"] = json!("the%20loft.bin");
    std::fs::write(folder.path().join("the loft.bin"), buffer).unwrap();
    let beside = Mesh::from_bytes(root.to_string().as_bytes(), folder.path().join("loft.gltf"));
    let z_up = |line: &str| match line.split(' ').collect::<Vec<_>>()[..] {
        ["v", x, y, z] => format!("v {x} -{z} {y} 1 0 0 # red\r\nvt 0\r\nusemtl\r\n"),
        _ => format!("{line}\r\n"),
    };
    let turned = [b"# caf\xe9\n", OBJ.lines().map(z_up).collect::<String>().as_bytes()].concat();
    let expected = loft();
    assert_eq!((expected.floor_count(), expected.cost_on(1, 24, 16)), (2, None), "the loft is concave");
    for mesh in [
        Mesh::from_bytes(GLTF.as_bytes(), "loft"),
        Mesh::from_bytes(&glb(), "loft"),
        beside,
        Mesh::from_bytes(&turned, "loft").map(Mesh::with_z_up),
    ] {
        let map = import(mesh);
        assert!((0..2).all(|floor| map.floor(floor) == expected.floor(floor)) && map.ramps() == expected.ramps());
    }
}

#[test]
fn units_are_ordered_to_a_point_of_the_level_and_rise_smoothly_to_it() {
    let (map, target) = (loft(), vec3(16.0, 3.0, 11.0));
    on_both_back_ends(&map, |world| {
        let start = map.locate([16.0, 0.0, 11.0], 0.5).unwrap();
        let mut units = world.spawn_on(start.floor, &[start.point], Body::default());
        units.extend(world.spawn_on(start.floor, &[start.point + 4.0], Body::new(1.5, 3.0).unwrap()));
        world.simulation.order(&units, &Order::to(map.locate(target, 0.5).unwrap(), 3.0)).unwrap();
        let mut heights = [0.0; 2];
        world.run_to_end(60.0, |_, units| {
            for (unit, height) in units.iter().zip(&mut heights) {
                let old = std::mem::replace(height, map.to_level(unit.place()).unwrap().y);
                assert!((*height - old).abs() < 0.15, "{unit:?} went from {old} to {height}");
            }
        });
        assert_eq!(heights, [3.0; 2]);
    });
}

fn refusal(bytes: &[u8]) -> String {
    Mesh::from_bytes(bytes, "level").unwrap_err().to_string()
}

#[test]
fn a_bad_obj_file_is_refused_with_its_line() {
    for (old, new, expected) in [
        ("v 20 0 16", "v 20 0", "level:6: a vertex must have three numbers"),
        ("v 20 0 16", "v 20 nan 16", "level:6: a vertex must have finite numbers"),
        ("f -4 -3", "f -9 -3", "level:15: the face names a vertex that is not there"),
        ("f -4 -3", "f 13 -3", "level:15: the face names a vertex that is not there"),
        ("f -4 -3", "f 0 -3", "level:15: the face names a vertex that is not there"),
        ("f -4 -3", "f x -3", "level:15: a face must list the numbers of vertices"),
        ("f ", "l ", "level: has no faces; a mesh must be an OBJ, glTF or GLB file with some"),
    ] {
        assert_eq!(refusal(OBJ.replace(old, new).as_bytes()), expected);
    }
    assert_eq!(refusal(include_bytes!("../samples/yard.cost.png")), "level: is not an OBJ, glTF or GLB file");
}

#[test]
fn a_bad_gltf_file_is_refused_with_the_part_at_fault() {
    for (pointer, value, expected) in [
        ("/accessors/0/count", json!(u64::MAX), "accessor 0 reaches beyond the end of its data"),
        ("/accessors/0/count", json!(2), "a triangle names vertex 2, but accessor 0 has 2"),
        ("/accessors/1/count", json!(1u64 << 40), "the mesh has more than 33554432 triangles"),
        ("/accessors/1/byteOffset", json!(u64::MAX), "accessor 1 reaches beyond the end of its data"),
        ("/accessors/0/type", json!("VEC2"), "accessor 0 must be a Vec3 of one of [F32]"),
        ("/meshes/1/primitives/0/attributes/POSITION", json!(9), "names accessor 9, which is not there"),
        ("/nodes/2/children/0", json!(2), "node 2 is in the scene twice"),
        ("/scenes/0/nodes", json!([]), "the mesh has no triangles"),
        ("/buffers/0/uri", json!("data:,?"), "buffer 0: its data is not valid base64"),
        ("/buffers/0/uri", json!("lost.bin"), "buffer 0: lost.bin: cannot be read"),
        ("/asset/version", json!("1.0"), "is glTF 1.0, and only glTF 2 can be read"),
    ] {
        let mut root: Value = serde_json::from_str(GLTF).unwrap();
        *root.pointer_mut(pointer).unwrap() = value;
        let message = refusal(root.to_string().as_bytes());
        assert!(message.starts_with(&format!("level: {expected}")), "{message}");
    }
    let compressed = GLTF.replacen('{', r#"{"extensionsRequired": ["KHR_draco_mesh_compression"],"#, 1);
    assert!(refusal(compressed.as_bytes()).ends_with("which cannot be read; export the level without it"));
    assert!(refusal(GLTF.replace("\"scene\": 0", "\"scene\": ?").as_bytes()).starts_with("level:3: is not valid glTF"));
    assert!((4..glb().len()).all(|length| refusal(&glb()[..length]).starts_with("level: is a damaged GLB file")));
}
