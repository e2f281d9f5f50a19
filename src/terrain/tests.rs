use std::collections::BTreeSet;

use glam::ivec2;
use proptest::prelude::*;

use super::*;
use crate::grid::SIDES;
use crate::testing::{any_edited_map, seeded};

fn widths(map: &Map) -> Vec<f64> {
    let mut widths: Vec<_> = Terrain::new(map).gates.iter().map(|gate| gate.width).collect();
    widths.sort_by(f64::total_cmp);
    widths
}

#[test]
fn each_door_in_a_wall_is_a_gate_of_its_own_width() {
    for thickness in [1, 2, 9] {
        let is_door = |y| y == 8 || (20..24).contains(&y) || (40..51).contains(&y);
        let map = Map::from_fn(80, 60, |x, y| !(35..35 + thickness).contains(&x) || is_door(y)).unwrap();
        assert_eq!(Terrain::new(&map).regions.len(), 2);
        assert_eq!(widths(&map), [1.0, 4.0, 11.0]);
    }
}

#[test]
fn a_gate_between_two_corners_runs_straight_from_one_to_the_other() {
    let map = Map::from_fn(70, 70, |x, y| !((x < 32 && y >= 38) || (x >= 38 && y < 30))).unwrap();
    assert_eq!(widths(&map), [10.0]);
}

#[test]
fn ground_with_no_narrows_is_one_region_at_any_size() {
    for radius in [6, 25, 200] {
        let is_open = |x: u32, y: u32| (ivec2(x as i32, 2 * y as i32) - radius).length_squared() < radius * radius;
        let terrain = Terrain::new(&Map::from_fn(2 * radius as u32, radius as u32, is_open).unwrap());
        assert_eq!((terrain.regions.len(), terrain.gates.len()), (1, 0));
    }
}

#[test]
fn three_rooms_round_a_junction_meet_it_at_clean_gates() {
    let is_room = |x: u32, y: u32| {
        [(0, 0), (50, 0), (25, 50)].iter().any(|&(left, top)| x.wrapping_sub(left) < 30 && y.wrapping_sub(top) < 30)
    };
    let map = Map::from_fn(80, 80, |x, y| is_room(x, y) || (12..18).contains(&y) || ((37..43).contains(&x) && y > 12))
        .unwrap();
    let widths = widths(&map);
    assert!(widths.len() >= 2 && widths.iter().all(|&width| width.round() == 6.0), "{widths:?}");
}

#[test]
fn an_alley_beside_a_broad_way_round_the_same_block_is_a_gate() {
    let map = Map::from_fn(90, 60, |x, y| !(30..60).contains(&x) || !(3..35).contains(&y)).unwrap();
    assert_eq!(widths(&map).into_iter().map(f64::round).collect::<Vec<_>>(), [3.0, 25.0]);
}

#[test]
fn a_long_row_of_posts_makes_few_gates_with_all_its_open_width() {
    let widths = widths(&Map::from_fn(60, 120, |x, y| x != 30 || y % 3 != 0).unwrap());
    assert_eq!((widths.len(), widths.iter().sum::<f64>()), (8, 80.0));
}

fn cells_per_tile(terrain: &Terrain) -> usize {
    let cells = terrain.regions.iter().map(|region| region.exits.len() * region.bounds.grown(2).tile_count());
    cells.sum::<usize>() / terrain.labels.cells.len()
}

/// Corridors that are all one region, with a cell behind each of their many doors.
fn is_in_prison(x: u32, y: u32) -> bool {
    y % 64 < 24
        || x < 24
        || (y % 64 == 24 && (5..7).contains(&(x % 12)))
        || ((25..63).contains(&(y % 64)) && !x.is_multiple_of(12))
}

#[test]
fn a_hall_with_hundreds_of_doors_is_cut_up_and_keeps_every_door() {
    let map = Map::from_fn(600, 512, is_in_prison).unwrap();
    let terrain = Terrain::new(&map);
    assert!(cells_per_tile(&terrain) <= 16, "{}", cells_per_tile(&terrain));
    assert_eq!(terrain.gates.iter().filter(|gate| gate.width == 2.0).count(), 48 * 8);
    check_regions(&map, &terrain).and(check_gates(&map, &terrain)).unwrap();
}

#[test]
fn a_thicket_is_cut_into_squares_and_the_rooms_beside_it_are_not() {
    for one_in in [4, 10, 100] {
        let is_tree = |x: u32, y: u32| xxhash_rust::xxh3::xxh3_64(&(x << 16 | y).to_le_bytes()).is_multiple_of(one_in);
        let is_in_room =
            |x: u32, y: u32| (!x.is_multiple_of(30) || y % 30 == 9) && (!y.is_multiple_of(30) || x % 30 == 9);
        let map = Map::from_fn(600, 400, |x, y| if x < 500 { !is_tree(x, y) } else { is_in_room(x, y) }).unwrap();
        let terrain = Terrain::new(&map);
        assert!(cells_per_tile(&terrain) <= 16, "{}", cells_per_tile(&terrain));
        assert_eq!(terrain.region_at(ivec2(571, 31)), terrain.region_at(ivec2(599, 59)));
        check_regions(&map, &terrain).and(check_gates(&map, &terrain)).unwrap();
    }
}

#[test]
fn a_hall_that_edits_make_is_cut_up_too() {
    let mut map = Map::from_fn(400, 400, |_, y| y < 380).unwrap();
    let mut terrain = Terrain::new(&map);
    for x in (0..400).step_by(16) {
        let cell = [[x + 6, 380, x + 8, 382], [x + 1, 382, x + 15, 398]].map(crate::Edit::Unblock);
        cell.iter().for_each(|&edit| map.apply(edit).unwrap());
        terrain.mend(&map, &cell.map(|edit| edit.area_on(&map).unwrap()));
    }
    assert!(cells_per_tile(&terrain) <= 16, "{}", cells_per_tile(&terrain));
    check_regions(&map, &terrain).and(check_gates(&map, &terrain)).unwrap();
}

/// A terrain that is fresh, or mended through some edits.
fn any_terrain() -> impl Strategy<Value = (Map, Terrain)> {
    any_edited_map().prop_map(|(mut map, edits)| {
        let mut terrain = Terrain::new(&map);
        for edit in edits {
            map.apply(edit).unwrap();
            terrain.mend(&map, &[edit.area_on(&map).unwrap()]);
        }
        (map, terrain)
    })
}

#[test]
fn a_wall_built_with_a_door_makes_a_gate_and_leaves_far_regions_alone() {
    let mut map = Map::from_fn(150, 40, |x, y| x % 50 != 49 || (18..22).contains(&y)).unwrap();
    let mut terrain = Terrain::new(&map);
    let walls = [[24, 0, 25, 10], [24, 13, 25, 40]].map(crate::Edit::Block);
    walls.iter().for_each(|&wall| map.apply(wall).unwrap());
    let mended = terrain.mend(&map, &walls.map(|wall| wall.area_on(&map).unwrap()));
    assert!(terrain.gates.len() == 3 && terrain.gates.iter().any(|gate| gate.width == 3.0));
    assert_eq!((mended.regions.len(), mended.is_kept), (2, vec![false, true]));
}

fn check_regions(map: &Map, terrain: &Terrain) -> Result<(), TestCaseError> {
    let mut is_seen = Grid::filled(map.size(), false);
    let mut met = BTreeSet::new();
    for start in map.area().tiles() {
        prop_assert_eq!(terrain.region_at(start).is_some(), map.is_open_at(start));
        let Some(number) = terrain.region_at(start).filter(|_| !is_seen[start]) else { continue };
        prop_assert!(met.insert(number), "region {} is in two pieces", number);

        let (mut open, mut count) = (vec![start], 0);
        while let Some(tile) = open.pop() {
            if terrain.region_at(tile) == Some(number) && !std::mem::replace(&mut is_seen[tile], true) {
                prop_assert!(terrain.regions[number as usize].bounds.contains(tile));
                open.extend(SIDES.map(|side| tile + side));
                count += 1;
            }
        }
        prop_assert_eq!(count, terrain.regions[number as usize].tile_count);
    }
    prop_assert_eq!(met.len(), terrain.regions.iter().filter(|region| region.tile_count > 0).count());
    Ok(())
}

fn check_gates(map: &Map, terrain: &Terrain) -> Result<(), TestCaseError> {
    let mut covered = BTreeSet::new();
    for gate in &terrain.gates {
        prop_assert!(gate.regions[0] < gate.regions[1] && gate.width >= 1.0);
        for step in &gate.steps {
            prop_assert_eq!(step.map(|tile| terrain.labels[tile]), gate.regions);
            prop_assert!(covered.insert(step.map(|tile| tile.to_array())));
        }
    }
    for (tile, next) in map.area().tiles().flat_map(|tile| SIDES.map(|side| (tile, tile + side))) {
        let is_border = terrain.region_at(tile).zip(terrain.region_at(next)).is_some_and(|(a, b)| a < b);
        prop_assert_eq!(covered.contains(&[tile.to_array(), next.to_array()]), is_border);
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn each_open_tile_is_in_exactly_one_connected_region((map, terrain) in any_terrain()) {
        check_regions(&map, &terrain)?;
    }

    #[test]
    fn gates_join_exactly_two_regions_and_cover_every_border((map, terrain) in any_terrain()) {
        check_gates(&map, &terrain)?;
    }
}
