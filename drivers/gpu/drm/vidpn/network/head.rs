// SPDX-License-Identifier: GPL-2.0

//! A head, which is a source with its paths: what is pinned on it, and what a picture costs.

use super::{
    load::Cost,
    Capabilities,
    Format,
    Limit,
    Memory,
    Network,
    Plane,
    PlaneKind,
    Refusal,
    Resize,
    Rotation,
    Scaling,
    Set,
    Signal,
    Size,
    SourceMode, //
};

/// The pins of a source and of all its paths, taken together.
#[derive(Clone, Copy, Default)]
pub(super) struct Head {
    pub(super) source: u8,
    pub(super) targets: Set<u8>,
    pub(super) signal: Option<Signal>,
    pub(super) scaling: Option<Scaling>,
    pub(super) rotation: Option<Rotation>,
    /// The pinned size of the source mode or of the desktop.
    pub(super) picture: Option<Size>,
    /// The pinned format. A desktop of planes has one only if it is a single bare plane.
    pub(super) format: Option<Format>,
    /// Whether the planes are the whole picture.
    pub(super) is_desktop: bool,
    /// Whether planes or gamma rule out a plain copy.
    is_composed: bool,
    /// A target whose pins differ from an earlier one's.
    pub(super) dissenter: Option<u8>,
}

/// Takes `new` as the pin if there is none yet, and returns whether the two agree.
fn merge<T: Copy + Eq>(pin: &mut Option<T>, new: Option<T>) -> bool {
    *pin = pin.or(new);
    new.is_none() || new == *pin
}

impl Head {
    pub(super) fn new(network: &Network, source: u8) -> Self {
        let mut head = Self {
            source,
            ..Self::default()
        };
        for node in network.targets.iter().filter(|n| n.path.source == source) {
            head.targets = head.targets.with(node.path.target);
            head.is_composed |= node.path.gamma_size != 0;
            if !(merge(&mut head.signal, node.modes.pinned())
                && merge(&mut head.scaling, node.path.scaling)
                && merge(&mut head.rotation, node.path.rotation))
            {
                head.dissenter = Some(node.path.target);
            }
        }

        let Some(node) = network.source(source) else {
            return head;
        };
        let mut planes = network.planes_of(source);
        if let Some(desktop) = node.desktop {
            let bare = planes.next().filter(|p| is_bare(p, desktop.size()));
            head.is_desktop = true;
            head.picture = Some(desktop.size());
            head.format = bare.map(|plane| plane.mode.format);
            head.signal = head.signal.or(Some(desktop));
            head.scaling = head.scaling.or(Some(Scaling::Identity));
            head.rotation = head.rotation.or(Some(Rotation::R0));
        } else {
            let mode = node.modes.pinned();
            head.picture = mode.map(|mode| mode.size);
            head.format = mode.map(|mode| mode.format).or(node.format);
        }
        head.is_composed |= planes.next().is_some();
        head
    }

    /// Returns the target that stands for the head in a refusal.
    pub(super) fn target(&self) -> u8 {
        self.targets.first().unwrap_or(0)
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

/// Returns whether `plane` is a desktop of `size` just as it is.
fn is_bare(plane: &Plane, size: Size) -> bool {
    plane.kind == PlaneKind::Primary
        && (plane.mode.size, plane.destination) == (size, size)
        && (plane.rotation, plane.reflected) == (Rotation::R0, false)
}

impl Capabilities {
    /// Returns the memory that a picture in `mode` takes at its least stride.
    #[inline]
    pub(super) fn bytes(&self, mode: SourceMode) -> u64 {
        self.stride(mode).saturating_mul(mode.size.height.into())
    }

    /// Returns what a stock client's desktop costs at `signal`, however memory is counted.
    pub(super) fn desktop_cost(&self, signal: &Signal) -> Cost {
        Cost {
            clock_khz: signal.clock_khz,
            tokens: 0,
            memory_bytes: self.bytes(SourceMode::desktop(signal.size())),
        }
    }

    /// Returns the limit that rules out scaling `from` to `to`, if there is one.
    #[inline]
    pub(super) fn scale_limit(&self, from: Size, to: Size) -> Option<Limit> {
        let beyond = |large: Size, small: Size, factor: u32| {
            u64::from(large.width) > u64::from(small.width) * u64::from(factor)
                || u64::from(large.height) > u64::from(small.height) * u64::from(factor)
        };
        if beyond(to, from, self.max_upscale) {
            Some(Limit::Upscale)
        } else {
            beyond(from, to, self.max_downscale).then_some(Limit::Downscale)
        }
    }

    /// Returns whether it takes a scaler to fit `picture`, already rotated, to `target`.
    #[inline]
    pub(super) fn fit(&self, scaling: Scaling, picture: Size, target: Size) -> Result<bool, Limit> {
        let shown = scaling.apply(picture, target).ok_or(Limit::Fit)?;
        match self.scale_limit(picture, shown) {
            Some(limit) => Err(limit),
            None => Ok(shown != picture || scaling == Scaling::Custom),
        }
    }

    /// Returns the refusal for a picture that `limit` keeps from its size.
    pub(super) fn refuse_scale(&self, limit: Limit, target: u8, resize: Resize) -> Refusal {
        let factor = match limit {
            Limit::Upscale => self.max_upscale,
            Limit::Downscale => self.max_downscale,
            _ => 1,
        };
        Refusal::Scale {
            limit,
            target,
            resize,
            factor,
        }
    }
}
