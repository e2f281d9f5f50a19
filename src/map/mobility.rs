//! Surfaces such as land and water, and what each costs a kind of unit.

use glam::IVec2;
use serde::{Deserialize, Serialize};

use super::{Map, WALL};
use crate::error::{Result, require};
use crate::grid::Grid;

/// The surfaces that a kind of unit can cross, and what each costs it.
///
/// Every open tile has a *surface*, which is a number below [`Map::SURFACES`]. All are 0, or land, until
/// [`Map::set_surfaces`] says otherwise. The default mobility crosses only land. To a unit, a surface that it cannot
/// cross is a wall.
///
/// ```
/// use throng::Mobility;
/// const WATER: u8 = 1;
/// let boat = Mobility::NONE.with_cost(WATER, 1)?;
/// let hovercraft = Mobility::default().with_cost(WATER, 2)?;
/// assert_eq!([boat.cost(0), hovercraft.cost(0), hovercraft.cost(WATER)], [None, Some(1), Some(2)]);
/// # Ok::<(), throng::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Mobility {
    pub(crate) costs: [u8; Map::SURFACES as usize],
}

impl Default for Mobility {
    fn default() -> Self {
        Self { costs: std::array::from_fn(|surface| u8::from(surface == 0)) }
    }
}

impl Mobility {
    /// It crosses nothing, until [`with_cost`](Self::with_cost) adds a surface.
    pub const NONE: Self = Self { costs: [WALL; Map::SURFACES as usize] };

    /// The same mobility, but a tile of this surface costs `factor` times its own cost, up to 255. A factor of 0
    /// closes the surface.
    ///
    /// # Errors
    /// There is no such surface.
    pub fn with_cost(mut self, surface: u8, factor: u8) -> Result<Self> {
        require_surface(surface)?;
        self.costs[usize::from(surface)] = factor;
        Ok(self)
    }

    /// The factor for a surface, or `None` if it cannot be crossed.
    pub fn cost(self, surface: u8) -> Option<u8> {
        self.costs.get(usize::from(surface)).copied().filter(|&factor| factor != WALL)
    }
}

pub(super) fn require_surface(surface: u8) -> Result<()> {
    require!(surface < Map::SURFACES, "a surface must be from 0 to {}, not {surface}", Map::SURFACES - 1);
    Ok(())
}

impl Map {
    /// The number of surfaces that a map can have.
    pub const SURFACES: u8 = 8;

    /// The surface of tile (x, y), which decides with a unit's [`Mobility`] whether it can cross. A wall keeps the
    /// surface that it was built on. Outside the map it is 0.
    pub fn surface_at(&self, x: i32, y: i32) -> u8 {
        self.surface_on(0, x, y)
    }

    /// Gives each tile the surface `surface(x, y)`.
    ///
    /// # Errors
    /// One is not below [`SURFACES`](Self::SURFACES). Then nothing is changed.
    pub fn set_surfaces(&mut self, mut surface: impl FnMut(u32, u32) -> u8) -> Result<()> {
        let ground = self.floors.area(0);
        let own = |tile: IVec2| {
            if ground.contains(tile) { surface(tile.x as u32, tile.y as u32) } else { self.surface(tile) }
        };
        let surfaces = Grid::from_fn(self.size(), own);
        require_surface(surfaces.cells.iter().copied().fold(0, u8::max))?;
        self.surfaces = Some(surfaces);
        self.copy_to_shared_ground(ground);
        Ok(())
    }

    /// Gives the tiles of a floor that are marked a surface. The map must have both.
    pub(crate) fn paint_surface(&mut self, floor: u32, surface: u8, is_marked: impl Fn(u32, u32) -> bool) {
        for tile in self.floors.area(0).tiles().filter(|tile| is_marked(tile.x as u32, tile.y as u32)) {
            self.set_surface(tile + self.floors.origin(floor), surface);
        }
        self.copy_to_shared_ground(self.floors.area(floor));
    }

    /// The surfaces row by row, unless all are land.
    pub(crate) fn surfaces(&self) -> Option<&[u8]> {
        self.surfaces.as_ref().map(|surfaces| &surfaces.cells[..]).filter(|cells| cells.iter().any(|&own| own > 0))
    }

    pub(crate) fn surface(&self, tile: IVec2) -> u8 {
        self.surfaces.as_ref().and_then(|surfaces| surfaces.get(tile)).unwrap_or(0)
    }

    pub(super) fn set_surface(&mut self, tile: IVec2, surface: u8) {
        if surface != self.surface(tile) {
            self.surfaces.get_or_insert_with(|| Grid::filled(self.costs.size, 0))[tile] = surface;
        }
    }

    /// What a tile costs a kind of unit, or 0 if it is a wall to it.
    pub(crate) fn cost_for(&self, mobility: Mobility, tile: IVec2) -> u8 {
        self.cost(tile).saturating_mul(mobility.costs[usize::from(self.surface(tile))])
    }

    /// The walls and costs that a kind of unit meets, as a map of land.
    pub(crate) fn for_mobility(&self, mobility: Mobility) -> Self {
        Self::stacked(
            self.floors,
            match self.surfaces {
                None if mobility.costs[0] == 1 => self.costs.clone(),
                _ => Grid::from_fn(self.size(), |tile| self.cost_for(mobility, tile)),
            },
        )
    }
}
