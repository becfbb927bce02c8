//! Gram matrices and KEM's blocks, for users who build on them.

use ndarray::{Array2, ArrayView1, ArrayView2, Axis, s};

use crate::backend::{Backend, Fault, Points, gram_in_f32};
use crate::base::{Error, Limit, Result, pages};
use crate::math::Kernel;
use crate::model::WorkKind;
use crate::schedule::{Estimate, Machine, Session};

const ENTRIES: Limit = Limit::new((1 << 31) - 1, "ask for some of its rows at a time");
/// Reading an entry back from the GPU as f64 costs the host about this many kernel evaluations.
const HOST_WORK_PER_ENTRY: f64 = 2.0;
/// The coordinates of a point that take as long as one kernel evaluation.
const COORDINATES_PER_EVALUATION: f64 = 16.0;

pub(crate) fn gram(
    machine: &Machine,
    a: ArrayView2<f64>,
    b: ArrayView2<f64>,
    kernel: Kernel,
) -> Result<Array2<f64>> {
    gram_by(machine, a, b, kernel, |backend, kernel, a, b| {
        let mut out = pages::zeros(a.count() * b.count());
        backend.gram(kernel, a, b, &mut out).map(|()| out)
    })
}

pub(crate) fn gram_f32(
    machine: &Machine,
    a: ArrayView2<f64>,
    b: ArrayView2<f64>,
    kernel: Kernel,
) -> Result<Array2<f32>> {
    gram_by(machine, a, b, kernel, gram_in_f32)
}

/// Checks the arguments, and has `compute` give the entries by rows.
fn gram_by<T: Send>(
    machine: &Machine,
    a: ArrayView2<f64>,
    b: ArrayView2<f64>,
    kernel: Kernel,
    compute: impl Fn(&dyn Backend, Kernel, Points, Points) -> Result<Vec<T>, Fault> + Sync,
) -> Result<Array2<T>> {
    kernel.check()?;
    let shape = (a.nrows(), b.nrows());
    let dimension = a.ncols();
    if dimension != b.ncols() || dimension == 0 {
        let shapes = format!("{:?} and {:?}", a.dim(), b.dim());
        return Err(Error::Argument(format!(
            "points of shapes {shapes} need the same columns, at least one"
        )));
    }
    let entries = shape.0.saturating_mul(shape.1);
    ENTRIES.check("the number of entries in the Gram matrix", entries)?;
    let a = finite_values(a)?;
    let b = finite_values(b)?;
    let mut out = Vec::new();
    if entries > 0 {
        // The work on either side goes with the size of an entry.
        let doubles = entries as f64 * size_of::<T>() as f64 / size_of::<f64>() as f64;
        let work = doubles * (1.0 + dimension as f64 / COORDINATES_PER_EVALUATION);
        let estimate = Estimate::of(WorkKind::Gram, work, doubles * HOST_WORK_PER_ENTRY);
        let session = Session::start(machine, &estimate, 0)?;
        let [a, b] = [&a, &b].map(|values| Points { values, dimension });
        out = session.install(|| session.on_either(|backend| compute(backend, kernel, a, b)))?;
    }
    Ok(Array2::from_shape_vec(shape, out).expect("an entry per pair"))
}

pub(crate) fn kem_blocks(
    machine: &Machine,
    values: ArrayView1<f64>,
    order: usize,
    kernel: Kernel,
) -> Result<KemBlocks> {
    let length = values.len();
    if !(1..length).contains(&order) {
        return Err(Error::Argument(format!(
            "order must be at least 1 and under the length {length}, not {order}"
        )));
    }
    let points = values.insert_axis(Axis(1));
    Ok(KemBlocks { gram: gram(machine, points, points, kernel)?, order })
}

fn finite_values(points: ArrayView2<f64>) -> Result<Vec<f64>> {
    match points.indexed_iter().find(|(_, value)| !value.is_finite()) {
        Some(((row, column), value)) => Err(Error::Argument(format!(
            "row {row}, column {column} is {value}; points must be finite"
        ))),
        None => Ok(points.iter().copied().collect()),
    }
}

/// KEM's blocks for n values and order p. Its coefficients minimise Σ_k ‖H\[k\] − Σ_j α_j K\[k,j\]‖².
///
/// Each block is an (n − p) × (n − p) window of one Gram matrix, so all are views and cost nothing.
#[derive(Clone, Debug)]
pub struct KemBlocks {
    gram: Array2<f64>,
    order: usize,
}

impl KemBlocks {
    /// The kernel between all pairs of values.
    pub fn gram(&self) -> ArrayView2<'_, f64> {
        self.gram.view()
    }

    /// H\[k\], which is K\[k,0\]. None unless `k` is from 1 to p.
    pub fn h(&self, k: usize) -> Option<ArrayView2<'_, f64>> {
        self.k(k, 0)
    }

    /// K\[k,j\], whose rows start at p − k and columns at p − j. None unless `k` is from 1 to p and
    /// `j` from 0 to p.
    pub fn k(&self, k: usize, j: usize) -> Option<ArrayView2<'_, f64>> {
        let n = self.gram.nrows();
        let p = self.order;
        ((1..=p).contains(&k) && j <= p).then(|| self.gram.slice(s![p - k..n - k, p - j..n - j]))
    }
}
