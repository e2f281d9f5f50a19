//! Plans an order again on the way, when other orders have come to share its gates.

use super::approach::{Approach, Approaches};
use super::sharing::Sharing;
use super::ways::Ways;
use super::{Itinerary, route};
use crate::error::Result;
use crate::methods::Lane;
use crate::methods::capacity::Front;
use crate::methods::review::Review;

/// Replaces the course if other orders concern it, and returns the seconds left by the new one.
pub(super) fn reroute(review: &mut Review, itinerary: &Itinerary) -> Result<Option<f64>> {
    let (regions, old) = (review.layer.regions(), &*review.course);
    let sharing = Sharing::new(regions, review.others);
    if !sharing.concerns(regions, &old.forecast, review.time_left) {
        return Ok(None);
    }
    let list = old.legs.iter().zip(&itinerary.approaches).map(|(leg, &(centre, width))| Approach {
        field: leg.field,
        centre,
        width,
    });
    let approaches = Approaches { list: list.collect(), first_passage: regions.terrain.exits().end };
    let ways = Ways::new(review.layer, review.book, approaches, review.radius, itinerary.speed, Front::Wide)?;
    let tiles: Vec<_> = review.units.iter().map(|unit| unit.tile).collect();
    let (plan, _) = route(&ways, review.book, &tiles, itinerary.limits, &sharing)?;

    review.units.iter_mut().zip(plan.first_legs).for_each(|(unit, leg)| unit.leg = leg.unwrap_or(0));
    let mut old = std::mem::replace(review.course, plan.course);
    old.lanes.values_mut().flat_map(Lane::fields).for_each(|field| review.book.free(*field));
    Ok(plan.predicted_duration)
}
