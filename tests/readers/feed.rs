//! Feeds any bytes to a reader, and uses what it accepts. The property tests and the fuzz targets share this.

#![allow(dead_code, reason = "each fuzz target uses a part")]

use std::fs;
use std::path::PathBuf;

use throng::{Backend, Map, PathProblem, Result, Run, Scenario, Simulation};

/// The magic line and the version.
const SNAPSHOT_HEAD: &[u8] = b"Throng snapshot\n\x01\0\0\0";

thread_local! {
    /// Has the files that the sample scenarios name.
    static FOLDER: tempfile::TempDir = {
        let folder = tempfile::tempdir().unwrap();
        for (name, bytes) in [
            ("yard.map", &include_bytes!("../samples/yard.map")[..]),
            ("yard.map.scen", include_bytes!("../samples/yard.map.scen")),
            ("yard.cost.png", include_bytes!("../samples/yard.cost.png")),
            ("yard.units.png", include_bytes!("../samples/yard.units.png")),
        ] {
            fs::write(folder.path().join(name), bytes).unwrap();
        }
        folder
    };
}

fn as_file(bytes: &[u8]) -> PathBuf {
    let path = FOLDER.with(|folder| folder.path().join("input"));
    fs::write(&path, bytes).unwrap();
    path
}

pub(crate) fn map(bytes: &[u8]) -> Result<()> {
    let map = Map::from_bytes(bytes, "input")?;
    assert!(u64::from(map.width()) * u64::from(map.height()) <= Map::MAX_TILES && !map.is_open(-1, 0));
    Ok(())
}

pub(crate) fn scen(bytes: &[u8]) -> Result<()> {
    let path = as_file(bytes);
    let rows = PathProblem::load_all(&path)?;
    let scenario = Scenario::from_scen(Some(Map::load(path.with_file_name("yard.map"))?), path, None, 1.0)?;
    assert_eq!(scenario.groups.iter().map(|group| group.positions.len()).sum::<usize>(), rows.len());
    Ok(())
}

pub(crate) fn scenario(bytes: &[u8]) -> Result<()> {
    let Scenario { map, groups, .. } = Scenario::load(as_file(bytes))?;
    for place in groups.iter().flat_map(|group| group.positions.iter().chain([&group.order.goal])) {
        assert!(place.min_element() >= 0.0 && place.x < map.width() as f32 && place.y < map.height() as f32);
    }
    Ok(())
}

/// The record inside a snapshot.
pub(crate) fn unseal(snapshot: &[u8]) -> Vec<u8> {
    miniz_oxide::inflate::decompress_to_vec(&snapshot[SNAPSHOT_HEAD.len() + 8..]).unwrap()
}

/// A changed file never passes its checksum, so the bytes are taken as the record inside a good one.
pub(crate) fn snapshot(bytes: &[u8]) -> Result<()> {
    let body = miniz_oxide::deflate::compress_to_vec(bytes, 0);
    let sealed = [SNAPSHOT_HEAD, &xxhash_rust::xxh3::xxh3_64(&body).to_le_bytes(), &body].concat();
    let snapshot = if bytes.starts_with(SNAPSHOT_HEAD) { bytes } else { &sealed };
    let mut world = Simulation::load(snapshot, Backend::Cpu)?;
    world.units()?;
    world.plans()?;
    world.dividers()?;
    assert_eq!(Simulation::load(&world.save()?, Backend::Cpu).unwrap().state_hash()?, world.state_hash()?);
    // Far enough for every method's review.
    Run::resume(snapshot, Backend::Cpu, 0.0)?.step(41)
}
