//! Path crossing: an augmenting path that runs against others swaps tails with them at that edge,
//! which then neither uses.

use crate::methods::routing::graph::{Arc, Graph, Way, opposite};

/// Adds `new` to `ways`, of which no two use an edge in opposite directions, and keeps that so.
pub(super) fn add_crossed(graph: &Graph, ways: &mut Vec<Way>, new: Way) {
    let mut pending = vec![new];
    while let Some(mut way) = pending.pop() {
        let loads = graph.loads(&*ways);
        let Some(at) = way.arcs.iter().position(|&arc| loads[opposite(arc) as usize] > 0) else {
            match ways.iter_mut().find(|known| known.arcs == way.arcs) {
                Some(known) => known.lanes += way.lanes,
                None => ways.push(way),
            }
            continue;
        };

        let against = opposite(way.arcs[at]);
        let opposed: Vec<_> = (0..ways.len()).filter(|&index| ways[index].arcs.contains(&against)).collect();
        let sizes: Vec<_> = opposed.iter().map(|&index| ways[index].lanes).collect();
        for choice in least_cover(&sizes, way.lanes) {
            let other = &mut ways[opposed[choice]];
            let (lanes, meeting) =
                (other.lanes.min(way.lanes), other.arcs.iter().take_while(|&&arc| arc != against).count());
            for (head, tail) in
                [(&way.arcs[..at], &other.arcs[meeting + 1..]), (&other.arcs[..meeting], &way.arcs[at + 1..])]
            {
                pending.push(Way { arcs: without_loops(graph, [head, tail].concat()), lanes });
            }
            (other.lanes, way.lanes) = (other.lanes - lanes, way.lanes - lanes);
        }
        ways.retain(|way| way.lanes > 0);
        pending.extend((way.lanes > 0).then_some(way));
    }
}

/// The places of those `sizes` with the least sum that is at least `needed`, so that the fewest
/// paths are split; all of them if even they fall short.
fn least_cover(sizes: &[i64], needed: i64) -> Vec<usize> {
    let mut subsets = std::collections::BTreeMap::from([(0, Vec::new())]);
    for (place, size) in sizes.iter().enumerate() {
        let grown: Vec<_> =
            subsets.range(..needed).map(|(sum, places)| (sum + size, [places, &[place][..]].concat())).collect();
        grown.into_iter().for_each(|(sum, places)| _ = subsets.entry(sum).or_insert(places));
    }
    subsets.split_off(&needed).into_values().next().unwrap_or_else(|| (0..sizes.len()).collect())
}

fn without_loops(graph: &Graph, arcs: Vec<Arc>) -> Vec<Arc> {
    let mut kept = Vec::new();
    for arc in arcs {
        match kept.iter().position(|&earlier| graph.tail(earlier) == graph.head(arc)) {
            Some(start) => kept.truncate(start),
            None => kept.push(arc),
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_paths_to_cross_have_the_least_flow_that_is_enough() {
        assert_eq!(least_cover(&[5, 2, 4, 9], 6), [1, 2]);
        assert_eq!(least_cover(&[5, 9], 6), [1]);
        assert_eq!(least_cover(&[1, 2], 6), [0, 1]);
    }
}
