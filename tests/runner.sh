# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Runs the tests that are written in shell, and reports as Cargo does.
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../scripts/lib.sh"

# The toolchain also sees /tmp.
top=$(mktemp -d -p /tmp)
trap 'rm -rf "$top"' EXIT

# run_tests GROUP [WORDS]: runs each function whose name starts with test_, after `set_up NAME`. With
# WORDS, which has commas between them, it runs those that have one in their names.
run_tests() {
	local name status result
	local passed=0 failed=0
	for name in $(compgen -A function test_ | grep -F "$(tr , '\n' <<<"${2:-}")"); do
		# Not under `if`, where errexit would not stop the test at its first failure.
		set +e
		(set -e; set_up "$name"; "$name") >"$top/log" 2>&1
		status=$?
		set -e
		if ((status == 0)); then
			echo "test $1::${name#test_} ... ok"
			((++passed))
		else
			echo "test $1::${name#test_} ... FAILED"
			cat "$top/log"
			((++failed))
		fi
	done
	((failed == 0)) && result=ok || result=FAILED
	echo "test result: $result. $passed passed; $failed failed; 0 ignored"
	((failed == 0))
}
