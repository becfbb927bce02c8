//! Excel workbooks, read cell by cell so that a stray cell far away costs nothing.

use std::io::{self, Cursor, Read};

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};

use super::sheet::exact;
use super::{Sheet, Source, damaged};
use crate::base::{Message, Result, unknown};
use crate::data::{Clock, DAY, Time, ticks_of};
use crate::io::table::Origin;
use crate::io::text::names::Matching;
use crate::io::text::number;
use crate::io::{ReadOptions, limits, quote, some_of, unreadable};

type Book<'a> = Xlsx<Cursor<&'a [u8]>>;

pub(super) fn read(bytes: &[u8], options: &ReadOptions) -> Result<Source> {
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
    let mut read = Vec::new();
    let mut taken = Taken { cells: 0, bytes: 0, packed: bytes.len() };
    for name in &names {
        read.push((name, read_sheet(&mut book, name, &mut taken)?));
    }
    // A cover or a page of notes has a few numbers too.
    let most = read.iter().map(|(_, (_, numbers))| *numbers).max().unwrap_or(0);
    read.retain(|(_, (_, numbers))| *numbers >= (most / 2).min(20).max(most.min(1)));
    let others = some_of(read.iter().skip(1).map(|(name, _)| name.as_str()));
    let (name, (sheet, _)) =
        read.into_iter().next().ok_or_else(|| unreadable("the workbook has no visible sheet"))?;
    let mut source = Source::new(sheet, format!("xlsx, sheet {}", quote(name)));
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
    if archive.index_for_name("[Content_Types].xml").is_none() {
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
struct Taken {
    cells: usize,
    bytes: usize,
    packed: usize,
}

/// A sheet, and how many numbers it has.
fn read_sheet(book: &mut Book, name: &str, taken: &mut Taken) -> Result<(Sheet, usize)> {
    let mut reader = book.worksheet_cells_reader(name).map_err(damaged)?;
    let mut sheet = Sheet::new(Origin::Cells);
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
            sheet.push_cells(line, cells.drain(..))?;
        }
        line = u64::from(row) + 1;
        let width = cells.len().max(column as usize + 1);
        (taken.cells, taken.bytes) = (taken.cells + width - cells.len(), taken.bytes + text.len());
        limits::COLUMNS.check(format_args!("the number of columns in line {line}"), width)?;
        limits::packed_cells(taken.packed).check("the number of cells", taken.cells)?;
        limits::unpacked(taken.packed).check("the size in bytes unpacked so far", taken.bytes)?;
        numbers += usize::from(number::parse(text.trim()).is_some());
        cells.resize(width, String::new());
        cells[column as usize] = text;
    }
    if !cells.is_empty() {
        sheet.push_cells(line, cells)?;
    }
    Ok((sheet.finish()?.0, numbers))
}

fn text_of(value: &DataRef) -> String {
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => exact(*number),
        DataRef::SharedString(text) => (*text).into(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::DateTime(time) => time_text(time).unwrap_or_else(|| exact(time.as_f64())),
        DataRef::Error(_) => "#N/A".into(),
        DataRef::Empty => String::new(),
    }
}

/// To the nearest second, since a sum of fractions of a day drifts.
fn time_text(time: &ExcelDateTime) -> Option<String> {
    let serial = Some(time.as_f64()).filter(|serial| (0.0..2_900_000.0).contains(serial))?;
    let second = (serial.fract() * DAY as f64).round() as i64;
    if serial <= 1.0 || time.is_duration() {
        let second = second + DAY * serial as i64;
        return Some(format!("{:02}:{:02}:{:02}", second / 3600, second / 60 % 60, second % 60));
    }
    let (year, month, day, hour, ..) = time.to_ymd_hms_milli();
    let midnight = ticks_of(jiff::civil::Date::new(year as i16, month as i8, day as i8).ok()?);
    // The crate has carried to the next day if its own rounding reached midnight.
    let ticks = midnight + if second == DAY && hour == 0 { 0 } else { second };
    Some(
        Time::new(if second % DAY == 0 { Clock::Date } else { Clock::DateTime }, ticks).to_string(),
    )
}
