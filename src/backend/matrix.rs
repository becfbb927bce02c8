//! Matrices of f32, on the host or on a back end's device, and views of their parts.

use std::any::Any;
use std::ops::Range;

use faer::{Mat, MatRef};

use super::{Fault, single};
use crate::base::{cut, pages};

/// A matrix by rows. One that a back end has made is for that back end alone.
pub(crate) struct Matrix {
    store: Store,
    layout: Layout,
}

pub(crate) enum Store {
    Host(Vec<f32>),
    /// Only the back end that made it knows its type.
    Device(Box<dyn Any + Send + Sync>),
}

/// Where the entries of a matrix lie in its store.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Layout {
    pub start: usize,
    pub rows: usize,
    pub columns: usize,
    pub row_step: usize,
    pub column_step: usize,
}

/// A rectangle of a matrix.
#[derive(Clone, Copy)]
pub(crate) struct Part<S> {
    pub(super) store: S,
    pub(super) layout: Layout,
}

pub(crate) type View<'a> = Part<&'a Store>;
/// It cannot be transposed, so the entries of a row are always neighbours.
pub(crate) type ViewMut<'a> = Part<&'a mut Store>;

impl Matrix {
    pub(super) fn new(store: Store, rows: usize, columns: usize) -> Self {
        Self { store, layout: Layout::by_rows(0, rows, columns) }
    }

    /// Zeros on the host. A result that the host will read goes to one of these.
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self::new(Store::Host(pages::zeros(rows * columns)), rows, columns)
    }

    /// On the host, from rows of one or more `columns`.
    pub fn from_rows(values: Vec<f32>, columns: usize) -> Self {
        let rows = values.len() / columns;
        Self::new(Store::Host(values), rows, columns)
    }

    /// A copy on the host, unless products of its entries could overflow.
    pub fn rounded(matrix: MatRef<f64>) -> Result<Self, Fault> {
        let mut values = Vec::with_capacity(matrix.nrows() * matrix.ncols());
        matrix.row_iter().for_each(|row| values.extend(row.iter().map(|&x| x as f32)));
        if !values.iter().all(|&x| x.abs() < 1.0 || single::covers(x.into())) {
            return Err(Fault::device("the values lie outside f32's range"));
        }
        Ok(Self::new(Store::Host(values), matrix.nrows(), matrix.ncols()))
    }

    pub fn view(&self) -> View<'_> {
        Part { store: &self.store, layout: self.layout }
    }

    pub fn view_mut(&mut self) -> ViewMut<'_> {
        Part { store: &mut self.store, layout: self.layout }
    }

    /// The entries of a matrix on the host, by rows.
    pub fn into_values(mut self) -> Result<Vec<f32>, Fault> {
        self.store.on_host_mut().map(std::mem::take)
    }

    /// A matrix on the host, in f64.
    pub fn widened(&self) -> Result<Mat<f64>, Fault> {
        let (values, layout) = (self.store.on_host()?, self.layout);
        Ok(Mat::from_fn(layout.rows, layout.columns, |i, j| values[layout.at(i, j)].into()))
    }
}

impl Store {
    pub(super) fn on_host(&self) -> Result<&[f32], Fault> {
        match self {
            Self::Host(values) => Ok(values),
            Self::Device(_) => Err(not_on_host()),
        }
    }

    pub(super) fn on_host_mut(&mut self) -> Result<&mut Vec<f32>, Fault> {
        match self {
            Self::Host(values) => Ok(values),
            Self::Device(_) => Err(not_on_host()),
        }
    }

    pub(super) fn on_device<T: Any>(&self) -> Option<&T> {
        match self {
            Self::Host(_) => None,
            Self::Device(handle) => handle.downcast_ref(),
        }
    }
}

fn not_on_host() -> Fault {
    Fault::device("a matrix is not on the host")
}

impl Layout {
    pub fn by_rows(start: usize, rows: usize, columns: usize) -> Self {
        Self { start, rows, columns, row_step: columns, column_step: 1 }
    }

    pub fn at(&self, row: usize, column: usize) -> usize {
        self.start + row * self.row_step + column * self.column_step
    }

    pub fn part(self, rows: Range<usize>, columns: Range<usize>) -> Self {
        assert!(rows.end <= self.rows && columns.end <= self.columns, "a part lies in its whole");
        let start = self.at(rows.start, columns.start);
        Self { start, rows: rows.len(), columns: columns.len(), ..self }
    }

    pub fn transposed(self) -> Self {
        let Self { start, rows, columns, row_step, column_step } = self;
        Self { start, rows: columns, columns: rows, row_step: column_step, column_step: row_step }
    }
}

impl<S> Part<S> {
    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.layout.rows, self.layout.columns)
    }

    pub fn rows(self, rows: Range<usize>) -> Self {
        Self { layout: self.layout.part(rows, 0..self.layout.columns), ..self }
    }

    pub fn columns(self, columns: Range<usize>) -> Self {
        Self { layout: self.layout.part(0..self.layout.rows, columns), ..self }
    }
}

impl View<'_> {
    pub fn transposed(self) -> Self {
        Self { layout: self.layout.transposed(), ..self }
    }

    /// Whether both are the very same entries, and not merely equal.
    pub(super) fn is(&self, other: &Self) -> bool {
        std::ptr::eq(self.store, other.store) && self.layout == other.layout
    }
}

impl ViewMut<'_> {
    pub(super) fn reborrow(&mut self) -> ViewMut<'_> {
        Part { store: self.store, layout: self.layout }
    }
}

/// Copies a matrix from one layout to another, in which the entries of a row are neighbours.
pub(super) fn copy(values: &[f32], from: Layout, out: &mut [f32], to: Layout) {
    assert_eq!((from.rows, from.columns), (to.rows, to.columns));
    for row in (0..from.rows).filter(|_| from.columns > 0) {
        let (values, out) = (&values[from.at(row, 0)..], &mut out[to.at(row, 0)..][..to.columns]);
        match from.column_step {
            1 => out.copy_from_slice(&values[..from.columns]),
            step => out.iter_mut().zip(values.iter().step_by(step)).for_each(|(out, x)| *out = *x),
        }
    }
}

/// Copies the lower triangle to the upper, in squares that stay in the cache.
pub(super) fn mirror(out: &mut [f32], layout: Layout) {
    const SIDE: usize = 16;
    for rows in cut(0..layout.rows, SIDE) {
        for columns in cut(0..rows.end, SIDE) {
            for j in columns {
                rows.clone()
                    .filter(|&i| j < i)
                    .for_each(|i| out[layout.at(j, i)] = out[layout.at(i, j)]);
            }
        }
    }
}
