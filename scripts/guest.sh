#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Boots build/out in QEMU: for tests, the demonstration, a shell, IGT or the benchmark.
# Usage: guest.sh test [ARGUMENT...] | desktops [ARGUMENT...] | dkms | run | shell | igt | bench
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

# A /dev/kvm does not always run a guest, under nested virtualisation for one. With one that
# does, the kernel is at its panic for want of a root within a second or two.
kvm_works() {
	[[ -w /dev/kvm ]] && "$scripts/enter.sh" timeout 8 qemu-system-x86_64 -accel kvm \
		-nodefaults -display none -no-reboot -serial stdio -kernel "$out/bzImage" \
		-append 'console=ttyS0 quiet panic=-1' </dev/null 2>&1 | grep 'Unable to mount root' >/dev/null
}

# inside PATH: the name that a path of the cache has for the toolchain.
inside() {
	[[ -e $1 ]] || exit 2
	if [[ ${KDIR:-} ]]; then echo "$1"; else echo "/vidpn/cache${1#"$cache"}"; fi
}

# Debian has no kmsprint: the guest gets the host's, with the libraries it needs.
bundle_kmsprint() {
	local program
	rm -rf "$repo/build/kmsprint"
	program=$(command -v kmsprint) || return 0
	mkdir "$repo/build/kmsprint"
	ldd "$program" | grep -o '/[^ ]*' | xargs cp -L -t "$repo/build/kmsprint" "$program"
}

[[ ! ${KDIR:-} ]] || need qemu-system-x86_64 qemu-system-x86
if [[ ! ${ACCEL:-} ]]; then
	verdict=$cache/accel/$(</proc/sys/kernel/random/boot_id)
	mkdir -p "$cache/accel"
	[[ -s $verdict ]] || if kvm_works; then echo kvm; else echo tcg; fi >"$verdict"
	ACCEL=$(<"$verdict")
fi
packages=guest
[[ $1 != desktops && $1 != bench ]] || packages=desktops
root=$(inside "$("$scripts/root.sh" $packages)")
# Some tests have a root of their own, and are skipped without it. `make desktops` fetches them all.
[[ $1 != desktops || ${ROOT:-} != virgl ]] || : "${ROOTS=hyprland desktops-stable streaming}"
roots=
for name in ${ROOTS:-}; do
	roots+=$name=$(inside "$("$scripts/root.sh" "$name")")$'\n'
done
# The tests read the console's font from the kernel's source.
font=$(inside "$("$scripts/source.sh")")/lib/fonts/font_8x16.c
export ACCEL VIDPN_FONT=$font VIDPN_GUEST_ROOT=$root VIDPN_ROOTS=$roots VIDPN_OUT=$out

"$scripts/static.sh" vidpn-guest-init
say GUEST "QEMU with $ACCEL"
if [[ $1 = test ]]; then
	bundle_kmsprint
	# A test builds a module of its own, for the kernel that it boots.
	if [[ ${KERNEL:-} = stock ]]; then
		VIDPN_HEADERS=$(inside "$cache/stock/linux-${SERIES:-$series}"/usr/lib/modules/*/build)
		export VIDPN_HEADERS
	else
		export OBJ=${KERNEL:-obj}
	fi
	exec "$scripts/cargo.sh" test --package vidpn-guest --test guest -- "${@:2}"
elif [[ $1 = desktops ]]; then
	# QEMU has virgl only with a window, for which it needs an X server.
	[[ ${ROOT:-} != virgl ]] || export CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_RUNNER='xvfb-run -a'
	exec "$scripts/cargo.sh" test --package vidpn-guest --test desktops -- "${@:2}"
elif [[ $1 = dkms ]]; then
	"$scripts/disk.sh"
	exec "$scripts/cargo.sh" test --package vidpn-guest --test dkms -- --nocapture
elif [[ $1 = bench ]]; then
	exec "$scripts/cargo.sh" run --package vidpn-guest -- bench "${T:-}"
elif [[ $1 = igt ]]; then
	exec "$scripts/cargo.sh" run --package vidpn-guest -- igt "${DEVICE:-}" "${T:-}"
elif [[ $1 = run || ! ${DISPLAY:-}${WAYLAND_DISPLAY:-} ]]; then
	exec "$scripts/cargo.sh" run --package vidpn-guest -- "$1" "${DEVICE:-bochs}"
fi
"$scripts/cargo.sh" build --package vidpn-guest
# shellcheck disable=SC2016
ROOT=window exec "$scripts/enter.sh" \
	sh -c 'exec "$CARGO_TARGET_DIR/debug/vidpn-guest" window "$0"' "${DEVICE:-bochs}"
