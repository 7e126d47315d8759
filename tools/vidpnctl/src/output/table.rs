// SPDX-License-Identifier: GPL-2.0

//! Tables of text.

use super::terminal::join;
use std::fmt::{self, Display, Formatter};

/// Aligned columns. A heading that starts with `>` is aligned right, and a column with nothing in
/// it is left out.
pub struct Table<const N: usize> {
    headings: [&'static str; N],
    rows: Vec<[String; N]>,
}

impl<const N: usize> Table<N> {
    pub fn new(headings: [&'static str; N], rows: impl IntoIterator<Item = [String; N]>) -> Self {
        let rows = rows.into_iter().collect();
        Self { headings, rows }
    }
}

impl<const N: usize> Display for Table<N> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let headings = self.headings.map(|h| h.trim_start_matches('>').to_owned());
        let columns: Vec<_> = (0..N)
            .filter_map(|n| {
                let widths = self.rows.iter().map(|row| row[n].chars().count());
                let widest = widths.max().filter(|&width| width > 0)?;
                Some((n, widest.max(headings[n].len())))
            })
            .collect();
        for row in [&headings].into_iter().chain(&self.rows) {
            let cells = columns.iter().map(|&(n, width)| {
                if self.headings[n].starts_with('>') {
                    format!("{:>width$}", row[n])
                } else {
                    format!("{:<width$}", row[n])
                }
            });
            writeln!(f, "{}", join(cells, "  ").trim_end())?;
        }
        Ok(())
    }
}
