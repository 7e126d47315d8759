// SPDX-License-Identifier: GPL-2.0

//! What a target is to show.

use super::cursor::{
    Cursor,
    Position, //
};
use crate::{
    network::prelude::*,
    pixels::{
        convert_words,
        Conversion,
        Damage,
        Gamma,
        Layer,
        Precision,
        Rect,
        Rows,
        Scene,
        Scratch,
        Sink,
        Source,
        Video,
        Yuv,
        WINDOW_WORDS, //
    }, //
};
use kernel::{
    drm::kms::{
        framebuffer::{
            Access,
            Pixels, //
        },
        setup::MAX_OBJECTS,
        Framebuffer, //
    },
    io::Io,
    prelude::*,
    sync::{
        aref::ARef,
        Arc, //
    },
    task::might_sleep, //
};

/// A picture, with the buffers that it is made of.
pub(crate) struct Scanout {
    /// The timing.
    pub(crate) signal: Signal,
    /// The size of the desktop that the layers lie on.
    pub(crate) desktop: Size,
    /// How the desktop is fitted to the signal.
    pub(crate) scaling: Scaling,
    /// The layers, bottom to top.
    pub(crate) layers: KVec<Layer>,
    /// The framebuffer of each layer.
    pub(crate) buffers: KVec<ARef<Framebuffer>>,
    /// The gamma table.
    pub(crate) gamma: Option<Arc<Gamma>>,
    /// The cursor, if the host is to draw it. Otherwise it is one of the layers.
    pub(crate) cursor: Option<Cursor>,
    /// The hotspot, if the top layer is a cursor that a stream can give beside the picture.
    pub(crate) hotspot: Option<(i32, i32)>,
    /// Where the cursor is by now, if it is the top layer. Pictures share this until a commit
    /// touches the cursor's plane.
    pub(crate) pointer: Option<Arc<Position>>,
    /// Whether this is a copy of a commit's picture, with the cursor somewhere else.
    pub(crate) has_moved_cursor: bool,
}

/// How a [`Scanout`] differs from the one before it.
#[derive(Clone, Copy)]
pub(crate) struct Changes {
    /// Whether the target was off or had another signal.
    pub(crate) mode: bool,
    /// The parts of the screen that differ.
    pub(crate) damage: Damage,
    /// The parts of [`Scanout::backdrop`] that differ.
    pub(crate) backdrop: Damage,
    /// Whether there is damage, or a layer may have another buffer. If not, only the cursor is new.
    pub(crate) layers: bool,
    /// Whether the commit touched the [`Cursor`], or the layer that has [`Scanout::hotspot`].
    pub(crate) cursor: bool,
}

impl Changes {
    /// No difference.
    pub(crate) const NONE: Self = Self {
        mode: false,
        damage: Damage::NONE,
        backdrop: Damage::NONE,
        layers: false,
        cursor: false,
    };

    /// Returns how `scanout` differs from a target that is off.
    pub(crate) fn all(scanout: &Scanout) -> Self {
        let damage = scanout.scene().screen().into();
        Self {
            mode: true,
            damage,
            backdrop: damage,
            layers: true,
            cursor: true,
        }
    }

    /// Adds how `scanout` differs from `before`, given that their buffers have the same contents.
    pub(crate) fn add_rearranged(&mut self, before: &Scanout, scanout: &Scanout) {
        let moved = scanout.scene().damage_since(&before.scene());
        self.damage.merge(&moved);
        self.layers |= !moved.rects().is_empty() || before.layers.len() != scanout.layers.len();
        self.cursor |= before.cursor.is_some() != scanout.cursor.is_some()
            || before.hotspot != scanout.hotspot
            || before.split().1 != scanout.split().1;
        if before.hotspot.or(scanout.hotspot).is_some() {
            let moved = scanout.backdrop().damage_since(&before.backdrop());
            self.backdrop.merge(&moved);
        } else {
            self.backdrop.merge(&moved);
        }
    }
}

impl Scanout {
    /// Returns how many planes make up the picture.
    pub(crate) fn planes(&self) -> usize {
        self.layers.len() + usize::from(self.cursor.is_some())
    }

    /// Returns the picture's geometry.
    pub(crate) fn scene(&self) -> Scene<'_> {
        self.scene_of(&self.layers)
    }

    /// Returns the geometry without the cursor, if a stream can give that beside the picture.
    pub(crate) fn backdrop(&self) -> Scene<'_> {
        self.scene_of(self.split().0)
    }

    /// Returns the layers of [`Self::backdrop`], and that cursor.
    pub(crate) fn split(&self) -> (&[Layer], Option<&Layer>) {
        match self.hotspot.and(self.layers.split_last()) {
            Some((cursor, rest)) => (rest, Some(cursor)),
            None => (&self.layers, None),
        }
    }

    fn scene_of<'a>(&'a self, layers: &'a [Layer]) -> Scene<'a> {
        let scene = Scene::new(self.desktop, layers).with_gamma(self.gamma.as_deref());
        if self.desktop == self.signal.size() {
            return scene;
        }
        scene.scaled(self.scaling, self.signal.size())
    }

    /// Composes `rect` of the screen into an XRGB8888 `sink` whose rows are `stride` bytes apart.
    pub(crate) fn draw(
        &self,
        rect: Rect,
        scratch: &mut Scratch,
        sink: &mut (impl Sink + ?Sized),
        stride: usize,
    ) -> Result {
        self.draw_scene(&self.scene(), &[rect], scratch, sink, stride, || Ok(()))
    }

    /// Does the same for `rects` of [`Self::scene`] or [`Self::backdrop`], at any precision.
    ///
    /// `proceed` is called before each band of rows, and its error ends the drawing. It gives
    /// `EOPNOTSUPP` if a buffer is from a device that lets the kernel read none.
    pub(crate) fn draw_scene(
        &self,
        scene: &Scene<'_>,
        rects: &[Rect],
        scratch: &mut Scratch<impl Precision>,
        sink: &mut (impl Sink + ?Sized),
        stride: usize,
        proceed: impl Fn() -> Result,
    ) -> Result {
        /// The rows that are drawn without offering the processor to others.
        const BAND: u32 = 128;

        if rects.is_empty() {
            return Ok(());
        }
        // A commit has been accepted by now, so this must not depend on an allocation.
        let mut sources = [const { None }; MAX_OBJECTS];
        for ((source, buffer), layer) in sources.iter_mut().zip(&self.buffers).zip(&self.layers) {
            *source = Some(Reader(buffer.access(Access::Read)?, layer.conversion));
        }
        for rect in rects.iter().map(|rect| rect.intersect(scene.screen())) {
            for y in (rect.y1..rect.y2).step_by(BAND as usize) {
                proceed()?;
                let band = rect.intersect(Rect::new(rect.x1, y, rect.width(), BAND));
                scene.draw(&sources, band, scratch, sink, stride);
                might_sleep();
            }
        }
        Ok(())
    }
}

/// Returns the layout of a framebuffer, if it is video. Its layer describes it as converted.
pub(crate) fn yuv(buffer: &Framebuffer) -> Option<Yuv> {
    let rows = |(offset, stride): (u32, u32)| Rows {
        offset: offset as usize,
        stride: stride as usize,
    };
    let chroma = buffer.second_plane()?;
    Video::from_fourcc(buffer.fourcc()).map(|video| Yuv {
        video,
        width: buffer.size().0 as usize,
        luma: rows((buffer.offset(), buffer.pitch())),
        chroma: rows(chroma),
    })
}

/// A framebuffer as its layer describes it.
struct Reader<'a>(Pixels<'a>, Conversion);

impl Source for Reader<'_> {
    fn read(&self, offset: usize, out: &mut [u8]) {
        match yuv(self.0.framebuffer()) {
            Some(yuv) => yuv.read(&self.0, self.1, offset, out),
            None => self.0.read(offset, out),
        }
    }

    #[inline]
    fn read_converted(&self, offset: usize, out: &mut [u8], convert: impl Fn(u64) -> u64) {
        let done = match yuv(self.0.framebuffer()) {
            Some(_) => 0,
            None => self.0.read_words(offset, out, &convert),
        };
        if let Some(rest) = out.get_mut(done..).filter(|rest| !rest.is_empty()) {
            self.read(offset.saturating_add(done), rest);
            convert_words(rest, convert);
        }
    }

    #[inline]
    fn window(&self, offset: usize) -> Option<impl Fn(usize) -> u32> {
        let is_rgb = yuv(self.0.framebuffer()).is_none();
        is_rgb.then(|| self.0.window::<WINDOW_WORDS>(offset))?
    }
}

impl Source for Pixels<'_> {
    fn read(&self, offset: usize, out: &mut [u8]) {
        match self.view(offset, out.len()) {
            Ok(bytes) => bytes.copy_to_slice(out),
            Err(_) => out.fill(0),
        }
    }
}

impl Sink for Pixels<'_> {
    fn write(&mut self, offset: usize, bytes: &[u8]) {
        if let Ok(view) = self.view(offset, bytes.len()) {
            view.copy_from_slice(bytes);
        }
    }
}
