// SPDX-License-Identifier: GPL-2.0

//! Paths from a source to a target, and what they do to the picture.

use super::{
    named,
    prelude::*,
    Depth, //
};
use core::fmt;

/// The bits a channel of a path that asks for no other depth.
pub const PLAIN_BPC: u8 = 8;

/// The bits a channel of the deepest encoding that a path gets unasked.
pub const DEEPEST_BPC: u8 = 10;

named! {
    /// A counter-clockwise rotation.
    Rotation {
        /// Upright.
        R0 = "0",
        /// A quarter turn.
        R90 = "90",
        /// Upside down.
        R180 = "180",
        /// Three quarters of a turn.
        R270 = "270",
    }
}

impl Rotation {
    /// Returns whether the rotation swaps the axes.
    pub fn is_sideways(self) -> bool {
        matches!(self, Self::R90 | Self::R270)
    }

    /// Returns the size of a picture of `size` once it is rotated.
    pub fn apply(self, size: Size) -> Size {
        if self.is_sideways() {
            size.swapped()
        } else {
            size
        }
    }
}

named! {
    /// How a picture is fitted to a target.
    Scaling {
        /// The sizes are equal.
        Identity = "identity",
        /// Unscaled, in the middle.
        Centred = "centred",
        /// Fills the target.
        Stretched = "stretched",
        /// As large as fits with its shape kept.
        Aspect = "aspect",
        /// Any other scaling: in KMS, a plane's rectangles.
        Custom = "custom",
    }
}

impl Scaling {
    /// Returns the size at which `picture` appears on `target`, if this scaling can show it.
    ///
    /// For [`Scaling::Custom`] that is the size that takes the least scaling.
    #[inline]
    pub fn apply(self, picture: Size, target: Size) -> Option<Size> {
        match self {
            Self::Identity => (picture == target).then_some(picture),
            Self::Centred => picture.fits_in(target).then_some(picture),
            Self::Stretched => Some(target),
            Self::Custom => Some(picture.clipped_to(target)),
            Self::Aspect => {
                let wide = u64::from(picture.width) * u64::from(target.height);
                let tall = u64::from(picture.height) * u64::from(target.width);
                // Each quotient is at most the target's own length on that axis.
                Some(if wide > tall {
                    let height = tall.checked_div(picture.width.into())?;
                    Size::new(target.width, (height as u32).max(1))
                } else {
                    let width = wide.checked_div(picture.height.into())?;
                    Size::new((width as u32).max(1), target.height)
                })
            }
        }
    }
}

named! {
    /// How colours are encoded on the wire.
    ColourBasis {
        /// Red, green and blue.
        Srgb = "sRGB",
        /// Red, green and blue with a wide gamut.
        ScRgb = "scRGB",
        /// Digital luma and chroma.
        YCbCr = "YCbCr",
        /// Analogue luma and chroma.
        YPbPr = "YPbPr",
        /// One channel.
        Intensity = "intensity",
    }
}

named! {
    /// What the monitor is told that it shows.
    ContentType {
        /// Nothing.
        Unspecified = "unspecified",
        /// A desktop or a game.
        Graphics = "graphics",
        /// Film or photographs.
        Video = "video",
    }
}

/// A path: one source shown on one target.
///
/// The paths of one source share a CRTC, so their signal, scaling and rotation must agree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Path {
    /// The source's id.
    pub source: SourceId,
    /// The target's id.
    pub target: TargetId,
    /// 1 is the most important; 0 is unset. Other values than 0 are unique in a network.
    pub importance: u8,
    /// The pinned scaling.
    pub scaling: Option<Scaling>,
    /// The pinned rotation.
    pub rotation: Option<Rotation>,
    /// The colour basis.
    pub colour: ColourBasis,
    /// Whether the picture is mirrored.
    pub reflected: bool,
    /// The bits in each channel that the limits count.
    pub bpc: u8,
    /// The most bits that it is sent where its planes have them and its link has room to spare.
    /// With `None`, `bpc` is exact.
    pub best_bpc: Option<u8>,
    /// The content type.
    pub content: ContentType,
    /// Entries in the gamma ramp; 0 for none.
    pub gamma_size: u32,
}

impl Path {
    /// Creates an sRGB path with nothing pinned, and 8 bits a channel where its link has them.
    pub const fn new(source: SourceId, target: TargetId) -> Self {
        Self {
            source,
            target,
            importance: 0,
            scaling: None,
            rotation: None,
            colour: ColourBasis::Srgb,
            reflected: false,
            bpc: PLAIN_BPC,
            best_bpc: Some(PLAIN_BPC),
            content: ContentType::Unspecified,
            gamma_size: 0,
        }
    }

    /// Returns what the path asks of its encoding.
    #[inline]
    pub(crate) fn depth(&self) -> Depth {
        Depth {
            bpc: self.bpc,
            channels: match self.colour {
                ColourBasis::Intensity => 1,
                _ => 3,
            },
            is_exact: self.best_bpc.is_none(),
        }
    }
}

/// A picture that is rotated and then shown at some size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Resize {
    /// The size as drawn.
    pub from: Size,
    /// The rotation.
    pub rotation: Rotation,
    /// The size as shown.
    pub to: Size,
}

impl Resize {
    /// Returns the size once rotated.
    pub fn rotated(&self) -> Size {
        self.rotation.apply(self.from)
    }

    /// Takes `to` for a target's size, and returns the resize with which `scaling` fits it.
    pub(crate) fn fitted(self, scaling: Scaling) -> Self {
        let to = scaling.apply(self.rotated(), self.to).unwrap_or(self.to);
        Self { to, ..self }
    }
}

impl fmt::Display for Resize {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.from)?;
        if self.rotation.is_sideways() {
            write!(f, " ({} once rotated by {})", self.rotated(), self.rotation)?;
        }
        write!(f, " to {}", self.to)
    }
}
