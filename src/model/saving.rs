//! The saved fields of the things that many models hold. Loading checks each against the size that
//! the rest of the model calls for.

use faer::{Mat, MatRef};

use crate::base::{Flaw, Loaded, Record, require};
use crate::math::Kernel;
use crate::math::kernel::Shape;
use crate::math::lagged::{Centres, Pairs};
use crate::math::linalg::{Factor, Symmetric};

const SHAPES: [(&str, Shape); 7] = [
    ("gaussian", Shape::Gaussian),
    ("laplacian", Shape::Laplacian),
    ("rational", Shape::Rational),
    ("multiquadric", Shape::Multiquadric),
    ("polynomial", Shape::Polynomial),
    ("exponential", Shape::Exponential),
    ("sigmoid", Shape::Sigmoid),
];

/// A matrix as a field.
pub(super) fn columns_of(matrix: MatRef<f64>) -> Vec<Vec<f64>> {
    matrix.col_iter().map(|column| column.iter().copied().collect()).collect()
}

pub(super) fn take_matrix(
    saved: &mut Record,
    name: &'static str,
    rows: usize,
    columns: usize,
) -> Loaded<Mat<f64>> {
    let table = saved.table(name, columns, |_| rows)?;
    Ok(Mat::from_fn(rows, columns, |row, column| table[column][row]))
}

pub(super) fn take_symmetric(
    saved: &mut Record,
    name: &'static str,
    size: usize,
) -> Loaded<Symmetric> {
    saved.table(name, size, |_| size).map(Symmetric)
}

impl Kernel {
    pub(super) fn save(self) -> Record {
        let shape = SHAPES.iter().find(|(_, shape)| *shape == self.shape).map(|(name, _)| *name);
        Record::new()
            .with_text("shape", shape.unwrap_or_default())
            .with("scale", self.scale)
            .with("offset", self.offset)
            .with("power", self.power)
    }

    /// Refuses a kernel other than the `expected` one, but for its scale, which a fit may choose.
    pub(super) fn load(saved: &mut Record, expected: Self) -> Loaded<Self> {
        let kernel = Self {
            shape: saved.choice("shape", &SHAPES)?,
            scale: saved.take_if("scale", |scale: &f64| *scale >= 0.0)?,
            offset: saved.take("offset")?,
            power: saved.take("power")?,
        };
        require(kernel == Self { scale: kernel.scale, ..expected }, "is not its model's")?;
        Ok(kernel)
    }
}

impl Centres {
    /// Saves the centres as a list of points.
    pub(super) fn save(&self) -> Record {
        let points: Vec<_> = (0..self.len()).map(|index| self.point(index)).collect();
        Record::new().with("points", points)
    }

    pub(super) fn load(saved: &mut Record, dimension: usize) -> Loaded<Self> {
        saved.take_as("points", |points: Vec<Vec<f64>>| {
            require(
                points.iter().all(|point| point.len() == dimension),
                "are of the wrong length",
            )?;
            let mut centres = Self::new(dimension);
            points.iter().for_each(|point| centres.push(point));
            Ok(centres)
        })
    }

    /// All the lag vectors of a series overlap, and are saved as the rows that they span, with any
    /// known values beside them.
    pub(super) fn save_lagged(&self, columns: usize) -> Record {
        match self.rows(columns) {
            Some(rows) => {
                let known = Some(self.added()).filter(|known| !known.is_empty());
                Record::new().with("rows", rows).with_optional("known", known)
            }
            None => self.save(),
        }
    }

    pub(super) fn load_lagged(
        saved: &mut Record,
        lags: usize,
        columns: usize,
        features: usize,
    ) -> Loaded<Self> {
        let of_rows = |mut rows: Vec<f64>| {
            if rows.len() < lags * columns || !rows.len().is_multiple_of(columns) {
                return Err(Flaw::damaged("are not whole lag vectors"));
            }
            // Pairs end with a target, which is in no centre.
            rows.resize(rows.len() + columns, 0.0);
            Ok(Self::of(Pairs { rows: &rows, columns, lags }))
        };
        match saved.optional_as("rows", of_rows)? {
            Some(centres) if features == 0 => Ok(centres),
            Some(centres) => {
                let known = saved.table("known", features, |_| centres.len())?;
                Ok(centres.extended(known.iter().map(Vec::as_slice)))
            }
            None => Self::load(saved, lags * columns + features),
        }
    }
}

impl Factor {
    pub(super) fn save(&self) -> Record {
        Record::new()
            .with("columns", self.columns.clone())
            .with("pivots", self.pivots.clone())
            .with("inverse_diagonal", self.inverse_diagonal.clone())
    }

    pub(super) fn load(saved: &mut Record, size: usize) -> Loaded<Self> {
        Ok(Self {
            columns: saved.table("columns", size, |column| size - 1 - column)?,
            pivots: saved.list("pivots", size)?,
            inverse_diagonal: saved.list("inverse_diagonal", size)?,
        })
    }
}
