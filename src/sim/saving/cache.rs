//! The disposable part of a snapshot: all that was worked out from the world, in the simulation's own types.
//!
//! Those types may change freely. Only [`LAYOUT`] has to follow, and a test says when.

use std::borrow::Cow;

use glam::IVec2;
use serde::{Deserialize, Serialize};

use super::ticks::CachedTicks;
use crate::backend::FieldJob;
use crate::backend::records::{Field, OrderRecord, Unit};
use crate::error::{Error, Result};
use crate::methods::Method;
use crate::methods::route_plan::RoutePlan;
use crate::nav::regions::RegionMap;
use crate::sim::simulation::Synced;
use crate::snapshot::{Cache, damaged, encode_compact};

const RELEASE: &str = env!("CARGO_PKG_VERSION");
/// The layout version of [`CacheContents`]. It is a digest of its types, so no two layouts can share one.
const LAYOUT: u64 = 0xbb2b_ebb6_590d_9e52;

#[derive(Serialize, Deserialize)]
pub(super) struct CacheContents<'a> {
    pub size_classes: Vec<CachedSizeClass<'a>>,
    /// Only what each field was solved from. Solving it again gives the same values, except for a detour field.
    pub fields: Vec<Cow<'a, FieldJob>>,
    /// The cursor and the status word of each unit.
    pub unit_words: Vec<[u32; 2]>,
    pub largest_body: IVec2,
    /// One for each of the world's orders in force.
    pub orders: Vec<CachedOrder<'a>>,
    /// For each scheduled order whose plan is not out of date: its units as they were at the call.
    pub scheduled_from: Vec<Option<Vec<Unit>>>,
    /// `None` if no order adapts.
    pub ticks: Option<CachedTicks>,
}

/// Regions depend on the edits that led to them, so they cannot be found again from the map.
#[derive(Serialize, Deserialize)]
pub(super) struct CachedSizeClass<'a> {
    pub width_tiles: i32,
    /// With the field of each exit.
    pub regions: Option<(Cow<'a, RegionMap>, Vec<Field>)>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct CachedOrder<'a> {
    pub record: OrderRecord,
    /// With its method's state, which has a layout version of its own.
    pub plan: Option<(Cow<'a, RoutePlan>, Vec<u8>)>,
    pub predicted_finish: Option<f64>,
    pub next_review: Option<u32>,
    pub next_summary: Option<u32>,
    pub awaited_summary: Option<u32>,
    pub needs_detours: bool,
    pub sharing_reviews: u8,
}

/// The layout versions of the contents and of every method's state, in one number.
fn layout() -> u64 {
    let states: Vec<_> = Method::ALL.iter().map(|method| (method.name(), method.state_layout())).collect();
    xxhash_rust::xxh3::xxh3_64(&encode_compact(&(LAYOUT, states)))
}

impl<'a> CacheContents<'a> {
    /// `units` are all of the simulation's, by index.
    pub(super) fn of(synced: &'a mut Synced, units: &[Unit]) -> Result<Self> {
        let ticks = CachedTicks::of(synced)?;
        let size_classes = synced.nav.size_classes().map(|(size_class, regions)| CachedSizeClass {
            width_tiles: size_class.width_tiles,
            regions: regions.map(|regions| (Cow::Borrowed(&regions.region_map), regions.fields.clone())),
        });
        let orders = synced.orders.refresh_dividers(synced.engine)?.iter().map(|(_, active)| CachedOrder {
            record: *active.record(),
            plan: active.plan().map(|plan| (Cow::Borrowed(&plan.route_plan), plan.state.encode())),
            predicted_finish: active.predicted_finish,
            next_review: active.next_review,
            next_summary: active.next_summary,
            awaited_summary: active.awaited_summary,
            needs_detours: active.needs_detours,
            sharing_reviews: active.sharing_reviews,
        });
        let plans = synced.schedule.iter().map(|scheduled| scheduled.planning.as_ref());
        Ok(Self {
            size_classes: size_classes.collect(),
            fields: synced.nav.pool.jobs().map(Cow::Borrowed).collect(),
            unit_words: units.iter().map(|unit| [unit.cursor, unit.status]).collect(),
            largest_body: synced.engine.largest_body(),
            orders: orders.collect(),
            ticks,
            scheduled_from: plans.map(|planning| Some(planning?.units.clone())).collect(),
        })
    }

    pub(super) fn encode(&self) -> Cache {
        Cache { release: RELEASE.into(), layout: layout(), bytes: encode_compact(self) }
    }

    /// The error says why the cache is of no use.
    pub(super) fn decode(cache: Option<Cache>) -> Result<Self> {
        let cause = match cache {
            None => "an earlier release wrote the snapshot".into(),
            Some(cache) if cache.release != RELEASE => format!("release {} wrote the snapshot", cache.release),
            Some(cache) if cache.layout != layout() => "a build with another layout wrote the snapshot".into(),
            Some(cache) => return postcard::from_bytes(&cache.bytes).map_err(|_| damaged("its cache cannot be read")),
        };
        Err(Error::Snapshot(cause))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::snapshot::layout::measure;

    #[test]
    fn layout_versions_match_the_cached_types() {
        let of_state = |method: &Method| {
            (format!("`STATE_LAYOUT` of the method {method}"), method.state_layout(), method.measured_state_layout())
        };
        let of_contents = (format!("`LAYOUT` in {}", file!()), LAYOUT, measure::<CacheContents>());
        let stale =
            Method::ALL.iter().map(of_state).chain([of_contents]).filter(|(_, stated, true_one)| stated != true_one);
        let advice: String = stale.map(|(name, _, measured)| format!("\n  set {name} to {measured:#018x}")).collect();
        assert!(
            advice.is_empty(),
            "a type in the snapshot's cache has changed, so its layout version must too:{advice}"
        );
    }
}
