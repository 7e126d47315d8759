// SPDX-License-Identifier: GPL-2.0
/*
 * Makes framebuffers of buffers that another card exports, and fails unless each is mapped at once.
 * Where the kernel can, each allocation of the call fails in turn.
 * Usage: import CARD EXPORTER
 */
#include <stdlib.h>

#include "../card.h"

int main(int argc, char **argv)
{
	int exporter = open(argv[2], O_RDWR), failing = open("/proc/self/fail-nth", O_RDWR);
	char command[80], left = '0';

	open_card(argv[1]);
	for (int nth = 1; left == '0'; nth++) {
		/* Its size tells its mapping, which has a guard page, from the others. */
		struct drm_mode_create_dumb dumb = { 300 + nth, 1024, 32 };
		struct drm_mode_fb_cmd2 fb = { 0, 320, 200, DRM_FORMAT_XRGB8888, .pitches = { 1280 } };
		struct drm_prime_handle prime = {};
		int refused;

		CALL(exporter, DRM_IOCTL_MODE_CREATE_DUMB, &dumb);
		prime.handle = dumb.handle;
		CALL(exporter, DRM_IOCTL_PRIME_HANDLE_TO_FD, &prime);
		CALL(card, DRM_IOCTL_PRIME_FD_TO_HANDLE, &prime);
		fb.handles[0] = prime.handle;
		sprintf(command, "%d", nth);
		if (write(failing, command, strlen(command)) < 0)
			left = '-';
		refused = ioctl(card, DRM_IOCTL_MODE_ADDFB2, &fb);
		if (failing >= 0 && (pread(failing, &left, 1, 0) < 0 || write(failing, "0", 1) < 0))
			err(1, "fail-nth");
		sprintf(command, "grep -q ' %llu .*vmap' /proc/vmallocinfo", dumb.size + 4096);
		if (refused ? left != '0' : system(command))
			errx(1, "try %d is %s", nth, refused ? "refused" : "not mapped");
	}
	return 0;
}
