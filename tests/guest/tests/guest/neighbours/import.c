// SPDX-License-Identifier: GPL-2.0
/*
 * Makes a framebuffer of a gigabyte that another card exports, and prints what came of it.
 * Usage: import CARD EXPORTER
 */
#include "../card.h"

int main(int argc, char **argv)
{
	struct drm_mode_create_dumb dumb = { 16384, 16384, 32 };
	struct drm_mode_fb_cmd2 fb = { 0, 320, 200, DRM_FORMAT_XRGB8888, .pitches = { 1280 } };
	struct drm_prime_handle prime = {};
	int exporter = open(argv[2], O_RDWR);

	open_card(argv[1]);
	CALL(exporter, DRM_IOCTL_MODE_CREATE_DUMB, &dumb);
	prime.handle = dumb.handle;
	CALL(exporter, DRM_IOCTL_PRIME_HANDLE_TO_FD, &prime);
	CALL(card, DRM_IOCTL_PRIME_FD_TO_HANDLE, &prime);
	fb.handles[0] = prime.handle;
	if (ioctl(card, DRM_IOCTL_MODE_ADDFB2, &fb))
		printf("ADDFB2: %m\n");
	return 0;
}
