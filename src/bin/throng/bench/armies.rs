//! Crowds with several orders at once: a battle, a camp, and a march of two sizes.

use throng::glam::{UVec2, Vec2, uvec2};
use throng::{Body, Group, Map, Order, Result, Scenario};

use super::march::open_march;

/// The most orders in a battle.
const MAX_ORDERS: u32 = 200;
/// The fewest units in one of its orders.
const MIN_SQUAD: u32 = 25;
/// One unit of a camp in this many is on the move.
const CAMPERS_PER_RUNNER: u32 = 50;

/// `count` places one tile apart, in rows of `side` from `corner`.
fn block(corner: UVec2, side: u32, count: u32) -> Vec<Vec2> {
    (0..count).map(|unit| (corner + uvec2(unit % side, unit / side)).as_vec2() + 0.5).collect()
}

/// Up to 200 squads, each with its own order. They stand in pairs on the two sides of a wall with two doors, and each
/// makes for the ground behind the other. The pairs' fields lie side by side, and are open to each other.
pub(super) fn battle(units: u32) -> Result<Scenario> {
    let pairs = (units / MIN_SQUAD).clamp(2, MAX_ORDERS) / 2;
    let side = units.div_ceil(2 * pairs).isqrt() + 1;
    let (columns, door, gap) = ((pairs / 2).isqrt().max(1), side / 4 + 2, side / 4 + 3);
    // From the edge of a field to its wall there are the goal, the squad and a gap.
    let field = uvec2(2 * (side + 3 * gap) + 2, side + 4 * gap);
    let is_open = |x: u32, y: u32| {
        let (across, from_middle) = (x % field.x, (2 * (y % field.y) + 1).abs_diff(field.y) / 2);
        !(field.x / 2 - 1..=field.x / 2).contains(&across) || (gap..gap + door).contains(&from_middle)
    };
    let mut scenario = Scenario::new(Map::from_fn(columns * field.x, pairs.div_ceil(columns) * field.y, is_open)?);
    for squad in 0..2 * pairs {
        let corner = uvec2(squad / 2 % columns, squad / 2 / columns) * field;
        let (start, goal) = if squad % 2 == 0 { (2 * gap, field.x - gap) } else { (field.x - 2 * gap - side, gap) };
        let positions = block(corner + uvec2(start, 2 * gap), side, (units + squad) / (2 * pairs));
        let order = Order::to((corner + uvec2(goal, field.y / 2)).as_vec2(), gap as f32);
        scenario.groups.extend((!positions.is_empty()).then(|| Group::new(positions, Body::default(), order)));
    }
    Ok(scenario)
}

/// A square of tents, with streets between them. The first group's units stand in the tents, and are to be left idle.
/// The others are squads that each run down a street.
pub(super) fn camp(units: u32) -> Result<Scenario> {
    const TENT: u32 = 16;
    const STREET: u32 = 8;
    const PITCH: u32 = 3 * TENT / 2 + STREET;

    let runners = units.div_ceil(CAMPERS_PER_RUNNER);
    let rows = (units - runners).div_ceil(TENT * TENT).isqrt() + 1;
    let mut scenario = Scenario::new(Map::from_fn(rows * PITCH + 4 * PITCH, rows * PITCH, |_, _| true)?);
    let camper = |unit: u32| {
        let (tent, place) = (unit / (TENT * TENT), unit % (TENT * TENT));
        (uvec2(tent % rows, tent / rows) * PITCH + uvec2(0, STREET)).as_vec2()
            + 1.5 * uvec2(place % TENT, place / TENT).as_vec2()
            + 0.5
    };
    let nowhere = Order::to(Vec2::ZERO, 1.0);
    scenario.groups.push(Group::new((0..units - runners).map(camper).collect(), Body::default(), nowhere));
    for (street, count) in (0..rows).map(|street| (street, (runners + street) / rows)).filter(|&(_, count)| count > 0) {
        let goal = uvec2(scenario.map.width() - STREET, street * PITCH + STREET / 2).as_vec2();
        let positions = block(uvec2(0, street * PITCH + 1), count.div_ceil(STREET / 2), count);
        scenario.groups.push(Group::new(positions, Body::default(), Order::to(goal, STREET as f32 / 2.0)));
    }
    Ok(scenario)
}

/// The open march, with the largest units at the points of a wide lattice. They have an order of their own.
pub(super) fn mixed_march(units: u32) -> Result<Scenario> {
    const PITCH: f32 = 30.0;

    // The block is larger, to make up for the places that the large units cover.
    let mut scenario = open_march(units + units / 16 + 32)?;
    let (small, large) = (&mut scenario.groups[0], Body::new(2.0, Body::default().speed())?);
    let (first, reach) = (small.positions[0], small.body.radius() + large.radius());
    let to_lattice = |position: &Vec2| ((position - first) % PITCH - PITCH / 2.0).length();
    let places = small.positions.iter().filter(|place| to_lattice(place) == 0.0 || to_lattice(place) >= reach);
    let (on_lattice, others): (Vec<_>, _) = places.take(units as usize).partition(|place| to_lattice(place) == 0.0);
    small.positions = others;
    let group = (!on_lattice.is_empty()).then(|| Group::new(on_lattice, large, small.order));
    scenario.groups.extend(group);
    Ok(scenario)
}
