//! A crowd that leaves a building of several floors, by stairs and lifts.

use throng::glam::{UVec2, uvec2};
use throng::{Body, Edit, FloorRect, Group, Link, Map, Order, Ramp, Result, Scenario, TileRect, Zone};

const UPPER_FLOORS: u32 = 3;
/// The side of a bay, which is a square of the building with one staircase and one lift.
const PITCH: u32 = 48;
/// The corner and the size of the block in which a bay's units start on each upper floor, one tile apart.
const BLOCK: [UVec2; 2] = [uvec2(4, 24), uvec2(40, 20)];
const UNITS_PER_BLOCK: u32 = BLOCK[1].x * BLOCK[1].y;
/// The flights of a staircase lie in these two places by turns. Each rises along x.
const FLIGHTS: [TileRect; 2] = [[10, 2, 22, 8], [10, 11, 22, 17]];
const STAIR_PACE: f32 = 0.6;
const LIFT: TileRect = [34, 8, 38, 12];
/// Slow ground that all must cross on the ground floor.
const THRESHOLD: TileRect = [0, 20, PITCH as i32, 23];

/// The most units for which a map can have enough ramps.
const MAX_UNITS: u32 = (Map::MAX_FEATURES as u32 / UPPER_FLOORS).isqrt().pow(2) * UPPER_FLOORS * UNITS_PER_BLOCK;

/// Default units on the upper floors, which all make for the middle of the ground floor.
pub(super) fn tower(units: u32) -> Result<Scenario> {
    if units > MAX_UNITS {
        return Err(throng::Error::Invalid(format!(
            "{units} units are too many for a tower, in which {MAX_UNITS} would fit"
        )));
    }
    let side = f64::from(units.div_ceil(UPPER_FLOORS * UNITS_PER_BLOCK)).sqrt().ceil() as u32;
    let corners = || (0..side * side).map(|bay| uvec2(bay % side, bay / side) * PITCH);
    let hall = Map::from_fn(side * PITCH, side * PITCH, |_, _| true)?;
    let mut map = hall.clone();
    (0..UPPER_FLOORS).try_for_each(|_| map.add_floor(&hall).map(drop))?;
    corners().try_for_each(|corner| add_bay(&mut map, corner))?;

    let mut scenario = Scenario::new(map);
    let order = Order::to((UVec2::splat(side / 2 * PITCH) + BLOCK[0] + BLOCK[1] / 2).as_vec2(), 10.0);
    for floor in 1..=UPPER_FLOORS {
        let block = |corner| (0..UNITS_PER_BLOCK).map(move |unit| corner + uvec2(unit % BLOCK[1].x, unit / BLOCK[1].x));
        let positions = corners().flat_map(block).map(|tile: UVec2| (tile + BLOCK[0]).as_vec2() + 0.5);
        let count = (units + floor - 1) / UPPER_FLOORS;
        let mut group = Group::new(positions.take(count as usize).collect(), Body::default(), order);
        group.floor = floor;
        scenario.groups.extend((count > 0).then_some(group));
    }
    Ok(scenario)
}

fn add_bay(map: &mut Map, corner: UVec2) -> Result<()> {
    let [left, top] = corner.as_ivec2().to_array();
    let in_bay = |[x0, y0, x1, y1]: TileRect| [left + x0, top + y0, left + x1, top + y1];
    for lower in 0..UPPER_FLOORS {
        let flight @ [x0, y0, x1, y1] = in_bay(FLIGHTS[lower as usize % 2]);
        // Walls enclose a flight, but for its foot on the lower floor and its head on the upper one.
        for (floor, walls) in [(lower, [x0, y0 - 1, x1 + 1, y1 + 1]), (lower + 1, [x0 - 1, y0 - 1, x1, y1 + 1])] {
            map.apply_on(floor, Edit::Block(walls))?;
            map.apply_on(floor, Edit::Unblock(flight))?;
        }
        map.add_ramp(Ramp::new([lower, lower + 1], flight).with_pace(STAIR_PACE))?;
    }
    map.add_zone(Zone::new(in_bay(THRESHOLD), 0.5))?;
    let lift = Link::new(FloorRect::new(in_bay(LIFT), UPPER_FLOORS), in_bay(LIFT));
    map.add_link(lift.with_time(4.0).with_rate(2.0)).map(drop)
}
