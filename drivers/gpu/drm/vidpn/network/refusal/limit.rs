// SPDX-License-Identifier: GPL-2.0

//! The limits and rules that can refuse a network. Their names and numbers are part of the uAPI.

use crate::network::{
    named,
    Unit, //
};

named! {
    /// A limit or rule that can refuse a network.
    Limit {
        /// The memory of all planes.
        ScanoutMemory = "memory",
        /// The memory of all heads' surfaces.
        VideoMemory = "video_memory",
        /// The pixel clocks of all heads.
        PixelClock = "pixel_clock",
        /// The pixel clocks on a link.
        LinkClock = "link_pixel_clock",
        /// The bits a second on a link.
        LinkBandwidth = "link_bandwidth",
        /// The scalers.
        Scalers = "scalers",
        /// The distinct pixel clocks.
        Clocks = "clocks",
        /// The pool of overlays.
        Overlays = "overlays",
        /// No free source reaches the target.
        Sources = "sources",
        /// The source does not exist.
        Source = "source",
        /// The target does not exist.
        Target = "target",
        /// The source does not reach the target.
        Reach = "reach",
        /// The target is in a path already.
        TargetInUse = "target_in_use",
        /// Another path has the same importance.
        Importance = "importance",
        /// The adapter cannot feed several targets from one source.
        Cloning = "cloning",
        /// The paths of one source differ in signal, scaling or rotation.
        CloneMismatch = "clone_mismatch",
        /// The target is in no path.
        NoPath = "no_path",
        /// The target has no monitor.
        NoMonitor = "no_monitor",
        /// The monitor does not offer the mode.
        MonitorMode = "monitor_mode",
        /// The timing is out of order, or its frame is larger than DRM can count.
        Timing = "timing",
        /// The signal is interlaced.
        Interlace = "interlace",
        /// The signal sends each line twice, or more often.
        DoubleScan = "double_scan",
        /// The smallest size.
        MinSize = "min_size",
        /// The largest size.
        MaxSize = "max_size",
        /// The step between widths.
        WidthStep = "width_step",
        /// The fastest pixel clock of one target.
        TargetClock = "target_pixel_clock",
        /// The slowest refresh.
        MinRefresh = "min_refresh",
        /// The fastest refresh.
        MaxRefresh = "max_refresh",
        /// The pixel formats.
        Format = "format",
        /// The least stride for a width.
        Stride = "stride",
        /// The step between strides.
        StrideAlign = "stride_align",
        /// The rotations.
        Rotation = "rotation",
        /// Mirroring.
        Reflection = "reflection",
        /// The scalings.
        Scaling = "scaling",
        /// The picture does not suit an identity or centred scaling.
        Fit = "fit",
        /// How far a picture can be enlarged.
        Upscale = "upscale",
        /// How far a picture can be reduced.
        Downscale = "downscale",
        /// The largest cursor.
        CursorSize = "cursor_size",
        /// The planes of a device, and one primary and one cursor a source.
        Planes = "planes",
        /// The bits in a channel.
        Bpc = "bpc",
        /// The colour bases.
        Colour = "colour",
        /// The content types.
        Content = "content",
        /// The entries in a gamma ramp.
        Gamma = "gamma",
        /// The source is in no path.
        IdleSource = "idle_source",
        /// A set that was to be assigned lacks the pinned mode.
        PinnedMode = "pinned_mode",
        /// The time slots of a multi-stream link.
        LinkSlots = "link_slots",
        /// The TMDS clock of an HDMI link.
        LinkTmdsClock = "link_tmds_clock",
        /// The bits a second through a target's own port.
        PortBandwidth = "port_bandwidth",
        /// The TMDS clock of a target's own port.
        PortTmdsClock = "port_tmds_clock",
        /// The bits a second that a monitor takes.
        MonitorBandwidth = "monitor_bandwidth",
        /// The TMDS clock that a monitor takes.
        MonitorTmdsClock = "monitor_tmds_clock",
        /// The least blanking of a line on FRL.
        FrlBlanking = "frl_blanking",
        /// The fastest pixel clock of a DSC decoder.
        DscClock = "dsc_pixel_clock",
        /// The widest picture of a DSC decoder.
        DscWidth = "dsc_width",
        /// The monitor takes the mode only as 4:2:0, which cannot reach it.
        Ycbcr420 = "ycbcr420",
        /// The pixel clock in a monitor's ranges.
        MonitorClock = "monitor_pixel_clock",
        /// The rates of lines in a monitor's ranges.
        MonitorLineRate = "monitor_line_rate",
        /// The refresh rates in a monitor's ranges.
        MonitorRefresh = "monitor_refresh",
        /// The size up to which a monitor's ranges hold.
        MonitorSize = "monitor_size",
        /// The tiles of one monitor differ in their modes, or one is not of a tile's size.
        Tiles = "tiles",
        /// The commit was valid, and the user has asked for it to fail.
        Injected = "injected",
    }
}

impl Limit {
    /// Returns what the limit's figures count.
    pub fn unit(self) -> Unit {
        match self {
            Self::ScanoutMemory | Self::VideoMemory => Unit::Bytes,
            Self::PixelClock | Self::LinkClock | Self::TargetClock | Self::DscClock => {
                Unit::Kilohertz
            }
            Self::LinkTmdsClock | Self::PortTmdsClock | Self::MonitorTmdsClock => Unit::Kilohertz,
            Self::LinkBandwidth | Self::PortBandwidth | Self::MonitorBandwidth => Unit::Kilobits,
            Self::MinRefresh | Self::MaxRefresh => Unit::Millihertz,
            Self::MinSize | Self::MaxSize | Self::CursorSize | Self::WidthStep => Unit::Pixels,
            Self::Fit | Self::Upscale | Self::Downscale => Unit::Pixels,
            Self::FrlBlanking | Self::DscWidth => Unit::Pixels,
            Self::MonitorClock => Unit::Kilohertz,
            Self::MonitorLineRate | Self::MonitorRefresh => Unit::Millihertz,
            Self::MonitorSize => Unit::Pixels,
            _ => Unit::Count,
        }
    }

    /// Returns what the figures of [`Usage::shares`] count.
    pub fn share_unit(self) -> Unit {
        match self {
            Self::Clocks => Unit::Kilohertz,
            _ => self.unit(),
        }
    }

    /// Returns whether another encoding could satisfy this limit.
    pub fn counts_encodings(self) -> bool {
        matches!(self, Self::LinkBandwidth | Self::Bpc)
            || (Self::LinkSlots..=Self::Ycbcr420).contains(&self)
    }

    /// Returns whether the limit refuses only a query, since KMS lets a client force any mode.
    pub fn binds_only_queries(self) -> bool {
        (Self::MonitorClock..=Self::Tiles).contains(&self)
    }

    /// Returns whether a refusal by this limit means that the topology itself is invalid.
    pub fn is_topology(self) -> bool {
        (Self::Source..=Self::Cloning).contains(&self)
    }
}
