//! The pointer on the scene: the tools, orders, panning and zooming.

use egui::{CursorIcon, Event, Key, Order, PointerButton, Pos2, Rect, StrokeKind, Ui};
use throng::Place;

use super::app::App;
use super::tools::{Gesture, Tool};
use crate::viewer::playback::brush::Stroke;
use crate::viewer::playback::messages::{Command, Goal};
use crate::viewer::render::camera::View;
use crate::viewer::render::theme;

/// A drag of fewer points than this is a click.
const CLICK_TOLERANCE: f32 = 5.0;
/// Points of scrolling that double the scale.
const SCROLL_TO_DOUBLE: f32 = 120.0;
/// Points a second that the arrow keys pan.
const PAN_SPEED: f32 = 700.0;

/// The pane at a point, unless a message or a menu covers it.
fn pane_at(ui: &Ui, views: &[View], point: Pos2) -> Option<usize> {
    let is_covered = ui.ctx().layer_id_at(point).is_some_and(|layer| layer.order != Order::Background);
    views.iter().position(|view| view.rect.contains(point) && !is_covered)
}

impl App {
    pub(super) fn handle_pointer(&mut self, ui: &Ui, views: &[View], event: &Event) {
        match (event, self.gesture.filter(|gesture| gesture.pane < views.len())) {
            (&Event::PointerButton { pos, button, pressed: true, modifiers }, None) => {
                let is_drawing =
                    button == PointerButton::Primary || (button == PointerButton::Secondary && modifiers.command);
                let gesture = |pane: usize| {
                    let view = views[pane].under(pos);
                    let start = (pos, view.to_map(pos));
                    Gesture { button, pane, floor: view.floor, start, last: pos, is_drag: false, is_drawing }
                };
                self.gesture = pane_at(ui, views, pos).map(gesture).map(|it| self.drag(it, views[it.pane], pos, false));
            }
            (&Event::PointerMoved(pos), Some(held)) => {
                self.gesture = Some(self.drag(held, views[held.pane], pos, true))
            }
            (&Event::PointerButton { button, pressed: false, modifiers, .. }, Some(held)) if button == held.button => {
                self.release(held, views[held.pane], modifiers.shift);
                self.gesture = None;
            }
            (Event::MouseWheel { .. } | Event::Zoom(_) | Event::Touch { .. }, _) => self.is_zoom_cancelled = false,
            (Event::WindowFocused(false), _) => self.gesture = None,
            _ => {}
        }
    }

    pub(super) fn move_camera(&mut self, ui: &Ui, views: &[View]) {
        let (pointer, factor, shift) = ui.input(|input| {
            let axis = |back, on| f32::from(input.key_down(back)) - f32::from(input.key_down(on));
            let direction = egui::vec2(axis(Key::ArrowLeft, Key::ArrowRight), axis(Key::ArrowUp, Key::ArrowDown));
            let factor = input.zoom_delta() * (input.smooth_scroll_delta().y / SCROLL_TO_DOUBLE).exp2();
            (input.pointer.hover_pos(), factor, direction * PAN_SPEED * input.stable_dt.min(0.1))
        });
        if let Some((pointer, pane)) = pointer
            .filter(|_| factor != 1.0 && !self.is_zoom_cancelled)
            .and_then(|at| Some((at, pane_at(ui, views, at)?)))
        {
            self.camera = views[pane].zoomed(factor, pointer);
        } else if shift != egui::Vec2::ZERO && !ui.ctx().egui_wants_keyboard_input() {
            self.camera = views.first().map_or(self.camera, |view| view.panned(shift));
            ui.ctx().request_repaint();
        }
    }

    fn drag(&mut self, gesture: Gesture, view: View, to: Pos2, is_continued: bool) -> Gesture {
        let (view, floor) = (view.on_floor(gesture.floor), gesture.floor);
        let is_drag = gesture.is_drag || to.distance(gesture.start.0) > CLICK_TOLERANCE;
        match (gesture.button, self.tools.paint()) {
            (PointerButton::Primary, Some(paint)) => {
                let stroke = Stroke {
                    from: view.to_map(gesture.last),
                    to: view.to_map(to),
                    floor,
                    width: self.tools.width,
                    paint,
                };
                self.worker.send(Command::Paint { strokes: vec![stroke], is_continued });
            }
            _ if is_drag && !gesture.is_drawing => self.camera = view.panned(to - gesture.last),
            _ => {}
        }
        Gesture { last: to, is_drag, ..gesture }
    }

    fn release(&self, gesture: Gesture, view: View, adds: bool) {
        let order = |goal| Command::Order { goal, options: self.tools.order, queues: adds };
        let Gesture { pane, floor, .. } = gesture;
        let corners @ [at, _] = [gesture.start.1, view.on_floor(floor).to_map(gesture.last)];
        let select = |corners, only_one| Command::Select { pane, corners, floors: floor..floor + 1, only_one, adds };
        self.worker.send(match (gesture.button, self.tools.tool, gesture.is_drag) {
            (PointerButton::Secondary, _, false) => order(Goal::Point { pane, at: Place::new(at, floor) }),
            (PointerButton::Secondary, _, true) if gesture.is_drawing => order(Goal::Rect { corners, floor }),
            (PointerButton::Primary, Tool::Select, true) => select(corners, false),
            (PointerButton::Primary, Tool::Select, false) => {
                let reach = (CLICK_TOLERANCE / view.scale).max(1.0);
                select([at - reach, at + reach], true)
            }
            (PointerButton::Primary, Tool::Spawn, _) => {
                Command::Spawn { corners, floor, body: self.tools.body, team: self.tools.team }
            }
            _ => return,
        });
    }

    /// The box being dragged or the brush's outline, in every pane.
    pub(super) fn draw_pointer(&self, ui: &Ui, views: &[View]) {
        let Some(pointer) = ui.input(|input| input.pointer.latest_pos()) else { return };
        let pane = self.gesture.map(|gesture| gesture.pane).or_else(|| pane_at(ui, views, pointer));
        let Some(view) = pane.and_then(|pane| views.get(pane)) else { return };
        let floor = self.gesture.map_or(view.under(pointer).floor, |gesture| gesture.floor);
        let position = view.on_floor(floor).to_map(pointer);
        let line = egui::Stroke::new(1.0, theme::TEXT);
        for view in views.iter().map(|view| view.on_floor(floor)) {
            let (painter, at) = (ui.painter().with_clip_rect(view.clip_rect()), view.to_screen(position));
            let drag = self.gesture.filter(|gesture| gesture.is_drag);
            match (drag, self.tools.paint().filter(|_| drag.is_none_or(|drag| drag.button == PointerButton::Primary))) {
                (Some(gesture), _) if !gesture.is_drawing => ui.ctx().set_cursor_icon(CursorIcon::Grabbing),
                (_, Some(_)) => _ = painter.circle_stroke(at, (self.tools.width / 2.0 * view.scale).max(2.0), line),
                (Some(gesture), None) => {
                    let dragged = Rect::from_two_pos(view.to_screen(gesture.start.1), at);
                    painter.rect(dragged, 0.0, theme::TEXT.gamma_multiply(0.08), line, StrokeKind::Inside);
                }
                (None, None) => {}
            }
        }
    }
}
