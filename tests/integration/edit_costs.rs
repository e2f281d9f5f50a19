//! An edit costs what it touches, and the plans that it bears on are dealt with over the next steps.

use throng::glam::vec2;
use throng::{Body, Edit, Map, Method, Order, Simulation};

use crate::world::{World, on_both_back_ends, tile_centres};

/// Halls of 64×64 tiles, with a door in the middle of each wall.
fn halls(side: u32) -> Map {
    Map::from_fn(side, side, |x, y| {
        (x % 64 != 63 || (29..35).contains(&(y % 64))) && (y % 64 != 63 || (29..35).contains(&(x % 64)))
    })
    .unwrap()
}

fn plans_made(world: &mut Simulation) -> u64 {
    world.progress().unwrap().plans_made
}

#[test]
fn an_edit_does_the_same_work_on_any_map() {
    let [small, large] = [256, 640].map(|side| {
        let mut world = World::new(&halls(side)).simulation;
        world.prepare(Method::Rfg, Body::default()).unwrap();
        [Edit::Block([90, 90, 94, 94]), Edit::Cost([80, 80, 84, 84], 9), Edit::Block([127, 93, 128, 99])].map(|edit| {
            let before = world.work().relaxations;
            world.edit(&[edit]).unwrap();
            world.work().relaxations - before
        })
    });
    assert!(small == large && small[..2] == [0, 0] && small[2] > 0, "{small:?} and {large:?}");
}

#[test]
fn only_the_plans_that_an_edit_bears_on_are_made_again() {
    let mut map = halls(320);
    map.apply(Edit::Block([127, 29, 128, 35])).unwrap();
    for method in [Method::Rfg, Method::Astar] {
        let mut world = World::new(&map);
        for y in [30, 286] {
            world.spawn_and_order(
                &tile_centres(&map, 10..16, y..y + 4),
                Body::default(),
                Order::to([160.0, y as f32], 3.0).with_method(method),
            );
        }
        // A building off the routes, a door that neither uses, the door that one lacks, and one that the other uses.
        let edits = [
            Edit::Block([280, 150, 284, 154]),
            Edit::Block([255, 157, 256, 163]),
            Edit::Unblock([127, 29, 128, 35]),
            Edit::Block([127, 285, 128, 291]),
        ];
        let made = edits.map(|edit| {
            world.simulation.edit(&[edit]).unwrap();
            world.simulation.step(41).unwrap();
            world.simulation.take_new_plans().unwrap().iter().map(|(order, _)| order.goal.y).collect::<Vec<_>>()
        });
        assert_eq!(made, [vec![], vec![], vec![30.0], vec![286.0]], "{method}");
        world.run_to_end(200.0, |_, _| ());
    }
}

#[test]
fn a_building_on_a_route_needs_no_new_plan_and_nobody_walks_into_it() {
    let map = halls(192);
    on_both_back_ends(&map, |world| {
        world.spawn_and_order(&tile_centres(&map, 66..70, 94..98), Body::default(), Order::to([170.0, 96.0], 4.0));
        world.simulation.step(100).unwrap();
        let plans = plans_made(&mut world.simulation);
        world.simulation.edit(&[Edit::Block([90, 94, 94, 98])]).unwrap();
        world.run_to_end(70.0, |_, units| {
            assert!(
                units
                    .iter()
                    .all(|unit| unit.position.distance(unit.position.clamp(vec2(90.0, 94.0), vec2(94.0, 98.0))) > 0.41)
            )
        });
        assert_eq!(plans_made(&mut world.simulation), plans);
    });
}

#[test]
fn new_plans_are_spread_over_the_steps_and_those_at_the_new_wall_come_first() {
    let map = halls(192);
    on_both_back_ends(&map, |world| {
        // The last of these stand nearest to the door that is shut, and each has a goal of its own.
        let goal_of = |index: i32| vec2(170.0 + (index % 10) as f32, 80.0 + (index / 10) as f32 * 3.0);
        for index in 0..100 {
            let place = vec2(74.5 + (index / 2) as f32, 95.0 + (index % 2) as f32 * 2.0);
            world.spawn_and_order(
                &[place],
                Body::default(),
                Order::to(goal_of(index), 1.0).with_method(Method::FlowField),
            );
        }
        world.simulation.step(10).unwrap();
        world.simulation.edit(&[Edit::Block([127, 93, 128, 99])]).unwrap();
        let mut batches = Vec::new();
        for _ in 0..25 {
            batches.push(world.simulation.take_new_plans().unwrap());
            world.simulation.step(1).unwrap();
            assert!(world.positions().iter().all(|position| position.x < 126.3));
        }
        assert!(batches[0].iter().any(|(order, _)| order.goal == goal_of(99)));
        let sizes: Vec<_> = batches.iter().map(Vec::len).collect();
        assert!(sizes.iter().sum::<usize>() == 100 && sizes.iter().all(|&size| size < 15), "{sizes:?}");
    });
}

#[test]
fn a_snapshot_with_plans_still_to_be_made_goes_on_alike() {
    let map = halls(192);
    let mut world = World::new(&map);
    for index in 0..60 {
        let places =
            tile_centres(&map, 4 + index % 10 * 5..8 + index % 10 * 5, 70 + index / 10 * 8..73 + index / 10 * 8);
        world.spawn_and_order(&places, Body::default(), Order::to([170.0, 70.0 + index as f32 * 0.8], 2.0));
    }
    let mut world = world.simulation;
    for edit in [Edit::Block([127, 93, 128, 99]), Edit::Block([90, 30, 94, 34]), Edit::Block([140, 90, 143, 93])] {
        world.edit(&[edit]).unwrap();
        let mut copies = [throng::Backend::Cpu, throng::Backend::Gpu]
            .map(|backend| Simulation::load(&world.save().unwrap(), backend).unwrap());
        world.step(45).unwrap();
        for copy in &mut copies {
            copy.step(45).unwrap();
            assert_eq!(
                (copy.state_hash().unwrap(), copy.progress().unwrap()),
                (world.state_hash().unwrap(), world.progress().unwrap())
            );
        }
    }
}
