// SPDX-License-Identifier: GPL-2.0

//! A commit that was refused, with what a person needs to know of its heads.

use crate::network::{
    Limit,
    Names,
    Network,
    Plane,
    PlaneKind,
    Refusal,
    Remedy,
    Set,
    Signal,
    TargetId,
    Words,
    MAX_TARGETS, //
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

/// Writes a further clause of a reason: each of `targets` and what `each` adds, between two phrases.
fn clause(
    f: &mut Formatter<'_>,
    (names, targets): (&dyn Names, Set<TargetId>),
    (before, after): (&str, &str),
    each: impl Fn(&mut Formatter<'_>, TargetId) -> fmt::Result,
) -> fmt::Result {
    for (n, target) in targets.iter().enumerate() {
        match n {
            0 => write!(f, "; {before}")?,
            _ => f.write_str(", ")?,
        }
        names.target(f, target)?;
        each(f, target)?;
    }
    f.write_str(if targets.is_empty() { "" } else { after })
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
    let phrase = match targets.len() {
        1 => " is unplugged and still bound",
        _ => " are unplugged and still bound",
    };
    clause(f, (names, targets), ("", phrase), |_, _| Ok(()))
}

impl RefusedCommit {
    /// Describes the heads of `network`, which `refusal` is about. The other fields are left blank.
    pub fn new(refusal: Refusal, network: &Network) -> Self {
        let head = |target: TargetId| {
            let path = network.path(target)?;
            let primary = (network.planes_of(path.source)).find(|p| p.kind == PlaneKind::Primary);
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

    /// Forgets the heads that are not on `targets`. Returns whether the reason is about those alone.
    pub fn narrow(&mut self, targets: Set<TargetId>) -> bool {
        for (target, head) in TargetId::all().zip(&mut self.heads) {
            head.take_if(|_| !targets.contains(target));
        }
        (self.unplugged, self.leftover) = (self.unplugged & targets, self.leftover & targets);
        let involved = self.refusal.targets();
        !involved.is_empty() && (involved - targets).is_empty()
    }

    /// Returns the reason as one line. It names the heads that the client may not have thought of,
    /// and gives the formats for a lack of memory and the depths for a lack of bandwidth.
    pub fn reason<'a>(&'a self, names: &'a dyn Names) -> impl Display + 'a {
        Words(move |f: &mut Formatter<'_>| {
            let involved = self.refusal.targets();
            let head = |target: TargetId| self.heads.get(usize::from(target)).copied().flatten();
            self.refusal.display(names).fmt(f)?;
            write_remedy(f, self.remedy)?;
            write_unplugged(f, names, self.unplugged)?;
            let phrases = ("the console or an earlier client has left ", " lit");
            clause(f, (names, self.leftover & involved), phrases, |_, _| Ok(()))?;
            match self.refusal.limit() {
                Limit::ScanoutMemory | Limit::VideoMemory => {
                    clause(f, (names, involved), ("formats: ", ""), |f, target| {
                        write!(
                            f,
                            " {}",
                            head(target).and_then(|h| h.format).unwrap_or("none")
                        )
                    })
                }
                Limit::LinkBandwidth => clause(
                    f,
                    (names, involved),
                    ("bits a channel: ", ""),
                    |f, target| write!(f, " {}", head(target).map_or(0, |head| head.bpc)),
                ),
                _ => Ok(()),
            }
        })
    }
}
