/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */

#ifndef __VIDPN_DRM_H__
#define __VIDPN_DRM_H__

#include "drm.h"

#if defined(__cplusplus)
extern "C" {
#endif

/**
 * DOC: vidpn uAPI
 *
 * Three ioctls say which modes work together, and why others do not. None
 * needs DRM master, and none changes what is shown. A source is a CRTC and a
 * target is a connector; both go by their KMS object ids.
 *
 * A fourth opens a stream of a virtual monitor's frames, which is a file with
 * two ioctls of its own.
 *
 * Every structure has the same layout for 32-bit and 64-bit callers, and only
 * ever grows at its end. Unknown flags and non-zero padding get EINVAL. Strings
 * end in a NUL and hold printable ASCII only.
 */

/* The version that this header describes. */
#define DRM_VIDPN_VERSION		1

/* The most paths in a topology. */
#define DRM_VIDPN_MAX_PATHS		16
/* The most elements, and the largest element, of any array. */
#define DRM_VIDPN_MAX_COUNT		65536
#define DRM_VIDPN_MAX_STRIDE		4096

/**
 * struct drm_vidpn_array - an array in the caller's memory
 *
 * The driver fills an output array as far as it goes and sets @count to the
 * number of elements that there are, so a caller that finds @count grown calls
 * again with more room. Bytes of an element beyond those that the driver knows
 * must be zero on input, and are zeroed on output.
 */
struct drm_vidpn_array {
	/** @pointer: The address of the first element. */
	__u64 pointer;
	/** @count: The number of elements. If 0, the other fields are ignored. */
	__u32 count;
	/** @stride: The size of one element in the caller's header. */
	__u32 stride;
};

/**
 * struct drm_vidpn_timing - a signal, with the fields of &struct drm_mode_modeinfo
 */
struct drm_vidpn_timing {
	/** @clock: The pixel clock in kHz. */
	__u32 clock;
	/** @horizontal: hdisplay, hsync_start, hsync_end and htotal. */
	__u16 horizontal[4];
	/** @vertical: vdisplay, vsync_start, vsync_end and vtotal. */
	__u16 vertical[4];
	/** @flags: DRM_MODE_FLAG_{P,N}{H,V}SYNC, _INTERLACE and _DBLSCAN. */
	__u32 flags;
};

/* What a path fixes. A field that is not pinned must be zero. */
#define DRM_VIDPN_PIN_TIMING		(1 << 0)
#define DRM_VIDPN_PIN_FORMAT		(1 << 1)
#define DRM_VIDPN_PIN_SIZE		(1 << 2) /* needs DRM_VIDPN_PIN_FORMAT */
#define DRM_VIDPN_PIN_SCALING		(1 << 3)
#define DRM_VIDPN_PIN_ROTATION		(1 << 4)
#define DRM_VIDPN_PIN_REFLECTION	(1 << 5) /* the picture is mirrored */

#define DRM_VIDPN_SCALING_IDENTITY	0
#define DRM_VIDPN_SCALING_CENTRED	1
#define DRM_VIDPN_SCALING_STRETCHED	2
#define DRM_VIDPN_SCALING_ASPECT	3
#define DRM_VIDPN_SCALING_CUSTOM	4

/* Counter-clockwise: the bit numbers of DRM_MODE_ROTATE_*. */
#define DRM_VIDPN_ROTATION_0		0
#define DRM_VIDPN_ROTATION_90		1
#define DRM_VIDPN_ROTATION_180		2
#define DRM_VIDPN_ROTATION_270		3

#define DRM_VIDPN_COLOUR_SRGB		0
#define DRM_VIDPN_COLOUR_SCRGB		1
#define DRM_VIDPN_COLOUR_YCBCR		2
#define DRM_VIDPN_COLOUR_YPBPR		3
#define DRM_VIDPN_COLOUR_INTENSITY	4

#define DRM_VIDPN_CONTENT_UNSPECIFIED	0
#define DRM_VIDPN_CONTENT_GRAPHICS	1
#define DRM_VIDPN_CONTENT_VIDEO		2

/**
 * struct drm_vidpn_path - one CRTC shown on one connector, and its pins
 *
 * What is not pinned is free, so a mode may fit only with a smaller format or
 * with scaling. A client that draws an ordinary desktop pins the format to
 * XRGB8888, the scaling to identity and the rotation to 0.
 */
struct drm_vidpn_path {
	/** @connector_id: The target. */
	__u32 connector_id;
	/** @crtc_id: The source. If it is 0 in every path, the driver picks. */
	__u32 crtc_id;
	/** @pins: DRM_VIDPN_PIN_* */
	__u32 pins;
	/** @timing: The target's mode: one that its monitor lists, or that its ranges allow. */
	struct drm_vidpn_timing timing;
	/** @format: The source's DRM_FORMAT_* */
	__u32 format;
	/** @width: The source's width, before rotation. */
	__u32 width;
	/** @height: The source's height, before rotation. */
	__u32 height;
	/** @gamma_size: The entries in the gamma ramp, or 0 for none. */
	__u32 gamma_size;
	/** @scaling: DRM_VIDPN_SCALING_* */
	__u8 scaling;
	/** @rotation: DRM_VIDPN_ROTATION_* */
	__u8 rotation;
	/** @importance: 1 is the highest and 0 is unset. Others are unique. */
	__u8 importance;
	/** @bpc: The bits in each channel on the wire, exactly; or 0 to let the link choose. */
	__u8 bpc;
	/** @colour: DRM_VIDPN_COLOUR_* */
	__u8 colour;
	/** @content: DRM_VIDPN_CONTENT_* */
	__u8 content;
	/** @pad: Must be zero. */
	__u16 pad[3];
};

/* The monitor's own favourite, which need not fit the other heads. */
#define DRM_VIDPN_MODE_PREFERRED	(1 << 0)
#define DRM_VIDPN_MODE_PINNED		(1 << 1)
/* The monitor takes the mode only as YCbCr 4:2:0. */
#define DRM_VIDPN_MODE_420_ONLY		(1 << 2)

/**
 * struct drm_vidpn_target_mode - a mode of a connector
 */
struct drm_vidpn_target_mode {
	/** @connector_id: The target. */
	__u32 connector_id;
	/** @flags: DRM_VIDPN_MODE_* */
	__u32 flags;
	/** @timing: The signal. */
	struct drm_vidpn_timing timing;
};

/**
 * struct drm_vidpn_source_mode - a picture that a CRTC can scan out
 */
struct drm_vidpn_source_mode {
	/** @crtc_id: The source. */
	__u32 crtc_id;
	/** @flags: DRM_VIDPN_MODE_PINNED or 0. */
	__u32 flags;
	/** @width: The width, before rotation. */
	__u32 width;
	/** @height: The height, before rotation. */
	__u32 height;
	/** @format: DRM_FORMAT_* */
	__u32 format;
	/** @stride: The least bytes from one line to the next. */
	__u32 stride;
};

/**
 * struct drm_vidpn_transforms - the scalings and rotations that work on a path
 *
 * A mask has one bit if it is pinned. That of the pivot is as it was given, or 0.
 */
struct drm_vidpn_transforms {
	/** @connector_id: The path's target. */
	__u32 connector_id;
	/** @crtc_id: The path's source. */
	__u32 crtc_id;
	/** @scalings: Bit DRM_VIDPN_SCALING_* for each that works. */
	__u32 scalings;
	/** @rotations: Bit DRM_VIDPN_ROTATION_* for each that works. */
	__u32 rotations;
};

/**
 * struct drm_vidpn_method - a way to multisample a source whose size is pinned
 */
struct drm_vidpn_method {
	/** @crtc_id: The source. */
	__u32 crtc_id;
	/** @samples: The samples in a pixel. */
	__u16 samples;
	/** @quality_levels: The number of quality levels. */
	__u16 quality_levels;
};

/**
 * enum drm_vidpn_limit - a limit or rule that can refuse a configuration
 */
enum drm_vidpn_limit {
	/** @DRM_VIDPN_LIMIT_MEMORY: The memory of all planes. */
	DRM_VIDPN_LIMIT_MEMORY = 0,
	/** @DRM_VIDPN_LIMIT_VIDEO_MEMORY: The memory of all heads' surfaces. */
	DRM_VIDPN_LIMIT_VIDEO_MEMORY = 1,
	/** @DRM_VIDPN_LIMIT_PIXEL_CLOCK: The pixel clocks of all heads. */
	DRM_VIDPN_LIMIT_PIXEL_CLOCK = 2,
	/** @DRM_VIDPN_LIMIT_LINK_PIXEL_CLOCK: The pixel clocks on a link. */
	DRM_VIDPN_LIMIT_LINK_PIXEL_CLOCK = 3,
	/** @DRM_VIDPN_LIMIT_LINK_BANDWIDTH: The bits a second on a link. */
	DRM_VIDPN_LIMIT_LINK_BANDWIDTH = 4,
	/** @DRM_VIDPN_LIMIT_SCALERS: The scalers. */
	DRM_VIDPN_LIMIT_SCALERS = 5,
	/** @DRM_VIDPN_LIMIT_CLOCKS: The distinct pixel clocks. */
	DRM_VIDPN_LIMIT_CLOCKS = 6,
	/** @DRM_VIDPN_LIMIT_OVERLAYS: The pool of overlays. */
	DRM_VIDPN_LIMIT_OVERLAYS = 7,
	/** @DRM_VIDPN_LIMIT_SOURCES: No free source reaches the target. */
	DRM_VIDPN_LIMIT_SOURCES = 8,
	/** @DRM_VIDPN_LIMIT_SOURCE: The source does not exist. */
	DRM_VIDPN_LIMIT_SOURCE = 9,
	/** @DRM_VIDPN_LIMIT_TARGET: The target does not exist. */
	DRM_VIDPN_LIMIT_TARGET = 10,
	/** @DRM_VIDPN_LIMIT_REACH: The source does not reach the target. */
	DRM_VIDPN_LIMIT_REACH = 11,
	/** @DRM_VIDPN_LIMIT_TARGET_IN_USE: The target is in a path already. */
	DRM_VIDPN_LIMIT_TARGET_IN_USE = 12,
	/** @DRM_VIDPN_LIMIT_IMPORTANCE: Another path has the same importance. */
	DRM_VIDPN_LIMIT_IMPORTANCE = 13,
	/** @DRM_VIDPN_LIMIT_CLONING: The adapter cannot feed several targets from one source. */
	DRM_VIDPN_LIMIT_CLONING = 14,
	/** @DRM_VIDPN_LIMIT_CLONE_MISMATCH: Clones differ in signal, scaling or rotation. */
	DRM_VIDPN_LIMIT_CLONE_MISMATCH = 15,
	/** @DRM_VIDPN_LIMIT_NO_PATH: The target is in no path. */
	DRM_VIDPN_LIMIT_NO_PATH = 16,
	/** @DRM_VIDPN_LIMIT_NO_MONITOR: The target has no monitor. */
	DRM_VIDPN_LIMIT_NO_MONITOR = 17,
	/** @DRM_VIDPN_LIMIT_MONITOR_MODE: The monitor does not offer the mode. */
	DRM_VIDPN_LIMIT_MONITOR_MODE = 18,
	/** @DRM_VIDPN_LIMIT_TIMING: The timing is out of order. */
	DRM_VIDPN_LIMIT_TIMING = 19,
	/** @DRM_VIDPN_LIMIT_INTERLACE: The signal is interlaced. */
	DRM_VIDPN_LIMIT_INTERLACE = 20,
	/** @DRM_VIDPN_LIMIT_DOUBLE_SCAN: The signal sends each line twice. */
	DRM_VIDPN_LIMIT_DOUBLE_SCAN = 21,
	/** @DRM_VIDPN_LIMIT_MIN_SIZE: The smallest size. */
	DRM_VIDPN_LIMIT_MIN_SIZE = 22,
	/** @DRM_VIDPN_LIMIT_MAX_SIZE: The largest size. */
	DRM_VIDPN_LIMIT_MAX_SIZE = 23,
	/** @DRM_VIDPN_LIMIT_WIDTH_STEP: The step between widths. */
	DRM_VIDPN_LIMIT_WIDTH_STEP = 24,
	/** @DRM_VIDPN_LIMIT_TARGET_PIXEL_CLOCK: The fastest pixel clock of one target. */
	DRM_VIDPN_LIMIT_TARGET_PIXEL_CLOCK = 25,
	/** @DRM_VIDPN_LIMIT_MIN_REFRESH: The slowest refresh. */
	DRM_VIDPN_LIMIT_MIN_REFRESH = 26,
	/** @DRM_VIDPN_LIMIT_MAX_REFRESH: The fastest refresh. */
	DRM_VIDPN_LIMIT_MAX_REFRESH = 27,
	/** @DRM_VIDPN_LIMIT_FORMAT: The pixel formats. */
	DRM_VIDPN_LIMIT_FORMAT = 28,
	/** @DRM_VIDPN_LIMIT_STRIDE: The least stride for a width. */
	DRM_VIDPN_LIMIT_STRIDE = 29,
	/** @DRM_VIDPN_LIMIT_STRIDE_ALIGN: The step between strides. */
	DRM_VIDPN_LIMIT_STRIDE_ALIGN = 30,
	/** @DRM_VIDPN_LIMIT_ROTATION: The rotations. */
	DRM_VIDPN_LIMIT_ROTATION = 31,
	/** @DRM_VIDPN_LIMIT_REFLECTION: Mirroring. */
	DRM_VIDPN_LIMIT_REFLECTION = 32,
	/** @DRM_VIDPN_LIMIT_SCALING: The scalings. */
	DRM_VIDPN_LIMIT_SCALING = 33,
	/** @DRM_VIDPN_LIMIT_FIT: The picture does not suit an identity or centred scaling. */
	DRM_VIDPN_LIMIT_FIT = 34,
	/** @DRM_VIDPN_LIMIT_UPSCALE: How far a picture can be enlarged. */
	DRM_VIDPN_LIMIT_UPSCALE = 35,
	/** @DRM_VIDPN_LIMIT_DOWNSCALE: How far a picture can be reduced. */
	DRM_VIDPN_LIMIT_DOWNSCALE = 36,
	/** @DRM_VIDPN_LIMIT_CURSOR_SIZE: The largest cursor. */
	DRM_VIDPN_LIMIT_CURSOR_SIZE = 37,
	/** @DRM_VIDPN_LIMIT_PLANES: The planes of a device, or of one kind on a source. */
	DRM_VIDPN_LIMIT_PLANES = 38,
	/** @DRM_VIDPN_LIMIT_BPC: The bits in a channel. */
	DRM_VIDPN_LIMIT_BPC = 39,
	/** @DRM_VIDPN_LIMIT_COLOUR: The colour bases. */
	DRM_VIDPN_LIMIT_COLOUR = 40,
	/** @DRM_VIDPN_LIMIT_CONTENT: The content types. */
	DRM_VIDPN_LIMIT_CONTENT = 41,
	/** @DRM_VIDPN_LIMIT_GAMMA: The entries in a gamma ramp. */
	DRM_VIDPN_LIMIT_GAMMA = 42,
	/** @DRM_VIDPN_LIMIT_IDLE_SOURCE: The source is in no path. */
	DRM_VIDPN_LIMIT_IDLE_SOURCE = 43,
	/** @DRM_VIDPN_LIMIT_PINNED_MODE: A given set lacks the pinned mode. */
	DRM_VIDPN_LIMIT_PINNED_MODE = 44,
	/** @DRM_VIDPN_LIMIT_LINK_SLOTS: The time slots of a multi-stream link. */
	DRM_VIDPN_LIMIT_LINK_SLOTS = 45,
	/** @DRM_VIDPN_LIMIT_LINK_TMDS_CLOCK: The TMDS clock of an HDMI link. */
	DRM_VIDPN_LIMIT_LINK_TMDS_CLOCK = 46,
	/** @DRM_VIDPN_LIMIT_PORT_BANDWIDTH: The bits a second through a target's own port. */
	DRM_VIDPN_LIMIT_PORT_BANDWIDTH = 47,
	/** @DRM_VIDPN_LIMIT_PORT_TMDS_CLOCK: The TMDS clock of a target's own port. */
	DRM_VIDPN_LIMIT_PORT_TMDS_CLOCK = 48,
	/** @DRM_VIDPN_LIMIT_MONITOR_BANDWIDTH: The bits a second that a monitor takes. */
	DRM_VIDPN_LIMIT_MONITOR_BANDWIDTH = 49,
	/** @DRM_VIDPN_LIMIT_MONITOR_TMDS_CLOCK: The TMDS clock that a monitor takes. */
	DRM_VIDPN_LIMIT_MONITOR_TMDS_CLOCK = 50,
	/** @DRM_VIDPN_LIMIT_FRL_BLANKING: The least blanking of a line on FRL. */
	DRM_VIDPN_LIMIT_FRL_BLANKING = 51,
	/** @DRM_VIDPN_LIMIT_DSC_PIXEL_CLOCK: The fastest pixel clock of a DSC decoder. */
	DRM_VIDPN_LIMIT_DSC_PIXEL_CLOCK = 52,
	/** @DRM_VIDPN_LIMIT_DSC_WIDTH: The widest picture of a DSC decoder. */
	DRM_VIDPN_LIMIT_DSC_WIDTH = 53,
	/** @DRM_VIDPN_LIMIT_YCBCR420: The mode needs 4:2:0, which cannot reach the monitor. */
	DRM_VIDPN_LIMIT_YCBCR420 = 54,
	/** @DRM_VIDPN_LIMIT_MONITOR_PIXEL_CLOCK: The pixel clock in a monitor's ranges. */
	DRM_VIDPN_LIMIT_MONITOR_PIXEL_CLOCK = 55,
	/** @DRM_VIDPN_LIMIT_MONITOR_LINE_RATE: The rates of lines in a monitor's ranges. */
	DRM_VIDPN_LIMIT_MONITOR_LINE_RATE = 56,
	/** @DRM_VIDPN_LIMIT_MONITOR_REFRESH: The refresh rates in a monitor's ranges. */
	DRM_VIDPN_LIMIT_MONITOR_REFRESH = 57,
	/** @DRM_VIDPN_LIMIT_MONITOR_SIZE: The size up to which a monitor's ranges hold. */
	DRM_VIDPN_LIMIT_MONITOR_SIZE = 58,
	/** @DRM_VIDPN_LIMIT_TILES: The lit tiles of a monitor lack one mode of their size. */
	DRM_VIDPN_LIMIT_TILES = 59,
	/** @DRM_VIDPN_LIMIT_INJECTED: A valid commit was made to fail, with the errno in needed. */
	DRM_VIDPN_LIMIT_INJECTED = 60,
};

#define DRM_VIDPN_UNIT_COUNT		0
#define DRM_VIDPN_UNIT_BYTES		1
#define DRM_VIDPN_UNIT_KHZ		2
#define DRM_VIDPN_UNIT_KBIT_S		3
#define DRM_VIDPN_UNIT_MILLIHZ		4
#define DRM_VIDPN_UNIT_PIXELS		5

#define DRM_VIDPN_UNLIMITED		(~0ULL)

/**
 * struct drm_vidpn_usage - how much of a limit is needed, and by whom
 *
 * This is both the state of a shared limit and the reason for a refusal. Where
 * a choice such as a rotation is refused, @needed is the choice and @available
 * has a bit for each that there is.
 */
struct drm_vidpn_usage {
	/** @limit: An &enum drm_vidpn_limit. Later versions add more. */
	__u32 limit;
	/** @unit: The DRM_VIDPN_UNIT_* of the amounts. */
	__u32 unit;
	/** @error: For a refusal, the errno that a commit fails with, or 0 if it can force it. */
	__u32 error;
	/** @count: The number of connectors involved. */
	__u32 count;
	/** @needed: The amount needed. */
	__u64 needed;
	/** @available: The amount that there is, or DRM_VIDPN_UNLIMITED. */
	__u64 available;
	/** @overlay_bytes: For memory, how much of @needed is overlays'. */
	__u64 overlay_bytes;
	/** @shares: What each connector needs; for clocks, its clock in kHz. */
	__u64 shares[DRM_VIDPN_MAX_PATHS];
	/** @connector_ids: The connectors involved. */
	__u32 connector_ids[DRM_VIDPN_MAX_PATHS];
	/** @link: The link's name, if the limit is a link's. */
	char link[40];
	/** @text: All of the above as one line of English. Do not parse it. */
	char text[752];
};

#define DRM_VIDPN_ENCODING_420		(1 << 0) /* YCbCr 4:2:0 */
#define DRM_VIDPN_ENCODING_DSC		(1 << 1)
/* The path was refused, and this is how it would be sent with the query's remedy. */
#define DRM_VIDPN_ENCODING_WOULD_FIT	(1 << 2)
#define DRM_VIDPN_ENCODING_422		(1 << 3) /* YCbCr 4:2:2 */

/**
 * struct drm_vidpn_encoding - how a path's pixels cross its link
 *
 * Limits count each path at the cheapest encoding that both ends allow. This is
 * the best one that fits beside the other paths.
 */
struct drm_vidpn_encoding {
	/** @connector_id: The path's target. */
	__u32 connector_id;
	/** @flags: DRM_VIDPN_ENCODING_* */
	__u32 flags;
	/** @bpc: The bits in each channel, before any compression. */
	__u16 bpc;
	/** @bits_per_pixel: What a pixel takes on the link. */
	__u16 bits_per_pixel;
};

/* The change of encoding with which refused paths would work. */
#define DRM_VIDPN_REMEDY_NONE		0
#define DRM_VIDPN_REMEDY_8_BITS		1
#define DRM_VIDPN_REMEDY_DSC		2
#define DRM_VIDPN_REMEDY_420		3

/* Give the sets, transforms and methods. */
#define DRM_VIDPN_QUERY_ENUMERATE	(1 << 0)
/* If the paths are not supported, suggest the nearest that are. */
#define DRM_VIDPN_QUERY_NEAREST		(1 << 1)
/* Suggest paths that light every monitor. Takes no paths and no other flag. */
#define DRM_VIDPN_QUERY_RECOMMEND	(1 << 2)
/* Start from the sets and flags in the given_* arrays, which are otherwise ignored. */
#define DRM_VIDPN_QUERY_SETS		(1 << 3)

#define DRM_VIDPN_PIVOT_NONE		0
#define DRM_VIDPN_PIVOT_SOURCE		1
#define DRM_VIDPN_PIVOT_TARGET		2
#define DRM_VIDPN_PIVOT_SCALING		3
#define DRM_VIDPN_PIVOT_ROTATION	4

#define DRM_VIDPN_RESULT_REFUSED	0
#define DRM_VIDPN_RESULT_SUPPORTED	1
#define DRM_VIDPN_RESULT_BAD_TOPOLOGY	2

/**
 * struct drm_vidpn_query - asks whether some paths work, and what else would
 *
 * The paths are the whole configuration: heads that are lit now do not count.
 * "No" is a successful answer. The ioctl fails with EINVAL for a malformed
 * request, ENOENT for an unknown id, EFAULT for a bad pointer, and E2BIG if the
 * search for support or for the sets runs out of its budget.
 *
 * With DRM_VIDPN_QUERY_SETS, the given sets and flags are assigned first. Those
 * of the pivot and of whatever is pinned come back unchanged, and the others
 * are replaced. A set must have its owner's pinned mode.
 */
struct drm_vidpn_query {
	/** @version: In: DRM_VIDPN_VERSION. Out, even on failure: the driver's. */
	__u32 version;
	/** @flags: DRM_VIDPN_QUERY_* */
	__u32 flags;
	/** @pivot: DRM_VIDPN_PIVOT_*: what is not enumerated. */
	__u32 pivot;
	/** @pivot_id: The connector of the pivot's path, or 0 for no pivot. */
	__u32 pivot_id;
	/** @result: Out: DRM_VIDPN_RESULT_* */
	__u32 result;
	/** @pad: Must be zero. */
	__u32 pad;
	/** @paths: In: &struct drm_vidpn_path, the topology and its pins. */
	struct drm_vidpn_array paths;
	/** @reason: Out: one &struct drm_vidpn_usage unless supported. */
	struct drm_vidpn_array reason;
	/** @target_modes: Out: &struct drm_vidpn_target_mode that work. */
	struct drm_vidpn_array target_modes;
	/** @source_modes: Out: &struct drm_vidpn_source_mode that work. */
	struct drm_vidpn_array source_modes;
	/** @transforms: Out: &struct drm_vidpn_transforms, one for each path. */
	struct drm_vidpn_array transforms;
	/** @methods: Out: &struct drm_vidpn_method. */
	struct drm_vidpn_array methods;
	/** @suggestion: Out: &struct drm_vidpn_path, all pinned. */
	struct drm_vidpn_array suggestion;
	/** @usage: Out: &struct drm_vidpn_usage of the suggestion, or else the pins. */
	struct drm_vidpn_array usage;
	/** @given_target_modes: In: &struct drm_vidpn_target_mode, the targets' sets. */
	struct drm_vidpn_array given_target_modes;
	/** @given_source_modes: In: &struct drm_vidpn_source_mode, the sources' sets. */
	struct drm_vidpn_array given_source_modes;
	/** @given_transforms: In: &struct drm_vidpn_transforms, whose crtc_id is ignored. */
	struct drm_vidpn_array given_transforms;
	/** @encodings: Out: &struct drm_vidpn_encoding of the suggestion, or else the pins. */
	struct drm_vidpn_array encodings;
	/** @remedy: Out: DRM_VIDPN_REMEDY_* */
	__u32 remedy;
	/** @pad2: Must be zero. */
	__u32 pad2;
};

#define DRM_VIDPN_TARGET_CONNECTED	(1 << 0)

/**
 * struct drm_vidpn_target - a connector and its monitor
 */
struct drm_vidpn_target {
	/** @connector_id: The target. */
	__u32 connector_id;
	/** @flags: DRM_VIDPN_TARGET_* */
	__u32 flags;
	/** @possible_crtcs: A bit for each of the sources that reach it. */
	__u32 possible_crtcs;
	/** @max_clock: Its fastest pixel clock, in kHz. */
	__u32 max_clock;
	/** @name: The connector's name, such as "DP-1". */
	char name[32];
	/** @link: The name of its link, if it has one. */
	char link[40];
	/** @monitor: The monitor's name, if its EDID has one. */
	char monitor[16];
};

#define DRM_VIDPN_LINK_MST		(1 << 0)
#define DRM_VIDPN_LINK_DSC		(1 << 1)
/* Its connectors have left the card, so no array has its targets. */
#define DRM_VIDPN_LINK_UNDOCKED		(1 << 2)

/**
 * struct drm_vidpn_link - a link, as it is trained now
 */
struct drm_vidpn_link {
	/** @flags: DRM_VIDPN_LINK_* */
	__u32 flags;
	/** @lanes: Its lanes, or 0 if it is not DisplayPort. */
	__u32 lanes;
	/** @name: The link's name. */
	char name[40];
	/** @standard: Such as "DP 1.4"; empty if it has raw limits. */
	char standard[16];
};

/* The head has lost its pin and its share of the limits until its next mode set. */
#define DRM_VIDPN_PORT_LINK_BAD		(1 << 0)
/* The present master or a lessee of it has lit the head, and not the console. */
#define DRM_VIDPN_PORT_PINNED		(1 << 1)
/* No master has probed the connector since the card came or any monitor changed. */
#define DRM_VIDPN_PORT_UNREAD		(1 << 2)
/* It is sent a picture: its head is lit, is not blanked, and has a link that works. */
#define DRM_VIDPN_PORT_SIGNAL		(1 << 3)
/* That picture is not of the head that is described, as a commit is under way. */
#define DRM_VIDPN_PORT_CHANGING		(1 << 4)

#define DRM_VIDPN_SIZE_UNKNOWN		0
#define DRM_VIDPN_SIZE_EDID		1
#define DRM_VIDPN_SIZE_DESCRIBED	2
#define DRM_VIDPN_SIZE_ASSUMED		3 /* 96 pixels an inch */

/**
 * struct drm_vidpn_port - more about a connector and its monitor
 */
struct drm_vidpn_port {
	/** @connector_id: The target. */
	__u32 connector_id;
	/** @flags: DRM_VIDPN_PORT_* */
	__u32 flags;
	/** @size_origin: DRM_VIDPN_SIZE_*: where @size_mm comes from. */
	__u32 size_origin;
	/** @size_mm: The width and height of the monitor's screen. */
	__u32 size_mm[2];
	/** @standard: That of its own socket, if it is described with one. */
	char standard[16];
};

#define DRM_VIDPN_DESCRIPTOR_EDID	0 /* the base block */
#define DRM_VIDPN_DESCRIPTOR_CTA	1
#define DRM_VIDPN_DESCRIPTOR_DISPLAYID	2
#define DRM_VIDPN_DESCRIPTOR_BLOCK_MAP	3
#define DRM_VIDPN_DESCRIPTOR_OTHER	4

/**
 * struct drm_vidpn_descriptor - a block of a monitor's EDID
 *
 * A monitor's descriptors come in the order of their ids, which count from 0.
 * Their bytes are in the connector's EDID property.
 */
struct drm_vidpn_descriptor {
	/** @connector_id: The target. */
	__u32 connector_id;
	/** @kind: DRM_VIDPN_DESCRIPTOR_* */
	__u32 kind;
	/** @version: The major and minor version of its format, or zeros. */
	__u16 version[2];
};

/* The declared ranges together, widened to hold the monitor's modes. It judges any other mode. */
#define DRM_VIDPN_RANGE_ACCEPTED	0xffffffff

/**
 * struct drm_vidpn_range - the signals that a monitor can follow
 *
 * A field that is all zeros sets no bound.
 */
struct drm_vidpn_range {
	/** @connector_id: The target. */
	__u32 connector_id;
	/** @descriptor: The id of the one that declares it, or DRM_VIDPN_RANGE_ACCEPTED. */
	__u32 descriptor;
	/** @refresh: The slowest and the fastest refresh, in Hz. */
	__u32 refresh[2];
	/** @line_rate: The slowest and the fastest rate of lines, in kHz. */
	__u32 line_rate[2];
	/** @max_clock: The fastest pixel clock, in kHz. */
	__u32 max_clock;
	/** @max_size: The largest width and height. */
	__u32 max_size[2];
};

/**
 * struct drm_vidpn_tile - the part of a tiled monitor that one connector feeds
 */
struct drm_vidpn_tile {
	/** @connector_id: The target. */
	__u32 connector_id;
	/** @main_id: The connector that stands for the monitor, or 0 if a tile is missing. */
	__u32 main_id;
	/** @grid: The tiles across and down the screen. */
	__u16 grid[2];
	/** @place: This tile's column and row, from 0. */
	__u16 place[2];
	/** @size: The width and height of a tile. */
	__u32 size[2];
};

/* Connectors list what works on each alone. */
#define DRM_VIDPN_ADAPTER_STATIC_LISTS	(1 << 0)

/**
 * struct drm_vidpn_describe - asks what the adapter has, and what is in use
 */
struct drm_vidpn_describe {
	/** @version: In: DRM_VIDPN_VERSION. Out, even on failure: the driver's. */
	__u32 version;
	/** @flags: Must be zero. */
	__u32 flags;
	/** @adapter_flags: Out: DRM_VIDPN_ADAPTER_* */
	__u32 adapter_flags;
	/** @width_step: Out: a mode's width is a multiple of this. */
	__u32 width_step;
	/** @min_size: Out: the smallest width and height. */
	__u32 min_size[2];
	/** @max_size: Out: the largest width and height. */
	__u32 max_size[2];
	/** @sources: Out: __u32, the CRTC ids. */
	struct drm_vidpn_array sources;
	/** @targets: Out: &struct drm_vidpn_target. */
	struct drm_vidpn_array targets;
	/** @modes: Out: &struct drm_vidpn_target_mode, all that monitors offer. */
	struct drm_vidpn_array modes;
	/** @paths: Out: &struct drm_vidpn_path, as last committed. */
	struct drm_vidpn_array paths;
	/** @usage: Out: &struct drm_vidpn_usage of each shared limit. */
	struct drm_vidpn_array usage;
	/** @encodings: Out: &struct drm_vidpn_encoding of @paths. */
	struct drm_vidpn_array encodings;
	/** @links: Out: &struct drm_vidpn_link. */
	struct drm_vidpn_array links;
	/** @ports: Out: &struct drm_vidpn_port, one for each of @targets. */
	struct drm_vidpn_array ports;
	/** @descriptors: Out: &struct drm_vidpn_descriptor of each monitor. */
	struct drm_vidpn_array descriptors;
	/** @ranges: Out: &struct drm_vidpn_range of each monitor. */
	struct drm_vidpn_array ranges;
	/** @tiles: Out: &struct drm_vidpn_tile of each connector that has one. */
	struct drm_vidpn_array tiles;
};

/**
 * struct drm_vidpn_refusal - a commit or TEST_ONLY commit that was refused
 */
struct drm_vidpn_refusal {
	/** @sequence: Counts the adapter's refusals. */
	__u64 sequence;
	/** @age_ms: How long ago it was. */
	__u64 age_ms;
	/** @count: The number of @heads. */
	__u32 count;
	/** @pad: Zero. */
	__u32 pad;
	/**
	 * @command: The name of the process that made the commit. It is empty
	 * unless the caller has the effective user that the process had, or
	 * CAP_SYS_ADMIN.
	 */
	char command[16];
	/** @heads: The modes that the connectors would have had. */
	struct drm_vidpn_target_mode heads[DRM_VIDPN_MAX_PATHS];
	/** @reason: Why it was refused. */
	struct drm_vidpn_usage reason;
};

/*
 * The driver forgets the refusals that it returns, if there is room for all of
 * them. This needs CAP_SYS_ADMIN, and gives EACCES otherwise.
 */
#define DRM_VIDPN_REFUSALS_CLEAR	(1 << 0)

/**
 * struct drm_vidpn_refusals - asks for the last refused commits of any client
 */
struct drm_vidpn_refusals {
	/** @version: In: DRM_VIDPN_VERSION. Out, even on failure: the driver's. */
	__u32 version;
	/** @flags: DRM_VIDPN_REFUSALS_* */
	__u32 flags;
	/** @refusals: Out: &struct drm_vidpn_refusal, the oldest first. */
	struct drm_vidpn_array refusals;
};

/* The cursor is drawn into the picture, and not given beside it. */
#define DRM_VIDPN_STREAM_DRAW_CURSOR	(1 << 0)
/* Every frame is the stream's own copy, which the client cannot spoil. */
#define DRM_VIDPN_STREAM_COPY		(1 << 1)

/*
 * The most bytes that a user who is not root can hold in streams' own buffers
 * and in open captures, on all adapters together. Each counts 3 MiB more than
 * its pixels.
 */
#define DRM_VIDPN_USER_LIMIT		(256 << 20)
/* The same for all such users together. */
#define DRM_VIDPN_ALL_USERS_LIMIT	(512 << 20)

/**
 * struct drm_vidpn_stream - opens a stream of a virtual monitor's frames
 *
 * This needs CAP_SYS_ADMIN or the adapter's group, and gives EACCES otherwise.
 * A user has up to 16 streams of a monitor; one more gets EBUSY. An adapter
 * that is not virtual gives EOPNOTSUPP.
 *
 * The stream gives a client's own buffer only if it was opened with
 * CAP_SYS_ADMIN, or by the user who made the framebuffer. Anyone else gets
 * copies, of the picture and of the cursor.
 *
 * The stream is readable for poll() while it has a frame to take, which it has
 * from the start. It hangs up when the adapter goes, or its group loses the
 * right.
 */
struct drm_vidpn_stream {
	/** @version: In: DRM_VIDPN_VERSION. Out, even on failure: the driver's. */
	__u32 version;
	/** @flags: DRM_VIDPN_STREAM_*. */
	__u32 flags;
	/** @connector_id: The monitor's connector. */
	__u32 connector_id;
	/**
	 * @format: 0 for any format that the client draws in. With
	 * DRM_FORMAT_XRGB8888 or DRM_FORMAT_XRGB2101010, others are converted.
	 */
	__u32 format;
	/** @fd: Out: the stream, close-on-exec. */
	__s32 fd;
	/** @pad: Must be zero. */
	__u32 pad;
};

/**
 * struct drm_vidpn_image - a picture with linear rows, in a dma-buf
 */
struct drm_vidpn_image {
	/** @id: The buffer's number, which no other has. Mappings can go by it. */
	__u64 id;
	/** @size: The buffer's size in bytes. */
	__u64 size;
	/** @fd: The dma-buf, which the caller closes; -1 if there is no image. */
	__s32 fd;
	/** @format: A DRM_FORMAT_* code. */
	__u32 format;
	/** @width: In pixels. */
	__u32 width;
	/** @height: In pixels. */
	__u32 height;
	/** @pitches: The bytes from row to row; the second is for chroma. */
	__u32 pitches[2];
	/** @offsets: The bytes before the first row; the second is for chroma. */
	__u32 offsets[2];
};

/* The picture has another size, format or rate than the last one. */
#define DRM_VIDPN_FRAME_NEW_MODE	(1 << 0)
/* The monitor has been unplugged, plugged in or replaced. */
#define DRM_VIDPN_FRAME_NEW_MONITOR	(1 << 1)
/* The cursor's image, hotspot or place may have changed. */
#define DRM_VIDPN_FRAME_NEW_CURSOR	(1 << 2)
/* There is no monitor, and so no picture. */
#define DRM_VIDPN_FRAME_UNPLUGGED	(1 << 3)
/* The picture is in the stream's own buffer, which the next take overwrites. */
#define DRM_VIDPN_FRAME_COMPOSED	(1 << 4)
/* The client has set HDR metadata. */
#define DRM_VIDPN_FRAME_HDR		(1 << 5)

/* The values of the connector's Colorspace property. */
#define DRM_VIDPN_COLORSPACE_DEFAULT	0
#define DRM_VIDPN_COLORSPACE_BT709_YCC	2
#define DRM_VIDPN_COLORSPACE_BT2020_RGB	9

#define DRM_VIDPN_MAX_DAMAGE		8

/**
 * struct drm_vidpn_frame - takes the latest frame from a stream
 *
 * The call does not wait for a frame: it gives EAGAIN if nothing is new, ENODEV
 * once the adapter has gone, and EACCES once the right has been taken back. It
 * gives EDQUOT if a copy would pass a limit of its user, ENOMEM if the system
 * cannot spare one, and EOPNOTSUPP if it would need a buffer that the kernel
 * cannot map. Frames that were not taken in time are dropped, and their damage
 * is added to this one's. A call that fails loses no damage.
 *
 * The monitor's next flip waits while the call copies, so a copy never mixes
 * two frames.
 */
struct drm_vidpn_frame {
	/** @sequence: Counts the stream's frames from 1, with those dropped. */
	__u64 sequence;
	/** @vblank_ns: When it is shown, on CLOCK_MONOTONIC. That may be yet to come. */
	__u64 vblank_ns;
	/** @flags: DRM_VIDPN_FRAME_*. */
	__u32 flags;
	/**
	 * @fence_fd: A sync file to wait for before reading @picture, which the
	 * caller closes; -1 if there is no picture.
	 */
	__s32 fence_fd;
	/** @picture: The screen, whose alpha means nothing. None with no signal. */
	struct drm_vidpn_image picture;
	/**
	 * @cursor: The cursor, in premultiplied ARGB8888 or ABGR8888. None if it
	 * is hidden or drawn in, as it always is when it has another format, or is
	 * scaled, turned, faded or put through a gamma table.
	 */
	struct drm_vidpn_image cursor;
	/** @cursor_position: Where the top left corner of @cursor is. */
	__s32 cursor_position[2];
	/** @cursor_hotspot: The pixel of @cursor that points, if the client says. */
	__s32 cursor_hotspot[2];
	/** @refresh_millihz: The mode's rate, which is the fastest. */
	__u32 refresh_millihz;
	/** @colorspace: DRM_VIDPN_COLORSPACE_*. */
	__u32 colorspace;
	/** @color_encoding: Of YCbCr: 0 for BT.601, 1 for BT.709, 2 for BT.2020. */
	__u32 color_encoding;
	/** @color_range: Of YCbCr: 0 for limited, 1 for full. */
	__u32 color_range;
	/** @pad: Zero. */
	__u32 pad;
	/** @damage_count: The number of @damage, which is 0 if no pixel is new. */
	__u32 damage_count;
	/** @damage: Where @picture differs from the one that was last taken. */
	struct drm_mode_rect damage[DRM_VIDPN_MAX_DAMAGE];
	/** @hdr: The connector's HDR_OUTPUT_METADATA, with DRM_VIDPN_FRAME_HDR. */
	struct hdr_output_metadata hdr;
};

/* The client may have drawn into a buffer while it was read. */
#define DRM_VIDPN_DONE_REUSED		(1 << 0)

/**
 * struct drm_vidpn_done - says that the last frame has been read
 *
 * A program never holds a client up, so the client can take its own buffer back
 * at any time. This tells whether it has, or has drawn into it on the screen.
 * If so, another frame is ready, and its damage covers whatever may have been
 * read wrongly.
 */
struct drm_vidpn_done {
	/** @flags: Out: DRM_VIDPN_DONE_*. */
	__u32 flags;
	/** @pad: Zero. */
	__u32 pad;
};

#define DRM_VIDPN_QUERY			0x00
#define DRM_VIDPN_DESCRIBE		0x01
#define DRM_VIDPN_REFUSALS		0x02
/* Mesa sends virtio-gpu's numbers to that device, whatever its driver. */
#define DRM_VIDPN_STREAM		0x20
/* These two are made on a stream. */
#define DRM_VIDPN_FRAME			0x21
#define DRM_VIDPN_DONE			0x22

/* An enum, so that bindgen can resolve the numbers. */
enum {
	DRM_IOCTL_VIDPN_QUERY		= DRM_IOWR(DRM_COMMAND_BASE + DRM_VIDPN_QUERY,
						   struct drm_vidpn_query),
	DRM_IOCTL_VIDPN_DESCRIBE	= DRM_IOWR(DRM_COMMAND_BASE + DRM_VIDPN_DESCRIBE,
						   struct drm_vidpn_describe),
	DRM_IOCTL_VIDPN_REFUSALS	= DRM_IOWR(DRM_COMMAND_BASE + DRM_VIDPN_REFUSALS,
						   struct drm_vidpn_refusals),
	DRM_IOCTL_VIDPN_STREAM		= DRM_IOWR(DRM_COMMAND_BASE + DRM_VIDPN_STREAM,
						   struct drm_vidpn_stream),
	DRM_IOCTL_VIDPN_FRAME		= DRM_IOR(DRM_COMMAND_BASE + DRM_VIDPN_FRAME,
						  struct drm_vidpn_frame),
	DRM_IOCTL_VIDPN_DONE		= DRM_IOR(DRM_COMMAND_BASE + DRM_VIDPN_DONE,
						  struct drm_vidpn_done),
};

#if defined(__cplusplus)
}
#endif

#endif /* __VIDPN_DRM_H__ */
