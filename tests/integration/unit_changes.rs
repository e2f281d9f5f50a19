//! Placing units, and changing those that are on the map: their bodies, their places and their motion.

use throng::glam::{Vec2, vec2};
use throng::{Activity, Body, Edit, Map, Order, Stance};

use crate::maps::{near_and_far_door, open};
use crate::world::{World, on_both_back_ends, tile_centres};

#[test]
fn a_unit_that_grows_or_speeds_up_keeps_its_handle_and_its_order() {
    let map = near_and_far_door();
    on_both_back_ends(&map, |world| {
        let units = world.spawn(&tile_centres(&map, 5..9, 7..11), Body::default());
        world.simulation.order(&units, &Order::to([35.0, 9.0], 3.0)).unwrap();
        world.run_for(2.0, |_| ());
        world.set_body(&units[5..6], Body::new(1.3, 2.0).unwrap());
        world.set_body(&units[15..], Body::new(0.4, 8.0).unwrap());
        let mut lowest = 0f32;
        world.run_to_end(45.0, |_, units| lowest = lowest.max(units[5].position.y));
        let arrivals = world.simulation.take_arrivals().unwrap();
        assert!(lowest > 26.0, "it no longer fits the near door");
        assert_eq!((arrivals.len(), arrivals[0].unit, arrivals[15].unit), (16, units[15], units[5]));
    });
}

#[test]
fn a_teleported_unit_lands_on_free_ground_and_goes_on_from_there() {
    let map = near_and_far_door();
    on_both_back_ends(&map, |world| {
        let units = world.spawn(&tile_centres(&map, 5..8, 7..8), Body::default());
        world.simulation.order(&units, &Order::to([35.0, 9.0], 1.0)).unwrap();
        let targets = [vec2(30.25, 25.5), vec2(30.25, 25.5), vec2(20.8, 15.5)];
        world.simulation.teleport(&units.iter().copied().zip(targets).collect::<Vec<_>>()).unwrap();
        let landed = world.positions();
        assert!(
            landed[0] == targets[0] && landed[1].distance(targets[1]) < 1.5 && landed[2] == vec2(21.5, 15.5),
            "{landed:?}"
        );
        world.run_to_end(11.0, |_, _| ());
        assert!(world.simulation.teleport(&[(units[0], vec2(-1.0, 3.0))]).is_err());
    });
}

#[test]
fn a_knock_throws_units_until_a_wall_or_a_crowd_stops_them() {
    let map = near_and_far_door();
    on_both_back_ends(&map, |world| {
        let units = world.spawn(&[vec2(5.5, 3.5), vec2(17.5, 15.5), vec2(5.5, 22.5)], Body::new(0.4, 1.0).unwrap());
        world.spawn(&tile_centres(&map, 8..12, 20..25), Body::default());
        world.simulation.order(&units[..1], &Order::to([1.5, 3.5], 0.5)).unwrap();
        world.knock_back(&units, vec2(6.0, 0.0));
        world.run_for(0.6, |_| ());
        let thrown = world.positions();
        assert!(
            (thrown[0].x - 11.5).abs() < 0.1 && (19.4..19.62).contains(&thrown[1].x) && thrown[2].x < 10.0,
            "{thrown:?}"
        );
        world.run_to_end(12.0, |_, _| ());
        assert!(world.position(units[1]).distance(thrown[1]) < 0.5, "an idle unit rests where it lands");
    });
}

#[test]
fn a_steered_unit_goes_where_it_is_told_and_then_takes_up_its_order() {
    let map = near_and_far_door();
    on_both_back_ends(&map, |world| {
        let units = world.spawn(&[vec2(5.5, 9.5), vec2(14.5, 3.5)], Body::default());
        world.simulation.order(&units[..1], &Order::to([35.0, 9.0], 1.0)).unwrap();
        world.simulation.steer(&units[..1], Some(vec2(0.0, 1.5))).unwrap();
        world.simulation.steer(&units[1..], Some(vec2(50.0, 0.0))).unwrap();
        world.run_for(6.0, |_| ());
        let steered = world.positions();
        assert!(
            steered[0].distance(vec2(5.5, 18.5)) < 0.4 && steered[1].distance(vec2(19.6, 3.5)) < 0.2,
            "{steered:?}"
        );
        world.simulation.steer(&units, None).unwrap();
        world.run_to_end(25.0, |_, _| ());
        assert_eq!(world.simulation.states(&units[1..]).unwrap()[0].activity, Activity::Idle);
        assert!(world.simulation.steer(&units, Some(Vec2::NAN)).is_err());
    });
}

#[test]
fn a_unit_in_a_wall_is_not_put_beyond_another_wall() {
    // The units fill half of a corridor, so the nearest free tiles are beyond its walls.
    let map = Map::from_fn(60, 20, |_, y| ![8, 10, 11].contains(&y)).unwrap();
    for is_spawned_there in [true, false] {
        let mut world = World::new(&map);
        world.spawn(&tile_centres(&map, 0..30, 9..10), Body::default());
        match is_spawned_there {
            true => _ = world.spawn(&[vec2(10.5, 10.2)], Body::default()),
            false => world.simulation.edit(&[Edit::Block([1, 9, 4, 10])]).unwrap(),
        }
        assert!(world.positions().iter().all(|at| at.y == 9.5), "{:?}", world.positions());
    }
}

#[test]
fn a_hundred_thousand_units_on_one_point_are_spread_before_any_step() {
    on_both_back_ends(&open(400, 400), |world| {
        world.spawn(&vec![vec2(200.5, 200.5); 100_000], Body::default());
        let mut tiles: Vec<_> = world.positions().iter().map(|at| at.as_ivec2().to_array()).collect();
        assert!(world.positions().iter().all(|at| at.distance(vec2(200.5, 200.5)) < 195.0));
        tiles.sort_unstable();
        tiles.dedup();
        assert_eq!(tiles.len(), 100_000);
        world.simulation.step(2).unwrap();
    });
}

#[test]
fn a_pile_that_many_calls_make_is_spread_too_and_one_too_large_for_its_ground_is_refused() {
    let mut world = World::new(&open(100, 100));
    (0..4000).for_each(|_| _ = world.spawn(&[vec2(50.5, 50.5)], Body::default()));
    world.run_for(0.1, |_| ());
    let message = world.simulation.spawn(&vec![vec2(5.5, 5.5); 50_000], Body::default()).unwrap_err().to_string();
    assert!(message.contains("too small") && world.positions().len() == 4000, "{message}");
}

#[test]
fn many_small_piles_on_one_point_are_spread_together() {
    let mut world = World::new(&open(200, 200));
    (0..2000).for_each(|_| _ = world.spawn(&[vec2(100.5, 100.5); 10], Body::default()));
    let in_pile = |world: &mut World| world.positions().iter().filter(|&&at| at == vec2(100.5, 100.5)).count();
    assert!(in_pile(&mut world) > 19_000, "each call has searched the ground of all before it");
    world.run_for(0.1, |_| ());
    assert!(in_pile(&mut world) <= 1);
}

#[test]
fn a_small_pile_of_holding_units_is_spread() {
    let mut world = World::new(&open(20, 20));
    let units: Vec<_> = (0..8).flat_map(|_| world.spawn(&[vec2(10.5, 10.5)], Body::default())).collect();
    world.simulation.set_stance(&units, Stance::Hold).unwrap();
    world.simulation.step(1).unwrap();
    let states = world.simulation.units().unwrap();
    world.audit(&states);
}

#[test]
fn a_unit_that_outgrows_its_corridor_goes_to_the_corridors_end_and_not_through_its_wall() {
    let map = Map::from_fn(80, 20, |x, y| x < 10 || ![9, 11].contains(&y)).unwrap();
    let mut world = World::new(&map);
    let unit = world.spawn(&[vec2(40.5, 10.5)], Body::default());
    world.set_body(&unit, Body::new(0.9, 2.0).unwrap());
    assert!(world.position(unit[0]).distance(vec2(9.0, 10.5)) < 1.0, "{:?}", world.positions());
}

#[test]
fn a_teleport_ends_a_knock() {
    on_both_back_ends(&open(80, 20), |world| {
        let unit = world.spawn(&[vec2(5.5, 5.5)], Body::default());
        world.knock_back(&unit, vec2(60.0, 0.0));
        world.run_for(0.5, |_| ());
        world.simulation.teleport(&[(unit[0], vec2(5.5, 15.5))]).unwrap();
        world.run_for(2.0, |_| ());
        assert!(world.position(unit[0]).distance(vec2(5.5, 15.5)) < 0.2, "{:?}", world.positions());
    });
}

#[test]
fn a_unit_reports_a_body_that_changes_nothing_when_it_is_set_again() {
    let mut world = World::new(&open(40, 20));
    for (index, (radius, speed)) in [(0.2, 0.1), (0.4, 2.0), (1.37, 3.3), (2.0, 10.0)].into_iter().enumerate() {
        let unit = world.spawn(&[vec2(5.0 + 8.0 * index as f32, 10.0)], Body::new(radius, speed).unwrap());
        let (body, hash) = (world.simulation.states(&unit).unwrap()[0].body, world.simulation.state_hash().unwrap());
        assert!((body.radius() - radius).abs() < 0.001 && (body.speed() - speed).abs() < 0.005, "{body:?}");
        world.set_body(&unit, body);
        assert_eq!(world.simulation.state_hash().unwrap(), hash);
    }
}
