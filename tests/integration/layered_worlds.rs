//! Random worlds with floors, ramps, zones and links keep the guarantees, and give one result on both back ends.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use throng::glam::vec2;
use throng::{
    Activity, Backend, Body, Edit, FloorRect, Link, Map, Order, Place, Ramp, STEP_SECONDS, Simulation, TileRect,
    UnitState, Zone,
};

use crate::floors::FIELD_METHODS;
use crate::world::{World, floors_of, is_in};

const SIDE: i32 = 36;

#[derive(Clone, Debug)]
struct Squad {
    start: Place,
    goal: Place,
    count: usize,
    body: Body,
}

#[derive(Clone, Debug)]
struct Layered {
    floors: u32,
    walls: Vec<FloorRect>,
    ramps: Vec<Ramp>,
    zones: Vec<Zone>,
    links: Vec<Link>,
    squads: Vec<Squad>,
    /// The walls that are built and the link that is shut on the way.
    edits: Vec<FloorRect>,
    method: usize,
}

fn any_rect(floors: u32, sides: std::ops::Range<i32>) -> impl Strategy<Value = FloorRect> {
    (0..SIDE - 1, 0..SIDE - 1, sides.clone(), sides, 0..floors).prop_map(|(x, y, width, height, floor)| {
        FloorRect::new([x, y, (x + width).min(SIDE), (y + height).min(SIDE)], floor)
    })
}

fn any_world() -> impl Strategy<Value = Layered> {
    (2..5u32).prop_flat_map(|floors| {
        let pace = || prop_oneof![Just(1.0), 0.3..1.0f32];
        let ramp = (any_rect(floors, 1..9), 1..floors, pace()).prop_map(move |(own, up, pace)| {
            Ramp::new([own.floor, (own.floor + up) % floors], own.rect).with_pace(pace)
        });
        let zone = (any_rect(floors, 1..20), pace()).prop_map(|(ground, pace)| Zone::new(ground, pace));
        let link = (any_rect(floors, 1..5), any_rect(floors, 1..5), 0.0..3.0f32, prop_oneof![0.5..4.0f32, Just(500.0)])
            .prop_map(|(from, to, time, rate)| Link::new(from, to).with_time(time).with_rate(rate));
        let place = || {
            (1.0..SIDE as f32 - 1.0, 1.0..SIDE as f32 - 1.0, 0..floors)
                .prop_map(|(x, y, floor)| Place::new([x, y], floor))
        };
        let radius = prop_oneof![3 => Just(0.4), 1 => 0.2..0.5f32, 1 => 0.5..1.6f32];
        let squad =
            (place(), place(), 1..40usize, radius, 1.5..10.0f32).prop_map(|(start, goal, count, radius, speed)| {
                Squad {
                    start,
                    goal,
                    count: (count as f32 * (0.4 / radius).powi(2).min(1.0)).ceil() as usize,
                    body: Body::new(radius, speed).unwrap(),
                }
            });
        let list = prop::collection::vec;
        let walls = prop::collection::vec(any_rect(floors, 1..10), 0..8 * floors as usize);
        let features =
            (prop::collection::vec(ramp, 1..7), prop::collection::vec(zone, 0..3), prop::collection::vec(link, 0..4));
        (
            walls,
            features,
            prop::collection::vec(squad, 1..5),
            list(any_rect(floors, 1..6), 0..3),
            0..FIELD_METHODS.len(),
        )
            .prop_map(move |(walls, (ramps, zones, links), squads, edits, method)| Layered {
                floors,
                walls,
                ramps,
                zones,
                links,
                squads,
                edits,
                method,
            })
    })
}

impl Layered {
    fn map(&self) -> Map {
        let open = Map::from_fn(SIDE as u32, SIDE as u32, |_, _| true).unwrap();
        let mut map = open.clone();
        (1..self.floors).for_each(|_| _ = map.add_floor(&open).unwrap());
        self.walls.iter().for_each(|wall| map.apply_on(wall.floor, Edit::Block(wall.rect)).unwrap());
        self.ramps.iter().for_each(|&ramp| map.add_ramp(ramp).unwrap());
        self.zones.iter().for_each(|&zone| map.add_zone(zone).unwrap());
        // A link whose ends overlap is refused.
        self.links.iter().for_each(|&link| _ = map.add_link(link));
        map
    }

    fn start(&self, backend: Backend) -> World {
        let mut world = World::with_backend(&self.map(), backend);
        for Squad { start, goal, count, body } in &self.squads {
            // A teleport, unlike a spawn, leaves no two units overlapping.
            let units = world.spawn_on(start.floor, &vec![start.point; *count], *body);
            world.simulation.teleport(&Vec::from_iter(units.iter().map(|&unit| (unit, *start)))).unwrap();
            world.simulation.order(&units, &Order::to(*goal, 2.5).with_method(FIELD_METHODS[self.method])).unwrap();
        }
        world
    }

    fn change(&self, simulation: &mut Simulation) {
        self.edits.iter().for_each(|wall| simulation.edit_on(wall.floor, &[Edit::Block(wall.rect)]).unwrap());
        _ = simulation.set_link_open(1, false);
    }
}

/// Takes audited steps, and asserts too that no unit jumps, outruns slow ground, or comes out beside a link's exit.
fn run_watched(world: &mut World, seconds: f64) {
    let (map, mut before) = (world.simulation.map().clone(), world.simulation.units().unwrap());
    let pace = |unit: &UnitState| {
        let is_under =
            |floor: u32, rect: TileRect| floors_of(&map, unit) & 1 << floor != 0 && is_in(rect, unit.position);
        let ramps = map.ramps().iter().filter(|ramp| is_under(ramp.floors[0], ramp.rect)).map(|ramp| ramp.pace);
        let zones =
            map.zones().iter().filter(|zone| is_under(zone.ground.floor, zone.ground.rect)).map(|zone| zone.pace);
        ramps.chain(zones).fold(1.0, f32::min)
    };
    // A unit has the pace of the ground that it ended its last step on, so one that has just been put there has not.
    let mut has_walked = vec![false; before.len()];
    world.run_for(seconds, |units| {
        for ((old, new), has_walked) in before.iter().zip(units).zip(&mut has_walked) {
            if let (Some(link), None) = (old.link, new.link) {
                let FloorRect { rect: [x0, y0, x1, y1], floor, .. } = map.links()[link as usize].to;
                let nearest = new.position.clamp(vec2(x0 as f32, y0 as f32), vec2(x1 as f32, y1 as f32));
                assert!(new.floor == floor && nearest == new.position, "{new:?} is outside its exit");
            } else if old.link.is_none() && new.link.is_none() {
                let longest = old.body.speed() * if *has_walked { pace(old) } else { 1.0 } * STEP_SECONDS as f32;
                assert!(old.position.distance(new.position) <= longest + 1e-3, "{old:?} has leapt to {new:?}");
                assert!(floors_of(&map, new) & 1 << old.floor != 0, "{old:?} has changed floors off a ramp: {new:?}");
            }
            *has_walked = old.link.is_none();
        }
        before = units.to_vec();
    });
}

fn config(cases: u32) -> ProptestConfig {
    let cases = std::env::var("PROPTEST_CASES").map_or(cases, |cases| cases.parse().unwrap());
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Default::default()
    }
}

proptest! {
    #![proptest_config(config(120))]

    #[test]
    fn the_guarantees_hold_and_all_who_have_a_way_arrive(layered in any_world()) {
        let mut world = layered.start(Backend::Cpu);
        for (unit, squad) in world.simulation.units().unwrap().iter().zip(layered.squads.iter().flat_map(|squad| vec![squad; squad.count])) {
            let has_route = world.simulation.find_route(unit.place(), squad.goal, squad.body).unwrap().is_some();
            prop_assert!(!has_route || unit.activity == Activity::Moving, "{unit:?} has a way");
        }
        run_watched(&mut world, 4.0);
        layered.change(&mut world.simulation);
        while world.simulation.progress().unwrap().moving > 0 && world.simulation.steps_taken() < 8000 {
            run_watched(&mut world, 5.0);
        }
        // Units that wait for a way, or walls, may block the exit of a link for good.
        let units = world.simulation.units().unwrap();
        let is_blocked = units.iter().any(|unit| unit.link.is_some()) && units.iter().any(|unit| unit.activity == Activity::Waiting);
        let late: Vec<_> = units.iter().filter(|unit| unit.activity == Activity::Moving).collect();
        prop_assert!(is_blocked || late.is_empty(), "{} are late, such as {:?}", late.len(), late[0]);
    }
}

proptest! {
    #![proptest_config(config(12))]

    #[test]
    fn both_back_ends_a_snapshot_and_a_checkpoint_give_one_hash(layered in any_world()) {
        let mut worlds = [Backend::Cpu, Backend::Gpu].map(|backend| layered.start(backend).simulation);
        let play = |simulation: &mut Simulation| {
            simulation.step(23).unwrap();
            layered.change(simulation);
            (0..8).map(|_| simulation.step(25).and_then(|()| simulation.state_hash()).unwrap()).collect::<Vec<_>>()
        };
        worlds.iter_mut().for_each(|world| world.step(77).unwrap());
        let mut loaded = Simulation::load(&worlds[1].save().unwrap(), Backend::Cpu).unwrap();
        prop_assert_eq!(loaded.map(), worlds[0].map());
        let hashes = play(&mut loaded);
        for world in &mut worlds {
            let checkpoint = world.checkpoint().unwrap();
            prop_assert_eq!(&play(world), &hashes, "{}", world.backend());
            world.restore(&checkpoint).unwrap();
            prop_assert_eq!(&play(world), &hashes, "{} from a checkpoint", world.backend());
        }
    }
}
