//! How things that do not serialise themselves are saved. Changing any of it, or any type that
//! derives `Serialize`, changes the format of `docs/state.md` and needs a new version.

/// As it prints, which it can be parsed from.
pub(crate) mod text {
    use std::fmt::Display;
    use std::str::FromStr;

    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(value: &impl Display, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_str(&value.to_string())
    }

    pub fn deserialize<'de, D: Deserializer<'de>, T: FromStr<Err: Display>>(
        from: D,
    ) -> Result<T, D::Error> {
        String::deserialize(from)?.parse().map_err(D::Error::custom)
    }
}

/// Its numbers of rows and columns, and then its entries column by column.
pub(crate) mod matrix {
    use faer::{Mat, MatRef};
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub fn serialize<S: Serializer>(matrix: &Mat<f64>, out: S) -> Result<S::Ok, S::Error> {
        let entries: Vec<_> = matrix.col_iter().flat_map(|column| column.iter()).collect();
        (matrix.shape(), entries).serialize(out)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Mat<f64>, D::Error> {
        let ((rows, columns), entries): ((usize, usize), Vec<f64>) =
            Deserialize::deserialize(from)?;
        if rows.checked_mul(columns) != Some(entries.len()) {
            return Err(D::Error::custom("a matrix has the wrong size"));
        }
        Ok(MatRef::from_column_major_slice(&entries, rows, columns).to_owned())
    }
}

/// By its IANA name, or else its offset.
pub(crate) mod zone {
    use jiff::tz::{Offset, TimeZone};
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    #[derive(Serialize, Deserialize)]
    enum Zone {
        Named(String),
        Seconds(i32),
    }

    pub fn serialize<S: Serializer>(zone: &Option<TimeZone>, out: S) -> Result<S::Ok, S::Error> {
        let describe = |zone: &TimeZone| match zone.to_fixed_offset() {
            Ok(offset) => Zone::Seconds(offset.seconds()),
            Err(_) => Zone::Named(zone.iana_name().unwrap_or("UTC").into()),
        };
        zone.as_ref().map(describe).serialize(out)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Option<TimeZone>, D::Error> {
        let find = |zone| match zone {
            Zone::Named(name) => TimeZone::get(&name).map_err(D::Error::custom),
            Zone::Seconds(seconds) => {
                Offset::from_seconds(seconds).map(TimeZone::fixed).map_err(D::Error::custom)
            }
        };
        Option::deserialize(from)?.map(find).transpose()
    }
}

/// A failure, as its word.
pub(crate) mod status {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer};

    pub use super::text::serialize;
    use crate::base::Status::{self, Diverged, Empty, Overflow, Singular, TooShort};

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Status, D::Error> {
        let word = String::deserialize(from)?;
        let found = [Diverged, Singular, Overflow, TooShort, Empty]
            .into_iter()
            .find(|status| status.as_str() == word);
        found.ok_or_else(|| D::Error::custom("a status is unknown"))
    }
}

/// The SPEC of each candidate.
pub(crate) mod grid {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    use crate::model::Grid;

    pub fn serialize<S: Serializer>(grid: &Grid, out: S) -> Result<S::Ok, S::Error> {
        out.collect_seq((0..grid.models().len()).map(|candidate| grid.spec(candidate)))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Grid, D::Error> {
        Grid::from_specs(Vec::<String>::deserialize(from)?).map_err(D::Error::custom)
    }
}
