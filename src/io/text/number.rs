//! Numbers as people write them.

use unicode_normalization::UnicodeNormalization;

use super::Unit;
use crate::base::Number;

/// The most bytes of a number with a unit, a currency or thousands separators.
const LONGEST_NUMBER: usize = 400;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::io) enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    /// Anything but a comma stands for a point.
    pub fn of(character: char) -> Self {
        if character == ',' { Self::Comma } else { Self::Point }
    }

    pub fn character(self) -> char {
        match self {
            Self::Point => '.',
            Self::Comma => ',',
        }
    }

    pub fn other(self) -> Self {
        match self {
            Self::Point => Self::Comma,
            Self::Comma => Self::Point,
        }
    }
}

/// The value of a number's digits, which may depend on the decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::io) enum Digits {
    /// With the decimal mark that its spelling shows, if any.
    Sure(f64, Option<DecimalMark>),
    /// As `1.234`: a fraction if `written` is the decimal mark, and otherwise whole.
    Either { written: DecimalMark, fraction: f64, whole: f64 },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::io) struct ParsedNumber {
    pub digits: Digits,
    pub unit: Option<Unit>,
}

/// A statistics office's letters for provisional, estimated and so on.
pub(super) fn is_flag(text: &str) -> bool {
    (1..=3).contains(&text.len()) && text.bytes().all(|letter| b"bcdefinpruz".contains(&letter))
}

/// Whether three digits after a point end it, so that the point may be between thousands.
pub(in crate::io) fn may_be_grouped(text: &str) -> bool {
    matches!(text.as_bytes(), [.., b'.', _, _, _]) && text.len() <= 8
}

/// A stored number as text that no convention can misread: `1.234` gains a zero.
pub(in crate::io) fn unambiguous_text(value: f64) -> String {
    let text = Number(value).to_string();
    if may_be_grouped(&text) && !text.contains('e') { text + "0" } else { text }
}

/// What `text.parse()` gives, but sooner for short amounts such as `19.50`. Their digits and their
/// power of ten are exact as floats, so one division rounds as the parser would.
#[inline]
pub(in crate::io) fn plain(text: &str) -> Option<f64> {
    const POWERS: [f64; 9] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8];
    if !(2..=POWERS.len()).contains(&text.len()) {
        return text.parse().ok();
    }
    let mut digits = 0;
    let mut decimals = None;
    for (place, byte) in text.bytes().enumerate() {
        match byte {
            b'0'..=b'9' => digits = 10 * digits + u32::from(byte - b'0'),
            b'.' if decimals.is_none() => decimals = Some(text.len() - 1 - place),
            _ => return text.parse().ok(),
        }
    }
    Some(f64::from(digits) / POWERS[decimals.unwrap_or(0)])
}

/// Reads trimmed text.
pub(in crate::io) fn parse(text: &str) -> Option<ParsedNumber> {
    if !may_be_grouped(text)
        && let Ok(value) = text.parse()
    {
        let mark = text.contains('.').then_some(DecimalMark::Point);
        return Some(ParsedNumber { digits: Digits::Sure(value, mark), unit: None });
    }
    if text.len() > LONGEST_NUMBER {
        return None;
    }
    if text.is_ascii() {
        return decorated(text);
    }
    // NFKC makes full-width digits and no-break spaces plain, but would do so to a footnote's ¹ too.
    let is_raised = |c: &char| matches!(c, '¹' | '²' | '³' | '\u{2070}'..='\u{2079}');
    let plain = text.chars().filter(|c| !is_raised(c)).nfkc().map(|c| match c {
        '−' | '–' => '-',
        '’' => '\'',
        other => other,
    });
    decorated(&plain.collect::<String>())
}

/// Digits among signs, brackets, a currency or a unit.
fn decorated(text: &str) -> Option<ParsedNumber> {
    let text = text.strip_prefix("=\"").and_then(|text| text.strip_suffix('"')).unwrap_or(text);
    if let Some(bound) = text.strip_prefix('<').and_then(|bound| bound.trim().parse::<f64>().ok()) {
        return Some(ParsedNumber { digits: Digits::Sure(bound / 2.0, None), unit: None });
    }
    // An accountant's zero.
    if text.contains('-') && Unit::currency(text.trim_matches(['-', ' '])).is_some() {
        return Some(ParsedNumber { digits: Digits::Sure(0.0, None), unit: None });
    }
    let start = text.find(|c: char| c.is_ascii_digit() || c == '.' || c == ',')?;
    let end = text.rfind(|c: char| c.is_ascii_digit())? + 1;
    let before = &text[..start];
    let body = text.get(start..end)?;
    let after = &text[end..];
    let after = after.trim_end_matches('*');
    let after = if after.strip_prefix(' ').is_some_and(is_flag) { "" } else { after };

    let count = |sign| before.matches(sign).count() + after.matches(sign).count();
    let brackets = usize::from(before.contains('(') && after.contains(')'));
    if count('(') + count(')') != 2 * brackets || count('-') + count('+') + brackets > 1 {
        return None;
    }
    let find = |text: &str, named: fn(&str) -> Option<Unit>| {
        let word = text.trim_matches(['(', ')', '-', '+', ' ', '\'']);
        // A letter that touches the digits, as in 5m or 12h, is as likely part of a name.
        let is_apart =
            text.starts_with(' ') || word.len() > 1 || !word.starts_with(char::is_alphabetic);
        if word.is_empty() { Some(None) } else { named(word).filter(|_| is_apart).map(Some) }
    };
    let unit = match (find(before, Unit::currency)?, find(after, Unit::named)?) {
        (None, unit) | (unit, None) => unit,
        _ => return None,
    };
    let sign = if count('-') + brackets > 0 { -1.0 } else { 1.0 };
    Some(ParsedNumber { digits: digits(body, sign)?, unit })
}

fn digits(body: &str, sign: f64) -> Option<Digits> {
    let (mantissa, exponent) = body.split_at(body.find(['e', 'E']).unwrap_or(body.len()));
    let with_mark = |mark: char| {
        let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
        let is_sound = is_grouped(whole) && fraction.bytes().all(|byte| byte.is_ascii_digit());
        if !is_sound {
            return None;
        }
        let whole = whole.chars().filter(char::is_ascii_digit);
        let plain = whole.chain(['.']).chain(fraction.chars()).chain(exponent.chars());
        Some(sign * plain.collect::<String>().parse::<f64>().ok()?)
    };
    let written = if mantissa.contains(',') { DecimalMark::Comma } else { DecimalMark::Point };
    Some(match (with_mark('.'), with_mark(',')) {
        (Some(point), Some(comma)) if point == comma => Digits::Sure(point, None),
        (Some(point), Some(comma)) => {
            let (fraction, whole) =
                if written == DecimalMark::Point { (point, comma) } else { (comma, point) };
            match exponent {
                "" => Digits::Either { written, fraction, whole },
                _ => Digits::Sure(fraction, Some(written)),
            }
        }
        (Some(point), None) => Digits::Sure(point, Some(DecimalMark::Point)),
        (None, comma) => Digits::Sure(comma?, Some(DecimalMark::Comma)),
    })
}

/// Plain digits, or groups of three with one kind of mark between; in India, of two before the last.
fn is_grouped(whole: &str) -> bool {
    let Some(mark) = whole.chars().find(|c| !c.is_ascii_digit()) else { return true };
    let groups: Vec<_> = whole.split(mark).collect();
    let [first, middle @ .., last] = &groups[..] else { return false };
    let middle_has = |size| middle.iter().all(|group| group.len() == size);
    [',', '.', ' ', '\''].contains(&mark)
        && groups.iter().all(|group| group.bytes().all(|byte| byte.is_ascii_digit()))
        && (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && (middle_has(3) || (mark == ',' && middle_has(2)))
        && last.len() == 3
}
