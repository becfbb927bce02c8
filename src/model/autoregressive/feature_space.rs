//! What `kam` and `kem` have in common: both regress in the kernel's feature space, from sums that
//! the back end takes over the Gram matrix of a window's values.

use super::{Coefficients, Model, Size, Slots, Task, kernel_choice};
use crate::backend::{Backend, COPIES, Fault, Segment, Window, single};
use crate::base::{Limit, Random, threads};
use crate::math::Kernel;
use rayon::prelude::*;

/// A fit costs the square of the length: about five seconds of one core at this limit.
pub(super) const LENGTH: Limit =
    Limit::new(50_000, "fit on fewer values").with_option("train-size");

/// Roughly the kernel evaluations in the sums.
pub(super) fn work(model: &Model, size: &Size) -> f64 {
    let alone = (size.length as f64).powi(2);
    let fresh = 3.0 * size.length as f64 * size.step as f64;
    alone
        + (size.windows - 1) as f64
            * if kernel_choice::is_fixed(model) { alone.min(fresh) } else { alone }
}

/// Which of the back end's operations a model's sums come from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sums {
    Kem,
    RowMeans,
}

/// One window, with its sums.
pub(super) struct Summed<'a> {
    pub task: &'a Task<'a>,
    pub window: &'a Window,
    pub kernel: Kernel,
    pub sums: &'a [f64],
}

impl Summed<'_> {
    /// Relative errors for a shadow's sums: a few times f32's own, and zero for the real copy.
    pub fn jitter(&self, copy: usize) -> impl FnMut() -> f64 + use<> {
        let mut random = Random::new((self.window.end * COPIES + copy) as u64);
        move || if copy == 0 { 0.0 } else { random.between(-single::JITTER, single::JITTER) }
    }
}

/// The runs of a task's windows that have one kernel.
pub(super) fn wholes<'a>(
    task: &Task<'a>,
    kernels: &'a [Kernel],
    orders: &'a [usize],
) -> impl Iterator<Item = Segment<'a>> + use<'a> {
    let together = if kernel_choice::is_fixed(task.model()) { kernels.len() } else { 1 };
    let values = &task.series.scaled;
    task.windows().chunks(together).zip(kernels).map(move |(windows, &kernel)| Segment {
        values,
        kernel,
        windows,
        orders,
    })
}

/// Takes the sums of all tasks in one batch, and has `solve` turn each window's into coefficients.
pub(super) fn fit<W: Default>(
    tasks: &[Task],
    backend: &dyn Backend,
    kind: Sums,
    solve: impl Fn(&mut W, &Summed, &mut Slots) + Sync,
) -> Result<Vec<Coefficients>, Fault> {
    let settings = |task: &Task| {
        let orders = if kind == Sums::Kem { super::orders(task) } else { Vec::new() };
        (super::kernels(task), orders)
    };
    let settings: Vec<_> = tasks.par_iter().map(settings).collect();

    // `bounds` has the place of each window's sums, and `firsts` each task's first window.
    let mut segments = Vec::new();
    let mut bounds = vec![0];
    let mut firsts = Vec::new();
    for (task, (kernels, orders)) in tasks.iter().zip(&settings) {
        firsts.push(bounds.len() - 1);
        for whole in wholes(task, kernels, orders) {
            segments.extend(whole.split());
            let entries = whole.entry_count();
            for window in whole.windows {
                bounds.push(
                    bounds[bounds.len() - 1]
                        + if kind == Sums::Kem { entries } else { window.len() },
                );
            }
        }
    }
    let sums = match kind {
        Sums::Kem => backend.kem_sums(&segments)?,
        Sums::RowMeans => backend.row_means(&segments)?,
    };

    let copies = backend.copies();
    let fit = |(task, (kernels, _), first): (&Task, &(Vec<Kernel>, _), usize)| {
        Coefficients::solve(task, copies, |workspace, index, mut slots| {
            let window = &task.windows()[index];
            let kernel = kernels[index];
            if copies == 1 || single::covers_window(&kernel, window) {
                let sums = &sums[bounds[first + index]..bounds[first + index + 1]];
                solve(workspace, &Summed { task, window, kernel, sums }, &mut slots);
            }
            slots.set_extras(kernel.scale);
        })
    };
    Ok(threads::spread(|| (tasks, &settings, firsts).into_par_iter().map(fit).collect()))
}
