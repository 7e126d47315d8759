// SPDX-License-Identifier: GPL-2.0

//! Sorting in constant stack.

/// Sorts `items` by `key`, with Shell's method.
///
/// `core`'s sort recurses, with frames of most of a kilobyte and to a depth that depends on the
/// data, which a kernel stack cannot afford. No list here has more than a few thousand items.
pub fn sort_by_key<T: Copy, K: Ord>(items: &mut [T], key: impl Fn(&T) -> K) {
    for gap in [701, 301, 132, 57, 23, 10, 4, 1] {
        for next in gap..items.len() {
            let (item, mut place) = (items[next], next);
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
