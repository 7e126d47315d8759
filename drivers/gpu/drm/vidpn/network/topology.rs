// SPDX-License-Identifier: GPL-2.0

//! The network: its paths, and the sets, pins and planes of their sources and targets.

use super::{
    routing::route,
    AssignError,
    Capabilities,
    Error,
    Format,
    Limit,
    ModeSet,
    Path,
    Plane,
    PlaneKind,
    Refusal,
    Rotation,
    Scaling,
    Set,
    SetError,
    Signal,
    SourceMode,
    MAX_PLANES,
    MAX_SOURCES,
    MAX_TARGETS, //
};
use kernel::alloc::{
    flags::GFP_KERNEL,
    AllocError,
    KVec, //
};

/// A target that is in a path.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct TargetNode {
    pub(super) path: Path,
    pub(super) modes: ModeSet<Signal>,
    pub(super) scalings: Set<Scaling>,
    pub(super) rotations: Set<Rotation>,
}

/// A source that is in a path.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct SourceNode {
    pub(super) modes: ModeSet<SourceMode>,
    pub(super) format: Option<Format>,
    /// The CRTC's mode, if the source is a desktop made of planes alone.
    pub(super) desktop: Option<Signal>,
    pub(super) multisampling: Set<u8>,
}

/// A video present network.
///
/// A target is in one path at most, and a source or target has a set only while it is in one.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Network {
    /// By id, so that the order in which paths were added leaves no trace.
    pub(super) targets: KVec<TargetNode>,
    /// By id.
    pub(super) sources: KVec<SourceNode>,
    planes: KVec<(u8, Plane)>,
}

/// Moves the last of `nodes` to its place among the others, which are sorted.
fn settle<T>(nodes: &mut [T], id: impl Fn(&T) -> u8) {
    if let Some(new) = nodes.last().map(&id) {
        if let Some(place) = nodes.iter().position(|node| id(node) > new) {
            nodes[place..].rotate_right(1);
        }
    }
}

impl Network {
    /// Creates a network with no path.
    pub const fn new() -> Self {
        Self {
            targets: KVec::new(),
            sources: KVec::new(),
            planes: KVec::new(),
        }
    }

    /// Creates a network with a desktop on each of these targets, from a source of its own.
    pub fn desktops(caps: &Capabilities, heads: &[(u8, Option<Signal>)]) -> Result<Self, Error> {
        if let Some(&(target, _)) = heads.iter().find(|head| caps.target(head.0).is_none()) {
            let count = caps.targets.len() as u64;
            return Err(Refusal::value(Limit::Target, target, target, count).into());
        }
        let routes = route(heads.iter().map(|head| head.0).collect(), |t| caps.reach(t));
        let mut network = Self::new();
        for &(target, signal) in heads {
            let source = routes.get(usize::from(target)).copied().flatten();
            let count = heads.len() as u64;
            let source =
                source.ok_or(Refusal::value(Limit::Sources, target, count, caps.sources))?;
            network.add_desktop(source, target, signal)?;
        }
        Ok(network)
    }

    /// Returns a copy.
    pub fn try_clone(&self) -> Result<Self, AllocError> {
        let mut copy = Self::new();
        copy.copy_from(self)?;
        Ok(copy)
    }

    /// Becomes a copy of `other`, in the memory that it has. A failure leaves part of one.
    pub fn copy_from(&mut self, other: &Self) -> Result<(), AllocError> {
        self.targets.clear();
        self.sources.clear();
        self.planes.clear();
        self.targets.reserve(other.targets.len(), GFP_KERNEL)?;
        self.sources.reserve(other.sources.len(), GFP_KERNEL)?;
        for node in other.sources.iter() {
            let modes = node.modes.try_clone_for(node.modes.owner())?;
            self.sources
                .push(SourceNode { modes, ..*node }, GFP_KERNEL)?;
        }
        for node in other.targets.iter() {
            let modes = node.modes.try_clone_for(node.path.target)?;
            self.targets
                .push(TargetNode { modes, ..*node }, GFP_KERNEL)?;
        }
        self.planes.extend_from_slice(&other.planes, GFP_KERNEL)
    }

    pub(super) fn target(&self, target: u8) -> Option<&TargetNode> {
        self.targets.iter().find(|node| node.path.target == target)
    }

    pub(super) fn source(&self, source: u8) -> Option<&SourceNode> {
        self.sources.iter().find(|n| n.modes.owner() == source)
    }

    fn target_mut(&mut self, target: u8) -> Result<&mut TargetNode, Refusal> {
        let node = self.targets.iter_mut().find(|n| n.path.target == target);
        node.ok_or(Refusal::rule(Limit::NoPath, target))
    }

    fn source_mut(&mut self, source: u8) -> Result<&mut SourceNode, Refusal> {
        let node = self.sources.iter_mut().find(|n| n.modes.owner() == source);
        node.ok_or(Refusal::value(Limit::IdleSource, 0, source, 0u8))
    }

    /// Adds a path. Whether the adapter has its ends is for [`Capabilities::check`] to say.
    pub fn add_path(&mut self, path: Path) -> Result<(), Error> {
        let Path { source, target, .. } = path;
        let refuse = |limit, needed: u8, available: usize| {
            Err(Refusal::value(limit, target, needed, available as u64).into())
        };
        if usize::from(source) >= MAX_SOURCES {
            return refuse(Limit::Source, source, MAX_SOURCES);
        }
        if usize::from(target) >= MAX_TARGETS {
            return refuse(Limit::Target, target, MAX_TARGETS);
        }
        if let Some(other) = self.path(target) {
            return refuse(Limit::TargetInUse, source, other.source.into());
        }
        if path.importance != 0 && self.paths().any(|p| p.importance == path.importance) {
            return refuse(Limit::Importance, path.importance, 0);
        }

        // With this, a failed allocation cannot leave a source that is in no path.
        self.targets.reserve(1, GFP_KERNEL)?;
        if self.source(source).is_none() {
            let node = SourceNode {
                modes: ModeSet::new(source),
                format: None,
                desktop: None,
                multisampling: Set::EMPTY,
            };
            self.sources.push(node, GFP_KERNEL)?;
            settle(&mut self.sources, |node| node.modes.owner());
        }
        let node = TargetNode {
            path,
            modes: ModeSet::new(target),
            scalings: Set::EMPTY,
            rotations: Set::EMPTY,
        };
        self.targets.push(node, GFP_KERNEL)?;
        settle(&mut self.targets, |node| node.path.target);
        Ok(())
    }

    /// Adds a path as a stock client uses it: XRGB8888, unscaled and upright.
    pub fn add_desktop(
        &mut self,
        source: u8,
        target: u8,
        signal: Option<Signal>,
    ) -> Result<(), Error> {
        self.add_desktop_path(Path::new(source, target), signal)
    }

    /// Like [`Network::add_desktop`], with the colours and other constraints of `path`.
    pub fn add_desktop_path(&mut self, path: Path, signal: Option<Signal>) -> Result<(), Error> {
        self.add_path(Path {
            scaling: Some(Scaling::Identity),
            rotation: Some(Rotation::R0),
            ..path
        })?;
        self.pin_format(path.source, Some(Format::Xrgb8888))?;
        if let Some(signal) = signal {
            self.force_target(path.target, signal)?;
            self.force_source(path.source, SourceMode::desktop(signal.size()))?;
        }
        Ok(())
    }

    /// Removes and returns the path of `target`. Its source goes with its last path.
    pub fn remove_path(&mut self, target: u8) -> Result<Path, Refusal> {
        let path = self.target_mut(target)?.path;
        self.targets.retain(|node| node.path.target != target);
        if self.targets_of(path.source).is_empty() {
            self.remove_source(path.source);
        }
        Ok(path)
    }

    /// Removes whatever paths and planes `source` has.
    pub fn remove_source(&mut self, source: u8) {
        self.targets.retain(|node| node.path.source != source);
        self.sources.retain(|node| node.modes.owner() != source);
        self.planes.retain(|(owner, _)| *owner != source);
    }

    /// Pins all of `source` as a CRTC: a desktop of `mode`'s size that shows only its planes, sent
    /// to each of its targets as `signal`. A scaling or rotation that no path pins is none.
    pub fn pin_head(&mut self, source: u8, mode: Signal, signal: Signal) -> Result<(), Refusal> {
        self.source_mut(source)?.desktop = Some(mode);
        for node in self.targets.iter_mut() {
            if node.path.source == source {
                node.modes.force(Some(signal));
            }
        }
        Ok(())
    }

    /// Adds a plane to `source`. A head's primary plane is its pinned source mode.
    pub fn add_plane(&mut self, source: u8, plane: Plane) -> Result<(), Error> {
        self.source_mut(source)?;
        let target = self.targets_of(source).first().unwrap_or(0);
        let (count, most) = match plane.kind {
            PlaneKind::Overlay => (self.planes.len(), MAX_PLANES),
            kind => (self.planes_of(source).filter(|p| p.kind == kind).count(), 1),
        };
        if count >= most {
            let refusal = Refusal::value(Limit::Planes, target, count as u64 + 1, most as u64);
            return Err(refusal.into());
        }
        self.planes.push((source, plane), GFP_KERNEL)?;
        settle(&mut self.planes, |&(source, _)| source);
        let node = self.source_mut(source)?;
        if plane.kind == PlaneKind::Primary && node.desktop.is_some() {
            node.modes.force(Some(plane.mode));
        }
        Ok(())
    }

    /// Pins a mode of `target`'s set, in place of any other.
    pub fn pin_target(&mut self, target: u8, signal: Signal) -> Result<(), SetError> {
        let node = self.target_mut(target).or(Err(SetError::NoPath))?;
        node.modes.pin(signal)
    }

    /// Pins a mode of `source`'s set, in place of any other.
    pub fn pin_source(&mut self, source: u8, mode: SourceMode) -> Result<(), SetError> {
        let node = self.source_mut(source).or(Err(SetError::NoPath))?;
        node.modes.pin(mode)
    }

    /// Pins any signal on `target`. It is in the set for as long as it is pinned.
    pub fn force_target(&mut self, target: u8, signal: Signal) -> Result<(), Refusal> {
        self.target_mut(target).map(|n| n.modes.force(Some(signal)))
    }

    /// Pins any mode on `source`. It is in the set for as long as it is pinned.
    pub fn force_source(&mut self, source: u8, mode: SourceMode) -> Result<(), Refusal> {
        self.source_mut(source).map(|n| n.modes.force(Some(mode)))
    }

    /// Takes the pin off `target`.
    pub fn unpin_target(&mut self, target: u8) -> Result<(), Refusal> {
        self.target_mut(target).map(|node| node.modes.force(None))
    }

    /// Takes the pin off `source`.
    pub fn unpin_source(&mut self, source: u8) -> Result<(), Refusal> {
        self.source_mut(source).map(|node| node.modes.force(None))
    }

    /// Holds `source` to one format, or to none, while its mode is not pinned.
    pub fn pin_format(&mut self, source: u8, format: Option<Format>) -> Result<(), Refusal> {
        self.source_mut(source).map(|node| node.format = format)
    }

    /// Pins or unpins the scaling of `target`'s path.
    pub fn pin_scaling(&mut self, target: u8, scaling: Option<Scaling>) -> Result<(), Refusal> {
        self.target_mut(target).map(|n| n.path.scaling = scaling)
    }

    /// Pins or unpins the rotation of `target`'s path.
    pub fn pin_rotation(&mut self, target: u8, rotation: Option<Rotation>) -> Result<(), Refusal> {
        self.target_mut(target).map(|n| n.path.rotation = rotation)
    }

    /// Replaces `target`'s set. The pin stays, and so does the old set on failure.
    pub fn assign_target(
        &mut self,
        target: u8,
        set: ModeSet<Signal>,
    ) -> Result<(), AssignError<Signal>> {
        match self.target_mut(target) {
            Ok(node) => node.modes.assign(set).map_err(AssignError::Rejected),
            Err(_) => Err(AssignError::NoPath(set)),
        }
    }

    /// Replaces `source`'s set. The pin stays, and so does the old set on failure.
    pub fn assign_source(
        &mut self,
        source: u8,
        set: ModeSet<SourceMode>,
    ) -> Result<(), AssignError<SourceMode>> {
        match self.source_mut(source) {
            Ok(node) => node.modes.assign(set).map_err(AssignError::Rejected),
            Err(_) => Err(AssignError::NoPath(set)),
        }
    }

    /// Returns the paths, by target.
    pub fn paths(&self) -> impl Iterator<Item = &Path> + Clone {
        self.targets.iter().map(|node| &node.path)
    }

    /// Returns the path of `target`.
    pub fn path(&self, target: u8) -> Option<&Path> {
        self.target(target).map(|node| &node.path)
    }

    /// Returns the sources that are in a path.
    pub fn sources(&self) -> Set<u8> {
        self.paths().map(|path| path.source).collect()
    }

    /// Returns the targets that `source` feeds.
    pub fn targets_of(&self, source: u8) -> Set<u8> {
        let paths = self.paths().filter(|path| path.source == source);
        paths.map(|path| path.target).collect()
    }

    /// Returns the planes, each with its source.
    pub fn planes(&self) -> &[(u8, Plane)] {
        &self.planes
    }

    /// Returns the planes of `source`.
    pub fn planes_of(&self, source: u8) -> impl Iterator<Item = &Plane> {
        let planes = self.planes.iter().filter(move |plane| plane.0 == source);
        planes.map(|(_, plane)| plane)
    }

    /// Returns the set of `target`.
    pub fn target_modes(&self, target: u8) -> Option<&ModeSet<Signal>> {
        self.target(target).map(|node| &node.modes)
    }

    /// Returns the set of `source`.
    pub fn source_modes(&self, source: u8) -> Option<&ModeSet<SourceMode>> {
        self.source(source).map(|node| &node.modes)
    }

    /// Returns the signal that is pinned on `target`.
    pub fn signal(&self, target: u8) -> Option<Signal> {
        self.target(target)?.modes.pinned()
    }

    /// Returns the mode that a client sees on `target`: its signal, unless the connector scales.
    pub fn mode(&self, target: u8) -> Option<Signal> {
        let desktop = self.source(self.path(target)?.source)?.desktop;
        desktop.or(self.signal(target))
    }

    /// Returns the scaling flags of `target`'s path, as last enumerated.
    pub fn scalings(&self, target: u8) -> Set<Scaling> {
        self.target(target).map_or(Set::EMPTY, |n| n.scalings)
    }

    /// Returns the rotation flags of `target`'s path, as last enumerated.
    pub fn rotations(&self, target: u8) -> Set<Rotation> {
        self.target(target).map_or(Set::EMPTY, |n| n.rotations)
    }

    /// Returns the methods of a pinned source as last enumerated, as indices into
    /// [`Capabilities::multisampling`].
    pub fn multisampling(&self, source: u8) -> Set<u8> {
        self.source(source).map_or(Set::EMPTY, |n| n.multisampling)
    }

    /// Returns whether there is a path, and every source and target has its mode pinned.
    pub fn is_functional(&self) -> bool {
        let pinned = |n: &SourceNode| n.desktop.is_some() || n.modes.pinned().is_some();
        !self.targets.is_empty()
            && self.targets.iter().all(|n| n.modes.pinned().is_some())
            && self.sources.iter().all(pinned)
    }
}
