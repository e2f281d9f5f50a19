//! Pictures and recordings of the viewer's scene, made with no display.

use std::process::{Command, Output};

use image::codecs::gif::GifDecoder;
use image::{AnimationDecoder, RgbImage};

const BLUE: [u8; 3] = [0x56, 0xb4, 0xe9];
const ORANGE: [u8; 3] = [0xe6, 0x9f, 0x00];

pub(super) fn run(folder: &tempfile::TempDir, arguments: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_throng"));
    command.arg("run").args(arguments.split(' ')).current_dir(folder).env_remove("DISPLAY").output().unwrap()
}

pub(super) fn picture(arguments: &str) -> RgbImage {
    let folder = tempfile::tempdir().unwrap();
    let output = run(&folder, &format!("--picture scene.png {arguments}"));
    assert_eq!(output.status.code(), Some(1), "{output:?}");
    image::open(folder.path().join("scene.png")).unwrap().into_rgb8()
}

fn count(picture: &RgbImage, colour: [u8; 3], columns: std::ops::Range<u32>) -> usize {
    picture.enumerate_pixels().filter(|(x, _, pixel)| columns.contains(x) && pixel.0 == colour).count()
}

#[test]
fn a_picture_is_of_its_time_and_the_same_on_both_back_ends() {
    let chosen = picture("--backend cpu --max-time 4 --picture-time 2.15 --overlays density,trail");
    let ending = picture("--backend gpu --max-time 2.15 --overlays density,trail");
    // Units that touch blend in the order of the buffer.
    let differs = |a: &RgbImage, b: &RgbImage| a.iter().zip(b.iter()).any(|(a, b)| a.abs_diff(*b) > 24);
    assert!(!differs(&chosen, &ending));
    assert!(differs(&chosen, &picture("--backend cpu --max-time 4 --overlays density,trail")));
}

#[test]
fn every_overlay_and_colouring_changes_the_picture() {
    let scenario = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples/events-v1.toml");
    let town = concat!(env!("CARGO_MANIFEST_DIR"), "/maps/old-town.toml");
    let overlays = ["regions", "gates", "network", "routes", "dividers", "field", "density", "trail"];
    let looks = overlays.map(|name| format!("--overlays {name}")).into_iter();
    let looks = looks.chain(["stream", "group", "speed", "stuck"].map(|name| format!("--colour {name} --overlays")));
    let mut pictures: Vec<_> =
        looks.map(|look| picture(&format!("{town} --max-time 1 --size 640x400 {look}"))).collect();
    pictures.extend(["--overlays", "--overlays cost"].map(|look| picture(&format!("{scenario} --max-time 3 {look}"))));
    let teams = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples/verbs-v1.toml");
    pictures.extend(["group", "team"].map(|name| picture(&format!("{teams} --max-time 1 --colour {name} --overlays"))));
    assert!((1..pictures.len()).all(|index| !pictures[..index].contains(&pictures[index])));
}

#[test]
fn a_recording_shows_two_methods_side_by_side_and_changes_no_result() {
    let folder = tempfile::tempdir().unwrap();
    let plain = "--backend cpu --json --max-time 5 --method flow-field";
    let outputs = [plain, &format!("{plain} --against rfg --record both.gif --size 1600x460")]
        .map(|arguments| run(&folder, arguments));
    let [alone, recorded] =
        outputs.map(|it| serde_json::from_slice::<serde_json::Value>(&it.stdout).unwrap()["state_hash"].clone());
    assert_eq!(alone, recorded);

    let file = std::io::Cursor::new(std::fs::read(folder.path().join("both.gif")).unwrap());
    let frames = GifDecoder::new(file).unwrap().into_frames().collect_frames().unwrap();
    assert_eq!(frames.len(), 12, "one for the start, two a simulated second, and one that stays");
    let last = image::DynamicImage::from(frames[11].buffer().clone()).into_rgb8();
    assert!(
        count(&last, BLUE, 0..800) > 2000 && count(&last, ORANGE, 0..800) == 0 && count(&last, ORANGE, 800..1600) > 500
    );
    assert_ne!(frames[0].buffer(), frames[5].buffer());
}

#[test]
fn bad_flags_for_a_picture_are_refused_before_the_run() {
    let folder = tempfile::tempdir().unwrap();
    for (arguments, cause) in [
        ("--picture missing/scene.png", "missing/scene.png: cannot be written"),
        ("--picture scene.png --size 9x9", "from 64 to 8192"),
        ("--against rfg", "--picture"),
        ("--record scene.gif --record-speed 0", "from 1 to 10000"),
    ] {
        let Output { status, stdout, stderr } = run(&folder, arguments);
        assert!(
            status.code() == Some(2) && stdout.is_empty() && String::from_utf8(stderr).unwrap().contains(cause),
            "{arguments}"
        );
    }
}
