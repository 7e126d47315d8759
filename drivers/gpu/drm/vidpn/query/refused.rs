// SPDX-License-Identifier: GPL-2.0

//! A commit that was refused, with what a person needs to know of its heads.

use crate::network::{
    prelude::*,
    DisplayFn,
    Names,
    Plane,
    PlaneKind,
    Remedy, //
};
use core::fmt::{
    self,
    Display,
    Formatter, //
};

/// What a refused commit would have left on one target.
#[derive(Clone, Copy)]
pub(super) struct RefusedHead {
    pub(super) signal: Signal,
    /// The name of the primary plane's format.
    format: Option<&'static str>,
    bpc: u8,
}

/// A commit that was refused.
#[derive(Clone, Copy)]
pub struct RefusedCommit {
    /// Its number among the adapter's refusals, from 1.
    pub sequence: u64,
    /// When it was, on `CLOCK_MONOTONIC`.
    pub time_ns: u64,
    /// The name of the client's process, padded with zeros. It is empty for a reader who may not
    /// know it.
    pub command: [u8; 16],
    /// Why it was refused.
    pub refusal: Refusal,
    /// The change of encoding with which it would have passed.
    pub remedy: Option<Remedy>,
    /// The targets that were in its network with no monitor.
    pub unplugged: Set<TargetId>,
    /// The targets that it did not set, and that the console or an earlier client has left lit.
    pub leftover: Set<TargetId>,
    pub(super) heads: [Option<RefusedHead>; MAX_TARGETS],
}

/// Writes a clause of a reason, unless `targets` is empty: `intro`, and then the name of each
/// target followed by what `detail` writes.
fn write_targets(
    f: &mut Formatter<'_>,
    names: &dyn Names,
    intro: &str,
    targets: Set<TargetId>,
    detail: impl Fn(&mut Formatter<'_>, TargetId) -> fmt::Result,
) -> fmt::Result {
    for (n, target) in targets.iter().enumerate() {
        f.write_str(if n == 0 { intro } else { ", " })?;
        names.target(f, target)?;
        detail(f, target)?;
    }
    Ok(())
}

/// Writes the clause that says which encoding would have worked.
pub fn write_remedy(f: &mut Formatter<'_>, remedy: Option<Remedy>) -> fmt::Result {
    remedy.map_or(Ok(()), |remedy| write!(f, "; fits {remedy}"))
}

/// Writes the clause that names the heads which have lost their monitors.
pub(super) fn write_unplugged(
    f: &mut Formatter<'_>,
    names: &dyn Names,
    targets: Set<TargetId>,
) -> fmt::Result {
    write_targets(f, names, "; ", targets, |_, _| Ok(()))?;
    f.write_str(match targets.len() {
        0 => "",
        1 => " is unplugged and still bound",
        _ => " are unplugged and still bound",
    })
}

impl RefusedCommit {
    /// Describes the heads of `network`, which `refusal` is about. The other fields are left blank.
    pub fn new(refusal: Refusal, network: &Network) -> Self {
        let head = |target: TargetId| {
            let path = network.path(target)?;
            let mut planes = network.planes_of(path.source);
            let primary = planes.find(|plane| plane.kind == PlaneKind::Primary);
            Some(RefusedHead {
                signal: network.signal(target)?,
                format: primary.map(Plane::format_name),
                bpc: path.bpc,
            })
        };
        Self {
            sequence: 0,
            time_ns: 0,
            command: [0; 16],
            refusal,
            remedy: None,
            unplugged: Set::EMPTY,
            leftover: Set::EMPTY,
            heads: core::array::from_fn(|target| head(TargetId::from_index(target))),
        }
    }

    /// Forgets the heads that are not on `targets`. Returns whether the reason is about those
    /// alone.
    pub fn narrow(&mut self, targets: Set<TargetId>) -> bool {
        for (target, head) in TargetId::all().zip(&mut self.heads) {
            head.take_if(|_| !targets.contains(target));
        }
        self.unplugged = self.unplugged & targets;
        self.leftover = self.leftover & targets;
        let involved = self.refusal.targets();
        !involved.is_empty() && (involved - targets).is_empty()
    }

    /// Returns the reason as one line. It names the heads that the client may not have thought of,
    /// and gives the formats for a lack of memory and the depths for a lack of bandwidth.
    pub fn reason<'a>(&'a self, names: &'a dyn Names) -> impl Display + 'a {
        DisplayFn(move |f: &mut Formatter<'_>| {
            let involved = self.refusal.targets();
            let head = |target: TargetId| self.heads.get(usize::from(target)).copied().flatten();
            self.refusal.display(names).fmt(f)?;
            write_remedy(f, self.remedy)?;
            write_unplugged(f, names, self.unplugged)?;
            let leftover = self.leftover & involved;
            if !leftover.is_empty() {
                let intro = "; the console or an earlier client has left ";
                write_targets(f, names, intro, leftover, |_, _| Ok(()))?;
                f.write_str(" lit")?;
            }
            match self.refusal.limit() {
                Limit::ScanoutMemory | Limit::VideoMemory => {
                    write_targets(f, names, "; formats: ", involved, |f, target| {
                        let format = head(target).and_then(|head| head.format);
                        write!(f, " {}", format.unwrap_or("none"))
                    })
                }
                Limit::LinkBandwidth => {
                    write_targets(f, names, "; bits a channel: ", involved, |f, target| {
                        write!(f, " {}", head(target).map_or(0, |head| head.bpc))
                    })
                }
                _ => Ok(()),
            }
        })
    }
}
