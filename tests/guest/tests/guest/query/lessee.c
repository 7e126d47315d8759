// SPDX-License-Identifier: GPL-2.0
/*
 * Lights two heads, has a mode refused on each, and leases the second. It prints what the master
 * and the lessee are told of the card.
 * Usage: lessee CARD
 */
#include <vidpn_drm.h>

#include "../card.h"

static void report(int fd)
{
	struct drm_vidpn_target targets[2];
	struct drm_vidpn_describe about = {
		DRM_VIDPN_VERSION, .targets = { ADDRESS(targets), 2, sizeof(*targets) },
	};
	struct drm_vidpn_refusals log = { DRM_VIDPN_VERSION };

	CALL(fd, DRM_IOCTL_VIDPN_DESCRIBE, &about);
	CALL(fd, DRM_IOCTL_VIDPN_REFUSALS, &log);
	printf("%u sources, %u targets, %u modes, %u paths, %u refusals; %s reaches %u\n",
	       about.sources.count, about.targets.count, about.modes.count, about.paths.count,
	       log.refusals.count, targets[0].name, targets[0].possible_crtcs);
}

int main(int argc, char **argv)
{
	struct drm_mode_modeinfo fast = mode;
	__u32 leased[2];
	struct drm_mode_create_lease lease = { ADDRESS(leased), 2 };

	fast.clock = 200000;
	open_card(argv[1]);
	for (int head = 0; head < 2; head++)
		if (light(head, mode) || !light(head, fast))
			errx(1, "head %d takes the wrong modes", head);
	/* The lease of a client that knows no planes has the CRTC's own. */
	CALL(card, DRM_IOCTL_SET_CLIENT_CAP, &(struct drm_set_client_cap){ DRM_CLIENT_CAP_ATOMIC });
	leased[0] = connectors[1];
	leased[1] = crtcs[1];
	CALL(card, DRM_IOCTL_MODE_CREATE_LEASE, &lease);
	report(card);
	report(lease.fd);
	return 0;
}
