use std::collections::BTreeSet;

use glam::ivec2;
use proptest::prelude::*;

use super::*;
use crate::grid::SIDES;
use crate::testing::{any_edited_map, area_of, plain, seeded};

fn gate_widths(map: &Map) -> Vec<f64> {
    let mut widths: Vec<_> = RegionMap::new(plain(map)).gates.iter().map(|gate| gate.width).collect();
    widths.sort_by(f64::total_cmp);
    widths
}

#[test]
fn each_door_in_a_wall_is_a_gate_of_its_own_width() {
    for thickness in [1, 2, 9] {
        let is_door = |y| y == 8 || (20..24).contains(&y) || (40..51).contains(&y);
        let map = Map::from_fn(80, 60, |x, y| !(35..35 + thickness).contains(&x) || is_door(y)).unwrap();
        assert_eq!(RegionMap::new(plain(&map)).regions.len(), 2);
        assert_eq!(gate_widths(&map), [1.0, 4.0, 11.0]);
    }
}

#[test]
fn a_gate_between_two_corners_runs_straight_from_one_to_the_other() {
    let map = Map::from_fn(70, 70, |x, y| !((x < 32 && y >= 38) || (x >= 38 && y < 30))).unwrap();
    assert_eq!(gate_widths(&map), [10.0]);
}

#[test]
fn an_area_with_no_bottleneck_is_one_region_at_any_size() {
    for radius in [6, 25, 200] {
        let is_open = |x: u32, y: u32| (ivec2(x as i32, 2 * y as i32) - radius).length_squared() < radius * radius;
        let region_map = RegionMap::new(plain(&Map::from_fn(2 * radius as u32, radius as u32, is_open).unwrap()));
        assert_eq!((region_map.regions.len(), region_map.gates.len()), (1, 0));
    }
}

#[test]
fn gates_at_a_junction_of_three_corridors_are_as_wide_as_the_corridors() {
    let is_room = |x: u32, y: u32| {
        [(0, 0), (50, 0), (25, 50)].iter().any(|&(left, top)| x.wrapping_sub(left) < 30 && y.wrapping_sub(top) < 30)
    };
    let map = Map::from_fn(80, 80, |x, y| is_room(x, y) || (12..18).contains(&y) || ((37..43).contains(&x) && y > 12))
        .unwrap();
    let widths = gate_widths(&map);
    assert!(widths.len() >= 2 && widths.iter().all(|&width| width.round() == 6.0), "{widths:?}");
}

#[test]
fn a_narrow_and_a_wide_way_round_one_building_are_both_gates() {
    let map = Map::from_fn(90, 60, |x, y| !(30..60).contains(&x) || !(3..35).contains(&y)).unwrap();
    assert_eq!(gate_widths(&map).into_iter().map(f64::round).collect::<Vec<_>>(), [3.0, 25.0]);
}

#[test]
fn gaps_in_a_row_of_pillars_merge_into_few_gates_of_the_same_total_width() {
    let widths = gate_widths(&Map::from_fn(60, 120, |x, y| x != 30 || y % 3 != 0).unwrap());
    assert_eq!((widths.len(), widths.iter().sum::<f64>()), (8, 80.0));
}

fn cells_per_tile(region_map: &RegionMap) -> usize {
    let cells = region_map.regions.iter().map(|region| region.exits.len() * region.bounds.grown(2).tile_count());
    cells.sum::<usize>() / region_map.labels.cells.len()
}

/// The open tiles of a map whose corridors form one region, with a small room behind each of their many doors.
fn is_in_corridor_or_room(x: u32, y: u32) -> bool {
    y % 64 < 24
        || x < 24
        || (y % 64 == 24 && (5..7).contains(&(x % 12)))
        || ((25..63).contains(&(y % 64)) && !x.is_multiple_of(12))
}

#[test]
fn a_hub_with_hundreds_of_doors_is_subdivided_and_keeps_every_door() {
    let map = Map::from_fn(600, 512, is_in_corridor_or_room).unwrap();
    let region_map = RegionMap::new(plain(&map));
    assert!(cells_per_tile(&region_map) <= 16, "{}", cells_per_tile(&region_map));
    assert_eq!(region_map.gates.iter().filter(|gate| gate.width == 2.0).count(), 48 * 8);
    check_regions(&map, &region_map).and(check_gates(&map, &region_map)).unwrap();
}

#[test]
fn a_cluttered_area_is_subdivided_and_the_rooms_beside_it_are_not() {
    for one_in in [4, 10, 100] {
        let is_tree = |x: u32, y: u32| xxhash_rust::xxh3::xxh3_64(&(x << 16 | y).to_le_bytes()).is_multiple_of(one_in);
        let is_in_room =
            |x: u32, y: u32| (!x.is_multiple_of(30) || y % 30 == 9) && (!y.is_multiple_of(30) || x % 30 == 9);
        let map = Map::from_fn(600, 400, |x, y| if x < 500 { !is_tree(x, y) } else { is_in_room(x, y) }).unwrap();
        let region_map = RegionMap::new(plain(&map));
        assert!(cells_per_tile(&region_map) <= 16, "{}", cells_per_tile(&region_map));
        assert_eq!(region_map.region_at(ivec2(571, 31)), region_map.region_at(ivec2(599, 59)));
        check_regions(&map, &region_map).and(check_gates(&map, &region_map)).unwrap();
    }
}

#[test]
fn a_hub_made_by_edits_is_subdivided_too() {
    let mut map = Map::from_fn(400, 400, |_, y| y < 380).unwrap();
    let mut region_map = RegionMap::new(plain(&map));
    for x in (0..400).step_by(16) {
        let room = [[x + 6, 380, x + 8, 382], [x + 1, 382, x + 15, 398]].map(crate::Edit::Unblock);
        room.iter().for_each(|&edit| map.apply(edit).unwrap());
        region_map.rebuild(plain(&map), &room.map(|edit| area_of(edit, &map)), false);
    }
    assert!(cells_per_tile(&region_map) <= 16, "{}", cells_per_tile(&region_map));
    check_regions(&map, &region_map).and(check_gates(&map, &region_map)).unwrap();
}

/// A random map and its region map, which has been rebuilt after each of up to five edits.
fn any_region_map() -> impl Strategy<Value = (Map, RegionMap)> {
    any_edited_map().prop_map(|(mut map, edits)| {
        let mut region_map = RegionMap::new(plain(&map));
        for edit in edits {
            map.apply(edit).unwrap();
            region_map.rebuild(plain(&map), &[area_of(edit, &map)], matches!(edit, crate::Edit::Cost(..)));
        }
        (map, region_map)
    })
}

#[test]
fn a_wall_built_with_a_door_makes_a_gate_and_leaves_far_regions_alone() {
    let mut map = Map::from_fn(150, 40, |x, y| x % 50 != 49 || (18..22).contains(&y)).unwrap();
    let mut region_map = RegionMap::new(plain(&map));
    let walls = [[24, 0, 25, 10], [24, 13, 25, 40]].map(crate::Edit::Block);
    walls.iter().for_each(|&wall| map.apply(wall).unwrap());
    let rebuilt = region_map.rebuild(plain(&map), &walls.map(|wall| area_of(wall, &map)), false);
    assert!(region_map.exits().count() == 6 && region_map.gates.iter().any(|gate| gate.width == 3.0));
    assert_eq!((rebuilt.regions.len(), rebuilt.gates), (2, BTreeSet::from([0, 2, 3])));
}

#[test]
fn a_building_in_the_open_or_on_a_wide_gate_is_patched_and_one_in_a_door_is_not() {
    let mut map =
        Map::from_fn(300, 100, |x, y| (x != 100 || (30..70).contains(&y)) && (x != 200 || (47..53).contains(&y)))
            .unwrap();
    let mut region_map = RegionMap::new(plain(&map));
    for (rect, rebuilt, patched_gates) in
        [([40, 40, 44, 44], 0, 0), ([40, 0, 44, 4], 0, 0), ([98, 48, 102, 52], 0, 1), ([198, 47, 202, 51], 2, 0)]
    {
        for edit in [crate::Edit::Block(rect), crate::Edit::Unblock(rect)] {
            map.apply(edit).unwrap();
            let report = region_map.rebuild(plain(&map), &[area_of(edit, &map)], false);
            assert_eq!((report.regions.len(), report.patched_gates.len()), (rebuilt, patched_gates), "{edit:?}");
            check_regions(&map, &region_map).and(check_gates(&map, &region_map)).unwrap();
        }
    }
}

#[test]
fn a_wall_built_in_small_pieces_makes_a_gate_too() {
    let mut map = Map::from_fn(200, 120, |_, _| true).unwrap();
    let mut region_map = RegionMap::new(plain(&map));
    for y in (0..100).step_by(2) {
        let piece = crate::Edit::Block([99, y, 101, y + 2]);
        map.apply(piece).unwrap();
        region_map.rebuild(plain(&map), &[area_of(piece, &map)], false);
    }
    let widths: Vec<_> = region_map.exits().map(|exit| region_map.gate(exit).width).collect();
    assert!(widths.len() == 2 && (18.0..26.0).contains(&widths[0]), "{widths:?}");
}

#[test]
fn a_large_maze_with_no_bottlenecks_is_subdivided() {
    let map = Map::from_fn(300, 300, |x, y| y % 2 == 0 || x == [299, 0][y as usize / 2 % 2]).unwrap();
    let region_map = RegionMap::new(plain(&map));
    assert!(region_map.regions.iter().all(|region| region.bounds.size().max_element() <= 112));
    check_regions(&map, &region_map).and(check_gates(&map, &region_map)).unwrap();
}

fn check_regions(map: &Map, region_map: &RegionMap) -> Result<(), TestCaseError> {
    let mut is_seen = Grid::filled(map.size(), false);
    let mut seen_regions = BTreeSet::new();
    for start in map.area().tiles() {
        prop_assert_eq!(region_map.region_at(start).is_some(), map.is_open_at(start));
        let Some(number) = region_map.region_at(start).filter(|_| !is_seen[start]) else { continue };
        prop_assert!(seen_regions.insert(number), "region {} is in two pieces", number);

        let (mut stack, mut count) = (vec![start], 0);
        while let Some(tile) = stack.pop() {
            if region_map.region_at(tile) == Some(number) && !std::mem::replace(&mut is_seen[tile], true) {
                prop_assert!(region_map.regions[number as usize].bounds.contains(tile));
                stack.extend(SIDES.map(|side| tile + side));
                count += 1;
            }
        }
        prop_assert_eq!(count, region_map.regions[number as usize].tile_count);
    }
    prop_assert_eq!(seen_regions.len(), region_map.regions.iter().filter(|region| region.tile_count > 0).count());
    Ok(())
}

fn check_gates(map: &Map, region_map: &RegionMap) -> Result<(), TestCaseError> {
    let mut covered = BTreeSet::new();
    for gate in region_map.gates.iter().filter(|gate| gate.exists()) {
        prop_assert!(gate.regions[0] < gate.regions[1] && gate.width >= 1.0);
        for pair in &gate.tile_pairs {
            prop_assert_eq!(pair.map(|tile| region_map.labels[tile]), gate.regions);
            prop_assert!(covered.insert(pair.map(|tile| tile.to_array())));
        }
    }
    for (tile, next) in map.area().tiles().flat_map(|tile| SIDES.map(|side| (tile, tile + side))) {
        let is_border = region_map.region_at(tile).zip(region_map.region_at(next)).is_some_and(|(a, b)| a < b);
        prop_assert_eq!(covered.contains(&[tile.to_array(), next.to_array()]), is_border);
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn each_open_tile_is_in_exactly_one_connected_region((map, region_map) in any_region_map()) {
        check_regions(&map, &region_map)?;
    }

    #[test]
    fn gates_join_exactly_two_regions_and_cover_every_border((map, region_map) in any_region_map()) {
        check_gates(&map, &region_map)?;
    }
}
