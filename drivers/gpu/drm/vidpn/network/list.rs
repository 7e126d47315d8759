// SPDX-License-Identifier: GPL-2.0

//! Copying, collecting and sorting lists, as the kernel can afford to.

use kernel::alloc::{
    flags::GFP_KERNEL,
    AllocError,
    KVec, //
};

/// Returns a copy of `items`.
pub(crate) fn try_copy<T: Clone>(items: &[T]) -> Result<KVec<T>, AllocError> {
    let mut list = KVec::new();
    list.extend_from_slice(items, GFP_KERNEL)?;
    Ok(list)
}

/// Collects `items`, in one allocation if the iterator has an upper bound.
#[inline(always)]
pub(crate) fn try_collect<T>(items: impl Iterator<Item = T>) -> Result<KVec<T>, AllocError> {
    let mut list = KVec::with_capacity(items.size_hint().1.unwrap_or(0), GFP_KERNEL)?;
    for item in items {
        list.push(item, GFP_KERNEL)?;
    }
    Ok(list)
}

/// Sorts `items` by `key`, with Shell's method.
///
/// `core`'s sort recurses, with frames of most of a kilobyte and to a depth that depends on the
/// data, which a kernel stack cannot afford. No list here has more than a few thousand items.
pub fn sort_by_key<T: Copy, K: Ord>(items: &mut [T], key: impl Fn(&T) -> K) {
    for gap in [701, 301, 132, 57, 23, 10, 4, 1] {
        for next in gap..items.len() {
            let item = items[next];
            let mut place = next;
            while place >= gap && key(&items[place - gap]) > key(&item) {
                items[place] = items[place - gap];
                place -= gap;
            }
            items[place] = item;
        }
    }
}

/// Sorts `items`.
pub(crate) fn sort<T: Copy + Ord>(items: &mut [T]) {
    sort_by_key(items, |&item| item);
}
