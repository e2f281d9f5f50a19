//! The dialogs: the keys, a file to open or save, and leave to overwrite.

use std::path::PathBuf;

use egui::text::{CCursor, CCursorRange};
use egui::{Context, Grid, Id, Key, Modal, RichText, TextEdit, Ui};

use super::App;
use super::keys::KEYS;
use crate::viewer::draw::theme;
use crate::viewer::play::messages::{Command, Source};

pub(super) enum Dialog {
    Keys,
    Open(PathField),
    Save(PathField),
    /// The path asked for, and the files in the way.
    Overwrite(PathBuf, Vec<PathBuf>),
}

pub(super) struct PathField {
    text: String,
    is_new: bool,
}

impl Dialog {
    pub(super) fn open() -> Self {
        Self::Open(PathField { text: String::new(), is_new: true })
    }

    pub(super) fn save(name: &str) -> Self {
        Self::Save(PathField { text: format!("{name}.toml"), is_new: true })
    }
}

impl PathField {
    /// Returns the path once it is confirmed.
    fn show(&mut self, ui: &mut Ui, heading: &str, hint: &str, verb: &str) -> Option<PathBuf> {
        ui.heading(heading);
        ui.label(hint);
        let id = Id::unique("path");
        if std::mem::take(&mut self.is_new) {
            // All selected, so that typing replaces the suggestion.
            let mut state = TextEdit::load_state(ui.ctx(), id).unwrap_or_default();
            state
                .cursor
                .set_char_range(Some(CCursorRange::two(CCursor::new(0), CCursor::new(self.text.chars().count()))));
            state.store(ui.ctx(), id);
        }
        ui.memory_mut(|memory| memory.request_focus(id));
        ui.add(TextEdit::singleline(&mut self.text).id(id).desired_width(420.0));
        std::env::current_dir().iter().for_each(|folder| _ = ui.small(format!("From {}", folder.display())));
        let is_confirmed = buttons(ui, verb) || ui.input(|input| input.key_pressed(Key::Enter));
        Some(self.text.trim()).filter(|text| is_confirmed && !text.is_empty()).map(PathBuf::from)
    }
}

/// Whether the first was clicked. The second closes the dialog.
fn buttons(ui: &mut Ui, verb: &str) -> bool {
    ui.add_space(6.0);
    let (is_confirmed, is_cancelled) =
        ui.horizontal(|ui| (ui.button(verb).clicked(), ui.button("Cancel").clicked())).inner;
    if is_cancelled {
        ui.close();
    }
    is_confirmed
}

fn show(ui: &mut Ui, dialog: &mut Dialog) -> Option<Command> {
    match dialog {
        Dialog::Keys => {
            ui.heading("Keys");
            Grid::new("keys").spacing([24.0, 3.0]).show(ui, |ui| {
                for (keys, meaning) in KEYS {
                    ui.label(RichText::new(keys).color(theme::TEXT));
                    ui.label(meaning);
                    ui.end_row();
                }
            });
            if ui.input(|input| input.events.contains(&egui::Event::Text("?".into()))) {
                ui.close();
            }
            None
        }
        Dialog::Open(field) => {
            let path = field.show(ui, "Open", "A map or a scenario. You can also drop one on the window.", "Open")?;
            Some(Command::Open(Source::File(path)))
        }
        Dialog::Save(field) => {
            let hint = "The map as painted, and each unit's first place and latest order.";
            Some(Command::Save { path: field.show(ui, "Save as a scenario", hint, "Save")?, may_overwrite: false })
        }
        Dialog::Overwrite(path, files) => {
            ui.heading("Replace these files?");
            files.iter().for_each(|file| _ = ui.label(file.display().to_string()));
            let is_confirmed = buttons(ui, "Replace (Y)") || ui.input(|input| input.key_pressed(Key::Y));
            is_confirmed.then(|| Command::Save { path: path.clone(), may_overwrite: true })
        }
    }
}

impl App {
    pub(super) fn show_dialog(&mut self, context: &Context) {
        let Some(dialog) = &mut self.dialog else { return };
        let frame = egui::Frame::popup(&context.global_style()).inner_margin(14.0);
        let modal =
            Modal::new(Id::unique(std::mem::discriminant(dialog))).frame(frame).show(context, |ui| show(ui, dialog));
        if modal.should_close() || modal.inner.is_some() {
            self.dialog = None;
            context.memory_mut(|memory| memory.stop_text_input());
            context.request_repaint();
        }
        modal.inner.into_iter().for_each(|command| self.worker.send(command));
    }
}
