//! Files as people save them give what clean ones do.

use std::fs;
use std::io::Cursor;

use image::{DynamicImage, ImageFormat, RgbImage, RgbaImage};
use png::{BitDepth, ColorType};
use throng::glam::vec2;
use throng::{Action, Map, Scenario};

const MAP: &str = "type octile\nheight 3\nwidth 5\nmap\n..@..\n.....\n..@..\n";
const ROWS: &str = "version 1\n0\tfar/é.map\t5\t3\t0\t0\t4\t2\t5\n0\tfar/é.map\t5\t3\t0\t1\t4\t2\t5\n1\tfar/é.map\t5\t3\t4\t0\t0\t2\t5\n";
const SCENARIO: &str = "version = 1\nmap = \"new/é.map\"\n\
    [[group]]\nunits = { scen = \"new/rows.scen\" }\ngoal = { radius = 1.0 }\nmethod = \"astar\"\n\
    [[group]]\nunits = { count = 2, rect = [0, 0, 5, 3] }\ngoal = { at = [4.0, 1.0], radius = 1.0 }\n\
    [[event]]\ntime = 2.0\norder = { group = 0, goal = { at = [1.0, 1.0], radius = 1.0 } }\n\
    [[event]]\ntime = 3.0\norder = { group = 1, goal = { at = [1.0, 1.0], radius = 1.0 } }\n";

/// Loads a scenario's text, with its map and its rows in a folder beside it.
fn load(files: [Vec<u8>; 3]) -> Result<Scenario, String> {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("new")).unwrap();
    for (name, bytes) in ["new/é.map", "new/rows.scen", "s.toml"].into_iter().zip(files) {
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    let scenario = Scenario::load(folder.path().join("s.toml")).map_err(|error| error.to_string())?;
    assert_eq!(Scenario::from_scen(None, folder.path().join("new/rows.scen"), None, 1.0).unwrap().map, scenario.map);
    Ok(scenario)
}

fn clean() -> Scenario {
    load([MAP, ROWS, SCENARIO].map(Vec::from)).unwrap()
}

#[test]
fn rows_become_a_group_for_each_goal_and_an_event_means_them_all() {
    let Scenario { groups, events, .. } = clean();
    let found: Vec<_> = groups[..2].iter().map(|group| (&group.positions[..], group.order.goal)).collect();
    assert_eq!(found, [(&[vec2(0.5, 0.5), vec2(0.5, 1.5)][..], vec2(4.5, 2.5)), (&[vec2(4.5, 0.5)], vec2(0.5, 2.5))]);
    let ordered = events.iter().map(|event| match event.action {
        Action::Order { group, .. } => (event.time, group),
        _ => unreachable!(),
    });
    assert_eq!(ordered.collect::<Vec<_>>(), [(2.0, 0), (2.0, 1), (3.0, 2)]);

    let with = |rows: &str, text: &str| load([MAP, rows, text].map(Vec::from));
    let together = with(ROWS, &SCENARIO.replace("{ radius", "{ at = [3.25, 1], radius")).unwrap();
    assert_eq!((together.groups[0].positions.len(), together.groups[0].order.goal), (3, vec2(3.25, 1.0)));
    let message = with(&ROWS.replace("\t4\t0\t0", "\t5\t0\t0"), SCENARIO).unwrap_err();
    assert!(message.ends_with("rows.scen:4: the start at (5, 0) is outside the 5×3 map"), "{message}");
}

#[test]
fn encodings_line_ends_and_spacing_change_nothing() {
    let ways: [fn(&str) -> Vec<u8>; 8] = [
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        |text| text.replace('\n', "\r").into(),
        |text| format!("\n\n{}", text.replace('\n', " \t\n\n")).into(),
        |text| text.trim_end().into(),
        |text| format!("{text}\u{1a}").into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| text.replace('\t', "  ").replace(' ', "\t").into(),
    ];
    for (index, way) in ways.into_iter().enumerate() {
        assert_eq!(load([MAP, ROWS, SCENARIO].map(way)), Ok(clean()), "way {index}");
    }
}

#[test]
fn case_order_decimals_and_windows_paths_change_nothing() {
    for (from, to) in [
        ("height 3\nwidth 5\nmap", "WIDTH 5\nHeight 3.0\nMap"),
        ("version 1\n", "Version 1.0\n"),
        ("version 1\n", ""),
        ("\t5\t3\t", "\t"),
        ("far/", "C:\\far\\"),
        ("version = 1", "Version = 1.0"),
        ("[[group]]", "[[Group]]"),
        ("\"astar\"", "\"AStar\""),
        (".0", ""),
        ("count = 2, rect = [0, 0, 5, 3]", "count = 2.0, rect = [0.0, -0.0, 5e0, 3.00]"),
        ("\"new/é.map\"", "'new\\é.map'"),
        ("\"new/", "\"new\\\\"),
        ("\"new/", "\".\\new\\"),
        ("new/é", "NEW/e\\u0301"),
    ] {
        let files = [MAP, ROWS, SCENARIO].map(|text| text.replace(from, to));
        assert_ne!(files, [MAP, ROWS, SCENARIO]);
        assert_eq!(load(files.map(Vec::from)), Ok(clean()), "{to}");
    }
}

#[test]
fn too_many_groups_are_refused_before_any_is_placed() {
    let group = "[[group]]\nunits = { count = 99, around = [0, 0] }\ngoal = { at = [1, 1], radius = 1 }\n";
    let text = format!("version = 1\nmap = 'new/é.map'\n{}", group.repeat(Scenario::MAX_GROUPS + 1));
    let message = load([MAP, ROWS, &text].map(Vec::from)).unwrap_err();
    assert!(message.ends_with("s.toml:196611: this makes 65537 groups; the limit is 65536"), "{message}");
}

const SIDE: u32 = 16;

/// Blocks of 8×8, which JPEG keeps.
fn is_open(x: u32, y: u32) -> bool {
    x < 8 || y >= 8
}

fn read(bytes: &[u8]) -> Map {
    Map::from_bytes(bytes, "image").unwrap()
}

fn encode(image: impl Into<DynamicImage>, format: ImageFormat) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    image.into().write_to(&mut bytes, format).unwrap();
    bytes.into_inner()
}

#[test]
fn a_png_of_every_colour_type_and_depth_gives_the_same_map() {
    let depths = [BitDepth::One, BitDepth::Two, BitDepth::Four, BitDepth::Eight, BitDepth::Sixteen];
    let colours = [ColorType::Rgb, ColorType::Rgba, ColorType::GrayscaleAlpha].map(|colour| (colour, 3..5));
    for (colour, range) in [(ColorType::Grayscale, 0..5), (ColorType::Indexed, 0..4)].into_iter().chain(colours) {
        for depth in depths[range].iter().copied() {
            let mut bytes = Vec::new();
            let mut encoder = png::Encoder::new(&mut bytes, SIDE, SIDE);
            encoder.set_color(colour);
            encoder.set_depth(depth);
            if colour == ColorType::Indexed {
                encoder.set_palette([vec![0; 3], vec![255; 3 * ((1 << depth as u8) - 1)]].concat());
                encoder.set_trns(vec![0]);
            }
            // Eight pixels are a whole number of bytes, and a wall is also clear where it can be.
            let eight = |x, y| vec![if is_open(x, y) { 255 } else { 0 }; depth as usize * colour.samples()];
            let pixels: Vec<_> = (0..SIDE).flat_map(|y| [eight(0, y), eight(8, y)].concat()).collect();
            encoder.write_header().unwrap().write_image_data(&pixels).unwrap();
            assert_eq!(read(&bytes), Map::from_fn(SIDE, SIDE, is_open).unwrap(), "{colour:?} at {depth:?}");
        }
    }
}

#[test]
fn every_other_format_and_a_drawing_on_a_clear_ground_give_the_same_map() {
    let shade = |x, y| if is_open(x, y) { 255 } else { 0 };
    let rgb = RgbImage::from_fn(SIDE, SIDE, |x, y| [shade(x, y); 3].into());
    let mut files = [ImageFormat::Bmp, ImageFormat::Gif, ImageFormat::Jpeg, ImageFormat::Pnm]
        .map(|format| encode(rgb.clone(), format))
        .to_vec();
    let text = |open, wall| {
        (0..SIDE * SIDE).map(|at| if is_open(at % SIDE, at / SIDE) { open } else { wall }).collect::<String>()
    };
    files.push(format!("P1\n# a comment\n16 16\n{}", text("0 ", "1 ")).into());
    files.push(format!("P2\r\n16 16\r\n15\r\n{}", text("8 ", "7 ")).into());
    let drawings: [fn(u8) -> [u8; 4]; 4] = [
        |shade| [0, 0, 0, !shade],
        |shade| [shade, 0, 0, !shade],
        |shade| [255, 255, 255, shade],
        |shade| [shade, shade, shade, 0],
    ];
    files.extend(
        drawings
            .map(|pixel| encode(RgbaImage::from_fn(SIDE, SIDE, |x, y| pixel(shade(x, y)).into()), ImageFormat::Png)),
    );
    for (index, bytes) in files.iter().enumerate() {
        assert_eq!(read(bytes), Map::from_fn(SIDE, SIDE, is_open).unwrap(), "file {index}");
    }
}

#[test]
fn a_units_image_has_nothing_where_it_is_clear_and_must_have_the_maps_size() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let pixels = [[255, 0, 0, 255], [255, 255, 255, 0], [0, 255, 0, 255]];
    fs::write(&file, encode(RgbaImage::from_fn(3, 1, |x, _| pixels[x as usize].into()), ImageFormat::Png)).unwrap();
    let on_map = |width| Scenario::from_units_image(Map::from_fn(width, 1, |_, _| true).unwrap(), &file, None, 1.0);
    let group = on_map(3).unwrap().groups.remove(0);
    assert_eq!((group.positions, group.order.goal), (vec![vec2(0.5, 0.5)], vec2(2.5, 0.5)));
    assert!(on_map(4).unwrap_err().to_string().ends_with(": the image is 3×1, but the map is 4×1"));
}

#[test]
fn an_image_that_is_cut_short_is_refused() {
    let image = RgbImage::from_fn(64, 64, |x, y| [(x * x + y * 77) as u8; 3].into());
    for format in [ImageFormat::Png, ImageFormat::Bmp, ImageFormat::Gif, ImageFormat::Jpeg, ImageFormat::Pnm] {
        let bytes = encode(image.clone(), format);
        let message = Map::from_bytes(&bytes[..bytes.len() * 3 / 4], "cut").unwrap_err().to_string();
        assert!(message.starts_with("cut: is not a readable image"), "{message}");
    }
}

#[test]
fn small_costs_in_a_16_bit_image_are_taken_as_they_are() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.map"), MAP).unwrap();
    fs::write(folder.path().join("s.toml"), "version = 1\nmap = 'a.map'\ncost = 'cost.png'").unwrap();
    for shade in [100u16, 100 * 257] {
        let image = image::ImageBuffer::from_pixel(5, 3, image::Luma([shade]));
        fs::write(folder.path().join("cost.png"), encode(image, ImageFormat::Png)).unwrap();
        assert_eq!(Scenario::load(folder.path().join("s.toml")).unwrap().map.cost_at(0, 0), Some(100));
    }
}

#[test]
fn a_tiny_file_that_claims_a_huge_size_is_refused_for_that() {
    let mut png = Vec::new();
    png::Encoder::new(&mut png, 100_000, 90_000).write_header().unwrap().write_chunk(png::chunk::IDAT, &[0]).unwrap();
    for bytes in [&png[..], b"P5 100000 90000 255 ", b"width 100000\nheight 90000\nmap\n"] {
        let message = Map::from_bytes(bytes, "tiny").unwrap_err().to_string();
        assert!(message.contains("the map is 100000×90000; the limits are"), "{message}");
    }
}
