// SPDX-License-Identifier: GPL-2.0

//! The ioctls' requests and answers, and the header that declares them.

mod answers;
mod dock;
mod header;
mod malformed;
mod sets;
