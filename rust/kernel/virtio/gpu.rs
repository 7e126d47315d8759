// SPDX-License-Identifier: GPL-2.0

//! The parts of the GPU device's protocol that decide which memory the device may read.
//!
//! C header: [`include/uapi/linux/virtio_gpu.h`](srctree/include/uapi/linux/virtio_gpu.h)

use crate::uapi;
use core::mem::offset_of;

/// Returns the 32-bit field at `offset`, unless `bytes` ends before it does.
fn field(bytes: &[u8], offset: usize) -> Option<u32> {
    Some(u32::from_le_bytes(*bytes.get(offset..)?.first_chunk()?))
}

/// Returns whether `command` is one of the 2D or cursor commands that hold no guest address.
pub fn has_no_address(command: &[u8]) -> bool {
    const KINDS: [u32; 9] = [
        uapi::virtio_gpu_ctrl_type_VIRTIO_GPU_CMD_GET_DISPLAY_INFO,
        uapi::virtio_gpu_ctrl_type_VIRTIO_GPU_CMD_GET_EDID,
        uapi::virtio_gpu_ctrl_type_VIRTIO_GPU_CMD_MOVE_CURSOR,
        uapi::virtio_gpu_ctrl_type_VIRTIO_GPU_CMD_RESOURCE_CREATE_2D,
        uapi::virtio_gpu_ctrl_type_VIRTIO_GPU_CMD_RESOURCE_FLUSH,
        uapi::virtio_gpu_ctrl_type_VIRTIO_GPU_CMD_RESOURCE_UNREF,
        uapi::virtio_gpu_ctrl_type_VIRTIO_GPU_CMD_SET_SCANOUT,
        uapi::virtio_gpu_ctrl_type_VIRTIO_GPU_CMD_TRANSFER_TO_HOST_2D,
        uapi::virtio_gpu_ctrl_type_VIRTIO_GPU_CMD_UPDATE_CURSOR,
    ];
    field(command, 0).is_some_and(|kind| KINDS.contains(&kind))
}

/// Returns the resource of `command` if that attaches a backing of `entries` address ranges, and
/// ends where the first of them would start.
pub fn attached_resource(command: &[u8], entries: u32) -> Option<u32> {
    type Attach = uapi::virtio_gpu_resource_attach_backing;
    let is_attach = command.len() == size_of::<Attach>()
        && field(command, 0)? == uapi::virtio_gpu_ctrl_type_VIRTIO_GPU_CMD_RESOURCE_ATTACH_BACKING
        && field(command, offset_of!(Attach, nr_entries))? == entries;
    field(command, offset_of!(Attach, resource_id)).filter(|_| is_attach)
}

/// Returns whether `answer` to `command` says that the device no longer has `resource`.
///
/// Without a fence the device may answer before it has let go of the pages. A resource is unknown
/// if an earlier command to destroy it has got through after all.
pub fn is_gone(resource: u32, command: &[u8], answer: &[u8]) -> bool {
    type Unref = uapi::virtio_gpu_resource_unref;
    const DONE: u32 = uapi::virtio_gpu_ctrl_type_VIRTIO_GPU_RESP_OK_NODATA;
    const UNKNOWN: u32 = uapi::virtio_gpu_ctrl_type_VIRTIO_GPU_RESP_ERR_INVALID_RESOURCE_ID;
    command.len() == size_of::<Unref>()
        && field(command, 0) == Some(uapi::virtio_gpu_ctrl_type_VIRTIO_GPU_CMD_RESOURCE_UNREF)
        && field(command, offset_of!(Unref, hdr.flags)) == Some(uapi::VIRTIO_GPU_FLAG_FENCE)
        && field(command, offset_of!(Unref, resource_id)) == Some(resource)
        && matches!(field(answer, 0), Some(DONE | UNKNOWN))
}
