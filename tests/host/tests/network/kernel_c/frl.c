// SPDX-License-Identifier: GPL-2.0
/*
 * Runs amdgpu's check of FRL on the host, for a stream with stereo sound. Each
 * line of input has a link's lanes and rate, and a stream's pixel clock, width,
 * blanking, depth, sampling and, if it is compressed, slices. The answer is 0
 * if it fits, and otherwise the number of the error.
 */
#include <assert.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#define CONFIG_DRM_AMD_DC_FP
#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define ASSERT assert
#define __maybe_unused
#define dc_assert_fp_enabled()
#define isNaN __builtin_isnan

#include "kernel.h"

int main(void)
{
	int lanes, gbps, khz, width, blank, bpc, sampling, slices;

	while (scanf("%d %d %d %d %d %d %d %d", &lanes, &gbps, &khz, &width, &blank,
		     &bpc, &sampling, &slices) == 8) {
		struct frl_cap_chk_params stream = {
			.lanes = lanes,
			.r_bit_nominal = 1e9 * gbps / lanes,
			.f_pixel_clock_nominal = 1e3 * khz,
			.h_active = width,
			.h_blank = blank,
			.bpc = bpc,
			.pixel_encoding = sampling,
			.audio_packet_type = 2,
			.f_audio = 48000,
			.compressed = slices,
			.slices = slices,
			.slice_width = slices ? (width + slices - 1) / slices : 0,
			.bpp_target = 8,
		};

		printf("%d\n", -dml1_frl_cap_chk(&stream));
	}
	return 0;
}
