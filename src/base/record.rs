//! Named fields: the form in which anything is handed over to be saved, and handed back to be loaded.
//!
//! A type writes its fields by name, so its own layout can change freely. It takes them back through
//! methods that check their kind and length.

use std::borrow::Cow;

/// Fields are found by looking at each in turn. Many things of one kind go in a list.
const MOST_FIELDS: usize = 256;

/// The result of reading a [`Record`].
pub(crate) type Loaded<T> = Result<T, Flaw>;

/// Why something that was saved cannot be loaded.
#[derive(Debug)]
pub(crate) enum Flaw {
    /// No release writes this. `place` has the names of the fields that lead to it.
    Damaged { place: Vec<String>, problem: String },
    /// A later release may have written this thing, such as "the model 'x'".
    Unknown(String),
}

impl Flaw {
    pub fn damaged(problem: impl Into<String>) -> Self {
        Self::Damaged { place: Vec::new(), problem: problem.into() }
    }

    pub fn unknown(what: &str, name: &str) -> Self {
        Self::Unknown(format!("the {what} '{}'", name.escape_debug()))
    }

    pub fn within(mut self, field: impl Into<String>) -> Self {
        if let Self::Damaged { place, .. } = &mut self {
            place.insert(0, field.into());
        }
        self
    }
}

/// Refuses what is being loaded for this `problem`, unless the condition `holds`.
pub(crate) fn require(holds: bool, problem: &str) -> Loaded<()> {
    if holds { Ok(()) } else { Err(Flaw::damaged(problem)) }
}

pub(crate) fn require_length(actual: usize, expected: usize) -> Loaded<()> {
    if actual == expected {
        return Ok(());
    }
    Err(Flaw::damaged(format!("has {actual} items where {expected} belong")))
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Record {
    pub fields: Vec<(Cow<'static, str>, Value)>,
}

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Whole(i128),
    Real(f64),
    Text(String),
    Record(Record),
    Wholes(Vec<i64>),
    Reals(Vec<f64>),
    Texts(Vec<String>),
    Records(Vec<Record>),
    /// Lists of reals, such as a matrix's columns.
    Table(Vec<Vec<f64>>),
}

/// A type that a field can hold.
pub(crate) trait FieldType: Sized {
    fn into_value(self) -> Value;

    fn from_value(value: Value) -> Option<Self>;
}

macro_rules! fields {
    ($($variant:ident($type:ty)),*) => {$(
        impl FieldType for $type {
            fn into_value(self) -> Value {
                Value::$variant(self)
            }

            fn from_value(value: Value) -> Option<Self> {
                if let Value::$variant(inner) = value { Some(inner) } else { None }
            }
        }
    )*};
}
fields!(Real(f64), Text(String), Record(Record), Table(Vec<Vec<f64>>));
fields!(Wholes(Vec<i64>), Reals(Vec<f64>), Texts(Vec<String>), Records(Vec<Record>));

macro_rules! whole_fields {
    ($($type:ty),*) => {$(
        impl FieldType for $type {
            fn into_value(self) -> Value {
                Value::Whole(self as i128)
            }

            fn from_value(value: Value) -> Option<Self> {
                if let Value::Whole(whole) = value { whole.try_into().ok() } else { None }
            }
        }
    )*};
}
whole_fields!(bool, i8, i32, i64, u32, u64, usize);

impl Record {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn with(mut self, name: &'static str, field: impl FieldType) -> Self {
        self.fields.push((name.into(), field.into_value()));
        self
    }

    pub fn with_text(self, name: &'static str, text: impl ToString) -> Self {
        self.with(name, text.to_string())
    }

    pub fn with_optional(self, name: &'static str, field: Option<impl FieldType>) -> Self {
        match field {
            Some(field) => self.with(name, field),
            None => self,
        }
    }

    pub fn with_parts(self, name: &'static str, parts: impl IntoIterator<Item = Self>) -> Self {
        self.with(name, parts.into_iter().collect::<Vec<_>>())
    }

    /// Adds a field that was read from a file.
    pub fn push(&mut self, name: &str, value: Value) -> Loaded<()> {
        require(self.fields.len() < MOST_FIELDS, "has too many fields")?;
        require(self.fields.iter().all(|(own, _)| own != name), "has a field twice")?;
        self.fields.push((name.to_owned().into(), value));
        Ok(())
    }

    /// Gives the fields to `load`. One that it leaves may change what the others mean, so that is refused.
    pub fn read<T>(mut self, load: impl FnOnce(&mut Self) -> Loaded<T>) -> Loaded<T> {
        let loaded = load(&mut self)?;
        match self.fields.first() {
            Some((name, _)) => Err(Flaw::unknown("field", name)),
            None => Ok(loaded),
        }
    }

    /// Takes a field, if it is there, and makes something of it.
    pub fn optional_as<F: FieldType, T>(
        &mut self,
        name: &'static str,
        convert: impl FnOnce(F) -> Loaded<T>,
    ) -> Loaded<Option<T>> {
        let Some(index) = self.fields.iter().position(|(own, _)| own == name) else {
            return Ok(None);
        };
        let field = F::from_value(self.fields.remove(index).1);
        let field = field.ok_or_else(|| Flaw::damaged("is of the wrong kind, or out of range"));
        field.and_then(convert).map(Some).map_err(|flaw| flaw.within(name))
    }

    pub fn take_as<F: FieldType, T>(
        &mut self,
        name: &'static str,
        convert: impl FnOnce(F) -> Loaded<T>,
    ) -> Loaded<T> {
        self.optional_as(name, convert)?.ok_or_else(|| Flaw::damaged("is missing").within(name))
    }

    pub fn optional<F: FieldType>(&mut self, name: &'static str) -> Loaded<Option<F>> {
        self.optional_as(name, Ok)
    }

    pub fn take<F: FieldType>(&mut self, name: &'static str) -> Loaded<F> {
        self.take_as(name, Ok)
    }

    pub fn take_if<F: FieldType>(
        &mut self,
        name: &'static str,
        is_valid: impl FnOnce(&F) -> bool,
    ) -> Loaded<F> {
        self.take_as(name, |field| require(is_valid(&field), "is out of range").map(|()| field))
    }

    /// The one of the `choices` that a word names.
    pub fn choice<T: Copy>(&mut self, name: &'static str, choices: &[(&str, T)]) -> Loaded<T> {
        let word: String = self.take(name)?;
        let found = choices.iter().find(|(own, _)| *own == word);
        found.map(|(_, choice)| *choice).ok_or_else(|| Flaw::unknown(name, &word))
    }

    pub fn list<T>(&mut self, name: &'static str, length: usize) -> Loaded<Vec<T>>
    where
        Vec<T>: FieldType,
    {
        self.take_as(name, |list: Vec<T>| require_length(list.len(), length).map(|()| list))
    }

    /// `count` lists, each of the `length` that goes with its index.
    pub fn table(
        &mut self,
        name: &'static str,
        count: usize,
        length: impl Fn(usize) -> usize,
    ) -> Loaded<Vec<Vec<f64>>> {
        self.take_as(name, |table: Vec<Vec<f64>>| {
            require_length(table.len(), count)?;
            for (index, list) in table.iter().enumerate() {
                require_length(list.len(), length(index))?;
            }
            Ok(table)
        })
    }

    pub fn part<T>(
        &mut self,
        name: &'static str,
        load: impl FnOnce(&mut Self) -> Loaded<T>,
    ) -> Loaded<T> {
        self.take_as(name, |part: Self| part.read(load))
    }

    pub fn optional_part<T>(
        &mut self,
        name: &'static str,
        load: impl FnOnce(&mut Self) -> Loaded<T>,
    ) -> Loaded<Option<T>> {
        self.optional_as(name, |part: Self| part.read(load))
    }

    /// Loads each of a list of records, given its index.
    pub fn parts<T>(
        &mut self,
        name: &'static str,
        load: impl FnMut(usize, &mut Self) -> Loaded<T>,
    ) -> Loaded<Vec<T>> {
        self.take_as(name, |parts| Self::read_each(parts, load))
    }

    /// [`Self::read`] for each of a list of records, given its index.
    pub fn read_each<T>(
        records: Vec<Self>,
        mut load: impl FnMut(usize, &mut Self) -> Loaded<T>,
    ) -> Loaded<Vec<T>> {
        let read = |(index, record): (usize, Self)| {
            record.read(|record| load(index, record)).map_err(|flaw| flaw.within(index.to_string()))
        };
        records.into_iter().enumerate().map(read).collect()
    }
}
