//! Matrices that stay on the device, and the way there and back for those that do not.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::GpuJob;
use super::buffers::Resident;
use crate::backend::Fault;
use crate::backend::matrix::{self, Layout, Matrix, Store, View, ViewMut};

/// The words of a matrix on the device.
struct Kept {
    resident: Resident,
    _share: Share,
}

/// Words that count towards a device's total until this is dropped.
struct Share {
    total: Arc<AtomicUsize>,
    words: usize,
}

impl Drop for Share {
    fn drop(&mut self) {
        self.total.fetch_sub(self.words, Relaxed);
    }
}

/// A matrix stays on the device if it fits one binding, and all such together the job's memory.
pub(super) fn zeros(job: &GpuJob, rows: usize, columns: usize) -> Result<Matrix, Fault> {
    let words = rows * columns;
    let total = job.gpu.kept_words.fetch_add(words, Relaxed) + words;
    let share = Share { total: Arc::clone(&job.gpu.kept_words), words };
    if words > job.gpu.binding_words() || 4 * total > job.memory {
        return Ok(Matrix::zeros(rows, columns));
    }
    let kept = Kept { resident: job.resident(words)?, _share: share };
    Ok(Matrix::new(Store::Device(Box::new(kept)), rows, columns))
}

pub(super) fn resident(store: &Store) -> Option<&Resident> {
    store.on_device().map(|kept: &Kept| &kept.resident)
}

/// `Places` of `shaders/matrices.wgsl`.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Places {
    start: u32,
    row_step: u32,
    column_step: u32,
}

impl From<Layout> for Places {
    fn from(layout: Layout) -> Self {
        let Layout { start, row_step, column_step, .. } = layout;
        Self { start: start as u32, row_step: row_step as u32, column_step: column_step as u32 }
    }
}

/// Where a shader finds `operand`. One on the host is added to a batch's `values`.
pub(super) fn send(operand: View, values: &mut Vec<f32>) -> Result<Places, Fault> {
    if resident(operand.store).is_some() {
        return Ok(operand.layout.into());
    }
    // It goes as it lies, since the shader transposes at no cost.
    let is_by_rows = operand.layout.column_step == 1;
    let turned = |layout: Layout| if is_by_rows { layout } else { layout.transposed() };
    let from = turned(operand.layout);
    let to = Layout::by_rows(values.len(), from.rows, from.columns);
    values.resize(to.start + to.rows * to.columns, 0.0);
    matrix::copy(operand.store.on_host()?, from, values, to);
    Ok(turned(to).into())
}

/// Where a shader writes `result`, and the words of a batch's output that it takes.
pub(super) fn destination(result: &ViewMut) -> (Places, usize) {
    let (rows, columns) = result.shape();
    match resident(result.store) {
        Some(_) => (result.layout.into(), 0),
        None => (Layout::by_rows(0, rows, columns).into(), rows * columns),
    }
}

/// Takes a batch's `output` to a `result` that is on the host.
pub(super) fn receive(output: &[f32], result: ViewMut) -> Result<(), Fault> {
    if resident(result.store).is_none() {
        let (rows, columns) = result.shape();
        let out = result.store.on_host_mut()?;
        matrix::copy(output, Layout::by_rows(0, rows, columns), out, result.layout);
    }
    Ok(())
}

/// Likewise for a symmetric `result`, of which `output` has the lower triangle by rows.
pub(super) fn receive_triangle(output: &[f32], result: ViewMut) -> Result<(), Fault> {
    let (out, layout) = (result.store.on_host_mut()?, result.layout);
    for row in 0..layout.rows {
        out[layout.at(row, 0)..][..=row].copy_from_slice(&output[row * (row + 1) / 2..][..=row]);
    }
    matrix::mirror(out, layout);
    Ok(())
}
