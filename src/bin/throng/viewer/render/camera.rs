//! Converts between map positions, in tiles, and screen positions, in egui's points.

use egui::{Pos2, Rect};
use throng::TileRect;
use throng::glam::{Vec2, vec2};

use super::floor_layout::FloorLayout;

/// The largest scale, in points per tile.
const MAX_SCALE: f32 = 160.0;
/// The smallest scale, as a fraction of the scale at which the map fits.
const MIN_ZOOM: f32 = 0.5;

/// The centre and the scale that all panes share. Until it is moved, it shows the whole map at any size of window.
#[derive(Clone, Copy, Default)]
pub(crate) struct Camera(Option<(Vec2, f32)>);

/// A camera on one floor of one pane.
#[derive(Clone, Copy)]
pub(crate) struct View {
    pub rect: Rect,
    /// The point of the layout at the middle of the pane.
    pub centre: Vec2,
    /// Points per tile.
    pub scale: f32,
    pub layout: FloorLayout,
    /// The floor that map positions are on.
    pub floor: u32,
}

fn fitting_scale(rect: Rect, map_size: Vec2) -> f32 {
    (vec2(rect.width(), rect.height()).max(Vec2::ONE) / map_size).min_element().min(MAX_SCALE)
}

impl Camera {
    /// The view of the layout's first floor.
    pub(crate) fn view(self, rect: Rect, layout: FloorLayout) -> View {
        let (centre, scale) = self.0.unwrap_or((layout.size() / 2.0, fitting_scale(rect, layout.size())));
        View { rect, centre, scale, layout, floor: layout.first }
    }
}

impl View {
    pub(crate) fn on_floor(self, floor: u32) -> Self {
        Self { floor, ..self }
    }

    /// The view of the floor at a point of the screen, or of one near it.
    pub(crate) fn under(self, point: Pos2) -> Self {
        self.on_floor(self.layout.floor_at(self.to_layout(point)))
    }

    /// The view of each floor that is at least partly in the pane.
    pub(super) fn visible_floors(self) -> impl Iterator<Item = Self> {
        let views = self.layout.floors().map(move |floor| self.on_floor(floor));
        views.filter(|view| view.rect.intersects(view.floor_rect()))
    }

    /// Where its floor is on the screen.
    pub(super) fn floor_rect(self) -> Rect {
        Rect::from_min_max(self.to_screen(Vec2::ZERO), self.to_screen(self.layout.floor_size))
    }

    /// The part of the pane that its floor may draw on.
    pub(crate) fn clip_rect(self) -> Rect {
        if self.layout.count == 1 { self.rect } else { self.rect.intersect(self.floor_rect()) }
    }

    pub(crate) fn to_screen(self, position: Vec2) -> Pos2 {
        let offset = position + self.layout.origin(self.floor) - self.centre;
        self.rect.center() + egui::Vec2::from((offset * self.scale).to_array())
    }

    pub(super) fn rect_to_screen(self, rect: TileRect) -> Rect {
        let [x0, y0, x1, y1] = rect.map(|side| side as f32);
        Rect::from_min_max(self.to_screen(vec2(x0, y0)), self.to_screen(vec2(x1, y1)))
    }

    pub(crate) fn to_map(self, point: Pos2) -> Vec2 {
        self.to_layout(point) - self.layout.origin(self.floor)
    }

    fn to_layout(self, point: Pos2) -> Vec2 {
        let offset = point - self.rect.center();
        self.centre + vec2(offset.x, offset.y) / self.scale
    }

    /// The camera after the map is dragged by `shift`. The pane's middle stays on the map.
    pub(crate) fn panned(self, shift: egui::Vec2) -> Camera {
        Camera(Some((self.to_layout(self.rect.center() - shift).clamp(Vec2::ZERO, self.layout.size()), self.scale)))
    }

    /// The camera after a zoom that keeps the same map position under `pointer`.
    pub(crate) fn zoomed(self, factor: f32, pointer: Pos2) -> Camera {
        let scale = (self.scale * factor).clamp(MIN_ZOOM * fitting_scale(self.rect, self.layout.size()), MAX_SCALE);
        let zoomed = Self { scale, ..self };
        zoomed.panned(pointer - zoomed.to_screen(self.to_map(pointer)))
    }
}

#[cfg(test)]
mod tests {
    use egui::pos2;

    use super::*;
    use crate::viewer::render::display::FloorChoice;

    #[test]
    fn it_fits_the_map_and_zooms_about_the_pointer() {
        let (rect, size) = (Rect::from_min_max(pos2(100.0, 0.0), pos2(500.0, 400.0)), vec2(200.0, 100.0));
        let layout = FloorLayout::new(FloorChoice::All, size, 1, Vec2::splat(400.0));
        let view = Camera::default().view(rect, layout);
        assert_eq!([view.to_screen(Vec2::ZERO), view.to_screen(size)], [pos2(100.0, 100.0), pos2(500.0, 300.0)]);

        let pointer = pos2(180.0, 140.0);
        let near = view.zoomed(4.0, pointer).view(rect, layout);
        assert_eq!((near.scale, near.to_map(pointer)), (8.0, vec2(40.0, 20.0)));
    }

    #[test]
    fn a_zoom_keeps_the_floor_and_its_position_under_the_pointer() {
        let rect = Rect::from_min_max(pos2(0.0, 0.0), pos2(400.0, 400.0));
        let layout = FloorLayout::new(FloorChoice::All, vec2(100.0, 100.0), 4, Vec2::splat(400.0));
        let (view, position) = (Camera::default().view(rect, layout), vec2(30.0, 70.0));
        let pointer = view.on_floor(3).to_screen(position);
        for zoomed in [view, view.on_floor(2)].map(|view| view.zoomed(5.0, pointer)) {
            let near = zoomed.view(rect, layout).under(pointer);
            assert!(near.floor == 3 && near.to_map(pointer).distance(position) < 0.01);
        }
    }
}
