//! A screen of its own with the viewer on it, and a hand to work it.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use image::RgbImage;
use tempfile::TempDir;

/// How long anything may take before it counts as never happening.
const PATIENCE: Duration = Duration::from_secs(120);

struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

pub(crate) struct Desk {
    viewer: Option<Running>,
    _server: Running,
    display: String,
    window: String,
    folder: TempDir,
}

impl Desk {
    /// Runs `throng view` in `folder`, with `zoom` pixels to a point.
    pub(crate) fn open(folder: TempDir, zoom: u32, arguments: &[&str]) -> Self {
        // Without -noreset it would restart whenever its last client left, and refuse the next for a moment.
        let mut server = Command::new("Xvfb");
        server
            .args(["-displayfd", "1", "-screen", "0", "1600x1200x24", "-nolisten", "tcp", "-noreset", "-fbdir"])
            .arg(folder.path());
        let mut server = Running(server.stdout(Stdio::piped()).spawn().expect("Xvfb is installed"));
        let number = BufReader::new(server.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let display = format!(":{number}");

        let mut viewer = Command::new(env!("CARGO_BIN_EXE_throng"));
        viewer.arg("view").args(arguments).current_dir(folder.path()).env("DISPLAY", &display);
        viewer.env_remove("WAYLAND_DISPLAY").env("WINIT_X11_SCALE_FACTOR", zoom.to_string());
        let viewer = Some(Running(viewer.spawn().unwrap()));
        let mut desk = Self { viewer, _server: server, display, window: String::new(), folder };
        // The title gets the world's name once that is on the screen.
        desk.window = desk
            .until("the window opens", |desk| Some(desk.xdotool("search --name .Throng")).filter(|id| !id.is_empty()));
        desk.on_window("windowfocus --sync", "");
        desk
    }

    pub(crate) fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(crate) fn xdotool(&self, words: &str) -> String {
        let mut command = Command::new("xdotool");
        let output = command.args(words.split_whitespace()).env("DISPLAY", &self.display).output();
        String::from_utf8(output.expect("xdotool is installed").stdout).unwrap().trim().to_owned()
    }

    pub(crate) fn on_window(&self, command: &str, rest: &str) {
        self.xdotool(&format!("{command} {} {rest}", self.window));
    }

    pub(crate) fn drag(&self, button: u8, [x0, y0]: [u32; 2], [x1, y1]: [u32; 2]) {
        self.xdotool(&format!("mousemove {x0} {y0} mousedown {button} mousemove {x1} {y1} mouseup {button}"));
    }

    /// The whole screen. Xvfb keeps it in a file: a header, a colour map, then the pixels.
    pub(crate) fn screenshot(&self) -> RgbImage {
        let file = std::fs::read(self.path("Xvfb_screen0")).unwrap();
        let word = |index: usize| u32::from_be_bytes(file[4 * index..][..4].try_into().unwrap());
        let (pixels, row) = (&file[(word(0) + 12 * word(19)) as usize..], word(12));
        RgbImage::from_fn(word(4), word(5), |x, y| {
            [2, 1, 0].map(|part| pixels[(y * row + 4 * x + part) as usize]).into()
        })
    }

    pub(crate) fn until<T>(&self, what: &str, mut look: impl FnMut(&Self) -> Option<T>) -> T {
        let clock = Instant::now();
        while clock.elapsed() < PATIENCE {
            if let Some(found) = look(self) {
                return found;
            }
            std::thread::sleep(Duration::from_millis(100));
        }
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(what).with_extension("png");
        self.screenshot().save(&path).unwrap();
        panic!("waited in vain until {what}; the screen is in {}", path.display());
    }

    pub(crate) fn see(&self, what: &str, mut shows: impl FnMut(&RgbImage) -> bool) {
        self.until(what, |desk| shows(&desk.screenshot()).then_some(()));
    }

    pub(crate) fn quit(self) {
        self.quit_by("ctrl+q");
    }

    pub(crate) fn quit_by(mut self, key: &str) {
        self.xdotool(&format!("key {key}"));
        let mut viewer = self.viewer.take().unwrap();
        assert!(self.until("it quits", |_| viewer.0.try_wait().unwrap()).success());
    }
}
