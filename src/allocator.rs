//! Hands out runs of an array that lies elsewhere, such as a buffer on the GPU.

use std::collections::BTreeMap;
use std::ops::Range;

/// A first-fit allocator. Unlike those of other crates, it can take a run at a given place, as loading a snapshot must.
#[derive(Clone)]
pub(crate) struct RangeAllocator {
    /// The start and the end of each free run.
    gaps: BTreeMap<usize, usize>,
}

impl RangeAllocator {
    pub(crate) fn new(capacity: usize) -> Self {
        Self { gaps: BTreeMap::from([(0, capacity)]) }
    }

    /// Takes the first free run of this length, if there is one.
    pub(crate) fn allocate(&mut self, length: usize) -> Option<Range<usize>> {
        let (&start, _) = self.gaps.iter().find(|&(start, end)| end - start >= length)?;
        self.take(start..start + length);
        Some(start..start + length)
    }

    /// Takes a run that is free.
    pub(crate) fn take(&mut self, run: Range<usize>) {
        let (&start, &end) = self.gaps.range(..=run.start).next_back().expect("the run is free");
        if !run.is_empty() {
            self.gaps.remove(&start);
            self.gaps.extend([(start, run.start), (run.end, end)].into_iter().filter(|(start, end)| start < end));
        }
    }

    pub(crate) fn free(&mut self, run: Range<usize>) {
        if !run.is_empty() {
            let before = self.gaps.range(..run.start).next_back().filter(|&(_, &end)| end == run.start);
            let start = before.map_or(run.start, |(&start, _)| start);
            let end = self.gaps.remove(&run.end).unwrap_or(run.end);
            self.gaps.insert(start, end);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(50))]

        #[test]
        fn the_gaps_are_just_the_runs_between_those_taken(actions in prop::collection::vec((any::<bool>(), 0..9usize), 0..60)) {
            let (mut allocator, mut taken) = (RangeAllocator::new(200), Vec::new());
            for (frees, number) in actions {
                if frees && number < taken.len() {
                    allocator.free(taken.remove(number));
                } else {
                    taken.extend(allocator.allocate(number));
                }
                taken.sort_by_key(|run| run.start);
                let edges = taken.iter().filter(|run| !run.is_empty()).flat_map(|run| [run.start, run.end]);
                let edges: Vec<_> = [0].into_iter().chain(edges).chain([200]).collect();
                prop_assert!(edges.is_sorted());
                let between = edges.chunks(2).map(|run| (run[0], run[1])).filter(|(start, end)| start < end);
                prop_assert_eq!(&between.collect::<BTreeMap<_, _>>(), &allocator.gaps);
            }
        }
    }
}
