// SPDX-License-Identifier: GPL-2.0
/*
 * Maps a console's framebuffer, reads row 200 and paints row 100.
 * Usage: mapper DEVICE
 */
#include <linux/fb.h>
#include <sys/mman.h>

#include "card.h"

int main(int argc, char **argv)
{
	int console = open(argv[1], O_RDWR);
	struct fb_fix_screeninfo fixed;
	volatile __u32 *pixels;
	__u32 stride;

	CALL(console, FBIOGET_FSCREENINFO, &fixed);
	pixels = mmap(NULL, fixed.smem_len, PROT_READ | PROT_WRITE, MAP_SHARED, console, 0);
	if (pixels == MAP_FAILED)
		err(1, "mmap");
	stride = fixed.line_length / 4;
	for (__u32 x = 0; x < stride; x++) {
		(void)pixels[200 * stride + x];
		pixels[100 * stride + x] = 0x4080c0;
	}
	return fsync(console);
}
