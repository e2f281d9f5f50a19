//! The real window under Xvfb, worked by mouse and keys, and judged by its screenshots and files.

#![cfg(target_os = "linux")]

mod desk;

use desk::Desk;
use image::RgbImage;
use throng::glam::{Vec2, vec2};
use throng::{Body, Group, Map, OnArrival, Order, Scenario};

const FLOOR: [u8; 3] = [0x2e, 0x35, 0x42];
const WALL: [u8; 3] = [0x12, 0x16, 0x1d];
const BLUE: [u8; 3] = [0x56, 0xb4, 0xe9];
const WHITE: [u8; 3] = [0xff; 3];
const ERROR: [u8; 3] = [122, 40, 16];
const PANEL: [u8; 3] = [0x19, 0x1d, 0x25];
const SIZE: Vec2 = vec2(60.0, 40.0);

/// An open yard, with 50 units bound from its north-west to its north-east.
fn yard(zoom: u32, arguments: &[&str]) -> Desk {
    let mut scenario = Scenario::new(Map::from_fn(60, 40, |_, _| true).unwrap());
    let places = (0..50).map(|index| vec2((index % 5) as f32, (index / 5) as f32) + 4.5).collect();
    scenario.groups.push(Group::new(places, Body::default(), Order::to([55.0, 8.0], 3.0)));
    let folder = tempfile::tempdir().unwrap();
    scenario
        .to_files("yard")
        .into_iter()
        .for_each(|(name, bytes)| std::fs::write(folder.path().join(name), bytes).unwrap());
    Desk::open(folder, zoom, &[&["yard.toml", "--paused"], arguments, &["--overlays"]].concat())
}

/// Where the map is on the screen: its corner, and pixels to a tile.
#[derive(Clone, Copy, Debug)]
struct Place(Vec2, f32);

impl Place {
    /// The largest stretch of floor, if that has the map's shape.
    fn find(screen: &RgbImage) -> Option<Self> {
        let is_floor = |x, y| (0..4).all(|step| screen.get_pixel_checked(x + step, y).is_some_and(|it| it.0 == FLOOR));
        let floor =
            screen.enumerate_pixels().filter(|&(x, y, _)| is_floor(x, y)).map(|(x, y, _)| vec2(x as f32, y as f32));
        let (low, high) = floor.fold((Vec2::MAX, Vec2::ZERO), |(low, high), at| (low.min(at), high.max(at)));
        let scale = (high + vec2(4.0, 1.0) - low) / SIZE;
        (scale.x > 1.0 && (scale.x / scale.y - 1.0).abs() < 0.02).then_some(Self(low, scale.x))
    }

    fn on(desk: &Desk) -> Self {
        desk.until("the map shows", |desk| Self::find(&desk.screenshot()))
    }

    fn at(self, x: f32, y: f32) -> [u32; 2] {
        (self.0 + vec2(x, y) * self.1).as_uvec2().into()
    }

    /// The square tiles of a colour within a rectangle of the map.
    fn area_of(self, screen: &RgbImage, colour: [u8; 3], [x0, y0, x1, y1]: [f32; 4]) -> f32 {
        let ([x0, y0], [x1, y1]) = (self.at(x0, y0), self.at(x1, y1));
        let pixels = (y0..y1).flat_map(|y| (x0..x1).map(move |x| screen[(x, y)].0));
        pixels.filter(|&pixel| pixel == colour).count() as f32 / self.1 / self.1
    }
}

fn count(screen: &RgbImage, colour: [u8; 3]) -> usize {
    screen.pixels().filter(|pixel| pixel.0 == colour).count()
}

/// Opens a dialog, which dims all else, and gives it a path.
fn answer(desk: &Desk, keys: &str, path: &str) {
    desk.see("no dialog is open", |screen| count(screen, FLOOR) > 10_000);
    desk.xdotool(&format!("key {keys}"));
    desk.see("a dialog opens", |screen| count(screen, FLOOR) < 1000 && count(screen, PANEL) > 10_000);
    desk.xdotool(&format!("type {path}"));
    desk.xdotool("key Return");
}

fn select_order_paint_pause_and_save(backend: &str) {
    let desk = yard(1, &["--backend", backend, "--size", "1100x700"]);
    let map = Place::on(&desk);
    let (north, south, all) = ([3.0, 3.0, 10.0, 9.0], [3.0, 9.0, 10.0, 15.0], [0.0, 0.0, 60.0, 40.0]);
    desk.see("the units show", |screen| [north, south].iter().all(|&half| map.area_of(screen, BLUE, half) > 3.0));

    desk.drag(1, map.at(2.0, 9.0), map.at(12.0, 17.0));
    desk.see("the south is selected", |screen| map.area_of(screen, WHITE, south) > 0.3);
    assert_eq!(map.area_of(&desk.screenshot(), WHITE, [3.0, 3.0, 10.0, 8.9]), 0.0);
    desk.drag(3, map.at(50.0, 32.0), map.at(50.0, 32.0));
    desk.xdotool("key 3");
    desk.drag(1, map.at(30.0, 0.5), map.at(30.0, 24.0));
    desk.see("the wall stands", |screen| map.area_of(screen, WALL, [28.5, 1.0, 31.5, 24.0]) > 65.0);

    desk.xdotool("key space");
    desk.see("the north goes round the wall", |screen| map.area_of(screen, BLUE, [24.0, 25.0, 36.0, 32.0]) > 0.5);
    desk.xdotool("key space");
    let (mut last, mut stills) = (Vec::new(), 0);
    let mut has_moved = |screen: &RgbImage| {
        let [width, height] = map.at(60.0, 40.0);
        let scene = image::imageops::crop_imm(screen, 0, 0, width, height).to_image().into_raw();
        std::mem::replace(&mut last, scene.clone()) != scene
    };
    desk.see("it is paused", |screen| {
        stills = if has_moved(screen) { 0 } else { stills + 1 };
        stills > 15
    });
    desk.xdotool("key period");
    desk.see("it takes one step", has_moved);
    desk.xdotool("key plus plus plus plus space");
    desk.see("the north has left and the south camps", |screen| {
        let camped = map.area_of(screen, WHITE, [44.0, 26.0, 56.0, 38.0]);
        map.area_of(screen, BLUE, all) == 0.0 && camped > 0.3 && camped == map.area_of(screen, WHITE, all)
    });

    answer(&desk, "ctrl+s", "built");
    let built = desk.until("it is saved", |desk| Scenario::load(desk.path("built.toml")).ok());
    let [north, south] = &built.groups[..] else { panic!("{:?}", built.groups) };
    assert_eq!((north.positions.len(), north.order.goal), (25, vec2(55.0, 8.0)));
    assert_eq!((south.positions.len(), south.order.on_arrival), (25, OnArrival::Stay));
    assert!(south.order.goal.distance(vec2(50.0, 32.0)) < 0.3 && south.positions.iter().all(|at| at.y > 9.0));
    assert!((0..40).all(|y| built.map.is_open(30, y) == (y > 25) && built.map.is_open(26, y)));
    let mut run = std::process::Command::new(env!("CARGO_BIN_EXE_throng"));
    assert!(run.args(["run", "--backend", "cpu"]).arg(desk.path("built.toml")).output().unwrap().status.success());
    desk.quit();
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
fn a_bad_file_keeps_the_world_and_saving_asks_before_it_replaces_one() {
    let desk = yard(1, &["--size", "1100x700"]);
    let (map, original) = (Place::on(&desk), std::fs::read(desk.path("yard.toml")).unwrap());
    std::fs::write(desk.path("bad.toml"), "version = 1\nmap = 7").unwrap();
    answer(&desk, "ctrl+o", "bad.toml");
    desk.see("the error shows over the old world", |screen| {
        count(screen, ERROR) > 2000 && map.area_of(screen, BLUE, [3.0, 3.0, 10.0, 15.0]) > 6.0
    });
    desk.xdotool("key Escape 2");
    desk.drag(1, map.at(20.5, 20.5), map.at(29.5, 23.5));
    desk.see("units are spawned", |screen| {
        count(screen, ERROR) == 0 && map.area_of(screen, WHITE, [19.0, 19.0, 31.0, 25.0]) > 0.5
    });

    for reply in ["Escape", "y"] {
        answer(&desk, "ctrl+s", "yard.toml");
        // The question is narrower than the dialog before it, whose text field is the darkest thing there.
        desk.see("it asks", |screen| count(screen, FLOOR) < 1000 && count(screen, [10, 10, 10]) < 1000);
        assert_eq!(std::fs::read(desk.path("yard.toml")).unwrap(), original);
        desk.xdotool(&format!("key {reply}"));
    }
    let saved = desk
        .until("it is replaced", |desk| Scenario::load(desk.path("yard.toml")).ok().filter(|it| it.groups.len() == 2));
    assert_eq!(saved.groups[1].positions.len(), 40);
    desk.see("it says so", |screen| {
        count(screen, FLOOR) > 10_000 && map.area_of(screen, PANEL, [0.0, -4.5, 60.0, 0.0]) > 1.0
    });
    desk.quit();
}

#[test]
fn the_window_can_be_resized_hidden_and_zoomed_on_a_dense_screen() {
    let desk = yard(2, &["--backend", "gpu", "--size", "1208x900"]);
    let is_wide = |pixels: f32| {
        move |screen: &RgbImage| Place::find(screen).is_some_and(|map| (map.1 * SIZE.x - pixels).abs() < 6.0)
    };
    desk.see("the panel takes twice its pixels", is_wide(600.0));
    // With a goal out of reach, the units never leave, so work keeps coming in while the surface changes.
    let map = Place::on(&desk);
    desk.xdotool("key 3");
    desk.drag(1, map.at(30.0, 0.5), map.at(30.0, 39.5));
    desk.see("the wall parts the yard", |screen| map.area_of(screen, WALL, [29.0, 38.0, 31.0, 39.9]) > 3.0);
    desk.xdotool("key plus plus plus plus space");
    for width in [1300, 300, 1, 1508] {
        desk.on_window("windowsize --sync", &format!("{width} 900"));
    }
    desk.see("the map fits the new size", is_wide(900.0));
    desk.on_window("windowunmap --sync", "");
    desk.see("it is hidden", |screen| count(screen, FLOOR) == 0);
    desk.on_window("windowmap --sync", "");
    desk.on_window("windowfocus --sync", "");
    desk.see("it is back", is_wide(900.0));

    // The select tool draws nothing round the pointer.
    desk.xdotool("key space 1");
    let map = Place::on(&desk);
    let [x, y] = map.at(30.0, 30.0);
    desk.xdotool(&format!("mousemove {} {y} click --repeat 4 4", x + 8));
    // The zoom glides, and what is left of it would follow a fit. So wait for nearly all of it.
    desk.see("the wall grows under the pointer", |screen| {
        [x - 150, x - 40, x + 40].iter().all(|&x| screen[(x, y)].0 == WALL)
    });
    desk.xdotool("key f");
    desk.see("the map fits again", |screen| screen[(x - 40, y)].0 == FLOOR && screen[(x + 40, y)].0 == FLOOR);
    desk.xdotool("key ctrl+q");
    desk.see("it asks about the wall, which is not saved", |screen| count(screen, FLOOR) < 1000);
    desk.quit_by("y");
}

#[test]
fn with_no_display_it_names_the_flags_that_need_none() {
    let mut view = std::process::Command::new(env!("CARGO_BIN_EXE_throng"));
    let output = view.arg("view").env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY").output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(["no display", "--picture", "--record"].iter().all(|part| message.contains(part)), "{message}");
}
