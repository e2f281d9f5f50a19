//! How `rfg` spreads a crowd, keeps its streams apart, and heeds other crowds.

use throng::glam::{Vec2, vec2};
use throng::{Backend, Body, Group, Map, Method, Order, Run, Scenario, Settings, Tuning};

use crate::world::{World, tile_centres};

fn start(map: &Map, places: Vec<Vec2>, order: Order) -> Run {
    let mut scenario = Scenario::new(map.clone());
    scenario.groups.push(Group::new(places, Body::default(), order));
    Run::start(&scenario, &Settings::default().with_backend(Backend::Cpu), 2000.0).unwrap()
}

/// A wall at x = 100 with five doors, each 10 tiles wide, and 6,400 units before it.
fn five_wide_doors(tuning: Tuning, method: Method) -> Run {
    let map = Map::from_fn(260, 100, |x, y| !(100..103).contains(&x) || (5..15).contains(&(y % 20))).unwrap();
    let order = Order::to([200.0, 50.0], 40.0).with_tuning(tuning).with_method(method);
    start(&map, tile_centres(&map, 10..90, 10..90), order)
}

#[test]
fn a_crowd_in_a_straight_corridor_does_not_snake() {
    // A full corridor that is narrow costs a few percent against the plain field.
    for (width, max_ratio) in [(6, 1.04), (12, 1.06), (20, 1.03)] {
        let map = Map::from_fn(260, width, |_, _| true).unwrap();
        let mut places = tile_centres(&map, 0..180, 0..width as i32);
        places.retain(|at| !((at.x + at.y) as u32).is_multiple_of(4));
        let middle = width as f32 / 2.0;
        let order = Order::to([256.0, middle], middle);
        let mut run = start(&map, places.clone(), order);
        while !run.is_over() {
            run.advance(40).unwrap();
            // The offsets from the corridor's middle, and their number, in each stretch of 8 tiles.
            let mut stretches = [(0.0, 0); 30];
            for unit in run.simulation().units().unwrap().iter().filter(|unit| unit.position.x < 240.0) {
                let (offsets, count) = &mut stretches[unit.position.x as usize / 8];
                (*offsets, *count) = (*offsets + unit.position.y - middle, *count + 1);
            }
            for (offsets, count) in stretches.into_iter().filter(|&(_, count)| count >= 4 * width) {
                assert!((offsets / count as f32).abs() < 0.15 * width as f32, "width {width}: {offsets} / {count}");
            }
        }
        let field = start(&map, places, order.with_method(Method::FlowField)).finish().unwrap().finish_time.unwrap();
        let time = run.finish().unwrap().finish_time.unwrap();
        assert!(time < max_ratio * field, "width {width}: {time} against {field}");
    }
}

#[test]
fn the_far_side_of_a_goal_that_cuts_a_gate_is_not_taken_for_near() {
    // The goal lies in the gap between two walls. So few units gain nothing by walking round it.
    let map = Map::from_fn(120, 90, |x, y| !(58..62).contains(&x) || (25..65).contains(&y)).unwrap();
    let order = Order::to([60.0, 45.0], 10.0);
    let mut world = World::new(&map);
    let plan = world.spawn_and_order(&tile_centres(&map, 20..32, 39..51), Body::default(), order);
    assert_eq!(plan.streams, 1);
}

#[test]
fn streams_keep_apart_before_a_row_of_doors_and_beat_both_fields() {
    let mut run = five_wide_doors(Tuning::default(), Method::Rfg);
    let starts = run.simulation().units().unwrap();
    let mut doors = vec![None; starts.len()];
    while !run.is_over() {
        run.advance(10).unwrap();
        for (unit, door) in run.simulation().units().unwrap().iter().zip(&mut doors) {
            *door = door.or((unit.position.x > 101.0).then_some(unit.position.y as i32 / 20));
        }
    }
    let crosses =
        |(unit, door): &(&throng::UnitState, &Option<i32>)| (unit.position.y as i32 / 20 - door.unwrap()).abs() > 1;
    assert_eq!(starts.iter().zip(&doors).filter(crosses).count(), 0);

    let summary = run.finish().unwrap();
    let time = summary.finish_time.unwrap();
    // At a row of wide doors, the prediction is about a sixth too late.
    assert!((0.9..1.17).contains(&(summary.predicted_finish_time.unwrap() / time)), "{summary:?}");
    for method in [Method::FlowField, Method::CongestionField] {
        let other = five_wide_doors(Tuning::default(), method).finish().unwrap().finish_time.unwrap();
        assert!(time < 1.02 * other, "{time} against {other} with {method}");
    }
}

#[test]
fn a_wide_goal_does_not_cap_the_doors_in_use_with_or_without_replanning() {
    let map = Map::from_fn(500, 200, |x, y| !(200..204).contains(&x) || (8..32).contains(&(y % 40))).unwrap();
    for replan in [true, false] {
        let order = Order::to([400.0, 100.0], 80.0).with_tuning(Tuning::default().with_replan(replan));
        let plan = World::new(&map).spawn_and_order(&tile_centres(&map, 20..190, 10..190), Body::default(), order);
        assert_eq!(plan.streams, 5, "replan = {replan}");
    }
}

#[test]
fn the_planner_expects_ever_more_of_an_ever_wider_gate() {
    for replan in [true, false] {
        let [narrow, wide] = [100, 200].map(|width| {
            let map = Map::from_fn(700, 600, |x, y| x != 300 || y.abs_diff(300) < width / 2).unwrap();
            let order = Order::to([560.0, 300.0], 240.0).with_tuning(Tuning::default().with_replan(replan));
            let places = tile_centres(&map, 100..299, 100..500);
            World::new(&map).spawn_and_order(&places, Body::default(), order).predicted_duration.unwrap()
        });
        assert!(wide < 0.65 * narrow, "replan = {replan}: {wide} against {narrow}");
    }
}

/// A wall 8 tiles thick, with two doors of this width.
fn two_doors(width: u32, gap: u32) -> Map {
    let is_door = |y: u32| (20..20 + width).contains(&y) || (20 + width + gap..20 + 2 * width + gap).contains(&y);
    Map::from_fn(90, 60, |x, y| !(41..49).contains(&x) || is_door(y)).unwrap()
}

#[test]
fn opposed_crowds_take_a_door_each() {
    // In the last three cases, all is symmetric.
    for (width, gap, rows) in [(3, 8, 16..28), (2, 12, 16..26), (4, 6, 18..36), (5, 6, 19..37), (6, 4, 20..36)] {
        let map = two_doors(width, gap);
        let (mut world, y) = (World::new(&map), (rows.start + rows.end) as f32 / 2.0);
        for (xs, x) in [(12..24, 84.0), (66..78, 6.0)] {
            world.spawn_and_order(&tile_centres(&map, xs, rows.clone()), Body::default(), Order::to([x, y], 4.0));
        }
        let (count, mut is_upper) = (12 * rows.len(), vec![None; 24 * rows.len()]);
        world.run_to_end(150.0, |_, units| {
            for (unit, is_upper) in units.iter().zip(&mut is_upper).filter(|(unit, _)| unit.position.x as u32 == 45) {
                *is_upper = Some(unit.position.y < (20 + width) as f32);
            }
        });
        let mut upper =
            [0, 1].map(|group| is_upper[group * count..][..count].iter().filter(|&&is| is == Some(true)).count());
        upper.sort_unstable();
        assert!(upper[0] <= count / 50 && upper[1] >= count - count / 50, "width {width}: {upper:?} of {count}");
    }
}

#[test]
fn a_squad_goes_round_idle_units_that_plug_its_pass_wherever_they_stand_in_it() {
    let map =
        Map::from_fn(130, 44, |x, y| !(35..95).contains(&x) || (14..19).contains(&y) || (28..33).contains(&y)).unwrap();
    for plug in [36..48, 59..71, 82..94] {
        let mut world = World::new(&map);
        world.spawn(&tile_centres(&map, plug.clone(), 14..19), Body::default());
        world.spawn_and_order(&tile_centres(&map, 4..10, 14..19), Body::default(), Order::to([124.0, 16.0], 3.0));
        world.run_to_end(75.0, |_, units| {
            assert!(units[60..].iter().all(|unit| unit.position.x as u32 != 65 || unit.position.y > 24.0), "{plug:?}");
        });
    }
}

#[test]
fn an_army_sends_nobody_into_a_deep_plug_though_the_free_pass_has_a_queue() {
    let map =
        Map::from_fn(130, 70, |x, y| !(50..70).contains(&x) || (30..36).contains(&y) || (60..66).contains(&y)).unwrap();
    let mut world = World::new(&map);
    world.spawn(&tile_centres(&map, 50..70, 30..36), Body::default());
    world.spawn_and_order(&tile_centres(&map, 5..25, 23..43), Body::default(), Order::to([110.0, 33.0], 6.0));
    world.run_to_end(120.0, |_, units| {
        assert!(units[120..].iter().all(|unit| unit.position.x as u32 != 55 || unit.position.y > 50.0));
    });
}

#[test]
fn opposed_squads_part_at_their_own_doors_though_others_are_in_reach() {
    let map = Map::from_fn(42, 52, |x, y| !(20..22).contains(&x) || (5..8).contains(&(y % 13))).unwrap();
    let mut world = World::new(&map);
    for top in [10, 36] {
        for (xs, x) in [(9..15, 38.0), (27..33, 4.0)] {
            let order = Order::to([x, top as f32 + 3.0], 4.0);
            world.spawn_and_order(&tile_centres(&map, xs, top..top + 6), Body::default(), order);
        }
    }
    let starts = world.positions();
    world.run_to_end(25.0, |_, units| {
        assert!(units.iter().zip(&starts).all(|(unit, start)| (unit.position.y < 26.0) == (start.y < 26.0)));
    });
}

#[test]
fn a_group_does_not_split_for_a_gain_of_a_second() {
    let map = two_doors(4, 14);
    let streams = |count: usize, replan| {
        let order = Order::to([84.0, 22.0], 4.0).with_tuning(Tuning::default().with_replan(replan));
        World::new(&map).spawn_and_order(&tile_centres(&map, 8..18, 10..34)[..count], Body::default(), order).streams
    };
    let first_split = |replan| (10..240).step_by(2).find(|&count| streams(count, replan) > 1).unwrap();
    assert!(first_split(true) >= first_split(false) + 10, "{} against {}", first_split(true), first_split(false));
}

#[test]
fn the_highlands_grow_with_their_hosts_and_are_crossed_in_a_few_minutes() {
    for units in [1, 5001, 200_000] {
        let scenario = Scenario::highlands(units).unwrap();
        assert_eq!(scenario.groups.iter().map(|group| group.positions.len()).sum::<usize>(), units);
        assert!(
            scenario
                .groups
                .iter()
                .flat_map(|group| &group.positions)
                .all(|at| scenario.map.is_open(at.x as i32, at.y as i32))
        );
    }
    let mut run =
        Run::start(&Scenario::highlands(5001).unwrap(), &Settings::default().with_backend(Backend::Cpu), 120.0)
            .unwrap();
    let summary = run.finish().unwrap();
    assert!(summary.arrived == 5001 && summary.streams >= 8, "{summary:?}");
    assert_eq!(Scenario::built_in(Scenario::HIGHLANDS).unwrap().groups[0].order.goal, vec2(580.0, 440.0));
    assert!(Scenario::highlands(20_000_000).unwrap_err().to_string().starts_with("the highlands cannot grow"));
}
