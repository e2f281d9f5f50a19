//! A strategy game's match, which uses a simulation as such a game would: workers on short trips, squads of mixed
//! sizes that roam, chase and stand guard, deaths and recruits, and a new building every second.

use std::collections::{BTreeMap, VecDeque};
use std::time::{Duration, Instant};

use throng::glam::{IVec2, Vec2, ivec2};
use throng::{Body, Edit, Error, Landscape, Map, OnArrival, Order, Recipe, Result, Simulation, TileRect, UnitId};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// The radius and the speed of infantry, riders and engines, which are one, two and three tiles wide.
const BODIES: [(f32, f32); 3] = [(0.4, 3.0), (0.8, 4.5), (1.3, 2.0)];
/// One unit in this many is a worker.
const WORKER_ONE_IN: u32 = 10;
/// A worker's trip is at most this many tiles on each axis.
const TRIP_TILES: i32 = 10;
const SQUAD_SIZES: [u32; 5] = [6, 12, 20, 36, 70];
/// The ticks between two orders to a roaming squad.
const ROAMING_TICKS: u64 = 240;
/// The same for a squad that chases another, or stands guard.
const REORDER_TICKS: u64 = 10;
/// On average a squad loses a unit once in this many ticks.
const LOSS_TICKS: u64 = 240;
const BUILDING_TICKS: u64 = 20;
const BUILDING_SIDE: i32 = 4;
/// The oldest building is razed once there are more than this.
const MAX_BUILDINGS: usize = 24;

/// A map with room for a match of this many units.
pub(crate) fn map_for(units: u32) -> Result<Map> {
    let side = ((120 * u64::from(units)).isqrt() as u32).clamp(192, Map::MAX_TILES.isqrt() as u32);
    let mut recipe = Recipe::new(Landscape::Caverns, side, side);
    (recipe.passage_widths, recipe.units) = (7..=16, 1);
    recipe.generate().map(|land| land.map)
}

/// The time of each call so far, by its kind.
#[derive(Default)]
pub(crate) struct CallTimes(pub BTreeMap<&'static str, Vec<Duration>>);

impl CallTimes {
    pub(crate) fn time<T>(&mut self, kind: &'static str, call: impl FnOnce() -> Result<T>) -> Result<T> {
        let clock = Instant::now();
        call().inspect(|_| self.0.entry(kind).or_default().push(clock.elapsed()))
    }
}

#[derive(Clone, Copy)]
enum Duty {
    Roam,
    /// It follows the first unit of the next squad.
    Chase,
    /// It is given the same order again and again.
    Guard,
}

#[derive(Clone)]
struct Squad {
    units: Vec<UnitId>,
    duty: Duty,
    camp: IVec2,
    goal: Vec2,
}

/// All that the game itself keeps. A copy and a checkpoint together take a match back.
#[derive(Clone)]
pub(crate) struct Game {
    seed: u64,
    draws: u64,
    squads: Vec<Squad>,
    /// Each worker's next goal, and the one after.
    workers: BTreeMap<UnitId, [IVec2; 2]>,
    idle_workers: Vec<UnitId>,
    buildings: VecDeque<TileRect>,
    /// The trips that workers have finished.
    pub trips: u32,
}

fn centre(tile: IVec2) -> Vec2 {
    tile.as_vec2() + 0.5
}

fn has_room(map: &Map, tile: IVec2, room: i32) -> bool {
    (-room..=room).all(|y| (-room..=room).all(|x| map.is_open(tile.x + x, tile.y + y)))
}

fn body(kind: usize) -> Result<Body> {
    Body::new(BODIES[kind].0, BODIES[kind].1)
}

fn order_to(goal: Vec2, radius: f32) -> Order {
    Order::to(goal, radius).with_on_arrival(OnArrival::Stay)
}

impl Game {
    /// Prepares the map, and spawns the units.
    pub(crate) fn new(world: &mut Simulation, units: u32, seed: u64) -> Result<Self> {
        let (squads, workers, idle_workers, buildings) = Default::default();
        let (mut game, mut free) =
            (Self { seed, draws: 0, squads, workers, idle_workers, buildings, trips: 0 }, world.map().clone());
        (0..BODIES.len()).try_for_each(|kind| world.prepare(Default::default(), body(kind)?))?;
        for _ in 0..units / WORKER_ONE_IN {
            let home = game.anywhere(&free, 1)?;
            let work = game.near(world.map(), home, TRIP_TILES, 0).unwrap_or(home);
            game.idle_workers.push(spawn_on_free(world, &mut free, home, 0)?);
            game.workers.insert(game.idle_workers[game.idle_workers.len() - 1], [work, home]);
        }
        let mut left = units - units / WORKER_ONE_IN;
        while left > 0 {
            let (size, camp) =
                (SQUAD_SIZES[game.below(SQUAD_SIZES.len() as u64) as usize].min(left), game.anywhere(&free, 3)?);
            let (kinds, mut members) = (1 + game.squads.len() % BODIES.len(), Vec::new());
            for member in 0..size as usize {
                let kind = [0, 0, 1, 0, 2][member % 5] % kinds;
                let place =
                    (2..).map(|reach| game.near(&free, camp, reach, i32::from(kind > 0))).take(200).flatten().next();
                members.push(spawn_on_free(world, &mut free, place.ok_or_else(no_room)?, kind)?);
            }
            let duty = [Duty::Chase, Duty::Roam, Duty::Roam, Duty::Roam, Duty::Guard, Duty::Roam, Duty::Roam]
                [game.squads.len() % 7];
            game.squads.push(Squad { units: members, duty, camp, goal: centre(camp) });
            left -= size;
        }
        Ok(game)
    }

    fn below(&mut self, limit: u64) -> u64 {
        self.draws += 1;
        xxh3_64_with_seed(&self.draws.to_le_bytes(), self.seed) % limit
    }

    /// A tile within `reach` of another on both axes, with `room` open tiles all round it.
    fn near(&mut self, map: &Map, tile: IVec2, reach: i32, room: i32) -> Option<IVec2> {
        let mut offset = || self.below(2 * reach as u64 + 1) as i32 - reach;
        (0..40).map(|_| tile + ivec2(offset(), offset())).find(|&near| has_room(map, near, room))
    }

    fn anywhere(&mut self, map: &Map, room: i32) -> Result<IVec2> {
        let half = map.width() as i32 / 2;
        (0..1000).find_map(|_| self.near(map, IVec2::splat(half), half, room)).ok_or_else(no_room)
    }

    /// Gives this tick's commands, takes one step, and asks what a game would.
    pub(crate) fn tick(&mut self, world: &mut Simulation, times: &mut CallTimes) -> Result<u64> {
        for worker in std::mem::take(&mut self.idle_workers) {
            let ends = self.workers.get_mut(&worker).expect("workers never die");
            ends.swap(0, 1);
            times.time("short walk", || world.order(&[worker], &order_to(centre(ends[1]), 1.0)))?;
        }
        let tick = u64::from(world.steps_taken());
        (0..self.squads.len()).try_for_each(|squad| self.command(world, squad, tick + 7 * squad as u64, times))?;
        if tick % BUILDING_TICKS == BUILDING_TICKS / 2 {
            self.build(world, times)?;
        }
        times.time("step", || world.step(1))?;
        let arrivals = times.time("arrivals", || world.take_arrivals())?;
        self.idle_workers
            .extend(arrivals.iter().map(|arrival| arrival.unit).filter(|unit| self.workers.contains_key(unit)));
        self.trips += self.idle_workers.len() as u32;
        for squad in self.squads.iter().skip(tick as usize % 16).step_by(16) {
            times.time("area query", || world.units_in_circle(squad.goal, 10.0))?;
        }
        times.time("state hash", || world.state_hash())
    }

    /// `clock` is the squad's own count of ticks, so that not all squads act at once.
    fn command(&mut self, world: &mut Simulation, index: usize, clock: u64, times: &mut CallTimes) -> Result<()> {
        if self.below(LOSS_TICKS) == 0 {
            let Squad { camp, goal, ref units, .. } = self.squads[index];
            let (dead, kind) = (units[units.len() - 1], self.below(BODIES.len() as u64) as usize);
            // A recruit that is spawned on another unit would overlap it.
            let is_empty = times.time("area query", || world.units_in_circle(centre(camp), 3.0))?.is_empty();
            if is_empty && has_room(world.map(), camp, 1) {
                times.time("remove", || world.remove(&[dead]))?;
                let recruit = times.time("spawn", || world.spawn(&[centre(camp)], body(kind)?))?;
                times.time("lone order", || world.order(&recruit, &order_to(goal, 4.0)))?;
                self.squads[index].units.pop();
                self.squads[index].units.extend(recruit);
            }
        }
        let (kind, goal) = match self.squads[index].duty {
            Duty::Roam if clock.is_multiple_of(ROAMING_TICKS) => {
                let (from, reach) = (self.squads[index].goal.as_ivec2(), [40, 40, 250][self.below(3) as usize]);
                ("squad order", self.near(world.map(), from, reach, 2).map_or(self.squads[index].goal, centre))
            }
            Duty::Chase if clock.is_multiple_of(REORDER_TICKS) => {
                let quarry = self.squads[(index + 1) % self.squads.len()].units[0];
                ("chase order", times.time("unit query", || world.states(&[quarry]))?[0].position)
            }
            Duty::Guard if clock.is_multiple_of(REORDER_TICKS) => ("same order", self.squads[index].goal),
            _ => return Ok(()),
        };
        let squad = &mut self.squads[index];
        squad.goal = goal;
        times
            .time(kind, || world.order(&squad.units, &order_to(goal, 1.0 + (squad.units.len() as f32).sqrt())))
            .map(drop)
    }

    fn build(&mut self, world: &mut Simulation, times: &mut CallTimes) -> Result<()> {
        // The widest units must still get round it.
        let corner = self.anywhere(world.map(), BUILDING_SIDE / 2 + 3)? - BUILDING_SIDE / 2;
        let site = [corner.x, corner.y, corner.x + BUILDING_SIDE, corner.y + BUILDING_SIDE];
        times.time("build", || world.edit(&[Edit::Block(site)]))?;
        self.buildings.push_back(site);
        if let Some(&oldest) = self.buildings.front().filter(|_| self.buildings.len() > MAX_BUILDINGS) {
            times.time("raze", || world.edit(&[Edit::Unblock(oldest)]))?;
            self.buildings.pop_front();
        }
        Ok(())
    }
}

/// Spawns a unit, and closes its tiles in the map of `free` places.
fn spawn_on_free(world: &mut Simulation, free: &mut Map, tile: IVec2, kind: usize) -> Result<UnitId> {
    let room = i32::from(kind > 0);
    free.apply(Edit::Block([tile.x - room, tile.y - room, tile.x + room + 1, tile.y + room + 1]))?;
    Ok(world.spawn(&[centre(tile)], body(kind)?)?[0])
}

fn no_room() -> Error {
    Error::Invalid("the map has no room for the match".into())
}
