# SPDX-License-Identifier: GPL-2.0
#
# Entry points. The kernel's own Makefile does the building, in a cache outside the checkout.

export ACCEL CLIPPY CONFIG_DRM_VIDPN DEVICE DRIVER KDIR KERNEL LLVM T TREE

.NOTPARALLEL:
.PHONY: all kernel modules check vidpnctl run shell igt soak test test-host test-guest lint lint-rest format bench clean help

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

lint: check lint-rest

lint-rest:
	@scripts/lint.sh

format:
	@scripts/lint.sh --format

bench:
	@scripts/cargo.sh bench --package vidpn-host-tests

help:
	@echo 'make             the kernel, its modules and vidpnctl, in build/out'
	@echo 'make run         boot, list the modes, show a pattern, crash; pictures in build/run'
	@echo 'make shell       a shell in the guest; both take DEVICE=bochs, vga or virtio'
	@echo 'make test        every test; also test-host, and test-guest T=name,name'
	@echo 'make soak        the panics that race with commits, 20 times each'
	@echo 'make igt         IGT on each adapter, beside the C driver for the same device'
	@echo 'make check       Clippy over the kernel code, with no code generated'
	@echo 'make lint        that, Clippy over the rest, rustfmt and shellcheck; also format'
	@echo 'make bench       the benchmarks'
	@echo 'KDIR=path        use your own Linux 7.3 tree, and the tools on PATH'

clean:
	rm -rf build
