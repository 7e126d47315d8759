// SPDX-License-Identifier: GPL-2.0

//! The planes, CRTCs and connectors of an adapter, with the properties that it can honour.

use super::Driver;
use crate::{
    adapter::Profile,
    network::{
        prelude::*,
        ConnectorKind,
        DisplayFn,
        PlaneKind,
        Target,
        DEEPEST_BPC,
        MAX_SIZE,
        MIN_BPC, //
    },
    pixels::Gamma, //
};
use core::fmt::{
    Display,
    Formatter, //
};
use kernel::{
    device::{
        Bound,
        Device, //
    },
    drm::kms::{
        connector::{
            self,
            Routing, //
        },
        crtc,
        plane::{
            self,
            Kind, //
        },
        setup,
        Setup, //
    },
    prelude::*,
    str::CString, //
};

/// The format of writeback buffers.
pub(super) const WRITEBACK_FORMAT: Format = Format::Xrgb8888;

/// Graphics processors and encoders import a buffer only if its rows start at multiples of this.
pub(super) const GPU_PITCH_ALIGN: u32 = 256;

/// Returns the mask of the first `count` CRTCs or connectors.
fn first_n(count: usize) -> u32 {
    Set::<u8>::first_n(count).bits().into()
}

/// Creates a device with a CRTC for each source and a connector for each target, in their order.
pub(super) fn create(parent: &Device<Bound>, profile: &Profile) -> Result<Setup<Driver>> {
    let caps = &profile.capabilities;
    let cursor = caps.cursor.map_or(0, |size| size.width.min(size.height));
    let hint = caps.planes.cursor_hint;
    let cursor_size = (cursor.min(hint.width), cursor.min(hint.height));
    let config = setup::Config {
        max_framebuffer: (MAX_SIZE.width.try_into()?, MAX_SIZE.height.try_into()?),
        cursor_size,
        cursor_hotspot: profile.windowed,
        pitches: setup::Pitches {
            // A virtual adapter's buffers are drawn by a GPU, and go on to an encoder.
            align: if profile.is_virtual {
                caps.stride_align.max(GPU_PITCH_ALIGN)
            } else {
                caps.stride_align
            },
            cursor_align: caps.stride_align,
            cursor_size,
        },
        maps_imports_on_demand: profile.is_virtual,
        use_alias: profile.named_virtio_gpu,
        render_node: profile.named_virtio_gpu || profile.render_node,
        is_virtual: profile.is_virtual,
    };
    let mut setup = Setup::new(parent, &config)?;

    for source in 0..caps.sources {
        let mut plane = |kind| add_plane(&mut setup, profile, kind, 1 << source);
        let config = crtc::Config {
            primary: plane(Kind::Primary)?,
            cursor: caps.cursor.map(|_| plane(Kind::Cursor)).transpose()?,
            gamma_size: match caps.gamma_size as usize {
                Gamma::SIZE.. => Gamma::SIZE.try_into()?,
                _ => 0,
            },
            crc: profile.is_virtual,
        };
        setup.add_crtc(&config)?;
    }
    let crtcs = first_n(caps.sources.into());
    for reach in caps.overlay_reaches() {
        add_plane(&mut setup, profile, Kind::Overlay, reach.bits().into())?;
    }

    // Every connector may share a CRTC as far as DRM knows, so that the solver gives the reason
    // where it may not.
    let targets = caps.targets.len();
    let clones = first_n(targets) | u32::from(profile.writeback) << targets;
    for (id, target) in TargetId::all().zip(&caps.targets) {
        let crtcs = caps.reach(id).bits().into();
        add_connector(&mut setup, profile, id, target, Routing { crtcs, clones })?;
    }
    if profile.writeback {
        setup.add_writeback(Routing { crtcs, clones }, &[WRITEBACK_FORMAT.fourcc()])?;
    }
    Ok(setup)
}

fn scales(caps: &Capabilities) -> bool {
    caps.limits.scalers != Some(0)
}

fn add_plane(
    setup: &mut Setup<Driver>,
    profile: &Profile,
    kind: Kind,
    crtcs: u32,
) -> Result<usize> {
    let caps = &profile.capabilities;
    // The host draws a window's cursor, and knows one format and no transforms.
    let transforms = !(kind == Kind::Cursor && profile.windowed);
    let offered = caps.plane_formats(match kind {
        Kind::Primary => PlaneKind::Primary,
        Kind::Overlay => PlaneKind::Overlay,
        Kind::Cursor => PlaneKind::Cursor,
    });
    let mut formats = KVec::new();
    for format in offered.rgb.iter() {
        formats.push(format.fourcc(), GFP_KERNEL)?;
    }
    let videos = offered.videos;
    for video in videos.iter() {
        formats.push(video.fourcc(), GFP_KERNEL)?;
    }
    let overlays = u32::from(caps.overlays);
    setup.add_plane(&plane::Config {
        kind,
        crtcs,
        formats: &formats,
        rotations: plane::Rotation {
            turns: if transforms {
                caps.rotations.bits() as u8
            } else {
                1
            },
            reflect_x: transforms && caps.reflection,
            reflect_y: transforms && caps.reflection,
        },
        zpos: match kind {
            Kind::Primary => 0..=0,
            Kind::Overlay => 1..=overlays,
            Kind::Cursor => overlays + 1..=overlays + 1,
        },
        alpha: transforms,
        ycbcr: !videos.is_empty(),
        hotspot: profile.is_virtual,
        scaling_filter: transforms && scales(caps) && caps.scalings.contains(Scaling::Custom),
    })
}

/// Returns the `PATH` of a target on a multi-stream link: `mst:LINK-PORT`, each counted from 1.
///
/// A real driver has the id of the link's own connector in place of `LINK`. Here there is none.
pub(super) fn mst_path(caps: &Capabilities, target: TargetId) -> Option<impl Display> {
    let transport = caps.link_of(target)?.transport?;
    let link = caps.target(target)?.link.filter(|_| transport.mst)?;
    let ports = caps.targets_on(link).iter();
    let port = ports.filter(|&other| other <= target).count();
    Some(DisplayFn(move |f: &mut Formatter<'_>| {
        write!(f, "mst:{}-{port}", link.0 + 1)
    }))
}

fn add_connector(
    setup: &mut Setup<Driver>,
    profile: &Profile,
    id: TargetId,
    target: &Target,
    routing: Routing,
) -> Result<usize> {
    let caps = &profile.capabilities;
    let scalings = [
        (Scaling::Centred, connector::Scaling::Center),
        (Scaling::Stretched, connector::Scaling::Full),
        (Scaling::Aspect, connector::Scaling::Aspect),
    ];
    let works =
        |scaling| caps.scalings.contains(scaling) && (scaling == Scaling::Centred || scales(caps));
    let has_deep_colour = match target.kind {
        ConnectorKind::DisplayPort | ConnectorKind::Edp | ConnectorKind::HdmiA => true,
        kind => kind == ConnectorKind::Virtual && profile.is_virtual,
    };
    let path = mst_path(caps, id).map(|path| CString::try_from_fmt(format_args!("{path}")));
    let path = path.transpose()?;
    let offered = scalings.into_iter().filter(|&(scaling, _)| works(scaling));
    setup.add_connector(&connector::Config {
        kind: target.kind.drm_type(),
        routing,
        scalings: offered.fold(0, |mask, (_, value)| mask | 1 << value as u32),
        max_bpc: (has_deep_colour || target.link.is_some() || target.port.is_some())
            .then(|| MIN_BPC..=target.max_bpc.min(DEEPEST_BPC)),
        signals_content: has_deep_colour,
        hdr: has_deep_colour,
        variable_rate: profile.is_virtual,
        follows_host: profile.windowed,
        path: path.as_deref(),
        is_removable: path.is_some(),
    })
}
