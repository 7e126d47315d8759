// SPDX-License-Identifier: GPL-2.0
/*
 * Commits with a fence that is never signalled: a blocking mode set, or a non-blocking flip.
 * It says when the commit is over, and keeps the card and the fence.
 * Usage: late CARD modeset|flip
 */
#include "../card.h"

struct sw_sync_fence {
	__u32 value;
	char name[32];
	__s32 fd;
};

int main(int argc, char **argv)
{
	struct sw_sync_fence fence = { 1 };
	struct drm_mode_modeinfo other = mode;
	struct drm_mode_create_blob blob = { ADDRESS(&other), sizeof(other) };
	struct drm_event_vblank event;

	CALL(open("/sys/kernel/debug/sync/sw_sync", O_RDWR), _IOWR('W', 0, fence), &fence);
	open_card(argv[1]);
	if (light(0, mode))
		err(1, "SETCRTC");
	set(planes[0], "FB_ID", framebuffer(320, 200));
	set(planes[0], "IN_FENCE_FD", fence.fd);
	if (!strcmp(argv[2], "flip")) {
		if (commit(DRM_MODE_ATOMIC_NONBLOCK | DRM_MODE_PAGE_FLIP_EVENT))
			err(1, "flip");
		dprintf(1, "waiting\n");
		if (read(card, &event, sizeof(event)) < 0)
			err(1, "read");
	} else {
		other.clock += 1000;
		CALL(card, DRM_IOCTL_MODE_CREATEPROPBLOB, &blob);
		set(crtcs[0], "MODE_ID", blob.blob_id);
		dprintf(1, "waiting\n");
		commit(DRM_MODE_ATOMIC_ALLOW_MODESET);
	}
	dprintf(1, "over\n");
	pause();
}
