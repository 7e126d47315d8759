// SPDX-License-Identifier: GPL-2.0

//! What the state of a CRTC, its planes and its connectors asks of the adapter, in the model's terms.

use crate::{
    kms::{
        connectors::ConnectorIds,
        Driver, //
    },
    network::{
        self,
        prelude::*,
        ColourBasis,
        ContentType,
        Desktop,
        Plane,
        PlaneKind,
        Video,
        DEEPEST_BPC,
        PLAIN_BPC, //
    }, //
};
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
pub(super) struct PathSetting {
    pub(super) scaling: Option<Scaling>,
    max_bpc: u8,
    colour: ColourBasis,
    content: ContentType,
}

impl PathSetting {
    /// A connector with none of those properties.
    pub(super) const PLAIN: Self = Self {
        scaling: None,
        max_bpc: PLAIN_BPC,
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

    /// Returns the bits a channel that the limits count.
    ///
    /// `max bpc` is a ceiling, and a link drops to 8 bits where it has no room for more. So it never
    /// refuses a commit for its format.
    pub(super) fn bpc(&self) -> u8 {
        self.max_bpc.min(PLAIN_BPC)
    }
}

/// The connectors of a CRTC, by target, and their timing.
#[derive(Clone, Copy)]
pub(super) struct Route {
    targets: Set<TargetId>,
    /// A target may since have lost its connector. The CRTC then runs on, and is seen nowhere.
    pub(super) connectors: ConnectorIds,
    outputs: [PathSetting; MAX_TARGETS],
    /// Its signal is the client's mode, or the monitors' native timing if the connectors scale.
    pub(super) desktop: Desktop,
}

impl PartialEq for Route {
    fn eq(&self, other: &Self) -> bool {
        self.desktop == other.desktop
            && self.connectors == other.connectors
            && self.paths().eq(other.paths())
    }
}

impl Route {
    /// Creates a route to no target yet, whose signal is `mode`.
    pub(super) fn new(mode: Signal) -> Self {
        Self {
            targets: Set::EMPTY,
            connectors: ConnectorIds::default(),
            outputs: [PathSetting::PLAIN; MAX_TARGETS],
            desktop: Desktop { mode, signal: mode },
        }
    }

    /// Adds one of the adapter's targets, or changes its setting.
    pub(super) fn connect(&mut self, target: TargetId, output: PathSetting) {
        self.targets = self.targets.with(target);
        self.outputs[target] = output;
    }

    /// Adds the connector that has `state`, unless the route has a newer one of the same target.
    pub(super) fn bind(&mut self, target: TargetId, state: &connector::State) {
        if self.connectors.get(target) <= Some(state.id()) {
            self.connectors.set(target, state.id());
            self.connect(target, PathSetting::new(state));
        }
    }

    /// Leaves out the targets whose connectors are not among `present`. The others keep the scaling.
    pub(super) fn keep(&mut self, present: &ConnectorIds) {
        let gone = self.targets & self.connectors.differences(present);
        let scaling = gone.iter().find_map(|target| self.outputs[target].scaling);
        self.targets = self.targets - gone;
        for target in self.targets.iter() {
            self.outputs[target].scaling = self.outputs[target].scaling.or(scaling);
        }
    }

    fn paths(&self) -> impl Iterator<Item = (TargetId, &PathSetting)> {
        self.targets.iter().map(|t| (t, &self.outputs[t]))
    }

    /// Returns the targets. There are none if the CRTC feeds only the writeback connector.
    pub(super) fn targets(&self) -> Set<TargetId> {
        self.targets
    }

    /// Returns how the mode is fitted to the signal, and the target whose native timing that is.
    pub(super) fn scaling(&self) -> Option<(TargetId, Scaling)> {
        self.paths()
            .find_map(|(target, output)| Some((target, output.scaling?)))
    }
}

/// Returns what the limits count of a plane.
///
/// That is its source rectangle, and neither its buffer nor its place: a listed mode then works
/// however a client lays its buffers out, and neither a flip nor a move needs the solver.
fn constraint(caps: &Capabilities, state: &plane::State) -> Option<Plane> {
    let buffer = state.framebuffer()?;
    let video = Video::from_fourcc(buffer.fourcc());
    let format = video
        .map(Video::counted_as)
        .or(Format::from_fourcc(buffer.fourcc()))?;
    let size = super::picture::source(state).size();
    let destination = state.destination();
    let rotation = state.rotation();
    let kind = match state.kind() {
        plane::Kind::Primary => PlaneKind::Primary,
        plane::Kind::Overlay => PlaneKind::Overlay,
        plane::Kind::Cursor => PlaneKind::Cursor,
    };
    let mode = SourceMode { size, format };
    Some(Plane {
        kind,
        mode,
        // The buffer's own pitch matters only if the adapter must refuse it.
        stride: match buffer.pitch() % caps.stride_align {
            0 => caps.stride(mode).try_into().ok()?,
            _ => buffer.pitch(),
        },
        destination: Size::new(destination.width, destination.height),
        rotation: Rotation::from_index(rotation.turns.trailing_zeros() as u8)?,
        reflected: rotation.reflect_x || rotation.reflect_y,
        video,
    })
}

/// Returns what the limits count of the planes that `check` leaves on a CRTC.
pub(super) fn planes<'a>(
    caps: &'a Capabilities,
    check: &'a Check<'_, Driver>,
    crtc: usize,
) -> impl Iterator<Item = Plane> + 'a {
    let planes = check.planes(crtc);
    planes.filter_map(|(state, _)| constraint(caps, state))
}

/// What an enabled CRTC asks of the adapter beside its planes, whether it is lit or blanked.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Setting {
    pub(super) route: Route,
    pub(super) gamma_size: u32,
}

impl Setting {
    /// Lights `source` in `network` with this setting and `planes`.
    pub(super) fn add_to(
        &self,
        network: &mut Network,
        source: SourceId,
        mut planes: impl Iterator<Item = Plane>,
    ) -> Result<(), network::Error> {
        for (target, output) in self.route.paths() {
            network.add_path(Path {
                scaling: output.scaling,
                colour: output.colour,
                bpc: output.bpc(),
                best_bpc: Some(output.max_bpc.min(DEEPEST_BPC)),
                content: output.content,
                gamma_size: self.gamma_size,
                ..Path::new(source, target)
            })?;
        }
        network.light(source, self.route.desktop)?;
        planes.try_for_each(|plane| network.add_plane(source, plane))
    }
}
