// SPDX-License-Identifier: GPL-2.0

//! A program in the guest that watches a monitor, driven from the host.

use crate::{patience, Client, Context, Guest, Head, Image, Request, Result};
use serde::de::DeserializeOwned;
use std::time::Duration;
use vidpn_guest_init::view::{Frame, View};

/// An open stream, closed when dropped.
pub struct Viewer<'a> {
    guest: &'a Guest,
    number: usize,
}

impl Guest {
    /// Opens a stream of one of `client`'s heads, from a file of its own.
    pub fn watch(
        &self,
        client: &Client,
        head: &Head,
        flags: u32,
        fourcc: u32,
    ) -> Result<Viewer<'_>> {
        self.watch_as(None, client, head, flags, fourcc)
    }

    /// The same as a user with one group, or with `None` as root.
    pub fn watch_as(
        &self,
        user: Option<(u32, u32)>,
        client: &Client,
        head: &Head,
        flags: u32,
        fourcc: u32,
    ) -> Result<Viewer<'_>> {
        let (minor, connector) = (client.minor, head.connector.id);
        Ok(Viewer {
            guest: self,
            number: self.call(Request::Watch {
                minor,
                connector,
                flags,
                fourcc,
                user,
            })?,
        })
    }
}

impl Viewer<'_> {
    /// The request that does `step`.
    pub fn request(&self, step: View) -> Request {
        Request::View(self.number, step)
    }

    pub fn perform<T: DeserializeOwned>(&self, step: View) -> Result<T> {
        self.guest.call(self.request(step))
    }

    /// Takes a frame, if there is one now.
    pub fn try_take(&self) -> Result<Option<Frame>> {
        self.perform(View::Take(Duration::ZERO))
    }

    /// Waits for a frame, and takes it.
    pub fn take(&self) -> Result<Frame> {
        self.perform::<Option<_>>(View::Take(patience() / 9))?
            .context("no frame has come")
    }

    /// Copies the damage of the last frame, and returns whether its buffer was reused.
    pub fn read(&self) -> Result<bool> {
        self.perform(View::Read)
    }

    /// The picture that it has put together, whose last frame was `frame`.
    pub fn image(&self, frame: &Frame) -> Result<Image> {
        let pixels: Vec<u32> = self.perform(View::Picture)?;
        Ok(Image::from_fn(frame.size, |x, y| {
            pixels[(y * frame.size.0 + x) as usize]
        }))
    }
}

impl Drop for Viewer<'_> {
    fn drop(&mut self) {
        // A guest that has hung fails its test elsewhere.
        let _ = self.guest.call::<bool>(Request::Close(self.number));
    }
}
