//! Text that is safe in markup, and numbers that are easy to read.

use std::fmt::{self, Display, Write};

use crate::base::Number;

/// Prints as text in both XML and HTML, in an element or in a quoted attribute.
pub struct Escaped<'a>(pub &'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '&' => f.write_str("&amp;"),
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '"' => f.write_str("&quot;"),
            '\'' => f.write_str("&#39;"),
            other => f.write_char(visible(other)),
        })
    }
}

/// A stand-in for what XML forbids, and for the controls that would reorder the text around them.
fn visible(character: char) -> char {
    const CONTROL_PICTURES: u32 = 0x2400;
    match character {
        '\0'..='\x1f' => char::from_u32(CONTROL_PICTURES + u32::from(character)).unwrap_or(' '),
        '\x7f'..='\u{9f}'
        | '\u{202a}'..='\u{202e}'
        | '\u{2066}'..='\u{2069}'
        | '\u{fffe}'
        | '\u{ffff}' => char::REPLACEMENT_CHARACTER,
        other => other,
    }
}

/// Roughly how many ordinary letters wide a character is.
fn width(character: char) -> usize {
    if matches!(character, 'M' | 'W' | '@' | '\u{2e80}'..) { 2 } else { 1 }
}

/// The text, cut to about `room` letters wide. The middle goes, since ids often differ only at
/// their ends.
pub fn clipped(text: &str, room: usize) -> String {
    /// The bytes of the leading characters that fit.
    fn fitting(characters: impl Iterator<Item = char>, mut room: usize) -> usize {
        let mut bytes = 0;
        for character in characters {
            let Some(left) = room.checked_sub(width(character)) else { break };
            room = left;
            bytes += character.len_utf8();
        }
        bytes
    }
    if fitting(text.chars(), room) == text.len() {
        return text.to_owned();
    }
    let head = fitting(text.chars(), room * 2 / 3);
    let tail = fitting(text.chars().rev(), room / 3);
    format!("{}…{}", &text[..head], &text[text.len() - tail..])
}

/// Lines of at most `room` characters, broken at spaces.
pub fn wrapped(text: &str, room: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < room => {
                line.extend([" ", word]);
            }
            _ => lines.push(clipped(word, room)),
        }
    }
    lines
}

/// Puts commas between the thousands of a printed number.
pub fn grouped(number: impl Display) -> String {
    let mut text = number.to_string();
    let first = usize::from(text.starts_with('-'));
    let point = text.find('.').unwrap_or(text.len());
    for place in (first + 1..=point).rev().step_by(3).skip(1) {
        text.insert(place, ',');
    }
    text
}

/// A count with its noun, such as "1 origin" or "1,200 origins".
pub fn counted(count: usize, noun: &str) -> String {
    let ending = if count == 1 || noun.ends_with('s') { "" } else { "s" };
    format!("{} {noun}{ending}", grouped(count))
}

/// The value to three significant digits.
pub fn rounded(value: f64) -> String {
    /// The sizes that are written with no exponent.
    const PLAIN_SIZES: std::ops::Range<f64> = 1e-3..1e6;

    let scientific = format!("{value:.2e}");
    match scientific.parse::<f64>() {
        _ if value.is_infinite() => "∞".to_owned(),
        Ok(short) if short == 0.0 || PLAIN_SIZES.contains(&short.abs()) => grouped(Number(short)),
        _ => scientific.replace(".00e", "e"),
    }
}

/// A whole percentage. It says 0% and 100% only of none and all.
pub fn percent(part: usize, whole: usize) -> String {
    match 100.0 * part as f64 / whole.max(1) as f64 {
        share if 0.0 < share && share < 1.0 => "<1%".to_owned(),
        share if 99.0 < share && share < 100.0 => ">99%".to_owned(),
        share => format!("{share:.0}%"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_short_and_grouped() {
        let values = [0.0, 0.123456, -123456.0, 999.9, 1e300, 1.234e-300, f64::INFINITY];
        let printed = ["0", "0.123", "-123,000", "1,000", "1e300", "1.23e-300", "∞"];
        assert_eq!(values.map(rounded), printed);
        assert_eq!([1, 999, 1000].map(|part| percent(part, 1000)), ["<1%", ">99%", "100%"]);
    }

    #[test]
    fn clipping_keeps_both_ends_and_whole_characters() {
        assert_eq!(clipped("store-0001-item-42", 9), "store-…-42");
        assert_eq!(clipped("東京都千代田区", 9), "東京都…区");
        assert_eq!(clipped("just-fits", 9), "just-fits");
    }
}
