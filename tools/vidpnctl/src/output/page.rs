// SPDX-License-Identifier: GPL-2.0

//! Text that is laid out for a width, and has styles.
//!
//! All that is put on a page is escaped first, so its only escape codes are those of its styles.

use super::terminal::one_line;
use anstyle::Style;
use std::fmt::Display;
use textwrap::{core::display_width, Options, WordSplitter};

/// The least room in which text is wrapped beside its label. With less, it goes below.
pub const MIN_ROOM: usize = 24;

/// The indent of lines that go on from another, where they cannot be aligned with it.
const INDENT: usize = 4;

/// The width of a bar's line where no width is known.
const BAR_WIDTH: usize = 76;

/// A report's text.
pub struct Page {
    text: String,
    /// Where lines wrap. A file or a pipe gets whole lines, which programs can read.
    width: Option<usize>,
    bar_width: usize,
}

/// Returns `text`, escaped and in `style`.
pub fn styled(style: Style, text: impl Display) -> String {
    format!("{style}{}{style:#}", one_line(text))
}

impl Page {
    pub fn new(columns: Option<usize>, is_terminal: bool) -> Self {
        Self {
            text: String::new(),
            width: columns.filter(|_| is_terminal),
            bar_width: columns.unwrap_or(BAR_WIDTH),
        }
    }

    /// Returns what `draw` puts on a page that has no width and no styles.
    pub fn plain(draw: impl FnOnce(&mut Self)) -> String {
        let mut page = Self::new(None, false);
        draw(&mut page);
        page.finish(false)
    }

    pub fn finish(self, with_styles: bool) -> String {
        if with_styles {
            self.text
        } else {
            anstream::adapter::strip_str(&self.text).to_string()
        }
    }

    pub fn width(&self) -> Option<usize> {
        self.width
    }

    pub fn bar_width(&self) -> usize {
        self.bar_width
    }

    /// Adds lines that must stay as they are, such as a description's.
    pub fn verbatim(&mut self, text: impl Display) {
        let lines = Vec::from_iter(text.to_string().split('\n').map(one_line));
        self.text += &lines.join("\n");
    }

    pub fn gap(&mut self) {
        self.text.push('\n');
    }

    pub fn line(&mut self, text: impl Display) {
        self.beside("", &one_line(text));
    }

    /// Adds a line that starts with a verdict.
    pub fn headline(&mut self, style: Style, verdict: &str, text: impl Display) {
        let label = styled(style.bold(), format_args!("{verdict}:")) + " ";
        self.beside(&label, &one_line(text));
    }

    /// Adds a line under a headline.
    pub fn field(&mut self, label: &str, text: impl Display) {
        let label = styled(Style::new().bold(), format_args!("{label}:"));
        let padding = " ".repeat(9usize.saturating_sub(display_width(&label)));
        self.beside(&format!("  {label}{padding} "), &one_line(text));
    }

    /// Adds `label` and `text`, which are escaped already. What does not fit is aligned with `text`.
    pub(super) fn beside(&mut self, label: &str, text: &str) {
        let indent = display_width(label);
        let whole = format!("{label}{text}");
        let whole = whole.trim_end();
        let Some(width) = self.width.filter(|&width| display_width(whole) > width) else {
            self.text.extend([whole, "\n"]);
            return;
        };
        if indent != 0 && indent + MIN_ROOM <= width {
            self.wrap(text, width, label, indent);
        } else {
            self.wrap(whole, width, "", INDENT.min(width / 2));
        }
    }

    fn wrap(&mut self, text: &str, width: usize, label: &str, indent: usize) {
        let indent = " ".repeat(indent);
        // A connector's name has hyphens.
        let options = Options::new(width)
            .word_splitter(WordSplitter::NoHyphenation)
            .initial_indent(label)
            .subsequent_indent(&indent);
        for line in textwrap::wrap(text, options) {
            self.text.extend([line.trim_end(), "\n"]);
        }
    }
}
