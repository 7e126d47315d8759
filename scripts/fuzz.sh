#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Fuzzes each target of tests/fuzz, or those in T. The corpus and any failing input stay in
# build/fuzz.
# Usage: [T=name,name] [FUZZ_SECONDS=60] fuzz.sh
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

cd "$repo"
flags=(-Cpasses=sancov-module)
for option in level=3 inline-8bit-counters pc-table trace-compares; do
	flags+=("-Cllvm-args=-sanitizer-coverage-$option")
done
export RUSTFLAGS=${flags[*]}
# With a target named, build scripts are not instrumented.
build=(--profile fuzz --target "$(uname -m)-unknown-linux-gnu" --package vidpn-fuzz --features libfuzzer)
scripts/cargo.sh build "${build[@]}"

status=0
IFS=, read -ra targets <<<"${T:-value,modes,edid,configfs,description,machine,query,commit}"
for name in "${targets[@]}"; do
	work=build/fuzz/$name
	mkdir -p "$work/corpus"
	seeds=(tests/fuzz/seeds/"$name"*/)
	[[ $name =~ ^(modes|machine)$ ]] && seeds+=(tests/fuzz/seeds/listings)
	say FUZZ "$name"
	if FUZZ_TARGET=$name scripts/cargo.sh run "${build[@]}" -- -max_total_time="${FUZZ_SECONDS:-60}" \
		-max_len=4096 -len_control=0 -timeout=10 -artifact_prefix="$work/" \
		"$work/corpus" "${seeds[@]}" 2>"$work/log"; then
		grep DONE "$work/log"
	else
		grep -Ev '^#[0-9]' "$work/log" | tail -n 30
		status=1
	fi
done
exit $status
