// SPDX-License-Identifier: GPL-2.0

//! The objects of the video present network.
//!
//! An adapter is [`Capabilities`]. A [`Network`] joins its sources to its targets, and has a
//! [`ModeSet`] for each, in which one mode may be pinned. Every "no" is a [`Refusal`]. Nothing here
//! judges a network or fills its sets: that is the solver's work.
//!
//! Ids in a [`Network`] or a [`Set`] are below 16, which is what lets them index arrays.

mod capabilities;
mod mode_set;
mod monitor;
mod path;
mod refusal;
mod routing;
mod set;
mod signal;
mod sort;
mod source;
#[cfg(any(test, CONFIG_DRM_VIDPN_KUNIT_TEST))]
pub(crate) mod tests;
mod topology;
mod units;

pub use self::{
    capabilities::{
        Capabilities,
        CapabilityError,
        ConnectorKind,
        Link,
        Memory,
        Multisampling,
        Target,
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
    mode_set::{
        AssignError,
        ListKind,
        Mode,
        ModeSet,
        SetError, //
    },
    monitor::{
        Monitor,
        MonitorError, //
    },
    path::{
        ColourBasis,
        ContentType,
        Path,
        Resize,
        Rotation,
        Scaling,
        PLAIN_BPC, //
    },
    refusal::{
        Errno,
        Error,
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
    sort::sort_by_key,
    source::{
        Format,
        Plane,
        PlaneKind,
        SourceMode, //
    },
    topology::{
        Desktop,
        Network, //
    },
    units::Unit, //
};
pub(crate) use self::{
    monitor::additional_timings,
    refusal::Words,
    routing::routable,
    set::named,
    sort::sort, //
};
