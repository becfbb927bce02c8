//! The models as their definitions read: whole matrices, scalar loops, nothing shared.

use super::KernelCase;

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The standardised values, their mean and their deviation.
pub fn standardise(y: &[f64]) -> (Vec<f64>, f64, f64) {
    let centre = mean(y);
    let deviation = mean(&y.iter().map(|y| (y - centre).powi(2)).collect::<Vec<_>>()).sqrt();
    (y.iter().map(|y| (y - centre) / deviation).collect(), centre, deviation)
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Least squares on independent columns, by modified Gram-Schmidt.
pub fn least_squares(mut columns: Vec<Vec<f64>>, target: Vec<f64>) -> Vec<f64> {
    let p = columns.len();
    columns.push(target);
    let mut r = vec![vec![0.0; p + 1]; p];
    for i in 0..p {
        let own = columns[i].clone();
        for j in i + 1..=p {
            r[i][j] = dot(&own, &columns[j]) / dot(&own, &own);
            columns[j].iter_mut().zip(&own).for_each(|(x, own)| *x -= r[i][j] * own);
        }
    }
    let mut x = vec![0.0; p];
    for i in (0..p).rev() {
        x[i] = r[i][p] - dot(&r[i][i + 1..p], &x[i + 1..]);
    }
    x
}

pub fn gram(y: &[f64], k: &KernelCase) -> Vec<Vec<f64>> {
    y.iter().map(|&a| y.iter().map(|&b| k.of(a, b)).collect()).collect()
}

/// KEM's blocks K\[1,j\] to K\[p,j\], stacked and flattened.
pub fn block_column(g: &[Vec<f64>], p: usize, j: usize) -> Vec<f64> {
    let n = g.len();
    (1..=p).flat_map(|k| &g[p - k..n - k]).flat_map(|row| &row[p - j..n - j]).copied().collect()
}

pub fn kem(y: &[f64], p: usize, k: &KernelCase) -> Vec<f64> {
    let g = gram(y, k);
    least_squares((1..=p).map(|j| block_column(&g, p, j)).collect(), block_column(&g, p, 0))
}

pub fn kam(y: &[f64], p: usize, k: &KernelCase, toeplitz: bool) -> Vec<f64> {
    let g = gram(y, k);
    let n = y.len();
    let means: Vec<_> = g.iter().map(|row| mean(row)).collect();
    let c = |r: usize, t: usize| g[r][t] - means[r] - means[t] + mean(&means);
    let m = |i: usize, j: usize| -> f64 {
        let lag = i.abs_diff(j);
        if toeplitz {
            (lag..n).map(|t| c(t, t - lag)).sum()
        } else {
            (p..n).map(|t| c(t - i, t - j)).sum()
        }
    };
    let column = |j| (1..=p).map(|i| m(i, j)).collect();
    least_squares((1..=p).map(column).collect(), column(0))
}

/// The first minimum downhill from the latest lag, found from the cost's values alone.
pub fn preimage(alpha: &[f64], latest_first: &[f64], k: &KernelCase) -> Option<f64> {
    const STEP: f64 = 1e-3;
    let lags = &latest_first[..alpha.len()];
    let sign = if k.spec.contains("multiquadric") { -1.0 } else { 1.0 };
    let cost = |x: f64| {
        sign * (0.5 * k.of(x, x)
            - alpha.iter().zip(lags).map(|(a, &y)| a * k.of(y, x)).sum::<f64>())
    };
    if k.spec.contains("laplacian") {
        return lags.iter().copied().min_by(|&a, &b| cost(a).total_cmp(&cost(b)));
    }
    let step = if cost(lags[0] + 1e-6) < cost(lags[0] - 1e-6) { STEP } else { -STEP };
    let mut x =
        (0..8_000).map(|i| lags[0] + f64::from(i) * step).find(|&x| cost(x + step) > cost(x))?;
    for width in [STEP, STEP / 30.0] {
        let left = cost(x - width);
        let middle = cost(x);
        let right = cost(x + width);
        x += (width * (left - right) / (2.0 * (left - 2.0 * middle + right))).clamp(-STEP, STEP);
    }
    Some(x)
}

/// One step of `hybrid`, or of `kvar` if not `weighted`.
pub fn hybrid(y: &[f64], p: usize, k: &KernelCase, weighted: bool) -> f64 {
    let n = y.len();
    let centre = mean(y);
    let feature = |j: usize, t: usize| {
        k.between(&y[t - j - p..t - j], &y[t - p..t]) * if weighted { y[t - j] } else { 1.0 }
    };
    let columns: Vec<Vec<_>> =
        (1..=p).map(|j| (2 * p..n).map(|t| feature(j, t)).collect()).collect();
    let against_instruments = |column: &[f64]| {
        let product = |lag: usize| {
            (2 * p..n).zip(column).map(|(t, f)| (y[t - lag] - centre) * (f - mean(column))).sum()
        };
        (1..=p).map(product).collect()
    };
    let beta = least_squares(
        columns.iter().map(|column| against_instruments(column)).collect(),
        against_instruments(&y[2 * p..]),
    );
    mean(&y[2 * p..])
        + (1..=p).map(|j| beta[j - 1] * (feature(j, n) - mean(&columns[j - 1]))).sum::<f64>()
}
