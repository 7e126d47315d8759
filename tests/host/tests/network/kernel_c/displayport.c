// SPDX-License-Identifier: GPL-2.0
/*
 * Runs DRM's helpers for DisplayPort on the host. Each line of input has a
 * link's rate and lanes, and a stream's pixel clock and bits a pixel.
 */
#include <assert.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

typedef uint32_t u32;
typedef unsigned long long u64;
typedef struct { u32 full; } fixed20_12;

#define BIT(n) (1UL << (n))
#define DIV_ROUND_UP(a, b) (((a) + (b) - 1) / (b))
#define DIV_ROUND_UP_ULL(a, b) DIV_ROUND_UP((u64)(a), (b))
#define DIV64_U64_ROUND_UP DIV_ROUND_UP_ULL
#define DIV_ROUND_DOWN_ULL(a, b) ((u64)(a) / (b))
#define ALIGN(a, step) (DIV_ROUND_UP(a, step) * (step))
#define mul_u32_u32(a, b) ((u64)(u32)(a) * (u32)(b))
#define DRM_DEBUG_KMS(...)
#define WARN_ON(wrong) assert(!(wrong))

#include "kernel.h"

static u64 slots(u64 pbn, int rate, int lanes)
{
	return DIV_ROUND_UP(pbn << 12, drm_dp_get_vc_payload_bw(rate, lanes).full);
}

/* Returns a million times the kilobits a second of a stream with FEC. */
static u64 corrected(int clock, int bits, unsigned long flags)
{
	flags |= DRM_DP_BW_OVERHEAD_FEC;
	return (u64)clock * bits * drm_dp_bw_overhead(4, 4096, 0, bits << 4, flags);
}

int main(void)
{
	unsigned long mst = DRM_DP_BW_OVERHEAD_MST | DRM_DP_BW_OVERHEAD_SSC_REF_CLK;
	int rate, lanes, clock, bits;

	while (scanf("%d %d %d %d", &rate, &lanes, &clock, &bits) == 4) {
		u64 pbn = DIV_ROUND_UP(corrected(clock, bits, mst) * 64, 8 * 54000000000ULL);

		printf("%llu %llu %llu %llu\n", drm_dp_max_dprx_data_rate(rate, lanes) * 8ULL,
		       slots(drm_dp_calc_pbn_mode(clock, bits << 4), rate, lanes),
		       slots(pbn, rate, lanes), DIV_ROUND_UP(corrected(clock, bits, 0), 1000000));
	}
	return 0;
}
