#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Builds the manual with the kernel's Sphinx into build/html, and fails on any warning.
# shellcheck source=scripts/kbuild.sh
. "$(dirname "$0")/kbuild.sh"

export ROOT=docs OBJ=docs
obj=$tree/$OBJ
[[ ! ${KDIR:-} ]] || need sphinx-build python3-sphinx

prepare_source
# Sphinx warns only about the pages that it reads anew.
rm -rf "$obj" "$repo/build/html"
mkdir -p "$obj" "$repo/build"
say SPHINX Documentation/gpu/vidpn
kbuild -s SPHINXDIRS=gpu/vidpn htmldocs 2>&1 | tee "$obj/log"
cp -r "$obj/Documentation/output/gpu/vidpn" "$repo/build/html"
# The manual has no figure that needs Graphviz.
if grep -vF 'dot(1) not found' "$obj/log" | grep -iE 'warning|error' >/dev/null; then
	die "Sphinx has warnings"
fi
say HTML build/html/index.html
