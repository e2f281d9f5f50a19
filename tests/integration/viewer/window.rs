//! Drives the real window under Xvfb by mouse and keys, and checks its screenshots and the files that it saves.

use image::RgbImage;
use throng::glam::{Vec2, vec2};
use throng::{
    Body, FloorRect, Follow, Frame, Group, Link, Map, Method, OnArrival, Order, Ramp, Scenario, Stance, Zone,
};

use super::virtual_screen::VirtualScreen;

const FLOOR: [u8; 3] = [0x2e, 0x35, 0x42];
const WALL: [u8; 3] = [0x12, 0x16, 0x1d];
const BLUE: [u8; 3] = [0x56, 0xb4, 0xe9];
const WHITE: [u8; 3] = [0xff; 3];
const ERROR: [u8; 3] = [122, 40, 16];
const PANEL: [u8; 3] = [0x19, 0x1d, 0x25];
const SIZE: Vec2 = vec2(60.0, 40.0);

/// An open yard, with 50 units bound from its north-west to its north-east.
fn yard_scenario() -> Scenario {
    let mut scenario = Scenario::new(Map::from_fn(60, 40, |_, _| true).unwrap());
    let positions = (0..50).map(|index| vec2((index % 5) as f32, (index / 5) as f32) + 4.5).collect();
    scenario.groups.push(Group::new(positions, Body::default(), Order::to([55.0, 8.0], 3.0)));
    scenario
}

fn yard(zoom: u32, arguments: &[&str]) -> VirtualScreen {
    open(&yard_scenario(), zoom, arguments)
}

fn open(scenario: &Scenario, zoom: u32, arguments: &[&str]) -> VirtualScreen {
    let folder = tempfile::tempdir().unwrap();
    scenario
        .to_files("yard")
        .into_iter()
        .for_each(|(name, bytes)| std::fs::write(folder.path().join(name), bytes).unwrap());
    VirtualScreen::open(folder, zoom, &[&["yard.toml", "--paused"], arguments, &["--overlays"]].concat())
}

/// Where the map is on the screen: its corner, and pixels to a tile.
#[derive(Clone, Copy, Debug)]
struct MapOnScreen(Vec2, f32);

impl MapOnScreen {
    /// Finds the bounding box of the floor's colour, if that has the map's shape.
    fn find(image: &RgbImage) -> Option<Self> {
        let is_floor = |x, y| (0..4).all(|step| image.get_pixel_checked(x + step, y).is_some_and(|it| it.0 == FLOOR));
        let floor =
            image.enumerate_pixels().filter(|&(x, y, _)| is_floor(x, y)).map(|(x, y, _)| vec2(x as f32, y as f32));
        let (low, high) = floor.fold((Vec2::MAX, Vec2::ZERO), |(low, high), at| (low.min(at), high.max(at)));
        let scale = (high + vec2(4.0, 1.0) - low) / SIZE;
        (scale.x > 1.0 && (scale.x / scale.y - 1.0).abs() < 0.02).then_some(Self(low, scale.x))
    }

    fn on(screen: &VirtualScreen) -> Self {
        screen.wait_for("the map shows", |screen| Self::find(&screen.screenshot()))
    }

    fn at(self, x: f32, y: f32) -> [u32; 2] {
        (self.0 + vec2(x, y) * self.1).as_uvec2().into()
    }

    /// The area, in tiles, that a colour covers within a rectangle of the map.
    fn area_of(self, image: &RgbImage, colour: [u8; 3], [x0, y0, x1, y1]: [f32; 4]) -> f32 {
        let ([x0, y0], [x1, y1]) = (self.at(x0, y0), self.at(x1, y1));
        let pixels = (y0..y1).flat_map(|y| (x0..x1).map(move |x| image[(x, y)].0));
        pixels.filter(|&pixel| pixel == colour).count() as f32 / self.1 / self.1
    }
}

fn count(image: &RgbImage, colour: [u8; 3]) -> usize {
    image.pixels().filter(|pixel| pixel.0 == colour).count()
}

/// Opens a dialog, which dims all else, and gives it a path.
fn answer(screen: &VirtualScreen, keys: &str, path: &str) {
    screen.wait_for_image("no dialog is open", |image| count(image, FLOOR) > 10_000);
    screen.xdotool(&format!("key {keys}"));
    screen.wait_for_image("a dialog opens", |image| count(image, FLOOR) < 1000 && count(image, PANEL) > 10_000);
    screen.xdotool(&format!("type {path}"));
    screen.xdotool("key Return");
}

fn select_order_paint_pause_and_save(backend: &str) {
    let screen = yard(1, &["--backend", backend, "--size", "1100x700"]);
    let map = MapOnScreen::on(&screen);
    let (north, south, all) = ([3.0, 3.0, 10.0, 9.0], [3.0, 9.0, 10.0, 15.0], [0.0, 0.0, 60.0, 40.0]);
    screen.wait_for_image("the units show", |image| {
        [north, south].iter().all(|&half| map.area_of(image, BLUE, half) > 3.0)
    });

    screen.drag(1, map.at(2.0, 9.0), map.at(12.0, 17.0));
    screen.wait_for_image("the south is selected", |image| map.area_of(image, WHITE, south) > 0.3);
    assert_eq!(map.area_of(&screen.screenshot(), WHITE, [3.0, 3.0, 10.0, 8.9]), 0.0);
    screen.drag(3, map.at(50.0, 32.0), map.at(50.0, 32.0));
    screen.xdotool("key 3");
    screen.drag(1, map.at(30.0, 0.5), map.at(30.0, 24.0));
    screen.wait_for_image("the wall stands", |image| map.area_of(image, WALL, [28.5, 1.0, 31.5, 24.0]) > 65.0);

    screen.xdotool("key space");
    screen.wait_for_image("the north goes round the wall", |image| {
        map.area_of(image, BLUE, [24.0, 25.0, 36.0, 32.0]) > 0.5
    });
    screen.xdotool("key space");
    let (mut last, mut stills) = (Vec::new(), 0);
    let mut has_moved = |image: &RgbImage| {
        let [width, height] = map.at(60.0, 40.0);
        let scene = image::imageops::crop_imm(image, 0, 0, width, height).to_image().into_raw();
        std::mem::replace(&mut last, scene.clone()) != scene
    };
    screen.wait_for_image("it is paused", |image| {
        stills = if has_moved(image) { 0 } else { stills + 1 };
        stills > 15
    });
    screen.xdotool("key period");
    screen.wait_for_image("it takes one step", has_moved);
    screen.xdotool("key plus plus plus plus space");
    screen.wait_for_image("the north has left and the south camps", |image| {
        let camped = map.area_of(image, WHITE, [44.0, 26.0, 56.0, 38.0]);
        map.area_of(image, BLUE, all) == 0.0 && camped > 0.3 && camped == map.area_of(image, WHITE, all)
    });

    answer(&screen, "ctrl+s", "built");
    let built = screen.wait_for("it is saved", |screen| Scenario::load(screen.path("built.toml")).ok());
    let [north, south] = &built.groups[..] else { panic!("{:?}", built.groups) };
    assert_eq!((north.positions.len(), north.order.goal), (25, vec2(55.0, 8.0)));
    assert_eq!((south.positions.len(), south.order.on_arrival), (25, OnArrival::Stay));
    assert!(south.order.goal.distance(vec2(50.0, 32.0)) < 0.3 && south.positions.iter().all(|at| at.y > 9.0));
    assert!((0..40).all(|y| built.map.is_open(30, y) == (y > 25) && built.map.is_open(26, y)));
    let mut run = std::process::Command::new(env!("CARGO_BIN_EXE_throng"));
    assert!(run.args(["run", "--backend", "cpu"]).arg(screen.path("built.toml")).output().unwrap().status.success());
    screen.quit();
}

#[test]
fn a_person_selects_orders_paints_pauses_and_saves_on_the_gpu() {
    select_order_paint_pause_and_save("gpu");
}

#[test]
fn a_person_selects_orders_paints_pauses_and_saves_on_the_cpu() {
    select_order_paint_pause_and_save("cpu");
}

#[test]
fn a_person_queues_follows_holds_and_undoes_across_a_restart() {
    let screen = yard(1, &["--backend", "cpu", "--size", "1100x700"]);
    let map = MapOnScreen::on(&screen);
    let click = |button, x, y| screen.drag(button, map.at(x, y), map.at(x, y));
    let with_key = |key: &str, act: &dyn Fn()| {
        screen.xdotool(&format!("keydown {key}"));
        act();
        screen.xdotool(&format!("keyup {key}"));
    };
    let saved_as = |name: &str| {
        answer(&screen, "ctrl+s", name);
        screen.wait_for("it is saved", |screen| Scenario::load(screen.path(format!("{name}.toml"))).ok())
    };
    screen.drag(1, map.at(2.0, 12.0), map.at(12.0, 17.0));
    click(3, 20.0, 30.0);
    with_key("shift", &|| with_key("ctrl", &|| screen.drag(3, map.at(40.5, 28.5), map.at(49.5, 35.5))));
    screen.drag(1, map.at(2.0, 10.0), map.at(12.0, 12.0));
    click(3, 8.5, 13.5);
    screen.xdotool("key 2");
    screen.drag(1, map.at(30.5, 3.5), map.at(30.5, 12.5));
    screen.xdotool("key h 3");
    screen.drag(1, map.at(30.0, 18.0), map.at(45.0, 18.0));
    screen.wait_for_image("the wall stands", |image| map.area_of(image, WALL, [30.0, 17.0, 45.0, 19.0]) > 25.0);

    let built = saved_as("built");
    let [_, queued, following, holding] = &built.groups[..] else { panic!("{:?}", built.groups) };
    assert!(queued.via.len() == 1 && queued.via[0].point.distance(vec2(20.0, 30.0)) < 0.3, "{:?}", queued.via);
    assert_eq!((queued.order.goal, queued.order.extent), (vec2(45.0, 32.0), vec2(5.0, 4.0)));
    assert_eq!(following.order.follow, Some(Follow::Unit(Scenario::unit_id(39))));
    assert!(holding.is_idle && holding.stance == Stance::Hold && holding.positions.len() == 10);

    screen.wait_for_image("no dialog is open", |image| count(image, FLOOR) > 10_000);
    screen.xdotool("key 1 r ctrl+z");
    screen.wait_for_image("the wall is gone", |image| map.area_of(image, FLOOR, [30.0, 17.0, 45.0, 19.0]) > 25.0);
    screen.xdotool("key --repeat 5 ctrl+z");
    assert_eq!(saved_as("undone"), Scenario::load(screen.path("yard.toml")).unwrap());
    screen.wait_for_image("no dialog is open", |image| count(image, FLOOR) > 10_000);
    screen.xdotool("key plus plus plus plus space");
    screen.wait_for_image("all go to their first goal and leave", |image| {
        count(image, FLOOR) > 10_000 && map.area_of(image, FLOOR, [0.0, 0.0, 60.0, 40.0]) > 2390.0
    });
    screen.quit();
}

/// The yard under a roof with a hole in it, with a ramp, a zone, a link and heights.
fn roofed_yard() -> Scenario {
    let mut scenario = yard_scenario();
    let map = &mut scenario.map;
    map.add_floor(&Map::from_fn(60, 40, |x, y| !(2..12).contains(&x) || !(9..16).contains(&y)).unwrap()).unwrap();
    map.add_ramp(Ramp::new([0, 1], [16, 2, 22, 8]).with_pace(0.5)).unwrap();
    map.add_zone(Zone::new(FloorRect::new([26, 2, 30, 6], 1), 0.5)).unwrap();
    map.add_link(Link::new([34, 2, 36, 4], FloorRect::new([38, 2, 40, 4], 1)).with_open(false)).unwrap();
    map.set_heights(Frame::new([0.0, 0.0], 1.0), |floor, _, _| 4.0 * floor as f32).unwrap();
    scenario
}

#[test]
fn the_tools_act_on_the_floor_shown_or_under_the_pointer_and_saving_keeps_the_floors() {
    let original = roofed_yard();
    let screen = open(&original, 1, &["--backend", "gpu", "--size", "1100x700", "--floor", "0"]);
    let (map, crowd) = (MapOnScreen::on(&screen), [3.0, 3.0, 10.0, 15.0]);
    screen.wait_for_image("the units show", |image| map.area_of(image, BLUE, crowd) > 6.0);
    screen.drag(1, map.at(2.0, 9.0), map.at(12.0, 17.0));
    screen.xdotool("key Page_Up");
    screen.wait_for_image("the roof hides or dims them", |image| map.area_of(image, BLUE, crowd) == 0.0);
    screen.drag(3, map.at(30.0, 30.0), map.at(30.0, 30.0));
    // The units below start on these tiles.
    screen.xdotool("key 2");
    screen.drag(1, map.at(4.5, 4.5), map.at(8.5, 5.5));
    screen.xdotool("key 3");
    screen.drag(1, map.at(20.0, 20.0), map.at(30.0, 20.0));
    screen.drag(1, map.at(20.0, 35.0), map.at(30.0, 35.0));
    screen.xdotool("key ctrl+z a");

    let [ground, roof] = screen.wait_for("the floors lie one over the other", |screen| {
        let image = screen.screenshot();
        let half = |top: u32| {
            let MapOnScreen(corner, scale) =
                MapOnScreen::find(&image::imageops::crop_imm(&image, 0, top, 790, 340).to_image())?;
            Some(MapOnScreen(corner + vec2(0.0, top as f32), scale))
        };
        Some([half(28)?, half(368)?])
    });
    screen.drag(1, ground.at(45.0, 14.0), ground.at(45.0, 18.0));
    screen.drag(1, roof.at(52.0, 14.0), roof.at(52.0, 18.0));
    screen.xdotool("key 1");
    screen.drag(1, roof.at(2.0, 2.0), roof.at(12.0, 17.0));
    screen.drag(3, ground.at(10.0, 30.0), ground.at(10.0, 30.0));

    answer(&screen, "ctrl+s", "built");
    let built = screen.wait_for("it is saved", |screen| Scenario::load(screen.path("built.toml")).ok());
    let groups: Vec<_> = built.groups.iter().map(|it| (it.positions.len(), it.floor, it.order.floor)).collect();
    assert_eq!(groups, [(25, 0, 0), (25, 0, 1), (10, 1, 0)]);
    assert!(built.groups[2].order.goal.distance(vec2(10.0, 30.0)) < 0.5);
    let walls = |floor| [(25, 20), (25, 35), (45, 16), (52, 16)].map(|(x, y)| built.map.cost_on(floor, x, y).is_none());
    assert_eq!([walls(0), walls(1)], [[false, false, true, false], [true, false, false, true]]);

    screen.wait_for_image("no dialog is open", |image| count(image, FLOOR) > 10_000);
    screen.xdotool("key --repeat 6 ctrl+z");
    answer(&screen, "ctrl+s", "undone");
    assert_eq!(screen.wait_for("it is saved", |screen| Scenario::load(screen.path("undone.toml")).ok()), original);
    screen.quit();
}

#[test]
fn a_method_that_does_not_work_with_floors_is_dropped_on_opening_and_skipped_by_its_key() {
    let screen = yard(1, &["--backend", "cpu", "--size", "1100x700", "--method", "astar", "--against", "flock"]);
    for (name, bytes) in roofed_yard().to_files("roofed") {
        std::fs::write(screen.path(name), bytes).unwrap();
    }
    answer(&screen, "ctrl+o", "roofed.toml");
    screen.wait_for("it opens", |screen| (!screen.xdotool("search --name roofed").is_empty()).then_some(()));
    let methods = [Method::FlowField, Method::CongestionField, Method::SectorField, Method::Rfg];
    for (presses, method) in methods.into_iter().enumerate() {
        screen.wait_for_image("no dialog is open", |image| count(image, FLOOR) > 10_000);
        screen.xdotool("key m");
        answer(&screen, "ctrl+s", &presses.to_string());
        let saved =
            screen.wait_for("it is saved", |screen| Scenario::load(screen.path(format!("{presses}.toml"))).ok());
        assert_eq!(saved.groups[0].order.method, method);
    }
    screen.quit();
}

#[test]
fn a_bad_file_keeps_the_world_and_saving_asks_before_it_replaces_one() {
    let screen = yard(1, &["--size", "1100x700"]);
    let (map, original) = (MapOnScreen::on(&screen), std::fs::read(screen.path("yard.toml")).unwrap());
    std::fs::write(screen.path("bad.toml"), "version = 1\nmap = 7").unwrap();
    answer(&screen, "ctrl+o", "bad.toml");
    screen.wait_for_image("the error shows over the old world", |image| {
        count(image, ERROR) > 2000 && map.area_of(image, BLUE, [3.0, 3.0, 10.0, 15.0]) > 6.0
    });
    screen.xdotool("key Escape 2");
    screen.drag(1, map.at(20.5, 20.5), map.at(29.5, 23.5));
    screen.wait_for_image("units are spawned", |image| {
        count(image, ERROR) == 0 && map.area_of(image, WHITE, [19.0, 19.0, 31.0, 25.0]) > 0.5
    });

    for reply in ["Escape", "y"] {
        answer(&screen, "ctrl+s", "yard.toml");
        // The question is narrower than the dialog before it, whose text field is the darkest thing there.
        screen.wait_for_image("it asks", |image| {
            count(image, FLOOR) < 1000 && count(image, PANEL) > 10_000 && count(image, [10, 10, 10]) < 1000
        });
        assert_eq!(std::fs::read(screen.path("yard.toml")).unwrap(), original);
        screen.xdotool(&format!("key {reply}"));
    }
    let saved = screen.wait_for("it is replaced", |screen| {
        Scenario::load(screen.path("yard.toml")).ok().filter(|it| it.groups.len() == 2)
    });
    assert_eq!(saved.groups[1].positions.len(), 40);
    screen.wait_for_image("it says so", |image| {
        count(image, FLOOR) > 10_000 && map.area_of(image, PANEL, [0.0, -4.5, 60.0, 0.0]) > 1.0
    });
    screen.quit();
}

#[test]
fn the_window_can_be_resized_hidden_and_zoomed_on_a_dense_screen() {
    let screen = yard(2, &["--backend", "gpu", "--size", "1208x900"]);
    let is_wide = |pixels: f32| {
        move |image: &RgbImage| MapOnScreen::find(image).is_some_and(|map| (map.1 * SIZE.x - pixels).abs() < 6.0)
    };
    screen.wait_for_image("the panel takes twice its pixels", is_wide(600.0));
    // With a goal out of reach, the units never leave, so work keeps coming in while the surface changes.
    let map = MapOnScreen::on(&screen);
    screen.xdotool("key 3");
    screen.drag(1, map.at(30.0, 0.5), map.at(30.0, 39.5));
    screen.wait_for_image("the wall parts the yard", |image| map.area_of(image, WALL, [29.0, 38.0, 31.0, 39.9]) > 3.0);
    screen.xdotool("key plus plus plus plus space");
    for width in [1300, 300, 1, 1508] {
        screen.on_window("windowsize --sync", &format!("{width} 900"));
    }
    screen.wait_for_image("the map fits the new size", is_wide(900.0));
    screen.on_window("windowunmap --sync", "");
    screen.wait_for_image("it is hidden", |image| count(image, FLOOR) == 0);
    screen.on_window("windowmap --sync", "");
    screen.on_window("windowfocus --sync", "");
    screen.wait_for_image("it is back", is_wide(900.0));

    // The select tool draws nothing round the pointer.
    screen.xdotool("key space 1");
    let map = MapOnScreen::on(&screen);
    let [x, y] = map.at(30.0, 30.0);
    screen.xdotool(&format!("mousemove {} {y} click --repeat 4 4", x + 8));
    screen.wait_for_image("the wall grows under the pointer", |image| {
        [x - 150, x - 40, x + 40].iter().all(|&x| image[(x, y)].0 == WALL)
    });
    // The wheel's zoom still glides when the key comes.
    screen.xdotool("click --repeat 3 --delay 1 5 key f");
    let mut fitting = 0;
    screen.wait_for_image("the map fits again, and stays so", |image| {
        fitting = if is_wide(900.0)(image) { fitting + 1 } else { 0 };
        fitting > 15
    });
    screen.xdotool("key ctrl+q");
    screen.wait_for_image("it asks about the wall, which is not saved", |image| count(image, FLOOR) < 1000);
    screen.quit_by("y");
}

#[test]
fn with_no_display_it_names_the_flags_that_need_none() {
    let mut view = std::process::Command::new(env!("CARGO_BIN_EXE_throng"));
    let output = view.arg("view").env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY").output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(["no display", "--picture", "--record"].iter().all(|part| message.contains(part)), "{message}");
}
