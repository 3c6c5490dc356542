//! Loops that use several threads only when the work is worth it.

use rayon::prelude::*;

/// Below this many operations, about a millisecond's worth, waking another thread costs more than it saves.
const PARALLEL_OPERATIONS: usize = 30_000_000;
/// Left to itself, rayon cuts so coarsely that one thread often finishes alone.
const TASKS_PER_THREAD: usize = 32;

/// The threads that are worth using for so many operations.
pub(crate) fn threads_for(operations: usize) -> usize {
    if operations > PARALLEL_OPERATIONS { rayon::current_num_threads() } else { 1 }
}

/// Maps `items` in order, on several threads if the `operations` in all are worth it.
pub(crate) fn map_each<I: Send, O: Send>(
    items: Vec<I>,
    operations: usize,
    work: impl Fn(I) -> O + Sync + Send,
) -> Vec<O> {
    if threads_for(operations) == 1 {
        items.into_iter().map(work).collect()
    } else {
        let longest = items.len().div_ceil(TASKS_PER_THREAD * rayon::current_num_threads());
        items.into_par_iter().with_max_len(longest.max(1)).map(work).collect()
    }
}

/// Calls `work(index, chunk)` on the chunks of `values`, on several threads if the `operations` in all are worth it.
pub(crate) fn for_chunks<V: Send>(
    values: &mut [V],
    size: usize,
    operations: usize,
    work: impl Fn(usize, &mut [V]) + Sync + Send,
) {
    map_each(values.chunks_mut(size).enumerate().collect(), operations, |(index, chunk)| work(index, chunk));
}
