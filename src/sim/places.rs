//! Converts between the places of the public API and the stacked positions of the back end.

use glam::{IVec2, Vec2};

use crate::backend::Selection;
use crate::backend::constants::{FLOOR_GAP, FRACTION_BITS, ONE};
use crate::backend::features::{Features, floors_in};
use crate::backend::records::{Unit, point_from_fixed, point_to_fixed};
use crate::error::Result;
use crate::grid::Area;
use crate::map::Place;
use crate::map::floors::Floors;

impl Floors {
    pub(crate) fn position_of(self, Place { point, floor }: Place) -> IVec2 {
        point_to_fixed(point) + self.origin(floor) * ONE
    }

    pub(crate) fn place_of(self, position: IVec2) -> Place {
        let floor = self.floor_of(position >> FRACTION_BITS);
        Place::new(point_from_fixed(position - self.origin(floor) * ONE).as_vec2(), floor)
    }
}

/// A box on one floor, edges included.
#[derive(Clone, Copy)]
pub(super) struct FloorBox {
    pub min: IVec2,
    pub max: IVec2,
}

impl FloorBox {
    /// The box between two opposite corners, as far as it is near the floor of the first.
    pub(super) fn between(floors: Floors, corner: Place, opposite: Vec2) -> Self {
        let rows = [-1.0, floors.size.y as f32 + 1.0];
        let position =
            |point: Vec2| floors.position_of(Place::new([point.x, point.y.clamp(rows[0], rows[1])], corner.floor));
        Self { min: position(corner.point.min(opposite)), max: position(corner.point.max(opposite)) }
    }

    /// The box between two positions, as far as it is near a `floor`.
    pub(super) fn on(floors: Floors, floor: u32, [min, max]: [IVec2; 2]) -> Self {
        let near = floors.area(floor).grown(FLOOR_GAP / 2);
        Self { min: min.max(near.min * ONE), max: max.min(near.max * ONE - 1) }
    }

    fn tiles(self) -> Area {
        Area { min: self.min >> FRACTION_BITS, max: (self.max >> FRACTION_BITS) + 1 }
    }

    /// Selects the units in the box, and among others those that are in it on a ramp's other floor.
    pub(super) fn selection(self, features: &Features) -> Selection<'static> {
        let floors = features.floors_over(self.tiles());
        Selection::Within {
            min: features.project(self.min, floors.trailing_zeros()),
            max: features.project(self.max, floors.ilog2()),
        }
    }

    /// Whether a unit of its [`selection`](Self::selection) is in it.
    pub(super) fn holds(self, features: &Features, unit: &Unit) -> bool {
        let floor = features.floors.floor_of(self.min >> FRACTION_BITS);
        features.floors_at(unit.position) & 1 << floor != 0
            && Unit { position: features.project(unit.position, floor), ..*unit }.is_within(self.min, self.max)
    }

    /// The units in the box, and those of other floors that a unit of this `radius` could meet on a ramp in it. They are
    /// all at their positions on its floor. `read` gives the units between two positions.
    pub(super) fn units_in_the_way(
        self,
        features: &Features,
        radius: i32,
        mut read: impl FnMut(IVec2, IVec2) -> Result<Vec<Unit>>,
    ) -> Result<Vec<Unit>> {
        let (own, mut units) = (features.floors.floor_of(self.min >> FRACTION_BITS), read(self.min, self.max)?);
        for floor in floors_in(features.floors_over(self.tiles()) & !(1 << own)) {
            let is_at_ramp = |unit: &Unit| {
                let reach = unit.radius() + radius;
                let near = Self { min: unit.position - reach, max: unit.position + reach };
                near.tiles().tiles().any(|tile| features.at(tile).floors & 1 << own != 0)
            };
            let others = read(features.project(self.min, floor), features.project(self.max, floor))?.into_iter();
            units.extend(
                others.filter(is_at_ramp).map(|unit| Unit { position: features.project(unit.position, own), ..unit }),
            );
        }
        Ok(units)
    }
}
