# SPDX-License-Identifier: GPL-2.0
# Prints a file of Rust or C without the items whose first line matches $PATTERN, and without the
# comments and attributes above them. It relies on the kernel's formatting, in which an item ends
# at its own indentation. It fails if there is no such item.

function indentation(line) { match(line, /^[ \t]*/); return RLENGTH }

# A comma ends an entry of a list, but not a line of parameters.
function ends_item(line) {
	sub(/ *\/\/.*/, "", line)
	return indentation(line) == depth && line ~ /^#include|[;}]$|^[^(]*,$/
}

!cutting && $0 !~ /^[ \t]*\/\// && $0 ~ ENVIRON["PATTERN"] {
	cutting = found = 1
	depth = indentation($0)
	above = ""
}
cutting { cutting = !ends_item($0); next }
/^[ \t]*(\/\/[^!]|\/\/$|#\[.*\]$|__rust_helper[^(]*$)/ { above = above $0 "\n"; next }
{ print above $0; above = "" }
END { printf "%s", above; exit !found }
