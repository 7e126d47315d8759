#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Runs groups of tests, each even if the last failed, and adds up their results.
# Usage: test.sh [lint] [install] [host] [guest]
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

log=$(mktemp)
trap 'rm -f "$log"' EXIT
status=0

for group; do
	case $group in
	lint) make -C "$repo" --no-print-directory --keep-going lint ;;
	install) "$repo/tests/install.sh" ;;
	host) "$scripts/cargo.sh" test --workspace --no-fail-fast ;;
	guest) "$scripts/guest.sh" test ${T:+"$T"} ;;
	esac | tee -a "$log" || status=1
done

read -r passed failed skipped < <(awk '/^test result:/ { p += $4; f += $6; s += $8 }
	END { print p + 0, f + 0, s + 0 }' "$log")
# A failed check, or a group that could not start, counts as one failure.
((failed > 0)) || failed=$status
echo "$passed passed, $failed failed, $skipped skipped"
exit $status
