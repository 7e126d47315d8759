// SPDX-License-Identifier: GPL-2.0
/*
 * Gets an out-fence from a card's CRTC and one from its writeback connector,
 * closes the card, and asks for their status once a file has appeared.
 * Usage: fences CARD FILE
 */
#include <linux/sync_file.h>

#include "../card.h"

int main(int argc, char **argv)
{
	int fences[2];

	open_card(argv[1]);
	if (light(0, mode))
		err(1, "SETCRTC");
	set(crtcs[0], "OUT_FENCE_PTR", ADDRESS(&fences[0]));
	set(connectors[1], "CRTC_ID", crtcs[0]);
	set(connectors[1], "WRITEBACK_FB_ID", framebuffer(320, 200));
	set(connectors[1], "WRITEBACK_OUT_FENCE_PTR", ADDRESS(&fences[1]));
	if (commit(DRM_MODE_ATOMIC_ALLOW_MODESET))
		err(1, "commit");
	close(card);
	dprintf(1, "holding 2 fences\n");

	while (access(argv[2], F_OK))
		usleep(50000);
	for (int i = 0; i < 2; i++) {
		struct sync_file_info info = {};

		CALL(fences[i], SYNC_IOC_FILE_INFO, &info);
		if (info.status != 1)
			errx(1, "fence %d has status %d", i, info.status);
	}
	puts("both are signalled");
	return 0;
}
