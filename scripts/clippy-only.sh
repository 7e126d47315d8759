#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Stands in for clippy-driver under Kbuild and skips code generation, which takes most of the
# time: the object file that Kbuild asks for comes out empty.
set -euo pipefail

args=() object='' metadata=''
for arg; do
	case $arg in
	--emit=obj=*) object=${arg#*obj=} ;;
	--emit=metadata=*) metadata=$arg ;;
	*) args+=("$arg") ;;
	esac
done
[[ $object ]] || exec clippy-driver "$@"
clippy-driver "${args[@]}" "${metadata:---emit=metadata=$object.rmeta}"
echo 'const char nothing;' | clang -c -x c - -o "$object"
