// SPDX-License-Identifier: GPL-2.0

//! Copying, converting and composing pixels.
