//! What pandas says of its index and its periods, beside Arrow's own types.

use arrow_schema::{Field, Schema};
use serde_json::Value;

use crate::data::{BUSINESS_DAYS, Clock, DAY, HOUR, MINUTE, MonthDay, Pattern, WEEK};
use crate::io::text::date::{LIKELY_YEARS, first_month};

/// The last days of weeks. Week 0 of the first starts on 1969-12-22, and that of each other a day later.
const WEEKDAYS: [&str; 7] = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"];
const FIRST_WEEK: i64 = -10 * DAY;

/// The index of a frame.
#[derive(Default)]
pub(super) struct Index {
    /// The fields that hold its levels.
    pub fields: Vec<String>,
    pub range: Option<RangeIndex>,
}

/// An index that is described rather than stored.
pub(super) struct RangeIndex {
    pub name: String,
    pub start: i64,
    pub step: i64,
}

impl Index {
    /// For a table of so many `rows`.
    pub fn of(schema: &Schema, rows: usize) -> Self {
        let details = json(schema.metadata().get("pandas").map(String::as_str));
        let Some(levels) = details["index_columns"].as_array() else { return Self::default() };
        Self {
            fields: levels.iter().filter_map(Value::as_str).map(String::from).collect(),
            range: levels.iter().find_map(|level| RangeIndex::new(level, rows)),
        }
    }
}

impl RangeIndex {
    /// None if it only numbers the rows, or if some were dropped since it was described.
    fn new(level: &Value, rows: usize) -> Option<Self> {
        let number = |key: &str| level[key].as_i64();
        let (start, stop, step) = (number("start")?, number("stop")?, number("step")?);
        let end = start.checked_add(step.checked_mul(rows as i64)?)?;
        let name = level["name"].as_str().unwrap_or_default().to_owned();
        let are_years = LIKELY_YEARS.contains(&start) && LIKELY_YEARS.contains(&stop);
        let fits = end.abs_diff(stop) < step.unsigned_abs();
        (fits && (are_years || !name.is_empty())).then_some(Self { name, start, step })
    }
}

fn json(text: Option<&str>) -> Value {
    text.and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default()
}

/// What the counts in a column of periods stand for.
pub(super) enum Periods {
    /// The slots of a pattern.
    Slots(Pattern, Clock),
    /// Parts of a second, of which it has so many.
    PerSecond(i64),
}

/// The `freq` of a column of periods, such as `Q-MAR`.
pub(super) fn frequency(field: &Field) -> Option<String> {
    (field.extension_type_name() == Some("pandas.period"))
        .then(|| json(field.extension_type_metadata())["freq"].as_str().unwrap_or_default().into())
}

impl Periods {
    /// They count from 1970, and in single units even if a period has several.
    pub fn of(frequency: &str) -> Option<Self> {
        let frequency = frequency.trim_start_matches(|c: char| c.is_ascii_digit());
        let (unit, end) = frequency.split_once('-').unzip();
        let months = |step| {
            let phase = 12 * 1969 + i64::from(first_month(end.unwrap_or("DEC"))?);
            Some(Pattern::Months { step, phase, day: MonthDay::Number(1), second: 0 })
        };
        let days = match unit.unwrap_or(frequency) {
            "Y" | "A" | "YE" => months(12)?,
            "Q" | "QE" => months(3)?,
            "M" | "ME" => months(1)?,
            "W" => {
                let later = WEEKDAYS.iter().position(|&day| day == end.unwrap_or("SUN"))?;
                Pattern::Ticks { step: WEEK, phase: FIRST_WEEK + later as i64 * DAY, slack: 0 }
            }
            "B" => Pattern::Weekly(BUSINESS_DAYS.map(|day| day * DAY).into()),
            "D" => Pattern::through(0, DAY),
            "h" | "H" => return Some(Self::Slots(Pattern::through(0, HOUR), Clock::DateTime)),
            "min" | "T" => return Some(Self::Slots(Pattern::through(0, MINUTE), Clock::DateTime)),
            "s" | "S" => return Some(Self::PerSecond(1)),
            "ms" | "L" => return Some(Self::PerSecond(1000)),
            "us" | "U" => return Some(Self::PerSecond(1_000_000)),
            "ns" | "N" => return Some(Self::PerSecond(1_000_000_000)),
            _ => return None,
        };
        Some(Self::Slots(days, Clock::Date))
    }
}
