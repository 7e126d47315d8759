// SPDX-License-Identifier: GPL-2.0

//! How an adapter's overlays and cursors differ from its primary planes.

use super::{
    prelude::*,
    PlaneKind,
    Video,
    MAX_PLANES, //
};

/// The formats of one plane.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Formats {
    /// Those that a source mode can have.
    pub rgb: Set<Format>,
    /// Those in YCbCr.
    pub videos: Set<Video>,
}

impl Formats {
    /// Returns their names.
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        let rgb = self.rgb.iter().map(Format::name);
        rgb.chain(self.videos.iter().map(Video::name))
    }
}

/// What sets the overlays and the cursors of an adapter apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PlaneLayout {
    /// The formats of overlays, unless they are those of the primary planes.
    pub overlay_formats: Option<Formats>,
    /// The formats of cursors, unless they are ARGB8888 and the primary planes' RGB formats.
    pub cursor_formats: Option<Set<Format>>,
    /// By overlay, the sources that it can be on. An empty set stands for all of them.
    pub overlay_sources: [Set<SourceId>; MAX_PLANES],
    /// The size at which clients are told to draw their cursors, if the largest is no smaller.
    pub cursor_hint: Size,
}

impl PlaneLayout {
    /// Overlays that all sources share, and the same formats everywhere.
    pub const PLAIN: Self = Self {
        overlay_formats: None,
        cursor_formats: None,
        overlay_sources: [Set::EMPTY; MAX_PLANES],
        cursor_hint: Size::new(64, 64),
    };

    /// Returns the sources of the first overlays, as far as they are given.
    pub fn routed_overlays(&self) -> impl Iterator<Item = Set<SourceId>> + '_ {
        let all = self.overlay_sources.iter().copied();
        all.take_while(|sources| !sources.is_empty())
    }
}

impl Capabilities {
    /// Returns the formats of the planes of one kind.
    #[inline]
    pub fn plane_formats(&self, kind: PlaneKind) -> Formats {
        let primary = Formats {
            rgb: self.formats,
            videos: self.videos,
        };
        // Clients draw their cursors in ARGB8888, whatever the other planes take.
        let usual_cursor = self.formats.with(Format::Argb8888);
        match kind {
            PlaneKind::Primary => primary,
            PlaneKind::Overlay => self.planes.overlay_formats.unwrap_or(primary),
            PlaneKind::Cursor => Formats {
                rgb: self.planes.cursor_formats.unwrap_or(usual_cursor),
                videos: Set::EMPTY,
            },
        }
    }

    /// Returns the sources that each overlay can be on.
    pub fn overlay_reaches(&self) -> impl Iterator<Item = Set<SourceId>> + '_ {
        let shared = core::iter::repeat(Set::first_n(self.sources.into()));
        let all = self.planes.routed_overlays().chain(shared);
        all.take(self.overlays.into())
    }
}
