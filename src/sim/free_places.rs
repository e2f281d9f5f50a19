//! Finds free places for units that are in a wall or on top of each other.

use std::cell::OnceCell;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, VecDeque};

use glam::IVec2;
use rustc_hash::{FxHashMap, FxHashSet};

use super::placement::{anchor, covered, ring, squared_distance, standing_tile};
use super::places::FloorBox;
use crate::backend::constants::{FRACTION_BITS, MAX_CLEARANCE, ONE};
use crate::backend::features::Features;
use crate::backend::records::{Unit, square_centre};
use crate::error::{Error, Result};
use crate::grid::{Area, Grid, SIDES};
use crate::map::Map;
use crate::nav::cache::NavCache;
use crate::nav::class::NavClass;
use crate::nav::search::octile;

/// The tiles round the units in which places are sought at first.
const FIRST_MARGIN: i32 = 16;
/// The way out of a passage that is too narrow for a unit is sought in windows up to this wide, or a little more.
const EXIT_RANGE: i32 = 256;
/// Units that are spread over too little ground lie at most this deep.
const MAX_LAYERS: u32 = 3;

/// What becomes of a unit when all the ground that it could walk to is taken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum IfFull {
    CrossWalls,
    Overlap,
}

/// The map on which places are sought.
#[derive(Clone, Copy)]
pub(super) struct Site<'a> {
    pub map: &'a Map,
    pub features: &'a Features,
    /// If edits have built over the units: the parts of the map from before. They can still walk over those.
    pub originals: &'a [(Area, Map)],
    pub if_full: IfFull,
}

impl<'a> Site<'a> {
    /// The map as it is now.
    pub(super) fn new(nav: &'a NavCache, if_full: IfFull) -> Self {
        Self { map: nav.map(), features: nav.features(), originals: &[], if_full }
    }
}

/// Moves each of `misplaced` to the open square of its floor, clear of all other units, that is the shortest walk away.
/// `others_in` gives the other units with their centres in a box.
pub(super) fn move_to_free_places(
    site: Site,
    misplaced: &mut [(Unit, NavClass)],
    mut others_in: impl FnMut(IVec2, IVec2) -> Result<Vec<Unit>>,
) -> Result<()> {
    let (floors, mut by_floor, mut placed) = (site.map.floors(), BTreeMap::<_, Vec<_>>::new(), Vec::<Unit>::new());
    for (index, (unit, _)) in misplaced.iter().enumerate() {
        by_floor.entry(floors.floor_of(unit.position >> FRACTION_BITS)).or_default().push(index);
    }
    for (floor, indices) in by_floor {
        let mut own: Vec<_> = indices.iter().map(|&index| misplaced[index]).collect();
        let radius = own.iter().map(|(unit, _)| unit.radius()).fold(0, i32::max);
        move_on_floor(site, &mut own, |min, max| {
            FloorBox::on(floors, floor, [min, max]).units_in_the_way(site.features, radius, |min, max| {
                let earlier = placed.iter().filter(|unit| unit.is_within(min, max)).copied();
                Ok(others_in(min, max)?.into_iter().filter(|unit| unit.is_within(min, max)).chain(earlier).collect())
            })
        })?;
        placed.extend(own.iter().map(|&(unit, _)| unit));
        indices.into_iter().zip(own).for_each(|(index, moved)| misplaced[index] = moved);
    }
    Ok(())
}

/// The same for units that are all on one floor.
fn move_on_floor(
    site: Site,
    misplaced: &mut [(Unit, NavClass)],
    mut others_in: impl FnMut(IVec2, IVec2) -> Result<Vec<Unit>>,
) -> Result<()> {
    let bounds = Area::around(misplaced.iter().map(|(unit, _)| unit.position >> FRACTION_BITS));
    let mut margin = FIRST_MARGIN;
    while !misplaced.is_empty() {
        let mut window = Window::new(site, bounds.grown(margin).intersection(site.map.floors().area_at(bounds.min)));
        let near = window.area.grown(MAX_CLEARANCE as i32);
        others_in(near.min * ONE, near.max * ONE)?
            .iter()
            .for_each(|unit| window.take_place(unit.position, unit.radius()));
        match misplaced.iter().map(|(unit, class)| window.place(unit, *class)).collect::<Result<Vec<_>, _>>() {
            Ok(places) => {
                misplaced
                    .iter_mut()
                    .zip(places)
                    .for_each(|((unit, _), place)| (unit.position, unit.velocity) = (place, 0));
                break;
            }
            Err(Failure::WindowTooSmall) => margin *= 4,
            Err(Failure::NoPlace(width)) => {
                return Err(Error::Invalid(match site.if_full {
                    IfFull::CrossWalls => {
                        format!(
                            "a unit is in a wall or on a surface that it cannot cross, and the map has no free {width}×{width} square for it"
                        )
                    }
                    IfFull::Overlap => {
                        "units are on top of each other, and the ground there is too small for them".into()
                    }
                }));
            }
        }
    }
    Ok(())
}

enum Failure {
    WindowTooSmall,
    /// For a square with this side.
    NoPlace(i32),
}

/// The part of the map in which places are sought. Its grids and searches start at the corner of `area`.
struct Window<'a> {
    site: Site<'a>,
    area: Area,
    is_free: Grid<bool>,
    layers: u32,
    grounds: BTreeMap<NavClass, Ground>,
}

/// The window as one class sees it.
struct Ground {
    /// Where its square fits now.
    squares: Map,
    /// Where it can walk now, or could before the edits.
    walkable: Map,
    /// Where the narrowest unit could walk now.
    open: Map,
    /// For each tile of that, the walkable tile that is the shortest walk away. It is worked out when first needed.
    exits: OnceCell<Grid<Option<IVec2>>>,
    searches: Vec<Search>,
    /// For a tile, and whether walls are crossed: the search that has come there by the shortest walk, and its length.
    visits: FxHashMap<(IVec2, bool), (usize, u64)>,
}

/// Dijkstra's search from one place. It goes on for each further unit from near there, as places only ever get fewer.
struct Search {
    origin: IVec2,
    /// By the length of the walk, and then by the straight distance.
    open: BinaryHeap<Reverse<(u64, i64, [i32; 2])>>,
    closed: FxHashSet<IVec2>,
}

impl<'a> Window<'a> {
    fn new(site: Site<'a>, area: Area) -> Self {
        Self { site, area, is_free: Grid::filled(area.size(), true), layers: 1, grounds: BTreeMap::new() }
    }

    fn take_place(&mut self, position: IVec2, radius: i32) {
        let tiles = covered(position, radius).intersection(self.area).tiles();
        tiles.for_each(|tile| self.is_free[tile - self.area.min] = false);
    }

    fn place(&mut self, unit: &Unit, class: NavClass) -> Result<IVec2, Failure> {
        let (position, mut crosses_walls) = (unit.position - self.area.min * ONE, false);
        loop {
            if let Some(corner) = self.search(position, class, crosses_walls)? {
                let place = square_centre(self.area.min + corner, class.width_tiles);
                self.take_place(place, unit.radius());
                return Ok(place);
            } else if self.site.if_full == IfFull::CrossWalls && !crosses_walls {
                crosses_walls = true;
            } else if self.site.if_full == IfFull::Overlap && self.layers < MAX_LAYERS {
                *self = Self { layers: self.layers + 1, ..Self::new(self.site, self.area) };
            } else {
                return Err(Failure::NoPlace(class.width_tiles));
            }
        }
    }

    /// The top-left tile of the nearest free square.
    fn search(&mut self, position: IVec2, class: NavClass, crosses_walls: bool) -> Result<Option<IVec2>, Failure> {
        let Self { site, area, is_free, grounds, .. } = self;
        let (ground, width) =
            (grounds.entry(class).or_insert_with(|| Ground::new(*site, *area, class)), class.width_tiles);
        // A walk that comes near the window's edge might have a better one beyond it.
        let (whole, inner) = (site.map.floors().area_at(area.min), area.grown(-2 * width));
        let is_inside = |tile: IVec2| {
            let tile = area.min + tile;
            (tile.cmpge(inner.min) | area.min.cmpeq(whole.min)).all()
                && (tile.cmplt(inner.max) | area.max.cmpeq(whole.max)).all()
        };
        let exit = ground.is_cramped(position, width).then(|| ground.exit_for(position, width));
        if exit == Some(None) && *area != whole && area.size().max_element() < EXIT_RANGE {
            return Err(Failure::WindowTooSmall);
        }
        let Some(start) = exit.flatten().or_else(|| ground.start_for(position, width)).filter(|&tile| is_inside(tile))
        else {
            return if *area == whole { Ok(None) } else { Err(Failure::WindowTooSmall) };
        };

        let index = ground.search_from(start, position, crosses_walls);
        let Ground { squares, walkable, searches, visits, .. } = ground;
        let Search { origin, open, closed } = &mut searches[index];
        let can_enter =
            |tile: IVec2| if crosses_walls { walkable.area().contains(tile) } else { walkable.is_open_at(tile) };
        while let Some(Reverse((length, _, tile))) = open.pop() {
            let tile = IVec2::from(tile);
            if !closed.insert(tile) {
                continue;
            } else if !is_inside(tile) {
                return Err(Failure::WindowTooSmall);
            }
            let visit = visits.entry((tile, crosses_walls)).or_insert((index, length));
            *visit = if length <= visit.1 { (index, length) } else { *visit };
            for next in Area::of_tile(tile).grown(1).tiles().filter(|next| !closed.contains(next)) {
                if Area::around([tile, next]).tiles().all(can_enter) {
                    let straight = squared_distance(*origin, square_centre(next, width));
                    open.push(Reverse((length + octile(tile, next, 1), straight, next.into())));
                }
            }
            if squares.is_open_at(tile) && (Area { min: tile, max: tile + width }).tiles().all(|tile| is_free[tile]) {
                return Ok(Some(tile));
            }
        }
        Ok(None)
    }
}

impl Ground {
    fn new(Site { map, originals, .. }: Site, area: Area, class: NavClass) -> Self {
        let mut part = map.crop(area);
        let now = part.for_mobility(class.mobility);
        let mut walkable = class.erode(&now);
        if !originals.is_empty() {
            for (edited, original) in originals.iter().filter(|(edited, _)| edited.overlaps(area)) {
                let common = edited.intersection(area);
                part.paste(
                    original,
                    edited.min - area.min,
                    Area { min: common.min - area.min, max: common.max - area.min },
                );
            }
            let before = class.erode(&part.for_mobility(class.mobility));
            before.area().tiles().filter(|&tile| before.is_open_at(tile)).for_each(|tile| walkable.set_cost(tile, 1));
        }
        let (squares, exits) = (now.for_width(class.width_tiles), OnceCell::new());
        Self { squares, walkable, open: now, exits, searches: Vec::new(), visits: FxHashMap::default() }
    }

    /// Whether a unit is on open ground that is too narrow for it.
    fn is_cramped(&self, position: IVec2, width: i32) -> bool {
        self.open.is_open_at(position >> FRACTION_BITS) && standing_tile(&self.walkable, width, position).is_none()
    }

    /// The tile at which a cramped unit first has room, if the window has one.
    fn exit_for(&self, position: IVec2, width: i32) -> Option<IVec2> {
        let exits = self.exits.get_or_init(|| {
            let (mut exits, mut queue) = (Grid::filled(self.open.size(), None), VecDeque::new());
            let roomy = self.walkable.area().tiles().filter(|&tile| self.walkable.is_open_at(tile));
            queue.extend(roomy.map(|tile| (tile + width / 2, tile)));
            while let Some((tile, exit)) = queue.pop_front() {
                if self.open.is_open_at(tile) && exits[tile].is_none() {
                    exits[tile] = Some(exit);
                    queue.extend(SIDES.map(|side| (tile + side, exit)));
                }
            }
            exits
        });
        exits[position >> FRACTION_BITS]
    }

    /// The tile from which a unit walks. One in a wall leaves that by its nearest side.
    fn start_for(&self, position: IVec2, width: i32) -> Option<IVec2> {
        standing_tile(&self.walkable, width, position).or_else(|| {
            let home = (position - anchor(width)) >> FRACTION_BITS;
            let open_in = |size| ring(home, size).filter(|&tile| self.walkable.is_open_at(tile));
            let first =
                (0..=self.walkable.size().max_element() + width).find(|&size| open_in(size).next().is_some())?;
            // A ring is a square, so the nearest tile may lie in one up to √2 times as large.
            let tiles = (first..=first * 3 / 2 + 1).flat_map(open_in);
            tiles.min_by_key(|&tile| squared_distance(position, square_centre(tile, width)))
        })
    }

    /// The index of the search for a unit. An earlier one serves if it has spread well beyond the unit's `start`.
    fn search_from(&mut self, start: IVec2, origin: IVec2, crosses_walls: bool) -> usize {
        let is_beyond = |&&(index, length): &&(usize, u64)| {
            self.searches[index].open.peek().is_none_or(|Reverse((reached, ..))| 2 * length < *reached)
        };
        self.visits.get(&(start, crosses_walls)).filter(is_beyond).map(|&(index, _)| index).unwrap_or_else(|| {
            self.searches.push(Search {
                origin,
                open: [Reverse((0, 0, start.into()))].into(),
                closed: FxHashSet::default(),
            });
            self.searches.len() - 1
        })
    }
}
