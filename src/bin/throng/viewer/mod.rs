//! The viewer: one scene, drawn in a window or off-screen.
//!
//! `draw` turns a simulation into pictures, `play` runs it on a thread of its own, and `ui` is
//! what a person sees and does. `window` and `film` put them together.

mod animation;
mod draw;
mod film;
mod play;
mod ui;
mod window;

pub(crate) use self::draw::look::{Colouring, Look, Overlay};
pub(crate) use self::film::{Film, Shots};
pub(crate) use self::window::{Opening, show};
