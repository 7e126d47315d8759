// SPDX-License-Identifier: GPL-2.0

//! The keys of an adapter as a whole.

use super::{
    value::{
        self,
        flag,
        limit,
        members,
        number,
        optional,
        show,
        size, //
    },
    Problem, //
};
use crate::{
    monitor::text::Excerpt,
    network::{
        named,
        Capabilities,
        ColourBasis,
        ContentType,
        Format,
        ListKind,
        Rotation,
        Scaling,
        Set,
        Video,
        MAX_PLANES,
        MAX_SIZE,
        MAX_SOURCES, //
    }, //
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
    }
}

const MIB_SHIFT: u32 = 20;

/// The values of the adapter's keys.
#[derive(Debug)]
pub(super) struct Settings {
    pub(super) mode_list: Option<ListKind>,
    /// The default of this and of `overlays` depends on the targets.
    pub(super) sources: Option<u8>,
    pub(super) overlays: Option<u8>,
    /// The values of all other keys. It has no source, target or link.
    pub(super) caps: Capabilities,
}

impl Settings {
    pub(super) fn new() -> Self {
        let caps = Capabilities {
            cursor: Some(MAX_SIZE),
            ..Capabilities::new(0)
        };
        Self {
            mode_list: None,
            sources: None,
            overlays: None,
            caps,
        }
    }

    pub(super) fn set(&mut self, key: AdapterKey, text: &str) -> Result<(), Problem> {
        use AdapterKey::*;

        let list_kind = |text: &str| {
            let problem = Problem::Expected("cofunctional or static", Excerpt::new(text));
            value::keyword(text, ListKind::ALL, ListKind::name).ok_or(problem)
        };
        let count = |min, max| optional(text, |text| number(text, min, max as u32));
        let length = |default| {
            Ok::<_, Problem>(optional(text, |t| number(t, 1, MAX_SIZE.width))?.unwrap_or(default))
        };
        let choice = |what, default, allowed: fn(&u32) -> bool| {
            let value = |text: &str| text.parse().ok().filter(allowed);
            let problem = Problem::Expected(what, Excerpt::new(text.trim()));
            Ok::<_, Problem>(optional(text, |text| value(text).ok_or(problem))?.unwrap_or(default))
        };
        let (caps, plain) = (&mut self.caps, Capabilities::new(0));
        match key {
            ModeList => self.mode_list = optional(text, list_kind)?,
            Sources => self.sources = count(1, MAX_SOURCES)?,
            PixelClockKhz => caps.limits.pixel_clock_khz = limit(text, 1)?,
            MemoryMib => {
                caps.limits.memory_bytes = limit(text, 1)?.map(|mib| u64::from(mib) << MIB_SHIFT);
            }
            Scalers => caps.limits.scalers = limit(text, 0)?,
            Clocks => caps.limits.clocks = limit(text, 1)?,
            Overlays => self.overlays = count(0, MAX_PLANES)?,
            Multisampling => caps.multisampling = value::methods(text)?,
            Formats => {
                caps.formats = members(text, Format::NAMES, Some(&Video::NAMES))?;
                let video = |word| value::keyword(word, Video::ALL, Video::name);
                caps.videos = match text.trim() {
                    "" => Set::all(),
                    text => value::words(text).filter_map(video).collect(),
                };
            }
            StrideAlign => {
                let allowed = |bytes: &u32| bytes.is_power_of_two() && *bytes <= 4096;
                caps.stride_align =
                    choice("a power of two up to 4096", plain.stride_align, allowed)?;
            }
            Rotations => caps.rotations = members(text, Rotation::NAMES, None)?,
            Reflection => caps.reflection = flag(text, plain.reflection)?,
            Scalings => caps.scalings = members(text, Scaling::NAMES, None)?,
            MaxUpscale => caps.max_upscale = length(plain.max_upscale)?,
            MaxDownscale => caps.max_downscale = length(plain.max_downscale)?,
            Cloning => caps.cloning = flag(text, plain.cloning)?,
            Interlace => caps.interlace = flag(text, plain.interlace)?,
            DoubleScan => caps.double_scan = flag(text, plain.double_scan)?,
            Colours => caps.colours = members(text, ColourBasis::NAMES, None)?,
            Contents => caps.contents = members(text, ContentType::NAMES, None)?,
            GammaSize => {
                caps.gamma_size = choice("0 or 256", plain.gamma_size, |n| matches!(n, 0 | 256))?;
            }
            MinSize => caps.min_size = size(text, plain.min_size)?,
            MaxSize => caps.max_size = size(text, plain.max_size)?,
            WidthStep => caps.width_step = length(plain.width_step)?,
            CursorSize => caps.cursor = Some(size(text, MAX_SIZE)?),
        }
        Ok(())
    }

    pub(super) fn show(&self, key: AdapterKey, out: &mut dyn fmt::Write) -> fmt::Result {
        use AdapterKey::*;

        let caps = &self.caps;
        match key {
            ModeList => show(out, self.mode_list),
            Sources => show(out, self.sources),
            PixelClockKhz => show(out, caps.limits.pixel_clock_khz),
            MemoryMib => show(out, caps.limits.memory_bytes.map(|n| n >> MIB_SHIFT)),
            Scalers => show(out, caps.limits.scalers),
            Clocks => show(out, caps.limits.clocks),
            Overlays => show(out, self.overlays),
            Multisampling => show(out, caps.multisampling.iter().copied().map(value::Method)),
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
