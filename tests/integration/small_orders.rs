//! An order costs what it touches: short walks, shared fields, and plans that follow the route.

use throng::glam::{Vec2, vec2};
use throng::{Activity, Body, Edit, Map, Method, OnArrival, Order, Simulation, Tuning};

use crate::maps::{east, five_doors, open};
use crate::world::{World, on_both_back_ends, tile_centres};

const FIELD_METHODS: [Method; 4] = [Method::Rfg, Method::FlowField, Method::CongestionField, Method::SectorField];

/// The relaxations and the bytes of fields that an order for units at some places adds to a prepared world.
fn cost_of(map: &Map, places: &[Vec2], order: Order) -> (u64, usize) {
    let mut world = World::new(map).simulation;
    world.prepare(order.method, Body::default()).unwrap();
    let units = world.spawn(places, Body::default()).unwrap();
    let (work, bytes) = (world.work(), world.footprint().unwrap().field_bytes);
    assert_eq!(world.order(&units, &order).unwrap().unreachable, 0);
    (world.work().relaxations - work.relaxations, world.footprint().unwrap().field_bytes - bytes)
}

/// Rooms of 16×16 tiles, with a door in the middle of each wall.
fn rooms(side: u32) -> Map {
    Map::from_fn(side, side, |x, y| {
        (x % 16 != 15 || (6..9).contains(&(y % 16))) && (y % 16 != 15 || (6..9).contains(&(x % 16)))
    })
    .unwrap()
}

#[test]
fn a_lone_unit_walks_a_clear_way_in_a_straight_line() {
    for (method, degrees) in
        FIELD_METHODS.into_iter().flat_map(|method| [0.0, 12.0, 22.5, 45.0, 160.0].map(|degrees| (method, degrees)))
    {
        let (start, way) = (vec2(30.3, 30.6), Vec2::from_angle(f32::to_radians(degrees)));
        let mut world = World::new(&open(64, 64));
        world.spawn_and_order(&[start], Body::default(), Order::to(start + 19.0 * way, 0.5).with_method(method));
        let time = world.run_to_end(12.0, |_, units| {
            assert!((units[0].position - start).perp_dot(way).abs() < 0.05, "{method} {degrees}")
        });
        assert!(time <= 9.5, "{time}");
    }
}

#[test]
fn a_short_walk_costs_the_same_on_any_map_whether_or_not_it_bends() {
    for method in FIELD_METHODS {
        let [small, large] = [64, 600].map(|side| {
            let map = Map::from_fn(side, side, |x, y| x != 20 || !(18..24).contains(&y)).unwrap();
            [10.5, 20.5].map(|y| cost_of(&map, &[vec2(15.5, y)], Order::to([26.5, y], 1.0).with_method(method)))
        });
        assert_eq!(small, large, "{method}");
        assert!(small[0].1 < 300 && small[1].1 < 4000, "{method}: {small:?}");
    }
}

#[test]
fn a_squad_on_a_short_way_or_across_rooms_costs_the_same_on_any_map() {
    for (make, goal) in [(rooms as fn(u32) -> Map, [100.0, 70.0]), (|side| open(side, side), [40.0, 30.0])] {
        let [small, large] = [320, 800]
            .map(|side| cost_of(&make(side), &tile_centres(&make(side), 18..24, 18..23), Order::to(goal, 3.0)));
        assert!(small == large && small.1 < 40_000, "{small:?} and {large:?}");
    }
}

#[test]
fn orders_to_one_place_share_their_fields() {
    let map = five_doors();
    for method in [Method::Rfg, Method::FlowField] {
        let mut world = World::new(&map);
        let order = east().with_method(method).with_tuning(Tuning::default().with_replan(false));
        let counts = [2, 12, 22, 32].map(|y| {
            world.spawn_and_order(&tile_centres(&map, 2..10, y..y + 5), Body::default(), order);
            (world.simulation.footprint().unwrap().fields, world.simulation.work().relaxations)
        });
        assert_eq!((counts, world.simulation.footprint().unwrap().plans), ([counts[0]; 4], 4), "{method}");
    }
}

/// Puts a slow unit in the way of a fast crowd, and plays until all have arrived.
fn carried_off(world: &mut World, start: Vec2, order: Order, crowd: (&[Vec2], Order)) {
    world.spawn_and_order(&[start], Body::new(0.3, 0.8).unwrap(), order);
    world.spawn_and_order(crowd.0, Body::new(0.5, 4.0).unwrap(), crowd.1.with_method(Method::FlowField));
    world.run_to_end(240.0, |_, _| ());
}

#[test]
fn a_unit_that_a_crowd_carries_far_off_its_plan_finds_its_way() {
    // A lane from the west to the east, which a street crosses on its way through many rooms to the south.
    let is_open = |x: u32, y: u32| {
        (20..25).contains(&y)
            || ((30..33).contains(&x) && y < 25)
            || (y >= 25 && (26..37).contains(&x) && (y % 10 != 5 || (30..33).contains(&x)))
    };
    let map = Map::from_fn(120, 110, |x, y| is_open(x, y) && (x != 100 || y < 22)).unwrap();
    let street = tile_centres(&map, 30..33, 0..24);
    for (method, goal, replan) in FIELD_METHODS
        .into_iter()
        .flat_map(|method| [(method, 50.5, true), (method, 115.5, true), (method, 115.5, false)])
    {
        on_both_back_ends(&map, |world| {
            let order =
                Order::to([goal, 22.5], 1.0).with_method(method).with_tuning(Tuning::default().with_replan(replan));
            carried_off(world, vec2(31.5, 24.6), order, (&street, Order::to([31.5, 106.0], 3.0)));
        });
    }
}

/// Two passes, of which the upper is the one to plug.
fn plugged_pass() -> Map {
    Map::from_fn(60, 40, |x, y| !(25..35).contains(&x) || (8..11).contains(&y) || (28..32).contains(&y)).unwrap()
}

#[test]
fn a_lone_unit_goes_round_a_crowd_that_plugs_its_straight_way() {
    let map = plugged_pass();
    on_both_back_ends(&map, |world| {
        world.spawn(&tile_centres(&map, 25..35, 8..11), Body::new(0.5, 0.1).unwrap());
        world.spawn_and_order(&[vec2(10.5, 9.5)], Body::default(), Order::to([50.5, 9.5], 1.0));
        let stalls = world.simulation.work().stalls;
        world.simulation.step(1200).unwrap();
        assert_eq!((world.simulation.work().stalls, world.simulation.progress().unwrap().arrived), (stalls, 1));
    });
}

#[test]
fn a_blocked_short_walk_gets_its_method_even_if_edits_keep_renewing_its_plan() {
    let map = plugged_pass();
    for period in [7, 20, 60] {
        let mut world = World::new(&map);
        world.spawn(&tile_centres(&map, 25..35, 8..11), Body::new(0.5, 0.1).unwrap());
        world.spawn_and_order(&[vec2(10.5, 9.5)], Body::default(), Order::to([50.5, 9.5], 1.0));
        for edit in [Edit::Block, Edit::Unblock].into_iter().cycle().take(1500 / period as usize) {
            world.simulation.step(period).unwrap();
            world.simulation.edit(&[edit([42, 11, 43, 12])]).unwrap();
        }
        assert_eq!(world.simulation.progress().unwrap().arrived, 1, "every {period} steps");
    }
}

#[test]
fn each_unit_of_a_straight_walk_turns_from_a_new_wall_whatever_its_id() {
    for (between, blocked) in (0..7).flat_map(|between| [(between, 0), (between, 1)]) {
        let mut world = World::new(&open(120, 120));
        let mut pair = world.spawn(&[vec2(10.5, 10.5)], Body::default());
        world.spawn(&Vec::from_iter((0..between).map(|x| vec2(100.5 + x as f32, 1.5))), Body::default());
        pair.extend(world.spawn(&[vec2(10.5, 110.5)], Body::default()));
        world.simulation.order(&pair, &Order::to([110.5, 60.5], 2.0)).unwrap();
        world.simulation.step(100).unwrap();
        world.simulation.edit(&[Edit::Block([[40, 12, 42, 38], [40, 82, 42, 108]][blocked])]).unwrap();
        world.run_to_end(75.0, |_, _| ());
    }
}

#[test]
fn orders_given_together_equal_those_given_one_by_one() {
    let map = five_doors();
    type Orders = [(Vec<throng::UnitId>, Order)];
    let play = |give: fn(&mut Simulation, &Orders) -> Vec<throng::PlanSummary>| {
        let mut world = World::new(&map);
        let army = world.spawn(&tile_centres(&map, 2..22, 10..20), Body::default());
        let order = |index: usize| {
            let method = Method::ALL[index % Method::ALL.len()];
            Order::to([50.0, 5.0 + (index % 4) as f32 * 10.0], 3.0).with_method(method).with_on_arrival(OnArrival::Stay)
        };
        // Each takes some units from the one before it.
        let orders: Vec<_> = (0..14).map(|index| (army[index * 13..][..index + 5].to_vec(), order(index))).collect();
        let summaries = give(&mut world.simulation, &orders);
        world.simulation.step(100).unwrap();
        (summaries, world.simulation.state_hash().unwrap())
    };
    let one_by_one =
        play(|world, orders| orders.iter().map(|(units, order)| world.order(units, order).unwrap()).collect());
    assert_eq!(play(|world, orders| world.order_all(orders).unwrap()), one_by_one);

    let mut world = World::new(&map);
    let unit = world.spawn(&[vec2(3.0, 3.0)], Body::default());
    assert!(world.simulation.order_all(&[(&unit, east()), (&unit, Order::to([99.0, 3.0], 1.0))]).is_err());
    assert_eq!(world.simulation.units().unwrap()[0].activity, Activity::Idle);
}
