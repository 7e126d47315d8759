// SPDX-License-Identifier: GPL-2.0

#include <linux/aperture.h>
#include <linux/pci.h>

__rust_helper bool rust_helper_pci_is_vga(struct pci_dev *pdev)
{
	return pci_is_vga(pdev);
}

#ifndef CONFIG_APERTURE_HELPERS
__rust_helper int
rust_helper_aperture_remove_conflicting_pci_devices(struct pci_dev *pdev,
						    const char *name)
{
	return aperture_remove_conflicting_pci_devices(pdev, name);
}
#endif
