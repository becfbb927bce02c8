//! Matrix products in f32: packed operands, and tiles of the result in registers.

use pulp::Simd;
use rayon::prelude::*;

use crate::backend::Fault;
use crate::backend::matrix::{Layout, ViewMut, mirror};
use crate::backend::product::{Product, STRETCH, Terms};
use crate::base::CancelToken;
use crate::base::cut;
use crate::math::Kernel;
use crate::math::kernel::Shape;
use crate::math::simd::{Registers, Singles};

/// The rows of `a` that are packed side by side as a group, and those of `b` as a strip.
const ROWS: usize = 6;
const STRIP: usize = 32;
/// The registers of sums for each row of a group. With the operands, they fill AVX2's sixteen.
const REGISTERS: usize = 2;
/// The rows that a thread takes at a time. They share each strip while it is in the cache.
const BAND: usize = 4 * ROWS;
/// An entry with fewer terms than this is quicker to compute than to mirror.
const LEAST_MIRRORED_DEPTH: usize = 256;

/// One stretch of a product's sums.
#[derive(Clone, Copy)]
struct Stretch<'a> {
    terms: Terms,
    roots: &'a [f32],
    /// The result holds the sums of the stretches before.
    is_first: bool,
    /// For the last stretch.
    formula: Option<Formula>,
}

/// The entries of the result that are worked on together.
#[repr(align(64))]
struct Tile([[f32; STRIP]; ROWS]);

/// Some rows of the result.
struct Band<'a> {
    out: &'a mut [f32],
    layout: Layout,
}

pub(super) fn fill(product: &Product, out: ViewMut, cancel: &CancelToken) -> Result<(), Fault> {
    product.assert_fits(&out);
    let (rows, columns) = product.shape();
    if rows == 0 || columns == 0 {
        return Ok(());
    }
    let (a, b) = (product.a.store.on_host()?, product.b.store.on_host()?);
    let layout = Layout { start: 0, ..out.layout };
    let out =
        &mut out.store.on_host_mut()?[out.layout.start..=out.layout.at(rows - 1, columns - 1)];
    let is_mirrored = product.is_symmetric() && product.depth() >= LEAST_MIRRORED_DEPTH;

    let mut memory = Registers::default();
    for depth in product.parts(STRETCH) {
        let stretch = Stretch {
            terms: product.terms(),
            roots: &product.roots(depth.clone()).collect::<Vec<_>>(),
            is_first: depth.start == 0,
            formula: (depth.end == product.depth()).then(|| Formula::of(product)),
        };
        let strips = memory.singles(columns.div_ceil(STRIP) * stretch.lines());
        strips.par_chunks_mut(stretch.lines()).enumerate().for_each(|(index, strip)| {
            let own = index * STRIP..columns.min((index + 1) * STRIP);
            pack_strip(stretch, b, product.b.layout.part(own, depth.clone()), strip);
        });
        // One band at a time, since those of a triangle are unequal.
        let bands = out.par_chunks_mut(BAND * layout.row_step).with_max_len(1).enumerate();
        bands.for_each(|(index, out)| {
            let own = index * BAND..rows.min((index + 1) * BAND);
            let wanted = if is_mirrored { own.end } else { columns };
            let band = Band { out, layout: layout.part(0..own.len(), 0..wanted) };
            if !cancel.is_cancelled() {
                fill_band(stretch, a, product.a.layout.part(own, depth.clone()), strips, band);
            }
        });
        if cancel.is_cancelled() {
            return Err(Fault::Cancelled);
        }
    }
    if is_mirrored {
        mirror(out, layout);
    }
    Ok(())
}

#[pulp::with_simd(pack_strip = crate::math::simd::arch())]
#[inline(always)]
fn pack_strip_with<S: Simd>(
    simd: S,
    stretch: Stretch<'_>,
    values: &[f32],
    layout: Layout,
    strip: &mut [[f32; STRIP]],
) {
    stretch.pack(simd, values, layout, strip);
}

#[pulp::with_simd(fill_band = crate::math::simd::arch())]
#[inline(always)]
fn fill_band_with<S: Simd>(
    simd: S,
    stretch: Stretch<'_>,
    values: &[f32],
    layout: Layout,
    strips: &[[f32; STRIP]],
    band: Band<'_>,
) {
    let lines = stretch.lines();
    let mut groups = vec![[0.0; ROWS]; layout.rows.div_ceil(ROWS) * lines];
    for (rows, group) in cut(0..layout.rows, ROWS).zip(groups.chunks_mut(lines)) {
        stretch.pack(simd, values, layout.part(rows, 0..layout.columns), group);
    }
    let mut tile = Tile([[0.0; STRIP]; ROWS]);
    for (columns, strip) in cut(0..band.layout.columns, STRIP).zip(strips.chunks(lines)) {
        let place = |row| band.layout.at(row, columns.start)..band.layout.at(row, columns.end);
        for (rows, group) in cut(0..layout.rows, ROWS).zip(groups.chunks(lines)) {
            sum_tile(stretch.terms, group, strip, &mut tile);
            if !stretch.is_first {
                for (row, sums) in rows.clone().zip(&mut tile.0) {
                    for (sum, so_far) in sums.iter_mut().zip(&band.out[place(row)]) {
                        *sum += so_far;
                    }
                }
            }
            if let Some(formula) = &stretch.formula {
                formula.apply(simd, &mut tile);
            }
            for (row, entries) in rows.zip(&tile.0) {
                match &mut band.out[place(row)] {
                    // A copy of a known length needs no call.
                    out if out.len() == STRIP => out.copy_from_slice(entries),
                    out => out.copy_from_slice(&entries[..columns.len()]),
                }
            }
        }
    }
}

impl Stretch<'_> {
    /// Packed rows have a line for each column, and then one for their squared lengths.
    fn lines(&self) -> usize {
        self.roots.len() + 1
    }

    /// Puts up to `WIDTH` rows side by side. What lies beyond them reaches no result.
    #[inline(always)]
    fn pack<S: Simd, const WIDTH: usize>(
        &self,
        simd: S,
        values: &[f32],
        layout: Layout,
        packed: &mut [[f32; WIDTH]],
    ) {
        let (lines, squares) = packed.split_at_mut(self.roots.len());
        if layout.row_step == 1 && layout.rows == WIDTH {
            for (column, (line, root)) in lines.iter_mut().zip(self.roots).enumerate() {
                let mut own = [0.0; WIDTH];
                own.copy_from_slice(&values[layout.at(0, column)..][..WIDTH]);
                for x in &mut own {
                    *x *= root;
                }
                *line = own;
            }
        } else {
            for row in (0..layout.rows.min(WIDTH)).filter(|_| layout.columns > 0) {
                let values = values[layout.at(row, 0)..].chunks(layout.column_step);
                for ((line, root), x) in lines.iter_mut().zip(self.roots).zip(values) {
                    line[row] = root * x[0];
                }
            }
        }
        if self.terms == Terms::Distances {
            // Summed just as the products are, so that equal rows cancel exactly.
            for first in (0..WIDTH).step_by(S::F32_LANES) {
                let mut sum = Singles::splat(simd, 0.0);
                for line in &*lines {
                    let x = Singles::load(simd, &line[first..]);
                    sum = x.mul_add(x, sum);
                }
                sum.store(&mut squares[0][first..]);
            }
        }
    }
}

/// The sums between a group's rows and a strip's. Inlined in its caller, it would run out of registers.
#[pulp::with_simd(sum_tile = crate::math::simd::arch())]
#[inline(always)]
fn sum_tile_with<S: Simd>(
    simd: S,
    terms: Terms,
    group: &[[f32; ROWS]],
    strip: &[[f32; STRIP]],
    tile: &mut Tile,
) {
    for first in (0..STRIP).step_by(REGISTERS * S::F32_LANES) {
        for (row, [left, right]) in tile.0.iter_mut().zip(sums(simd, terms, group, strip, first)) {
            left.store(&mut row[first..][..S::F32_LANES]);
            right.store(&mut row[first + S::F32_LANES..][..S::F32_LANES]);
        }
    }
}

/// As many of those as the registers hold, from the strip's row `first`.
#[inline(always)]
fn sums<S: Simd>(
    simd: S,
    terms: Terms,
    group: &[[f32; ROWS]],
    strip: &[[f32; STRIP]],
    first: usize,
) -> [[Singles<S>; REGISTERS]; ROWS] {
    let depth = group.len() - 1;
    let mut tile = [[Singles::splat(simd, 0.0); REGISTERS]; ROWS];
    if terms == Terms::Differences {
        let pairs = group[..depth].as_chunks().0.iter().zip(strip.as_chunks().0);
        for ([a, a_rest], [b, b_rest]) in pairs {
            let b = registers(simd, b, first);
            let b_rest = registers(simd, b_rest, first);
            for i in 0..ROWS {
                for j in 0..REGISTERS {
                    let difference = (b[j] - a[i]) + (b_rest[j] - a_rest[i]);
                    tile[i][j] = difference.mul_add(difference, tile[i][j]);
                }
            }
        }
        return tile;
    }
    for (a, b) in group[..depth].iter().zip(strip) {
        let b = registers(simd, b, first);
        for i in 0..ROWS {
            for j in 0..REGISTERS {
                tile[i][j] = b[j].mul_add(b[j].constant(a[i]), tile[i][j]);
            }
        }
    }
    if terms == Terms::Distances {
        let (a, b) = (group[depth], registers(simd, &strip[depth], first));
        for i in 0..ROWS {
            for j in 0..REGISTERS {
                tile[i][j] = tile[i][j].mul_add(b[j].constant(-2.0), b[j] + a[i]).at_least(0.0);
            }
        }
    }
    tile
}

#[inline(always)]
fn registers<S: Simd>(simd: S, line: &[f32; STRIP], first: usize) -> [Singles<S>; REGISTERS] {
    let (left, right) = line[first..][..REGISTERS * S::F32_LANES].split_at(S::F32_LANES);
    [Singles::load(simd, left), Singles::load(simd, right)]
}

/// A kernel with its constants in f32.
#[derive(Clone, Copy)]
struct Formula {
    shape: Shape,
    power: u32,
    rate: f32,
    offset: f32,
    centre: f32,
    over_distance: bool,
}

impl Formula {
    fn of(&Product { kernel, centre, over_distance, .. }: &Product) -> Self {
        let Kernel { shape, power, offset, .. } = kernel;
        Self {
            shape,
            power,
            rate: kernel.rate() as f32,
            offset: offset as f32,
            centre,
            over_distance,
        }
    }

    /// The twin of `KernelLanes::values`.
    #[inline(always)]
    fn apply<S: Simd>(&self, simd: S, tile: &mut Tile) {
        let Self { shape, power, rate, offset, centre, over_distance } = *self;
        // A loop for each formula, with no branch in it.
        macro_rules! each {
            ($x:ident => $value:expr) => {
                for entries in tile.0.as_flattened_mut().chunks_exact_mut(S::F32_LANES) {
                    let $x = Singles::load(simd, entries);
                    ($value - centre).store(entries);
                }
            };
        }
        match shape {
            Shape::Gaussian => each!(x => (x * -rate).exp()),
            Shape::Laplacian if over_distance => each!(x => (x.sqrt() * -rate).exp() / x.sqrt()),
            Shape::Laplacian => each!(x => (x.sqrt() * -rate).exp()),
            Shape::Rational => each!(x => x.constant(1.0) / (x * rate + 1.0)),
            Shape::Multiquadric => each!(x => (x + offset).sqrt()),
            Shape::Polynomial if (power, offset, centre) == (1, 0.0, 0.0) => {}
            Shape::Polynomial => each!(x => (x + offset).powi(power)),
            Shape::Exponential => each!(x => (x * rate).exp()),
            Shape::Sigmoid => each!(x => (x * rate + offset).tanh()),
        }
    }
}
