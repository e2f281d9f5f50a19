//! What the colours in a pane mean.

use egui::{Align2, FontId, Mesh, Painter, Rect, pos2, vec2};

use super::look::{Colouring, Look, Overlay};
use super::theme::{self, Ramp};
use super::watcher::Sight;

const ENTRY: egui::Vec2 = vec2(170.0, 44.0);
const MARGIN: f32 = 8.0;

pub(super) fn draw(painter: &Painter, sight: &Sight, look: &Look) {
    let entry = |is_shown: bool, title, ramp, low: &str, high: &str| {
        is_shown.then(|| (title, ramp, [low, high].map(str::to_owned)))
    };
    let top = sight.field.as_ref().map_or(0.0, |field| field.top);
    let entries = [
        entry(look.colouring == Colouring::Speed, "Speed", theme::SPEED, "standing", "top speed"),
        entry(look.colouring == Colouring::Stuck, "Stuck", theme::STUCK, "free", "13 s"),
        entry(look.shows(Overlay::Density), "Units to a tile", theme::DENSITY, "0", &theme::FULL_DENSITY.to_string()),
        entry(sight.field.is_some(), "Tiles to the goal", theme::DISTANCE, "0", &format!("{top:.0}")),
        entry(look.shows(Overlay::Cost) && sight.ground.has_dear_tiles, "Cost", theme::COST, "1", "255"),
        entry(look.shows(Overlay::Gates), "Gates", [theme::GATE; 4], "tiles wide · units a second", ""),
    ];
    let mut corner = painter.clip_rect().left_bottom() + vec2(MARGIN, -MARGIN - ENTRY.y);
    for (title, ramp, [low, high]) in entries.into_iter().flatten() {
        let card = Rect::from_min_size(corner, ENTRY);
        let inner = card.shrink2(vec2(MARGIN, 3.0));
        painter.rect_filled(card, 4.0, theme::BACKDROP.gamma_multiply(0.85));
        painter.text(inner.left_top(), Align2::LEFT_TOP, title, FontId::proportional(12.0), theme::TEXT);
        bar(painter, Rect::from_center_size(inner.center() + vec2(0.0, 1.0), vec2(inner.width(), 6.0)), ramp);
        painter.text(inner.left_bottom(), Align2::LEFT_BOTTOM, low, FontId::proportional(11.0), theme::FAINT);
        painter.text(inner.right_bottom(), Align2::RIGHT_BOTTOM, high, FontId::proportional(11.0), theme::FAINT);
        corner.y -= ENTRY.y + 4.0;
    }
}

fn bar(painter: &Painter, rect: Rect, ramp: Ramp) {
    let mut mesh = Mesh::default();
    for (stop, colour) in (0..).zip(ramp) {
        let x = egui::lerp(rect.x_range(), stop as f32 / 3.0);
        mesh.colored_vertex(pos2(x, rect.top()), colour);
        mesh.colored_vertex(pos2(x, rect.bottom()), colour);
    }
    (0..6).for_each(|first| mesh.add_triangle(first, first + 1, first + 2));
    painter.add(mesh);
}
