// SPDX-License-Identifier: GPL-2.0
/*
 * Commits with a late fence: a blocking mode set, or a non-blocking flip. The flip can be followed
 * by a blocking mode set, or by the removal of its framebuffer. SIGUSR1 signals the fence, through a
 * child, so that no signal disturbs the commit.
 * It says when the last call is over, and keeps the card and the fence.
 * Usage: late CARD modeset|flip|flip-modeset|flip-removal
 */
#include <signal.h>

#include "../card.h"

struct sw_sync_fence {
	__u32 value;
	char name[32];
	__s32 fd;
};

/* Returns a fence that a child process signals when it gets SIGUSR1. */
static int late_fence(void)
{
	int timeline = open("/sys/kernel/debug/sync/sw_sync", O_RDWR), number;
	struct sw_sync_fence fence = { 1 };
	sigset_t signals;

	CALL(timeline, _IOWR('W', 0, fence), &fence);
	sigemptyset(&signals);
	sigaddset(&signals, SIGUSR1);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	if (fork())
		return fence.fd;
	sigwait(&signals, &number);
	CALL(timeline, _IOW('W', 1, __u32), &fence.value);
	for (;;)
		pause();
}

static int set_another_mode(void)
{
	struct drm_mode_modeinfo other = mode;
	struct drm_mode_create_blob blob = { ADDRESS(&other), sizeof(other) };

	other.clock += 1000;
	CALL(card, DRM_IOCTL_MODE_CREATEPROPBLOB, &blob);
	set(crtcs[0], "MODE_ID", blob.blob_id);
	return commit(DRM_MODE_ATOMIC_ALLOW_MODESET);
}

int main(int argc, char **argv)
{
	int fence = late_fence(), result;
	struct drm_event_vblank event;
	__u32 fb;

	open_card(argv[1]);
	if (light(0, mode))
		err(1, "SETCRTC");
	fb = framebuffer(320, 200);
	set(planes[0], "FB_ID", fb);
	set(planes[0], "IN_FENCE_FD", fence);
	if (!strncmp(argv[2], "flip", 4)) {
		if (commit(DRM_MODE_ATOMIC_NONBLOCK | DRM_MODE_PAGE_FLIP_EVENT))
			err(1, "flip");
		changes = 0;
	}
	dprintf(1, "waiting\n");
	if (strstr(argv[2], "modeset"))
		result = set_another_mode();
	else if (strstr(argv[2], "removal"))
		result = ioctl(card, DRM_IOCTL_MODE_RMFB, &fb);
	else
		result = read(card, &event, sizeof(event)) != sizeof(event);
	dprintf(1, "over: %d\n", result);
	pause();
}
