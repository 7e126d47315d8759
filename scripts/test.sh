#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Runs groups of tests, each even if the last failed, and adds up their results.
# Usage: test.sh [lint] [install] [external] [packages] [host] [guest] [quick] [gnome] [stock] [run] [arm64]
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

log=$(mktemp)
trap 'rm -f "$log"' EXIT
status=0
# The guest tests that `make test` leaves to `make test-guest`: the slowest, and those that repeat
# a test of bochs-display on VGA.
long=(::VGA a_card_too_many a_panic_canvas bochs_keeps_pace many_buffers random::killed_clients systemd_starts
	many_times_in_parallel killed_at_ gives_up_on_a_kept_lock many_pictures_are deep_pictures a_reader_of_a_huge
	a_card_of_vidpn_gives the_cards_of_the_c_drivers old_connectors_count a_clone_keeps_the_scaling)

on_the_stock_kernels() {
	local each status=0
	if [[ ${KDIR:-} || ${KERNEL:-} ]]; then
		echo "test result: ok. 0 passed; 0 failed; 1 ignored; KERNEL=stock goes with no KDIR or KERNEL"
		return
	fi
	for each in 6.12 7.2 7.3; do
		make -C "$repo" --no-print-directory test-guest KERNEL=stock SERIES=$each \
			T=life_cycle::every_kind_of_device,whatever_the_kernel_finds || status=1
	done
	"$repo/tests/stock.sh" && return $status
}

for group; do
	case $group in
	lint) make -C "$repo" --no-print-directory --keep-going lint ;;
	install) "$repo/tests/install.sh" ;;
	external) "$repo/tests/external.sh" ;;
	packages) "$repo/tests/packages.sh" ;;
	host) "$scripts/cargo.sh" test --workspace --no-fail-fast ;;
	guest) "$scripts/guest.sh" test ${T:+"$T"} ;;
	quick) "$scripts/guest.sh" test "${long[@]/#/--skip=}" ${T:+"$T"} ;;
	gnome) "$scripts/guest.sh" desktops mutter_lights,ffmpeg_gets_the_colours ;;
	run) "$repo/tests/run.sh" ;;
	stock) on_the_stock_kernels ;;
	arm64) "$scripts/arm64.sh" ;;
	esac | tee -a "$log" || status=1
done

# The reasons come again at the end, which is all that is kept of some logs.
sed -n '/^---- .* ----$/,/^failures:$/ { /^failures:$/d; /./p }' "$log"

read -r passed failed skipped < <(awk '/^test result:/ { p += $4; f += $6; s += $8 }
	END { print p + 0, f + 0, s + 0 }' "$log")
# A failed check, or a group that could not start, counts as one failure.
((failed > 0)) || failed=$status
echo "$passed passed, $failed failed, $skipped skipped"
exit $status
