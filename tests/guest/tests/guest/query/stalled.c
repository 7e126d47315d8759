// SPDX-License-Identifier: GPL-2.0
/*
 * Asks the card that is its standard input a question whose path lies in an
 * unread page of a disk, and prints the call's error.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#include "vidpn_drm.h"

int main(void)
{
	void *page = mmap(NULL, 4096, PROT_READ, MAP_SHARED, open("/dev/vda", O_RDONLY), 1 << 29);
	struct drm_vidpn_query query = {
		.version = DRM_VIDPN_VERSION,
		.paths = { (unsigned long)page, 1, sizeof(struct drm_vidpn_path) },
	};

	printf("error %d\n", ioctl(0, DRM_IOCTL_VIDPN_QUERY, &query) ? errno : 0);
	return 0;
}
