//! The scene: one pane for each simulation, under a line that says how it is doing.

use egui::{Align2, FontId, Painter, Rect, pos2, vec2};

use super::camera::{Camera, View};
pub(crate) use super::labels::count;
use super::layers::Layers;
use super::look::Look;
use super::watcher::Sight;
use super::{legend, overlays, theme};

pub(crate) const CAPTION_HEIGHT: f32 = 28.0;
pub(crate) const GAP: f32 = 6.0;

pub(crate) struct Scene<'a> {
    pub sights: &'a [Sight],
    pub look: &'a Look,
    pub camera: Camera,
    /// In steps. Units are drawn between the two round it.
    pub moment: f64,
}

impl Scene<'_> {
    /// The panes side by side in `area`.
    pub(crate) fn views(&self, area: Rect) -> Vec<View> {
        let width = ((area.width() + GAP) / self.sights.len() as f32 - GAP).floor().max(1.0);
        let view = |(index, sight): (usize, &Sight)| {
            let corner = pos2(area.left() + index as f32 * (width + GAP), area.top() + CAPTION_HEIGHT).round();
            let size = vec2(width, (area.height() - CAPTION_HEIGHT).floor().max(1.0));
            self.camera.view(Rect::from_min_size(corner, size), sight.map_size)
        };
        self.sights.iter().enumerate().map(view).collect()
    }

    pub(crate) fn draw(&self, painter: &Painter, layers: &Layers, area: Rect) {
        for (index, (sight, view)) in self.sights.iter().zip(self.views(area)).enumerate() {
            let pane = painter.with_clip_rect(view.rect);
            let [ground, units] = layers.shapes(sight, view, self.look, self.moment, painter.pixels_per_point());
            pane.add(ground);
            overlays::under_units(&pane, sight, view, self.look);
            pane.add(units);
            overlays::over_units(&pane, sight, view, self.look);
            // The panes' fields differ, and so do their scales.
            if index == 0 || sight.field.is_some() {
                legend::draw(&pane, sight, self.look);
            }
            let strip = Rect::from_min_max(view.rect.left_top() - vec2(0.0, CAPTION_HEIGHT), view.rect.right_top());
            caption(&painter.with_clip_rect(strip), sight);
        }
    }
}

fn caption(painter: &Painter, sight: &Sight) {
    let (strip, progress) = (painter.clip_rect(), sight.progress);
    let (inner, font) = (strip.shrink2(vec2(8.0, 0.0)), FontId::proportional(14.0));
    let total = progress.arrived + u64::from(progress.moving + progress.waiting);
    painter.rect_filled(strip, 0.0, theme::PANEL);
    let done = Rect::from_min_size(
        strip.left_bottom() - vec2(0.0, 2.0),
        vec2(strip.width() * progress.arrived as f32 / total.max(1) as f32, 2.0),
    );
    painter.rect_filled(done, 0.0, theme::FAINT);

    let title = painter.text(inner.left_center(), Align2::LEFT_CENTER, &sight.title, font.clone(), theme::TEXT);
    let (status, colour) = match sight.has_finished() {
        true => (format!("all arrived in {:.0} s", sight.time()), theme::TEXT),
        false if total == 0 => (format!("{:.0} s", sight.time()), theme::FAINT),
        false => {
            (format!("{} of {} arrived · {:.0} s", count(progress.arrived), count(total), sight.time()), theme::FAINT)
        }
    };
    let rest = painter.with_clip_rect(strip.with_min_x(title.right() + 8.0));
    rest.text(inner.right_center(), Align2::RIGHT_CENTER, status, font, colour);
}
