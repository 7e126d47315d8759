// SPDX-License-Identifier: GPL-2.0

//! The `drop_in` parameter: desktops are to treat a card as they treat the C driver's.

use crate::{
    module_parameters,
    network::prelude::*, //
};

/// Returns whether the parameter is set, as it is by default.
pub(super) fn is_set() -> bool {
    module_parameters::drop_in.value()
}

/// With the parameter, leaves only the formats that a device shows with no conversion.
///
/// Desktops choose the deepest format that a plane offers, and each frame is then converted. RGB565
/// stays too: none chooses it, and older clients take it for granted.
pub(super) fn limit_formats(caps: &mut Capabilities) {
    if is_set() {
        caps.formats = Set::of(&[Format::Xrgb8888, Format::Argb8888, Format::Rgb565]);
        caps.videos = Set::EMPTY;
    }
}
