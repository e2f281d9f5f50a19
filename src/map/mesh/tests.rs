use glam::{IVec2, Quat, ivec2, vec3};
use proptest::prelude::*;

use super::*;
use crate::disjoint_sets::DisjointSets;
use crate::grid::{Area, SIDES};
use crate::testing::seeded;

#[derive(Default)]
struct Level(Vec<Vec3>);

impl Level {
    fn quad(mut self, [a, b, c, d]: [Vec3; 4]) -> Self {
        self.0.extend([a, b, c, a, c, d]);
        self
    }

    /// Ground over a rectangle that rises along x.
    fn slope(self, [x0, z0, x1, z1]: [f32; 4], [y0, y1]: [f32; 2]) -> Self {
        self.quad([vec3(x0, y0, z0), vec3(x0, y0, z1), vec3(x1, y1, z1), vec3(x1, y1, z0)])
    }

    fn flat(self, rect: [f32; 4], y: f32) -> Self {
        self.slope(rect, [y; 2])
    }

    fn block(self, [x0, z0, x1, z1]: [f32; 4], [y0, y1]: [f32; 2]) -> Self {
        let ring = |y| [vec3(x0, y, z0), vec3(x0, y, z1), vec3(x1, y, z1), vec3(x1, y, z0)];
        let (low, high) = (ring(y0), ring(y1));
        let side = |level: Self, at: usize| level.quad([low[at], low[(at + 1) % 4], high[(at + 1) % 4], high[at]]);
        (0..4).fold(self.quad(high).quad([low[3], low[2], low[1], low[0]]), side)
    }

    fn mesh(self) -> Mesh {
        let triangles = (0..self.0.len() as u32 / 3).map(|first| [0, 1, 2].map(|corner| 3 * first + corner)).collect();
        Mesh::new(self.0, triangles).unwrap()
    }

    fn map(self, tile_size: f32) -> Map {
        Map::from_mesh(&self.mesh(), &settings(tile_size)).unwrap()
    }
}

fn settings(tile_size: f32) -> ImportSettings {
    ImportSettings::new(tile_size, 0.4, 2.0)
}

/// Which stacked tiles a square unit of some width can walk between, as the top-left tile that it covers.
fn walks(map: &Map, width: i32) -> impl FnMut(IVec2, IVec2) -> bool + use<> {
    let (eroded, mut sets) = (map.for_width(width), DisjointSets::new(map.area().tile_count()));
    let (size, floors) = (map.size(), map.floors());
    let index = move |tile: IVec2| (tile.y * size.x + tile.x) as u32;
    let features = crate::backend::features::Features::new(map);
    for tile in map.area().tiles().filter(|&tile| eroded.is_open_at(tile)) {
        let shared = |tile: IVec2| features.at(tile).floors;
        let common = (Area { min: tile, max: tile + width }).tiles().map(shared).fold(u32::MAX, |a, b| a & b);
        let others =
            (0..floors.count).filter(|floor| common & 1 << floor != 0).map(|floor| floors.project(tile, floor));
        for next in SIDES.map(|side| tile + side).into_iter().chain(others).filter(|&next| eroded.is_open_at(next)) {
            sets.merge(index(tile), index(next));
        }
    }
    move |a, b| eroded.is_open_at(a) && sets.find(index(a)) == sets.find(index(b))
}

fn tile_at(map: &Map, point: [f32; 3]) -> Option<IVec2> {
    let place = map.locate(point, 0.3)?;
    Some(place.point.as_ivec2() + map.floors().origin(place.floor))
}

fn has_way(map: &Map, width: i32, from: [f32; 3], to: [f32; 3]) -> bool {
    tile_at(map, from).zip(tile_at(map, to)).is_some_and(|(from, to)| walks(map, width)(from, to))
}

#[test]
fn walls_on_the_grid_take_just_their_own_tiles_and_a_thin_one_still_parts_a_room() {
    let room = || Level::default().flat([-3.0, 0.0, 5.0, 5.0], 1.0);
    let map = room().block([0.0, 1.0, 2.0, 2.0], [1.0, 4.0]).map(1.0);
    let expected = Map::from_ascii(&["........", "...##...", "........", "........", "........"]);
    assert_eq!((map.floor_count(), map.floor(0).unwrap()), (1, expected));
    assert_eq!(map.to_level([0.5, 0.5]), Some(vec3(-2.5, 1.0, 0.5)));
    for x in [0.0, 0.3, 0.999] {
        let map = room().quad([vec3(x, 1.0, 0.0), vec3(x, 1.0, 5.0), vec3(x, 3.0, 5.0), vec3(x, 3.0, 0.0)]).map(0.5);
        assert!(!has_way(&map, 1, [-2.0, 1.0, 2.0], [4.0, 1.0, 2.0]), "{x}");
    }
}

#[test]
fn a_step_a_slope_and_a_beam_stop_a_unit_just_beyond_their_limits() {
    let yard = || Level::default().flat([0.0, 0.0, 5.0, 5.0], 0.0);
    let passes =
        |level: Level, y| has_way(&level.flat([7.0, 0.0, 12.0, 5.0], y).map(0.5), 1, [1.0, 0.0, 2.0], [11.0, y, 2.0]);
    let between = [5.0, 0.0, 7.0, 5.0];
    assert_eq!([0.4, 0.41].map(|y| passes(yard().block(between, [0.0, y]), y)), [true, false]);
    assert_eq!([2.0, 2.02].map(|y| passes(yard().slope(between, [0.0, y]), y)), [true, false]);
    assert_eq!([2.0, 1.99].map(|y| passes(yard().flat(between, 0.0).block(between, [y, 2.5]), 0.0)), [true, false]);
}

/// A yard with free-standing stairs, 4 wide, to a deck that lies over it.
fn deck_with_stairs() -> Level {
    let step = |level: Level, number: u8| {
        let (x, y) = (5.0 + 0.3 * f32::from(number), 0.2 * f32::from(number + 1));
        level.block([x, 8.0, x + 0.3, 12.0], [0.0, y])
    };
    (0..15).fold(Level::default().flat([0.0, 0.0, 25.0, 20.0], 0.0), step).block([9.5, 4.0, 20.0, 16.0], [2.8, 3.0])
}

#[test]
fn stairs_lead_to_a_deck_at_any_tile_size_and_angle() {
    for (tile_size, angle) in
        [0.125, 0.25, 0.5, 1.0].into_iter().flat_map(|size| [0.0, 0.3, 0.8].map(|angle| (size, angle)))
    {
        let turn = |point: Vec3| Quat::from_rotation_y(angle) * point;
        let map = Level(deck_with_stairs().0.into_iter().map(turn).collect()).map(tile_size);
        let [yard, under, deck] =
            [vec3(3.0, 0.0, 4.0), vec3(15.0, 0.0, 10.0), vec3(15.0, 3.0, 10.0)].map(|at| turn(at).into());
        let width = ((2.0 / tile_size) as i32 - 1).min(4);
        assert!(has_way(&map, width, yard, deck) && has_way(&map, width, yard, under), "{tile_size}, {angle}");
        assert_eq!(map.floor_count(), 2, "{tile_size}, {angle}");
        assert_eq!([under, deck].map(|at| map.locate(at, 0.1).unwrap().floor), [0, 1]);
    }
}

#[test]
fn hills_are_one_floor_whichever_way_they_are_wound() {
    let height = |x: i32, z: i32| vec3(x as f32, 3.0 * (x as f32 / 7.0).sin() * (z as f32 / 9.0).cos(), z as f32);
    for order in [[0, 1, 2, 3], [3, 2, 1, 0]] {
        let quad = |at: IVec2| {
            order.map(|corner| [(0, 0), (0, 1), (1, 1), (1, 0)][corner]).map(|(x, z)| height(at.x + x, at.y + z))
        };
        let map = (Area { min: IVec2::ZERO, max: ivec2(60, 50) })
            .tiles()
            .map(quad)
            .fold(Level::default(), Level::quad)
            .map(0.5);
        assert_eq!((map.floor_count(), map.floor(0).unwrap()), (1, Map::from_fn(120, 100, |_, _| true).unwrap()));
        assert!(map.to_level([40.0, 60.0]).unwrap().distance(height(20, 30)) < 0.02);
    }
}

#[test]
fn the_inside_of_a_solid_and_the_top_of_a_table_are_left_out() {
    let map =
        Level::default().block([0.0, 0.0, 9.0, 9.0], [-5.0, 0.0]).block([2.0, 2.0, 4.0, 4.0], [0.7, 0.8]).map(1.0);
    assert_eq!((map.floor_count(), map.height_on(0, 7, 7), map.is_open(3, 3)), (1, Some(0.0), false));

    let (yard, house) = (|| Level::default().flat([0.0, 0.0, 20.0, 20.0], 0.0), [2.0, 2.0, 12.0, 12.0]);
    let roofs = [yard().block(house, [0.0, 3.0]), yard().block(house, [2.5, 3.0]), yard().flat(house, 3.0)];
    assert_eq!(roofs.map(|level| level.map(1.0).locate([7.0, 0.0, 7.0], 0.1).is_some()), [false, true, true]);
}

#[test]
fn a_mesh_that_makes_no_map_is_refused_with_the_cause() {
    let refusal =
        |level: Level, tile_size| Map::from_mesh(&level.mesh(), &settings(tile_size)).unwrap_err().to_string();
    let square = |side: f32| Level::default().flat([0.0, 0.0, side, side], 0.0);
    assert_eq!(Mesh::new(Vec::new(), Vec::new()).unwrap_err().to_string(), "the mesh has no triangles");
    assert_eq!(
        refusal(square(1e6), 0.5),
        "the mesh is 1000000.0 by 1000000.0, which is too large for tiles of 0.5; a tile size of 200.0 would do"
    );
    assert!(refusal(square(3e38), 1e-40).contains("too large for tiles"));
    assert!(refusal(square(0.1), 1.0).starts_with("the mesh has no walkable ground"));
    assert!(refusal(Level::default().slope([0.0, 0.0, 9.0, 9.0], [0.0, 10.0]), 1.0).starts_with("no triangle is flat"));
    let tower = |side, storeys| {
        (0..storeys).fold(Level::default(), |level, y| level.flat([0.0, 0.0, side, side], 3.0 * y as f32))
    };
    assert!(refusal(tower(5.0, 33), 1.0).starts_with("the level needs more than 32 floors"));
    assert!(refusal(tower(2000.0, 1000), 1.0).contains("too large for tiles"));
    assert!(refusal(square(9.0), f32::NAN).starts_with("the tile size must be above 0"));
}

fn any_level() -> impl Strategy<Value = Mesh> {
    let part = (0..3u8, 0.0..24f32, 0.0..24f32, 1.0..12f32, 1.0..12f32, 0..12u8, -4.0..4f32);
    (prop::collection::vec(part, 1..14), prop_oneof![Just(0.0), 0.0..6f32]).prop_map(|(parts, angle)| {
        let add = |level: Level, (kind, x, z, length, width, storey, rise): (u8, f32, f32, f32, f32, u8, f32)| {
            let (rect, y) = ([x, z, x + length, z + width], f32::from(storey) * 0.35);
            match kind {
                0 => level.block(rect, [0.0, y]),
                1 => level.block(rect, [y - 0.2, y]),
                _ => level.slope(rect, [y, y + rise]),
            }
        };
        let level = parts.into_iter().fold(Level::default().flat([0.0, 0.0, 30.0, 30.0], 0.0), add);
        Level(level.0.into_iter().map(|point| Quat::from_rotation_y(angle) * point).collect()).mesh()
    })
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn a_map_has_just_the_steps_of_its_level(mesh in any_level(), tile_size in 0.4..1.5f32) {
        let settings = settings(tile_size);
        let (map, ground) = (Map::from_mesh(&mesh, &settings)?, Ground::new(&Raster::new(&mesh, &settings)?, &settings)?);
        let tiles_of = |span: u32| {
            let (tile, height) = (ground.tile_of(span), ground[span].height);
            let floors = (0..map.floor_count()).filter(|&floor| map.cost_on(floor, tile.x, tile.y).is_some());
            floors.filter(|&floor| map.height_on(floor, tile.x, tile.y) == Some(height)).collect::<Vec<_>>()
        };
        let (mut is_joined, islands) = (walks(&map, 1), ground.pieces(|_, _| true));
        let stacked = |span: u32| tiles_of(span).first().map(|&floor| ground.tile_of(span) + map.floors().origin(floor));
        for span in ground.all() {
            let own = tiles_of(span);
            prop_assert!(ground.conflicts(span).all(|other| tiles_of(other).iter().all(|floor| !own.contains(floor))));
            let first = stacked(islands[span as usize]);
            prop_assert!(stacked(span).zip(first).is_some_and(|(a, b)| is_joined(a, b)), "{}", ground.tile_of(span));
        }
    }
}
