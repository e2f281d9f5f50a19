//! The keyboard.

use clap::ValueEnum;
use egui::{Context, Event, Key, Modifiers};
use throng::glam::Vec2;

use super::App;
use super::dialogs::{Departure, Dialog};
use super::pointer::Tool;
use crate::viewer::draw::camera::Camera;
use crate::viewer::draw::look::{Colouring, Overlay};
use crate::viewer::play::messages::Command;
use crate::viewer::play::pace::SPEEDS;

/// What `?` shows. `docs/viewer.md` has the same table.
pub(super) const KEYS: [(&str, &str); 19] = [
    ("Left drag", "Use the tool. With Shift, add to the selection"),
    ("Right click", "Order the selected units there"),
    ("Right or middle drag, arrows", "Pan"),
    ("Wheel", "Zoom to the pointer"),
    ("F", "Fit the map"),
    ("1 to 5", "Select, spawn, wall, cost, erase"),
    ("[ and ]", "A smaller or a larger brush"),
    ("Ctrl+A, Esc", "Select all units, or none"),
    ("Space", "Pause or go on"),
    ("Full stop", "One step"),
    ("- and +", "Slower or faster"),
    ("R", "Restart, with what was built"),
    ("M", "Restart with the next method"),
    ("V", "Split the view, or join it"),
    ("C", "Colour by stream, group, speed or stuck"),
    ("F1 to F9", "Overlays"),
    ("Ctrl+O, Ctrl+S", "Open, or save as a scenario"),
    ("Ctrl+Q", "Quit"),
    ("?", "These keys"),
];

const OVERLAY_KEYS: [Key; 9] = [Key::F1, Key::F2, Key::F3, Key::F4, Key::F5, Key::F6, Key::F7, Key::F8, Key::F9];
const TOOL_KEYS: [Key; 5] = [Key::Num1, Key::Num2, Key::Num3, Key::Num4, Key::Num5];

impl App {
    pub(super) fn take_key(&mut self, context: &Context, event: &Event) {
        match *event {
            // As text, since keyboards differ in where they have it.
            Event::Text(ref text) if text == "?" => self.dialog = Some(Dialog::Keys),
            Event::Key { key, pressed: true, modifiers, .. } => self.press(context, key, modifiers),
            _ => {}
        }
    }

    fn press(&mut self, context: &Context, key: Key, modifiers: Modifiers) {
        let select = |corners| Command::Select { pane: 0, corners, only_one: false, adds: false };
        match (modifiers.command, key) {
            (true, Key::A) => self.worker.send(select([Vec2::ZERO, Vec2::INFINITY])),
            (true, Key::O) => self.dialog = Some(Dialog::open()),
            (true, Key::S) => self.dialog = self.frame.as_ref().map(|frame| Dialog::save(&frame.name)),
            (true, Key::Q) => self.leave(context, Departure::Quit),
            (true, _) => {}
            (_, Key::Escape) if self.notices.dismiss() => {}
            (_, Key::Escape) => self.worker.send(select([Vec2::NEG_ONE; 2])),
            (_, Key::Space) => self.is_paused = !self.is_paused,
            (_, Key::Period) => self.single_step(),
            (_, Key::Minus) => self.speed = self.speed.saturating_sub(1),
            (_, Key::Plus | Key::Equals) => self.speed = (self.speed + 1).min(SPEEDS.len() - 1),
            (_, Key::OpenBracket) => self.tools.resize_brush(-1.0),
            (_, Key::CloseBracket) => self.tools.resize_brush(1.0),
            (_, Key::F) => self.camera = Camera::default(),
            (_, Key::R) => self.restart(),
            (_, Key::V) => self.toggle_split(),
            (_, Key::M) => {
                self.worker.send(Command::Restart([&[Some(self.next_method())], &self.methods()[1..]].concat()))
            }
            (_, Key::C) => {
                let all = Colouring::value_variants();
                self.look.colouring = all[(self.look.colouring as usize + 1) % all.len()];
            }
            _ => {
                let place = |keys: &[Key]| keys.iter().position(|&listed| listed == key);
                place(&OVERLAY_KEYS).inspect(|&at| self.look.toggle(Overlay::value_variants()[at]));
                place(&TOOL_KEYS).inspect(|&at| self.tools.tool = Tool::ALL[at]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_manual_lists_every_key() {
        let manual = include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/viewer.md"));
        for (keys, meaning) in super::KEYS {
            assert!(manual.contains(&format!("| {keys} | {meaning} |")), "{keys}");
        }
    }
}
