//! CSV, TSV and JSON Lines.

use std::io::{self, Write};

use super::rows::{ColumnList, ColumnType, Encoder, Field};
use crate::base::{Number, Result};
use crate::data::Clock;
use crate::io::formula_guard::guard;

pub(super) struct Delimited {
    delimiter: u8,
    are_ids: Vec<bool>,
}

impl Delimited {
    pub fn start(columns: &ColumnList, delimiter: u8, out: &mut Vec<u8>) -> Self {
        for (index, (name, _)) in columns.iter().enumerate() {
            out.extend_from_slice(name.as_bytes());
            out.push(if index + 1 < columns.len() { delimiter } else { b'\n' });
        }
        Self {
            delimiter,
            are_ids: columns.iter().map(|(_, kind)| *kind == ColumnType::Id).collect(),
        }
    }
}

/// A spreadsheet may split at a semicolon or a tab too, and then run what follows.
fn write_quoted(text: &str, out: &mut Vec<u8>) -> io::Result<()> {
    if !text.bytes().any(|byte| matches!(byte, b',' | b';' | b'\t' | b'"' | b'\n' | b'\r')) {
        return out.write_all(text.as_bytes());
    }
    out.push(b'"');
    for piece in text.split_inclusive('"') {
        out.extend_from_slice(piece.as_bytes());
        if piece.ends_with('"') {
            out.push(b'"');
        }
    }
    out.write_all(b"\"")
}

impl Encoder for Delimited {
    fn row(&mut self, fields: &[Field], out: &mut Vec<u8>) -> Result<()> {
        for (field, &is_id) in fields.iter().zip(&self.are_ids) {
            match *field {
                Field::Text(Some(id)) if is_id => write_quoted(&guard(id), out)?,
                Field::Text(Some(text)) => write_quoted(text, out)?,
                Field::Count(count) => write!(out, "{count}")?,
                Field::Number(value) if value.is_finite() => write!(out, "{}", Number(value))?,
                Field::Time(Some(time)) => write!(out, "{time}")?,
                _ => {}
            }
            out.push(self.delimiter);
        }
        out.pop();
        Ok(out.write_all(b"\n")?)
    }
}

pub(super) struct JsonLines {
    /// What comes before each value.
    keys: Vec<String>,
}

impl JsonLines {
    pub fn new(columns: &ColumnList) -> Self {
        let key = |(index, (name, _)): (usize, &(String, ColumnType))| {
            format!("{}\"{name}\":", if index == 0 { '{' } else { ',' })
        };
        Self { keys: columns.iter().enumerate().map(key).collect() }
    }
}

impl Encoder for JsonLines {
    fn row(&mut self, fields: &[Field], out: &mut Vec<u8>) -> Result<()> {
        for (field, key) in fields.iter().zip(&self.keys) {
            out.extend_from_slice(key.as_bytes());
            match *field {
                Field::Text(Some(text)) => {
                    serde_json::to_writer(&mut *out, text).map_err(io::Error::from)?
                }
                Field::Count(count) => write!(out, "{count}")?,
                Field::Number(value) if value.is_finite() => write!(out, "{}", Number(value))?,
                Field::Time(Some(time)) if time.clock < Clock::Date => write!(out, "{time}")?,
                Field::Time(Some(time)) => write!(out, "\"{time}\"")?,
                _ => out.extend_from_slice(b"null"),
            }
        }
        Ok(out.write_all(b"}\n")?)
    }
}
