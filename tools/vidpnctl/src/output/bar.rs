// SPDX-License-Identifier: GPL-2.0

//! A link as a bar: each head's share, and what is free or overflows.
//!
//! ```text
//! link hub [DP-1###########DP-2=====]!!!!! 120%
//! ```

use super::{
    page::{styled, Page},
    verdict::Verdict,
};
use anstyle::{AnsiColor, Style};

/// A bar that would have fewer cells than this beside its title goes under it.
const MIN_CELLS: usize = 30;

/// Heads take these in turn, so that neighbours differ with colour and without.
const FILLS: [char; 2] = ['#', '='];
const COLOURS: [AnsiColor; 4] = [
    AnsiColor::Cyan,
    AnsiColor::Magenta,
    AnsiColor::Blue,
    AnsiColor::Green,
];
const FREE: char = '.';
const OVERFLOW: char = '!';

/// The use of one link.
pub struct Bar {
    pub title: String,
    /// Each head's connector and share.
    pub shares: Vec<(String, u64)>,
    pub needed: u64,
    pub available: u64,
}

/// Returns `part / whole` of `cells`, rounded.
fn scale(part: u64, whole: u64, cells: usize) -> usize {
    let whole = u128::from(whole.max(1));
    ((u128::from(part) * cells as u128 + whole / 2) / whole) as usize
}

impl Bar {
    /// Returns the part that is needed. It is rounded up, so that no overflow looks like 100%.
    fn percent(&self) -> String {
        let hundredfold = u128::from(self.needed) * 100;
        format!("{}%", hundredfold.div_ceil(self.available.max(1).into()))
    }

    /// Returns how many of `count` cells are within the link, and how many are in use. Whatever is
    /// free or overflows has a cell, however small it is.
    fn extents(&self, count: usize) -> (usize, usize) {
        let part = |part, whole| scale(part, whole, count).clamp(1, count - 1);
        match self.needed.cmp(&self.available) {
            std::cmp::Ordering::Less => (count, part(self.needed, self.available)),
            std::cmp::Ordering::Equal => (count, count),
            std::cmp::Ordering::Greater => (part(self.available, self.needed), count),
        }
    }

    /// Returns `count` cells with their styles, and how many of them are within the link.
    fn cells(&self, count: usize) -> (Vec<(Style, char)>, usize) {
        let (within, used) = self.extents(count);
        let mut cells = vec![(Style::new().dimmed(), FREE); count];
        let total = self.shares.iter().map(|&(_, share)| share).sum();
        let mut sum = 0;
        let mut start = 0;
        for (index, (name, share)) in self.shares.iter().enumerate() {
            // Each head has a cell, as long as there are enough.
            sum += share;
            let later = self.shares.len() - 1 - index;
            let end = scale(sum, total, used).min(used.saturating_sub(later));
            let end = end.max(start + 1).min(used);
            let own = COLOURS[index % COLOURS.len()].on_default();
            for (place, cell) in (start..).zip(&mut cells[start..end]) {
                *cell = if place < within {
                    (own, FILLS[index % FILLS.len()])
                } else {
                    (Verdict::No.style(), OVERFLOW)
                };
            }
            // A name is not cut by the link's end, and leaves a cell of the fill after it.
            let sides = [start..end.min(within), start.max(within)..end];
            if let Some(side) = sides.into_iter().find(|side| side.len() > name.len()) {
                for (cell, letter) in cells[side].iter_mut().zip(name.chars()) {
                    *cell = (cell.0.bold(), letter);
                }
            }
            start = end;
        }
        (cells, within)
    }

    /// Draws `bars` after a gap, with their ends aligned.
    pub fn draw_all(bars: &[Self], page: &mut Page) {
        if !bars.is_empty() {
            page.gap();
        }
        let widest = |len: fn(&Self) -> usize| bars.iter().map(len).max().unwrap_or(0);
        let title_width = widest(|bar| bar.title.len());
        let percent_width = widest(|bar| bar.percent().len());
        let width = page.bar_width();
        let room = width.saturating_sub("[] ".len() + percent_width);
        let beside = room.checked_sub(title_width + 1);
        let beside = beside.filter(|&count| count >= MIN_CELLS);
        let paint = |cells: &[(Style, char)]| {
            let runs = cells.chunk_by(|a, b| a.0 == b.0);
            let text = |run: &[(Style, char)]| String::from_iter(run.iter().map(|cell| cell.1));
            String::from_iter(runs.map(|run| styled(run[0].0, text(run))))
        };
        for bar in bars {
            let mut line = String::new();
            if beside.is_some() {
                line = styled(Style::new(), format_args!("{:title_width$} ", bar.title));
            } else {
                page.line(&bar.title);
            }
            let (cells, within) = bar.cells(beside.unwrap_or(room).max(2));
            let (inside, outside) = cells.split_at(within);
            let fits = Verdict::from(outside.is_empty());
            let percent = styled(fits.style(), format!("{:>percent_width$}", bar.percent()));
            line += &format!("[{}]{} {percent}", paint(inside), paint(outside));
            page.beside("", &line);
        }
    }
}
