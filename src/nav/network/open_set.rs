//! The priority queue of a best-first search.

use std::collections::BinaryHeap;
use std::mem::replace;

/// Gives out its greatest entry first. A search with a good heuristic mostly takes an entry that it has just added, so
/// the greatest new entry waits outside the heap, and need not rise through it.
pub(super) struct OpenSet<T> {
    best_new: Option<T>,
    heap: BinaryHeap<T>,
}

impl<T: Ord> OpenSet<T> {
    pub(super) fn new() -> Self {
        Self { best_new: None, heap: BinaryHeap::new() }
    }

    pub(super) fn push(&mut self, entry: T) {
        match &mut self.best_new {
            None => self.best_new = Some(entry),
            Some(best) if entry > *best => self.heap.push(replace(best, entry)),
            Some(_) => self.heap.push(entry),
        }
    }

    pub(super) fn pop(&mut self) -> Option<T> {
        let Some(best_new) = self.best_new.take() else { return self.heap.pop() };
        match self.heap.peek_mut() {
            Some(mut top) if *top > best_new => Some(replace(&mut top, best_new)),
            _ => Some(best_new),
        }
    }
}
