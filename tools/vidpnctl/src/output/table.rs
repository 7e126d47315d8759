// SPDX-License-Identifier: GPL-2.0

//! Tables of text.

use super::{
    page::{styled, Page, MIN_ROOM},
    terminal::one_line,
    verdict::Verdict,
};
use anstyle::Style;
use std::fmt::{self, Display, Formatter};
use textwrap::core::display_width;

const GAP: usize = 2;

/// Aligned columns. A column with nothing in it is left out.
///
/// A heading may start with marks: `>` aligns its column right, `?` lets a narrow terminal go
/// without it, and `!` gives its verdicts their colours.
pub struct Table {
    headings: Vec<String>,
    rows: Vec<Vec<String>>,
}

struct Column<'a> {
    index: usize,
    marks: &'a str,
    heading: &'a str,
    width: usize,
}

impl Column<'_> {
    /// Returns a cell with its padding.
    fn cell(&self, style: Style, text: &str) -> String {
        let text = styled(style, text);
        let padding = " ".repeat(self.width.saturating_sub(display_width(&text)));
        if self.marks.contains('>') {
            padding + &text
        } else {
            text + &padding
        }
    }
}

impl Table {
    pub fn new<R: Into<Vec<String>>>(
        headings: impl IntoIterator<Item = impl Into<String>>,
        rows: impl IntoIterator<Item = R>,
    ) -> Self {
        Self {
            headings: headings.into_iter().map(Into::into).collect(),
            rows: rows.into_iter().map(Into::into).collect(),
        }
    }

    /// Returns the columns to show in `width`. The last one can be wrapped.
    fn columns(&self, width: Option<usize>) -> Vec<Column<'_>> {
        let all = self.headings.iter().enumerate();
        let mut columns = Vec::from_iter(all.filter_map(|(index, marked)| {
            let heading = marked.trim_start_matches(['>', '?', '!']);
            let cells = self.rows.iter().map(|row| one_line(&row[index]));
            let widest = cells.map(|cell| display_width(&cell)).max();
            Some(Column {
                index,
                marks: &marked[..marked.len() - heading.len()],
                heading,
                width: widest.filter(|&width| width > 0)?.max(heading.len()),
            })
        }));
        while let (Some(width), Some((last, others))) = (width, columns.split_last()) {
            let before: usize = others.iter().map(|column| column.width + GAP).sum();
            match columns.iter().position(|c| c.marks.contains('?')) {
                Some(spare) if before + last.width.min(MIN_ROOM) > width => columns.remove(spare),
                _ => break,
            };
        }
        columns
    }

    pub fn draw(&self, page: &mut Page) {
        let columns = self.columns(page.width());
        let mut put = |mut cells: Vec<String>| {
            let last = cells.pop().unwrap_or_default();
            let before = String::from_iter(cells.into_iter().map(|cell| cell + &" ".repeat(GAP)));
            page.beside(&before, &last);
        };
        let bold = Style::new().bold();
        put(columns.iter().map(|c| c.cell(bold, c.heading)).collect());
        for row in &self.rows {
            let cell = |column: &Column<'_>| {
                let text = &row[column.index];
                let verdict = Verdict::from_word(text).filter(|_| column.marks.contains('!'));
                column.cell(verdict.map(Verdict::style).unwrap_or_default(), text)
            };
            put(columns.iter().map(cell).collect());
        }
    }
}

impl Display for Table {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&Page::plain(|page| self.draw(page)))
    }
}
