// SPDX-License-Identifier: GPL-2.0
/*
 * Starts as a desktop does, over and over, and says how often it did not become master. Every
 * other time it also steps away and comes back, as at a switch of terminals.
 * Usage: starts CARD COUNT
 */
#include <stdlib.h>

#include "../card.h"

int main(int argc, char **argv)
{
	int failures = 0;

	for (int start = 0; start < atoi(argv[2]); start++) {
		card = open(argv[1], O_RDWR);
		if (card < 0)
			err(1, "open");
		if (ioctl(card, DRM_IOCTL_DROP_MASTER, 0))
			failures++;
		else if (start % 2 && (usleep(300), ioctl(card, DRM_IOCTL_SET_MASTER, 0)))
			failures++;
		close(card);
		usleep(300);
	}
	printf("%d failures\n", failures);
}
