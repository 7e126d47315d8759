// SPDX-License-Identifier: GPL-2.0

//! The objects of the video present network.
//!
//! An adapter is [`Capabilities`]. A [`Network`] joins its sources to its targets, and has a
//! [`ModeSet`] for each, in which one mode may be pinned. Every "no" is a [`Refusal`]. Nothing here
//! judges a network or fills its sets: that is the solver's work.
//!
//! Ids in a [`Network`] or a [`Set`] are below 16, which is what lets them index arrays.

mod capabilities;
mod encoding;
pub mod hdmi;
mod id;
mod link;
mod list;
mod mode_set;
mod monitor;
mod path;
mod planes;
mod range;
mod receiver;
mod refusal;
mod routing;
mod set;
mod signal;
mod socket;
mod source;
#[cfg(any(test, CONFIG_DRM_VIDPN_KUNIT_TEST))]
pub(crate) mod tests;
mod tile;
mod topology;
mod transmitter;
mod units;

pub use self::{
    capabilities::{
        Capabilities,
        CapabilityError,
        ConnectorKind,
        Memory,
        Multisampling,
        Target,
        MAX_BPC,
        MAX_FRAME_LINES,
        MAX_FRAME_PIXELS,
        MAX_LINKS,
        MAX_METHODS,
        MAX_MODES,
        MAX_PIXEL_CLOCK_KHZ,
        MAX_PLANES,
        MAX_REFRESH_MILLIHZ,
        MAX_SIZE,
        MAX_SOURCES,
        MAX_TARGETS,
        MIN_BPC,
        MIN_REFRESH_MILLIHZ, //
    },
    encoding::{
        Encoding,
        Remedy,
        Sampling, //
    },
    id::{
        LinkId,
        SourceId,
        TargetId, //
    },
    link::{
        Capacity,
        Link,
        Meter,
        Standard,
        Transport,
        MAX_LANES,
        MAX_TMDS_KHZ, //
    },
    list::sort_by_key,
    mode_set::{
        AssignError,
        ListKind,
        Mode,
        ModeSet,
        SetError, //
    },
    monitor::{
        Descriptor,
        DescriptorKind,
        Monitor,
        MonitorError,
        PhysicalScreen,
        SizeOrigin,
        VariableRate, //
    },
    path::{
        ColourBasis,
        ContentType,
        Path,
        Resize,
        Rotation,
        Scaling,
        DEEPEST_BPC,
        PLAIN_BPC, //
    },
    planes::{
        Formats,
        PlaneLayout, //
    },
    range::{
        FrequencyRange,
        Span, //
    },
    receiver::{
        Depths,
        HdmiInput,
        Input,
        Receiver,
        Subsampling, //
    },
    refusal::{
        Errno,
        Error,
        Failure,
        Limit,
        Names,
        Refusal,
        Usage, //
    },
    set::{
        Member,
        Set, //
    },
    signal::{
        Axis,
        Polarity,
        Signal,
        Size, //
    },
    socket::{
        Decoder,
        Socket,
        MAX_SLICES, //
    },
    source::{
        Format,
        Plane,
        PlaneKind,
        SourceMode,
        Video, //
    },
    tile::{
        join_tiles,
        Tile,
        TileGroup, //
    },
    topology::{
        Desktop,
        Network, //
    },
    transmitter::{
        Fallback,
        Fallbacks,
        Transmitter, //
    },
    units::Unit, //
};
pub(crate) use self::{
    encoding::{
        Depth,
        DSC_BITS, //
    },
    list::{
        sort,
        try_collect,
        try_copy, //
    },
    monitor::additional_timings,
    refusal::DisplayFn,
    routing::routable,
    set::named, //
};

/// The names that most of the driver uses.
pub(crate) mod prelude {
    pub(crate) use super::{
        Capabilities,
        Format,
        Limit,
        LinkId,
        ModeSet,
        Network,
        Path,
        Refusal,
        Rotation,
        Scaling,
        Set,
        Signal,
        Size,
        SourceId,
        SourceMode,
        TargetId,
        MAX_SOURCES,
        MAX_TARGETS, //
    };
    pub(crate) use kernel::alloc::{
        flags::GFP_KERNEL,
        AllocError,
        KVec, //
    };
}
