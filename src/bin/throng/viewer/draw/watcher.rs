//! Takes from a running simulation all that is needed to draw it, so that another thread can.

use std::sync::Arc;

use throng::glam::{UVec2, Vec2};
use throng::{Analysis, Body, DividerInfo, PlanInfo, Progress, STEP_SECONDS, Simulation, UnitBuffer, wgpu};

use super::graphics::Graphics;
use super::ground::{self, Ground, ShownField};
use super::look::{Look, Overlay};
use super::routes::{Route, routes_of};
use super::tracker::{Tracker, Tracks};
use crate::output::Failure;

/// With more steps than this between two looks, the trail would have gaps.
pub(crate) const MOST_STEPS_UNSEEN: u32 = 10;

/// One simulation at one step.
#[derive(Clone)]
pub(crate) struct Sight {
    pub title: String,
    pub map_size: Vec2,
    pub progress: Progress,
    pub plans: Arc<Vec<PlanInfo>>,
    /// When the latest plans expect their last unit to arrive.
    pub predicted_finish_time: Option<f64>,
    pub(super) routes: Arc<Vec<Route>>,
    pub(super) dividers: Vec<DividerInfo>,
    pub(super) analysis: Option<Arc<Analysis>>,
    pub(super) field: Option<Arc<ShownField>>,
    pub(super) ground: Ground,
    pub(super) units: UnitBuffer,
    pub(super) marks: wgpu::Buffer,
    pub(super) tracks: Tracks,
}

impl Sight {
    /// The simulated time, which stops at the last arrival once nobody is on the way.
    pub(crate) fn time(&self) -> f64 {
        f64::from(if self.has_finished() { self.progress.last_arrival_step } else { self.progress.step }) * STEP_SECONDS
    }

    pub(crate) fn has_finished(&self) -> bool {
        self.progress.arrived > 0 && self.progress.moving + self.progress.waiting == 0
    }
}

/// A value, made anew only when what it depends on has changed.
struct Memo<K, V>(Option<(K, V)>);

impl<K: PartialEq, V: Clone> Memo<K, V> {
    fn get(&mut self, key: K, make: impl FnOnce() -> throng::Result<V>) -> throng::Result<V> {
        let value = match self.0.take() {
            Some((old, value)) if old == key => value,
            _ => make()?,
        };
        Ok(self.0.insert((key, value)).1.clone())
    }
}

/// The plans made so far, and those still in force.
type PlansKey = (u64, usize);
type Plans = (Arc<Vec<PlanInfo>>, Arc<Vec<Route>>);
type FieldKey = (PlansKey, Option<(u32, usize)>);

pub(crate) struct Watcher {
    graphics: Graphics,
    pub title: String,
    /// Whether the simulation's own buffers are on the device that draws.
    shares_device: bool,
    tracker: Tracker,
    last_step: u32,
    predicted_finish_time: Option<f64>,
    plans: Memo<PlansKey, Plans>,
    analysis: Memo<(u64, bool), Option<Arc<Analysis>>>,
    ground: Memo<(u64, [bool; 2]), Ground>,
    field: Memo<FieldKey, Option<Arc<ShownField>>>,
}

impl Watcher {
    pub(crate) fn new(graphics: &Graphics, run: &mut throng::Run, shares_device: bool) -> Result<Self, Failure> {
        let mut methods: Vec<_> = run.orders().map(|order| order.method.name()).collect();
        methods.sort_unstable();
        methods.dedup();
        let (world, limits) = (run.simulation(), graphics.device.limits());
        let size = UVec2::new(world.map().width(), world.map().height());
        let bytes = u64::from(size.element_product()) * size_of::<u32>() as u64;
        if size.max_element() > limits.max_texture_dimension_2d || bytes > limits.max_storage_buffer_binding_size {
            return Err(format!("a map of {}×{} is too large for this GPU to draw", size.x, size.y).into());
        }
        Ok(Self {
            graphics: graphics.clone(),
            title: methods.join(" + "),
            shares_device,
            tracker: Tracker::new(graphics, size),
            last_step: world.steps_taken(),
            predicted_finish_time: None,
            plans: Memo(None),
            analysis: Memo(None),
            ground: Memo(None),
            field: Memo(None),
        })
    }

    /// `marks` has a word for each unit, from [`mark`].
    pub(crate) fn look(&mut self, world: &mut Simulation, look: &Look, marks: &wgpu::Buffer) -> throng::Result<Sight> {
        let (graphics, progress) = (&self.graphics, world.progress()?);
        let plans_key = (progress.plans_made, world.footprint()?.plans);
        let (plans, routes) = self.plans.get(plans_key, || {
            let plans = world.plans()?;
            self.tracker.set_plans(graphics, &plans);
            if !plans.is_empty() {
                let times = plans.iter().map(|plan| plan.predicted_finish_time);
                self.predicted_finish_time = times.reduce(|one, other| Some(one?.max(other?))).flatten();
            }
            let routes = plans.iter().flat_map(routes_of).collect();
            Ok((Arc::new(plans), Arc::new(routes)))
        })?;

        let is_needed = [Overlay::Regions, Overlay::Gates, Overlay::Network].into_iter().any(|it| look.shows(it));
        let analyze = || is_needed.then(|| world.analyze(Body::default()).map(Arc::new)).transpose();
        let analysis = self.analysis.get((progress.edits_made, is_needed), analyze)?;
        let shown @ [shows_regions, shows_cost] = [Overlay::Regions, Overlay::Cost].map(|it| look.shows(it));
        let ground = self.ground.get((progress.edits_made, shown), || {
            Ok(ground::bake(graphics, world.map(), analysis.as_deref().filter(|_| shows_regions), shows_cost))
        })?;

        let streams = plans.iter().flat_map(|plan| (0..plan.streams.len()).map(|stream| (plan.number, stream)));
        let chosen = streams.take(look.stream + 1).last().filter(|_| look.shows(Overlay::Field));
        let field = self.field.get((plans_key, chosen), || {
            let distances = chosen.map(|(plan, stream)| world.field(plan, stream)).transpose()?.flatten();
            Ok(distances.map(|distances| Arc::new(ShownField::new(graphics, world.map(), distances))))
        })?;

        let own = if self.shares_device { world.unit_buffer()? } else { None };
        let units = own.map_or_else(|| world.upload_units(&graphics.device), Ok)?;
        let steps = progress.step - std::mem::replace(&mut self.last_step, progress.step);
        self.tracker.visit(graphics, &units, steps, look.shows(Overlay::Density));
        Ok(Sight {
            title: self.title.clone(),
            map_size: Vec2::new(world.map().width() as f32, world.map().height() as f32),
            progress,
            plans,
            predicted_finish_time: self.predicted_finish_time,
            routes,
            dividers: if look.shows(Overlay::Dividers) { world.dividers()? } else { Vec::new() },
            analysis,
            field,
            ground,
            units,
            marks: marks.clone(),
            tracks: self.tracker.tracks.clone(),
        })
    }
}

/// What `units.wgsl` is told of a unit.
pub(crate) fn mark(group: usize, is_selected: bool) -> u32 {
    2 * group as u32 + u32::from(is_selected)
}
