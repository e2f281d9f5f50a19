//! The window's user interface.
//!
//! `app` holds its state. `update` builds each frame from the other files, which each add one part to `App`.

mod app;
mod dialogs;
mod floor_picker;
mod keyboard;
mod notices;
mod panel;
mod pointer;
mod shortcuts;
mod status;
mod tool_panel;
mod tools;
mod update;
mod widgets;

pub(super) use self::app::App;
pub(super) use self::dialogs::CloseAction;
