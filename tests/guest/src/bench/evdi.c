// SPDX-License-Identifier: GPL-2.0
/*
 * Connects a 1920x1080 monitor to evdi, and grabs each of its frames.
 * Usage: evdi CARD <EDID
 */
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <drm.h>

#define __user
#include <evdi_drm.h>

static unsigned char edid[512], picture[1080][4 * 1920];

int main(int argc, char **argv)
{
	struct drm_evdi_connect monitor = { 1, 0, edid, read(0, edid, sizeof(edid)), -1, -1 };
	struct drm_clip_rect damage[16];
	char events[1024];
	int card = open(argv[1], O_RDWR);

	if (ioctl(card, DRM_IOCTL_EVDI_CONNECT, &monitor))
		err(1, "connect");
	dprintf(1, "connected\n");
	for (;;) {
		struct drm_evdi_grabpix grab = {
			EVDI_GRABPIX_MODE_DIRTY, 1920, 1080, sizeof(*picture), *picture, 16, damage,
		};
		int ready = ioctl(card, DRM_IOCTL_EVDI_REQUEST_UPDATE,
				  &(struct drm_evdi_request_update){});

		while (!ready) {
			int len = read(card, events, sizeof(events));

			for (int at = 0; at < len; at += ((struct drm_event *)&events[at])->length)
				ready |= ((struct drm_event *)&events[at])->type == DRM_EVDI_EVENT_UPDATE_READY;
		}
		if (!ioctl(card, DRM_IOCTL_EVDI_GRABPIX, &grab))
			dprintf(2, "%d", grab.num_rects);
	}
}
