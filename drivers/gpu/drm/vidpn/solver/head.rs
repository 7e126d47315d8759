// SPDX-License-Identifier: GPL-2.0

//! A head, which is a source with its paths: what is pinned on it, and what a picture costs.

use crate::network::{
    Capabilities,
    Format,
    Memory,
    Network,
    Plane,
    PlaneKind,
    Resize,
    Rotation,
    Scaling,
    Set,
    Signal,
    Size,
    SourceId,
    SourceMode,
    TargetId, //
};

/// The pins of a source and of all its paths, taken together.
#[derive(Clone, Copy, Default)]
pub(crate) struct Head {
    pub(super) source: SourceId,
    pub(super) targets: Set<TargetId>,
    pub(super) signal: Option<Signal>,
    pub(super) scaling: Option<Scaling>,
    pub(super) rotation: Option<Rotation>,
    /// The pinned size of the source mode or of the desktop.
    pub(super) picture: Option<Size>,
    /// The pinned format. A desktop of planes has one only if it is a single bare plane.
    pub(super) format: Option<Format>,
    /// Whether a CRTC drives it, so that its planes are the whole picture.
    pub(super) is_desktop: bool,
    /// Whether planes or gamma rule out a plain copy.
    is_composed: bool,
    /// A target whose pins differ from an earlier one's.
    pub(super) mismatched: Option<TargetId>,
}

/// Takes `new` as the pin if there is none yet, and returns whether the two agree.
fn merge<T: Copy + Eq>(pin: &mut Option<T>, new: Option<T>) -> bool {
    *pin = pin.or(new);
    new.is_none() || new == *pin
}

impl Head {
    pub(super) fn new(network: &Network, source: SourceId) -> Self {
        let mut head = Self {
            source,
            ..Self::default()
        };
        for path in network.paths().filter(|path| path.source == source) {
            head.targets = head.targets.with(path.target);
            head.is_composed |= path.gamma_size != 0 || path.reflected;
            if !(merge(&mut head.signal, network.pin(path.target))
                && merge(&mut head.scaling, path.scaling)
                && merge(&mut head.rotation, path.rotation))
            {
                head.mismatched = Some(path.target);
            }
        }

        let mut planes = network.planes_of(source);
        if let Some(desktop) = network.desktop(source) {
            let size = desktop.mode.size();
            let bare = planes.next().filter(|plane| is_bare(plane, size));
            head.is_desktop = true;
            head.picture = Some(size);
            head.format = bare.map(|plane| plane.mode.format);
            head.signal = Some(desktop.signal);
            head.scaling = head.scaling.or(Some(Scaling::Identity));
            head.rotation = head.rotation.or(Some(Rotation::R0));
        } else {
            let mode = network.source_modes(source).and_then(|set| set.pinned());
            head.picture = mode.map(|mode| mode.size);
            head.format = network.format(source);
        }
        head.is_composed |= planes.next().is_some();
        head
    }

    /// Returns the target that stands for the head in a refusal.
    pub(super) fn target(&self) -> TargetId {
        self.targets.first().unwrap_or_default()
    }

    /// Returns the signal, the scaling and the way to the target's size, if nothing is left open.
    pub(super) fn fixed(&self) -> Option<(Signal, Scaling, Resize)> {
        let signal = self.signal?;
        let resize = Resize {
            from: self.picture?,
            rotation: self.rotation?,
            to: signal.size(),
        };
        Some((signal, self.scaling?, resize))
    }

    /// Returns `format` if a picture in it reaches the head's surface as a plain copy.
    #[inline]
    fn direct(&self, caps: &Capabilities, resize: &Resize, format: Format) -> Option<Format> {
        let Memory::Surfaces { direct } = caps.memory else {
            return None;
        };
        let copied = resize.rotation == Rotation::R0 && resize.from == resize.to;
        (copied && !self.is_composed && direct.contains(format)).then_some(format)
    }

    /// Returns the memory that the head takes, apart from its planes.
    #[inline]
    pub(super) fn memory(
        &self,
        caps: &Capabilities,
        resize: &Resize,
        format: Option<Format>,
    ) -> u64 {
        let (size, format) = match caps.memory {
            Memory::Planes if self.is_desktop => return 0,
            Memory::Planes => (resize.from, format),
            Memory::Surfaces { .. } => {
                (resize.to, format.and_then(|f| self.direct(caps, resize, f)))
            }
        };
        let format = format.unwrap_or(Format::Xrgb8888);
        caps.bytes(SourceMode { size, format })
    }
}

/// Returns whether `plane` covers a desktop of `size` with no transform or conversion.
fn is_bare(plane: &Plane, size: Size) -> bool {
    plane.kind == PlaneKind::Primary
        && (plane.mode.size, plane.destination) == (size, size)
        && (plane.rotation, plane.reflected, plane.video) == (Rotation::R0, false, None)
}
