// SPDX-License-Identifier: GPL-2.0
/*
 * Flips two buffers as a desktop does, in the first monitor's preferred mode. It draws into a buffer
 * only once it has it back: the number of the frame, into the first and the last pixel of each row.
 * Usage: flipper CARD
 */
#include <sys/mman.h>

#include "../card.h"

struct buffer {
	__u32 id, stride, *pixels;
};

static struct buffer map_buffer(__u32 width, __u32 height)
{
	struct drm_mode_create_dumb dumb = { .width = width, .height = height, .bpp = 32 };
	struct drm_mode_fb_cmd2 fb = { 0, width, height, DRM_FORMAT_XRGB8888 };
	struct drm_mode_map_dumb map = {};
	void *pixels;

	CALL(card, DRM_IOCTL_MODE_CREATE_DUMB, &dumb);
	map.handle = fb.handles[0] = dumb.handle;
	fb.pitches[0] = dumb.pitch;
	CALL(card, DRM_IOCTL_MODE_ADDFB2, &fb);
	CALL(card, DRM_IOCTL_MODE_MAP_DUMB, &map);
	pixels = mmap(NULL, dumb.size, PROT_WRITE, MAP_SHARED, card, map.offset);
	if (pixels == MAP_FAILED)
		err(1, "mmap");
	return (struct buffer){ fb.fb_id, dumb.pitch / 4, pixels };
}

int main(int argc, char **argv)
{
	struct drm_mode_modeinfo modes[MAX];
	struct drm_event_vblank event;
	struct buffer buffers[2];

	open_card(argv[1]);
	CALL(card, DRM_IOCTL_MODE_GETCONNECTOR, &(struct drm_mode_get_connector){
		.connector_id = connectors[0], .modes_ptr = ADDRESS(modes), .count_modes = MAX });
	for (int n = 0; n < 2; n++)
		buffers[n] = map_buffer(modes->hdisplay, modes->vdisplay);
	CALL(card, DRM_IOCTL_MODE_SETCRTC, &(struct drm_mode_crtc){
		ADDRESS(connectors), 1, crtcs[0], buffers[0].id, .mode_valid = 1, .mode = *modes });

	for (__u32 frame = 1;; frame++) {
		struct buffer *back = &buffers[frame % 2];

		for (__u32 y = 0; y < modes->vdisplay; y++) {
			back->pixels[y * back->stride] = frame;
			back->pixels[y * back->stride + modes->hdisplay - 1] = frame;
		}
		CALL(card, DRM_IOCTL_MODE_PAGE_FLIP,
		     &(struct drm_mode_crtc_page_flip){ crtcs[0], back->id, DRM_MODE_PAGE_FLIP_EVENT });
		if (read(card, &event, sizeof(event)) < 0)
			err(1, "read");
		if (frame == 1)
			dprintf(1, "flipping\n");
	}
}
