// SPDX-License-Identifier: GPL-2.0
/*
 * Gets an out-fence from a card's CRTC and one from its writeback connector,
 * closes the card, and asks for their status once a file has appeared.
 * Usage: fences CARD FILE
 */
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <drm.h>
#include <drm_fourcc.h>
#include <linux/sync_file.h>

#define ADDRESS(pointer) ((unsigned long)(pointer))
#define CALL(fd, request, ...) \
	do { \
		if (ioctl(fd, request, __VA_ARGS__)) \
			err(1, #request); \
	} while (0)

enum { MAX = 64 };

static int card;
static __u32 objects[MAX], counts[MAX], properties[MAX], changes;
static __u64 values[MAX];

/* Adds the change of a property to the commit. */
static void set(__u32 object, const char *name, __u64 value)
{
	__u32 ids[MAX];
	__u64 old[MAX];
	struct drm_mode_obj_get_properties list = { ADDRESS(ids), ADDRESS(old), MAX, object };

	CALL(card, DRM_IOCTL_MODE_OBJ_GETPROPERTIES, &list);
	for (__u32 i = 0; i < list.count_props; i++) {
		struct drm_mode_get_property property = { .prop_id = ids[i] };

		CALL(card, DRM_IOCTL_MODE_GETPROPERTY, &property);
		if (strcmp(property.name, name))
			continue;
		objects[changes] = object;
		counts[changes] = 1;
		properties[changes] = ids[i];
		values[changes++] = value;
		return;
	}
	errx(1, "object %u has no %s", object, name);
}

static __u32 framebuffer(__u32 width, __u32 height)
{
	struct drm_mode_create_dumb dumb = { .width = width, .height = height, .bpp = 32 };
	struct drm_mode_fb_cmd2 fb = { 0, width, height, DRM_FORMAT_XRGB8888 };

	CALL(card, DRM_IOCTL_MODE_CREATE_DUMB, &dumb);
	fb.handles[0] = dumb.handle;
	fb.pitches[0] = dumb.pitch;
	CALL(card, DRM_IOCTL_MODE_ADDFB2, &fb);
	return fb.fb_id;
}

int main(int argc, char **argv)
{
	__u32 crtc, connectors[2];
	int fences[2];
	struct drm_mode_modeinfo mode = { 6000, 320, 328, 336, 400, 0, 200, 203, 206, 250 };
	struct drm_mode_card_res resources = {
		.crtc_id_ptr = ADDRESS(&crtc), .count_crtcs = 1,
		.connector_id_ptr = ADDRESS(connectors), .count_connectors = 2,
	};

	card = open(argv[1], O_RDWR);
	CALL(card, DRM_IOCTL_SET_CLIENT_CAP,
	     &(struct drm_set_client_cap){ DRM_CLIENT_CAP_ATOMIC, 1 });
	CALL(card, DRM_IOCTL_SET_CLIENT_CAP,
	     &(struct drm_set_client_cap){ DRM_CLIENT_CAP_WRITEBACK_CONNECTORS, 1 });
	CALL(card, DRM_IOCTL_MODE_GETRESOURCES, &resources);
	CALL(card, DRM_IOCTL_MODE_SETCRTC, &(struct drm_mode_crtc){
		ADDRESS(connectors), 1, crtc, framebuffer(320, 200), .mode_valid = 1, .mode = mode });

	set(crtc, "OUT_FENCE_PTR", ADDRESS(&fences[0]));
	set(connectors[1], "CRTC_ID", crtc);
	set(connectors[1], "WRITEBACK_FB_ID", framebuffer(320, 200));
	set(connectors[1], "WRITEBACK_OUT_FENCE_PTR", ADDRESS(&fences[1]));
	CALL(card, DRM_IOCTL_MODE_ATOMIC, &(struct drm_mode_atomic){
		DRM_MODE_ATOMIC_ALLOW_MODESET, changes, ADDRESS(objects), ADDRESS(counts),
		ADDRESS(properties), ADDRESS(values) });
	close(card);
	dprintf(1, "holding 2 fences\n");

	while (access(argv[2], F_OK))
		usleep(50000);
	for (int i = 0; i < 2; i++) {
		struct sync_file_info info = {};

		CALL(fences[i], SYNC_IOC_FILE_INFO, &info);
		if (info.status != 1)
			errx(1, "fence %d has status %d", i, info.status);
	}
	puts("both are signalled");
	return 0;
}
