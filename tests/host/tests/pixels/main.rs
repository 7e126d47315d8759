// SPDX-License-Identifier: GPL-2.0

//! Tests of the pixel pipeline.

mod damage;
mod equal;
mod hostile;
mod nv12;
mod reference;
mod scenes;
mod stage;
mod surface;
mod transforms;
