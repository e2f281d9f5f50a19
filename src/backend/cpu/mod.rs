//! The CPU back end. Each stage has the name of the shader that it mirrors.

mod advance;
mod around;
mod collide;
pub(crate) mod divide;
pub(crate) mod field;
mod guide;
pub(crate) mod hash;
pub(crate) mod heading;
mod lanes;
mod meter;
mod roster;
mod steer;
mod walker;
mod walls;
pub(crate) mod waypoints;
mod wide;

use std::sync::Arc;
use std::time::{Duration, Instant};

use fearless_simd::Level;
use glam::IVec2;

use self::advance::Scene;
use self::hash::SpatialHash;
use self::meter::CpuMeter;
use super::layout::{Branch, Counters, Logged, Params, Unit};
use super::meter::{Meter, Spot, Tally};
use super::tiles::Tiles;
use super::{Engine, FieldJob, Guidance, Selection, Stage, Work};
use crate::error::Result;

/// Units for one thread at a time: enough to outweigh handing them over.
const UNITS_PER_TASK: usize = 2048;

#[derive(Default)]
pub(crate) struct CpuEngine {
    map_size: IVec2,
    tiles: Arc<Vec<u32>>,
    cells: Vec<u32>,
    guidance: Guidance,
    units: Vec<Unit>,
    hash: SpatialHash,
    params: Params,
    counters: Counters,
    log: Vec<Logged>,
    meter: Option<CpuMeter>,
    pub simd: Simd,
    work: Work,
}

/// The SIMD level in use, by default the best that the processor has. None is plain integers.
#[derive(Clone, Copy)]
pub(crate) struct Simd(pub Option<Level>);

impl Default for Simd {
    fn default() -> Self {
        Self(Some(Level::new()))
    }
}

impl CpuEngine {
    fn run_stage(&mut self, stage: Stage) {
        let Simd(level) = self.simd;
        let tiles = Tiles { size: self.map_size, words: &self.tiles };
        match stage {
            Stage::Hash => self.hash.sort(&self.units, &self.params, &mut self.counters),
            Stage::Advance => {
                let scene = Scene { hash: &self.hash, tiles, params: &self.params, counters: &self.counters };
                advance::advance(scene, level, &mut self.units);
                self.meter.iter_mut().for_each(|meter| meter.measure(scene, &self.units));
            }
            Stage::Guide => guide::guide(
                level,
                &mut self.units,
                &mut self.guidance,
                tiles,
                &self.cells,
                &mut self.counters,
                &mut self.log,
            ),
            Stage::Divide => divide::divide(&mut self.guidance.branches, &mut self.counters),
        }
    }
}

impl Engine for CpuEngine {
    fn set_tiles(&mut self, map_size: IVec2, tiles: &Arc<Vec<u32>>) -> Result<()> {
        self.map_size = map_size;
        self.tiles = tiles.clone();
        Ok(())
    }

    fn write_tiles(&mut self, first: usize, words: &[u32]) -> Result<()> {
        Arc::make_mut(&mut self.tiles)[first..][..words.len()].copy_from_slice(words);
        Ok(())
    }

    fn solve_fields(&mut self, jobs: &[FieldJob]) -> Result<()> {
        self.work.relaxations +=
            field::solve_all(jobs, Tiles { size: self.map_size, words: &self.tiles }, &mut self.cells);
        Ok(())
    }

    fn write_cells(&mut self, first: usize, values: &[u32]) -> Result<()> {
        self.cells.resize(self.cells.len().max(first + values.len()), 0);
        self.cells[first..][..values.len()].copy_from_slice(values);
        Ok(())
    }

    fn read_cells(&mut self, cells: &[u32]) -> Result<Vec<u32>> {
        Ok(cells.iter().map(|&cell| self.cells[cell as usize]).collect())
    }

    fn set_guidance(&mut self, guidance: &Guidance) -> Result<()> {
        self.guidance.clone_from(guidance);
        Ok(())
    }

    fn read_branches(&mut self) -> Result<Vec<Branch>> {
        Ok(self.guidance.branches.clone())
    }

    fn write_units(&mut self, units: &[Unit], params: Params) -> Result<()> {
        roster::write(&mut self.units, units);
        (self.params, self.counters.listed) = (params, self.units.len() as u32);
        self.meter.iter_mut().for_each(|meter| meter.tallies.resize(self.units.len(), Tally::default()));
        Ok(())
    }

    fn read_units(&mut self, selection: Selection) -> Result<Vec<Unit>> {
        Ok(roster::select(&self.units, selection))
    }

    fn digest(&mut self) -> Result<u64> {
        Ok(roster::digest(&self.units))
    }

    fn set_clock(&mut self, step: u32, soft_repaths: u32) -> Result<()> {
        self.counters = Counters { step, soft_repaths, ..self.counters };
        Ok(())
    }

    fn take_news(&mut self) -> Result<(Counters, Vec<Logged>)> {
        Ok((Counters { logged: self.log.len() as u32, ..self.counters }, std::mem::take(&mut self.log)))
    }

    fn start_meter(&mut self, spots: Vec<Spot>) -> Result<()> {
        self.meter = Some(CpuMeter { tallies: vec![Tally::default(); self.units.len()], spots, crossings: Vec::new() });
        Ok(())
    }

    fn meter(&mut self) -> Option<&mut dyn Meter> {
        Some(self.meter.as_mut()?)
    }

    fn work(&self) -> Work {
        self.work
    }

    fn unit_bytes(&self) -> usize {
        size_of_val(&self.units[..]) + self.hash.bytes()
    }

    fn run(&mut self, stages: &[Stage], times: u32) -> Result<()> {
        for _ in 0..times {
            stages.iter().for_each(|&stage| self.run_stage(stage));
        }
        Ok(())
    }

    fn time_step(&mut self) -> Result<[Duration; 4]> {
        Ok(Stage::STEP.map(|stage| {
            let clock = Instant::now();
            self.run_stage(stage);
            clock.elapsed()
        }))
    }
}
