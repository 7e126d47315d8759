// SPDX-License-Identifier: GPL-2.0

//! The report of a command that has only to say what it did.

use super::terminal::Report;
use crate::backend::configfs::Directory;
use serde::Serialize;
use std::fmt::{self, Display, Formatter};

/// A message that says what a command did, with the adapter and the connector that it changed.
#[derive(Serialize)]
pub struct Done {
    pub name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub connector: Option<String>,
    pub message: String,
}

impl Done {
    pub fn new(directory: &Directory, message: String, connector: Option<String>) -> Self {
        let name = directory.adapter().to_owned();
        Self {
            name,
            connector,
            message,
        }
    }
}

impl Report for Done {}

impl Display for Done {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.message)
    }
}
