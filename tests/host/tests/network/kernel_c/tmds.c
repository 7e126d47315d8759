// SPDX-License-Identifier: GPL-2.0
/*
 * Runs DRM's helper for HDMI's clock on the host. Each line of input has a
 * stream's pixel clock, video code, depth and sampling.
 */
#include <stdio.h>

struct drm_display_mode { int clock, flags, code; };

enum drm_output_color_format {
	DRM_OUTPUT_COLOR_FORMAT_RGB444,
	DRM_OUTPUT_COLOR_FORMAT_YCBCR422,
	DRM_OUTPUT_COLOR_FORMAT_YCBCR420,
};

#define DRM_MODE_FLAG_DBLCLK 1
#define DIV_ROUND_CLOSEST_ULL(a, b) (((a) + (b) / 2) / (b))
#define drm_match_cea_mode(mode) ((mode)->code)

#include "kernel.h"

int main(void)
{
	struct drm_display_mode mode = { 0 };
	int bpc, sampling;

	while (scanf("%d %d %d %d", &mode.clock, &mode.code, &bpc, &sampling) == 4)
		printf("%llu\n", drm_hdmi_compute_mode_clock(&mode, bpc, sampling));
	return 0;
}
