// SPDX-License-Identifier: GPL-2.0

//! The files that go out with a frame.

use crate::{
    network::Size,
    query::records::{
        self,
        Record, //
    }, //
};
use kernel::{
    drm::kms::buffer::Memory,
    fs::{
        file::{
            flags::O_CLOEXEC,
            FileDescriptorReservation, //
        },
        File, //
    },
    prelude::*,
    sync::aref::ARef, //
};

/// Files that become the calling process's once it has been told their numbers.
#[derive(Default)]
pub(super) struct Descriptors([Option<(FileDescriptorReservation, ARef<File>)>; 3]);

impl Descriptors {
    pub(super) fn add(&mut self, file: ARef<File>) -> Result<i32> {
        let slot = self.0.iter_mut().find(|slot| slot.is_none());
        let descriptor = FileDescriptorReservation::get_unused_fd_flags(O_CLOEXEC)?;
        let (descriptor, _) = slot.ok_or(EMFILE)?.insert((descriptor, file));
        Ok(descriptor.reserved_fd().try_into()?)
    }

    /// Returns an image of `size` in `memory`, with no layout yet.
    pub(super) fn image(
        &mut self,
        memory: &Memory,
        size: Size,
        format: u32,
    ) -> Result<records::Image> {
        Ok(records::Image {
            id: memory.serial(),
            size: memory.size() as u64,
            fd: self.add(memory.export()?)?,
            format,
            width: size.width,
            height: size.height,
            ..Record::blank()
        })
    }

    pub(super) fn install(self) {
        for (descriptor, file) in self.0.into_iter().flatten() {
            descriptor.fd_install(file);
        }
    }
}
