#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Runs rustfmt, shellcheck, flake8, mypy and Cargo's Clippy, each even if the last failed.
# Usage: lint.sh [--format]
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

cd "$repo"
mapfile -t sources < <(find . \( -name target -o -name build \) -prune -o -name '*.rs' -type f -print)
[[ ${1:-} != --format ]] || exec scripts/enter.sh rustfmt "${sources[@]}"

status=0
say LINT rustfmt
scripts/enter.sh rustfmt --check "${sources[@]}" || status=1
say LINT shellcheck
scripts/enter.sh shellcheck -x {external,scripts}/{*,*/*}.sh scripts/dkms/{dkms.conf,vidpn-takeover} \
	debian/*.{postinst,prerm,postrm} tests/*.sh tools/vidpn-run/*.sh .ci/run || status=1
say LINT flake8
python=(tools/vidpn-run/{vidpn-run,*.py})
ROOT=python scripts/enter.sh flake8 "${python[@]}" || status=1
say LINT mypy
# Neither virtme-ng nor the bindings for D-Bus come with types.
ROOT=python scripts/enter.sh mypy --strict --python-version=3.11 --cache-dir=build/mypy --scripts-are-modules \
	--ignore-missing-imports --allow-subclassing-any --allow-untyped-decorators "${python[@]}" || status=1
say LINT clippy
scripts/cargo.sh clippy --workspace --all-targets --keep-going -- -D warnings || status=1
scripts/cargo.sh clippy --workspace --test guest --test desktops --test dkms -- -D warnings || status=1
exit $status
