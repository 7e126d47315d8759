// SPDX-License-Identifier: GPL-2.0

//! A head: what an enabled CRTC pins in the network.

use super::{
    objects::DEEPEST_BPC,
    Driver, //
};
use crate::network::{
    self,
    ColourBasis,
    ContentType,
    Format,
    Network,
    Path,
    Plane,
    PlaneKind,
    Rotation,
    Scaling,
    Set,
    Signal,
    Size,
    SourceMode,
    MAX_TARGETS, //
};
use crate::pixels::Nv12;
use kernel::{
    drm::kms::{
        connector::{
            self,
            Colorspace, //
        },
        plane,
        Check, //
    },
    uapi, //
};

/// The properties of a connector that constrain its path.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Output {
    pub(super) scaling: Option<Scaling>,
    max_bpc: u8,
    colour: ColourBasis,
    content: ContentType,
}

impl Output {
    /// A connector with none of those properties.
    pub(super) const PLAIN: Self = Self {
        scaling: None,
        max_bpc: 8,
        colour: ColourBasis::Srgb,
        content: ContentType::Unspecified,
    };

    pub(super) fn new(state: &connector::State) -> Self {
        Self {
            scaling: match state.scaling() {
                connector::Scaling::None => None,
                connector::Scaling::Full => Some(Scaling::Stretched),
                connector::Scaling::Center => Some(Scaling::Centred),
                connector::Scaling::Aspect => Some(Scaling::Aspect),
            },
            max_bpc: state.max_bpc().unwrap_or(Self::PLAIN.max_bpc),
            colour: match state.colorspace() {
                Colorspace::Default => ColourBasis::Srgb,
                Colorspace::Bt709Ycc => ColourBasis::YCbCr,
                Colorspace::Bt2020Rgb => ColourBasis::ScRgb,
            },
            content: match state.content_type() {
                uapi::DRM_MODE_CONTENT_TYPE_NO_DATA => ContentType::Unspecified,
                uapi::DRM_MODE_CONTENT_TYPE_PHOTO | uapi::DRM_MODE_CONTENT_TYPE_CINEMA => {
                    ContentType::Video
                }
                _ => ContentType::Graphics,
            },
        }
    }
}

/// The connectors of a CRTC, by target, and their timing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Route {
    pub(super) outputs: [Option<Output>; MAX_TARGETS],
    /// The client's mode.
    pub(super) mode: Signal,
    /// What the monitors get: the mode, or their native timing if the connectors scale.
    pub(super) signal: Signal,
}

impl Route {
    fn paths(&self) -> impl Iterator<Item = (u8, &Output)> {
        let outputs = (0..).zip(&self.outputs);
        outputs.filter_map(|(target, output)| Some((target, output.as_ref()?)))
    }

    /// Returns the targets. There are none if the CRTC feeds only the writeback connector.
    pub(super) fn targets(&self) -> Set<u8> {
        self.paths().map(|(target, _)| target).collect()
    }

    /// Returns how the mode is fitted to the signal, and the target whose native timing that is.
    pub(super) fn scaling(&self) -> Option<(u8, Scaling)> {
        self.paths()
            .find_map(|(target, output)| Some((target, output.scaling?)))
    }
}

/// Returns what the limits count of a plane.
///
/// That is its source rectangle, and neither its buffer nor its place: a listed mode then works
/// however a client lays its buffers out, and neither a flip nor a move needs the solver.
fn constraint(state: &plane::State) -> Option<Plane> {
    let format = match state.framebuffer()?.fourcc() {
        // The network counts whole bytes, so 12 bits a pixel count as 16.
        Nv12::FOURCC => Format::Rgb565,
        fourcc => Format::from_fourcc(fourcc)?,
    };
    let size = super::picture::source(state).size();
    let (destination, rotation) = (state.destination(), state.rotation());
    let kind = match state.kind() {
        plane::Kind::Primary => PlaneKind::Primary,
        plane::Kind::Overlay => PlaneKind::Overlay,
        plane::Kind::Cursor => PlaneKind::Cursor,
    };
    Some(Plane {
        destination: Size::new(destination.width, destination.height),
        rotation: Rotation::from_index(rotation.turns.trailing_zeros() as u8)?,
        reflected: rotation.reflect_x || rotation.reflect_y,
        ..Plane::new(kind, SourceMode { size, format })
    })
}

/// Returns what the limits count of the planes that `check` leaves on a CRTC.
pub(super) fn planes<'a>(
    check: &'a Check<'_, Driver>,
    crtc: usize,
) -> impl Iterator<Item = Plane> + 'a {
    (check.planes(crtc)).filter_map(|(state, _)| constraint(state))
}

/// What an enabled CRTC asks of the adapter beside its planes, whether it is lit or blanked.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Head {
    pub(super) route: Route,
    pub(super) gamma_size: u32,
}

impl Head {
    /// Adds the head and its `planes` to `network` as `source`, with everything pinned.
    pub(super) fn pin<I: Iterator<Item = Plane>>(
        &self,
        planes: impl Fn() -> I,
        network: &mut Network,
        source: u8,
    ) -> Result<(), network::Error> {
        // `max bpc` is a ceiling, and compositors raise it as far as it goes: the link carries no
        // more bits than the planes have.
        let plain = Output::PLAIN.max_bpc;
        let is_deep = || planes().any(|plane| plane.mode.format == Format::Xrgb2101010);
        for (target, output) in self.route.paths() {
            let deep = output.max_bpc > plain && is_deep();
            network.add_path(Path {
                scaling: output.scaling,
                colour: output.colour,
                bpc: output.max_bpc.min(if deep { DEEPEST_BPC } else { plain }),
                content: output.content,
                gamma_size: self.gamma_size,
                ..Path::new(source, target)
            })?;
        }
        network.pin_head(source, self.route.mode, self.route.signal)?;
        planes().try_for_each(|plane| network.add_plane(source, plane))
    }
}
