#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Puts the released vidpnctl and its example descriptions into build/released, for the tests that
# hold today's code to them. A checkout without that commit gets none, and skips those tests.
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

commit=a9a6e97cb10dfef2d2a11af8d6e10b580beb5e1b
target=x86_64-unknown-linux-gnu

# build DIR
build() {
	local inside=$1
	[[ ${KDIR:-} ]] || inside=/vidpn/cache${1#"$cache"}
	mkdir "$1/source"
	git -C "$repo" archive $commit | tar -x -C "$1/source"
	RUSTFLAGS='-C target-feature=+crt-static -C relocation-model=static -C strip=symbols' \
		"$scripts/cargo.sh" build --release --locked --target $target --package vidpnctl \
		--manifest-path "$inside/source/Cargo.toml"
	cp -r "$tree/target/$target/release/vidpnctl" "$1/source/Documentation/gpu/vidpn/examples" "$1"
	rm -rf "$1/source"
}

rm -rf "$repo/build/released"
git -C "$repo" cat-file -e $commit 2>/dev/null || exit 0
once "$cache/released/$commit" build
mkdir -p "$repo/build/released"
copy_tree "$cache/released/$commit" "$repo/build/released"
