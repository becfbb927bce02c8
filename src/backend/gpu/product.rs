//! Matrix products, in blocks that fit a batch.

use std::ops::Range;

use super::batch::Batch;
use super::buffers::Lease;
use super::matrices::{Places, destination, receive, receive_triangle, resident, send};
use super::passes::Pass;
use super::shaders::{EntryPoint, MATRICES, Shader};
use super::{GpuJob, KERNEL_WORK, LOOP_PASSES, ShaderKernel, WORD_WORK};
use crate::backend::gram::Gram;
use crate::backend::matrix::{Matrix, Store, View, ViewMut};
use crate::backend::product::{Product, STRETCH, Terms};
use crate::backend::{Fault, Points};
use crate::base::cut;
use crate::math::Kernel;

const SOURCES: &[&str] = &[MATRICES, include_str!("../../../shaders/product.wgsl")];
const PRODUCT: EntryPoint = EntryPoint {
    name: "product",
    sources: SOURCES,
    sizes: &[Terms::Products as usize, Terms::Distances as usize, Terms::Differences as usize],
    uses_kernel: true,
};
const ADD_STRETCHES: EntryPoint =
    EntryPoint { name: "add_stretches", sources: SOURCES, sizes: &[0], uses_kernel: true };
const COPY: EntryPoint =
    EntryPoint { name: "copy", sources: SOURCES, sizes: &[0], uses_kernel: false };
#[cfg(test)]
pub(super) const ENTRY_POINTS: &[&EntryPoint] = &[&PRODUCT, &ADD_STRETCHES, &COPY];

/// As in `shaders/product.wgsl`.
const TILE: usize = 64;
/// The operations on an entry per column: two for a product, and five per pair for a difference.
const COLUMN_WORK: usize = 3;

/// `Block` of `shaders/product.wgsl`.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct ShaderBlock {
    kernel: ShaderKernel,
    a: Places,
    b: Places,
    result: Places,
    rows: u32,
    columns: u32,
    depth: u32,
    tiles: u32,
    is_symmetric: u32,
    is_packed: u32,
    is_long: u32,
    is_first: u32,
    is_last: u32,
    centre: f32,
    over_distance: u32,
}

/// The size of the blocks of a product.
#[derive(Clone, Copy)]
struct Extent {
    rows: usize,
    columns: usize,
    /// In whole stretches.
    stretches: usize,
}

impl Extent {
    /// The whole product, halved along its longest side until a batch holds it.
    fn of(job: &GpuJob, product: &Product, out: &ViewMut) -> Result<Self, Fault> {
        let (rows, columns) = product.shape();
        let stretches = product.depth().div_ceil(STRETCH).clamp(1, LOOP_PASSES);
        let mut extent = Self { rows, columns, stretches };
        while !job.holds(extent.table_words(product), extent.moved_words(product, out)) {
            let side = extent.rows.max(extent.columns);
            if extent.stretches > 1 && extent.stretches * STRETCH > side {
                extent.stretches = extent.stretches.div_ceil(2);
            } else if side > 1 {
                // A square stays square, so that the blocks on its diagonal are symmetric.
                extent.rows = extent.rows.min(side.div_ceil(2));
                extent.columns = extent.columns.min(side.div_ceil(2));
            } else {
                return Err(Fault::device("its buffers are too small for a matrix product"));
            }
        }
        Ok(extent)
    }

    fn table_words(&self, product: &Product) -> usize {
        if product.depth() > STRETCH { (1 + self.stretches) * self.rows * self.columns } else { 0 }
    }

    fn moved_words(&self, product: &Product, out: &ViewMut) -> usize {
        let Self { rows, columns, stretches } = *self;
        let depth = product.depth().min(stretches * STRETCH);
        let moved = |store: &Store, words| if resident(store).is_some() { 0 } else { words };
        let corners = 2 * rows.div_ceil(TILE) * columns.div_ceil(TILE);
        (corners + depth)
            + moved(product.a.store, rows * depth)
            + moved(product.b.store, columns * depth)
            + moved(out.store, rows * columns)
    }
}

pub(super) fn fill(job: &GpuJob, product: &Product, mut out: ViewMut) -> Result<(), Fault> {
    product.assert_fits(&out);
    let (all_rows, all_columns) = product.shape();
    if all_rows == 0 || all_columns == 0 {
        return Ok(());
    }
    let extent = Extent::of(job, product, &out)?;
    for rows in cut(0..all_rows, extent.rows) {
        for columns in cut(0..all_columns, extent.columns) {
            let (a, b) = (product.a.rows(rows.clone()), product.b.rows(columns.clone()));
            let block = Product { a, b, ..*product };
            let mut out = out.reborrow().rows(rows.clone()).columns(columns);
            // The lease's table carries the sums from one batch to the next.
            let lease = &mut job.gpu.buffers.lease();
            for depth in product.parts(extent.stretches * STRETCH) {
                add(job, lease, extent.table_words(product), &block, depth, out.reborrow())?;
            }
        }
    }
    Ok(())
}

/// Sums a block over some of its `depth`, and writes `out` if that is the last.
fn add(
    job: &GpuJob,
    lease: &mut Lease,
    table_words: usize,
    block: &Product,
    depth: Range<usize>,
    out: ViewMut,
) -> Result<(), Fault> {
    let (rows, columns) = block.shape();
    let is_symmetric = block.is_symmetric();
    let (is_long, is_last) = (block.depth() > STRETCH, depth.end == block.depth());
    let mut corners = Vec::new();
    for row in (0..rows).step_by(TILE) {
        let end = if is_symmetric { row + 1 } else { columns };
        corners.extend((0..end).step_by(TILE).map(|column| [row as u32, column as u32]));
    }
    let mut values: Vec<_> = block.roots(depth.clone()).collect();
    let a = send(block.a.columns(depth.clone()), &mut values)?;
    let b = if is_symmetric { a } else { send(block.b.columns(depth.clone()), &mut values)? };
    let is_packed = is_symmetric && resident(out.store).is_none();
    let (result, whole_words) = destination(&out);
    let output_words = if is_packed { rows * (rows + 1) / 2 } else { whole_words };
    let shader_block = ShaderBlock {
        kernel: block.kernel.into(),
        a,
        b,
        result,
        rows: rows as u32,
        columns: columns as u32,
        depth: depth.len() as u32,
        tiles: corners.len() as u32,
        is_symmetric: is_symmetric.into(),
        is_packed: is_packed.into(),
        is_long: is_long.into(),
        is_first: (depth.start == 0).into(),
        is_last: is_last.into(),
        centre: block.centre,
        over_distance: block.over_distance.into(),
    };

    let stretches = depth.len().div_ceil(STRETCH).max(1);
    let finish_work = KERNEL_WORK + 2 * WORD_WORK;
    let mut passes = vec![Pass {
        shader: Shader::new(&PRODUCT, block.kernel.shape, block.terms() as usize),
        items: corners.len() * stretches,
        height: 1,
        item_work: TILE * TILE * (COLUMN_WORK * depth.len().min(STRETCH) + finish_work),
        step: 0,
    }];
    if is_long {
        let shader = Shader::new(&ADD_STRETCHES, block.kernel.shape, 0);
        passes.push(Pass::over_entries(
            shader,
            rows * columns,
            WORD_WORK * stretches + finish_work,
        ));
    }
    let batch = Batch {
        jobs: bytemuck::bytes_of(&shader_block),
        values: &values,
        indices: corners.as_flattened(),
        table_words,
        output_words: if is_last { output_words } else { 0 },
        result: resident(out.store),
        operands: [block.a, block.b].map(|operand| resident(operand.store)),
        passes: &passes,
    };
    let output = job.run_on(lease, &batch)?;
    match (is_last, is_packed) {
        (false, _) => Ok(()),
        (true, false) => receive(&output, out),
        (true, true) => receive_triangle(&output, out),
    }
}

/// Copies to the device, from it or within it.
pub(super) fn copy(job: &GpuJob, from: View, mut to: ViewMut) -> Result<(), Fault> {
    assert_eq!(from.shape(), to.shape());
    let (all_rows, all_columns) = from.shape();
    let words = job.batch_words().max(1);
    for columns in cut(0..all_columns, words) {
        for rows in cut(0..all_rows, words / columns.len()) {
            let to = to.reborrow().rows(rows.clone()).columns(columns.clone());
            let mut values = Vec::new();
            let (result, output_words) = destination(&to);
            let shader_block = ShaderBlock {
                a: send(from.rows(rows.clone()).columns(columns.clone()), &mut values)?,
                result,
                rows: rows.len() as u32,
                columns: columns.len() as u32,
                ..Default::default()
            };
            let entries = rows.len() * columns.len();
            let output = job.run(&Batch {
                jobs: bytemuck::bytes_of(&shader_block),
                values: &values,
                output_words,
                result: resident(to.store),
                operands: [resident(from.store), None],
                passes: &[Pass::over_entries(Shader::plain(&COPY), entries, 2 * WORD_WORK)],
                ..Batch::default()
            })?;
            receive(&output, to)?;
        }
    }
    Ok(())
}

/// A Gram matrix in f64. Only some of its rows at a time are held in f32 too.
pub(super) fn gram(
    job: &GpuJob,
    kernel: Kernel,
    a: Points,
    b: Points,
    out: &mut [f64],
) -> Result<(), Fault> {
    let gram = Gram::new(kernel, a, b)?;
    let whole = gram.product();
    for rows in cut(0..a.count(), (job.batch_words() / 2 / b.count()).max(1)) {
        let mut singles = Matrix::zeros(rows.len(), b.count());
        fill(job, &Product { a: whole.a.rows(rows.clone()), ..whole }, singles.view_mut())?;
        let out = &mut out[rows.start * b.count()..];
        out.iter_mut().zip(singles.into_values()?).for_each(|(out, x)| *out = x.into());
    }
    Ok(())
}

#[cfg(test)]
mod tests;
