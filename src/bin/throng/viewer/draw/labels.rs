//! Text on the map that does not cover other text.

use egui::{Color32, FontId, Painter, Pos2, Rect, vec2};

use super::theme;

/// With more than this in sight, none could be read.
const MOST_LABELS: usize = 120;

pub(super) struct Labels<'a> {
    painter: &'a Painter,
    taken: Vec<Rect>,
}

impl<'a> Labels<'a> {
    pub(super) fn new(painter: &'a Painter) -> Self {
        Self { painter, taken: Vec::new() }
    }

    /// Puts a label just above `at`, or else just below it, or else nowhere. So the first ones matter most.
    pub(super) fn add(&mut self, at: Pos2, text: String, colour: Color32) {
        if self.taken.len() >= MOST_LABELS || !self.painter.clip_rect().contains(at) {
            return;
        }
        let galley = self.painter.layout_no_wrap(text, FontId::proportional(12.0), colour);
        let places =
            [-13.0, 13.0].map(|down| Rect::from_center_size(at + vec2(0.0, down), galley.size() + vec2(8.0, 3.0)));
        let is_free = |place: &Rect| {
            self.painter.clip_rect().contains_rect(*place) && !self.taken.iter().any(|taken| taken.intersects(*place))
        };
        if let Some(place) = places.into_iter().find(is_free) {
            self.painter.rect_filled(place, 3.0, theme::BACKDROP.gamma_multiply(0.92));
            self.painter.galley(place.center() - galley.size() / 2.0, galley, colour);
            self.taken.push(place.expand(1.0));
        }
    }
}

/// A count with commas between its thousands.
pub(crate) fn count(number: impl Into<u64>) -> String {
    indicatif::HumanCount(number.into()).to_string()
}
