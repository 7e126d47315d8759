// SPDX-License-Identifier: GPL-2.0

//! Numbers and sizes at the start of a text, with the spaces and signs that people type.

use vidpn_model::network::Size;

/// Removes `prefix`, in any letter case, from `text`.
pub fn strip_prefix<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    let (head, rest) = text.split_at_checked(prefix.len())?;
    head.eq_ignore_ascii_case(prefix).then_some(rest)
}

/// Splits a leading decimal number from `text`. One too large for the type saturates, so that it
/// is refused for its size and not for its spelling.
pub fn number(text: &str) -> Option<(u32, &str)> {
    let text = text.trim_start();
    let len = text.bytes().take_while(u8::is_ascii_digit).count();
    let (digits, rest) = text.split_at(len);
    (len > 0).then(|| (digits.parse().unwrap_or(u32::MAX), rest))
}

/// Splits a leading size, such as `1920x1080` or `1920 × 1080`, from `text`.
pub fn size(text: &str) -> Option<(Size, &str)> {
    let (width, rest) = number(text)?;
    let rest = rest.trim_start().strip_prefix(['x', 'X', '×', '*'])?;
    let (height, rest) = number(rest)?;
    Some((Size::new(width, height), rest))
}

/// Splits the decimals after a point or a comma from `text`, as rounded thousandths.
fn fraction(text: &str) -> Option<(u32, &str)> {
    let decimals = text.strip_prefix(['.', ','])?;
    let len = decimals.bytes().take_while(u8::is_ascii_digit).count();
    // A comma may also stand between two modes.
    if len == 0 || size(decimals).is_some() {
        return None;
    }
    let (digits, rest) = decimals.split_at(len);
    let ten_thousandths: u32 = format!("{digits:0<4.4}").parse().ok()?;
    Some(((ten_thousandths + 5) / 10, rest))
}

/// Splits a leading number that may have decimals from `text`, as thousandths.
pub fn thousandths(text: &str) -> Option<(u32, &str)> {
    let (whole, rest) = number(text)?;
    let (fraction, rest) = fraction(rest).unwrap_or((0, rest));
    Some((whole.saturating_mul(1000).saturating_add(fraction), rest))
}
