//! Hands out runs of an array that lies elsewhere, such as a buffer on the GPU.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// A best-fit allocator. Unlike those of other crates, it can take a run at a given place, as loading a snapshot must.
#[derive(Clone)]
pub(crate) struct RangeAllocator {
    /// The start and the end of each free run.
    gaps: BTreeMap<usize, usize>,
    /// The length and the start of each.
    by_length: BTreeSet<(usize, usize)>,
}

impl RangeAllocator {
    pub(crate) fn new(capacity: usize) -> Self {
        Self { gaps: BTreeMap::from([(0, capacity)]), by_length: BTreeSet::from([(capacity, 0)]) }
    }

    /// Takes a run of this length from the shortest gap that has room, if there is one.
    pub(crate) fn allocate(&mut self, length: usize) -> Option<Range<usize>> {
        let &(_, start) = self.by_length.range((length, 0)..).next()?;
        self.take(start..start + length);
        Some(start..start + length)
    }

    /// Takes a run that is free.
    pub(crate) fn take(&mut self, run: Range<usize>) {
        let (&start, &end) = self.gaps.range(..=run.start).next_back().expect("the run is free");
        if !run.is_empty() {
            self.remove_gap(start);
            self.add_gap(start..run.start);
            self.add_gap(run.end..end);
        }
    }

    pub(crate) fn free(&mut self, run: Range<usize>) {
        if !run.is_empty() {
            let before = self.gaps.range(..run.start).next_back().filter(|&(_, &end)| end == run.start);
            let start = before.map_or(run.start, |(&start, _)| start);
            self.remove_gap(start);
            let end = self.remove_gap(run.end).unwrap_or(run.end);
            self.add_gap(start..end);
        }
    }

    fn add_gap(&mut self, gap: Range<usize>) {
        if !gap.is_empty() {
            self.gaps.insert(gap.start, gap.end);
            self.by_length.insert((gap.len(), gap.start));
        }
    }

    /// Returns the end of the gap that has this start, if there was one.
    fn remove_gap(&mut self, start: usize) -> Option<usize> {
        self.gaps.remove(&start).inspect(|end| _ = self.by_length.remove(&(end - start, start)))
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
                let by_length: BTreeSet<_> = allocator.gaps.iter().map(|(&start, end)| (end - start, start)).collect();
                prop_assert_eq!(&by_length, &allocator.by_length);
            }
        }
    }
}
