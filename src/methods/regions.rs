//! What the methods that plan over gates prepare for a map: a field to every exit, and the network of exits.

use glam::IVec2;

use crate::backend::FieldJob;
use crate::backend::constants::{FIELD_MARGIN, TILE_COST, UNREACHED};
use crate::backend::layout::{Field, Leg};
use crate::error::Result;
use crate::methods::fields::Fields;
use crate::network::{Link, Network};
use crate::terrain::{Exit, Mended, Terrain, reverse};

/// How fast a field's seeds rise from the middle of a gate. At 1 units would aim at the middle and
/// crowd it; at 0 they would aim at the nearest point and hug a post. In between they spread.
const SEED_SLOPE: f64 = 0.5;

#[derive(Clone)]
pub(crate) struct Regions {
    pub terrain: Terrain,
    first_tile: u32,
    /// For each exit, the way to it from anywhere in the region before it.
    pub fields: Vec<Field>,
    /// A passage for each exit, linked to the other exits of the region beyond. Lengths are in field values.
    pub network: Network,
    /// For each exit, the tile just beyond its middle.
    pub thresholds: Vec<IVec2>,
}

impl Regions {
    pub(crate) fn new(terrain: Terrain, first_tile: u32, book: &mut Fields) -> Result<Self> {
        let fields = book.solve(terrain.exits().map(|exit| job(&terrain, first_tile, exit)).collect())?;
        Self::with_fields(terrain, first_tile, fields, book)
    }

    /// For a terrain whose fields are solved already.
    pub(crate) fn with_fields(
        terrain: Terrain,
        first_tile: u32,
        fields: Vec<Field>,
        book: &mut Fields,
    ) -> Result<Self> {
        let mut regions = Self { terrain, first_tile, fields, network: Network::default(), thresholds: Vec::new() };
        regions.link(book).map(|()| regions)
    }

    /// Whether fields from a snapshot are in the book, one for each exit and over the region before it.
    pub(crate) fn are_fields_of(terrain: &Terrain, fields: &[Field], book: &Fields) -> bool {
        let is_own = |(exit, &field): (Exit, &Field)| {
            let (region, window) = (terrain.before(exit), field.window());
            field.region == region && window == terrain.regions[region as usize].bounds.grown(FIELD_MARGIN)
        };
        fields.len() == terrain.exits().len()
            && fields.iter().all(|&field| book.has(field))
            && (0..).zip(fields).all(is_own)
    }

    /// Follows a mended terrain, solving only the fields that differ.
    pub(crate) fn update(&mut self, mended: &Mended, book: &mut Fields) -> Result<()> {
        let is_kept = |exit: usize| mended.is_kept[exit / 2];
        self.thresholds =
            (0..).zip(&self.thresholds).filter(|&(exit, _)| is_kept(exit)).map(|(_, &tile)| tile).collect();
        let (kept, spare): (Vec<_>, Vec<_>) = self.fields.drain(..).enumerate().partition(|&(exit, _)| is_kept(exit));
        let mut spare: Vec<_> = spare.into_iter().map(|(_, field)| field).collect();

        let (mut stale, mut jobs) = (Vec::new(), Vec::new());
        for exit in self.terrain.exits() {
            let region = self.terrain.before(exit);
            let is_touched = mended.regions.contains(&region);
            let old = kept.get(exit as usize).map(|&(_, field)| field).or_else(|| {
                // An untouched region's gate into a touched one is mostly found again as it was.
                let seeds = seeds(&self.terrain, exit);
                let same = spare.iter().position(|&field| field.region == region && book.job(field).seeds == seeds);
                same.map(|index| spare.swap_remove(index))
            });
            if old.is_none() || is_touched {
                old.into_iter().for_each(|field| book.free(field));
                stale.push(exit);
                jobs.push(job(&self.terrain, self.first_tile, exit));
            }
            self.fields.push(old.unwrap_or_default());
        }
        spare.into_iter().for_each(|field| book.free(field));
        stale.into_iter().zip(book.solve(jobs)?).for_each(|(exit, field)| self.fields[exit as usize] = field);
        self.link(book)
    }

    /// Builds the network. A link is as long as the next exit's field says at this exit's threshold.
    fn link(&mut self, book: &mut Fields) -> Result<()> {
        let terrain = &self.terrain;
        let known = self.thresholds.len();
        self.thresholds.extend(terrain.exits().skip(known).map(|exit| terrain.threshold(exit)));
        let onward = |exit| {
            let exits = &terrain.regions[terrain.beyond(exit) as usize].exits;
            exits.iter().copied().filter(move |&next| next != reverse(exit))
        };
        let probes: Vec<_> = terrain
            .exits()
            .flat_map(|exit| onward(exit).map(move |next| (exit, next)))
            .map(|(exit, next)| self.fields[next as usize].cell(self.thresholds[exit as usize]))
            .collect();
        let mut lengths = book.engine.read_cells(&probes)?.into_iter();
        let links = |exit| {
            let found = onward(exit).zip(lengths.by_ref()).filter(|&(_, length)| length != UNREACHED);
            found.map(|(passage, length)| Link { passage, length: length.into() }).collect()
        };
        self.network = Network::new(terrain.exits().map(links).collect());
        Ok(())
    }

    /// The fields of some exits in `book`. A scratch book has to solve them first.
    pub(crate) fn fields_in(&self, book: &mut Fields, exits: &[Exit]) -> Result<Vec<Field>> {
        if book.is_scratch {
            return book.solve(exits.iter().map(|&exit| job(&self.terrain, self.first_tile, exit)).collect());
        }
        Ok(exits.iter().map(|&exit| self.fields[exit as usize]).collect())
    }

    /// The leg to an exit, with no divider.
    pub(crate) fn leg(&self, exit: Exit, stray_cost: u32) -> Leg {
        let [start, end] = self.terrain.gate(exit).ends;
        Leg {
            field: self.fields[exit as usize],
            gate_start: start,
            gate_span: end - start,
            next_region: self.terrain.beyond(exit),
            stray_cost,
            ..Leg::default()
        }
    }
}

fn job(terrain: &Terrain, first_tile: u32, exit: Exit) -> FieldJob {
    let region = terrain.before(exit);
    FieldJob::new(first_tile, terrain.regions[region as usize].bounds, region, seeds(terrain, exit))
}

/// The tiles just beyond an exit, valued from zero at its middle up toward its ends.
fn seeds(terrain: &Terrain, exit: Exit) -> Vec<(IVec2, u32)> {
    let gate = terrain.gate(exit);
    let mut tiles: Vec<_> = gate.steps.iter().map(|step| step[reverse(exit) as usize % 2]).collect();
    tiles.sort_unstable_by_key(|tile| tile.to_array());
    tiles.dedup();
    let value =
        |tile: IVec2| ((tile.as_dvec2() + 0.5).distance(gate.centre()) * SEED_SLOPE * f64::from(TILE_COST)) as u32;
    tiles.into_iter().map(|tile| (tile, value(tile))).collect()
}
