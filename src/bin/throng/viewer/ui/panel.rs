//! The side panel's controls.

use clap::ValueEnum;
use egui::{Button, ComboBox, Grid, Slider, Ui};
use throng::{Method, Scenario};

use super::app::App;
use super::dialogs::{CloseAction, Dialog};
use super::widgets::section;
use crate::viewer::playback::clock::SPEEDS;
use crate::viewer::playback::messages::{Command, Source};
use crate::viewer::render::display::{Colouring, Overlay};

/// What `--help` says of a choice.
fn help(choice: &impl ValueEnum) -> String {
    choice.to_possible_value().and_then(|value| Some(value.get_help()?.to_string())).unwrap_or_default()
}

impl App {
    pub(super) fn show_panel(&mut self, ui: &mut Ui) {
        ui.add_space(6.0);
        self.show_scenario_controls(ui);
        self.show_playback_controls(ui);
        self.show_floor_picker(ui);
        self.show_methods(ui);
        self.show_progress(ui);
        section(ui, "Tool");
        self.show_tools(ui);
        section(ui, "Colour and overlays");
        self.show_display_options(ui);
        section(ui, "Machine");
        self.show_machine(ui);
    }

    fn show_scenario_controls(&mut self, ui: &mut Ui) {
        let name = self.frame.as_ref().map_or(String::new(), |frame| frame.name.clone());
        // From the right, so that a long name gets only the room that is left.
        ui.horizontal(|ui| {
            ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
                for (text, dialog) in [("?", Dialog::Keys), ("Save…", Dialog::save(&name)), ("Open…", Dialog::open())]
                {
                    if ui.button(text).clicked() {
                        self.dialog = Some(dialog);
                    }
                }
                ComboBox::from_id_salt("world").width(ui.available_width()).truncate().selected_text(&name).show_ui(
                    ui,
                    |ui| {
                        let picked = Scenario::built_in_names()
                            .chain([Scenario::HIGHLANDS])
                            .filter(|&it| ui.selectable_label(it == name, it).clicked())
                            .last();
                        if let Some((name, scenario)) = picked.and_then(|name| Some((name, Scenario::built_in(name)?)))
                        {
                            self.request_close(
                                ui.ctx(),
                                CloseAction::Open(Source::Loaded(name.into(), scenario.into())),
                            );
                        }
                    },
                );
            })
        });
    }

    fn show_playback_controls(&mut self, ui: &mut Ui) {
        ui.horizontal(|ui| {
            let button =
                |ui: &mut Ui, text, key| ui.add_sized([64.0, 22.0], Button::new(text)).on_hover_text(key).clicked();
            self.is_paused ^= button(ui, if self.is_paused { "Play" } else { "Pause" }, "Space");
            if button(ui, "Step", "Full stop") {
                self.single_step();
            }
            if button(ui, "Restart", "R") {
                self.restart();
            }
            if button(ui, "Fit", "F") {
                self.fit_map();
            }
        });
        ui.horizontal(|ui| {
            ui.label("Speed");
            ui.spacing_mut().slider_width = 160.0;
            ui.add(Slider::new(&mut self.speed, 0..=SPEEDS.len() - 1).show_value(false));
            ui.label(if SPEEDS[self.speed].is_finite() {
                format!("{}×", SPEEDS[self.speed])
            } else {
                "flat out".into()
            });
        });
    }

    fn show_methods(&self, ui: &mut Ui) {
        let mut chosen = [self.methods()[0], self.methods().get(1).copied().flatten()];
        let before = chosen;
        Grid::new("methods").show(ui, |ui| {
            for (choice, (label, none)) in chosen.iter_mut().zip([("Method", "the scenario's"), ("Against", "none")]) {
                let text = |method: Option<Method>| method.map_or(none, Method::name);
                ui.label(label);
                ComboBox::from_id_salt(label).width(160.0).height(400.0).selected_text(text(*choice)).show_ui(
                    ui,
                    |ui| {
                        for method in [None].into_iter().chain(Method::ALL.iter().copied().map(Some)) {
                            let is_supported = method.is_none_or(|method| self.is_supported(method));
                            let entry =
                                ui.add_enabled(is_supported, Button::selectable(*choice == method, text(method)));
                            if entry.on_disabled_hover_text("It does not work with floors, zones or links").clicked() {
                                *choice = method;
                            }
                        }
                    },
                );
                ui.end_row();
            }
        });
        if chosen != before {
            self.worker.send(Command::Restart([chosen[0]].into_iter().chain(chosen[1].map(Some)).collect()));
        }
    }

    fn show_display_options(&mut self, ui: &mut Ui) {
        let display = &mut self.display;
        ui.horizontal(|ui| {
            for colouring in Colouring::value_variants() {
                ui.selectable_value(&mut display.colouring, *colouring, format!("{colouring:?}"))
                    .on_hover_text(help(colouring));
            }
        });
        Grid::new("overlays").min_col_width(82.0).show(ui, |ui| {
            for (key, overlay) in (1..).zip(Overlay::value_variants()) {
                let checkbox = ui.checkbox(&mut display.shows(*overlay), format!("{overlay:?}"));
                if checkbox.on_hover_text(format!("{} (F{key})", help(overlay))).clicked() {
                    display.toggle(*overlay);
                }
                if key % 3 == 0 {
                    ui.end_row();
                }
            }
        });
        let panes = self.frame.iter().flat_map(|frame| &frame.panes);
        let streams = panes.map(|data| data.plans.iter().map(|plan| plan.streams.len()).sum()).max().unwrap_or(0);
        if display.shows(Overlay::Field) && streams > 1 {
            let mut number = display.stream.min(streams - 1) + 1;
            ui.add(Slider::new(&mut number, 1..=streams).text("stream's field"));
            display.stream = number - 1;
        }
    }
}
