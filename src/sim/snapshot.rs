//! Snapshots: a whole simulation in bytes, to go on from on either back end.
//!
//! After the header comes a deflated postcard record. Its types are the format: a change to any
//! of them needs a new version, and a reader for the old one.

use std::borrow::Cow;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::soundness::{is_span, require_sound};
use super::{Backend, Simulation, State, open_engine};
use crate::backend::gpu::GpuEngine;
use crate::backend::layout::{Field, Unit};
use crate::backend::{Engine, FieldJob, Selection};
use crate::error::{Error, Result};
use crate::grid::Grid;
use crate::map::{Map, checked_size};
use crate::methods::atlas::Atlas;
use crate::methods::regions::Regions;
use crate::terrain::Terrain;

const MAGIC: &[u8; 16] = b"Throng snapshot\n";
const VERSION: u32 = 1;
/// Fast, as a game saves between two frames.
const COMPRESSION: u8 = 1;
/// The limit on a record, and so on its file: room for the most units on the largest map.
pub(crate) const MAX_RECORD_BYTES: u64 = 8 << 30;

#[derive(Serialize, Deserialize)]
struct Saved<'a, S> {
    costs: Cow<'a, Grid<u8>>,
    layers: Vec<SavedLayer<'a>>,
    /// Only what each field is of. Solving it again gives the same values.
    fields: Vec<Cow<'a, FieldJob>>,
    units: Vec<Unit>,
    state: S,
    /// What a [`Run`](crate::Run) adds; empty for a simulation alone.
    extra: Cow<'a, [u8]>,
}

/// Regions depend on the edits that led to them, so they cannot be found again from the map.
#[derive(Serialize, Deserialize)]
struct SavedLayer<'a> {
    span: i32,
    regions: Option<(Cow<'a, Terrain>, Cow<'a, [Field]>)>,
}

impl Simulation {
    /// The whole simulation, scheduled orders included. One loaded from it goes on exactly as
    /// this one does, on either back end, and takes the same [`UnitId`](crate::UnitId)s.
    ///
    /// # Errors
    /// The GPU was lost.
    pub fn save(&mut self) -> Result<Vec<u8>> {
        self.save_with(&[])
    }

    /// A simulation from [`save`](Self::save) or [`Run::save`](crate::Run::save).
    ///
    /// # Errors
    /// The snapshot is damaged or from a newer release, or as for [`new`](Self::new).
    pub fn load(snapshot: &[u8], backend: Backend) -> Result<Self> {
        Ok(Self::load_with(snapshot, backend)?.0)
    }

    /// As [`load`](Self::load), on a device that the caller has.
    ///
    /// # Errors
    /// As for [`load`](Self::load) and [`on_device`](Self::on_device).
    pub fn load_on_device(snapshot: &[u8], device: &wgpu::Device, queue: &wgpu::Queue) -> Result<Self> {
        Ok(Self::restore(unseal(snapshot)?, Box::new(GpuEngine::on_device(device, queue)?))?.0)
    }

    pub(crate) fn save_with(&mut self, extra: &[u8]) -> Result<Vec<u8>> {
        let units = self.select(Selection::All)?;
        self.reclaim_branches()?;
        let layers = self.atlas.layers.iter().map(|layer| SavedLayer {
            span: layer.span,
            regions: layer
                .regions
                .as_ref()
                .map(|regions| (Cow::Borrowed(&regions.terrain), Cow::Borrowed(&regions.fields[..]))),
        });
        let saved = Saved {
            costs: Cow::Borrowed(self.map().costs()),
            layers: layers.collect(),
            fields: self.atlas.fields.jobs().map(Cow::Borrowed).collect(),
            units,
            state: &self.state,
            extra: extra.into(),
        };
        let body = miniz_oxide::deflate::compress_to_vec(&encode(&saved), COMPRESSION);
        Ok([&MAGIC[..], &VERSION.to_le_bytes(), &xxh3_64(&body).to_le_bytes(), &body].concat())
    }

    pub(crate) fn load_with(snapshot: &[u8], backend: Backend) -> Result<(Self, Vec<u8>)> {
        Self::restore(unseal(snapshot)?, open_engine(backend)?)
    }

    fn restore(saved: Saved<State>, engine: Box<dyn Engine>) -> Result<(Self, Vec<u8>)> {
        let size = checked_size(saved.costs.size.x as u32, saved.costs.size.y as u32);
        require_sound("the map", size.is_ok() && saved.costs.is_whole())?;
        let mut world = Self::on_engine(Map::from_costs(saved.costs.into_owned()), engine, 0)?;
        let atlas = &mut world.atlas;
        restore_atlas(atlas, saved.layers, saved.fields.into_iter().map(Cow::into_owned).collect())?;
        saved.state.check(&saved.units, atlas)?;
        // What a snapshot leaves out must be there before an edit, which asks it whether a course still holds.
        for mission in saved.state.missions.values() {
            mission.order.method.prepare(atlas, mission.span, mission.order.tuning)?;
        }

        atlas.fields.engine.set_clock(saved.state.step, saved.state.soft_repaths)?;
        (world.caught_up_to, world.changes, world.state) = (saved.state.step, saved.units, saved.state);
        let mut schedule = std::mem::take(&mut world.state.schedule);
        schedule
            .iter_mut()
            .filter(|scheduled| !scheduled.is_outdated)
            .try_for_each(|scheduled| world.start_planner(scheduled))?;
        world.state.schedule = schedule;
        Ok((world, saved.extra.into_owned()))
    }
}

fn restore_atlas(atlas: &mut Atlas, layers: Vec<SavedLayer>, jobs: Vec<FieldJob>) -> Result<()> {
    for (index, SavedLayer { span, regions }) in layers.iter().enumerate() {
        require_sound("the map", is_span(*span))?;
        let layer = atlas.layer(*span)?.clone();
        require_sound("the map", atlas.layers.len() == index + 1 && atlas.layers[index].span == *span)?;
        if let Some((terrain, _)) = regions {
            require_sound("the regions", terrain.is_sound(&layer.map))?;
            atlas.write_words(&layer, Some(terrain), layer.map.area())?;
        }
    }
    let first_tiles: Vec<_> = atlas.layers.iter().map(|layer| layer.first_tile).collect();
    require_sound("the fields", FieldJob::are_sound(&jobs, atlas.map().area(), &first_tiles))?;
    atlas.fields.restore(jobs)?;
    for (layer, saved) in atlas.layers.iter_mut().zip(layers) {
        if let Some((terrain, fields)) = saved.regions {
            require_sound("the regions", Regions::are_fields_of(&terrain, &fields, &atlas.fields))?;
            let regions =
                Regions::with_fields(terrain.into_owned(), layer.first_tile, fields.into_owned(), &mut atlas.fields);
            layer.regions = Some(Arc::new(regions?));
        }
    }
    Ok(())
}

pub(crate) fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_allocvec(value).expect("every list has a known length")
}

pub(crate) fn decode<T: for<'de> Deserialize<'de>>(bytes: &[u8]) -> Result<T> {
    postcard::from_bytes(bytes).map_err(|_| damaged("its record cannot be read"))
}

pub(crate) fn damaged(cause: &str) -> Error {
    Error::Snapshot(format!("the snapshot is damaged: {cause}"))
}

fn unseal(snapshot: &[u8]) -> Result<Saved<'static, State>> {
    let rest = snapshot.strip_prefix(MAGIC).ok_or_else(|| Error::Snapshot("this is not a Throng snapshot".into()))?;
    let cut_short = || damaged("it is cut short, or has been changed");
    let (version, rest) = rest.split_first_chunk().ok_or_else(cut_short)?;
    let version = u32::from_le_bytes(*version);
    if version != VERSION {
        return Err(Error::Snapshot(format!(
            "the snapshot has format version {version}, but this Throng reads version {VERSION}"
        )));
    }
    let (checksum, body) = rest.split_first_chunk().ok_or_else(cut_short)?;
    if u64::from_le_bytes(*checksum) != xxh3_64(body) {
        return Err(cut_short());
    }
    let record =
        miniz_oxide::inflate::decompress_to_vec_with_limit(body, MAX_RECORD_BYTES.try_into().unwrap_or(usize::MAX));
    decode(&record.map_err(|_| damaged("it cannot be unpacked"))?)
}
