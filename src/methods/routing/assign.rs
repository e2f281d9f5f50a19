//! Pacovský's heuristic for which unit takes which route.
//!
//! Where routes part, each next stop asks for the units nearest to it. A unit that several ask for
//! goes to the nearest, and those left short ask again. Each branch is then divided in the same way.

use std::ops::Range;

use glam::IVec2;

/// The route of each unit. `routes` are the places that each goes by, with its number of units.
/// None may be the start of another, and those that start alike must be side by side.
pub(super) fn assign(units: &[IVec2], routes: &[(Vec<IVec2>, u32)]) -> Vec<usize> {
    let mut chosen = vec![0; units.len()];
    let mut parties = vec![((0..units.len()).collect::<Vec<_>>(), 0..routes.len(), 0)];
    while let Some((members, range, depth)) = parties.pop() {
        if range.len() == 1 {
            members.into_iter().for_each(|member| chosen[member] = range.start);
            continue;
        }
        let place = |route: usize| routes[route].0.get(depth);
        let mut branches = Vec::<Range<usize>>::new();
        for route in range {
            match branches.last_mut().filter(|last| place(route).is_some() && place(last.start) == place(route)) {
                Some(last) => last.end += 1,
                None => branches.push(route..route + 1),
            }
        }
        let ask = |branch: &Range<usize>| {
            let wanted: u32 = routes[branch.clone()].iter().map(|&(_, units)| units).sum();
            (place(branch.start).copied().unwrap_or_default(), wanted as usize)
        };
        let parts = divide(units, members, &branches.iter().map(ask).collect::<Vec<_>>());
        parties.extend(parts.into_iter().zip(branches).map(|(part, branch)| (part, branch, depth + 1)));
    }
    chosen
}

/// Splits `waiting` among places, each with the number that it wants.
fn divide(units: &[IVec2], mut waiting: Vec<usize>, asks: &[(IVec2, usize)]) -> Vec<Vec<usize>> {
    if asks.len() == 1 {
        return vec![waiting];
    }
    let mut parts = vec![Vec::new(); asks.len()];
    while !waiting.is_empty() {
        let mut bids = Vec::new();
        for (part, &(place, wanted)) in asks.iter().enumerate().filter(|&(part, ask)| parts[part].len() < ask.1) {
            let (short, distance) = (wanted - parts[part].len(), |member: usize| units[member].distance_squared(place));
            waiting.select_nth_unstable_by_key(short - 1, |&member| (distance(member), member));
            bids.extend(waiting[..short].iter().map(|&member| (member, distance(member), part)));
        }
        bids.sort_unstable();
        bids.dedup_by_key(|&mut (member, ..)| member);
        bids.iter().for_each(|&(member, _, part)| parts[part].push(member));
        waiting.retain(|member| bids.binary_search_by_key(member, |&(member, ..)| member).is_err());
    }
    parts
}

#[cfg(test)]
mod tests {
    use glam::ivec2;

    use super::*;

    #[test]
    fn each_route_gets_its_number_from_those_nearest_to_where_it_parts() {
        let units: Vec<_> = (0..10).map(|y| ivec2(0, y)).collect();
        let (start, low) = (ivec2(3, 5), ivec2(6, 9));
        let routes =
            [(vec![start, ivec2(6, 0)], 3), (vec![start, low, ivec2(9, 0)], 2), (vec![start, low, ivec2(9, 20)], 5)];
        assert_eq!(assign(&units, &routes), [0, 0, 0, 1, 1, 2, 2, 2, 2, 2]);
    }
}
