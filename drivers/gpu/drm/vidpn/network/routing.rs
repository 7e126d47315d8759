// SPDX-License-Identifier: GPL-2.0

//! Giving each target a source of its own.

use super::{
    prelude::*,
    Member, //
};

/// Returns a source for as many of `targets` as can have one, by target; lower ids come first.
///
/// This is bipartite matching by augmenting paths, searched breadth first.
pub(super) fn route<T: Member, S: Member>(
    targets: Set<T>,
    reach: impl Fn(T) -> Set<S>,
) -> [Option<S>; MAX_TARGETS] {
    let mut sources = [None; MAX_TARGETS];
    let mut owners = [None; MAX_SOURCES];
    for newcomer in targets.iter() {
        let mut wanted_by = [newcomer; MAX_SOURCES];
        let mut seen = Set::EMPTY;
        let mut movers = Set::of(&[newcomer]);
        let mut free = None;
        while let (None, Some(target)) = (free, movers.first()) {
            movers = movers.without(target);
            for source in (reach(target) - seen).iter() {
                seen = seen.with(source);
                wanted_by[usize::from(source.bit())] = target;
                match owners[usize::from(source.bit())] {
                    Some(owner) => movers = movers.with(owner),
                    None => free = free.or(Some(source)),
                }
            }
        }
        while let Some(source) = free {
            let target = wanted_by[usize::from(source.bit())];
            owners[usize::from(source.bit())] = Some(target);
            free = sources[usize::from(target.bit())].replace(source);
        }
    }
    sources
}

/// Returns how many of `targets` can have a source of their own at once.
pub(crate) fn routable<T: Member, S: Member>(
    targets: Set<T>,
    reach: impl Fn(T) -> Set<S>,
) -> usize {
    route(targets, reach).iter().flatten().count()
}
