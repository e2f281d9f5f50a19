//! Fields for the legs that a crowd is on, which spread it over the width of its way.
//!
//! A prepared field leads to the middle of its gate, and squeezes a stream into single file at
//! every corner. So a leg in use gets an *onward* field, which aims through the gate at what
//! follows, and over the ground round its units a *detour* field, with tolls where they crowd.

use std::collections::{BTreeMap, BTreeSet};

use super::patch::Patch;
use crate::backend::constants::{FIELD_MARGIN, UNREACHED};
use crate::backend::layout::Field;
use crate::error::Result;
use crate::methods::fields::Fields;
use crate::methods::review::{Marcher, Review};
use crate::methods::tolls::Tolls;
use crate::methods::{Course, Lane};

/// What a packed crowd adds to a tile's cost by standing still. It is less than in the congestion
/// field, as it does not have to choose routes, and more would slow a queue at a straight gate.
const JAM_TOLL: f64 = 2.0;
/// Fewer units than this in a region are not in each other's way.
const CROWD: usize = 10;

pub(super) fn refresh(review: &mut Review) -> Result<()> {
    let (course, book) = (&mut *review.course, &mut *review.book);
    let mut crowds = vec![Vec::<&Marcher>::new(); course.planned_legs];
    for unit in review.units.iter().filter(|unit| (unit.leg as usize) < course.planned_legs) {
        crowds[unit.leg as usize].push(unit);
    }
    let in_use: Vec<_> = (0..).zip(crowds).filter(|(_, crowd)| !crowd.is_empty()).collect();
    aim_onward(course, book, in_use.iter().map(|&(leg, _)| leg))?;

    let mut by_region = BTreeMap::<u32, Vec<&Marcher>>::new();
    for (leg, crowd) in &in_use {
        by_region.entry(course.legs[*leg as usize].field.region).or_default().extend(crowd);
    }
    let (mut detours, mut probes) = (Vec::new(), Vec::new());
    for (leg, crowd) in in_use {
        let plain = book.job(course.plain_field(leg));
        let near = &by_region[&plain.field.region];
        if near.len() < CROWD {
            continue;
        }
        let patch = Patch::new(
            crowd.iter().map(|unit| unit.tile),
            review.layer.span,
            plain.field.window().grown(-FIELD_MARGIN),
        );
        if patch.bounds.tile_count() > 0 {
            let old = course.lanes[&leg].detour.map_or(&[][..], |old| &book.job(old).tolls);
            let tolls = Tolls::new(patch.bounds, old, near.iter().copied(), review.radius, JAM_TOLL);
            let detour = patch.detour(plain, &tolls, &review.layer.regions().terrain.labels);
            probes.extend(detour.rim.as_flattened().iter().map(|&tile| plain.field.cell(tile)));
            detours.push((leg, detour));
        }
    }
    course.lanes.values_mut().filter_map(|lane| lane.detour.take()).for_each(|old| book.free(old));

    let mut values = book.engine.read_cells(&probes)?.into_iter();
    let (legs, jobs): (Vec<_>, Vec<_>) =
        detours.into_iter().map(|(leg, detour)| (leg, detour.into_job(&mut values))).unzip();
    for (leg, field) in legs.into_iter().zip(book.solve(jobs)?) {
        course.lanes.entry(leg).or_default().detour = Some(field);
    }
    Ok(())
}

/// Keeps lanes for the legs in use and those that follow them, and for no others.
fn aim_onward(course: &mut Course, book: &mut Fields, in_use: impl Iterator<Item = u32>) -> Result<()> {
    let wanted: BTreeSet<_> =
        in_use.flat_map(|leg| course.forks(leg).iter().map(|branch| branch.leg).chain([leg])).collect();
    for (_, mut lane) in course.lanes.extract_if(.., |leg, _| !wanted.contains(leg)) {
        lane.fields().for_each(|field| book.free(*field));
    }
    // One by one from the goal back, as each reads those that follow it.
    for leg in wanted {
        if !course.lanes.contains_key(&leg) {
            let onward = (!course.forks(leg).is_empty()).then(|| solve_onward(course, book, leg)).transpose()?;
            course.lanes.insert(leg, Lane { onward, detour: None });
        }
    }
    Ok(())
}

/// A leg's field with seeds that rise as the fields beyond its gate do, by their shares of the flow.
fn solve_onward(course: &Course, book: &mut Fields, leg: u32) -> Result<Field> {
    let mut job = book.job(course.legs[leg as usize].field).clone();
    let tiles: Vec<_> = job.seeds.iter().map(|&(tile, _)| tile).collect();
    let (mut sums, mut flow) = (vec![0; tiles.len()], 0);
    for branch in course.forks(leg) {
        let values = book.values_at(course.plain_field(branch.leg), &tiles)?;
        sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += i64::from(value) * i64::from(branch.rate));
        flow += i64::from(branch.rate);
    }
    let least = sums.iter().copied().min().unwrap_or(0);
    for ((_, seed), sum) in job.seeds.iter_mut().zip(sums) {
        *seed = (((sum - least) / flow.max(1)) as u32).min(UNREACHED / 2);
    }
    Ok(book.solve(vec![job])?[0])
}
