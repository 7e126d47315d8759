#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Tests the probes, on the headers of the kernels for which KERNEL=stock has built the module.
# A probe that cannot compile anywhere would silently choose a shim on every kernel.
# shellcheck source=tests/runner.sh
. "$(dirname "$0")/runner.sh"

set_up() { cd "$repo/external"; }

# probes HEADING...: the probes under the comments that start with these words.
probes() {
	local heading
	for heading; do
		sed -n "\|^/\* $heading|,\|^/\* What|s/^#ifdef //p" probes.c
	done | sort
}

# found SERIES
found() { cut -d' ' -f2 "$tree/external-$1/probes.h" | sort; }

test_6_12_has_only_what_all_have() { diff <(probes 'What every') <(found 6.12); }
test_7_2_has_what_came_before_it() { diff <(probes 'What every' 'What 7.2') <(found 7.2); }
test_7_3_lacks_only_what_came_after_it() { diff <(probes 'What every' 'What 7.'{2,3}) <(found 7.3); }

run_tests probes
