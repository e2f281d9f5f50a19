//! Units at rest: making way, settling round a goal, teams and holding a position.

use throng::glam::{Vec2, vec2};
use throng::{Body, Edit, Map, Method, OnArrival, Order, STEP_SECONDS, Stance, UnitId, UnitState};

use crate::maps::{FAR_DOOR, NEAR_DOOR, near_and_far_door, open, pass};
use crate::world::{World, on_both_back_ends, tile_centres};

fn stay_at(goal: [f32; 2], radius: f32) -> Order {
    Order::to(goal, radius).with_on_arrival(OnArrival::Stay)
}

/// How far the first units are from `homes`, at most.
fn farthest_from(world: &mut World, homes: &[Vec2]) -> f32 {
    world.positions().iter().zip(homes).map(|(at, home)| at.distance(*home)).fold(0.0, f32::max)
}

/// Sends walkers past idle units within `limit` seconds, and returns how far any of those ends from its place.
fn walk_past(world: &mut World, idle: &[Vec2], (walkers, radius): (&[Vec2], f32), order: Order, limit: f64) -> f32 {
    world.spawn(idle, Body::default());
    world.spawn_and_order(walkers, Body::new(radius, 2.0).unwrap(), order);
    world.run_to_end(limit, |_, _| ());
    world.run_for(25.0, |_| ());
    farthest_from(world, idle)
}

#[test]
fn idle_units_step_aside_for_a_crowd_and_go_back() {
    let map = open(70, 30);
    let (idle, crowd) = ([vec2(30.5, 15.5), vec2(32.5, 15.5), vec2(34.5, 14.5)], tile_centres(&map, 6..16, 10..20));
    on_both_back_ends(&map, |world| {
        let moved = walk_past(world, &idle, (&crowd, 0.4), Order::to([62.0, 15.0], 4.0), 45.0);
        assert!(moved < 0.5, "{moved}");
    });
}

#[test]
fn a_unit_that_has_long_stood_still_steps_back_from_a_new_wall() {
    on_both_back_ends(&open(20, 20), |world| {
        let units = world.spawn(&[vec2(9.59, 10.5), vec2(5.5, 10.5)], Body::default());
        world.run_for(1.0, |_| ());
        world.simulation.edit(&[Edit::Block([10, 8, 12, 13])]).unwrap();
        world.run_for(2.0, |_| ());
        let [near, far] = [0, 1].map(|unit| world.position(units[unit]).x);
        assert!(near < 9.55 && far == 5.5, "{near} {far}");
    });
}

#[test]
fn idle_units_walk_out_of_a_pass_or_a_dead_end_for_their_team() {
    let dead_end = Map::from_fn(70, 40, |x, y| x < 30 || (y == 20 && x < 38)).unwrap();
    for method in [Method::Rfg, Method::FlowField, Method::CongestionField, Method::Astar] {
        for (map, goal) in [(pass(1, 8), 60.5), (dead_end.clone(), 37.5)] {
            let (idle, order) =
                ([33.5, 34.5, 36.5].map(|x| vec2(x, 20.5)), Order::to([goal, 20.5], 0.5).with_method(method));
            let moved = walk_past(&mut World::new(&map), &idle, (&[vec2(16.5, 20.5)], 0.4), order, 60.0);
            // They may come back in another order.
            assert!(moved < 3.5, "{moved} by {method}, to {goal}");
        }
    }
}

#[test]
fn a_big_unit_gets_through_small_idle_ones() {
    let map = pass(6, 24);
    let idle = tile_centres(&map, 34..50, 0..40);
    let mut world = World::new(&map);
    walk_past(&mut world, &idle, (&[vec2(16.0, 20.0)], 1.5), Order::to([64.0, 20.0], 2.0), 50.0);
    let moved: f32 = world.positions().iter().zip(&idle).map(|(at, home)| at.distance(*home)).sum();
    assert!(moved < idle.len() as f32, "they end {moved} tiles from their places in all");
}

#[test]
fn units_sent_one_by_one_settle_as_one_group_does_and_shove_nobody() {
    let (map, goal) = (open(120, 60), vec2(90.0, 30.0));
    let places: Vec<_> =
        (0..80).map(|index| vec2(3.5 + 3.0 * (index % 20) as f32, 3.5 + 2.0 * (index / 20) as f32)).collect();
    let [together, apart] = [places.len(), 1].map(|size| {
        let (mut world, mut rested) = (World::new(&map), vec![None; places.len()]);
        places
            .chunks(size)
            .for_each(|part| _ = world.spawn_and_order(part, Body::default(), stay_at(goal.into(), 1.0)));
        let time = world.run_to_end(100.0, |time, units| {
            // A unit closes up for some seconds after it has arrived.
            let has_settled =
                |unit: &UnitState| unit.arrival_step.is_some_and(|step| time > f64::from(step) * STEP_SECONDS + 15.0);
            for (unit, place) in units.iter().zip(&mut rested).filter(|(unit, _)| has_settled(unit)) {
                assert!(place.get_or_insert(unit.position).distance(unit.position) < 1.0, "{unit:?} was at {place:?}");
            }
        });
        world.run_for(15.0, |_| ());
        assert!(world.simulation.units().unwrap().iter().all(|unit| unit.velocity == Vec2::ZERO));
        (time, farthest_from(&mut world, &vec![goal; places.len()]))
    });
    assert!(apart.0 < 1.15 * together.0 && apart.1 < together.1 + 1.5, "{apart:?} against {together:?}");
}

#[test]
fn hundreds_of_orders_to_one_point_make_one_round_crowd() {
    let (mut world, goal) = (World::new(&open(120, 60)), vec2(90.0, 30.0));
    for index in 0..200 {
        let place = vec2(3.5 + 3.0 * (index % 15) as f32, 3.5 + 3.0 * (index / 15) as f32);
        world.spawn_and_order(&[place], Body::default(), stay_at(goal.into(), 1.0));
    }
    world.run_to_end(55.0, |_, _| ());
    world.run_for(15.0, |_| ());
    // Packed into a circle, they reach 8 tiles from its middle.
    let farthest = farthest_from(&mut world, &[goal; 200]);
    assert!(farthest < 11.0, "{farthest}");
}

#[test]
fn units_sent_to_an_occupied_place_settle_round_it() {
    let map = open(90, 40);
    let idle = tile_centres(&map, 65..75, 15..25);
    on_both_back_ends(&map, |world| {
        let moved =
            walk_past(world, &idle, (&tile_centres(&map, 40..45, 15..25), 0.4), stay_at([70.0, 20.0], 2.0), 45.0);
        assert!(moved < 1.0 && farthest_from(world, &[vec2(70.0, 20.0); 150]) < 10.0, "{moved}");
    });
}

/// Spawns units that stand in the near door, and makes them hold it or gives them another team.
fn guard_the_near_door(world: &mut World, holds: bool) -> (Vec<UnitId>, Vec<Vec2>) {
    let [left, top, right, bottom] = NEAR_DOOR;
    let places = tile_centres(&world.simulation.map().clone(), left..right, top..bottom);
    let guards = world.spawn(&places, Body::default());
    match holds {
        true => world.simulation.set_stance(&guards, Stance::Hold).unwrap(),
        false => world.simulation.set_team(&guards, 1).unwrap(),
    }
    (guards, places)
}

#[test]
fn nothing_moves_holding_units_or_another_team_and_routes_go_round_them() {
    let map = near_and_far_door();
    // `max-flow` uses every route, whatever it costs.
    let methods = Method::ALL.iter().filter(|&&method| method != Method::MaxFlow);
    for (&method, holds) in methods.flat_map(|method| [(method, true), (method, false)]) {
        let mut world = World::new(&map);
        let (_, places) = guard_the_near_door(&mut world, holds);
        let order = Order::to([35.0, 9.0], 3.0).with_method(method);
        world.spawn_and_order(&tile_centres(&map, 6..12, 6..12), Body::default(), order);
        world.run_to_end(120.0, |_, units| assert!(units.iter().zip(&places).all(|(unit, &at)| unit.position == at)));
    }
}

#[test]
fn a_line_of_holding_units_closes_a_pass_until_they_yield() {
    let map = Map::from_fn(40, 30, |x, y| x != 20 || (8..10).contains(&y)).unwrap();
    on_both_back_ends(&map, |world| {
        let (guards, places) = guard_the_near_door(world, true);
        world.spawn_and_order(&tile_centres(&map, 10..16, 6..12), Body::default(), Order::to([35.0, 9.0], 3.0));
        world.run_for(25.0, |units| assert!(units[2..].iter().all(|unit| unit.position.x < 20.5)));
        assert_eq!(farthest_from(world, &places), 0.0);
        world.simulation.set_stance(&guards, Stance::Yield).unwrap();
        world.run_to_end(80.0, |_, _| ());
    });
}

#[test]
fn a_holding_unit_obeys_an_order_and_holds_where_it_arrives() {
    let mut world = World::new(&open(60, 21));
    let guard = world.spawn(&[vec2(5.5, 10.5)], Body::default());
    world.simulation.set_stance(&guard, Stance::Hold).unwrap();
    world.simulation.order(&guard, &stay_at([30.5, 10.5], 0.5)).unwrap();
    world.run_for(20.0, |_| ());
    let place = world.position(guard[0]);
    assert!(place.distance(vec2(30.5, 10.5)) < 0.6 && world.simulation.units().unwrap()[0].stance == Stance::Hold);
    world.spawn_and_order(&tile_centres(&open(60, 21), 5..15, 5..16), Body::default(), Order::to([55.0, 10.5], 3.0));
    world.run_to_end(70.0, |_, units| assert_eq!(units[0].position, place));
}

#[test]
fn a_crowd_that_has_walked_out_of_a_long_pass_all_goes_back_in() {
    let map = pass(2, 24);
    let idle = tile_centres(&map, 32..48, 0..40);
    on_both_back_ends(&map, |world| {
        walk_past(world, &idle, (&[vec2(24.0, 20.0)], 0.4), Order::to([66.0, 20.0], 2.0), 40.0);
        assert!(world.positions()[..idle.len()].iter().all(|at| at.x < 54.0), "{:?}", world.positions());
    });
}

#[test]
fn a_crowd_that_has_made_way_does_not_stampede() {
    let map = pass(6, 24);
    let idle = tile_centres(&map, 34..50, 0..40);
    for y in [19.0, 19.5, 20.0, 20.5, 21.0] {
        let mut world = World::new(&map);
        world.spawn(&idle, Body::default());
        world.spawn_and_order(&[vec2(16.0, y)], Body::new(1.7, 2.0).unwrap(), Order::to([64.0, 20.0], 2.0));
        let mut least = f32::MAX;
        world.run_for(70.0, |units| {
            least = units[..idle.len()].iter().map(|unit| unit.position.x).fold(least, f32::min)
        });
        assert!(least > 27.0, "a unit ran back to {least}");
    }
}

#[test]
fn a_unit_waits_at_a_closed_pass_and_its_route_is_said_to_be_blocked() {
    let mut world = World::new(&near_and_far_door());
    let (_, places) = guard_the_near_door(&mut world, true);
    let is_blocked = |world: &mut World, to: Vec2| {
        world.simulation.find_route([12.5, 9.0], to, Body::default()).unwrap().unwrap().is_blocked
    };
    assert!(!is_blocked(&mut world, vec2(35.0, 9.0)));
    world.simulation.edit(&[Edit::Block(FAR_DOOR)]).unwrap();
    assert!(is_blocked(&mut world, vec2(35.0, 9.0)) && !is_blocked(&mut world, places[0]));

    world.spawn_and_order(&[vec2(17.5, 9.0)], Body::default(), Order::to([35.0, 9.0], 3.0));
    world.run_for(60.0, |units| assert!(units[2].position.distance(vec2(19.5, 9.0)) < 3.0, "{:?}", units[2]));
}
