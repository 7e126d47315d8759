// SPDX-License-Identifier: GPL-2.0

//! One head of a display device, as the host sees it.

use crate::runner::artifact;
use crate::{ensure, json, until, Context, Guest, Image, Result};

pub struct Screen<'a> {
    pub(crate) guest: &'a Guest,
    pub(crate) display: usize,
    pub(crate) head: usize,
}

impl Screen<'_> {
    /// A screenshot, without the device's cursor.
    pub fn capture(&self) -> Result<Image> {
        let path = self.guest.dir().join("screen.ppm");
        let device = format!("display{}", self.display);
        self.guest.qmp(
            "screendump",
            json!({ "filename": path, "device": device, "head": self.head }),
        )?;
        Image::from_ppm(&std::fs::read(path)?)
    }

    /// Judges one screenshot, and keeps it if it fails.
    pub fn check<T>(&self, judge: impl FnOnce(&Image) -> Result<T>) -> Result<T> {
        let image = self.capture()?;
        judge(&image).or_else(|error| {
            image.save(&artifact("screen.png"))?;
            Err(error.context(format!("display {}, head {}", self.display, self.head)))
        })
    }

    /// Judges screenshots until one passes.
    pub fn await_that<T>(&self, judge: impl Fn(&Image) -> Result<T>) -> Result<T> {
        until(|| judge(&self.capture()?)).or_else(|_| self.check(judge))
    }

    /// The screen shows exactly this, now.
    pub fn expect(&self, expected: &Image) -> Result<()> {
        self.check(|image| image.compare(expected, 0))
            .or_else(|error| {
                expected.save(&artifact("expected.png"))?;
                Err(error)
            })
    }

    /// The screen has no signal, or is black.
    pub fn expect_dark(&self) -> Result<()> {
        // QEMU writes one line of text across a head that has no signal.
        self.check(|image| {
            let (width, height) = image.size();
            let lit = (0..height).filter(|&y| (0..width).any(|x| image.pixel(x, y) != 0));
            ensure!(lit.count() <= 16, "the head shows a picture");
            Ok(())
        })
    }

    /// Waits until `text` can be read on the screen, and gives the screenshot.
    pub fn await_text(&self, text: &str) -> Result<Image> {
        self.await_that(|image| {
            ensure!(
                image.text()?.concat().contains(text),
                "{text:?} is not on the screen"
            );
            Ok(image.clone())
        })
    }

    /// The screen shows a QR code whose text ends with `last_line`.
    pub fn expect_panic_qr(&self, last_line: &str) -> Result<()> {
        self.check(|image| {
            let text = image.qr_code()?;
            let last = text.lines().last().context("the QR code is empty")?;
            ensure!(
                last == last_line,
                "the QR code ends with {last:?}, not {last_line:?}"
            );
            Ok(())
        })
    }

    /// The screen shows nothing but the kernel's log, ending with `last_line`.
    pub fn expect_panic_log(&self, last_line: &str) -> Result<()> {
        self.check(|image| {
            let text = image.text()?.concat();
            ensure!(
                !text.contains(char::REPLACEMENT_CHARACTER),
                "the log is not all legible"
            );
            ensure!(
                text.contains("Kernel panic"),
                "the panic's cause is not on the screen"
            );
            ensure!(
                text.trim_end().ends_with(last_line),
                "the log does not end with {last_line:?}"
            );
            Ok(())
        })
    }
}
