# SPDX-License-Identifier: GPL-2.0
#
# Entry points. The kernel's own Makefile does the building, in a cache outside the checkout.

export ACCEL AGAINST CLIPPY CONFIG CONFIG_DRM_VIDPN DEVICE DRIVER FUZZ_SECONDS HEADERS KDIR KERNEL LLVM SEED SERIES SOAK_PERCENT T TREE

.NOTPARALLEL:
.PHONY: all fetch kernel modules external dist check examples vidpnctl vidpn-run run shell igt soak lint lint-rest format clean help
.PHONY: test test-install test-host test-guest test-dkms test-run test-series desktops bench bench-host bench-guest fuzz
.PHONY: install uninstall patches deb deb-kernel deb-dkms deb-vidpnctl deb-vidpn-run htmldocs arm64

all: kernel vidpnctl vidpn-run

kernel modules:
	@scripts/kernel.sh build

external:
	@scripts/external.sh build/external

dist:
	@scripts/dist.sh archive >/dev/null

check examples:
	@scripts/kernel.sh $@

vidpnctl:
	@scripts/static.sh vidpnctl

vidpn-run:
	@scripts/run.sh

fetch:
	@scripts/fetch.sh

run shell igt: fetch all
	@scripts/guest.sh $@

desktops: all
	@ROOT=virgl scripts/guest.sh desktops $(T)

test: all
	@scripts/test.sh install external packages host $(if $(LINT),lint) quick gnome stock run $(if $(LINT),arm64)

test-install:
	@scripts/test.sh install external packages

test-host:
	@scripts/test.sh host

test-guest: all
	@scripts/test.sh guest

test-dkms: deb-dkms deb-vidpnctl deb-vidpn-run
	@scripts/guest.sh dkms

test-run: all
	@tests/run.sh all
	@tests/compositors.sh

test-series:
	@tests/series.sh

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

install uninstall:
	@scripts/install.sh $@

patches:
	@scripts/series.sh

deb: deb-kernel deb-vidpnctl

deb-kernel deb-dkms deb-vidpnctl deb-vidpn-run:
	@scripts/deb.sh $(@:deb-%=%)

fuzz htmldocs arm64:
	@scripts/$@.sh

help:
	@echo 'Build and try:'
	@echo '  make             the kernel, its modules, vidpnctl and vidpn-run, in build/out'
	@echo '  make kernel      the kernel and its modules alone; make fetch only downloads what make run needs'
	@echo '  make run         boot, list the modes, show a pattern, crash; pictures in build/run'
	@echo '  make shell       a shell in the same guest, with a window where there is a display'
	@echo '  make htmldocs    the manual, in build/html; a warning fails it'
	@echo 'Install:'
	@echo '  make deb-dkms    the driver for DKMS on Debian, in build/deb; also deb-vidpnctl and deb-vidpn-run'
	@echo '  make dist        the source archive of a release, for dkms add, in build/dist'
	@echo '  make external    the module for an installed kernel; takes HEADERS=dir and RUSTC=program'
	@echo '  make deb         packages of a kernel and of vidpnctl, in build/deb; takes CONFIG=file'
	@echo '  make install     put vidpn into the kernel source KDIR; also uninstall'
	@echo '  make patches     the same as a series for git am, in build/patches'
	@echo 'Test:'
	@echo '  make test        the usual tests; with LINT=1 also make lint and make arm64'
	@echo '  make test-guest  every guest test, with the slow ones; also test-host and test-install'
	@echo '  make test-dkms   install the packages in a Debian guest, switch drivers, and purge them'
	@echo '  make test-run    vidpn-run, and its example under five compositors'
	@echo '  make test-series compile each patch of the series'
	@echo '  make desktops    GNOME and KDE on each kind of device, and desktops beside another card'
	@echo '  make soak        racing panics; then the guest tests and long fault runs on a debug kernel'
	@echo '  make fuzz        the parsers and the solver under libFuzzer, for FUZZ_SECONDS=60 each'
	@echo '  make igt         IGT on each adapter, beside the C driver for the same device'
	@echo '  make bench       the benchmarks, beside the C drivers; also bench-host and bench-guest'
	@echo 'Check:'
	@echo '  make check       Clippy over the kernel code, with no code generated'
	@echo '  make lint        that, Clippy over the rest, rustfmt, shellcheck, flake8 and mypy'
	@echo '  make format      rustfmt, in place'
	@echo '  make examples    compile the examples in the comments of rust/'
	@echo '  make arm64       compile the driver for arm64'
	@echo 'Settings:'
	@echo '  T=name,name      only the tests that have one of these in their names, or these fuzz targets'
	@echo '  KERNEL=stock     a kernel of Debian, with no kernel build; SERIES=6.12, 7.2 or 7.3 (default)'
	@echo '  KERNEL=debug     the kernel of make soak; KERNEL=modular has DRM, configfs and virtio as modules'
	@echo '  KDIR=path        your own Linux 7.3 source, and the tools on PATH'
	@echo '  DEVICE=name      for make run and make shell: bochs (default), vga or virtio'
	@echo '  DRIVER=name      load the C driver bochs or virtio-gpu in place of vidpn; make igt runs that one alone'
	@echo '  ACCEL=name       kvm or tcg; by default KVM, if a trial boot shows that it works'
	@echo '  TREE=name        a build tree of its own, for a second checkout'
	@echo '  CLIPPY=1         passed on to Kbuild'
	@echo '  CONFIG_DRM_VIDPN=y  build the driver in, for make run and make deb; the guest tests need the module'

clean:
	rm -rf build
