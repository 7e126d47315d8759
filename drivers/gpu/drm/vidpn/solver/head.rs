// SPDX-License-Identifier: GPL-2.0

//! A head, which is a source with its paths: what is pinned on it, and what a picture costs.

use crate::network::{
    prelude::*,
    Memory,
    Resize, //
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
    /// The pinned format of the source mode.
    pub(super) format: Option<Format>,
    /// Whether a CRTC drives it, so that its planes are the whole picture.
    pub(super) is_desktop: bool,

    /// A target whose pins differ from an earlier one's.
    pub(super) mismatched: Option<TargetId>,
}

/// Takes `new` as the pin if there is none yet, and returns whether the two agree.
fn merge<T: Copy + Eq>(pin: &mut Option<T>, new: Option<T>) -> bool {
    if pin.is_none() {
        *pin = new;
        return true;
    }
    new.is_none() || new == *pin
}

impl Head {
    pub(super) fn new(network: &Network, source: SourceId) -> Self {
        let mut head = Self {
            source,
            ..Self::default()
        };
        // The pins of a head that a CRTC drives are all that CRTC's signal.
        let desktop = network.desktop(source);
        for path in network.paths().filter(|path| path.source == source) {
            head.targets = head.targets.with(path.target);
            if !((desktop.is_some() || merge(&mut head.signal, network.pin(path.target)))
                && merge(&mut head.scaling, path.scaling)
                && merge(&mut head.rotation, path.rotation))
            {
                head.mismatched = Some(path.target);
            }
        }

        if let Some(desktop) = desktop {
            head.is_desktop = true;
            head.picture = Some(desktop.mode.size());
            head.signal = Some(desktop.signal);
            head.scaling = head.scaling.or(Some(Scaling::Identity));
            head.rotation = head.rotation.or(Some(Rotation::R0));
        } else {
            head.picture = network.source_pin(source).map(|mode| mode.size);
            head.format = network.format(source);
        }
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

    /// Returns the memory that the head takes, apart from its planes.
    #[inline]
    pub(super) fn memory(&self, caps: &Capabilities, resize: &Resize, format: Format) -> u64 {
        match caps.memory {
            Memory::Planes if self.is_desktop => 0,
            Memory::Planes => caps.bytes(SourceMode {
                size: resize.from,
                format,
            }),
            Memory::Surfaces => caps.bytes(SourceMode::desktop(resize.to)),
        }
    }
}
