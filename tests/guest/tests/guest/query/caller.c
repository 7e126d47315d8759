// SPDX-License-Identifier: GPL-2.0
/*
 * Calls the ioctls through the header, as a 32-bit or a 64-bit program, on the
 * card that is its standard input: the dock of the manual's examples. It has
 * no C library, which the toolchain lacks for 32 bits, and so answers with its
 * exit status: 0, or the first line that failed.
 */
#include <asm/errno.h>
#include <asm/unistd.h>

#include "vidpn_drm.h"

#define ROOM(name) { (unsigned long)(name), sizeof(name) / sizeof(*(name)), sizeof(*(name)) }
#define SHORT_QUERY _IOC(_IOC_READ | _IOC_WRITE, DRM_IOCTL_BASE, DRM_COMMAND_BASE, 152)
#define CHECK(fact) do { if (!(fact)) return __LINE__; } while (0)
#define FAILS(error, edit) do {					\
	reset();						\
	edit;							\
	CHECK(ask(DRM_IOCTL_VIDPN_QUERY, &query) == -(error));	\
} while (0)

/* There is no C library, and the compiler calls this to clear a large structure. */
void *memset(void *to, int byte, __SIZE_TYPE__ count)
{
	for (volatile char *next = to; count--;)
		*next++ = byte;
	return to;
}

static __u32 sources[2];
static struct drm_vidpn_target targets[2];
static struct drm_vidpn_target_mode offered[6], modes[6];
static struct drm_vidpn_path paths[2];
static struct drm_vidpn_usage reason[1];
static struct drm_vidpn_query query;
static const struct drm_vidpn_target_mode read_only[6] = { { 1 } };

static long system_call(long number, long a, long b, long c)
{
#ifdef __i386__
	__asm__ volatile("int $0x80" : "+a"(number) : "b"(a), "c"(b), "d"(c) : "memory");
#else
	__asm__ volatile("syscall" : "+a"(number) : "D"(a), "S"(b), "d"(c) : "memory", "rcx", "r11");
#endif
	return number;
}

static long ask(unsigned int request, void *argument)
{
	return system_call(__NR_ioctl, 0, request, (long)argument);
}

/* Asks what the second monitor can do beside the first at 100 Hz. */
static void reset(void)
{
	paths[0] = (struct drm_vidpn_path){
		.connector_id = targets[0].connector_id,
		.pins = DRM_VIDPN_PIN_TIMING,
		.timing = offered[1].timing,
	};
	paths[1] = (struct drm_vidpn_path){ .connector_id = targets[1].connector_id };
	query = (struct drm_vidpn_query){
		.version = DRM_VIDPN_VERSION,
		.flags = DRM_VIDPN_QUERY_ENUMERATE,
		.paths = ROOM(paths),
		.reason = ROOM(reason),
		.target_modes = ROOM(modes),
	};
}

static int test(void)
{
	static struct drm_vidpn_refusals refusals = { .version = DRM_VIDPN_VERSION, .flags = 2 };
	static struct drm_vidpn_describe describe = { .version = DRM_VIDPN_VERSION };

	describe.sources = (struct drm_vidpn_array)ROOM(sources);
	describe.targets = (struct drm_vidpn_array)ROOM(targets);
	describe.modes = (struct drm_vidpn_array)ROOM(offered);
	CHECK(ask(DRM_IOCTL_VIDPN_DESCRIBE, &describe) == 0);
	CHECK(describe.targets.count == 2 && describe.modes.count == 6 && describe.usage.count > 0);
	describe.flags = 1;
	CHECK(ask(DRM_IOCTL_VIDPN_DESCRIBE, &describe) == -EINVAL);
	CHECK(ask(DRM_IOCTL_VIDPN_REFUSALS, &refusals) == -EINVAL);
	CHECK(ask(DRM_IOCTL_VIDPN_QUERY, 0) == -EFAULT);

	FAILS(EINVAL, query.version++);
	CHECK(query.version == DRM_VIDPN_VERSION);
	FAILS(EINVAL, query.flags |= 1 << 30);
	FAILS(EINVAL, query.pad = 1);
	FAILS(EINVAL, query.pivot = 99);
	FAILS(EINVAL, query.paths.count = DRM_VIDPN_MAX_PATHS + 1);
	FAILS(EINVAL, query.paths.count = ~0U);
	FAILS(EINVAL, query.paths.stride = 0);
	FAILS(EINVAL, query.target_modes.count = ~0U);
	FAILS(EINVAL, paths[0].pins |= 1 << 30);
	FAILS(EINVAL, paths[1].pad[0] = 1);
	FAILS(ENOENT, paths[1].connector_id = sources[0]);
	FAILS(ENOENT, paths[0].crtc_id = paths[1].crtc_id = 9999);
	FAILS(EFAULT, query.paths.pointer = 0);
	FAILS(EFAULT, query.paths.pointer += 1ULL << 32);
	FAILS(EFAULT, query.target_modes.pointer = ~0ULL);
	FAILS(EFAULT, query.target_modes.pointer = (unsigned long)read_only);

	reset();
	CHECK(ask(DRM_IOCTL_VIDPN_QUERY, &query) == 0);
	CHECK(query.result == DRM_VIDPN_RESULT_SUPPORTED && query.target_modes.count == 2);
	CHECK(modes[0].flags == DRM_VIDPN_MODE_PINNED);
	CHECK(modes[1].connector_id == targets[1].connector_id);
	CHECK(modes[1].timing.clock == offered[5].timing.clock);

	/* A set that is given for the pivot comes back as it is. */
	reset();
	query.flags |= DRM_VIDPN_QUERY_SETS;
	query.pivot = DRM_VIDPN_PIVOT_TARGET;
	query.pivot_id = targets[1].connector_id;
	query.given_target_modes = (struct drm_vidpn_array){
		(unsigned long)&offered[3], 1, sizeof(*offered)
	};
	CHECK(ask(DRM_IOCTL_VIDPN_QUERY, &query) == 0 && query.target_modes.count == 2);
	CHECK(modes[1].timing.clock == offered[3].timing.clock);

	/* A caller whose structure ends before the given sets brings none. */
	query.target_modes.count = 6;
	query.source_modes.count = query.transforms.count = query.methods.count = 0;
	query.reason.count = query.suggestion.count = query.usage.count = 0;
	CHECK(ask(SHORT_QUERY, &query) == 0 && query.target_modes.count == 1);

	reset();
	paths[0].timing = offered[0].timing;
	CHECK(ask(DRM_IOCTL_VIDPN_QUERY, &query) == 0);
	CHECK(query.result == DRM_VIDPN_RESULT_REFUSED && query.reason.count == 1);
	CHECK(reason->limit == DRM_VIDPN_LIMIT_LINK_BANDWIDTH && reason->error == ENOSPC);
	CHECK(reason->needed == 24ULL * (offered[0].timing.clock + offered[5].timing.clock));
	CHECK(reason->available == 17280000 && reason->count == 2);
	return 0;
}

/* A stream is a file of its own, whose ioctls do not go through DRM. */
static int test_stream(void)
{
	static struct drm_vidpn_stream stream = { .version = DRM_VIDPN_VERSION };
	static struct drm_vidpn_frame frame;
	static struct drm_vidpn_done done = { .pad = 1 };

	stream.connector_id = targets[0].connector_id;
	CHECK(ask(DRM_IOCTL_VIDPN_STREAM, &stream) == 0);
	CHECK(system_call(__NR_ioctl, stream.fd, DRM_IOCTL_VIDPN_FRAME, 0) == -EFAULT);
	CHECK(system_call(__NR_ioctl, stream.fd, DRM_IOCTL_VIDPN_FRAME, (long)&frame) == 0);
	CHECK(frame.sequence >= 1 && frame.cursor.fd == -1);
	CHECK(system_call(__NR_ioctl, stream.fd, DRM_IOCTL_VIDPN_DONE, (long)&done) == 0);
	CHECK(done.pad == 0);
	return 0;
}

void _start(void)
{
	system_call(__NR_exit, test() ?: test_stream(), 0, 0);
}
