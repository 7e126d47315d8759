// SPDX-License-Identifier: GPL-2.0

//! Lengths of time, with or without their unit.

use super::figures;
use anyhow::{Context, Result};
use std::time::Duration;

/// Parses a figure that may have decimals and a unit. With no unit, it counts `plain`.
fn duration(text: &str, plain: Duration) -> Option<Duration> {
    let (thousandths, unit) = figures::thousandths(text)?;
    let unit = match unit.trim().to_lowercase().as_str() {
        "" => plain,
        "ms" => Duration::from_millis(1),
        "s" | "sec" => Duration::from_secs(1),
        "m" | "min" => Duration::from_secs(60),
        _ => return None,
    };
    Some(unit * thousandths / 1000)
}

/// Parses a time such as `10`, `0.5` or `500ms`.
pub fn seconds(text: &str) -> Result<Duration> {
    duration(text, Duration::from_secs(1)).context("expected seconds, such as 10 or 0.5")
}

/// Parses a time such as `500` or `2s`.
pub fn milliseconds(text: &str) -> Result<Duration> {
    duration(text, Duration::from_millis(1)).context("expected milliseconds, such as 500")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_the_same_time() {
        let expected = Duration::from_millis(1500);
        for text in ["1.5", "1,5", " 1.50 s\r", "1500MS", "0.025min"] {
            assert_eq!(seconds(text).unwrap(), expected, "{text}");
        }
        for text in ["1500", "1500 ms", "1.5s"] {
            assert_eq!(milliseconds(text).unwrap(), expected, "{text}");
        }
        for text in ["", "-1", "soon", "1e3", "1h"] {
            assert!(seconds(text).is_err(), "{text}");
        }
    }
}
