// SPDX-License-Identifier: GPL-2.0
/*
 * Gets an out-fence from a card's CRTC and one from its writeback connector,
 * closes the card, and asks for their status once a file has appeared.
 * Usage: fences CARD FILE
 */
#include <linux/sync_file.h>
#include <poll.h>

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

	/* These take the fences' locks, ask for their names and release them. */
	struct sync_merge_data both = { .fd2 = fences[1] };
	struct sync_fence_info details;

	CALL(fences[0], SYNC_IOC_FILE_INFO,
	     &(struct sync_file_info){ .num_fences = 1, .sync_fence_info = ADDRESS(&details) });
	CALL(fences[0], SYNC_IOC_MERGE, &both);
	if (poll(&(struct pollfd){ fences[1], POLLIN }, 1, 0) != 1)
		errx(1, "the writeback fence is not ready");
	if (close(both.fence) || close(fences[0]) || close(fences[1]))
		err(1, "close");
	puts("both are signalled");
	return 0;
}
