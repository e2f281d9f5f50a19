//! Handles key presses.

use clap::ValueEnum;
use egui::{Context, Event, Key, Modifiers};
use throng::Stance;
use throng::glam::Vec2;

use super::app::App;
use super::dialogs::{CloseAction, Dialog};
use super::tools::Tool;
use crate::viewer::playback::clock::SPEEDS;
use crate::viewer::playback::messages::Command;
use crate::viewer::render::display::{Colouring, Overlay};

const OVERLAY_KEYS: [Key; 9] = [Key::F1, Key::F2, Key::F3, Key::F4, Key::F5, Key::F6, Key::F7, Key::F8, Key::F9];
const TOOL_KEYS: [Key; 5] = [Key::Num1, Key::Num2, Key::Num3, Key::Num4, Key::Num5];

impl App {
    pub(super) fn handle_key(&mut self, context: &Context, event: &Event) {
        match *event {
            // The question mark is matched as text, because its key differs between keyboard layouts.
            Event::Text(ref text) if text == "?" => self.dialog = Some(Dialog::Keys),
            Event::Key { key, pressed: true, modifiers, .. } => self.press(context, key, modifiers),
            _ => {}
        }
    }

    fn press(&mut self, context: &Context, key: Key, modifiers: Modifiers) {
        let corners = [Vec2::ZERO, Vec2::INFINITY];
        let select = |floors| Command::Select { pane: 0, corners, floors, only_one: false, adds: false };
        match (modifiers.command, key) {
            (true, Key::A) => self.worker.send(select(self.shown_floors())),
            (true, Key::O) => self.dialog = Some(Dialog::open()),
            (true, Key::S) => self.dialog = self.frame.as_ref().map(|frame| Dialog::save(&frame.name)),
            (true, Key::Z) if self.gesture.is_none() => self.worker.send(Command::Undo),
            (true, Key::Q) => self.request_close(context, CloseAction::Quit),
            (true, _) => {}
            (_, Key::Escape) if self.notices.dismiss() => {}
            (_, Key::Escape) => self.worker.send(select(0..0)),
            (_, Key::Space) => self.is_paused = !self.is_paused,
            (_, Key::Period) => self.single_step(),
            (_, Key::Minus) => self.speed = self.speed.saturating_sub(1),
            (_, Key::Plus | Key::Equals) => self.speed = (self.speed + 1).min(SPEEDS.len() - 1),
            (_, Key::OpenBracket) => self.tools.resize_brush(-1.0),
            (_, Key::CloseBracket) => self.tools.resize_brush(1.0),
            (_, Key::F) => self.fit_map(),
            (_, Key::PageUp) => self.change_floor(1),
            (_, Key::PageDown) => self.change_floor(-1),
            (_, Key::A) => self.toggle_all_floors(),
            (_, Key::S) => self.worker.send(Command::Stop(Stance::Yield)),
            (_, Key::H) => self.worker.send(Command::Stop(Stance::Hold)),
            (_, Key::R) => self.restart(),
            (_, Key::V) => self.toggle_split(),
            (_, Key::M) => {
                self.worker.send(Command::Restart([&[Some(self.next_method())], &self.methods()[1..]].concat()))
            }
            (_, Key::C) => {
                let all = Colouring::value_variants();
                self.display.colouring = all[(self.display.colouring as usize + 1) % all.len()];
            }
            _ => {
                let index_in = |keys: &[Key]| keys.iter().position(|&listed| listed == key);
                index_in(&OVERLAY_KEYS).inspect(|&at| self.display.toggle(Overlay::value_variants()[at]));
                index_in(&TOOL_KEYS).inspect(|&at| self.tools.tool = Tool::ALL[at]);
            }
        }
    }
}
