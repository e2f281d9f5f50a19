//! Chooses the floors that the scene shows, by the panel or by keys.

use std::ops::Range;

use egui::Ui;

use super::app::App;
use crate::viewer::render::display::FloorChoice;

impl App {
    fn floor_count(&self) -> u32 {
        self.frame.as_ref().map_or(1, |frame| frame.panes[0].floor_count)
    }

    pub(super) fn shown_floors(&self) -> Range<u32> {
        self.display.floors.floors(self.floor_count())
    }

    fn show_floors(&mut self, choice: FloorChoice) {
        let before = self.shown_floors();
        self.display.floors = choice;
        if let FloorChoice::One(floor) = choice {
            self.last_single_floor = floor;
        }
        if self.shown_floors() != before {
            self.gesture = None;
        }
        // From one floor to another the camera stays, so that a crowd can be followed up the stairs.
        if self.shown_floors().len() != before.len() {
            self.fit_map();
        }
    }

    /// Goes up or down by so many floors. From all floors, it goes back to the one last shown alone.
    pub(super) fn change_floor(&mut self, floors_up: i32) {
        let floor = match self.display.floors {
            FloorChoice::All => self.last_single_floor,
            FloorChoice::One(floor) => floor.saturating_add_signed(floors_up),
        };
        if self.floor_count() > 1 {
            self.show_floors(FloorChoice::One(floor.min(self.floor_count() - 1)));
        }
    }

    pub(super) fn toggle_all_floors(&mut self) {
        match self.display.floors {
            FloorChoice::All => self.change_floor(0),
            FloorChoice::One(_) => self.show_floors(FloorChoice::All),
        }
    }

    /// Shows all floors of a scenario that was just opened, if it lacks the chosen one.
    pub(super) fn drop_missing_floor(&mut self) {
        match self.display.floors {
            FloorChoice::One(floor) if floor < self.floor_count() => self.last_single_floor = floor,
            _ => (self.display.floors, self.last_single_floor) = (FloorChoice::All, 0),
        }
    }

    pub(super) fn show_floor_picker(&mut self, ui: &mut Ui) {
        if self.floor_count() == 1 {
            return;
        }
        ui.horizontal_wrapped(|ui| {
            ui.label("Floor");
            let all = (FloorChoice::All, "All".to_owned(), "Side by side (A)");
            let one = |floor: u32| (FloorChoice::One(floor), floor.to_string(), "Page Up, Page Down");
            for (choice, text, hint) in [all].into_iter().chain((0..self.floor_count()).map(one)) {
                if ui.selectable_label(self.display.floors == choice, text).on_hover_text(hint).clicked() {
                    self.show_floors(choice);
                }
            }
        });
    }
}
