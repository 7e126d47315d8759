/* SPDX-License-Identifier: GPL-2.0 */
/* What the tests' clients in C share. The card has one CRTC at least, and three connectors at most. */
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <drm.h>
#include <drm_fourcc.h>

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
static __u32 crtcs[2], connectors[3], planes[MAX];
static const struct drm_mode_modeinfo mode = { 6000, 320, 328, 336, 400, 0, 200, 203, 206, 250 };

/* Adds the change of a property to the commit. */
static inline void set(__u32 object, const char *name, __u64 value)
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

static inline __u32 framebuffer(__u32 width, __u32 height)
{
	struct drm_mode_create_dumb dumb = { .width = width, .height = height, .bpp = 32 };
	struct drm_mode_fb_cmd2 fb = { 0, width, height, DRM_FORMAT_XRGB8888 };

	CALL(card, DRM_IOCTL_MODE_CREATE_DUMB, &dumb);
	fb.handles[0] = dumb.handle;
	fb.pitches[0] = dumb.pitch;
	CALL(card, DRM_IOCTL_MODE_ADDFB2, &fb);
	return fb.fb_id;
}

/* Opens a card, and reads the ids of its objects. The first plane is the first CRTC's primary. */
static inline void open_card(const char *path)
{
	card = open(path, O_RDWR);
	CALL(card, DRM_IOCTL_SET_CLIENT_CAP,
	     &(struct drm_set_client_cap){ DRM_CLIENT_CAP_ATOMIC, 1 });
	CALL(card, DRM_IOCTL_SET_CLIENT_CAP,
	     &(struct drm_set_client_cap){ DRM_CLIENT_CAP_WRITEBACK_CONNECTORS, 1 });
	CALL(card, DRM_IOCTL_MODE_GETRESOURCES, &(struct drm_mode_card_res){
		.crtc_id_ptr = ADDRESS(crtcs), .count_crtcs = 2,
		.connector_id_ptr = ADDRESS(connectors), .count_connectors = 3 });
	CALL(card, DRM_IOCTL_MODE_GETPLANERESOURCES,
	     &(struct drm_mode_get_plane_res){ ADDRESS(planes), MAX });
}

static inline int light(int head, struct drm_mode_modeinfo in)
{
	return ioctl(card, DRM_IOCTL_MODE_SETCRTC, &(struct drm_mode_crtc){
		ADDRESS(&connectors[head]), 1, crtcs[head], framebuffer(320, 200),
		.mode_valid = 1, .mode = in });
}

static inline int commit(__u32 flags)
{
	return ioctl(card, DRM_IOCTL_MODE_ATOMIC, &(struct drm_mode_atomic){
		flags, changes, ADDRESS(objects), ADDRESS(counts), ADDRESS(properties),
		ADDRESS(values) });
}
