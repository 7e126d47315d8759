# SPDX-License-Identifier: GPL-2.0
#
# Entry points. The kernel's own Makefile does the building, in a cache outside the checkout.

export CLIPPY CONFIG_DRM_VIDPN KDIR LLVM TREE

.NOTPARALLEL:
.PHONY: all kernel modules check vidpnctl clean

all: kernel vidpnctl

kernel modules:
	@scripts/kernel.sh build

check:
	@scripts/kernel.sh check

vidpnctl:
	@test ! -d tools/vidpnctl || scripts/static.sh vidpnctl

clean:
	rm -rf build
