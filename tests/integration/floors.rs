//! Floors, ramps and slow ground.

use throng::glam::{Vec2, vec2};
use throng::{
    Activity, Backend, Body, Edit, FloorRect, Formation, IfUnreachable, Map, Method, OnArrival, Order, Place, Ramp,
    Stance, TileRect, UnitId, Zone,
};

use crate::world::{World, is_in, on_both_back_ends};

pub(crate) const FIELD_METHODS: [Method; 4] =
    [Method::Rfg, Method::FlowField, Method::CongestionField, Method::SectorField];

/// A floor that is open in some rectangles.
pub(crate) fn floor_of(width: u32, height: u32, rects: &[TileRect]) -> Map {
    Map::from_fn(width, height, |x, y| rects.iter().any(|&rect| is_in(rect, vec2(x as f32, y as f32)))).unwrap()
}

pub(crate) fn block([x0, y0, x1, y1]: TileRect) -> Vec<Vec2> {
    (y0..y1).flat_map(|y| (x0..x1).map(move |x| vec2(x as f32, y as f32) + 0.5)).collect()
}

const WEST_RAMP: TileRect = [14, 17, 22, 23];

/// A road from north to south, and a bridge over it from the west bank to the east bank.
fn bridge() -> Map {
    let mut map = floor_of(60, 40, &[[0, 0, 14, 40], [23, 0, 37, 40], [46, 0, 60, 40]]);
    map.add_floor(&floor_of(60, 40, &[[14, 17, 46, 23]])).unwrap();
    [WEST_RAMP, [38, 17, 46, 23]].into_iter().for_each(|rect| map.add_ramp(Ramp::new([0, 1], rect)).unwrap());
    map
}

fn over_the_bridge(method: Method) -> Order {
    Order::to([54.0, 20.0], 3.0).with_method(method)
}

/// A tower with a staircase of each of two widths, at its west and its east end. Its exit is in the middle of floor 0.
fn tower(floors: u32, widths: [i32; 2], pace: f32) -> Map {
    let hall = floor_of(70, 30, &[[15, 0, 55, 30]]);
    let mut map = hall.clone();
    for floor in 1..floors {
        map.add_floor(&hall).unwrap();
        // The flights of a staircase lie in two shafts in turn, and each has a landing at both ends.
        for (width, [near, far], [door, end]) in [(widths[0], [10, 3], [15, 1]), (widths[1], [56, 63], [55, 69])] {
            let x = if floor % 2 == 1 { near } else { far };
            let (low, high) = if floor % 2 == 1 { (6, 20) } else { (20, 6) };
            let landing = |y: i32| Edit::Unblock([door.min(end), y, door.max(end), y + 4]);
            map.apply_on(floor - 1, landing(low)).unwrap();
            map.apply_on(floor, landing(high)).unwrap();
            map.apply_on(floor, Edit::Unblock([x, 10, x + width, 20])).unwrap();
            map.add_ramp(Ramp::new([floor - 1, floor], [x, 10, x + width, 20]).with_pace(pace)).unwrap();
        }
    }
    map
}

fn arrival_steps(world: &mut World, units: &[UnitId]) -> Vec<Option<u32>> {
    world.simulation.states(units).unwrap().iter().map(|unit| unit.arrival_step).collect()
}

#[test]
fn a_crowd_on_a_bridge_and_one_under_it_do_not_feel_each_other() {
    for method in FIELD_METHODS {
        let play = |orders: [bool; 2]| {
            let mut world = World::new(&bridge());
            let crowds = [[2, 14, 12, 26], [24, 0, 36, 8]].map(|rect| world.spawn(&block(rect), Body::default()));
            let goals = [over_the_bridge(method), Order::to([30.0, 37.0], 3.0).with_method(method)];
            for crowd in (0..2).filter(|&crowd| orders[crowd]) {
                world.simulation.order(&crowds[crowd], &goals[crowd]).unwrap();
            }
            let mut was_over_another = false;
            world.run_to_end(70.0, |_, units| {
                let (on, under) = units.split_at(crowds[0].len());
                was_over_another |=
                    on.iter().any(|a| under.iter().any(|b| b.is_on_map() && a.position.distance(b.position) < 0.2));
            });
            (crowds.map(|crowd| arrival_steps(&mut world, &crowd).into_iter().max().flatten()), was_over_another)
        };
        let (together, have_crossed) = play([true; 2]);
        let alone = [play([true, false]).0[0], play([false, true]).0[1]];
        assert!(have_crossed, "{method}");
        // Orders that adapt do so at other steps when there are two.
        for (together, alone) in together.into_iter().flatten().zip(alone.into_iter().flatten()) {
            assert!(
                together.abs_diff(alone) <= if method == Method::FlowField { 0 } else { alone / 25 },
                "{method}: {together}, {alone}"
            );
        }
    }
}

#[test]
fn a_unit_of_any_size_walks_over_a_ramp_with_no_jump_or_pause() {
    for (method, radius) in
        FIELD_METHODS.into_iter().flat_map(|method| [0.2, 0.4, 1.0, 1.4, 2.0].map(|radius| (method, radius)))
    {
        let mut world = World::new(&bridge());
        world.spawn_and_order(&[vec2(5.0, 20.0)], Body::new(radius, 2.0).unwrap(), over_the_bridge(method));
        let (mut last, mut floors) = (vec2(5.0, 20.0), vec![0]);
        let time = world.run_to_end(30.0, |time, units| {
            let moved = units[0].position.distance(last);
            assert!(moved <= 0.1 && (moved > 0.09 || time < 1.0), "{method}, {radius}: {moved} at {last}");
            last = units[0].position;
            floors.extend((floors.last() != Some(&units[0].floor)).then_some(units[0].floor));
        });
        assert!(time < 24.0 && floors == [0, 1, 0], "{method}, {radius}: {time} s by {floors:?}");
    }
}

#[test]
fn opposed_crowds_pass_each_other_on_ramps() {
    on_both_back_ends(&bridge(), |world| {
        world.spawn_and_order(&block([4, 16, 10, 24]), Body::default(), over_the_bridge(Method::Rfg));
        let on_deck = world.spawn_on(1, &block([26, 17, 34, 23]), Body::default());
        world.simulation.order(&on_deck, &Order::to([3.0, 5.0], 3.0)).unwrap();
        world.run_to_end(90.0, |_, _| ());
    });
}

#[test]
fn crowds_that_lie_over_each_other_both_get_onto_a_ramp_that_is_open_all_round() {
    let open = floor_of(40, 40, &[[0, 0, 40, 40]]);
    let mut map = open.clone();
    for floor in 1..3 {
        map.add_floor(&open).unwrap();
        map.add_ramp(Ramp::new([floor - 1, floor], [18, 18, 24, 22])).unwrap();
    }
    for method in FIELD_METHODS {
        let mut world = World::new(&map);
        let units: Vec<_> =
            (1..3).flat_map(|floor| world.spawn_on(floor, &block([4, 14, 14, 26]), Body::default())).collect();
        world.simulation.order(&units, &Order::to([36.0, 20.0], 3.0).with_method(method)).unwrap();
        world.run_to_end(110.0, |_, _| ());
    }
}

#[test]
fn ten_floors_empty_by_both_staircases_in_the_time_predicted() {
    let mut world = World::new(&tower(10, [2, 4], 0.6));
    let units: Vec<_> =
        (0..10).flat_map(|floor| world.spawn_on(floor, &block([25, 10, 45, 20]), Body::default())).collect();
    let plan = world.simulation.order(&units, &Order::to_rect([28.0, 0.0], [42.0, 2.0], 0.0)).unwrap();
    let mut takes_west = vec![None; units.len()];
    let time = world.run_to_end(500.0, |_, units| {
        for (index, unit) in
            units.iter().enumerate().filter(|(_, unit)| unit.floor == 0 && !(15.0..55.0).contains(&unit.position.x))
        {
            takes_west[index] = Some(unit.position.x < 15.0);
        }
    });
    let [west, east] = [true, false].map(|side| takes_west.iter().filter(|&&taken| taken == Some(side)).count() as f64);
    let predicted = plan.predicted_duration.unwrap();
    assert!((time / predicted - 1.0).abs() < 0.1, "{time} s against {predicted}");
    assert!((0.3..0.5).contains(&(west / (west + east))), "{west} and {east} units");
}

#[test]
fn slow_ground_slows_a_unit_and_routes_and_predictions_allow_for_it() {
    let with_zone = |rect, pace| {
        let mut map = floor_of(60, 21, &[[0, 0, 60, 21]]);
        map.add_zone(Zone::new(rect, pace)).map(|()| map).unwrap()
    };
    // It must cross the first, is quicker round the second, and is quicker through the third.
    for (map, seconds) in [
        (with_zone([20, 0, 40, 21], 0.5), 35.0),
        (with_zone([20, 6, 40, 15], 0.25), 26.2),
        (with_zone([29, 1, 31, 20], 0.8), 25.3),
    ] {
        for method in FIELD_METHODS {
            let mut world = World::new(&map);
            let plan = world.spawn_and_order(
                &[vec2(4.0, 10.5)],
                Body::default(),
                Order::to([55.0, 10.5], 1.0).with_method(method),
            );
            let route = world.simulation.find_route([4.0, 10.5], [54.0, 10.5], Body::default()).unwrap().unwrap();
            let times =
                [world.run_to_end(40.0, |_, _| ()), plan.predicted_duration.unwrap_or(seconds), route.duration.into()];
            assert!(times.iter().all(|time| (time / seconds - 1.0).abs() < 0.05), "{method}: {times:?} for {seconds}");
        }
    }
}

#[test]
fn a_crowd_divides_between_a_slow_corridor_and_a_quick_one_by_what_each_passes() {
    let mut map = floor_of(80, 30, &[[0, 0, 30, 30], [30, 9, 50, 13], [30, 17, 50, 21], [50, 0, 80, 30]]);
    map.add_zone(Zone::new([36, 0, 44, 15], 0.3)).unwrap();
    let mut world = World::new(&map);
    let plan = world.spawn_and_order(&block([2, 0, 28, 30]), Body::default(), Order::to([70.0, 15.0], 6.0));
    let mut is_slowed = vec![false; 780];
    let time = world.run_to_end(250.0, |_, units| {
        units.iter().enumerate().for_each(|(index, unit)| is_slowed[index] |= is_in([36, 0, 44, 15], unit.position));
    });
    let (share, predicted) =
        (is_slowed.iter().filter(|&&is| is).count() as f64 / 780.0, plan.predicted_duration.unwrap());
    assert!(
        (0.15..0.33).contains(&share) && (time / predicted - 1.0).abs() < 0.1,
        "{share}; {time} s against {predicted}"
    );
}

#[test]
fn a_staircase_that_is_built_over_is_given_up_and_taken_again_when_it_is_cleared() {
    for method in FIELD_METHODS {
        let mut world = World::new(&bridge());
        let units = world.spawn(&block([2, 17, 8, 23]), Body::default());
        world.simulation.order(&units, &over_the_bridge(method)).unwrap();
        world.run_for(5.0, |_| ());
        world.simulation.edit_on(1, &[Edit::Block([40, 17, 42, 23])]).unwrap();
        assert!(!world.simulation.map().is_open(41, 20), "a ramp is one ground");
        world.run_for(3.0, |_| ());
        assert_eq!(world.simulation.progress().unwrap().waiting, 36, "{method}");
        world.simulation.edit(&[Edit::Unblock([40, 19, 42, 22])]).unwrap();
        world.run_for(2.0, |_| ());
        world.run_to_end(60.0, |_, _| ());
        assert_eq!(world.simulation.progress().unwrap().arrived, 36, "{method}");
    }
}

#[test]
fn questions_are_about_one_floor_and_a_unit_on_a_ramp_is_on_both() {
    on_both_back_ends(&bridge(), |world| {
        let under = world.spawn(&[vec2(30.5, 20.5), vec2(16.5, 20.5)], Body::default());
        let over = world.spawn_on(1, &[vec2(30.5, 20.5), vec2(19.5, 20.5)], Body::default());
        world.run_for(0.2, |_| ());
        let mut ids_on = |floor| {
            let found = world.simulation.units_in_rect(Place::new([-99.0, -99.0], floor), [999.0, 999.0]).unwrap();
            let later = world.simulation.request_units_in_circle(Place::new([30.0, 20.0], floor), 999.0).unwrap();
            assert_eq!(later.wait().unwrap(), found);
            found.iter().map(|unit| unit.id).collect::<Vec<_>>()
        };
        assert_eq!([ids_on(0), ids_on(1)], [[under[0], under[1], over[1]], [under[1], over[0], over[1]]]);
        assert_eq!(world.simulation.states(&over).unwrap()[0].place(), Place::new([30.5, 20.5], 1));

        world.simulation.teleport(&[(over[0], Place::new([16.5, 20.5], 1))]).unwrap();
        world.run_for(0.2, |_| ());
        let route =
            world.simulation.find_route([5.0, 20.0], Place::new([30.0, 20.0], 1), Body::default()).unwrap().unwrap();
        assert!(
            route.floors.is_sorted() && route.floors.last() == Some(&1) && (route.length - 25.0).abs() < 0.3,
            "{route:?}"
        );
    });
}

#[test]
fn waypoints_formations_followers_and_steered_units_go_from_floor_to_floor() {
    on_both_back_ends(&bridge(), |world| {
        let squad = world.spawn(&block([4, 19, 7, 22]), Body::default());
        let order = Order::to([4.5, 5.5], 1.0).with_formation(Formation::Keep).with_on_arrival(OnArrival::Stay);
        world.simulation.order_via(&squad, &[Place::new([30.0, 20.0], 1)], &order).unwrap();
        let hero = world.spawn(&[vec2(52.0, 18.5)], Body::default());
        let escort = world.spawn(&[vec2(56.0, 18.5)], Body::new(0.4, 3.0).unwrap());
        world.simulation.steer(&hero, Some(vec2(-2.0, 0.0))).unwrap();
        world.simulation.order(&escort, &Order::follow(hero[0], 3.0)).unwrap();
        let (mut has_climbed, mut farthest) = (false, 0f32);
        world.run_for(45.0, |units| {
            has_climbed |= units[..9].iter().all(|unit| unit.floor == 1);
            farthest = farthest.max(units[9].position.distance(units[10].position));
        });
        let units = world.simulation.units().unwrap();
        for (unit, start) in units.iter().zip(block([4, 19, 7, 22])) {
            assert!(
                unit.activity == Activity::Arrived && unit.position.distance(start - vec2(1.0, 15.0)) < 0.5,
                "{unit:?}"
            );
        }
        assert!(has_climbed && units[9].position.x < 1.0 && farthest < 7.0, "{farthest}, {:?}", units[9]);
    });
}

#[test]
fn routes_go_round_units_that_hold_a_ramp_from_its_other_floor() {
    let mut world = World::new(&tower(2, [2, 2], 1.0));
    let guards = world.spawn_on(1, &block([10, 14, 12, 15]), Body::default());
    world.simulation.set_stance(&guards, Stance::Hold).unwrap();
    let goal = Order::to(Place::new([20.0, 22.0], 1), 2.0);
    world.spawn_and_order(&block([18, 6, 22, 10]), Body::default(), goal);
    world.run_to_end(70.0, |_, _| ());
}

#[test]
fn a_goal_that_cannot_be_reached_is_approached_on_its_floor_or_else_below_it() {
    let mut map = bridge();
    map.add_floor(&floor_of(60, 40, &[[0, 0, 60, 40]])).unwrap();
    for (goal, expected) in [(Place::new([30.5, 2.5], 1), [30.5, 17.5]), (Place::new([30.5, 20.5], 2), [30.5, 20.5])] {
        let mut world = World::new(&map);
        let order = Order::to(goal, 1.0).with_if_unreachable(IfUnreachable::Approach);
        let plan = world.spawn_and_order(&[vec2(5.0, 20.0)], Body::default(), order);
        assert_eq!((plan.moved_goal, plan.moved_goal_floor), (Some(expected.into()), 1));
        world.run_to_end(20.0, |_, _| ());
    }
}

#[test]
fn a_method_that_knows_no_floors_names_those_that_do() {
    let mut with_zone = floor_of(9, 9, &[[0, 0, 9, 9]]);
    with_zone.add_zone(Zone::new(FloorRect::new([0, 0, 2, 2], 0), 0.5)).unwrap();
    for map in [bridge(), with_zone] {
        let mut world = World::with_backend(&map, Backend::Cpu);
        let units = world.spawn(&[vec2(4.0, 4.0)], Body::default());
        for &method in Method::ALL.iter().filter(|method| !FIELD_METHODS.contains(method)) {
            let refusal = world.simulation.order(&units, &Order::to([8.0, 8.0], 1.0).with_method(method)).unwrap_err();
            assert!(
                refusal.to_string().ends_with("`rfg`, `flow-field`, `congestion-field`, `sector-field`"),
                "{refusal}"
            );
            assert!(!method.supports(&map));
        }
    }
}

#[test]
fn plans_analysis_and_metrics_say_which_floor() {
    let mut world = World::new(&bridge());
    world.spawn_and_order(&block([2, 17, 8, 23]), Body::default(), over_the_bridge(Method::Rfg));
    let analysis = world.simulation.analyze(Body::default()).unwrap();
    let ramp = analysis.region_on(1, 16, 20).unwrap();
    assert_eq!(analysis.region_at(16, 20), Some(ramp));
    let ramp = &analysis.regions[ramp as usize];
    assert_eq!((&ramp.floors[..], ramp.bounds), (&[0, 1][..], WEST_RAMP));
    let mut floors: Vec<_> = ramp.gates.iter().map(|&gate| analysis.gates[gate as usize].floor).collect();
    floors.sort_unstable();
    assert_eq!(floors, [0, 1]);

    let stream = world.simulation.plans().unwrap().remove(0).streams.remove(0);
    assert!(stream.path.windows(2).all(|step| step[0].distance(step[1]) < 2.0) && stream.path.last().unwrap().x > 50.0);
    assert!(
        stream.path.iter().zip(&stream.floors).all(|(point, &floor)| floor == 1 || !(22.0..38.0).contains(&point.x))
    );
    let field = world.simulation.field(0, 0).unwrap().unwrap();
    assert!(field.distance_on(1, 30, 20).is_some() && field.distance_at(30, 20).is_none());

    world.simulation.start_metrics().unwrap();
    world.run_to_end(60.0, |_, _| ());
    let metrics = world.simulation.metrics().unwrap();
    assert!(metrics.movement.on(1, 30, 20) > 0.0 && metrics.movement.at(30, 20) == 0.0);
    for &gate in &ramp.gates {
        assert_eq!(metrics.flows.iter().filter(|flow| flow.gate == gate).map(|flow| flow.flow_out).sum::<u32>(), 36);
    }
    assert!(metrics.units.iter().all(|unit| (40.0..56.0).contains(&unit.distance)));
}
