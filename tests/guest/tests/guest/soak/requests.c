// SPDX-License-Identifier: GPL-2.0
/*
 * Makes random calls of the streams' ioctls while it flips: with damaged requests, with any size,
 * and with arguments that run into a page which cannot be written. It prints how the calls ended.
 * Usage: requests CARD SEED COUNT
 */
#define _GNU_SOURCE
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <vidpn_drm.h>

#include "../card.h"

#define CHECK(fact) \
	do { \
		if (!(fact)) \
			err(1, "call %d breaks %s", step, #fact); \
	} while (0)

/* An ioctl's size has 14 bits. The streams are kept at descriptors from FIRST_STREAM on. */
enum { ROOM = 1 << 14, GUARD = 0xa5, STREAMS = 4, FIRST_STREAM = 20, FIRST_SPARE = 30 };

static unsigned char *end;
static int step, worked, refused;

static int one_in(int n)
{
	return random() % n == 0;
}

/* Returns the lowest descriptor that is free, which is where the driver puts the next one. */
static int next_descriptor(void)
{
	int fd = dup(0);

	close(fd);
	return fd;
}

/* Calls with a copy of the record, in its own size or another, and returns the errno or 0. */
static int call(int fd, int number, const void *record, size_t size, int is_hostile)
{
	size_t asked = is_hostile && one_in(2) ? random() % (one_in(8) ? ROOM : 2 * size) : size;
	size_t room = is_hostile && one_in(3) ? random() % (asked + 1) : asked + 8;
	unsigned char *argument = end - room;
	int direction = number == DRM_VIDPN_STREAM ? _IOC_READ | _IOC_WRITE : _IOC_READ, error;

	memset(argument, GUARD, room);
	memcpy(argument, record, MIN(size, MIN(room, asked)));
	error = ioctl(fd, _IOC(direction, DRM_IOCTL_BASE, DRM_COMMAND_BASE + number, asked),
		      argument) ? errno : 0;
	for (size_t at = asked; at < room; at++)
		CHECK(argument[at] == GUARD);
	error ? refused++ : worked++;
	return error;
}

static void open_stream(int stream, int is_hostile)
{
	const __u32 formats[] = { 0, DRM_FORMAT_XRGB8888, DRM_FORMAT_XRGB2101010 };
	struct drm_vidpn_stream request = {
		DRM_VIDPN_VERSION, random() % 4, connectors[0], formats[random() % 3],
	};
	int fd = next_descriptor(), error;

	while (is_hostile && one_in(2))
		((unsigned char *)&request)[random() % sizeof(request)] = random();
	error = call(card, DRM_VIDPN_STREAM, &request, sizeof(request), is_hostile);
	CHECK(!error || (is_hostile && (error == EINVAL || error == ENOENT || error == EFAULT)));
	/* DRM copies the answer after the driver is done, so EFAULT may come with a stream. */
	CHECK(error == EFAULT || (next_descriptor() == fd) == !!error);
	if (!error)
		CHECK(dup2(fd, stream) == stream);
}

static int has_frame(int stream)
{
	return poll(&(struct pollfd){ stream, POLLIN }, 1, 0) == 1;
}

static void take_frame(int stream)
{
	const struct drm_vidpn_frame blank = {};
	int was_ready = has_frame(stream), fd = next_descriptor();
	int error = call(stream, DRM_VIDPN_FRAME, &blank, sizeof(blank), one_in(2));

	CHECK(was_ready ? !error || error == EFAULT : error == EAGAIN);
	if (error) {
		/* A call that fails opens no file, and loses no frame. */
		CHECK(next_descriptor() == fd && has_frame(stream) == was_ready);
	} else if (next_descriptor() != fd) {
		/* The first of its files is the picture. */
		CHECK(mmap(NULL, 1, PROT_WRITE, MAP_SHARED, fd, 0) == MAP_FAILED);
	}
}

static void make_other_call(int stream)
{
	const struct drm_vidpn_done blank = {};
	int number = one_in(2) ? DRM_VIDPN_DONE : DRM_VIDPN_DONE + 1 + random() % 0x3d;
	int error = call(stream, number, &blank, sizeof(blank), one_in(2));

	CHECK(number == DRM_VIDPN_DONE ? !error || error == EFAULT : error == ENOTTY);
}

int main(int argc, char **argv)
{
	struct drm_mode_modeinfo fast = mode;
	__u32 pictures[2];

	open_card(argv[1]);
	srandom(atoi(argv[2]));
	end = mmap(NULL, 3 * ROOM, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	end += 2 * ROOM;
	CHECK(!mprotect(end, ROOM, PROT_READ));
	fast.clock *= 10;
	CHECK(!light(0, fast));
	for (int n = 0; n < 2; n++)
		pictures[n] = framebuffer(320, 200);
	/* With these taken, all that the driver opens is at FIRST_SPARE or above. */
	while (next_descriptor() < FIRST_SPARE)
		CHECK(dup(0) >= 0);
	for (int n = 0; n < STREAMS; n++)
		open_stream(FIRST_STREAM + n, 0);

	for (step = 0; step < atoi(argv[3]); step++) {
		int stream = FIRST_STREAM + random() % STREAMS;

		close_range(FIRST_SPARE, ~0U, 0);
		if (one_in(12)) {
			changes = 0;
			set(planes[0], "FB_ID", pictures[random() % 2]);
			CHECK(!commit(0));
		} else if (one_in(4)) {
			open_stream(stream, !one_in(8));
		} else if (one_in(2)) {
			take_frame(stream);
		} else {
			make_other_call(stream);
		}
	}
	printf("%d worked and %d failed\n", worked, refused);
	return !worked || !refused;
}
