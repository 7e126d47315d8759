// SPDX-License-Identifier: GPL-2.0

//! An adapter as plain data, and the one place where that data is validated.

use super::{
    prelude::*,
    set::named,
    try_copy,
    ColourBasis,
    ContentType,
    Link,
    PlaneLayout,
    Resize,
    Socket,
    Standard,
    Transmitter, //
};
use core::fmt;

/// The most sources that an adapter has.
pub const MAX_SOURCES: usize = 16;
/// The most targets that an adapter has.
pub const MAX_TARGETS: usize = 16;
/// The most links that an adapter has.
pub const MAX_LINKS: usize = 16;
/// The most multisampling methods that an adapter has.
pub const MAX_METHODS: usize = 16;
/// The most modes in a monitor's or a target's set.
pub const MAX_MODES: usize = 256;
/// The most planes that DRM allows a device.
pub const MAX_PLANES: usize = 32;
/// The largest picture on any adapter.
pub const MAX_SIZE: Size = Size::new(16384, 16384);
/// The fastest pixel clock on any adapter.
pub const MAX_PIXEL_CLOCK_KHZ: u32 = 5_000_000;
/// The slowest refresh: DRM waits one second for a vertical blank.
pub const MIN_REFRESH_MILLIHZ: u32 = 3_000;
/// The most lines that are sent for a frame, blanking included: DRM counts them in a `u16`.
pub const MAX_FRAME_LINES: u64 = u16::MAX as u64;
/// The most pixels in those lines: DRM counts them in an `int`.
pub const MAX_FRAME_PIXELS: u64 = i32::MAX as u64;
/// The fastest refresh: each vertical blank is a timer interrupt.
pub const MAX_REFRESH_MILLIHZ: u32 = 1_000_000;
/// The fewest bits in a channel.
pub const MIN_BPC: u8 = 6;
/// The most bits in a channel.
pub const MAX_BPC: u8 = 16;

named! {
    /// The kind of a target's connector, named as in DRM.
    ConnectorKind {
        /// A virtual machine's screen.
        Virtual = "Virtual",
        /// Analogue VGA.
        Vga = "VGA",
        /// Digital and analogue DVI.
        DviI = "DVI-I",
        /// Digital DVI.
        DviD = "DVI-D",
        /// DisplayPort.
        DisplayPort = "DP",
        /// HDMI type A.
        HdmiA = "HDMI-A",
        /// A panel on embedded DisplayPort.
        Edp = "eDP",
        /// A panel on LVDS.
        Lvds = "LVDS",
        /// A panel on MIPI DSI.
        Dsi = "DSI",
        /// One whose driver gives no kind.
        Unknown = "Unknown",
        /// Analogue DVI.
        DviA = "DVI-A",
        /// Composite video.
        Composite = "Composite",
        /// S-Video.
        SVideo = "SVIDEO",
        /// Component video.
        Component = "Component",
        /// Video on a DIN socket of nine pins.
        Din = "DIN",
        /// HDMI type B.
        HdmiB = "HDMI-B",
        /// Any other analogue output to a television.
        Tv = "TV",
        /// A panel on MIPI DPI.
        Dpi = "DPI",
        /// A panel on SPI.
        Spi = "SPI",
        /// A screen on USB.
        Usb = "USB",
    }
}

impl ConnectorKind {
    /// Returns the kind's `DRM_MODE_CONNECTOR_*` value.
    pub const fn drm_type(self) -> u32 {
        match self {
            Self::Unknown => 0,
            Self::Vga => 1,
            Self::DviI => 2,
            Self::DviD => 3,
            Self::DviA => 4,
            Self::Composite => 5,
            Self::SVideo => 6,
            Self::Lvds => 7,
            Self::Component => 8,
            Self::Din => 9,
            Self::DisplayPort => 10,
            Self::HdmiA => 11,
            Self::HdmiB => 12,
            Self::Tv => 13,
            Self::Edp => 14,
            Self::Virtual => 15,
            Self::Dsi => 16,
            Self::Dpi => 17,
            Self::Spi => 19,
            Self::Usb => 20,
        }
    }
}

/// An output, and the limits that it has alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Target {
    /// The kind of connector.
    pub kind: ConnectorKind,
    /// The sources that reach it. Those that the adapter lacks are ignored.
    pub sources: Set<SourceId>,
    /// The index of the link that carries it.
    pub link: Option<LinkId>,
    /// The standard of its own socket, which a dock may have behind a faster link.
    pub port: Option<Standard>,
    /// What else that socket can do.
    pub socket: Socket,
    /// The largest active size.
    pub max_size: Size,
    /// The fastest pixel clock.
    pub max_pixel_clock_khz: u32,
    /// The most bits in a channel.
    pub max_bpc: u8,
}

impl Target {
    /// Creates a target that every source reaches, with no limit but the fixed bounds.
    pub fn new(kind: ConnectorKind) -> Self {
        Self {
            kind,
            sources: Set::all(),
            link: None,
            port: None,
            socket: Socket::PLAIN,
            max_size: MAX_SIZE,
            max_pixel_clock_khz: MAX_PIXEL_CLOCK_KHZ,
            max_bpc: MAX_BPC,
        }
    }
}

/// The limits that all heads share. `None` means that there is no such limit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Limits {
    /// Memory, counted as [`Capabilities::memory`] says.
    pub memory_bytes: Option<u64>,
    /// The sum of the sources' pixel clocks.
    pub pixel_clock_khz: Option<u32>,
    /// Scalers: each scaled plane takes one, and so does a source whose paths scale.
    pub scalers: Option<u32>,
    /// Distinct pixel clocks.
    pub clocks: Option<u32>,
}

/// What counts against [`Limits::memory_bytes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Memory {
    /// Scan-out memory: what each plane shows, as its stride times its height.
    Planes,
    /// Video memory: one XRGB8888 surface of the signal's size for each source.
    Surfaces,
}

/// A way to antialias a source. It takes the source's memory once for each sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Multisampling {
    /// Samples in a pixel.
    pub samples: u8,
    /// The number of quality levels.
    pub quality_levels: u8,
}

/// The sources, targets, links and limits of an adapter, which is all that the solver knows of it.
#[derive(Debug, PartialEq, Eq)]
pub struct Capabilities {
    /// The number of sources, whose ids count from 0.
    pub sources: u8,
    /// The targets, by id.
    pub targets: KVec<Target>,
    /// The links, by id.
    pub links: KVec<Link>,
    /// What it does with its links.
    pub transmitter: Transmitter,
    /// Whether a source can feed several targets.
    pub cloning: bool,
    /// The smallest active size.
    pub min_size: Size,
    /// The largest active size, and the largest plane once rotated.
    pub max_size: Size,
    /// An active width is a multiple of this.
    pub width_step: u32,
    /// Whether signals may be interlaced.
    pub interlace: bool,
    /// Whether signals may send each line twice.
    pub double_scan: bool,
    /// The formats of primary planes, and by default of the others.
    pub formats: Set<Format>,
    /// The formats that primary and overlay planes take besides.
    pub videos: Set<super::Video>,
    /// A stride is a multiple of this many bytes.
    pub stride_align: u32,
    /// The rotations of planes and paths.
    pub rotations: Set<Rotation>,
    /// Whether planes can be mirrored.
    pub reflection: bool,
    /// The scalings of paths. Planes scale if [`Scaling::Custom`] is among them.
    pub scalings: Set<Scaling>,
    /// How many times longer scaling can make an axis.
    pub max_upscale: u32,
    /// How many times shorter scaling can make an axis.
    pub max_downscale: u32,
    /// The colour bases of paths.
    pub colours: Set<ColourBasis>,
    /// The content types of paths.
    pub contents: Set<ContentType>,
    /// The most entries in a gamma ramp; 0 if there is none.
    pub gamma_size: u32,
    /// The multisampling methods.
    pub multisampling: KVec<Multisampling>,
    /// The number of overlays.
    pub overlays: u8,
    /// The largest cursor, if sources have one.
    pub cursor: Option<Size>,
    /// What sets the overlays and the cursors apart.
    pub planes: PlaneLayout,
    /// How memory is counted.
    pub memory: Memory,
    /// The limits that all heads share.
    pub limits: Limits,
}

impl Capabilities {
    /// Creates an adapter with every format and transform and no limit but the fixed bounds. It
    /// has no target, overlay or cursor yet, and its signals are progressive.
    pub fn new(sources: u8) -> Self {
        Self {
            sources,
            targets: KVec::new(),
            links: KVec::new(),
            transmitter: Transmitter::default(),
            cloning: true,
            min_size: Size::new(1, 1),
            max_size: MAX_SIZE,
            width_step: 1,
            interlace: false,
            double_scan: false,
            formats: Set::all(),
            videos: Set::all(),
            stride_align: 1,
            rotations: Set::all(),
            reflection: true,
            scalings: Set::all(),
            max_upscale: MAX_SIZE.width,
            max_downscale: MAX_SIZE.width,
            colours: Set::all(),
            contents: Set::all(),
            gamma_size: 256,
            multisampling: KVec::new(),
            overlays: 0,
            cursor: None,
            planes: PlaneLayout::PLAIN,
            memory: Memory::Planes,
            limits: Limits::default(),
        }
    }

    /// Returns a copy.
    pub fn try_clone(&self) -> Result<Self, AllocError> {
        Ok(Self {
            targets: try_copy(&self.targets)?,
            links: try_copy(&self.links)?,
            multisampling: try_copy(&self.multisampling)?,
            ..*self
        })
    }

    /// Returns the ids of the targets.
    pub fn target_ids(&self) -> impl Iterator<Item = TargetId> + Clone {
        TargetId::all().take(self.targets.len())
    }

    /// Returns the link that carries `target`.
    #[inline]
    pub fn link_of(&self, target: TargetId) -> Option<&Link> {
        self.links.get(usize::from(self.target(target)?.link?))
    }

    /// Returns the targets that `link` carries.
    pub fn targets_on(&self, link: LinkId) -> Set<TargetId> {
        let targets = TargetId::all().zip(self.targets.iter());
        let carried = targets.filter(|(_, target)| target.link == Some(link));
        carried.map(|(id, _)| id).collect()
    }

    /// Returns whether the link or the port of `target` is described by a standard.
    pub fn has_standard(&self, target: TargetId) -> bool {
        let transport = self.link_of(target).and_then(|link| link.transport);
        let port = self.target(target).and_then(|target| target.port);
        transport.is_some() || port.is_some()
    }

    /// Returns the target with this id.
    pub fn target(&self, target: TargetId) -> Option<&Target> {
        self.targets.get(usize::from(target))
    }

    /// Returns the sources that reach `target`.
    pub fn reach(&self, target: TargetId) -> Set<SourceId> {
        let sources = Set::first_n(self.sources.into());
        self.target(target)
            .map_or(Set::EMPTY, |target| target.sources & sources)
    }

    /// Returns the least stride of `mode`, in bytes.
    #[inline]
    pub fn stride(&self, mode: SourceMode) -> u64 {
        let packed = u64::from(mode.size.width) * u64::from(mode.format.bytes_per_pixel());
        match self.stride_align {
            0 | 1 => packed,
            align => packed.next_multiple_of(align.into()),
        }
    }

    /// Returns the memory that a picture in `mode` takes at its least stride.
    #[inline]
    pub(crate) fn bytes(&self, mode: SourceMode) -> u64 {
        self.stride(mode).saturating_mul(mode.size.height.into())
    }

    /// Returns the limit that rules out scaling `from` to `to`, if there is one.
    #[inline]
    pub(crate) fn scale_limit(&self, from: Size, to: Size) -> Option<Limit> {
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
    pub(crate) fn fit(&self, scaling: Scaling, picture: Size, target: Size) -> Result<bool, Limit> {
        let shown = scaling.apply(picture, target).ok_or(Limit::Fit)?;
        match self.scale_limit(picture, shown) {
            Some(limit) => Err(limit),
            None => Ok(shown != picture || scaling == Scaling::Custom),
        }
    }

    /// Returns the refusal for a picture that `limit` keeps from its size.
    pub(crate) fn refuse_scale(&self, limit: Limit, target: TargetId, resize: Resize) -> Refusal {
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

    /// Returns each shared limit with its link and its amount, in the order of checking.
    ///
    /// The limit on distinct clocks comes last, because it is the least useful reason for a
    /// refusal: the heads can exceed it at their slowest clocks although other clocks would work.
    pub(crate) fn shared_limits(
        &self,
    ) -> impl Iterator<Item = (Limit, Option<LinkId>, Option<u64>)> + '_ {
        let wide = |limit: Option<u32>| limit.map(u64::from);
        let links = LinkId::all().zip(&self.links);
        let mut links = links.flat_map(move |(id, link)| {
            let capacity = link.capacity(&self.transmitter);
            let limit = capacity.map_or(Limit::LinkBandwidth, |all| all.meter.limit());
            let limits = [
                (limit, Some(id), capacity.map(|all| all.available)),
                (Limit::LinkClock, Some(id), wide(link.pixel_clock_khz)),
            ];
            // Only a link with raw limits has one on its pixel clock.
            limits.into_iter().take(link.transport.map_or(2, |_| 1))
        });
        let memory = match self.memory {
            Memory::Planes => Limit::ScanoutMemory,
            Memory::Surfaces => Limit::VideoMemory,
        };
        let mut own = [
            (Limit::PixelClock, wide(self.limits.pixel_clock_khz)),
            (memory, self.limits.memory_bytes),
            (Limit::Scalers, wide(self.limits.scalers)),
            (Limit::Overlays, Some(self.overlays.into())),
            (Limit::Clocks, wide(self.limits.clocks)),
        ]
        .into_iter();
        let mut has_links = !self.links.is_empty();
        // The closure hides the iterator's type, whose name is too long for a kernel symbol.
        core::iter::from_fn(move || {
            let of_link = has_links.then(|| links.next()).flatten();
            has_links = of_link.is_some();
            of_link.or_else(|| own.next().map(|(limit, most)| (limit, None, most)))
        })
    }

    /// Returns how many overlays the primary and cursor planes leave room for.
    pub fn max_overlays(&self) -> u8 {
        let per_source = 1 + usize::from(self.cursor.is_some());
        MAX_PLANES.saturating_sub(usize::from(self.sources) * per_source) as u8
    }

    /// Checks that the data describes an adapter within the fixed bounds.
    pub fn validate(&self) -> Result<(), CapabilityError> {
        use CapabilityError::*;

        within("sources", self.sources, 1, MAX_SOURCES as u64)?;
        within("targets", self.targets.len() as u64, 1, MAX_TARGETS as u64)?;
        within("links", self.links.len() as u64, 0, MAX_LINKS as u64)?;
        within("overlays", self.overlays, 0, self.max_overlays().into())?;

        size_within(["max_width", "max_height"], self.max_size, MAX_SIZE)?;
        size_within(["min_width", "min_height"], self.min_size, self.max_size)?;
        if let Some(cursor) = self.cursor {
            size_within(["cursor_width", "cursor_height"], cursor, self.max_size)?;
        }
        within("width_step", self.width_step, 1, self.max_size.width.into())?;
        within("stride_align", self.stride_align, 1, 1 << 16)?;
        let longest = MAX_SIZE.width.into();
        within("max_upscale", self.max_upscale, 1, longest)?;
        within("max_downscale", self.max_downscale, 1, longest)?;

        let has = |is_present: bool, what| is_present.then_some(()).ok_or(Missing(what));
        has(self.formats.contains(Format::Xrgb8888), "format XRGB8888")?;
        has(self.rotations.contains(Rotation::R0), "rotation 0")?;
        has(
            self.scalings.contains(Scaling::Identity),
            "identity scaling",
        )?;
        has(self.colours.contains(ColourBasis::Srgb), "sRGB")?;
        let has_plain_content = self.contents.contains(ContentType::Unspecified);
        has(has_plain_content, "unspecified content")?;

        let methods = self.multisampling.len() as u64;
        within("multisampling", methods, 0, MAX_METHODS as u64)?;
        for method in self.multisampling.iter() {
            within("samples", method.samples, 1, 64)?;
            within("quality_levels", method.quality_levels, 1, 255)?;
        }

        positive("memory_bytes", self.limits.memory_bytes)?;
        positive("pixel_clock_khz", self.limits.pixel_clock_khz)?;
        positive("clocks", self.limits.clocks)?;
        for (id, link) in LinkId::all().zip(self.links.iter()) {
            let targets = self.targets_on(id).len();
            let is_valid = |own: super::Transport| own.is_valid(targets) && *link == own.into();
            if !link.transport.is_none_or(is_valid) {
                return Err(Transport { link: id });
            }
            positive("pixel_clock_khz", link.pixel_clock_khz)?;
            positive("bandwidth_mbps", link.bandwidth_mbps)?;
        }

        for (target, data) in TargetId::all().zip(self.targets.iter()) {
            size_within(["max_width", "max_height"], data.max_size, MAX_SIZE)?;
            let clock = data.max_pixel_clock_khz;
            within("max_pixel_clock_khz", clock, 1, MAX_PIXEL_CLOCK_KHZ.into())?;
            within("max_bpc", data.max_bpc, 8, MAX_BPC.into())?;
            if self.reach(target).is_empty() {
                return Err(Unreachable { target });
            }
            if let Some(link) = data.link.filter(|&l| usize::from(l) >= self.links.len()) {
                return Err(NoSuchLink { target, link });
            }
        }
        Ok(())
    }
}

fn within(
    key: &'static str,
    value: impl Into<u64>,
    min: u64,
    max: u64,
) -> Result<(), CapabilityError> {
    let value = value.into();
    if (min..=max).contains(&value) {
        return Ok(());
    }
    Err(CapabilityError::OutOfRange {
        key,
        value,
        min,
        max,
    })
}

fn size_within(keys: [&'static str; 2], size: Size, max: Size) -> Result<(), CapabilityError> {
    within(keys[0], size.width, 1, max.width.into())?;
    within(keys[1], size.height, 1, max.height.into())
}

fn positive(key: &'static str, limit: Option<impl Into<u64>>) -> Result<(), CapabilityError> {
    limit.map_or(Ok(()), |value| within(key, value, 1, u64::MAX))
}

/// Why [`Capabilities`] describe no adapter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CapabilityError {
    /// A figure is outside its bounds.
    OutOfRange {
        /// The figure's name.
        key: &'static str,
        /// What it is.
        value: u64,
        /// The least that it may be.
        min: u64,
        /// The most that it may be.
        max: u64,
    },
    /// Something that a plain desktop needs is missing.
    Missing(&'static str),
    /// No source reaches a target.
    Unreachable {
        /// The target's id.
        target: TargetId,
    },
    /// A link has raw limits beside its standard, or something that the standard lacks.
    Transport {
        /// The link's id.
        link: LinkId,
    },
    /// A target is on a link that the adapter lacks.
    NoSuchLink {
        /// The target's id.
        target: TargetId,
        /// The link's id.
        link: LinkId,
    },
}

impl fmt::Display for CapabilityError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::OutOfRange {
                key,
                value,
                min,
                max,
            } => match max {
                u64::MAX => write!(f, "{key} is {value}, expected at least {min}"),
                _ => write!(f, "{key} is {value}, expected {min} to {max}"),
            },
            Self::Missing(what) => write!(f, "every adapter must have {what}"),
            Self::Unreachable { target } => write!(f, "no source reaches target {target}"),
            Self::Transport { link } => write!(f, "link {link} does not keep to its standard"),
            Self::NoSuchLink { target, link } => {
                write!(f, "target {target} is on link {link}, which does not exist")
            }
        }
    }
}
