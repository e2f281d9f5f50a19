//! A whole-map field that is solved again and again, with a toll where slow crowds have lately
//! been (after Treuille, Cooper and Popović's Continuum Crowds).

use super::review::{Outcome, Review};
use super::tolls::Tolls;
use crate::backend::FieldJob;
use crate::error::Result;
use crate::grid::Area;

pub(super) const REVIEW_STEPS: u32 = 40;
/// What a packed crowd adds to a tile's cost by standing still, in tiles.
const JAM_TOLL: f64 = 2.5;

pub(super) fn review(review: &mut Review) -> Result<Outcome> {
    let old = review.book.job(review.course.legs[0].field);
    let places = old.tolls.iter().map(|&(tile, _)| tile).chain(review.units.iter().map(|unit| unit.tile));
    let bounds = places.map(Area::of_tile).fold(Area::EMPTY, Area::union);
    let tolls = Tolls::new(bounds, &old.tolls, review.units.iter(), review.radius, JAM_TOLL);
    let tolls: Vec<_> = tolls.due_in(tolls.area).filter(|&(tile, _)| review.layer.map.is_open_at(tile)).collect();
    if tolls == old.tolls {
        return Ok(Outcome::default());
    }
    let job = FieldJob { tolls, seeds: old.seeds.clone(), ..*old };
    review.book.restore(vec![job])?;
    Ok(Outcome { has_new_field: true, ..Outcome::default() })
}
