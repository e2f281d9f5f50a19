//! An order's `max_streams` and `min_stream_size`, judged by the doors that its units take.

use throng::glam::{Vec2, vec2};
use throng::{Activity, Body, Map, Order, Tuning};

use crate::maps::{east, five_doors};
use crate::world::{World, tile_centres};

/// Which of the five doors a point has just come through. None while it is west of the wall's middle.
fn door_behind(at: Vec2) -> Option<usize> {
    (at.x > 30.5).then_some(at.y as usize / 10)
}

#[test]
fn limits_on_streams_hold_at_the_doors() {
    let map = five_doors();
    let (unlimited, two_streams, large_streams) =
        (east(), east().with_max_streams(2), east().with_min_stream_size(150));
    // A limit leaves the middle door unused. The crowd walks past it, and pushes a few strays through.
    for (order, replan, streams, max_strays) in [
        (unlimited, false, 5, 0),
        // The narrowest door would save less than the gain that a split must bring.
        (unlimited, true, 4, 0),
        (two_streams, false, 2, 5),
        (two_streams, true, 2, 4),
        (large_streams, false, 2, 5),
        (large_streams, true, 2, 4),
    ] {
        let order = order.with_tuning(Tuning::default().with_replan(replan));
        let mut world = World::new(&map);
        let plan = world.spawn_and_order(&tile_centres(&map, 8..26, 10..40), Body::default(), order);
        let mut planned = [0; 5];
        for stream in world.simulation.plans().unwrap().remove(0).streams {
            assert!(stream.units >= order.min_stream_size, "{order:?}");
            planned[stream.path.iter().find_map(|&at| door_behind(at)).unwrap()] += stream.units;
        }
        assert_eq!([plan.streams, planned.iter().filter(|&&units| units > 0).count()], [streams; 2], "{order:?}");

        let mut doors = [None; 540];
        let time = world.run_to_end(200.0, |_, units| {
            units.iter().zip(&mut doors).for_each(|(unit, door)| *door = door.or(door_behind(unit.position)));
        });
        let taken = [0, 1, 2, 3, 4].map(|door| doors.iter().filter(|&&taken| taken == Some(door)).count() as u32);
        let extra: u32 = taken.iter().zip(planned).map(|(taken, planned)| taken.saturating_sub(planned)).sum();
        let strays: u32 = taken.iter().zip(planned).filter(|&(_, planned)| planned == 0).map(|(taken, _)| taken).sum();
        // Balancing the routes may move up to 2 % of the units between the planned doors.
        let moved = u32::from(replan) * 540 / 50;
        assert!(strays <= max_strays && extra <= max_strays + moved, "{order:?}: {taken:?} against {planned:?}");
        let ratio = plan.predicted_duration.unwrap() / time;
        assert!((0.95..1.05).contains(&ratio), "{order:?}: {ratio}");
    }
}

#[test]
fn a_scout_ahead_of_the_army_does_not_lift_the_limit_on_streams() {
    let is_open = |x, y| if x == 60 { (26..34).contains(&y) } else { x != 30 || (5..8).contains(&(y % 12)) };
    let map = Map::from_fn(90, 60, is_open).unwrap();
    let positions = [tile_centres(&map, 5..20, 20..40), vec![vec2(45.5, 30.5)]].concat();
    let order = Order::to([80.0, 30.0], 4.0);
    assert!(World::new(&map).spawn_and_order(&positions, Body::default(), order).streams >= 3);

    let mut world = World::new(&map);
    assert_eq!(world.spawn_and_order(&positions, Body::default(), order.with_max_streams(1)).streams, 1);
    world.run_to_end(200.0, |_, units| {
        assert!(units.iter().all(|unit| unit.position.x as u32 != 30 || (29.0..32.0).contains(&unit.position.y)));
    });
}

#[test]
fn a_limit_on_streams_sends_nobody_away_from_a_goal_close_by() {
    // A walled town with a door on each side, and a way round its north.
    let is_wall = |x, y| (x % 30 == 0 && x > 0 && y >= 6 && !(28..32).contains(&y)) || (y == 6 && x / 30 == 1);
    let map = Map::from_fn(90, 60, |x, y| !is_wall(x, y)).unwrap();
    let positions =
        [tile_centres(&map, 52..54, 30..31), tile_centres(&map, 62..64, 28..33), tile_centres(&map, 5..15, 25..35)]
            .concat();
    let mut world = World::new(&map);
    assert_eq!(
        world.spawn_and_order(&positions, Body::default(), Order::to([45.0, 30.0], 4.0).with_max_streams(1)).streams,
        2
    );
    world.simulation.step(220).unwrap();
    assert!(world.simulation.units().unwrap()[..12].iter().all(|unit| unit.activity == Activity::Left));
}
