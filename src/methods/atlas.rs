//! Everything worked out from the map alone, which all orders share, kept up to date through edits.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::Tuning;
use super::fields::Fields;
use super::regions::Regions;
use super::sector_field::Sectors;
use crate::backend::constants::{ANY_REGION, MAX_CLEARANCE};
use crate::backend::cpu::CpuEngine;
use crate::backend::tiles::Tiles;
use crate::backend::{Engine, tiles};
use crate::error::{Result, require};
use crate::grid::Area;
use crate::map::Map;
use crate::terrain::Terrain;

/// The map as units of one width see it: open where a square that wide fits.
#[derive(Clone)]
pub(crate) struct Layer {
    pub span: i32,
    pub map: Arc<Map>,
    /// Where its words start among the back end's tiles.
    pub first_tile: u32,
    pub regions: Option<Arc<Regions>>,
    /// One for each tuning in use. They follow from the map alone, so a snapshot leaves them out.
    sectors: Vec<Arc<Sectors>>,
}

impl Layer {
    pub(crate) fn regions(&self) -> &Regions {
        self.regions.as_deref().expect("a method is prepared before it plans")
    }

    /// None for a tuning with no levels, or one that is not prepared.
    pub(super) fn sectors(&self, tuning: Tuning) -> Option<&Sectors> {
        self.sectors.iter().map(|sectors| &**sectors).find(|sectors| sectors.suits(tuning))
    }

    /// Its own part of all [`words`](Atlas::words).
    pub(crate) fn ground<'a>(&self, words: &'a [u32]) -> Tiles<'a> {
        Tiles { size: self.map.size(), words }.layer(self.first_tile)
    }
}

pub(crate) struct Atlas {
    pub fields: Fields,
    /// The first is the true map.
    pub layers: Vec<Layer>,
    tiles: Arc<Vec<u32>>,
}

impl Atlas {
    pub(crate) fn new(map: Map, engine: Box<dyn Engine>) -> Result<Self> {
        let mut atlas = Self { fields: Fields::new(engine, false), layers: Vec::new(), tiles: Arc::default() };
        atlas.add_layer(1, map).map(|()| atlas)
    }

    pub(crate) fn map(&self) -> &Map {
        &self.layers[0].map
    }

    /// The layer for units `span` tiles wide, made on first use.
    pub(crate) fn layer(&mut self, span: i32) -> Result<&mut Layer> {
        let index = self.layers.iter().position(|layer| layer.span == span).unwrap_or(self.layers.len());
        if index == self.layers.len() {
            self.add_layer(span, self.map().for_span(span))?;
        }
        Ok(&mut self.layers[index])
    }

    fn add_layer(&mut self, span: i32, map: Map) -> Result<()> {
        let first_tile = self.tiles.len();
        let tiles = Arc::new([&self.tiles[..], &tiles::encode(&map).cells].concat());
        self.fields.engine.set_tiles(map.size(), &tiles)?;
        self.tiles = tiles;
        self.layers.push(Layer {
            span,
            map: Arc::new(map),
            first_tile: first_tile as u32,
            regions: None,
            sectors: Vec::new(),
        });
        Ok(())
    }

    /// The regions, fields and network for units `span` tiles wide, made on first use.
    pub(crate) fn regions(&mut self, span: i32) -> Result<Arc<Regions>> {
        let layer = self.layer(span)?.clone();
        if let Some(regions) = layer.regions {
            return Ok(regions);
        }
        let terrain = Terrain::new(&layer.map);
        self.write_words(&layer, Some(&terrain), layer.map.area())?;
        let regions = Arc::new(Regions::new(terrain, layer.first_tile, &mut self.fields)?);
        self.layer(span)?.regions = Some(regions.clone());
        Ok(regions)
    }

    pub(super) fn prepare_sectors(&mut self, span: i32, tuning: Tuning) -> Result<()> {
        self.layer(span)?;
        let (words, layer) = (self.words(), self.layer(span)?);
        if tuning.sector_levels > 0 && layer.sectors(tuning).is_none() {
            layer.sectors.push(Arc::new(Sectors::new(layer.ground(&words), tuning)));
        }
        Ok(())
    }

    /// The words of all layers. An edit copies them while this is held.
    pub(crate) fn words(&self) -> Arc<Vec<u32>> {
        self.tiles.clone()
    }

    /// A CPU back end with these tiles, on which another thread can plan.
    pub(crate) fn scratch(&self) -> Result<Fields> {
        let mut engine = CpuEngine::default();
        engine.set_tiles(self.map().size(), &self.tiles)?;
        Ok(Fields::new(Box::new(engine), true))
    }

    /// Takes on `map`, which differs only in `changed`. Returns the regions touched in each layer.
    pub(crate) fn update(&mut self, map: &Map, changed: &[Area]) -> Result<Vec<BTreeSet<u32>>> {
        let mut layers = std::mem::take(&mut self.layers);
        let touched = layers.iter_mut().map(|layer| self.update_layer(layer, map, changed)).collect();
        self.layers = layers;
        touched
    }

    fn update_layer(&mut self, layer: &mut Layer, map: &Map, changed: &[Area]) -> Result<BTreeSet<u32>> {
        let extra = layer.span - 1;
        let widen = |area: &Area| Area { min: area.min - extra, ..*area }.intersection(map.area());
        let changed: Vec<_> = changed.iter().map(widen).collect();
        for &area in &changed {
            let part = map.crop(Area { max: area.max + extra, ..area }).for_span(layer.span);
            Arc::make_mut(&mut layer.map).paste(&part, area.min, area);
        }

        let mut regions = layer.regions.take();
        let mended = regions
            .as_mut()
            .map(|regions| Arc::make_mut(regions).terrain.mend(&layer.map, &changed))
            .unwrap_or_default();
        let cleared = changed.iter().map(|area| area.grown(MAX_CLEARANCE as i32).intersection(map.area()));
        for area in cleared.chain(mended.relabelled) {
            self.write_words(layer, regions.as_ref().map(|regions| &regions.terrain), area)?;
        }
        if let Some(regions) = &mut regions {
            Arc::make_mut(regions).update(&mended, &mut self.fields)?;
        }
        layer.regions = regions;
        let ground = layer.ground(&self.tiles);
        for sectors in layer.sectors.iter_mut().map(Arc::make_mut) {
            changed.iter().for_each(|&area| sectors.repair(ground, area));
        }
        Ok(mended.regions)
    }

    /// Encodes a layer's tiles in `area` anew, and hands them to the back end.
    pub(crate) fn write_words(&mut self, layer: &Layer, terrain: Option<&Terrain>, area: Area) -> Result<()> {
        let count = terrain.map_or(0, |terrain| terrain.regions.len());
        require!(count < ANY_REGION as usize, "the map falls into {count} regions; the limit is {}", ANY_REGION - 1);
        let context = area.grown(MAX_CLEARANCE as i32).intersection(layer.map.area());
        let fresh = tiles::encode(&layer.map.crop(context));
        let words = &mut Arc::make_mut(&mut self.tiles)[layer.first_tile as usize..];
        let index = |tile| layer.map.costs().index_of(tile);
        for tile in area.tiles() {
            let region = terrain.map_or(ANY_REGION, |terrain| terrain.labels[tile].min(ANY_REGION));
            words[index(tile)] = tiles::with_region(fresh[tile - context.min], region);
        }
        let (first, last) = (index(area.min), index(area.max - 1));
        self.fields.engine.write_tiles(layer.first_tile as usize + first, &words[first..=last])
    }
}
