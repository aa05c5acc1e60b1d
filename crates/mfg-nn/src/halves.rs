//! Element-wise work on all of a network's weights, shared between two threads where that pays.

/// Fewer weights than this take less time than handing half of them over.
const LEAST_SHARED: usize = 1 << 14;

/// Where to split `count` weights for [`rayon::join`], if at all. From outside the pool, its threads would
/// first have to be woken.
pub(crate) fn middle(count: usize) -> Option<usize> {
    (count >= LEAST_SHARED && rayon::current_thread_index().is_some()).then_some(count / 2)
}
