//! Excel workbooks, read cell by cell so that a stray cell far away costs nothing.

use std::io::{self, Cursor, Read};

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};

use super::{SourceTable, TextTable, damaged};
use crate::base::{Message, Result, unknown};
use crate::data::{Clock, DAY, Time, ticks_of};
use crate::io::table::Structure;
use crate::io::text::names::Matching;
use crate::io::text::number::{self, unambiguous_text};
use crate::io::{ReadOptions, limits, quote, quote_list, unreadable};

/// A sheet with this many numbers holds data, however many the others have.
const ENOUGH_NUMBERS: usize = 20;
/// Later serial dates come close to the year 9999, the last that can be written.
const LAST_SERIAL_DATE: f64 = 2_900_000.0;

type Book<'a> = Xlsx<Cursor<&'a [u8]>>;

pub(super) fn read(bytes: &[u8], options: &ReadOptions) -> Result<SourceTable> {
    check_archive(bytes)?;
    let mut book = Book::new(Cursor::new(bytes)).map_err(damaged)?;
    let sheets = book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let all: Vec<_> = sheets.clone().map(|sheet| &*sheet.name).collect();
    let names: Vec<String> = match &options.sheet {
        Some(given) => {
            let found =
                all.iter().find(|name| Matching::AnyCase.key(name) == Matching::AnyCase.key(given));
            vec![found.ok_or_else(|| unreadable(unknown("sheet", given, &all)))?.to_string()]
        }
        None => sheets
            .filter(|sheet| sheet.visible == SheetVisible::Visible)
            .map(|sheet| sheet.name.clone())
            .collect(),
    };
    let mut sheets = Vec::new();
    let mut totals = WorkbookSize { cells: 0, bytes: 0, packed: bytes.len() };
    for name in &names {
        sheets.push(read_sheet(&mut book, name, &mut totals)?);
    }
    // A cover or a page of notes has a few numbers too.
    let most = sheets.iter().map(|sheet| sheet.numbers).max().unwrap_or(0);
    let fewest = (most / 2).min(ENOUGH_NUMBERS).max(most.min(1));
    sheets.retain(|sheet| sheet.numbers >= fewest);
    let others = quote_list(sheets.iter().skip(1).map(|sheet| sheet.name));
    let Worksheet { name, table, .. } =
        sheets.into_iter().next().ok_or_else(|| unreadable("the workbook has no visible sheet"))?;
    let mut source = SourceTable::new(table, format!("xlsx, sheet {}", quote(name)));
    if !others.is_empty() && most > 0 {
        source.notes.add(
            Message::from(format!("only sheet {} was read; ", quote(name)))
                .option("sheet")
                .then(format!(" names another, such as {others}")),
        );
    }
    Ok(source)
}

/// The sizes that an archive declares may be false, so it is unpacked once into nothing.
fn check_archive(bytes: &[u8]) -> Result<()> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let has = |name| archive.index_for_name(name).is_some();
    // Binary workbooks and Word's and PowerPoint's files have the same list of contents.
    let is_other =
        ["xl/workbook.bin", "word/document.xml", "ppt/presentation.xml"].into_iter().any(has);
    if is_other || !has("[Content_Types].xml") {
        return Err(unreadable(
            "this is a zip archive, but no .xlsx workbook; unpack it, or save it as .xlsx",
        ));
    }
    let limit = limits::unpacked(bytes.len());
    let mut total = 0;
    for index in 0..archive.len() {
        let mut part =
            archive.by_index(index).map_err(damaged)?.take((limit.most - total) as u64 + 1);
        total += io::copy(&mut part, &mut io::sink()).map_err(damaged)? as usize;
        limit.check("the size in bytes unpacked so far", total)?;
    }
    Ok(())
}

/// What the sheets so far hold. Many cells can share one stored text.
struct WorkbookSize {
    cells: usize,
    bytes: usize,
    /// The size of the file.
    packed: usize,
}

struct Worksheet<'a> {
    name: &'a str,
    table: TextTable,
    /// How many of its cells are numbers.
    numbers: usize,
}

fn read_sheet<'a>(
    book: &mut Book,
    name: &'a str,
    totals: &mut WorkbookSize,
) -> Result<Worksheet<'a>> {
    let mut reader = book.worksheet_cells_reader(name).map_err(damaged)?;
    let mut table = TextTable::new(Structure::Cells);
    let mut cells = Vec::new();
    let mut line = 0;
    let mut numbers = 0;
    while let Some(cell) = reader.next_cell().map_err(damaged)? {
        let text = text_of(cell.get_value());
        let (row, column) = cell.get_position();
        if text.is_empty() {
            continue;
        }
        if u64::from(row) + 1 != line && !cells.is_empty() {
            table.push_cells(line, cells.drain(..))?;
        }
        line = u64::from(row) + 1;
        let width = cells.len().max(column as usize + 1);
        totals.cells += width - cells.len();
        totals.bytes += text.len();
        limits::COLUMNS.check(format_args!("the number of columns in line {line}"), width)?;
        limits::packed_cells(totals.packed).check("the number of cells", totals.cells)?;
        limits::unpacked(totals.packed).check("the size in bytes unpacked so far", totals.bytes)?;
        numbers += usize::from(number::parse(text.trim()).is_some());
        cells.resize(width, String::new());
        cells[column as usize] = text;
    }
    if !cells.is_empty() {
        table.push_cells(line, cells)?;
    }
    Ok(Worksheet { name, table: table.finish()?.0, numbers })
}

fn text_of(value: &DataRef) -> String {
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => unambiguous_text(*number),
        DataRef::SharedString(text) => (*text).into(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::DateTime(time) => {
            time_text(time).unwrap_or_else(|| unambiguous_text(time.as_f64()))
        }
        DataRef::Error(_) => "#N/A".into(),
        DataRef::Empty => String::new(),
    }
}

/// To the nearest millisecond, and to the second where that is as near: sums of fractions of a day drift.
fn time_text(time: &ExcelDateTime) -> Option<String> {
    let serial = Some(time.as_f64()).filter(|serial| (0.0..LAST_SERIAL_DATE).contains(serial))?;
    let second = (serial.fract() * DAY as f64).round() as i64;
    if serial <= 1.0 || time.is_duration() {
        let second = second + DAY * serial as i64;
        return Some(format!("{:02}:{:02}:{:02}", second / 3600, second / 60 % 60, second % 60));
    }
    let (year, month, day, hour, ..) = time.to_ymd_hms_milli();
    let midnight = ticks_of(jiff::civil::Date::new(year as i16, month as i8, day as i8).ok()?);
    // The crate has carried to the next day if its own rounding reached midnight.
    let ticks = midnight + if second == DAY && hour == 0 { 0 } else { second };
    let millis = (1000.0 * (serial.fract() * DAY as f64 - second as f64)).round() as i64;
    let micros = if millis.abs() > 1 { 1000 * millis } else { 0 };
    let clock = if second % DAY == 0 && micros == 0 { Clock::Date } else { Clock::DateTime };
    Some(Time::new(clock, ticks).plus_micros(micros).to_string())
}
