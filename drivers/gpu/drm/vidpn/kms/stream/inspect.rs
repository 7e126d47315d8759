// SPDX-License-Identifier: GPL-2.0

//! Frame CRCs and writeback: composing a CRTC's picture for a client to look at.

use crate::{
    adapter::Scanout,
    kms::{
        commit::Frame,
        labels::UNMAPPABLE,
        Labels, //
    },
    network::MAX_SOURCES,
    pixels::{
        Crc,
        Scratch,
        Sink, //
    }, //
};
use kernel::{
    drm::kms::{
        crtc::Crtc,
        framebuffer::Access,
        Framebuffer, //
    },
    new_mutex,
    prelude::*,
    sync::{
        Arc,
        Mutex, //
    }, //
};

/// A sink whose picture starts some bytes in.
struct Offset<S>(S, usize);

impl<S: Sink> Sink for Offset<S> {
    fn write(&mut self, offset: usize, bytes: &[u8]) {
        self.0.write(offset.saturating_add(self.1), bytes);
    }
}

/// Composes a whole picture. It shares nothing, so that a large one holds up no other head.
fn draw(scanout: &Scanout, sink: &mut impl Sink, stride: usize) -> Result {
    scanout.draw(scanout.scene().screen(), &mut Scratch::new()?, sink, stride)
}

/// The picture that the CRCs of one CRTC are made from, and whether anybody reads them.
#[derive(Default)]
struct CrcSource {
    scanout: Option<Arc<Scanout>>,
    wanted: bool,
    /// Whether this reader has met a picture that cannot be read, which is logged once.
    has_warned: bool,
}

/// What a card needs for CRCs and writeback.
#[pin_data]
pub(crate) struct Inspection {
    labels: Labels,
    #[pin]
    crc_sources: [Mutex<CrcSource>; MAX_SOURCES],
}

impl Inspection {
    pub(crate) fn new(labels: Labels) -> impl PinInit<Self> {
        pin_init!(Self {
            labels,
            crc_sources <- pin_init::pin_init_array_from_fn(|_| new_mutex!(CrcSource::default())),
        })
    }

    pub(crate) fn write_back(&self, frame: &Frame, target: &Framebuffer) -> Result {
        let scanout = frame.scanout().ok_or(EINVAL)?;
        let mut sink = Offset(target.access(Access::Write)?, target.offset() as usize);
        draw(scanout, &mut sink, target.pitch() as usize)
    }

    fn with_crc_source(&self, source: usize, f: impl FnOnce(&mut CrcSource, &Crtc)) {
        let input = self.crc_sources.get(source);
        if let Some((input, crtc)) = input.zip(self.labels.drm.crtc(source)) {
            if self.labels.profile.is_virtual {
                f(&mut input.lock(), crtc);
            }
        }
    }

    /// Notes a new picture, whose CRC is left to `update_crc` so that the flip does not wait.
    pub(crate) fn note_frame(&self, source: usize, frame: &Frame) {
        self.with_crc_source(source, |input, crtc| {
            input.scanout = frame.scanout().cloned();
            crtc.set_crc(None);
        });
    }

    /// Gives the picture a new CRC, now that its cursor has been moved.
    pub(crate) fn move_cursor(&self, source: usize) {
        self.with_crc_source(source, |_, crtc| crtc.set_crc(None));
        self.update_crc(source);
    }

    pub(crate) fn want_crc(&self, source: usize, wanted: bool) {
        self.with_crc_source(source, |input, _| {
            input.wanted = wanted;
            input.has_warned = false;
        });
        self.update_crc(source);
    }

    /// Works a CRC out. That is once for each commit and each reader, not for each vblank, so a
    /// still picture costs nothing.
    pub(crate) fn update_crc(&self, source: usize) {
        self.with_crc_source(source, |input, crtc| {
            if let Some(scanout) = input.scanout.as_ref().filter(|_| input.wanted) {
                let mut crc = Crc::default();
                let drawn = draw(&Scanout::with_latest_cursor(scanout), &mut crc, 0);
                crtc.set_crc(drawn.ok().map(|()| crc.value()));
                if drawn == Err(EOPNOTSUPP) && !core::mem::replace(&mut input.has_warned, true) {
                    self.labels
                        .warn_of_source(source, fmt!("has no CRC: {}", UNMAPPABLE));
                }
            }
        });
    }
}
