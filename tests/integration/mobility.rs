//! Where a kind of unit can go: surfaces, and asking for a route.

use throng::glam::{Vec2, vec2};
use throng::{Body, Edit, Map, Method, Mobility, Order, Stance};

use crate::maps::{NEAR_DOOR, near_and_far_door, open};
use crate::world::{World, on_both_back_ends, tile_centres};

const WATER: u8 = 1;

/// A lake from x = 25 to 45, with a land bridge in the south.
fn lake() -> Map {
    let mut map = open(70, 50);
    map.apply(Edit::Surface([25, 0, 45, 44], WATER)).unwrap();
    map
}

fn crossing(land: u8, water: u8) -> Body {
    Body::default().with_mobility(Mobility::NONE.with_cost(0, land).unwrap().with_cost(WATER, water).unwrap())
}

#[test]
fn each_kind_of_unit_takes_the_way_that_its_surfaces_allow_within_one_order() {
    let map = lake();
    for &method in Method::ALL {
        let mut world = World::new(&map);
        let kinds = [(crossing(1, 0), 3), (crossing(1, 1), 7), (crossing(1, 20), 11)];
        let units = kinds.map(|(body, y)| world.spawn(&tile_centres(&map, 5..9, y..y + 3), body)).concat();
        world.simulation.order(&units, &Order::to([62.0, 8.0], 3.0).with_method(method)).unwrap();
        let mut lowest = vec![0f32; units.len()];
        world.run_to_end(130.0, |_, units| {
            units.iter().zip(&mut lowest).for_each(|(unit, y)| *y = y.max(unit.position.y))
        });
        let went_round: Vec<_> = lowest.chunks(12).map(|kind| kind.iter().filter(|&&y| y > 40.0).count()).collect();
        assert_eq!(went_round, [12, 0, 12], "{method}");
    }
}

#[test]
fn a_boat_keeps_to_the_water_and_a_flood_moves_walkers_ashore() {
    let map = lake();
    on_both_back_ends(&map, |world| {
        let boats = world.spawn(&[vec2(35.5, 5.5), vec2(22.5, 8.5)], crossing(0, 1));
        assert_eq!(world.position(boats[1]), vec2(25.5, 8.5));
        let plan = world.simulation.order(&boats, &Order::to([35.5, 48.0], 1.0)).unwrap();
        assert_eq!(plan.moved_goal, Some(vec2(35.5, 43.5)));
        let walker = world.spawn(&[vec2(23.5, 20.5)], Body::default());
        world.simulation.edit(&[Edit::Surface([20, 15, 25, 25], WATER)]).unwrap();
        assert_eq!(world.position(walker[0]), vec2(19.5, 20.5));
        world.run_to_end(25.0, |_, _| ());
    });
}

#[test]
fn a_route_says_whether_by_which_way_and_how_soon_a_unit_would_arrive() {
    let (map, from, to) = (near_and_far_door(), vec2(5.5, 4.5), vec2(35.5, 4.5));
    let door_of = |points: &[Vec2]| points.iter().map(|at| at.y).fold(0.0, f32::max);
    for (radius, door) in [(0.4, Some(8.0..10.0)), (1.3, Some(26.0..29.0)), (1.8, None)] {
        let (mut world, body) = (World::new(&map), Body::new(radius, 3.0).unwrap());
        let route = world.simulation.find_route(from, to, body).unwrap();
        assert_eq!(route.is_some(), door.is_some());
        let Some((route, door)) = route.zip(door) else { continue };
        assert!(door.contains(&door_of(&route.points)) && route.points[0] == from && route.points.ends_with(&[to]));
        world.spawn_and_order(&[from], body, Order::to(to, 0.2));
        let time = world.run_to_end(40.0, |_, _| ()) as f32;
        assert!((time / route.duration - 1.0).abs() < 0.08, "{time} s against {route:?}");
    }

    let mut world = World::new(&map);
    let [left, top, right, bottom] = NEAR_DOOR;
    let guards = world.spawn(&tile_centres(&map, left..right, top..bottom), Body::default());
    world.simulation.set_stance(&guards, Stance::Hold).unwrap();
    assert!(door_of(&world.simulation.find_route(from, to, Body::default()).unwrap().unwrap().points) > 26.0);
    assert_eq!(world.simulation.find_route(from, [20.5, 4.5], Body::default()).unwrap(), None);
    assert!(world.simulation.find_route(from, [99.0, 4.5], Body::default()).is_err());
}

#[test]
fn asking_for_routes_changes_nothing() {
    let [asked, unasked] = [true, false].map(|asks| {
        let mut world = World::new(&lake());
        let units = world.spawn(&tile_centres(&lake(), 5..12, 5..12), Body::default());
        for (index, radius) in [1.8, 0.4, 0.9].into_iter().enumerate() {
            let body = Body::new(radius, 2.0).unwrap().with_mobility(crossing(1, 3).mobility());
            if asks {
                world.simulation.find_route([5.0, 5.0], [60.0, 5.0], body).unwrap().unwrap();
            }
            world.simulation.edit(&[Edit::Block([30 + 4 * index as i32, 20, 33 + 4 * index as i32, 30])]).unwrap();
            world.set_body(&units[index..=index], body);
            world.simulation.order(&units, &Order::to([60.0, 25.0], 4.0)).unwrap();
            world.run_for(5.0, |_| ());
        }
        world.simulation.state_hash().unwrap()
    });
    assert_eq!(asked, unasked);
}
