// SPDX-License-Identifier: GPL-2.0

//! What one stream shows of a picture: which buffers go out as they are, and which are copied.

use super::copy::CopyShape;
use crate::{
    adapter::{
        yuv,
        Permit,
        Scanout, //
    },
    network::Format,
    pixels::{
        Layer,
        Scene, //
    },
    query::records, //
};
use kernel::{
    drm::kms::Framebuffer,
    prelude::*, //
};

/// A layer of a picture, with the client's buffer that has its pixels.
pub(super) struct Shown<'a> {
    pub(super) layer: &'a Layer,
    pub(super) buffer: &'a Framebuffer,
    /// Where the first pixel is in the buffer.
    pub(super) offset: u32,
}

/// The buffers that a frame must be copied to.
#[derive(Clone, Copy, Default)]
pub(super) struct Needs {
    pub(super) picture: Option<CopyShape>,
    pub(super) cursor: Option<CopyShape>,
}

/// What a program has asked to see, and its right to.
pub(super) struct Options {
    pub(super) permit: Permit,
    pub(super) draws_cursor: bool,
    always_copies: bool,
    /// The one format that the program takes, unless it takes any.
    pub(super) format: Option<Format>,
}

impl Options {
    pub(super) fn new(permit: Permit, request: &records::Stream) -> Result<Self> {
        let format = [Format::Xrgb8888, Format::Xrgb2101010]
            .into_iter()
            .find(|f| f.fourcc() == request.format);
        let known_flags = records::STREAM_DRAW_CURSOR | records::STREAM_COPY;
        if request.flags & !known_flags != 0 || (format.is_none() && request.format != 0) {
            return Err(EINVAL);
        }
        Ok(Self {
            permit,
            draws_cursor: request.flags & records::STREAM_DRAW_CURSOR != 0,
            always_copies: request.flags & records::STREAM_COPY != 0,
            format,
        })
    }

    /// Returns the layers that make up the picture.
    pub(super) fn scene<'a>(&self, scanout: &'a Scanout) -> Scene<'a> {
        if self.draws_cursor {
            scanout.scene()
        } else {
            scanout.backdrop()
        }
    }

    /// Returns the one layer that is the whole picture, if there is such a one.
    pub(super) fn whole<'a>(&self, scanout: &'a Scanout) -> Option<Shown<'a>> {
        let suits = |format| match self.format {
            None => true,
            Some(Format::Xrgb8888) => matches!(format, Format::Xrgb8888 | Format::Argb8888),
            Some(_) => matches!(format, Format::Xrgb2101010 | Format::Argb2101010),
        };
        let scene = self.scene(scanout);
        let direct = scene.direct_in(scene.screen(), suits)?;
        let buffer = scanout.buffers.get(direct.layer)?;
        // The offset of video is one in its converted picture.
        let offset = match yuv(buffer) {
            Some(_) => (direct.offset == 0).then(|| buffer.offset())?,
            None => direct.offset.try_into().ok()?,
        };
        Some(Shown {
            layer: scanout.layers.get(direct.layer)?,
            buffer,
            offset,
        })
    }

    /// Returns the cursor, unless it is hidden or part of the picture.
    pub(super) fn cursor<'a>(&self, scanout: &'a Scanout) -> Option<Shown<'a>> {
        let layer = scanout.split().1.filter(|_| !self.draws_cursor)?;
        Some(Shown {
            layer,
            buffer: scanout.buffers.last()?,
            offset: layer.offset_of(0, 0).try_into().ok()?,
        })
    }

    /// Returns whether the program gets the client's own buffer of `part`.
    ///
    /// A mapping outlives the right to see a monitor, and a buffer may hold more than that monitor.
    fn shares(&self, part: &Shown<'_>) -> bool {
        !self.always_copies && self.permit.may_map(part.buffer)
    }

    /// Returns the buffers that it takes to give `scanout` to the program.
    pub(super) fn needs(&self, scanout: &Scanout) -> Needs {
        let is_deep = scanout.layers.iter().any(|layer| layer.format.is_deep());
        let natural = if is_deep {
            Format::Xrgb2101010
        } else {
            Format::Xrgb8888
        };
        let is_shared = self.whole(scanout).is_some_and(|part| self.shares(&part));
        let cursor = self.cursor(scanout).filter(|part| !self.shares(part));
        Needs {
            picture: (!is_shared).then(|| CopyShape {
                size: scanout.signal.size(),
                format: self.format.unwrap_or(natural),
            }),
            cursor: cursor.map(|Shown { layer, .. }| CopyShape {
                size: layer.src.size(),
                format: layer.format,
            }),
        }
    }
}
