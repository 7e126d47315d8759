// SPDX-License-Identifier: GPL-2.0

//! Tests of the pixel pipeline.

mod damage;
mod deep;
mod equal;
mod hostile;
mod reference;
mod scenes;
mod stage;
mod surface;
mod transforms;
mod yuv;
