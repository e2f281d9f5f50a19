//! Pictures of maps with floors, ramps, zones and links.

use image::RgbImage;
use throng::glam::{Vec2, vec2};
use throng::{Action, Body, Event, FloorRect, Group, Link, Map, Order, Place, Ramp, Scenario, TileRect, Zone};

use super::pictures::{picture, run};

const FLOOR: [u8; 3] = [0x2e, 0x35, 0x42];
const RESTING_ORANGE: [u8; 3] = [179, 124, 0];
const SHUT_LINK: [u8; 3] = [0xf2, 0x55, 0x5a];
const OPEN_LINK: [u8; 3] = [0x7f, 0xe8, 0xc9];

const UNDER_THE_DECK: Vec2 = vec2(30.0, 9.0);
const IN_THE_OPEN: Vec2 = vec2(30.0, 20.0);
const ON_THE_RAMP: Vec2 = vec2(17.0, 9.0);
const ON_THE_DECK: Vec2 = vec2(40.0, 9.0);
const ENTRANCE: TileRect = [4, 24, 8, 28];
const ISLAND: TileRect = [20, 26, 44, 36];

/// A yard of 60×40 tiles with a deck over it, and four idle units. A fifth rides for 4 s to an island on floor 1, and
/// walks along that. The link shuts behind it at 6 s.
fn yard_with_a_deck() -> Scenario {
    let is_in = |[x0, y0, x1, y1]: TileRect, x, y| (x0..x1).contains(&(x as i32)) && (y0..y1).contains(&(y as i32));
    let mut map = Map::from_fn(60, 40, |_, _| true).unwrap();
    map.add_floor(&Map::from_fn(60, 40, |x, y| is_in([20, 4, 50, 14], x, y) || is_in(ISLAND, x, y)).unwrap()).unwrap();
    map.add_ramp(Ramp::new([0, 1], [14, 4, 20, 14])).unwrap();
    map.add_zone(Zone::new([52, 16, 58, 22], 0.5)).unwrap();
    map.add_link(Link::new(ENTRANCE, FloorRect::new([21, 29, 25, 33], 1)).with_time(4.0)).unwrap();
    let (mut scenario, body) = (Scenario::new(map), Body::new(1.0, 2.0).unwrap());
    scenario.groups = vec![
        Group::idle(vec![UNDER_THE_DECK, IN_THE_OPEN, ON_THE_RAMP], body),
        Group::idle(vec![ON_THE_DECK], body),
        Group::new(vec![vec2(6.0, 26.0)], body, Order::to(Place::new([42.0, 31.0], 1), 1.0)),
    ];
    scenario.groups[1].floor = 1;
    scenario.events.push(Event::new(6.0, Action::Link { link: 0, is_open: false }));
    scenario
}

fn picture_of(scenario: &Scenario, arguments: &str) -> RgbImage {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in scenario.to_files("yard") {
        std::fs::write(folder.path().join(name), bytes).unwrap();
    }
    picture(&format!("{} --colour group {arguments}", folder.path().join("yard.toml").display()))
}

/// One floor of the yard, at 10 pixels to a tile and without the caption.
fn floor(floor: u32, arguments: &str) -> RgbImage {
    let picture = picture_of(&yard_with_a_deck(), &format!("--floor {floor} --size 600x428 {arguments}"));
    image::imageops::crop_imm(&picture, 0, 28, 600, 400).to_image()
}

/// Both floors from a picture that has them side by side, at the same scale.
fn both_floors(arguments: &str) -> [RgbImage; 2] {
    let picture = picture_of(&yard_with_a_deck(), &format!("--size 1220x454 {arguments}"));
    [5, 615].map(|left| image::imageops::crop_imm(&picture, left, 50, 600, 400).to_image())
}

fn at(floor: &RgbImage, position: Vec2) -> [u8; 3] {
    floor[(position * 10.0).as_uvec2().into()].0
}

fn brightness(colour: [u8; 3]) -> u32 {
    colour.into_iter().map(u32::from).sum()
}

fn pixels(floor: &RgbImage, [x0, y0, x1, y1]: TileRect) -> Vec<[u8; 3]> {
    (10 * y0..10 * y1).flat_map(|y| (10 * x0..10 * x1).map(move |x| floor[(x as u32, y as u32)].0)).collect()
}

#[test]
fn a_floor_hides_what_is_under_it_and_dims_the_rest_below() {
    for backend in ["cpu", "gpu"] {
        let [ground, deck] = [0, 1].map(|number| floor(number, &format!("--backend {backend} --max-time 1")));
        let unit = at(&ground, IN_THE_OPEN);
        assert_eq!([UNDER_THE_DECK, ON_THE_RAMP, ON_THE_DECK].map(|it| at(&ground, it)), [unit, unit, FLOOR]);
        assert_eq!([UNDER_THE_DECK, ON_THE_RAMP].map(|it| at(&deck, it)), [FLOOR, unit]);
        assert_eq!(at(&deck, ON_THE_DECK), RESTING_ORANGE);

        let [dim_ground, dim_unit] = [IN_THE_OPEN + 3.0, IN_THE_OPEN].map(|it| brightness(at(&deck, it)));
        assert!(dim_ground < brightness(FLOOR) && brightness(FLOOR) < dim_unit && dim_unit < brightness(unit) * 2 / 3);
    }
}

#[test]
fn side_by_side_each_unit_is_on_its_floor_and_one_on_a_ramp_is_on_both() {
    let has_unit = |floor: &RgbImage, position| brightness(at(floor, position)) > brightness(FLOOR);
    let units = [UNDER_THE_DECK, IN_THE_OPEN, ON_THE_RAMP, ON_THE_DECK];
    let [ground, deck] = both_floors("--max-time 1");
    assert_eq!(units.map(|it| has_unit(&ground, it)), [true, true, true, false]);
    assert_eq!(units.map(|it| has_unit(&deck, it)), [false, false, true, true]);
    assert_eq!(at(&ground, ON_THE_RAMP), at(&deck, ON_THE_RAMP));
}

#[test]
fn a_rider_is_not_drawn_and_a_shut_link_is_marked() {
    let is_near = |pixel: [u8; 3], colour: [u8; 3]| pixel.into_iter().zip(colour).all(|(a, b)| a.abs_diff(b) < 60);
    let has = |floor: &RgbImage, rect, colour| pixels(floor, rect).into_iter().any(|pixel| is_near(pixel, colour));
    let (rider, round_the_entrance) = ([0x00, 0x9e, 0x73], [3, 23, 9, 29]);
    let has_rider = |floor: &RgbImage| pixels(floor, [0, 0, 60, 40]).contains(&rider);
    let [riding, out] = [2, 8].map(|time| both_floors(&format!("--max-time {time} --overlays")));
    assert_eq!([&riding, &out].map(|floors| floors.each_ref().map(has_rider)), [[false, false], [false, true]]);
    let marks = |floor| [OPEN_LINK, SHUT_LINK].map(|colour| has(floor, round_the_entrance, colour));
    assert_eq!([&riding[0], &out[0], &out[1]].map(marks), [[true, false], [false, true], [false, false]]);
}

#[test]
fn overlays_show_on_the_floor_that_they_are_of() {
    let plain = both_floors("--max-time 5.9 --overlays");
    for overlay in ["routes", "field", "trail", "density"] {
        let drawn = both_floors(&format!("--max-time 5.9 --overlays {overlay}"));
        let differs = [0, 1].map(|floor| pixels(&drawn[floor], ISLAND) != pixels(&plain[floor], ISLAND));
        // The field also covers the ground from which the link can be reached.
        assert!(differs[1] && (!differs[0] || overlay == "field"), "{overlay}: {differs:?}");
    }
}

#[test]
fn the_most_floors_that_a_map_can_have_are_drawn() {
    let mut scenario = yard_with_a_deck();
    let top = Map::MAX_FLOORS - 1;
    (2..=top).for_each(|_| _ = scenario.map.add_floor(&Map::from_fn(60, 40, |x, _| x > 35).unwrap()).unwrap());
    scenario.groups[1].floor = top;
    let of = |floors: &str| picture_of(&scenario, &format!("--max-time 1 --size 1800x1228 --floor {floors}"));
    let (alone, all) = (of(&top.to_string()), of("all"));
    assert_eq!(alone[(1200, 298)].0, RESTING_ORANGE);
    // Six floors make a row, so the last is the second of the sixth.
    let found: Vec<_> = all.enumerate_pixels().filter(|&(.., pixel)| pixel.0 == RESTING_ORANGE).collect();
    assert!(!found.is_empty() && found.iter().all(|&(x, y, _)| (300..600).contains(&x) && y > 1028));
}

#[test]
fn a_floor_or_a_method_that_the_map_cannot_have_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    for (arguments, cause) in [
        ("castle --floor 9", "--floor 9: the map has floors 0 to 2"),
        ("old-town --floor 1", "the map has only floor 0"),
        ("castle --floor -1", "or `all`"),
        ("castle --against flock", "`flock` does not work on a map with floors"),
    ] {
        let mut view = std::process::Command::new(env!("CARGO_BIN_EXE_throng"));
        let view = view.arg("view").args(arguments.split(' ')).env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY");
        for output in [run(&folder, &format!("{arguments} --picture scene.png")), view.output().unwrap()] {
            let message = String::from_utf8(output.stderr).unwrap();
            assert!(output.status.code() == Some(2) && message.contains(cause), "{arguments}: {message}");
        }
    }
    assert!(!folder.path().join("scene.png").exists());
}
