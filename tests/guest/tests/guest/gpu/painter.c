// SPDX-License-Identifier: GPL-2.0
/*
 * Shows a picture of an odd width until it is killed, and prints its pitch. The buffer is the card's
 * own dumb one, or one from udmabuf. A pixel's green is its column, and its blue is its row.
 * Usage: painter CARD dumb|udmabuf
 */
#define _GNU_SOURCE
#include <linux/udmabuf.h>
#include <sys/mman.h>

#include "../card.h"

enum { WIDTH = 201, HEIGHT = 100, UDMABUF_LEN = 1 << 17 };

static char *from_dumb(struct drm_mode_fb_cmd2 *fb)
{
	struct drm_mode_create_dumb dumb = { .width = WIDTH, .height = HEIGHT, .bpp = 32 };
	struct drm_mode_map_dumb map = {};

	CALL(card, DRM_IOCTL_MODE_CREATE_DUMB, &dumb);
	fb->handles[0] = map.handle = dumb.handle;
	fb->pitches[0] = dumb.pitch;
	CALL(card, DRM_IOCTL_MODE_MAP_DUMB, &map);
	return mmap(NULL, dumb.size, PROT_WRITE, MAP_SHARED, card, map.offset);
}

static char *from_udmabuf(struct drm_mode_fb_cmd2 *fb)
{
	int memory = memfd_create("picture", MFD_ALLOW_SEALING);
	struct udmabuf_create create = { .memfd = memory, .size = UDMABUF_LEN };
	struct drm_prime_handle prime = {};

	if (ftruncate(memory, UDMABUF_LEN) || fcntl(memory, F_ADD_SEALS, F_SEAL_SHRINK))
		err(1, "memfd");
	prime.fd = ioctl(open("/dev/udmabuf", O_RDWR), UDMABUF_CREATE, &create);
	CALL(card, DRM_IOCTL_PRIME_FD_TO_HANDLE, &prime);
	fb->handles[0] = prime.handle;
	fb->pitches[0] = 4 * WIDTH;
	return mmap(NULL, UDMABUF_LEN, PROT_WRITE, MAP_SHARED, memory, 0);
}

int main(int argc, char **argv)
{
	struct drm_mode_fb_cmd2 fb = { 0, WIDTH, HEIGHT, DRM_FORMAT_XRGB8888 };
	struct drm_mode_modeinfo odd = mode;
	char *bytes;

	open_card(argv[1]);
	bytes = strcmp(argv[2], "dumb") ? from_udmabuf(&fb) : from_dumb(&fb);
	if (bytes == MAP_FAILED)
		err(1, "mmap");
	for (int y = 0; y < HEIGHT; y++)
		for (int x = 0; x < WIDTH; x++)
			((__u32 *)(bytes + y * fb.pitches[0]))[x] = x << 8 | y;
	CALL(card, DRM_IOCTL_MODE_ADDFB2, &fb);
	odd.hdisplay = WIDTH;
	odd.vdisplay = HEIGHT;
	CALL(card, DRM_IOCTL_MODE_SETCRTC, &(struct drm_mode_crtc){
		ADDRESS(connectors), 1, crtcs[0], fb.fb_id, .mode_valid = 1, .mode = odd });
	dprintf(1, "pitch %u\n", fb.pitches[0]);
	return pause();
}
