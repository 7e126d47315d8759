// SPDX-License-Identifier: GPL-2.0
/*
 * Writes COUNT frames of a virtual monitor to standard output, as XRGB8888.
 * Usage: frames /dev/dri/cardN CONNECTOR_ID COUNT
 */
#include <err.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <drm_fourcc.h>
#include <vidpn_drm.h>

static void wait_for(int fd)
{
	poll(&(struct pollfd){ .fd = fd, .events = POLLIN }, 1, -1);
}

/* Copies what has changed. The first frame, and one of a new size, is all new. */
static void copy_damage(const struct drm_vidpn_frame *frame, __u32 *picture)
{
	const struct drm_vidpn_image *image = &frame->picture;
	char *buffer = mmap(NULL, image->size, PROT_READ, MAP_SHARED, image->fd, 0);

	if (buffer == MAP_FAILED)
		err(1, "mmap");
	for (__u32 n = 0; n < frame->damage_count; n++) {
		struct drm_mode_rect r = frame->damage[n];

		for (size_t y = r.y1; y < (size_t)r.y2; y++)
			memcpy(picture + y * image->width + r.x1,
			       buffer + image->offsets[0] + y * image->pitches[0] + 4 * r.x1,
			       4 * (r.x2 - r.x1));
	}
	munmap(buffer, image->size);
}

int main(int argc, char **argv)
{
	struct drm_vidpn_stream stream = {
		.version = DRM_VIDPN_VERSION,
		.flags = DRM_VIDPN_STREAM_DRAW_CURSOR,
		.format = DRM_FORMAT_XRGB8888,
	};
	__u32 *picture = NULL;

	if (argc != 4)
		errx(2, "usage: frames CARD CONNECTOR_ID COUNT");
	/* With this access mode the program never becomes master, in a desktop's place. */
	int card = open(argv[1], O_ACCMODE);

	stream.connector_id = atoi(argv[2]);
	if (card < 0 || ioctl(card, DRM_IOCTL_VIDPN_STREAM, &stream))
		err(1, "%s", argv[1]);
	close(card);

	for (int left = atoi(argv[3]); left > 0;) {
		struct drm_vidpn_frame frame;
		struct drm_vidpn_done done;

		wait_for(stream.fd);
		if (ioctl(stream.fd, DRM_IOCTL_VIDPN_FRAME, &frame))
			err(1, "no frame");
		if (frame.picture.fd < 0)
			continue; /* The monitor is dark or unplugged. */

		size_t size = 4ul * frame.picture.width * frame.picture.height;

		if (frame.flags & DRM_VIDPN_FRAME_NEW_MODE)
			picture = realloc(picture, size);
		if (!picture)
			err(1, "realloc");
		wait_for(frame.fence_fd);
		copy_damage(&frame, picture);
		close(frame.fence_fd);
		close(frame.picture.fd);

		/* If the desktop has drawn over the frame, the next one mends that. */
		if (ioctl(stream.fd, DRM_IOCTL_VIDPN_DONE, &done))
			err(1, "done");
		if (!(done.flags & DRM_VIDPN_DONE_REUSED))
			left -= fwrite(picture, size, 1, stdout);
		if (ferror(stdout))
			err(1, "write");
	}
	return 0;
}
