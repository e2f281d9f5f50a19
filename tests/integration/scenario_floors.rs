//! A scenario with floors, ramps, zones, links and heights: reading it, writing it and playing it.

use std::fs;
use std::path::Path;

use throng::glam::vec2;
use throng::{
    Action, Backend, Body, Edit, FloorRect, Frame, Group, Link, Map, Order, Place, Ramp, Run, Scenario, Settings, Zone,
};

const SAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples");

fn sample() -> Scenario {
    Scenario::load(Path::new(SAMPLES).join("floors-v1.toml")).unwrap()
}

/// A copy of the sample and its maps, in which to change its text.
struct SampleCopy(tempfile::TempDir);

impl SampleCopy {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        for file in fs::read_dir(SAMPLES).unwrap().map(Result::unwrap).filter(|file| file.path().is_file()) {
            fs::copy(file.path(), folder.path().join(file.file_name())).unwrap();
        }
        Self(folder)
    }

    fn text(&self) -> String {
        fs::read_to_string(self.0.path().join("floors-v1.toml")).unwrap()
    }

    fn load_with(&self, from: &str, to: &str) -> throng::Result<Scenario> {
        assert!(self.text().contains(from), "{from}");
        fs::write(self.0.path().join("changed.toml"), self.text().replacen(from, to, 1)).unwrap();
        Scenario::load(self.0.path().join("changed.toml"))
    }
}

fn written_and_read(scenario: &Scenario) -> Scenario {
    let folder = tempfile::tempdir().unwrap();
    scenario.to_files("copy").into_iter().for_each(|(file, bytes)| fs::write(folder.path().join(file), bytes).unwrap());
    Scenario::load(folder.path().join("copy.toml")).unwrap()
}

#[test]
fn the_sample_is_read_whole() {
    let Scenario { map, groups, events, .. } = sample();
    let on = FloorRect::new;
    assert_eq!([0, 1, 2].map(|floor| map.cost_on(floor, 14, 9).is_some()), [false, true, false]);
    assert_eq!((map.floor_count(), [0, 2].map(|floor| map.cost_on(floor, 21, 18))), (3, [Some(1), Some(9)]));
    assert_eq!(map.ramps(), [Ramp::new([0, 1], [4, 8, 9, 12]).with_pace(0.6), Ramp::new([1, 0], [21, 8, 26, 12])]);
    assert_eq!(map.zones(), [Zone::new([10, 13, 14, 18], 0.5), Zone::new(on([17, 8, 19, 12], 1), 0.25)]);
    let lift = Link::new(on([14, 8, 16, 10], 1), on([21, 14, 23, 16], 2)).with_time(2.0).with_rate(1.5);
    assert_eq!(map.links(), [lift, Link::new(on([28, 13, 30, 15], 2), [27, 1, 29, 3]).with_open(false)]);
    assert_eq!([0, 1, 2].map(|floor| map.surface_on(floor, 20, 19)), [0, 0, 1]);
    assert_eq!(map.frame(), Some(Frame::new([-7.5, 100.0], 0.5)));
    for (floor, height) in [(0, -1.0), (1, 2.0), (2, 5.0)] {
        assert!((map.height_on(floor, 20, 13).unwrap() - height).abs() < 1e-3, "floor {floor}");
    }

    let floors: Vec<_> = groups.iter().map(|group| (group.floor, group.order.floor)).collect();
    assert_eq!(floors, [(0, 2), (2, 0), (1, 0), (0, 0)]);
    assert_eq!(groups[2].via, [Place::new([20.0, 10.5], 1), vec2(27.0, 14.0).into()]);
    let actions = [
        Action::editing(1, Edit::Block([10, 11, 12, 12])),
        Action::editing(1, Edit::Unblock([12, 12, 16, 14])),
        Action::editing(2, Edit::Cost([20, 17, 22, 19], 3)),
        Action::editing(2, Edit::Surface([22, 19, 23, 20], 1)),
        Action::GoalOf { group: 3, order: Order::to_rect([12.0, 12.0], [16.0, 14.0], 0.0).on_floor(1) },
        Action::Link { link: 1, is_open: true },
        Action::Link { link: 0, is_open: false },
    ];
    assert_eq!(Vec::from_iter(events.iter().map(|event| event.action)), actions);
}

#[test]
fn the_sample_is_written_back_as_it_was() {
    assert_eq!(written_and_read(&sample()), sample());
}

#[test]
fn ramps_that_overlap_keep_their_walls_costs_and_surfaces_when_written() {
    let open = Map::from_fn(8, 2, |_, _| true).unwrap();
    let mut map = open.clone();
    (0..2).for_each(|_| _ = map.add_floor(&open).unwrap());
    map.add_ramp(Ramp::new([0, 1], [1, 0, 5, 2])).unwrap();
    map.add_ramp(Ramp::new([2, 1], [3, 0, 7, 2])).unwrap();
    let edits = [Edit::Block([3, 0, 4, 1]), Edit::Cost([0, 1, 4, 2], 9), Edit::Surface([4, 0, 8, 1], 2)];
    (0..).zip(edits).for_each(|(floor, edit)| map.apply_on(floor, edit).unwrap());
    let scenario = Scenario::new(map);
    assert_eq!(written_and_read(&scenario), scenario);
}

#[test]
fn heights_are_written_to_within_a_step_even_if_they_are_all_alike() {
    for slope in [0.0, 0.37, 1e4] {
        let height = |floor: u32, x: u32, y: u32| 12.3 - slope * (floor * 50 + x + y * y) as f32;
        let mut scenario = sample();
        scenario.map.set_heights(Frame::new([0.1, -0.2], 0.3), height).unwrap();
        let map = written_and_read(&scenario).map;
        assert_eq!(map.frame(), scenario.map.frame());
        for (floor, x, y) in [(0, 0, 0), (1, 17, 3), (2, 29, 19)] {
            let error = map.height_on(floor, x as i32, y as i32).unwrap() - height(floor, x, y);
            assert!(error.abs() <= slope * 490.0 / 65_535.0, "{error} on a slope of {slope}");
        }
    }
}

#[test]
fn a_heights_image_may_have_8_bits_colour_or_another_format() {
    let copy = SampleCopy::new();
    let original = image::open(copy.0.path().join("yard.deck.heights.png")).unwrap();
    let forms: [(_, image::DynamicImage); 5] = [
        ("grey.png", original.to_luma8().into()),
        ("colour.png", original.to_rgb16().into()),
        ("alpha.png", original.to_rgba8().into()),
        ("colour.bmp", original.to_rgb8().into()),
        ("grey.pgm", original.to_luma8().into()),
    ];
    for (name, image) in forms {
        image.save(copy.0.path().join(name)).unwrap();
        let map = copy.load_with("yard.deck.heights.png", name).unwrap().map;
        for (x, height) in [(0, -1.0), (5, 0.0), (15, 2.0)] {
            assert!((map.height_on(1, x, 9).unwrap() - height).abs() < 6.0 / 255.0, "{name} at {x}");
        }
    }
}

#[test]
fn it_plays_alike_on_both_back_ends_and_from_a_snapshot() {
    let start = |backend| Run::start(&sample(), &Settings::default().with_backend(backend), 100.0).unwrap();
    let mut stopped = start(Backend::Cpu);
    stopped.advance(70).unwrap();
    let resumed = Run::resume(&stopped.save().unwrap(), Backend::Cpu, 100.0).unwrap();
    let hashes = [start(Backend::Cpu), start(Backend::Gpu), resumed].map(|mut run| {
        let summary = run.finish().unwrap();
        assert_eq!((summary.units, summary.arrived, run.take_warnings()), (20, 20, Vec::new()));
        let floors: Vec<_> = run.simulation().units().unwrap().iter().map(|unit| unit.floor).collect();
        assert_eq!(floors, [&[2; 12][..], &[0; 7], &[1]].concat());
        summary.state_hash
    });
    assert!(hashes.iter().all(|hash| *hash == hashes[0]), "{hashes:?}");
}

#[test]
fn a_run_warns_of_features_in_walls_and_of_a_goal_that_moves_to_another_floor() {
    let warnings = |change: &dyn Fn(&mut Map)| {
        let mut map = Map::from_fn(20, 20, |x, _| x < 16).unwrap();
        map.add_floor(&Map::from_fn(20, 20, |_, _| false).unwrap()).unwrap();
        change(&mut map);
        let mut scenario = Scenario::new(map);
        let order = Order::to(Place::new([10.5, 10.5], 1), 1.0);
        scenario.groups.push(Group::new(vec![vec2(2.0, 2.0)], Body::default(), order));
        Run::start(&scenario, &Settings::default().with_backend(Backend::Cpu), 1.0).unwrap().take_warnings()
    };
    let link = Link::new([4, 4, 6, 6], FloorRect::new([4, 4, 6, 6], 1));
    let of_link = warnings(&|map| _ = map.add_link(link).unwrap());
    assert_eq!(of_link[0], "the exit of link 0, on floor 1, lies wholly in a wall, so no unit can use it");
    assert!(of_link[1].ends_with(") on floor 0"), "{of_link:?}");
    let of_both = warnings(&|map| {
        map.add_link(link).unwrap();
        map.add_ramp(Ramp::new([0, 1], [17, 4, 19, 6])).unwrap();
    });
    assert_eq!(of_both[0], "ramp 0 lies wholly in a wall, so no unit can use it; the same holds for 1 more");
}

#[test]
fn a_resized_crowd_keeps_to_its_floors() {
    let doubled = sample().with_unit_count(40).unwrap();
    for (group, old) in doubled.groups.iter().zip(sample().groups) {
        assert_eq!((group.floor, group.positions.len()), (old.floor, 2 * old.positions.len()));
        assert!(group.positions.iter().all(|at| doubled.map.cost_on(group.floor, at.x as i32, at.y as i32).is_some()));
    }
}

#[test]
fn whatever_can_change_a_run_changes_the_fingerprint() {
    let (copy, mut seen) = (SampleCopy::new(), vec![sample().fingerprint()]);
    for (from, to) in [
        ("yard.loft.map", "yard.map"),
        ("cost = \"yard.cost.png\"", ""),
        ("floors = [1, 0]", "floors = [1, 2]"),
        ("[4, 8, 9, 12]", "[5, 8, 9, 12]"),
        ("pace = 0.6", "pace = 0.7"),
        ("pace = 0.5", "pace = 0.4"),
        ("floor = 1\npace", "floor = 2\npace"),
        ("[27, 1, 29, 3]", "[27, 1, 29, 3], floor = 1"),
        ("time = 2\nrate", "time = 3\nrate"),
        ("rate = 1.5", "rate = 1"),
        ("open = false", ""),
        ("[20, 19, 22, 20]\nfloor = 2", "[20, 19, 22, 20]"),
        ("radius = 2, floor = 2", "radius = 2"),
        ("[[12.5, 10.5]], floor = 1", "[[12.5, 10.5]]"),
        ("[20, 10.5], floor = 1", "[20, 10.5]"),
        ("floor = 1\nunblock", "floor = 2\nunblock"),
        ("[12, 12, 16, 14], floor = 1", "[12, 12, 16, 14]"),
        ("open_link = 1", "open_link = 0"),
        ("shut_link", "open_link"),
    ] {
        let fingerprint = copy.load_with(from, to).unwrap().fingerprint();
        assert!(!seen.contains(&fingerprint), "{from} to {to}");
        seen.push(fingerprint);
    }
}

#[test]
fn a_fault_names_the_file_the_line_and_the_cause() {
    let copy = SampleCopy::new();
    fs::write(copy.0.path().join("small.map"), "height 1\nwidth 1\nmap\n.\n").unwrap();
    image::GrayImage::new(3, 2).save(copy.0.path().join("small.png")).unwrap();
    let no_level = "[level]\norigin = [-7.5, 100]\ntile_size = 0.5\nheight_range = [-1, 5]";
    let many_floors = "[[floor]]\nmap = \"yard.map\"\n".repeat(30) + "[level]";
    let mut failures = Vec::new();
    for (from, to, line, cause) in [
        ("yard.loft.map", "gone.map", 11, "gone.map: cannot be read"),
        ("yard.loft.map", "small.map", 11, "floor 2 is 1×1, but floor 0 is 30×20"),
        ("map = \"yard.loft.map\"", "", 10, "missing key `map`"),
        ("yard.cost.png", "small.png", 12, "small.png: the image is 3×2, but the map is 30×20"),
        ("[level]", &many_floors, 74, "from 1 to 32 floors, not 33"),
        ("yard.deck.heights.png", "small.png", 8, "small.png: the image is 3×2, but the map is 30×20"),
        ("heights = \"yard.loft.heights.png\"", "", 15, "floor 2 has no `heights`"),
        (no_level, "", 4, "`heights` needs a `[level]` table"),
        ("[level]", "[[level]]", 15, "one pair of brackets"),
        ("origin = [-7.5, 100]", "", 15, "missing key `origin`"),
        ("[-7.5, 100]", "[-7.5, 0, 100]", 16, "expected 2 numbers, found 3"),
        ("[-7.5, 100]", "[nan, 100]", 15, "the origin must be finite"),
        ("tile_size = 0.5", "tile_size = 0", 15, "size must be above 0"),
        ("[-1, 5]", "[5, -1]", 15, "the lowest height and then the highest"),
        ("[-1, 5]", "[-1, inf]", 15, "`height_range` must be finite"),
        ("[0, 1]", "[0, 3]", 20, "the ramp is on floor 3, but the map has floors 0 to 2"),
        ("[0, 1]", "[1, 1]", 20, "not floor 1 to itself"),
        ("[0, 1]", "[0, 1, 2]", 21, "expected 2 numbers, found 3"),
        ("[0, 1]", "[-1, 0]", 21, "expected a whole number from 0"),
        ("floors = [0, 1]", "floor = [0, 1]", 21, "did you mean `floors`?"),
        ("[4, 8, 9, 12]", "[4, 8, 9, 21]", 20, "reaches outside the 30×20 map"),
        ("[4, 8, 9, 12]", "[9, 8, 4, 12]", 20, "is empty"),
        ("pace = 0.6", "pace = 60", 20, "a pace must be from 0.01 to 1, not 60"),
        ("pace = 0.5", "pace = nan", 29, "a pace must be from 0.01 to 1"),
        ("pace = 0.5", "", 29, "missing key `pace`"),
        ("floor = 1\npace", "floor = 7\npace", 33, "the zone is on floor 7"),
        ("floor = 1\npace", "floor = 1.5\npace", 35, "expected a whole number"),
        ("[14, 8, 16, 10], floor = 1", "[14, 8, 16, 10], floor = 3", 38, "the link's entrance is on floor 3"),
        ("[21, 14, 23, 16], floor = 2", "[21, 14, 23, 16], floor = 3", 38, "the link's exit is on floor 3"),
        ("[21, 14, 23, 16], floor = 2", "[15, 9, 17, 11], floor = 1", 38, "must not overlap"),
        ("{ rect = [27, 1, 29, 3] }", "[27, 1, 29, 3]", 46, "such as { rect = "),
        ("{ rect = [27, 1, 29, 3] }", "{ at = [27, 1] }", 46, "unknown key `at`"),
        ("time = 2\nrate", "time = -2\nrate", 38, "a link's time must be from 0 to 3000 seconds"),
        ("rate = 1.5", "rate = 0", 38, "a link's rate must be from 0.001 to 1000"),
        ("open = false", "open = \"no\"", 47, "expected a boolean"),
        ("20]\nfloor = 2", "20]\nfloor = 3", 49, "the surface is on floor 3"),
        ("radius = 2, floor = 2", "radius = 2, floor = 3", 56, "the goal is on floor 3"),
        ("at = [26, 17]", "follow = 13", 56, "a goal that follows a unit has no `floor`"),
        ("around = [2, 2] }", "around = [2, 2] }\nmethod = \"astar\"", 56, "use one of `rfg`, `flow-field`"),
        ("around = [2, 2] }", "around = [2, 2] }\nfloor = 1", 56, "belongs in its `units` or its `goal`"),
        ("30, 20], floor = 2", "30, 20], floor = 3", 59, "is on floor 3"),
        ("count = 6", "count = 13", 59, "only 12 of 13 units fit"),
        ("[20, 10.5], floor = 1", "[20, 10.5], floor = 3", 64, "a waypoint is on floor 3"),
        ("[20, 10.5], floor = 1", "[20, 10.5], flor = 1", 64, "did you mean `floor`?"),
        ("[27, 14]", "[27, 14, 1]", 64, "expected 2 numbers, found 3"),
        ("12, 12], floor = 1", "12, 12], floor = 3", 70, "is on floor 3"),
        ("time = 1\n", "time = 1\nfloor = 2\n", 70, "the event has two different floors"),
        ("floor = 1\nunblock", "floor = 3\nunblock", 74, "is on floor 3"),
        ("time = 5\n", "time = 5\nfloor = 1\n", 87, "an order's `floor` belongs in its `goal`"),
        ("16, 14], floor = 1", "16, 14], floor = 3", 87, "is on floor 3"),
        ("open_link = 1", "open_link = 2", 91, "there is no link 2"),
        ("open_link = 1", "open_link = 1\nshut_link = 0", 91, "exactly one of"),
        ("open_link = 1", "open_link = 1\nfloor = 1", 91, "an event for a link has no `floor`"),
    ] {
        let message = copy.load_with(from, to).map_or_else(|error| error.to_string(), |_| "it loads".into());
        if !message.contains(&format!("changed.toml:{line}: ")) || !message.contains(cause) {
            failures.push(format!("{from:?} to {to:?}: {message}"));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
