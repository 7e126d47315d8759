# SPDX-License-Identifier: GPL-2.0
# What Linux's own build does to the output of bindgen, which is not formatted here.

# A helper, and a constant that one holds, go by the name of what they stand for.
s/pub fn rust_helper_(\w+)/#[link_name = "rust_helper_\1"] pub fn \1/g
s/pub const RUST_CONST_HELPER_/pub const /g
# bindgen derives nothing for this type of its own.
s/pub struct __BindgenOpaqueArray[0-9]* *< *T *> *\( *pub T *\) *;/#[derive(pin_init::Zeroable)] &/g
