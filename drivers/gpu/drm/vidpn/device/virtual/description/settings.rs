// SPDX-License-Identifier: GPL-2.0

//! The keys of an adapter as a whole.

use super::{
    link::lanes,
    planes,
    value,
    Problem, //
};
use crate::network::{
    named,
    prelude::*,
    ColourBasis,
    ContentType,
    ListKind,
    PlaneKind,
    MAX_PIXEL_CLOCK_KHZ,
    MAX_PLANES,
    MAX_SIZE,
    MAX_TMDS_KHZ, //
};
use core::fmt;

named! {
    /// A key of the adapter as a whole.
    AdapterKey {
        /// Which modes connectors list.
        ModeList = "mode_list",
        /// The number of sources.
        Sources = "sources",
        /// The pixel clock of all heads together.
        PixelClockKhz = "pixel_clock_khz",
        /// The memory of all planes being scanned out.
        MemoryMib = "memory_mib",
        /// The number of scalers.
        Scalers = "scalers",
        /// The number of distinct pixel clocks.
        Clocks = "clocks",
        /// The number of overlay planes.
        Overlays = "overlays",
        /// The multisampling methods.
        Multisampling = "multisampling",
        /// The formats of planes.
        Formats = "formats",
        /// The step between strides, in bytes.
        StrideAlign = "stride_align",
        /// The rotations of planes and paths.
        Rotations = "rotations",
        /// Whether planes can be mirrored.
        Reflection = "reflection",
        /// The scalings of paths.
        Scalings = "scalings",
        /// How many times longer scaling can make an axis.
        MaxUpscale = "max_upscale",
        /// How many times shorter scaling can make an axis.
        MaxDownscale = "max_downscale",
        /// Whether a source can feed several targets.
        Cloning = "cloning",
        /// Whether signals may be interlaced.
        Interlace = "interlace",
        /// Whether signals may send each line twice.
        DoubleScan = "double_scan",
        /// The colour bases of paths.
        Colours = "colours",
        /// The content types of paths.
        Contents = "contents",
        /// The entries in a gamma ramp.
        GammaSize = "gamma_size",
        /// The smallest size of a signal.
        MinSize = "min_size",
        /// The largest size of a signal or a plane.
        MaxSize = "max_size",
        /// The step between widths.
        WidthStep = "width_step",
        /// The largest cursor.
        CursorSize = "cursor_size",
        /// The fallbacks on a DisplayPort cable to one monitor.
        DpFallbacks = "dp_fallbacks",
        /// The fallbacks on a multi-stream link.
        MstFallbacks = "mst_fallbacks",
        /// Those of them that a stream takes to make room for others.
        MstSharing = "mst_sharing",
        /// The fallbacks on a DisplayPort cable that is converted to HDMI.
        ConverterFallbacks = "converter_fallbacks",
        /// The fallbacks on HDMI.
        HdmiFallbacks = "hdmi_fallbacks",
        /// The most bits in a channel on a DisplayPort cable.
        DpMaxBpc = "dp_max_bpc",
        /// The same on a multi-stream link.
        MstMaxBpc = "mst_max_bpc",
        /// The same on HDMI.
        HdmiMaxBpc = "hdmi_max_bpc",
        /// Whether it has the UHBR rates.
        Uhbr = "uhbr",
        /// Whether it has FRL.
        Frl = "frl",
        /// The fastest TMDS clock.
        HdmiMaxTmdsKhz = "hdmi_max_tmds_khz",
        /// The fastest pixel clock on HDMI.
        HdmiMaxPixelClockKhz = "hdmi_max_pixel_clock_khz",
        /// The step of a stream's time slots times its link's lanes.
        SlotAlign = "slot_align",
        /// What error correction adds to a stream.
        FecPpm = "fec_ppm",
        /// The bits a pixel at which a mode that a dock decompresses must fit its link alone.
        MstModeBpp = "mst_mode_bpp",
        /// The formats of overlays.
        OverlayFormats = "overlay_formats",
        /// The sources that each overlay can be on.
        OverlaySources = "overlay_sources",
        /// The formats of cursors.
        CursorFormats = "cursor_formats",
        /// Whether sources have cursor planes.
        Cursors = "cursors",
        /// The size at which clients are told to draw their cursors.
        CursorHint = "cursor_hint",
        /// Whether there is a writeback connector.
        Writeback = "writeback",
        /// Whether the card has a render node.
        RenderNode = "render_node",
    }
}

const MIB_SHIFT: u32 = 20;

/// The values of the adapter's keys.
#[derive(Debug)]
pub(super) struct Settings {
    pub(super) render_node: bool,
    pub(super) mode_list: Option<ListKind>,
    /// The default of this and of `overlays` depends on the targets.
    pub(super) sources: Option<u8>,
    pub(super) overlays: Option<u8>,
    pub(super) cursors: bool,
    pub(super) writeback: bool,
    /// The values of all other keys. It has no source, target or link.
    pub(super) caps: Capabilities,
}

impl Settings {
    pub(super) fn new() -> Self {
        Self {
            render_node: false,
            mode_list: None,
            sources: None,
            overlays: None,
            cursors: true,
            writeback: true,
            caps: Capabilities {
                cursor: Some(MAX_SIZE),
                ..Capabilities::new(0)
            },
        }
    }

    pub(super) fn set(&mut self, key: AdapterKey, text: &str) -> Result<(), Problem> {
        use AdapterKey::*;

        let list_kind = |text: &str| value::keyword(text, ListKind::ALL, ListKind::NAMES);
        let count = |min, max| value::optional(text, |text| value::number(text, min, max as u32));
        let up_to_max_width = |default| value::number_or(text, 1, MAX_SIZE.width, default);
        let plain = Capabilities::new(0);
        let usual = plain.transmitter;
        let fallbacks = |default| value::fallbacks(text, default);
        let up_to = |most| value::number_or(text, 1, most, most);
        let caps = &mut self.caps;
        let own = &mut caps.transmitter;
        match key {
            RenderNode => self.render_node = value::flag(text, false)?,
            ModeList => self.mode_list = value::optional(text, list_kind)?,
            Sources => self.sources = count(1, MAX_SOURCES)?,
            PixelClockKhz => caps.limits.pixel_clock_khz = value::limit(text, 1)?,
            MemoryMib => {
                let mib = value::limit(text, 1)?;
                caps.limits.memory_bytes = mib.map(|mib| u64::from(mib) << MIB_SHIFT);
            }
            Scalers => caps.limits.scalers = value::limit(text, 0)?,
            Clocks => caps.limits.clocks = value::limit(text, 1)?,
            Overlays => self.overlays = count(0, MAX_PLANES)?,
            Multisampling => caps.multisampling = value::methods(text)?,
            Formats => (caps.formats, caps.videos) = planes::primary_formats(text)?,
            StrideAlign => {
                let is_allowed = |bytes: u32| bytes.is_power_of_two() && bytes <= 4096;
                let bytes = value::number_if(text, is_allowed, "a power of two up to 4096")?;
                caps.stride_align = bytes.unwrap_or(plain.stride_align);
            }
            Rotations => caps.rotations = value::set(text, Rotation::ALL, Rotation::NAMES)?,
            Reflection => caps.reflection = value::flag(text, plain.reflection)?,
            Scalings => caps.scalings = value::set(text, Scaling::ALL, Scaling::NAMES)?,
            MaxUpscale => caps.max_upscale = up_to_max_width(plain.max_upscale)?,
            MaxDownscale => caps.max_downscale = up_to_max_width(plain.max_downscale)?,
            Cloning => caps.cloning = value::flag(text, plain.cloning)?,
            Interlace => caps.interlace = value::flag(text, plain.interlace)?,
            DoubleScan => caps.double_scan = value::flag(text, plain.double_scan)?,
            Colours => caps.colours = value::set(text, ColourBasis::ALL, ColourBasis::NAMES)?,
            Contents => caps.contents = value::set(text, ContentType::ALL, ContentType::NAMES)?,
            GammaSize => {
                let entries = value::number_if(text, |n| matches!(n, 0 | 256), "0 or 256")?;
                caps.gamma_size = entries.unwrap_or(plain.gamma_size);
            }
            MinSize => caps.min_size = value::size(text, plain.min_size)?,
            MaxSize => caps.max_size = value::size(text, plain.max_size)?,
            WidthStep => caps.width_step = up_to_max_width(plain.width_step)?,
            CursorSize => caps.cursor = Some(value::size(text, MAX_SIZE)?),
            DpFallbacks => own.dp_fallbacks = fallbacks(usual.dp_fallbacks)?,
            MstFallbacks => own.mst_fallbacks = fallbacks(usual.mst_fallbacks)?,
            MstSharing => own.mst_sharing = fallbacks(usual.mst_sharing)?,
            ConverterFallbacks => own.converter_fallbacks = fallbacks(usual.converter_fallbacks)?,
            HdmiFallbacks => own.hdmi_fallbacks = fallbacks(usual.hdmi_fallbacks)?,
            DpMaxBpc => own.dp_max_bpc = value::max_bpc(text)?,
            MstMaxBpc => own.mst_max_bpc = value::max_bpc(text)?,
            HdmiMaxBpc => own.hdmi_max_bpc = value::max_bpc(text)?,
            Uhbr => own.uhbr = value::flag(text, usual.uhbr)?,
            Frl => own.frl = value::flag(text, usual.frl)?,
            HdmiMaxTmdsKhz => own.hdmi_max_tmds_khz = up_to(MAX_TMDS_KHZ)?,
            HdmiMaxPixelClockKhz => own.hdmi_max_pixel_clock_khz = up_to(MAX_PIXEL_CLOCK_KHZ)?,
            SlotAlign => own.slot_align = lanes(text)?.unwrap_or(usual.slot_align),
            FecPpm => own.fec_ppm = value::number_or(text, 0, 50_000, usual.fec_ppm)?,
            MstModeBpp => own.mst_mode_bpp = value::number_or(text, 0, 48, usual.mst_mode_bpp)?,
            OverlayFormats => caps.planes.overlay_formats = value::optional(text, planes::formats)?,
            OverlaySources => caps.planes.overlay_sources = planes::overlay_sources(text)?,
            CursorFormats => {
                caps.planes.cursor_formats = value::optional(text, planes::rgb_formats)?
            }
            Cursors => self.cursors = value::flag(text, true)?,
            CursorHint => caps.planes.cursor_hint = value::size(text, plain.planes.cursor_hint)?,
            Writeback => self.writeback = value::flag(text, true)?,
        }
        Ok(())
    }

    pub(super) fn show(&self, key: AdapterKey, out: &mut dyn fmt::Write) -> fmt::Result {
        use value::show;
        use AdapterKey::*;

        let caps = &self.caps;
        let own = &caps.transmitter;
        match key {
            RenderNode => show(out, [u8::from(self.render_node)]),
            ModeList => show(out, self.mode_list),
            Sources => show(out, self.sources),
            PixelClockKhz => show(out, caps.limits.pixel_clock_khz),
            MemoryMib => show(out, caps.limits.memory_bytes.map(|n| n >> MIB_SHIFT)),
            Scalers => show(out, caps.limits.scalers),
            Clocks => show(out, caps.limits.clocks),
            Overlays => show(out, self.overlays),
            Multisampling => show(out, caps.multisampling.iter().map(value::method_as_size)),
            Formats => show(out, caps.plane_formats(PlaneKind::Primary).names()),
            StrideAlign => show(out, [caps.stride_align]),
            Rotations => show(out, caps.rotations.iter()),
            Reflection => show(out, [u8::from(caps.reflection)]),
            Scalings => show(out, caps.scalings.iter()),
            MaxUpscale => show(out, [caps.max_upscale]),
            MaxDownscale => show(out, [caps.max_downscale]),
            Cloning => show(out, [u8::from(caps.cloning)]),
            Interlace => show(out, [u8::from(caps.interlace)]),
            DoubleScan => show(out, [u8::from(caps.double_scan)]),
            Colours => show(out, caps.colours.iter()),
            Contents => show(out, caps.contents.iter()),
            GammaSize => show(out, [caps.gamma_size]),
            MinSize => show(out, [caps.min_size]),
            MaxSize => show(out, [caps.max_size]),
            WidthStep => show(out, [caps.width_step]),
            CursorSize => show(out, caps.cursor),
            DpFallbacks => value::show_fallbacks(out, own.dp_fallbacks),
            MstFallbacks => value::show_fallbacks(out, own.mst_fallbacks),
            MstSharing => value::show_fallbacks(out, own.mst_sharing),
            ConverterFallbacks => value::show_fallbacks(out, own.converter_fallbacks),
            HdmiFallbacks => value::show_fallbacks(out, own.hdmi_fallbacks),
            DpMaxBpc => show(out, [own.dp_max_bpc]),
            MstMaxBpc => show(out, [own.mst_max_bpc]),
            HdmiMaxBpc => show(out, [own.hdmi_max_bpc]),
            Uhbr => show(out, [u8::from(own.uhbr)]),
            Frl => show(out, [u8::from(own.frl)]),
            HdmiMaxTmdsKhz => show(out, [own.hdmi_max_tmds_khz]),
            HdmiMaxPixelClockKhz => show(out, [own.hdmi_max_pixel_clock_khz]),
            SlotAlign => show(out, [own.slot_align]),
            FecPpm => show(out, [own.fec_ppm]),
            MstModeBpp => show(out, [own.mst_mode_bpp]),
            OverlayFormats => show(out, caps.planes.overlay_formats.unwrap_or_default().names()),
            OverlaySources => planes::show_overlay_sources(out, &caps.planes),
            CursorFormats => show(out, caps.planes.cursor_formats.unwrap_or_default().iter()),
            Cursors => show(out, [u8::from(self.cursors)]),
            CursorHint => show(out, [caps.planes.cursor_hint]),
            Writeback => show(out, [u8::from(self.writeback)]),
        }
    }
}
