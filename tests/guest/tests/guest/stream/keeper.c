// SPDX-License-Identifier: GPL-2.0
/*
 * Keeps what it can get of a monitor, and says what it sees.
 *
 * "watch" keeps a stream, the mapping of a frame, and the target's files open. It tries each again
 * once /tmp/go exists. "streams" and "captures" keep more and more of those until one is refused.
 * Usage: keeper watch|streams|captures CARD CONNECTOR_ID TARGET_DIRECTORY
 */
#define _GNU_SOURCE
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <vidpn_drm.h>

static int card, connector;

/* Returns the name of the error behind a result, or "fine". */
static const char *outcome(long result)
{
	return result < 0 ? strerrorname_np(errno) : "fine";
}

static int open_stream(void)
{
	struct drm_vidpn_stream stream = { DRM_VIDPN_VERSION, .connector_id = connector };

	return ioctl(card, DRM_IOCTL_VIDPN_STREAM, &stream) ? -1 : stream.fd;
}

/* Takes a frame and maps it. Nothing but the mapping is left of it. */
static volatile __u32 *map_frame(int stream, struct drm_vidpn_frame *frame)
{
	void *pixels;

	if (ioctl(stream, DRM_IOCTL_VIDPN_FRAME, frame))
		return NULL;
	pixels = mmap(NULL, frame->picture.size, PROT_READ, MAP_SHARED, frame->picture.fd, 0);
	if (pixels == MAP_FAILED)
		err(1, "mmap");
	close(frame->picture.fd);
	close(frame->fence_fd);
	return pixels;
}

static void watch(void)
{
	int unread = open("capture", O_RDONLY), begun = open("capture", O_RDONLY);
	int connected = open("connected", O_WRONLY), stream = open_stream();
	struct pollfd hangup = { stream, POLLIN };
	struct drm_vidpn_frame frame;
	volatile __u32 *pixels = map_frame(stream, &frame);
	unsigned char bytes[64];

	if (!pixels || unread < 0 || connected < 0 || read(begun, bytes, 1) != 1)
		err(1, "no right");
	dprintf(1, "%s of %llu bytes shows %06x\n",
		frame.flags & DRM_VIDPN_FRAME_COMPOSED ? "a copy" : "the buffer",
		frame.picture.size, *pixels & 0xffffff);
	while (access("/tmp/go", F_OK))
		usleep(20000);

	poll(&hangup, 1, 0);
	dprintf(1, "hung up: %d\n", !!(hangup.revents & POLLHUP));
	dprintf(1, "frame: %s\n", outcome(ioctl(stream, DRM_IOCTL_VIDPN_FRAME, &frame)));
	dprintf(1, "stream: %s\n", outcome(open_stream()));
	dprintf(1, "capture: %s\n", outcome(read(unread, bytes, sizeof(bytes))));
	dprintf(1, "plug: %s\n", outcome(write(connected, "1", 1)));
	if (read(begun, bytes, sizeof(bytes)) != sizeof(bytes))
		err(1, "read");
	bytes[0] = 0;
	unsigned char *rgb = memmem(bytes, sizeof(bytes), "\n255\n", 5) + 5;

	dprintf(1, "begun capture: %02x%02x%02x\n", rgb[0], rgb[1], rgb[2]);
	dprintf(1, "mapping: %06x\n", *pixels & 0xffffff);
}

static int keep_stream(void)
{
	struct drm_vidpn_frame frame;
	int stream = open_stream();

	return stream >= 0 && map_frame(stream, &frame) && !close(stream);
}

static int keep_capture(void)
{
	char byte;

	return read(open("capture", O_RDONLY), &byte, 1) == 1;
}

int main(int argc, char **argv)
{
	int kept = 0;

	card = open(argv[2], O_ACCMODE);
	connector = atoi(argv[3]);
	if (card < 0 || chdir(argv[4]))
		err(1, "open");
	if (!strcmp(argv[1], "watch")) {
		watch();
		return 0;
	}
	while (strcmp(argv[1], "streams") ? keep_capture() : keep_stream())
		kept++;
	dprintf(1, "kept %d, then %s\n", kept, outcome(-1));
	pause();
}
