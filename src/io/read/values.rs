//! Reads cells as numbers, and settles whether `1.234` is a fraction.

use std::cell::OnceCell;

use super::Frame;
use super::kind::{Kind, spread};
use crate::base::{Message, Result};
use crate::data::ReadSettings;
use crate::io::note::Notes;
use crate::io::table::{Cell, Origin};
use crate::io::text::number::{self, Digits, Mark, Written};
use crate::io::text::{is_missing, trim};
use crate::io::{ReadOptions, quote};

/// The numbers that `--na` names, and those that files use for missing unasked.
pub(super) struct Markers(Vec<f64>);

impl Markers {
    pub fn new(options: &ReadOptions) -> Self {
        let value = |marker: &String| match number::parse(trim(marker))?.digits {
            Digits::Sure(value, _) | Digits::Either { fraction: value, .. } => Some(value),
        };
        Self(options.missing.iter().filter_map(value).collect())
    }

    #[inline]
    pub fn apply(&self, value: f64) -> f64 {
        if self.0.contains(&value) || !value.is_finite() { f64::NAN } else { value }
    }

    /// A round number such as -999 that lies far from all the other values.
    pub fn suspect(values: &[f64]) -> Option<f64> {
        const USUAL: [f64; 13] = [
            -99.0, -99.9, -99.99, -200.0, -999.0, -999.9, -999.99, -9999.0, -99999.0, 999.9,
            9999.0, 9999.9, 99999.0,
        ];
        let range = |skipped: f64| {
            let kept = values.iter().filter(|&&value| value != skipped);
            kept.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &value| {
                (if value < low { value } else { low }, if value > high { value } else { high })
            })
        };
        let (low, high) = range(f64::NAN);
        [low, high].into_iter().filter(|end| USUAL.contains(end)).find(|&end| {
            let (low, high) = range(end);
            low <= high && if end < 0.0 { low > end / 2.0 } else { high < end / 4.0 }
        })
    }
}

pub(super) fn mark_of(sign: char) -> Mark {
    if sign == ',' { Mark::Comma } else { Mark::Point }
}

/// What the spellings in some cells show.
#[derive(Clone, Copy, Default)]
struct Evidence {
    points: bool,
    commas: bool,
    /// Of the whole numbers with no mark.
    largest: f64,
}

pub(in crate::io) struct Values<'a> {
    frame: &'a Frame<'a>,
    markers: Markers,
    given: Option<Mark>,
    in_table: OnceCell<Evidence>,
    /// Per column, once they are known.
    marks: Vec<Option<Mark>>,
    units: Vec<&'static str>,
    /// The latest that a cell has shown.
    shown: Option<Mark>,
    /// On the first cell whose reading was a guess.
    note: Option<Message>,
}

impl<'a> Values<'a> {
    pub fn new(frame: &'a Frame<'a>) -> Self {
        let given = frame.options.decimal.map(mark_of);
        let marks = vec![given; frame.names.len()];
        let units = vec![""; frame.names.len()];
        Self {
            frame,
            markers: Markers::new(frame.options),
            given,
            in_table: OnceCell::new(),
            marks,
            units,
            shown: None,
            note: None,
        }
    }

    /// The decimal mark of what has been read, if that showed one.
    pub fn usual_mark(&self) -> Option<char> {
        let mark = self.marks.iter().find_map(|&mark| mark).or(self.shown)?;
        Some(if mark == Mark::Comma { ',' } else { '.' })
    }

    pub fn add_note_to(&self, notes: &mut Notes) {
        if let Some(note) = &self.note {
            notes.add(note.clone());
        }
    }

    pub fn column(&mut self, column: usize) -> Result<Vec<f64>> {
        let mut values = Vec::with_capacity(self.frame.len());
        for index in 0..self.frame.len() {
            values.push(self.at(index, column)?);
        }
        Ok(values)
    }

    /// NaN for missing.
    #[inline]
    pub fn at(&mut self, index: usize, column: usize) -> Result<f64> {
        let value = match self.frame.cell(index, column) {
            Cell::Number(value) => value,
            Cell::Integer(value) => value as f64,
            Cell::Text("") => f64::NAN,
            cell @ Cell::Text(text) => {
                let is_plain = self.marks[column] == Some(Mark::Point)
                    || (self.given.is_none() && !number::may_be_grouped(text));
                match text.parse() {
                    Ok(value) if is_plain => value,
                    _ => self.spelled(cell, index, column)?,
                }
            }
            cell => self.spelled(cell, index, column)?,
        };
        Ok(self.markers.apply(value))
    }

    fn spelled(&mut self, cell: Cell, index: usize, column: usize) -> Result<f64> {
        let text = cell.text();
        let frame = self.frame;
        let fault = |problem: Message| {
            frame.fault(index, column, Message::from(quote(&text)).then(" ").then(problem))
        };
        let is_marker =
            || frame.options.missing.iter().any(|marker| marker.eq_ignore_ascii_case(&text));
        let Some(Written { digits, unit }) = number::parse(&text) else {
            let is_missing = cell.is_blank() || is_missing(&text) || is_marker();
            return if is_missing {
                Ok(f64::NAN)
            } else {
                let problem = "is not a number; if it means missing, say so with ";
                Err(fault(Message::from(problem).option("na")))
            };
        };
        if text.starts_with('<') && self.note.is_none() {
            self.note = Some(fault("and its like were read as half their bound".into()).message());
        }
        match self.units[column] {
            "" => self.units[column] = unit,
            earlier if unit.is_empty() || unit == earlier => {}
            earlier => {
                return Err(fault(
                    format!("has another unit than the '{earlier}' above it").into(),
                ));
            }
        }
        match digits {
            // A workbook's own numbers have a point, whatever its text has.
            Digits::Sure(_, Some(mark))
                if self.given.is_some_and(|given| given != mark)
                    && frame.table.origin() != Origin::Cells =>
            {
                Err(fault(Message::from("does not fit ").option("decimal")))
            }
            Digits::Sure(value, mark) => {
                self.shown = mark.or(self.shown);
                Ok(value)
            }
            Digits::Either { written, fraction, whole } => {
                if self.marks[column].is_none() {
                    let Some((mark, is_guess)) = self.settle(column, written, fraction) else {
                        let problem = "may be a fraction or thousands, since its column has both \
                            decimal marks; say which with ";
                        return Err(fault(Message::from(problem).option("decimal")));
                    };
                    if is_guess && self.note.is_none() {
                        let taken = if mark == written { fraction } else { whole };
                        let guess = Message::from(format!("was read as {taken}; "))
                            .option("decimal")
                            .then(" names the other mark");
                        self.note = Some(fault(guess).message());
                    }
                    self.marks[column] = Some(mark);
                }
                Ok(if self.marks[column] == Some(written) { fraction } else { whole })
            }
        }
    }

    fn evidence(&self, cells: impl Iterator<Item = Cell<'a>>) -> Evidence {
        let mut evidence = Evidence::default();
        let mut marked = 0;
        for text in cells.map(Cell::text) {
            match number::parse(&text).map(|written| written.digits) {
                Some(Digits::Sure(value, None))
                    if text.bytes().all(|byte| byte.is_ascii_digit()) =>
                {
                    evidence.largest = evidence.largest.max(value);
                }
                Some(Digits::Sure(_, Some(mark))) => {
                    evidence.points |= mark == Mark::Point;
                    evidence.commas |= mark == Mark::Comma;
                    marked += 1;
                }
                _ => {}
            }
            if marked == 100 {
                break;
            }
        }
        evidence
    }

    /// A column's decimal mark and whether that is a guess: by its other cells, by the other
    /// columns, by the earlier file, or by custom. None if the column has both.
    fn settle(&self, column: usize, written: Mark, fraction: f64) -> Option<(Mark, bool)> {
        let frame = self.frame;
        let origin = self.frame.table.origin();
        let sole = |evidence: Evidence| match (evidence.points, evidence.commas) {
            (true, false) => Some(Mark::Point),
            (false, true) => Some(Mark::Comma),
            _ => None,
        };
        let in_table = || {
            let columns = frame.columns_of(Kind::Number).take(1000);
            self.evidence(
                spread(frame.len(), 200)
                    .flat_map(|index| columns.clone().map(move |column| frame.cell(index, column))),
            )
        };
        let earlier = frame
            .options
            .earlier
            .as_ref()
            .and_then(|panel| panel.read_settings().get(ReadSettings::USUAL_DECIMAL));
        let in_table = sole(*self.in_table.get_or_init(in_table)).or(earlier.map(mark_of));
        let is_usual = written == Mark::Point && origin == Origin::Delimited(b',');
        if is_usual && in_table != Some(Mark::Comma) && !self.evidence(frame.sample(column)).commas
        {
            return Some((Mark::Point, false));
        }
        let own = self.evidence((0..frame.len()).map(|index| frame.cell(index, column)));
        if own.points && own.commas {
            return None;
        }
        let other = if written == Mark::Point { Mark::Comma } else { Mark::Point };
        let has_semicolons = origin == Origin::Delimited(b';');
        Some(match sole(own).or(in_table) {
            Some(mark) => (mark, false),
            // 1234 shows that thousands have no mark, and 987 that 1.023 is no fraction.
            None if own.largest >= 1000.0 => (written, false),
            None if own.largest > (30.0 * fraction.abs()).max(99.0) => {
                (other, written == Mark::Point || has_semicolons)
            }
            None if has_semicolons => (written, true),
            None => (Mark::Point, written == Mark::Comma && origin != Origin::Delimited(b',')),
        })
    }
}
