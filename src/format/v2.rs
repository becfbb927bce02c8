//! The body of format version 2: tagged sections, each a record of named fields.
//!
//! Something new adds a section or a field, and not a version. A release that lacks it can then name it.

use std::mem::take;

use serde::{Deserialize, Serialize};

use crate::base::{Flaw, Loaded, Record, Value, require};

/// Records nest no deeper, so that a bad file cannot exhaust the stack.
const DEEPEST: usize = 16;

/// The byte that says what kind of value follows.
const WHOLE: u8 = 0;
const REAL: u8 = 1;
const TEXT: u8 = 2;
const RECORD: u8 = 3;
const WHOLES: u8 = 4;
const REALS: u8 = 5;
const TEXTS: u8 = 6;
const RECORDS: u8 = 7;
const TABLE: u8 = 8;

/// Each field of `sections` becomes a section.
pub(super) fn encode(sections: Record) -> postcard::Result<Vec<u8>> {
    let mut body = BodyWriter::default();
    body.put(&sections.fields.len())?;
    for (tag, value) in sections.fields {
        let mut section = BodyWriter::default();
        section.value(value)?;
        body.put(&(tag, section.0.len()))?;
        body.0.extend(section.0);
    }
    Ok(body.0)
}

/// A section that is not `known` is named before any is read, since it may be why others look wrong.
pub(super) fn decode(body: &[u8], known: &[&str]) -> Loaded<Record> {
    let mut reader = BodyReader(body);
    let sections: Vec<(&str, &[u8])> = reader.take()?;
    reader.finish()?;
    if let Some((tag, _)) = sections.iter().find(|(tag, _)| !known.contains(tag)) {
        return Err(Flaw::unknown("section", tag));
    }
    let mut record = Record::new();
    for (tag, bytes) in sections {
        let mut reader = BodyReader(bytes);
        let value = reader.value(DEEPEST).and_then(|value| reader.finish().map(|()| value));
        record.push(tag, value.map_err(|flaw| flaw.within(tag))?)?;
    }
    Ok(record)
}

#[derive(Default)]
struct BodyWriter(Vec<u8>);

impl BodyWriter {
    fn put(&mut self, item: &impl Serialize) -> postcard::Result<()> {
        self.0 = postcard::to_extend(item, take(&mut self.0))?;
        Ok(())
    }

    fn record(&mut self, record: Record) -> postcard::Result<()> {
        self.put(&record.fields.len())?;
        for (name, value) in record.fields {
            self.put(&name)?;
            self.value(value)?;
        }
        Ok(())
    }

    fn value(&mut self, value: Value) -> postcard::Result<()> {
        match value {
            Value::Whole(whole) => self.put(&(WHOLE, whole)),
            Value::Real(real) => self.put(&(REAL, real)),
            Value::Text(text) => self.put(&(TEXT, text)),
            Value::Wholes(wholes) => self.put(&(WHOLES, wholes)),
            Value::Reals(reals) => self.put(&(REALS, reals)),
            Value::Texts(texts) => self.put(&(TEXTS, texts)),
            Value::Table(table) => self.put(&(TABLE, table)),
            Value::Record(record) => {
                self.put(&RECORD)?;
                self.record(record)
            }
            Value::Records(records) => {
                self.put(&(RECORDS, records.len()))?;
                records.into_iter().try_for_each(|record| self.record(record))
            }
        }
    }
}

/// The bytes that are still to be read.
struct BodyReader<'a>(&'a [u8]);

impl<'a> BodyReader<'a> {
    fn take<T: Deserialize<'a>>(&mut self) -> Loaded<T> {
        let item;
        (item, self.0) =
            postcard::take_from_bytes(self.0).map_err(|_| Flaw::damaged("cannot be decoded"))?;
        Ok(item)
    }

    fn finish(&self) -> Loaded<()> {
        require(self.0.is_empty(), "has bytes after its end")
    }

    fn record(&mut self, depth: usize) -> Loaded<Record> {
        require(depth > 0, "is nested too deeply")?;
        let mut record = Record::new();
        for _ in 0..self.take::<usize>()? {
            let name = self.take()?;
            record.push(name, self.value(depth - 1)?)?;
        }
        Ok(record)
    }

    fn value(&mut self, depth: usize) -> Loaded<Value> {
        Ok(match self.take()? {
            WHOLE => Value::Whole(self.take()?),
            REAL => Value::Real(self.take()?),
            TEXT => Value::Text(self.take()?),
            WHOLES => Value::Wholes(self.take()?),
            REALS => Value::Reals(self.take()?),
            TEXTS => Value::Texts(self.take()?),
            TABLE => Value::Table(self.take()?),
            RECORD => Value::Record(self.record(depth)?),
            RECORDS => {
                let count: usize = self.take()?;
                Value::Records((0..count).map(|_| self.record(depth)).collect::<Loaded<_>>()?)
            }
            other => return Err(Flaw::unknown("kind of field", &other.to_string())),
        })
    }
}
