// SPDX-License-Identifier: GPL-2.0

//! The keys of an adapter as a whole.

use super::{
    value,
    Problem, //
};
use crate::network::{
    named,
    prelude::*,
    ColourBasis,
    ContentType,
    ListKind,
    Video,
    MAX_PLANES,
    MAX_SIZE, //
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
        let caps = &mut self.caps;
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
            Formats => (caps.formats, caps.videos) = value::formats(text)?,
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
        }
        Ok(())
    }

    pub(super) fn show(&self, key: AdapterKey, out: &mut dyn fmt::Write) -> fmt::Result {
        use value::show;
        use AdapterKey::*;

        let caps = &self.caps;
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
            Formats => {
                let names = caps.formats.iter().map(Format::name);
                show(out, names.chain(caps.videos.iter().map(Video::name)))
            }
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
        }
    }
}
