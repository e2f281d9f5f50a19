//! The data shared by all methods that plan over gates: a distance field to each exit, and the network of exits.

use glam::IVec2;

use crate::backend::FieldJob;
use crate::backend::constants::{FIELD_MARGIN, NONE, TILE_COST, UNREACHED};
use crate::backend::records::{Field, Leg};
use crate::error::Result;
use crate::nav::field_pool::{BoundFieldPool, FieldPool};
use crate::nav::network::{Link, Network};
use crate::nav::regions::{Exit, RebuildReport, RegionMap, reverse};

/// How much a field's seed values rise for each tile from the middle of the gate, in tiles. At 1, all units would aim
/// at the middle and crowd it. At 0, they would aim at the nearest point and crowd one end. A value in between spreads
/// them over the gate.
const SEED_SLOPE: f64 = 0.5;

/// The regions of one size class, with the fields and the network that routes are planned on.
#[derive(Clone)]
pub(crate) struct RegionGraph {
    pub region_map: RegionMap,
    /// Where this size class starts in the back end's buffer of tiles.
    pub first_tile: u32,
    /// For each exit, the distance field to it over the region that it leads out of.
    pub fields: Vec<Field>,
    /// Has one passage for each exit, linked to the exits of the region that it leads into. Lengths are in the units of
    /// field values.
    pub network: Network,
    /// For each exit, its [`RegionMap::entry_tile`].
    pub entry_tiles: Vec<IVec2>,
}

impl RegionGraph {
    pub(crate) fn new(region_map: RegionMap, first_tile: u32, pool: &mut BoundFieldPool) -> Result<Self> {
        let fields = pool.solve(region_map.exits().map(|exit| field_job(&region_map, first_tile, exit)).collect())?;
        Self::with_fields(region_map, first_tile, fields, pool)
    }

    /// Like [`new`](Self::new), with fields that are already solved.
    pub(crate) fn with_fields(
        region_map: RegionMap,
        first_tile: u32,
        fields: Vec<Field>,
        pool: &mut BoundFieldPool,
    ) -> Result<Self> {
        let mut graph = Self { region_map, first_tile, fields, network: Network::default(), entry_tiles: Vec::new() };
        graph.build_network(pool).map(|()| graph)
    }

    /// Checks fields that were read from a snapshot. Each exit must have one, which is in `pool` and covers the region
    /// that the exit leads out of.
    pub(crate) fn are_valid_fields(region_map: &RegionMap, fields: &[Field], pool: &FieldPool) -> bool {
        let matches_exit = |(exit, &field): (Exit, &Field)| {
            let (region, window) = (region_map.region_before(exit), field.window());
            field.region == region && window == region_map.regions[region as usize].bounds.grown(FIELD_MARGIN)
        };
        fields.len() == region_map.exits().len()
            && fields.iter().all(|&field| pool.has(field))
            && (0..).zip(fields).all(matches_exit)
    }

    /// Updates the fields and the network after the region map was rebuilt. Only new and changed fields are solved.
    pub(crate) fn update(&mut self, report: &RebuildReport, pool: &mut BoundFieldPool) -> Result<()> {
        let is_kept = |exit: usize| report.is_kept[exit / 2];
        self.entry_tiles =
            (0..).zip(&self.entry_tiles).filter(|&(exit, _)| is_kept(exit)).map(|(_, &tile)| tile).collect();
        let (kept, unmatched): (Vec<_>, Vec<_>) =
            self.fields.drain(..).enumerate().partition(|&(exit, _)| is_kept(exit));
        let mut unmatched: Vec<_> = unmatched.into_iter().map(|(_, field)| field).collect();

        let (mut stale, mut jobs) = (Vec::new(), Vec::new());
        for exit in self.region_map.exits() {
            let region = self.region_map.region_before(exit);
            let is_touched = report.regions.contains(&region);
            let reusable = kept.get(exit as usize).map(|&(_, field)| field).or_else(|| {
                // A gate between an untouched and a touched region usually comes back unchanged under a new number. The
                // untouched region can then keep its field.
                let seeds = seeds(&self.region_map, exit);
                let same = unmatched.iter().position(|&field| field.region == region && pool.job(field).seeds == seeds);
                same.map(|index| unmatched.swap_remove(index))
            });
            if reusable.is_none() || is_touched {
                reusable.into_iter().for_each(|field| pool.free(field));
                stale.push(exit);
                jobs.push(field_job(&self.region_map, self.first_tile, exit));
            }
            self.fields.push(reusable.unwrap_or_default());
        }
        unmatched.into_iter().for_each(|field| pool.free(field));
        stale.into_iter().zip(pool.solve(jobs)?).for_each(|(exit, field)| self.fields[exit as usize] = field);
        self.build_network(pool)
    }

    /// Builds the network. The length of a link is the value of the next exit's field at this exit's entry tile.
    fn build_network(&mut self, pool: &mut BoundFieldPool) -> Result<()> {
        let region_map = &self.region_map;
        let kept_count = self.entry_tiles.len();
        self.entry_tiles.extend(region_map.exits().skip(kept_count).map(|exit| region_map.entry_tile(exit)));
        let onward = |exit| {
            let exits = &region_map.regions[region_map.region_beyond(exit) as usize].exits;
            exits.iter().copied().filter(move |&next| next != reverse(exit))
        };
        let cells: Vec<_> = region_map
            .exits()
            .flat_map(|exit| onward(exit).map(move |next| (exit, next)))
            .map(|(exit, next)| self.fields[next as usize].cell(self.entry_tiles[exit as usize]))
            .collect();
        let mut lengths = pool.read_cells(&cells)?.into_iter();
        let links = |exit| {
            let reachable = onward(exit).zip(lengths.by_ref()).filter(|&(_, length)| length != UNREACHED);
            reachable.map(|(passage, length)| Link { passage, length: length.into() }).collect()
        };
        self.network = Network::new(region_map.exits().map(links).collect());
        Ok(())
    }

    /// The fields of `exits` in `pool`. A scratch pool does not hold this graph's fields, so they are solved in it.
    pub(crate) fn fields_in(&self, pool: &mut BoundFieldPool, exits: &[Exit]) -> Result<Vec<Field>> {
        if pool.is_scratch() {
            return pool.solve(exits.iter().map(|&exit| field_job(&self.region_map, self.first_tile, exit)).collect());
        }
        Ok(exits.iter().map(|&exit| self.fields[exit as usize]).collect())
    }

    /// A tile just before an exit, and one just beyond it.
    pub(crate) fn tiles_at(&self, exit: Exit) -> [IVec2; 2] {
        [reverse(exit), exit].map(|exit| self.entry_tiles[exit as usize])
    }

    /// The exit from the region of `from` to the region of `to`. If there are several, it is the one nearest to `to`.
    pub(crate) fn exit_between(&self, [from, to]: [IVec2; 2]) -> Option<Exit> {
        let (before, beyond) = (self.region_map.region_at(from)?, self.region_map.region_at(to)?);
        let exits = self.region_map.regions[before as usize].exits.iter().copied();
        let across = exits.filter(|&exit| self.region_map.region_beyond(exit) == beyond);
        across.min_by_key(|&exit| self.entry_tiles[exit as usize].distance_squared(to))
    }

    /// The leg that leads to `exit`, with no divider.
    pub(crate) fn leg(&self, exit: Exit, stray_cost: u32) -> Leg {
        let [start, end] = self.region_map.gate(exit).ends;
        Leg {
            field: self.fields[exit as usize],
            gate_start: start,
            gate_vector: end - start,
            next_region: self.region_map.region_beyond(exit),
            stray_cost,
            price: NONE,
            ..Leg::default()
        }
    }
}

/// The job that solves an exit's field.
fn field_job(region_map: &RegionMap, first_tile: u32, exit: Exit) -> FieldJob {
    let region = region_map.region_before(exit);
    FieldJob::new(first_tile, region_map.regions[region as usize].bounds, region, seeds(region_map, exit))
}

/// The seeds of an exit's field: the tiles just beyond the gate, with values that rise from its middle to its ends.
fn seeds(region_map: &RegionMap, exit: Exit) -> Vec<(IVec2, u32)> {
    let gate = region_map.gate(exit);
    let mut tiles: Vec<_> = gate.tile_pairs.iter().map(|pair| pair[reverse(exit) as usize % 2]).collect();
    tiles.sort_unstable_by_key(|tile| tile.to_array());
    tiles.dedup();
    let value =
        |tile: IVec2| ((tile.as_dvec2() + 0.5).distance(gate.centre()) * SEED_SLOPE * f64::from(TILE_COST)) as u32;
    tiles.into_iter().map(|tile| (tile, value(tile))).collect()
}
