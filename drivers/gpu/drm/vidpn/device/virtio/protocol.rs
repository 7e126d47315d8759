// SPDX-License-Identifier: GPL-2.0

//! The 2D commands of the virtio GPU device and their replies (virtio 1.2, section 5.7.6).

use crate::{
    network::prelude::*,
    pixels::Rect, //
};
use core::mem::offset_of;
use kernel::{
    fmt,
    prelude::*,
    uapi,
    virtio::Loan, //
};

/// The most scanouts that a device has.
pub(super) const MAX_SCANOUTS: usize = uapi::VIRTIO_GPU_MAX_SCANOUTS as usize;

/// The size of every cursor image.
pub(super) const CURSOR_SIZE: Size = Size::new(64, 64);

/// The bytes in a pixel of any resource.
pub(super) const PIXEL_BYTES: usize = 4;

/// The bytes that start every request and reply.
pub(super) const HEADER_LEN: usize = size_of::<uapi::virtio_gpu_ctrl_hdr>();

/// The longest command, without what follows [`Command::AttachBacking`].
const MAX_WORDS: usize = size_of::<uapi::virtio_gpu_update_cursor>() / size_of::<u32>();

/// The id of an image on the host.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct ResourceId(pub(super) u32);

impl ResourceId {
    /// Turns a scanout or a cursor off.
    pub(super) const NONE: Self = Self(0);
}

/// The order of the bytes of a resource's pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct HostFormat(u32);

impl HostFormat {
    /// DRM's XRGB8888.
    pub(super) const BGRX: Self = Self(uapi::virtio_gpu_formats_VIRTIO_GPU_FORMAT_B8G8R8X8_UNORM);
    /// DRM's ARGB8888.
    pub(super) const BGRA: Self = Self(uapi::virtio_gpu_formats_VIRTIO_GPU_FORMAT_B8G8R8A8_UNORM);
}

/// A command to the device. A target is the scanout of the same number.
#[derive(Clone, Copy, Debug)]
pub(super) enum Command {
    GetDisplayInfo,
    GetEdid {
        target: TargetId,
    },
    Create {
        resource: ResourceId,
        format: HostFormat,
        size: Size,
    },
    /// Destroys a resource, with its hold on the guest's pages.
    Unref {
        resource: ResourceId,
    },
    /// Puts the pages of a loan behind a resource. The queue adds their addresses.
    AttachBacking {
        resource: ResourceId,
        entries: u32,
    },
    SetScanout {
        target: TargetId,
        resource: ResourceId,
        rect: Rect,
    },
    /// Copies `rect` into the resource. Its first pixel is `offset` bytes into the guest's pages.
    Transfer {
        resource: ResourceId,
        rect: Rect,
        offset: usize,
        /// Whether the reply must wait until the copy is complete.
        fenced: bool,
    },
    /// Shows `rect` on the scanouts of the resource.
    Flush {
        resource: ResourceId,
        rect: Rect,
    },
    /// Sets a cursor, or only moves it. The image is read from the resource unless it only moves.
    Cursor {
        target: TargetId,
        position: [i32; 2],
        resource: ResourceId,
        hotspot: [u32; 2],
        only_moves: bool,
    },
}

/// The bytes of a [`Command`].
pub(super) struct Encoded {
    words: [[u8; 4]; MAX_WORDS],
    len: usize,
}

impl Encoded {
    fn push(mut self, words: &[u32]) -> Self {
        for (slot, word) in self.words.iter_mut().skip(self.len).zip(words) {
            *slot = word.to_le_bytes();
            self.len += 1;
        }
        self
    }

    fn rect(self, rect: Rect) -> Self {
        self.push(&[rect.x1 as u32, rect.y1 as u32, rect.width(), rect.height()])
    }

    pub(super) fn bytes(&self) -> &[u8] {
        self.words[..self.len].as_flattened()
    }
}

impl Command {
    /// Puts the pages of `loan` behind `resource`.
    pub(super) fn attach(resource: ResourceId, loan: &Loan<'_>) -> Self {
        let entries = loan.entries();
        Self::AttachBacking { resource, entries }
    }

    /// Turns `target` off.
    pub(super) fn disable(target: TargetId) -> Self {
        Self::SetScanout {
            target,
            resource: ResourceId::NONE,
            rect: Rect::EMPTY,
        }
    }

    /// Hides the cursor of `target`.
    pub(super) fn hide_cursor(target: TargetId) -> Self {
        Self::Cursor {
            target,
            position: [0; 2],
            resource: ResourceId::NONE,
            hotspot: [0; 2],
            only_moves: false,
        }
    }

    fn code(&self) -> u32 {
        use uapi::*;
        match self {
            Self::GetDisplayInfo => virtio_gpu_ctrl_type_VIRTIO_GPU_CMD_GET_DISPLAY_INFO,
            Self::GetEdid { .. } => virtio_gpu_ctrl_type_VIRTIO_GPU_CMD_GET_EDID,
            Self::Create { .. } => virtio_gpu_ctrl_type_VIRTIO_GPU_CMD_RESOURCE_CREATE_2D,
            Self::Unref { .. } => virtio_gpu_ctrl_type_VIRTIO_GPU_CMD_RESOURCE_UNREF,
            Self::AttachBacking { .. } => {
                virtio_gpu_ctrl_type_VIRTIO_GPU_CMD_RESOURCE_ATTACH_BACKING
            }
            Self::SetScanout { .. } => virtio_gpu_ctrl_type_VIRTIO_GPU_CMD_SET_SCANOUT,
            Self::Transfer { .. } => virtio_gpu_ctrl_type_VIRTIO_GPU_CMD_TRANSFER_TO_HOST_2D,
            Self::Flush { .. } => virtio_gpu_ctrl_type_VIRTIO_GPU_CMD_RESOURCE_FLUSH,
            Self::Cursor {
                only_moves: true, ..
            } => virtio_gpu_ctrl_type_VIRTIO_GPU_CMD_MOVE_CURSOR,
            Self::Cursor { .. } => virtio_gpu_ctrl_type_VIRTIO_GPU_CMD_UPDATE_CURSOR,
        }
    }

    /// Encodes the command. `fence` must differ from that of any other command in flight.
    pub(super) fn encode(&self, fence: u32) -> Encoded {
        // Without a fence the device may reply before it has tried, or has finished with the pages.
        let (flags, fence) = match self {
            Self::Create { .. }
            | Self::AttachBacking { .. }
            | Self::Transfer { fenced: true, .. }
            | Self::Unref { .. } => (uapi::VIRTIO_GPU_FLAG_FENCE, fence),
            _ => (0, 0),
        };
        let empty = Encoded {
            words: Default::default(),
            len: 0,
        };
        let request = empty.push(&[self.code(), flags, fence, 0, 0, 0]);

        match *self {
            Self::GetDisplayInfo => request,
            Self::GetEdid { target } => request.push(&[target.0.into(), 0]),
            Self::Create {
                resource,
                format,
                size,
            } => request.push(&[resource.0, format.0, size.width, size.height]),
            Self::Unref { resource } => request.push(&[resource.0, 0]),
            Self::AttachBacking { resource, entries } => request.push(&[resource.0, entries]),
            Self::SetScanout {
                target,
                resource,
                rect,
            } => request.rect(rect).push(&[target.0.into(), resource.0]),
            Self::Transfer {
                resource,
                rect,
                offset,
                ..
            } => {
                let high = (offset as u64 >> u32::BITS) as u32;
                request
                    .rect(rect)
                    .push(&[offset as u32, high, resource.0, 0])
            }
            Self::Flush { resource, rect } => request.rect(rect).push(&[resource.0, 0]),
            Self::Cursor {
                target,
                position: [x, y],
                resource,
                hotspot: [hot_x, hot_y],
                ..
            } => request
                .push(&[target.0.into(), x as u32, y as u32, 0])
                .push(&[resource.0, hot_x, hot_y, 0]),
        }
    }
}

/// Why a command did not succeed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Failure {
    /// The host has no memory for it.
    OutOfMemory,
    /// The device answered with another error, or with a reply to some other kind of command.
    Reply { command: u32, reply: u32 },
    /// The reply is shorter than its kind.
    Short { command: u32, len: usize },
    /// There is no reply, or no way to ask.
    Guest(Error),
}

impl Failure {
    /// Returns whether the device says that it has no such resource.
    pub(super) fn is_unknown_resource(self) -> bool {
        const UNKNOWN: u32 = uapi::virtio_gpu_ctrl_type_VIRTIO_GPU_RESP_ERR_INVALID_RESOURCE_ID;
        matches!(self, Self::Reply { reply: UNKNOWN, .. })
    }

    /// Returns whether the device does not answer, so that any other command would fail too.
    pub(super) fn is_unresponsive(self) -> bool {
        matches!(self, Self::Guest(EAGAIN | ENODEV))
    }
}

impl From<AllocError> for Failure {
    fn from(_: AllocError) -> Self {
        Self::Guest(ENOMEM)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Guest(error)
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::OutOfMemory => ENOMEM,
            Failure::Reply { .. } | Failure::Short { .. } => EIO,
            Failure::Guest(error) => error,
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OutOfMemory => write!(f, "the host is out of memory"),
            Self::Reply { command, reply } => {
                write!(
                    f,
                    "the device answered command {command:#x} with {reply:#x}"
                )
            }
            Self::Short { command, len } => {
                write!(
                    f,
                    "the device answered command {command:#x} with only {len} bytes"
                )
            }
            Self::Guest(EAGAIN) => write!(f, "the device does not answer"),
            Self::Guest(error) => write!(f, "a command could not be made: {error:?}"),
        }
    }
}

/// Returns the field at `offset`, or 0 past the end.
fn word(bytes: &[u8], offset: usize) -> u32 {
    let field = bytes.get(offset..).and_then(<[u8]>::first_chunk);
    field.map_or(0, |field| u32::from_le_bytes(*field))
}

/// Returns the type and the length of the reply that means success for a command.
fn expected_reply(command: u32) -> (u32, usize) {
    match command {
        uapi::virtio_gpu_ctrl_type_VIRTIO_GPU_CMD_GET_DISPLAY_INFO => (
            uapi::virtio_gpu_ctrl_type_VIRTIO_GPU_RESP_OK_DISPLAY_INFO,
            size_of::<uapi::virtio_gpu_resp_display_info>(),
        ),
        uapi::virtio_gpu_ctrl_type_VIRTIO_GPU_CMD_GET_EDID => (
            uapi::virtio_gpu_ctrl_type_VIRTIO_GPU_RESP_OK_EDID,
            size_of::<uapi::virtio_gpu_resp_edid>(),
        ),
        _ => (
            uapi::virtio_gpu_ctrl_type_VIRTIO_GPU_RESP_OK_NODATA,
            HEADER_LEN,
        ),
    }
}

/// Returns the room that the reply to `request` needs. Cursor commands have no reply.
pub(super) fn reply_len(request: &[u8]) -> usize {
    match word(request, 0) {
        uapi::virtio_gpu_ctrl_type_VIRTIO_GPU_CMD_UPDATE_CURSOR.. => 0,
        command => expected_reply(command).1,
    }
}

/// Checks that `reply` has the type and the length that mean success for `request`.
pub(super) fn check_reply(request: &[u8], reply: &[u8]) -> Result<(), Failure> {
    let command = word(request, 0);
    let len = reply.len();
    if reply_len(request) == 0 {
        return Ok(());
    }
    let (expected, expected_len) = expected_reply(command);
    match word(reply, 0) {
        _ if len < HEADER_LEN => Err(Failure::Short { command, len }),
        uapi::virtio_gpu_ctrl_type_VIRTIO_GPU_RESP_ERR_OUT_OF_MEMORY => Err(Failure::OutOfMemory),
        reply if reply != expected => Err(Failure::Reply { command, reply }),
        _ if len < expected_len => Err(Failure::Short { command, len }),
        _ => Ok(()),
    }
}

/// The place and the size that the host would like a scanout to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Window {
    pub(super) position: [u32; 2],
    pub(super) size: Size,
}

/// Returns the window of `scanout` in the reply to [`Command::GetDisplayInfo`], if it has one.
pub(super) fn window(reply: &[u8], scanout: usize) -> Option<Window> {
    type Entry = uapi::virtio_gpu_resp_display_info_virtio_gpu_display_one;
    let start = HEADER_LEN + scanout * size_of::<Entry>();
    let [x, y, width, height] = [0, 4, 8, 12].map(|field| word(reply, start + field));
    (word(reply, start + offset_of!(Entry, enabled)) != 0).then_some(Window {
        position: [x, y],
        size: Size::new(width, height),
    })
}

/// Returns the EDID in the reply to [`Command::GetEdid`], unless its size is out of range.
pub(super) fn edid(reply: &[u8]) -> Option<&[u8]> {
    type Reply = uapi::virtio_gpu_resp_edid;
    let len = word(reply, offset_of!(Reply, size)) as usize;
    reply.get(offset_of!(Reply, edid)..)?.get(..len)
}

#[cfg(CONFIG_DRM_VIDPN_KUNIT_TEST)]
#[kernel::macros::kunit_tests(vidpn_virtio_protocol)]
mod tests {
    use super::*;

    const UNREF: Command = Command::Unref {
        resource: ResourceId(7),
    };

    /// Returns a reply of `len` bytes that has `fields` at their offsets.
    fn reply(len: usize, fields: &[(usize, u32)]) -> Result<KVec<u8>> {
        let mut bytes = KVec::from_elem(0, len, GFP_KERNEL)?;
        for (offset, value) in fields {
            bytes[*offset..][..4].copy_from_slice(&value.to_le_bytes());
        }
        Ok(bytes)
    }

    fn check(command: Command, reply: &[u8]) -> Result<(), Failure> {
        check_reply(command.encode(1).bytes(), reply)
    }

    #[test]
    fn a_transfer_has_the_layout_of_the_header() {
        type Layout = uapi::virtio_gpu_transfer_to_host_2d;
        let request = Command::Transfer {
            resource: ResourceId(9),
            rect: Rect::new(1, 2, 3, 4),
            offset: 0x5_0000_0006,
            fenced: false,
        }
        .encode(1);
        let bytes = request.bytes();
        assert_eq!(bytes.len(), size_of::<Layout>());
        assert_eq!(word(bytes, offset_of!(Layout, r.height)), 4);
        assert_eq!(word(bytes, offset_of!(Layout, offset) + 4), 5);
        assert_eq!(word(bytes, offset_of!(Layout, resource_id)), 9);
    }

    #[test]
    fn only_the_right_type_is_success() -> Result {
        assert_eq!(check(UNREF, &reply(24, &[(0, 0x1100)])?), Ok(()));
        assert_eq!(
            check(UNREF, &reply(24, &[(0, 0x1201)])?),
            Err(Failure::OutOfMemory)
        );
        for kind in [0, 0x1101, 0x1203] {
            let expected = Failure::Reply {
                command: 0x102,
                reply: kind,
            };
            assert_eq!(check(UNREF, &reply(24, &[(0, kind)])?), Err(expected));
        }
        Ok(())
    }

    #[test]
    fn only_the_answer_to_its_own_unref_ends_a_loan() -> Result {
        use kernel::virtio::gpu::is_gone;

        let resource = ResourceId(7);
        let done = reply(24, &[(0, 0x1100)])?;
        let unref = Command::Unref { resource }.encode(1);
        let attach = Command::AttachBacking {
            resource,
            entries: 1,
        }
        .encode(2);
        assert!(is_gone(7, unref.bytes(), &done));
        assert!(!is_gone(7, &unref.bytes()[..28], &done));
        assert!(!is_gone(8, unref.bytes(), &done));
        assert!(!is_gone(7, attach.bytes(), &done));
        assert!(!is_gone(7, unref.bytes(), &reply(24, &[(0, 0x1200)])?));
        Ok(())
    }

    #[test]
    fn a_queue_takes_no_address_from_the_driver() -> Result {
        use kernel::virtio::gpu::{attached_resource, has_no_address};

        let attach = Command::AttachBacking {
            resource: ResourceId(7),
            entries: 1,
        };
        let attach = attach.encode(1);
        assert!(has_no_address(UNREF.encode(1).bytes()));
        assert!(!has_no_address(attach.bytes()));
        assert!(!has_no_address(&[]));
        // This command creates a blob, which has addresses too.
        assert!(!has_no_address(&reply(56, &[(0, 0x10c)])?));

        assert_eq!(attached_resource(attach.bytes(), 1), Some(7));
        assert_eq!(attached_resource(attach.bytes(), 2), None);
        let with_an_entry = reply(48, &[(0, 0x106), (24, 7), (28, 1)])?;
        assert_eq!(attached_resource(&with_an_entry, 1), None);
        Ok(())
    }

    #[test]
    fn a_short_reply_is_a_failure() -> Result {
        for (command, kind, len) in [(UNREF, 0x1100, 23), (Command::GetDisplayInfo, 0x1101, 407)] {
            let expected = Failure::Short {
                command: command.code(),
                len,
            };
            assert_eq!(check(command, &reply(len, &[(0, kind)])?), Err(expected));
        }
        Ok(())
    }

    #[test]
    fn only_enabled_scanouts_have_windows() -> Result {
        let info = reply(
            408,
            &[(32, 640), (36, 480), (48, 5), (56, 801), (60, 601), (64, 1)],
        )?;
        let second = Window {
            position: [5, 0],
            size: Size::new(801, 601),
        };
        assert_eq!(window(&info, 0), None);
        assert_eq!(window(&info, 1), Some(second));
        assert_eq!(window(&info, MAX_SCANOUTS), None);
        Ok(())
    }

    #[test]
    fn an_edid_longer_than_its_reply_is_refused() -> Result {
        assert_eq!(
            edid(&reply(1056, &[(24, 1024)])?).map(<[u8]>::len),
            Some(1024)
        );
        assert_eq!(edid(&reply(1056, &[(24, 1025)])?), None);
        Ok(())
    }
}
