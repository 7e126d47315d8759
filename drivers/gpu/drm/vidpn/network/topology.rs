// SPDX-License-Identifier: GPL-2.0

//! The network: its paths, and the sets, pins and planes of their sources and targets.

use super::{
    prelude::*,
    routing::route,
    AssignError,
    Error,
    Plane,
    PlaneKind,
    SetError,
    MAX_PLANES,
    PLAIN_BPC, //
};

/// The entry of a target in a network. A target has one if it is in a path or has a set.
#[derive(Debug, PartialEq, Eq)]
struct TargetNode {
    /// `None` while the target is dark.
    path: Option<Path>,
    modes: ModeSet<Signal>,
    scalings: Set<Scaling>,
    rotations: Set<Rotation>,
}

/// The timings of a source that a CRTC drives. Such a source shows its planes, and has no picture
/// of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Desktop {
    /// The client's mode, which gives the size of the picture.
    pub mode: Signal,
    /// What the targets are sent, pinned or not. It differs from `mode` where their paths scale.
    pub signal: Signal,
}

/// A source that is in a path.
#[derive(Debug, PartialEq, Eq)]
struct SourceNode {
    modes: ModeSet<SourceMode>,
    format: Option<Format>,
    desktop: Option<Desktop>,
    multisampling: Set<u8>,
}

/// A video present network.
///
/// A target is in one path at most. A source has a set while it is in a path, and a target can have
/// one while it is dark too. Sets change only by [`Network::assign_target`] and its like.
#[derive(Debug, PartialEq, Eq)]
pub struct Network {
    /// Sorted by id, so that the order in which paths were added leaves no trace.
    targets: KVec<TargetNode>,
    /// Sorted by id.
    sources: KVec<SourceNode>,
    planes: KVec<(SourceId, Plane)>,
    /// The bits a channel that each target would be lit with. The list of a dark target is made for
    /// that depth.
    pub dark_bpc: [u8; MAX_TARGETS],
    /// The targets that are in a path, but whose links have failed under them. They are not pinned,
    /// and take no share of any limit.
    pub failed: Set<TargetId>,
}

/// Moves the last of `nodes` to its place among the others, which are sorted.
fn sort_in_last<T, K: Ord>(nodes: &mut [T], id: impl Fn(&T) -> K) {
    if let Some(new) = nodes.last().map(&id) {
        if let Some(place) = nodes.iter().position(|node| id(node) > new) {
            nodes[place..].rotate_right(1);
        }
    }
}

impl Default for Network {
    fn default() -> Self {
        Self::new()
    }
}

impl Network {
    /// Creates a network with no path.
    pub const fn new() -> Self {
        Self {
            targets: KVec::new(),
            sources: KVec::new(),
            planes: KVec::new(),
            dark_bpc: [PLAIN_BPC; MAX_TARGETS],
            failed: Set::EMPTY,
        }
    }

    /// Creates a network with a desktop on each of these targets, from a source of its own.
    pub fn desktops(
        caps: &Capabilities,
        heads: &[(TargetId, Option<Signal>)],
    ) -> Result<Self, Error> {
        if let Some(&(target, _)) = heads.iter().find(|head| caps.target(head.0).is_none()) {
            let count = caps.targets.len() as u64;
            return Err(Refusal::value(Limit::Target, target, target.0, count).into());
        }
        let routes = route(heads.iter().map(|head| head.0).collect(), |t| caps.reach(t));
        let mut network = Self::new();
        for &(target, signal) in heads {
            let source = routes.get(usize::from(target)).copied().flatten();
            let count = heads.len() as u64;
            let source =
                source.ok_or(Refusal::value(Limit::Sources, target, count, caps.sources))?;
            network.add_desktop(Path::new(source, target), signal)?;
        }
        Ok(network)
    }

    /// Returns a network with the paths, pins and planes of `sources`, and no other mode in any
    /// set.
    pub fn copy_heads(&self, sources: Set<SourceId>) -> Result<Self, AllocError> {
        let mut copy = Self::new();
        copy.take_heads(self, sources)?;
        Ok(copy)
    }

    /// Makes this what [`Self::copy_heads`] returns for `other`, in the memory that it has.
    pub fn take_heads(&mut self, other: &Self, sources: Set<SourceId>) -> Result<(), AllocError> {
        self.targets.clear();
        self.sources.clear();
        self.planes.clear();
        self.targets.reserve(other.targets.len(), GFP_KERNEL)?;
        self.sources.reserve(other.sources.len(), GFP_KERNEL)?;
        self.planes.reserve(other.planes.len(), GFP_KERNEL)?;
        self.dark_bpc = other.dark_bpc;
        self.failed = other.failed;
        for node in other.sources.iter() {
            if sources.contains(node.modes.owner()) {
                let modes = node.modes.pin_alone();
                let node = SourceNode { modes, ..*node };
                self.sources.push(node, GFP_KERNEL)?;
            }
        }
        for node in other.targets.iter() {
            if node.path.is_some_and(|path| sources.contains(path.source)) {
                let modes = node.modes.pin_alone();
                let node = TargetNode { modes, ..*node };
                self.targets.push(node, GFP_KERNEL)?;
            }
        }
        for plane in other
            .planes
            .iter()
            .filter(|plane| sources.contains(plane.0))
        {
            self.planes.push(*plane, GFP_KERNEL)?;
        }
        Ok(())
    }

    fn target(&self, target: TargetId) -> Option<&TargetNode> {
        self.targets.iter().find(|n| n.modes.owner() == target)
    }

    fn source(&self, source: SourceId) -> Option<&SourceNode> {
        self.sources.iter().find(|n| n.modes.owner() == source)
    }

    /// Returns the node of a target that is in a path.
    fn lit_mut(&mut self, target: TargetId) -> Result<&mut TargetNode, Refusal> {
        let mut nodes = self.targets.iter_mut();
        let node = nodes.find(|n| n.modes.owner() == target && n.path.is_some());
        node.ok_or_else(|| Refusal::rule(Limit::NoPath, target))
    }

    fn source_mut(&mut self, source: SourceId) -> Result<&mut SourceNode, Refusal> {
        let node = self.sources.iter_mut().find(|n| n.modes.owner() == source);
        node.ok_or_else(|| Refusal::idle(source))
    }

    /// Returns the node of a target, which is added if there is none.
    fn target_entry(&mut self, target: TargetId) -> Result<&mut TargetNode, AllocError> {
        let index = self.targets.partition_point(|n| n.modes.owner() < target);
        if self.target(target).is_none() {
            let node = TargetNode {
                path: None,
                modes: ModeSet::new(target),
                scalings: Set::EMPTY,
                rotations: Set::EMPTY,
            };
            self.targets.push(node, GFP_KERNEL)?;
            sort_in_last(&mut self.targets, |node| node.modes.owner());
        }
        Ok(&mut self.targets[index])
    }

    /// Adds a path. Whether the adapter has its ends is for the solver to say.
    pub fn add_path(&mut self, path: Path) -> Result<(), Error> {
        let Path { source, target, .. } = path;
        let refuse = |limit, needed: u8, available: usize| {
            Err(Refusal::value(limit, target, needed, available as u64).into())
        };
        if usize::from(source) >= MAX_SOURCES {
            return refuse(Limit::Source, source.0, MAX_SOURCES);
        }
        if usize::from(target) >= MAX_TARGETS {
            return refuse(Limit::Target, target.0, MAX_TARGETS);
        }
        if let Some(other) = self.path(target) {
            return refuse(Limit::TargetInUse, source.0, other.source.into());
        }
        if path.importance != 0 && self.paths().any(|p| p.importance == path.importance) {
            return refuse(Limit::Importance, path.importance, 0);
        }

        // Reserving first means that a failure cannot leave a source with no path.
        self.targets.reserve(1, GFP_KERNEL)?;
        if self.source(source).is_none() {
            let node = SourceNode {
                modes: ModeSet::new(source),
                format: None,
                desktop: None,
                multisampling: Set::EMPTY,
            };
            self.sources.push(node, GFP_KERNEL)?;
            sort_in_last(&mut self.sources, |node| node.modes.owner());
        }
        self.target_entry(target)?.path = Some(path);
        Ok(())
    }

    /// Adds `path` as a stock client uses it: XRGB8888, unscaled and upright.
    pub fn add_desktop(&mut self, path: Path, signal: Option<Signal>) -> Result<(), Error> {
        self.add_path(Path {
            scaling: Some(Scaling::Identity),
            rotation: Some(Rotation::R0),
            ..path
        })?;
        self.pin_format(path.source, Format::Xrgb8888)?;
        if let Some(signal) = signal {
            self.pin_target(path.target, signal)?;
            self.pin_source(path.source, SourceMode::desktop(signal.size()))?;
        }
        Ok(())
    }

    /// Removes whatever paths and planes `source` has, and the sets of its targets.
    pub fn remove_source(&mut self, source: SourceId) {
        self.targets
            .retain(|node| node.path.is_none_or(|path| path.source != source));
        self.sources.retain(|node| node.modes.owner() != source);
        self.planes.retain(|(owner, _)| *owner != source);
    }

    /// Forgets all about `target`. A source that has no other target goes with it.
    pub fn remove_target(&mut self, target: TargetId) {
        let gone = self.path(target).copied();
        self.targets.retain(|node| node.modes.owner() != target);
        if let Some(gone) = gone {
            // Its clones may owe their scaling to it, and are still sent the same signal.
            let paths = self.targets.iter_mut().filter_map(|n| n.path.as_mut());
            for clone in paths.filter(|path| path.source == gone.source) {
                clone.scaling = clone.scaling.or(gone.scaling);
            }
            if self.targets_of(gone.source).is_empty() {
                self.remove_source(gone.source);
            }
        }
        self.failed = self.failed - Set::of(&[target]);
        if let Some(bpc) = self.dark_bpc.get_mut(usize::from(target)) {
            *bpc = PLAIN_BPC;
        }
    }

    /// Lights `source` as a CRTC does. It is unscaled and upright unless its paths say otherwise.
    ///
    /// The head now takes its share of the limits. [`Network::pin_desktops`] pins it.
    pub fn light(&mut self, source: SourceId, desktop: Desktop) -> Result<(), Refusal> {
        self.source_mut(source).map(|n| n.desktop = Some(desktop))
    }

    /// Sets the pins of all heads that [`Network::light`] has lit. A target is pinned if its source
    /// is in `sources` and it is not in [`Network::failed`], and is unpinned otherwise.
    pub fn pin_desktops(&mut self, sources: Set<SourceId>) {
        for node in self.targets.iter_mut() {
            let Some(Path { source, target, .. }) = node.path else {
                continue;
            };
            let lit = self.sources.iter().find(|n| n.modes.owner() == source);
            if let Some(desktop) = lit.and_then(|n| n.desktop.as_ref()) {
                let is_pinned = sources.contains(source) && !self.failed.contains(target);
                node.modes.pin(is_pinned.then_some(desktop.signal));
            }
        }
    }

    /// Adds a plane to `source`. A head's primary plane is its pinned source mode.
    pub fn add_plane(&mut self, source: SourceId, plane: Plane) -> Result<(), Error> {
        self.source_mut(source)?;
        let target = self.targets_of(source).first().unwrap_or_default();
        let (count, most) = match plane.kind {
            PlaneKind::Overlay => (self.planes.len(), MAX_PLANES),
            kind => (self.planes_of(source).filter(|p| p.kind == kind).count(), 1),
        };
        if count >= most {
            let refusal = Refusal::value(Limit::Planes, target, count as u64 + 1, most as u64);
            return Err(refusal.into());
        }
        self.planes.push((source, plane), GFP_KERNEL)?;
        sort_in_last(&mut self.planes, |&(source, _)| source);
        let node = self.source_mut(source)?;
        if plane.kind == PlaneKind::Primary && node.desktop.is_some() {
            node.modes.pin(Some(plane.mode));
        }
        Ok(())
    }

    /// Pins any signal on `target`. It is in the set for as long as it is pinned.
    pub fn pin_target(&mut self, target: TargetId, signal: Signal) -> Result<(), Refusal> {
        self.lit_mut(target).map(|n| n.modes.pin(Some(signal)))
    }

    /// Pins any mode on `source`. It is in the set for as long as it is pinned.
    pub fn pin_source(&mut self, source: SourceId, mode: SourceMode) -> Result<(), Refusal> {
        self.source_mut(source).map(|n| n.modes.pin(Some(mode)))
    }

    /// Holds `source` to one format while its mode is not pinned.
    pub fn pin_format(&mut self, source: SourceId, format: Format) -> Result<(), Refusal> {
        self.source_mut(source).map(|n| n.format = Some(format))
    }

    /// Replaces the set of the target that `set` was made for. The pin stays, and so does the old
    /// set on failure.
    pub fn assign_target(&mut self, set: ModeSet<Signal>) -> Result<(), AssignError<Signal>> {
        if usize::from(set.owner()) >= MAX_TARGETS {
            return Err(AssignError::NoOwner(set));
        }
        let node = self.target_entry(set.owner()).map_err(SetError::from);
        node.and_then(|node| node.modes.assign(set))
            .map_err(AssignError::Rejected)
    }

    /// Does the same for a source, which must be in a path.
    pub fn assign_source(
        &mut self,
        set: ModeSet<SourceMode>,
    ) -> Result<(), AssignError<SourceMode>> {
        match self.source_mut(set.owner()) {
            Ok(node) => node.modes.assign(set).map_err(AssignError::Rejected),
            Err(_) => Err(AssignError::NoOwner(set)),
        }
    }

    /// Removes the set of a target that has no mode to offer, since a set cannot be empty. A pinned
    /// mode stays.
    pub fn remove_set(&mut self, target: TargetId) {
        if let Ok(node) = self.lit_mut(target) {
            node.modes = node.modes.pin_alone();
        }
        self.targets
            .retain(|node| node.modes.owner() != target || node.path.is_some());
    }

    /// Assigns a target's set, or removes the old one if the new one would leave it with no mode.
    pub(crate) fn replace_set(&mut self, set: ModeSet<Signal>) -> Result<(), Error> {
        let target = set.owner();
        if set.is_empty() && self.pin(target).is_none() {
            self.remove_set(target);
            return Ok(());
        }
        self.assign_target(set)
            .map_err(|error| Error::of_target_set(target, error))
    }

    /// Replaces whichever of the flags of `target`'s path are given.
    pub fn assign_flags(
        &mut self,
        target: TargetId,
        scalings: Option<Set<Scaling>>,
        rotations: Option<Set<Rotation>>,
    ) -> Result<(), Refusal> {
        let node = self.lit_mut(target)?;
        node.scalings = scalings.unwrap_or(node.scalings);
        node.rotations = rotations.unwrap_or(node.rotations);
        Ok(())
    }

    /// Replaces the multisampling methods of `source`.
    pub fn assign_methods(&mut self, source: SourceId, methods: Set<u8>) -> Result<(), Refusal> {
        self.source_mut(source).map(|n| n.multisampling = methods)
    }

    /// Returns the paths, by target.
    pub fn paths(&self) -> impl Iterator<Item = &Path> + Clone {
        self.targets.iter().filter_map(|node| node.path.as_ref())
    }

    /// Returns the path of `target`.
    pub fn path(&self, target: TargetId) -> Option<&Path> {
        self.target(target)?.path.as_ref()
    }

    /// Returns the targets that have a pinned mode.
    pub fn pinned_targets(&self) -> Set<TargetId> {
        let pinned = self.targets.iter().filter(|n| n.modes.pinned().is_some());
        pinned.map(|node| node.modes.owner()).collect()
    }

    /// Returns the targets that are in a path.
    pub fn lit_targets(&self) -> Set<TargetId> {
        self.paths().map(|path| path.target).collect()
    }

    /// Returns the sources that are in a path.
    pub fn sources(&self) -> Set<SourceId> {
        self.paths().map(|path| path.source).collect()
    }

    /// Returns the targets that `source` feeds.
    pub fn targets_of(&self, source: SourceId) -> Set<TargetId> {
        let paths = self.paths().filter(|path| path.source == source);
        paths.map(|path| path.target).collect()
    }

    /// Returns the planes, each with its source.
    pub fn planes(&self) -> &[(SourceId, Plane)] {
        &self.planes
    }

    /// Returns the planes of `source`.
    pub fn planes_of(&self, source: SourceId) -> impl Iterator<Item = &Plane> {
        let planes = self.planes.iter().filter(move |plane| plane.0 == source);
        planes.map(|(_, plane)| plane)
    }

    /// Returns the set of `target`.
    pub fn target_modes(&self, target: TargetId) -> Option<&ModeSet<Signal>> {
        self.target(target).map(|node| &node.modes)
    }

    /// Returns the set of `source`.
    pub fn source_modes(&self, source: SourceId) -> Option<&ModeSet<SourceMode>> {
        self.source(source).map(|node| &node.modes)
    }

    /// Returns the timings of `source`, if [`Network::light`] has lit it.
    pub fn desktop(&self, source: SourceId) -> Option<&Desktop> {
        self.source(source)?.desktop.as_ref()
    }

    /// Returns the one format that `source` may have, if it is held to one.
    pub fn format(&self, source: SourceId) -> Option<Format> {
        let node = self.source(source)?;
        node.modes.pinned().map(|mode| mode.format).or(node.format)
    }

    /// Returns the signal that is pinned on `target`.
    pub fn pin(&self, target: TargetId) -> Option<Signal> {
        self.target(target)?.modes.pinned()
    }

    /// Returns the mode that is pinned on `source`.
    pub(crate) fn source_pin(&self, source: SourceId) -> Option<SourceMode> {
        self.source(source)?.modes.pinned()
    }

    /// Returns the signal that `target` is sent, pinned or not.
    pub fn signal(&self, target: TargetId) -> Option<Signal> {
        let lit = || Some(self.desktop(self.path(target)?.source)?.signal);
        self.pin(target).or_else(lit)
    }

    /// Returns the mode that a client sees on `target`: its signal, unless the connector scales.
    pub fn mode(&self, target: TargetId) -> Option<Signal> {
        let desktop = self.desktop(self.path(target)?.source);
        desktop.map(|desktop| desktop.mode).or(self.pin(target))
    }

    /// Returns the scaling flags of `target`'s path, as last assigned.
    pub fn scalings(&self, target: TargetId) -> Set<Scaling> {
        self.target(target).map_or(Set::EMPTY, |n| n.scalings)
    }

    /// Returns the rotation flags of `target`'s path, as last assigned.
    pub fn rotations(&self, target: TargetId) -> Set<Rotation> {
        self.target(target).map_or(Set::EMPTY, |n| n.rotations)
    }

    /// Returns the methods of a pinned source as last assigned, as indices into
    /// [`Capabilities::multisampling`].
    pub fn multisampling(&self, source: SourceId) -> Set<u8> {
        self.source(source).map_or(Set::EMPTY, |n| n.multisampling)
    }
}
