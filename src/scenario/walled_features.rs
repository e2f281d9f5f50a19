//! Finds the ramps and links that nobody can use, which mostly have the wrong floor or rectangle.

use crate::grid::Area;
use crate::map::Map;

/// A warning that names the first ramp or end of a link that has no open tile, if there is any.
pub(super) fn warning(map: &Map) -> Option<String> {
    let (floors, is_walled) = (map.floors(), |area: Area| !area.tiles().any(|tile| map.is_open_at(tile)));
    let ramps = map.ramps().iter().enumerate().filter(|(_, ramp)| is_walled(ramp.areas(floors)[0]));
    let ends = map.links().iter().enumerate();
    let ends = ends.flat_map(|(number, link)| [(number, "entrance", link.from), (number, "exit", link.to)]);
    let ends = ends.filter(|(.., end)| is_walled(end.area(floors)));
    let mut names = ramps
        .map(|(number, _)| format!("ramp {number}"))
        .chain(ends.map(|(number, name, end)| format!("the {name} of link {number}, on floor {},", end.floor)));
    let first = names.next()?;
    let others = match names.count() {
        0 => String::new(),
        count => format!("; the same holds for {count} more"),
    };
    Some(format!("{first} lies wholly in a wall, so no unit can use it{others}"))
}
