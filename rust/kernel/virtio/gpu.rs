// SPDX-License-Identifier: GPL-2.0

//! The one fact of the GPU device's protocol that the end of a loan rests on.
//!
//! C header: [`include/uapi/linux/virtio_gpu.h`](srctree/include/uapi/linux/virtio_gpu.h)

use crate::uapi;
use core::mem::offset_of;

/// Returns whether `answer` to `request` says that the device no longer has `resource`.
///
/// A resource is unknown if an earlier request to destroy it has got through after all.
pub fn is_gone(resource: u32, request: &[u8], answer: &[u8]) -> bool {
    let word = |bytes: &[u8], at: usize| Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?));
    word(request, 0) == Some(uapi::virtio_gpu_ctrl_type_VIRTIO_GPU_CMD_RESOURCE_UNREF)
        && word(
            request,
            offset_of!(uapi::virtio_gpu_resource_unref, resource_id),
        ) == Some(resource)
        && matches!(
            word(answer, 0),
            Some(
                uapi::virtio_gpu_ctrl_type_VIRTIO_GPU_RESP_OK_NODATA
                    | uapi::virtio_gpu_ctrl_type_VIRTIO_GPU_RESP_ERR_INVALID_RESOURCE_ID
            )
        )
}
