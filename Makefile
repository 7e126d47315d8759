# SPDX-License-Identifier: GPL-2.0
#
# Entry points. The kernel's own Makefile does the building, in a cache outside the checkout.

export ACCEL CLIPPY CONFIG_DRM_VIDPN DEVICE DRIVER KDIR KERNEL LLVM SEED T TREE

.NOTPARALLEL:
.PHONY: all kernel modules check vidpnctl run shell igt soak test test-host test-guest lint lint-rest format bench bench-host bench-guest clean help

all: kernel vidpnctl

kernel modules:
	@scripts/kernel.sh build

check:
	@scripts/kernel.sh check

vidpnctl:
	@scripts/static.sh vidpnctl

run shell igt: all
	@scripts/guest.sh $@

test: all
	@scripts/test.sh host guest

test-host:
	@scripts/test.sh host

test-guest: all
	@scripts/test.sh guest

soak: all
	@ROUNDS=20 T=::racing:: scripts/test.sh guest
	@$(MAKE) --no-print-directory KERNEL=debug test-guest

lint: check lint-rest

lint-rest:
	@scripts/lint.sh

format:
	@scripts/lint.sh --format

bench: bench-host bench-guest

bench-host:
	@scripts/cargo.sh bench --package vidpn-host-tests

bench-guest: all
	@scripts/guest.sh bench

help:
	@echo 'make             the kernel, its modules and vidpnctl, in build/out'
	@echo 'make run         boot, list the modes, show a pattern, crash; pictures in build/run'
	@echo 'make shell       a shell in the guest; both take DEVICE=bochs, vga or virtio'
	@echo 'make test        every test; also test-host, and test-guest T=name,name'
	@echo 'make soak        racing panics; then the guest tests and long fault runs on a debug kernel'
	@echo 'make igt         IGT on each adapter, beside the C driver for the same device'
	@echo 'make check       Clippy over the kernel code, with no code generated'
	@echo 'make lint        that, Clippy over the rest, rustfmt and shellcheck; also format'
	@echo 'make bench       the benchmarks, beside the C drivers; also bench-host and bench-guest'
	@echo 'KDIR=path        use your own Linux 7.3 tree, and the tools on PATH'

clean:
	rm -rf build
