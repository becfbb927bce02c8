//! What the device needs of one kernel. It is worked out in f64, since some factors break down in f32.
//!
//! An entry is the same whatever length the tables are made for, so a result does not depend on its batch.

use pulp::Scalar;

use crate::backend::mixture::{Tabulated, distances};
use crate::backend::time_factor::{FactorColumns, PANEL};
use crate::math::simd::Registers;

pub(super) struct Tables {
    /// A triangle by rows. Row t takes the changes of a series up to time t to its innovation there.
    whitening: Vec<f32>,
    /// As `shaders/mixture.wgsl` describes it.
    pub factor: Vec<f32>,
}

impl Tables {
    pub fn new(kernel: &Tabulated, length: usize, horizon: usize) -> Self {
        Self { whitening: whitening(kernel, length), factor: factor(kernel, length, horizon) }
    }

    /// The words in [`Self::factor`].
    pub fn factor_words(length: usize, horizon: usize) -> usize {
        length * (1 + 2 * horizon) + length * (length + 1) / 2
    }

    pub fn whitening_row(&self, time: usize) -> &[f32] {
        &self.whitening[time * (time + 1) / 2..][..=time]
    }
}

fn factor(kernel: &Tabulated, length: usize, horizon: usize) -> Vec<f32> {
    let (simd, mut room) = (Scalar::new(), Registers::default());
    let own = std::slice::from_ref(kernel);
    let mut columns = FactorColumns::new(simd, own, distances(length, horizon), horizon, &mut room);
    let mut all = Vec::with_capacity(Tables::factor_words(length, horizon));
    let mut log_pivots = 0.0;
    for time in 0..length {
        columns.make(simd, time);
        let slot = time % PANEL;
        log_pivots += if time > 0 { columns.log_pivots[slot].raw } else { 0.0 };
        let penalty = (2.0 * (log_pivots - kernel.log_prior) / time.max(1) as f64).exp();
        all.push(penalty as f32);
        all.extend(columns.steps[slot * horizon..][..horizon].iter().map(|&own| own as f32));
        all.extend(columns.panel[time..length + horizon].iter().map(|row| row[slot] as f32));
    }
    all
}

/// The inverse of the Cholesky factor in O(n²). Levinson's recursion whitens the stationary part, and the
/// drift is then a regression on one slope.
fn whitening(kernel: &Tabulated, length: usize) -> Vec<f32> {
    let mut all = Vec::with_capacity(length * (length + 1) / 2);
    let mut stationary = vec![kernel.values[0].sqrt().recip()];
    // The slope's precision so far, and the weights that give its estimate times that.
    let (mut precision, mut slope) = (1.0, vec![0.0; length]);
    let mut row = vec![0.0; length];
    for time in 0..length {
        if time > 0 {
            stationary = next_row(&stationary, &kernel.values);
        }
        let ramp: f64 = stationary.iter().enumerate().map(|(t, own)| own * t as f64).sum();
        let ramp = ramp * kernel.drift.sqrt();
        let (share, scale) = (ramp / precision, (precision / (precision + ramp * ramp)).sqrt());
        for ((row, own), slope) in row.iter_mut().zip(&stationary).zip(&mut slope) {
            *row = (own - share * *slope) * scale;
            *slope += ramp * own;
        }
        precision += ramp * ramp;
        // A change enters every value from its time on. Changes keep their digits in f32, where levels would not.
        (0..time).rev().for_each(|t| row[t] += row[t + 1]);
        all.extend(row[..=time].iter().map(|&own| own as f32));
    }
    all
}

/// The weights of the next innovation of a stationary process, from those of the last.
fn next_row(row: &[f64], covariances: &[f64]) -> Vec<f64> {
    let overlap: f64 = row.iter().zip(&covariances[1..]).map(|(own, other)| own * other).sum();
    let reflection = overlap * row[row.len() - 1];
    let grow = ((1.0 - reflection) * (1.0 + reflection)).sqrt().recip();
    let forward = [0.0].iter().chain(row);
    let backward = row.iter().rev().chain(&[0.0]);
    forward
        .zip(backward)
        .map(|(forward, backward)| (forward - reflection * backward) * grow)
        .collect()
}
