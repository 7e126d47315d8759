// SPDX-License-Identifier: GPL-2.0

//! What a source shows: formats, source modes and planes.

use super::{
    named,
    Resize,
    Rotation,
    Size, //
};
use core::fmt;

named! {
    /// A pixel format, named as in DRM.
    Format: u32 {
        /// What stock clients use, and every adapter has.
        Xrgb8888 = "XRGB8888",
        /// 8 bits a channel with alpha, blue lowest.
        Argb8888 = "ARGB8888",
        /// 8 bits a channel, red lowest.
        Xbgr8888 = "XBGR8888",
        /// 8 bits a channel with alpha, red lowest.
        Abgr8888 = "ABGR8888",
        /// Big-endian XRGB8888.
        Bgrx8888 = "BGRX8888",
        /// Three bytes a pixel.
        Rgb888 = "RGB888",
        /// Two bytes a pixel.
        Rgb565 = "RGB565",
        /// 10 bits a channel, blue lowest.
        Xrgb2101010 = "XRGB2101010",
        /// 10 bits a channel with 2 of alpha, blue lowest.
        Argb2101010 = "ARGB2101010",
        /// 10 bits a channel, red lowest.
        Xbgr2101010 = "XBGR2101010",
        /// 10 bits a channel with 2 of alpha, red lowest.
        Abgr2101010 = "ABGR2101010",
        /// 16 bits a channel, blue lowest.
        Xrgb16161616 = "XRGB16161616",
        /// 16 bits a channel with alpha, blue lowest.
        Argb16161616 = "ARGB16161616",
        /// 16 bits a channel, red lowest.
        Xbgr16161616 = "XBGR16161616",
        /// 16 bits a channel with alpha, red lowest.
        Abgr16161616 = "ABGR16161616",
        /// A half-float for each channel, blue lowest.
        Xrgb16161616F = "XRGB16161616F",
        /// A half-float for each channel with alpha, blue lowest.
        Argb16161616F = "ARGB16161616F",
        /// A half-float for each channel, red lowest.
        Xbgr16161616F = "XBGR16161616F",
        /// A half-float for each channel with alpha, red lowest.
        Abgr16161616F = "ABGR16161616F",
    }
}

impl Format {
    /// Returns DRM's code for the format.
    pub const fn fourcc(self) -> u32 {
        u32::from_le_bytes(*match self {
            Self::Xrgb8888 => b"XR24",
            Self::Argb8888 => b"AR24",
            Self::Xbgr8888 => b"XB24",
            Self::Abgr8888 => b"AB24",
            Self::Bgrx8888 => b"BX24",
            Self::Rgb888 => b"RG24",
            Self::Rgb565 => b"RG16",
            Self::Xrgb2101010 => b"XR30",
            Self::Argb2101010 => b"AR30",
            Self::Xbgr2101010 => b"XB30",
            Self::Abgr2101010 => b"AB30",
            Self::Xrgb16161616 => b"XR48",
            Self::Argb16161616 => b"AR48",
            Self::Xbgr16161616 => b"XB48",
            Self::Abgr16161616 => b"AB48",
            Self::Xrgb16161616F => b"XR4H",
            Self::Argb16161616F => b"AR4H",
            Self::Xbgr16161616F => b"XB4H",
            Self::Abgr16161616F => b"AB4H",
        })
    }

    /// Returns the format with DRM's code `fourcc`.
    pub fn from_fourcc(fourcc: u32) -> Option<Self> {
        Self::ALL.iter().copied().find(|f| f.fourcc() == fourcc)
    }

    /// Returns the size of a pixel.
    pub const fn bytes_per_pixel(self) -> u32 {
        match self {
            Self::Rgb565 => 2,
            Self::Rgb888 => 3,
            Self::Xrgb16161616 | Self::Argb16161616 | Self::Xbgr16161616 | Self::Abgr16161616 => 8,
            _ if self.has_half_floats() => 8,
            _ => 4,
        }
    }

    /// Returns whether pixels have an alpha channel.
    pub const fn has_alpha(self) -> bool {
        matches!(
            self,
            Self::Argb8888
                | Self::Abgr8888
                | Self::Argb2101010
                | Self::Abgr2101010
                | Self::Argb16161616
                | Self::Abgr16161616
                | Self::Argb16161616F
                | Self::Abgr16161616F
        )
    }

    /// Returns whether each channel is a floating-point number of 16 bits.
    pub(crate) const fn has_half_floats(self) -> bool {
        matches!(
            self,
            Self::Xrgb16161616F | Self::Argb16161616F | Self::Xbgr16161616F | Self::Abgr16161616F
        )
    }

    /// Returns whether each colour has 10 bits.
    pub(crate) const fn has_ten_bits(self) -> bool {
        matches!(
            self,
            Self::Xrgb2101010 | Self::Argb2101010 | Self::Xbgr2101010 | Self::Abgr2101010
        )
    }

    /// Returns whether a channel has more than 8 bits.
    pub const fn is_deep(self) -> bool {
        self.has_ten_bits() || self.bytes_per_pixel() > 4
    }
}

named! {
    /// A YCbCr 4:2:0 format, which a plane can have but a source mode cannot.
    Video {
        /// 8 bits a sample.
        Nv12 = "NV12",
        /// 10 bits a sample, at the top of 16.
        P010 = "P010",
    }
}

impl Video {
    /// Returns DRM's code for the format.
    pub const fn fourcc(self) -> u32 {
        u32::from_le_bytes(match self {
            Self::Nv12 => *b"NV12",
            Self::P010 => *b"P010",
        })
    }

    /// Returns the format with DRM's code `fourcc`.
    pub fn from_fourcc(fourcc: u32) -> Option<Self> {
        Self::ALL.iter().copied().find(|f| f.fourcc() == fourcc)
    }

    /// Returns the format that the limits count in its place. They count whole bytes a pixel.
    pub const fn counted_as(self) -> Format {
        match self {
            Self::Nv12 => Format::Rgb565,
            Self::P010 => Format::Rgb888,
        }
    }
}

/// A source mode: the picture as the client draws it, before rotation.
///
/// Its stride is [`Capabilities::stride`](super::Capabilities::stride) unless a [`Plane`] gives
/// another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SourceMode {
    /// The visible size.
    pub size: Size,
    /// The pixel format.
    pub format: Format,
}

impl SourceMode {
    /// Returns the mode in which a stock client draws a desktop of `size`.
    pub const fn desktop(size: Size) -> Self {
        Self {
            size,
            format: Format::Xrgb8888,
        }
    }
}

impl fmt::Display for SourceMode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.size, self.format)
    }
}

named! {
    /// What a plane is for.
    PlaneKind {
        /// The desktop.
        Primary = "primary",
        /// One of the adapter's pool of overlays.
        Overlay = "overlay",
        /// The pointer.
        Cursor = "cursor",
    }
}

/// A picture placed on a source's desktop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Plane {
    /// What the plane is for.
    pub kind: PlaneKind,
    /// The size of the source rectangle, and the format.
    pub mode: SourceMode,
    /// Bytes from one line to the next.
    pub stride: u32,
    /// The size on the desktop, before clipping.
    pub destination: Size,
    /// The rotation, which comes before scaling.
    pub rotation: Rotation,
    /// Whether the picture is mirrored on either axis.
    pub reflected: bool,
    /// Its real format, if that is YCbCr. `mode` then has [`Video::counted_as`].
    pub video: Option<Video>,
}

impl Plane {
    /// Returns the name of the format that the client draws in.
    pub fn format_name(&self) -> &'static str {
        self.video.map_or(self.mode.format.name(), Video::name)
    }

    /// Returns whether a channel has more than 8 bits.
    pub(crate) fn is_deep(&self) -> bool {
        self.mode.format.is_deep() || self.video == Some(Video::P010)
    }

    pub(crate) fn bytes(&self) -> u64 {
        u64::from(self.stride) * u64::from(self.mode.size.height)
    }

    pub(crate) fn resize(&self) -> Resize {
        Resize {
            from: self.mode.size,
            rotation: self.rotation,
            to: self.destination,
        }
    }
}
