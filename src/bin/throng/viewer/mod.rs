//! The viewer: one scene, drawn in a window or off-screen.
//!
//! `render` turns a simulation into a picture, `playback` runs it on a thread of its own, and `ui` has the controls.
//! `window` puts the three together for `throng view`. `recorder` uses only `render`, to write PNG and GIF files.

mod gif_writer;
mod playback;
mod recorder;
mod render;
mod ui;
mod window;

pub(crate) use self::recorder::{Recorder, RecorderOptions};
pub(crate) use self::render::display::{Colouring, DisplayOptions, FloorChoice, Overlay};
pub(crate) use self::window::{WindowOptions, show};
