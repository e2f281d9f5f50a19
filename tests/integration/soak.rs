//! A long, seeded stream of random commands, played on both back ends side by side.

use throng::glam::{Vec2, vec2};
use throng::{
    Activity, Backend, Body, Edit, Follow, Formation, IfUnreachable, Map, Method, Mobility, OnArrival, Order, Settings,
    Simulation, Stance, UnitId,
};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::game::{CallTimes, Game, map_for};
use crate::world::World;

const SIDE: u32 = 64;
const MAX_UNITS: usize = 160;
const RADII: [f32; 7] = [0.2, 0.4, 0.4, 0.5, 0.9, 1.3, 2.0];
const WATER: u8 = 1;

fn mobilities() -> [Mobility; 2] {
    [Mobility::default(), Mobility::default().with_cost(WATER, 2).unwrap()]
}

fn one_of_each_class() -> impl Iterator<Item = Body> {
    let of_size = |radius| mobilities().map(|mobility| Body::new(radius, 2.0).unwrap().with_mobility(mobility));
    [0.5, 0.9, 1.3, 2.0].into_iter().flat_map(of_size)
}

/// The units, without the one that the order follows.
fn able_to_obey(order: Order, mut units: Vec<UnitId>) -> Vec<UnitId> {
    units.retain(|&unit| order.follow != Some(Follow::Unit(unit)));
    units
}

/// A counter-based random number generator, so that both peers draw the same commands.
#[derive(Clone)]
struct Rng {
    seed: u64,
    draws: u64,
}

impl Rng {
    fn below(&mut self, limit: u32) -> u32 {
        self.draws += 1;
        (xxh3_64_with_seed(&self.draws.to_le_bytes(), self.seed) % u64::from(limit)) as u32
    }

    fn point(&mut self) -> Vec2 {
        vec2(self.below(SIDE * 8) as f32, self.below(SIDE * 8) as f32) / 8.0
    }

    fn rect(&mut self, longest: u32) -> [i32; 4] {
        let (x, y) = (self.below(SIDE), self.below(SIDE));
        [x, y, (x + 1 + self.below(longest)).min(SIDE), (y + 1 + self.below(longest)).min(SIDE)].map(|edge| edge as i32)
    }

    fn pick<T: Copy>(&mut self, all: &[T]) -> T {
        all[self.below(all.len() as u32) as usize]
    }

    /// Mostly a walker, and now and then a hovercraft.
    fn body(&mut self) -> Body {
        let body = Body::new(self.pick(&RADII), 0.5 + self.below(20) as f32 / 2.0).unwrap();
        body.with_mobility(mobilities()[usize::from(self.below(4) == 0)])
    }

    /// An order with any form of goal, and any options.
    fn order(&mut self, alive: &[UnitId]) -> Order {
        let (point, radius) = (self.point(), 0.5 + self.below(6) as f32);
        let order = match self.below(8) {
            0 => {
                let [left, top, right, bottom] = self.rect(12).map(|edge| edge as f32);
                Order::to_rect([left, top], [right, bottom], self.below(3) as f32)
            }
            1 if !alive.is_empty() => Order::follow(self.pick(alive), radius),
            2 => Order::follow_point(point, radius),
            3 => Order::to(point, radius).with_formation(Formation::Keep),
            _ => Order::to(point, radius),
        };
        order
            .with_method(self.pick(Method::ALL))
            .with_on_arrival(self.pick(&[OnArrival::Leave, OnArrival::Stay]))
            .with_max_streams(1 + self.below(5))
            .with_if_unreachable(self.pick(&[IfUnreachable::Wait, IfUnreachable::Approach]))
    }

    fn few(&mut self, units: &[UnitId]) -> Vec<UnitId> {
        let (mut units, count) = (self.subset(units), 1 + self.below(8) as usize);
        units.split_off(units.len().saturating_sub(count))
    }

    fn subset(&mut self, units: &[UnitId]) -> Vec<UnitId> {
        let chance = 1 + self.below(6);
        units.iter().copied().filter(|_| self.below(chance) == 0).collect()
    }
}

/// Gives some of the units of a plan their order again, perhaps with its goal moved a little.
fn give_again(world: &mut Simulation, rng: &mut Rng) {
    let (plans, shift) = (world.plans().unwrap(), (rng.point() / SIDE as f32 - 0.5) * rng.below(3) as f32 * 3.0);
    let Some(mut order) = plans.get(rng.below(4) as usize).map(|plan| plan.order) else { return };
    let units: Vec<_> =
        world.units().unwrap().iter().filter(|unit| unit.activity != Activity::Idle).map(|unit| unit.id).collect();
    if matches!(order.follow, Some(Follow::Unit(followed)) if !world.contains(followed)) {
        return;
    }
    let units = able_to_obey(order, rng.subset(&units));
    world.order(&units, &order).unwrap();
    order.goal = (order.goal + shift).clamp(Vec2::ZERO, Vec2::splat(SIDE as f32 - 1.0));
    world.order_all(&[(&units[..], order), (&units[..units.len() / 2], order)]).unwrap();
}

/// Changes a few units, or asks for a route.
fn change_units(world: &mut World, alive: &[UnitId], rng: &mut Rng) {
    let (units, direction) = (rng.few(alive), rng.point() / SIDE as f32 - 0.5);
    let simulation = &mut world.simulation;
    match rng.below(9) {
        0 => simulation.set_team(&rng.subset(alive), rng.below(3) as u16).unwrap(),
        1 => simulation.set_stance(&units, Stance::Hold).unwrap(),
        2 => simulation.set_stance(&rng.subset(alive), Stance::Yield).unwrap(),
        3 => simulation.steer(&units, Some(direction * 8.0)).unwrap(),
        4 => simulation.steer(&rng.subset(alive), None).unwrap(),
        5 => simulation.teleport(&Vec::from_iter(units.iter().map(|&unit| (unit, rng.point())))).unwrap(),
        6 => world.knock_back(&units, direction * 12.0),
        7 => world.set_body(&units, rng.body()),
        _ => {
            let (from, to) = (rng.point(), rng.point());
            let route = simulation.find_route(from, to, rng.body()).unwrap();
            assert!(route.is_none_or(|route| route.length >= from.distance(to) - 0.01));
        }
    }
}

/// Gives one random command, and keeps the list of units that there should be.
fn command(world: &mut World, alive: &mut Vec<UnitId>, rng: &mut Rng) {
    let order = rng.order(alive);
    let units = able_to_obey(order, rng.subset(alive));
    match rng.below(21) {
        12 | 13 => give_again(&mut world.simulation, rng),
        14 => _ = world.simulation.order_via(&units, &[rng.point(), rng.point()], &order).unwrap(),
        15 => _ = world.simulation.queue_order(&units, &order).unwrap(),
        16 => {
            let [flood, drain] = [Edit::Surface(rng.rect(10), WATER), Edit::Surface(rng.rect(24), 0)];
            world.simulation.edit(&[flood, drain]).unwrap();
        }
        17.. => change_units(world, alive, rng),
        0..3 => {
            let body = rng.body();
            let radius = body.radius();
            for _ in 0..(6.0 / radius) as usize {
                let position = rng.point();
                if alive.len() < MAX_UNITS
                    && world.simulation.units_in_circle(position, radius + 2.0).unwrap().is_empty()
                {
                    alive.extend(world.spawn(&[position], body));
                }
            }
        }
        3 | 4 => _ = world.simulation.order(&units, &order).unwrap(),
        5 => world.simulation.order_at(world.simulation.steps_taken() + rng.below(30), &units, &order).unwrap(),
        6 => world.simulation.stop(&rng.subset(alive)).unwrap(),
        7 => {
            let mut gone: Vec<_> =
                world.simulation.take_arrivals().unwrap().iter().map(|arrival| arrival.unit).collect();
            gone.extend(rng.subset(alive).into_iter().take(12));
            world.simulation.remove(&gone).unwrap();
            alive.retain(|unit| !gone.contains(unit));
        }
        8 | 9 => world.simulation.edit(&[Edit::Block(rng.rect(12))]).unwrap(),
        10 => world.simulation.edit(&[Edit::Unblock(rng.rect(24))]).unwrap(),
        _ => world.simulation.edit(&[Edit::Cost(rng.rect(16), [1, 1, 4, 255][rng.below(4) as usize])]).unwrap(),
    }
}

/// Gives two peers the same commands, and compares their hashes after each. The second peer is saved and loaded every
/// `reload_period` rounds, and now and then plays some other commands and rolls them back.
fn soak(seed: u64, backends: [Backend; 2], rounds: u32, reload_period: u32) {
    let map = Map::from_fn(SIDE, SIDE, |x, y| (x % 21 != 20 || y % 16 < 6) && (y != 31 || x % 13 < 5)).unwrap();
    let mut peers = backends.map(|backend| (World::with_backend(&map, backend), Vec::new(), Rng { seed, draws: 0 }));
    let mut field_bytes = Vec::new();
    for round in 0..rounds {
        if round % 7 == 3 {
            let (world, alive, _) = &mut peers[1];
            let checkpoint = world.simulation.checkpoint().unwrap();
            let known = (world.bodies.clone(), world.knock_ends.clone());
            let (mut alive, mut rng) = (alive.clone(), Rng { seed: !seed, draws: u64::from(round) << 20 });
            for _ in 0..rng.below(5) {
                command(world, &mut alive, &mut rng);
                world.simulation.step(rng.below(25)).unwrap();
            }
            world.simulation.restore(&checkpoint).unwrap();
            (world.bodies, world.knock_ends) = known;
        }
        let hashes = peers.each_mut().map(|(world, alive, rng)| {
            command(world, alive, rng);
            // From here on, memory must not grow for a class that is new.
            if round == rounds / 4 {
                one_of_each_class().for_each(|body| world.simulation.prepare(Method::Rfg, body).unwrap());
            }
            world.simulation.step(1 + rng.below(12)).unwrap();
            let units = world.simulation.units().unwrap();
            world.audit(&units);
            alive.sort();
            assert!(units.iter().map(|unit| unit.id).eq(alive.iter().copied()), "somebody was lost in round {round}");
            let moving = units.iter().filter(|unit| unit.activity == Activity::Moving).count();
            assert_eq!(world.simulation.progress().unwrap().moving as usize, moving);
            (world.simulation.state_hash().unwrap(), world.simulation.progress().unwrap())
        });
        if hashes[0] != hashes[1] {
            let [one, other] = peers.each_mut().map(|(world, ..)| world.simulation.units().unwrap());
            let difference = one.iter().zip(&other).find(|(one, other)| one != other);
            panic!("seed {seed}, round {round}: {hashes:?}, {difference:#?}");
        }

        let world = &mut peers[1].0.simulation;
        let footprint = world.footprint().unwrap();
        assert!(footprint.unit_records <= MAX_UNITS);
        field_bytes.push(footprint.field_bytes);
        if (round + 1) % reload_period == 0 {
            *world = Simulation::load(&world.save().unwrap(), world.backend()).unwrap();
        }
    }
    // One queued order can make a hundred plans, each with fields of its own. Only memory that stays is a leak.
    let (early, late) = field_bytes.split_at(field_bytes.len() / 2);
    let peaks = [early, late].map(|half| half.windows(10).filter_map(|run| run.iter().min()).max().unwrap());
    assert!(*peaks[1] < 2 * peaks[0], "{peaks:?}");

    // With no units, only the map's own fields are left.
    let (world, alive, _) = &mut peers[0];
    world.simulation.step(31).unwrap();
    world.simulation.remove(alive).unwrap();
    let gates: usize = one_of_each_class().map(|body| world.simulation.analyze(body).unwrap().gates.len()).sum();
    let left = world.simulation.footprint().unwrap();
    assert_eq!((left.plans, left.fields), (0, 2 * gates));
}

#[test]
fn the_invariants_hold_and_the_back_ends_agree() {
    soak(0, [Backend::Gpu, Backend::Cpu], 400, 97);
    soak(7, [Backend::Cpu, Backend::Gpu], 200, 97);
}

#[test]
fn the_invariants_hold_over_many_more_commands() {
    (1..5).for_each(|seed| soak(seed, [Backend::Cpu; 2], 1500, 97));
}

#[test]
fn a_loaded_snapshot_answers_any_next_command_as_the_original_does() {
    (5..7).for_each(|seed| soak(seed, [Backend::Cpu; 2], 500, 1));
}

#[test]
fn a_match_stays_alike_on_both_back_ends_through_rollbacks_and_snapshots_in_level_memory() {
    let (map, times) = (map_for(400).unwrap(), &mut CallTimes::default());
    let mut peers = [Backend::Cpu, Backend::Cpu, Backend::Gpu].map(|backend| {
        let mut world = Simulation::new(map.clone(), &Settings::default().with_backend(backend)).unwrap();
        (Game::new(&mut world, 400, 1).unwrap(), world)
    });
    let mut field_bytes = Vec::new();
    for round in 0..120 {
        let peers = &mut peers[..if round < 20 { 3 } else { 2 }];
        for (game, world) in &mut peers[1..] {
            let (checkpoint, mut guess) = (world.checkpoint().unwrap(), game.clone());
            (0..round % 13).for_each(|_| _ = guess.tick(world, times).unwrap());
            world.restore(&checkpoint).unwrap();
        }
        for _ in 0..23 {
            let hashes: Vec<_> = peers.iter_mut().map(|(game, world)| game.tick(world, times).unwrap()).collect();
            assert!(hashes.iter().all(|&hash| hash == hashes[0]), "round {round}");
        }
        if round % 5 == 0 {
            peers[1].1 = Simulation::load(&peers[1].1.save().unwrap(), Backend::Cpu).unwrap();
        }
        field_bytes.push(peers[0].1.footprint().unwrap().field_bytes);
    }
    let (game, world) = &mut peers[0];
    assert!(game.trips > 800 && world.progress().unwrap().edits_made > 200, "{}", game.trips);
    assert!(
        2 * field_bytes[80..].iter().max().unwrap() < 3 * field_bytes[..40].iter().max().unwrap(),
        "{field_bytes:?}"
    );
}
