// SPDX-License-Identifier: GPL-2.0

//! Finds the JSON in a file that may also have a prompt, warnings or the fences of Markdown.

use anyhow::{anyhow, ensure, Context, Result};
use serde::de::DeserializeOwned;

/// `jq` may have made a document of each connector.
const MAX_DOCUMENTS: usize = 256;

/// An object or a list of objects, with all the text that follows it.
pub struct Document<'a> {
    whole: &'a str,
    start: usize,
    /// Where it ends, once it has been parsed.
    end: usize,
}

impl Document<'_> {
    pub fn is_list(&self) -> bool {
        self.whole[self.start..].starts_with('[')
    }

    /// Returns whether it is an object whose first key is one of `keys`.
    pub fn starts_with(&self, keys: &[&str]) -> bool {
        let first = self.whole[self.start + 1..].trim_start().strip_prefix('"');
        let first = first.and_then(|rest| rest.split('"').next());
        first.is_some_and(|first| keys.contains(&first))
    }

    pub fn parse<T: DeserializeOwned>(&mut self) -> Result<T> {
        let (before, text) = self.whole.split_at(self.start);
        let mut values = serde_json::Deserializer::from_str(text).into_iter();
        let value = values
            .next()
            .context("expected a value")?
            .map_err(|error| {
                // The message ends with a place that is counted from the start of the value.
                let message = error.to_string();
                let parts = message.rsplit_once(" at line ");
                let problem = parts.map_or(&*message, |(problem, _)| problem);
                let line = before.matches('\n').count() + error.line();
                let hint = if error.is_eof() {
                    "; is it cut off?"
                } else {
                    ""
                };
                anyhow!("line {line}: {problem:.200}{hint}")
            })?;
        self.end = self.start + values.byte_offset();
        Ok(value)
    }
}

/// Returns where the first line of `text` that starts a document has it.
fn find(text: &str) -> Option<usize> {
    let mut end = 0;
    text.split_inclusive('\n').find_map(|line| {
        end += line.len();
        let start = end - line.trim_start().len();
        let rest = text[start..].strip_prefix('[').filter(|_| start < end);
        // A prompt or a log's time may be in brackets too.
        let is_list = rest.is_some_and(|rest| rest.trim_start().starts_with('{'));
        (is_list || line.trim_start().starts_with('{')).then_some(start)
    })
}

/// Has `read` parse each document in the output of `program`. There is at least one.
pub fn for_each(
    text: &str,
    program: &str,
    mut read: impl FnMut(&mut Document<'_>) -> Result<()>,
) -> Result<()> {
    let mut end = 0;
    let mut count = 0;
    while let Some(offset) = find(&text[end..]) {
        count += 1;
        ensure!(
            count <= MAX_DOCUMENTS,
            "expected at most {MAX_DOCUMENTS} documents of {program}'s JSON"
        );
        let mut document = Document {
            whole: text,
            start: end + offset,
            end: text.len(),
        };
        read(&mut document).with_context(|| format!("{program}'s JSON"))?;
        end = document.end;
    }
    ensure!(
        end > 0,
        "expected the whole of {program}'s JSON, from the line with its first bracket"
    );
    Ok(())
}
