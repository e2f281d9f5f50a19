//! The panel's controls.

use clap::ValueEnum;
use egui::{Button, ComboBox, Grid, RichText, Slider, Ui};
use throng::{Body, Method, OnArrival, Scenario};

use super::App;
use super::dialogs::{Departure, Dialog};
use super::pointer::{BRUSH_WIDTHS, Tool};
use crate::viewer::draw::camera::Camera;
use crate::viewer::draw::look::{Colouring, Overlay};
use crate::viewer::draw::scene::count;
use crate::viewer::draw::theme;
use crate::viewer::play::messages::{Command, Source};
use crate::viewer::play::pace::SPEEDS;

pub(super) fn section(ui: &mut Ui, title: &str) {
    ui.add_space(4.0);
    ui.separator();
    ui.label(RichText::new(title).color(theme::TEXT));
}

/// What `--help` says of a choice.
fn help(choice: &impl ValueEnum) -> String {
    choice.to_possible_value().and_then(|value| Some(value.get_help()?.to_string())).unwrap_or_default()
}

impl App {
    pub(super) fn show_panel(&mut self, ui: &mut Ui) {
        ui.add_space(6.0);
        self.show_world(ui);
        self.show_transport(ui);
        self.show_methods(ui);
        self.show_progress(ui);
        section(ui, "Tool");
        self.show_tools(ui);
        section(ui, "Show");
        self.show_look(ui);
        section(ui, "Machine");
        self.show_machine(ui);
    }

    fn show_world(&mut self, ui: &mut Ui) {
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
                            .filter(|&it| ui.selectable_label(it == name, it).clicked())
                            .last();
                        if let Some((name, scenario)) = picked.and_then(|name| Some((name, Scenario::built_in(name)?)))
                        {
                            self.leave(ui.ctx(), Departure::To(Source::Loaded(name.into(), scenario.into())));
                        }
                    },
                );
            })
        });
    }

    fn show_transport(&mut self, ui: &mut Ui) {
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
                self.camera = Camera::default();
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
                            ui.selectable_value(choice, method, text(method));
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

    fn show_tools(&mut self, ui: &mut Ui) {
        let tools = &mut self.tools;
        ui.horizontal(|ui| {
            for (key, tool) in (1..).zip(Tool::ALL) {
                ui.selectable_value(&mut tools.tool, tool, format!("{tool:?}")).on_hover_text(format!("Key {key}"));
            }
        });
        match tools.tool {
            Tool::Select => {
                ui.label(match self.frame.as_ref().map_or(0, |frame| frame.selected as u64) {
                    0 => "Drag round some units, then right-click a goal.".into(),
                    selected => format!("{} selected. Right-click a goal.", count(selected)),
                });
                ui.horizontal(|ui| {
                    ui.label("At the goal they");
                    ui.selectable_value(&mut tools.on_arrival, OnArrival::Stay, "stay");
                    ui.selectable_value(&mut tools.on_arrival, OnArrival::Leave, "leave");
                });
            }
            Tool::Spawn => {
                let (mut radius, mut speed) = (tools.body.radius(), tools.body.speed());
                ui.label("Drag a box to fill, then right-click a goal.");
                ui.add(Slider::new(&mut radius, 0.2..=2.0).max_decimals(2).text("radius"));
                ui.add(Slider::new(&mut speed, 0.1..=10.0).max_decimals(1).text("tiles a second"));
                tools.body = Body::new(radius, speed).unwrap_or(tools.body);
            }
            brush => {
                ui.add(
                    Slider::new(&mut tools.width, BRUSH_WIDTHS).logarithmic(true).max_decimals(0).text("tiles wide"),
                );
                if brush == Tool::Cost {
                    ui.add(Slider::new(&mut tools.strength, 2..=u8::MAX).logarithmic(true).text("strength"));
                    ui.add(Slider::new(&mut tools.fall_off, 0.0..=1.0).max_decimals(2).text("fall-off"));
                }
            }
        }
    }

    fn show_look(&mut self, ui: &mut Ui) {
        let look = &mut self.look;
        ui.horizontal(|ui| {
            ui.label("Colour");
            for colouring in Colouring::value_variants() {
                ui.selectable_value(&mut look.colouring, *colouring, format!("{colouring:?}"))
                    .on_hover_text(help(colouring));
            }
        });
        Grid::new("overlays").min_col_width(82.0).show(ui, |ui| {
            for (key, overlay) in (1..).zip(Overlay::value_variants()) {
                let checkbox = ui.checkbox(&mut look.shows(*overlay), format!("{overlay:?}"));
                if checkbox.on_hover_text(format!("{} (F{key})", help(overlay))).clicked() {
                    look.toggle(*overlay);
                }
                if key % 3 == 0 {
                    ui.end_row();
                }
            }
        });
        let sights = self.frame.iter().flat_map(|frame| &frame.sights);
        let streams = sights.map(|sight| sight.plans.iter().map(|plan| plan.streams.len()).sum()).max().unwrap_or(0);
        if look.shows(Overlay::Field) && streams > 1 {
            let mut number = look.stream.min(streams - 1) + 1;
            ui.add(Slider::new(&mut number, 1..=streams).text("stream's field"));
            look.stream = number - 1;
        }
    }
}
