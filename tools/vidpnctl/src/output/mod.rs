// SPDX-License-Identifier: GPL-2.0

//! What the user gets: text, JSON, tables, descriptions, pictures and video.

pub mod assertion;
pub mod bar;
pub mod cause;
pub mod configuration;
pub mod description;
pub mod difference;
pub mod done;
pub mod file;
pub mod link;
pub mod monitor;
pub mod page;
pub mod parts;
pub mod picture;
pub mod refusal;
pub mod reply;
mod table;
mod terminal;
pub mod unknowns;
pub mod verdict;
pub mod video;

pub use self::{
    table::Table,
    terminal::{
        binary, ignore_broken_pipe, join, one_line, print, print_error, warn, write, write_error,
        Report,
    },
};
