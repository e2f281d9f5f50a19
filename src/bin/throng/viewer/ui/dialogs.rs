//! The dialogs: the keys, a file to open or save, and leave to overwrite files or to drop unsaved work.

use std::path::PathBuf;

use egui::text::{CCursor, CCursorRange};
use egui::{Context, Grid, Id, Key, Modal, RichText, ScrollArea, TextEdit, Ui, ViewportCommand};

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
    Discard(Departure),
}

/// A way to be done with the world in play.
pub(crate) enum Departure {
    To(Source),
    Quit,
}

/// What a dialog was closed with.
enum Answer {
    Save { path: PathBuf, may_overwrite: bool },
    Open(PathBuf),
    Discard,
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

fn show(ui: &mut Ui, dialog: &mut Dialog) -> Option<Answer> {
    match dialog {
        Dialog::Keys => {
            ui.heading("Keys");
            let list = |ui: &mut Ui| {
                for (keys, meaning) in KEYS {
                    ui.label(RichText::new(keys).color(theme::TEXT));
                    ui.label(meaning);
                    ui.end_row();
                }
            };
            let room = (ui.ctx().content_rect().height() - 90.0).max(40.0);
            let area = ScrollArea::vertical().max_height(room).min_scrolled_height(room);
            area.show(ui, |ui| Grid::new("keys").spacing([24.0, 3.0]).show(ui, list));
            if ui.input(|input| input.events.contains(&egui::Event::Text("?".into()))) {
                ui.close();
            }
            None
        }
        Dialog::Open(field) => {
            let path = field.show(ui, "Open", "A map or a scenario. You can also drop one on the window.", "Open")?;
            Some(Answer::Open(path))
        }
        Dialog::Save(field) => {
            let hint = "The map as painted, and each unit's first place and latest order.";
            Some(Answer::Save { path: field.show(ui, "Save as a scenario", hint, "Save")?, may_overwrite: false })
        }
        Dialog::Overwrite(path, files) => {
            ui.heading("Replace these files?");
            files.iter().for_each(|file| _ = ui.label(file.display().to_string()));
            let is_confirmed = buttons(ui, "Replace (Y)") || ui.input(|input| input.key_pressed(Key::Y));
            is_confirmed.then(|| Answer::Save { path: path.clone(), may_overwrite: true })
        }
        Dialog::Discard(_) => {
            ui.heading("Drop what you have built?");
            ui.label("It is not saved. To keep it, cancel and press Ctrl+S.");
            (buttons(ui, "Drop it (Y)") || ui.input(|input| input.key_pressed(Key::Y))).then_some(Answer::Discard)
        }
    }
}

impl App {
    pub(super) fn show_dialog(&mut self, context: &Context) {
        let Some(dialog) = &mut self.dialog else { return };
        let frame = egui::Frame::popup(&context.global_style()).inner_margin(14.0);
        let modal =
            Modal::new(Id::unique(std::mem::discriminant(dialog))).frame(frame).show(context, |ui| show(ui, dialog));
        let Some(closed) = self.dialog.take_if(|_| modal.should_close() || modal.inner.is_some()) else { return };
        context.memory_mut(|memory| memory.stop_text_input());
        context.request_repaint();
        match (modal.inner, closed) {
            (Some(Answer::Save { path, may_overwrite }), _) => self.worker.send(Command::Save { path, may_overwrite }),
            (Some(Answer::Open(path)), _) => self.leave(context, Departure::To(Source::File(path))),
            (Some(Answer::Discard), Dialog::Discard(departure)) => self.depart(context, departure),
            _ => {}
        }
    }

    /// Asks first, if that would lose work.
    pub(crate) fn leave(&mut self, context: &Context, departure: Departure) {
        if self.frame.as_ref().is_some_and(|frame| frame.is_unsaved) {
            self.dialog = Some(Dialog::Discard(departure));
        } else {
            self.depart(context, departure);
        }
    }

    fn depart(&self, context: &Context, departure: Departure) {
        match departure {
            Departure::To(source) => self.worker.send(Command::Open(source)),
            Departure::Quit => context.send_viewport_cmd(ViewportCommand::Close),
        }
    }
}
