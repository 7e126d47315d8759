// SPDX-License-Identifier: GPL-2.0

//! The list of what a description lacks of its dump.

use crate::output::{join, one_line};
use std::{collections::HashSet, fmt::Display};

/// The most things that one phrase names.
const MAX_ITEMS: usize = 40;

/// The most characters in one of them, which may be any text of the dump's.
const MAX_ITEM_LEN: usize = 48;

#[derive(Default)]
pub struct Losses(Vec<String>);

impl Losses {
    pub fn add(&mut self, phrase: impl Display) {
        self.0.push(one_line(phrase));
    }

    /// Adds `what` with each of `items` once, if there are any.
    pub fn list(&mut self, what: impl Display, items: impl IntoIterator<Item = impl Display>) {
        let mut seen = HashSet::new();
        let items = items.into_iter().map(|item| item.to_string());
        let items = Vec::from_iter(items.filter(|item| seen.insert(item.clone())));
        let shown = items.iter().take(MAX_ITEMS);
        let shown = join(shown.map(|item| format!("{item:.MAX_ITEM_LEN$}")), ", ");
        match items.len() {
            0 => {}
            1..=MAX_ITEMS => self.add(format_args!("{what}: {shown}")),
            all => self.add(format_args!("{what}: {shown} and {} more", all - MAX_ITEMS)),
        }
    }
}

impl From<Losses> for Vec<String> {
    fn from(losses: Losses) -> Self {
        losses.0
    }
}
