//! Crowds from the rows of a Moving AI `.scen` file: a unit for each, with a goal of its own.

use std::path::Path;

use super::placement::Ground;
use super::{Group, Scenario};
use crate::error::{Error, Result, require};
use crate::map::PathProblem;
use crate::sim::{Body, Order};

/// Whether rows with goals of their own replan by default. A lone unit has no crowd to spread, and
/// thousands of orders that each allow for all the others would take longer than the steps.
pub(super) const REPLAN: bool = false;

/// The groups for the first `count` rows of the file at `path`, or for all, with `order` but for its goal.
/// Rows that follow each other to one goal share a group.
pub(super) fn groups(
    (path, rows): (&Path, &[PathProblem]),
    count: Option<usize>,
    ground: &mut Ground,
    body: Body,
    order: Order,
) -> Result<Vec<Group>> {
    let (count, map) = (count.unwrap_or(rows.len()), ground.map);
    require!(count <= rows.len(), "{count} units are asked for, but {} has only {} rows", path.display(), rows.len());
    let centre = |tile: glam::IVec2| tile.as_vec2() + 0.5;
    for row in &rows[..count] {
        let check = || {
            let (size, (width, height)) = (row.map_size.unwrap_or_default(), (map.width(), map.height()));
            require!(row.map.file_name() == rows[0].map.file_name(), "names another map than the first row");
            let fits = row.map_size.is_none() || size.to_array() == [width, height];
            require!(fits, "is for a {}×{} map, but the map is {width}×{height}", size.x, size.y);
            map.require_inside("the start", row.from.as_vec2())?;
            map.require_inside("the goal", row.to.as_vec2())
        };
        check().map_err(|error| error.in_file(path, Some(row.line)))?;
    }
    let runs = || rows[..count].chunk_by(|a, b| a.to == b.to);
    if let Some(run) = runs().nth(Scenario::MAX_GROUPS) {
        let cause = format!("the rows have over {} goals, which is the limit; take fewer", Scenario::MAX_GROUPS);
        return Err(Error::file(path, Some(run[0].line), cause));
    }
    let group = |run: &[PathProblem]| {
        let order = Order { goal: centre(run[0].to), ..order };
        order.check(map)?;
        let places = ground.at(run.iter().map(|row| centre(row.from)).collect(), body);
        Ok(Group::new(places.map_err(|error| error.in_file(path, Some(run[0].line)))?, body, order))
    };
    runs().map(group).collect()
}
