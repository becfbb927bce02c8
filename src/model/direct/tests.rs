//! The machine's f32 products against its formula, on both back ends.

use faer::Mat;

use super::features::{Inputs, Similarity, USUAL_SIMILARITY};
use super::frame::nearness;
use super::metric::outer_product;
use super::training::Training;
use crate::backend::on_both;
use crate::base::Random;
use crate::testing::assert_close;

const ROWS: usize = 50;
const EARLY: usize = 40;
const WIDTH: usize = 3;
const CENTRES: usize = 7;
const FEATURES: usize = 1 + 3 * WIDTH + CENTRES;
const HORIZON: usize = 12;

fn features(similarity: &Similarity, x: &[f64], step: usize) -> Vec<f64> {
    let Similarity { map, centres } = similarity;
    let mapped = |i: usize| map[(i, 0)] + (0..WIDTH).map(|j| map[(i, 1 + j)] * x[j]).sum::<f64>();
    let kernel = |centre: usize| {
        let square: f64 = (0..=WIDTH).map(|i| (mapped(i) - centres[(centre, i)]).powi(2)).sum();
        (-square.sqrt()).exp() - f64::from(USUAL_SIMILARITY)
    };
    let [near, middle] = nearness(step, HORIZON).map(f64::from);
    let linear =
        [1.0, near, middle].into_iter().flat_map(|factor| x.iter().map(move |x| factor * x));
    [1.0].into_iter().chain(linear).chain((0..CENTRES).map(kernel)).collect()
}

#[test]
fn predictions_gram_matrices_and_gradients_are_those_of_the_formula() {
    let mut random = Random::new(1);
    let mut matrix = |rows, columns| Mat::from_fn(rows, columns, |_, _| random.between(-1.0, 1.0));
    let (x, centres, metric) = (matrix(WIDTH, ROWS), matrix(CENTRES, WIDTH), matrix(WIDTH, WIDTH));
    let solution = matrix(FEATURES, 1);
    let values: Vec<_> = (0..ROWS).flat_map(|row| x.col_as_slice(row)).map(|&x| x as f32).collect();
    let steps: Vec<_> = (0..ROWS).map(|row| row % HORIZON).collect();
    let targets: Vec<_> = (0..ROWS).map(|row| (row as f32).sin()).collect();
    let weights: Vec<_> = (0..ROWS).map(|row| 1.0 + (row % 3) as f32).collect();
    let similarity = || Similarity::new(centres.as_ref(), metric.as_ref());

    let at = |row: usize, x: &[f64]| -> f64 {
        let features = features(&similarity(), x, steps[row]);
        features.iter().zip(solution.col_as_slice(0)).map(|(a, b)| a * b).sum()
    };
    let slope = |row: usize, input: usize| {
        const NUDGE: f64 = 1e-6;
        let mut nudged = x.col_as_slice(row).to_vec();
        nudged[input] += NUDGE;
        (at(row, &nudged) - at(row, x.col_as_slice(row))) / NUDGE
    };
    let entry = |row: usize, index: usize| {
        let features = features(&similarity(), x.col_as_slice(row), steps[row]);
        features.get(index).copied().unwrap_or(targets[row].into())
    };
    let pairs = |side: usize| (0..side).flat_map(|i| (0..=i).map(move |j| (i, j)));
    let lower = |matrix: Mat<f64>| Vec::from_iter(pairs(matrix.nrows()).map(|place| matrix[place]));

    let predictions: Vec<_> = (0..ROWS).map(|row| at(row, x.col_as_slice(row))).collect();
    let gram = Mat::from_fn(FEATURES + 1, FEATURES + 1, |i, j| {
        (0..ROWS).map(|row| f64::from(weights[row]) * entry(row, i) * entry(row, j)).sum()
    });
    let outer = Mat::from_fn(WIDTH, WIDTH, |i, j| {
        (0..EARLY).map(|row| slope(row, i) * slope(row, j) / EARLY as f64).sum()
    });
    on_both(|backend, _| {
        for memory in [0, 1 << 20] {
            let inputs = Inputs { values: &values, width: WIDTH, steps: &steps, horizon: HORIZON };
            let training =
                Training::new(inputs, &targets, EARLY, similarity(), memory, backend).unwrap();
            let ours = training.predict(0..ROWS, solution.as_ref()).unwrap();
            assert_close(&Vec::from_iter(ours.into_iter().map(f64::from)), &predictions, 1e-5);
            assert_close(
                &lower(training.gram(0..ROWS, &weights).unwrap().view().to_owned()),
                &lower(gram.clone()),
                1e-4,
            );
            let ours = outer_product(&training, solution.as_ref()).unwrap();
            assert_close(&lower(ours), &lower(outer.clone()), 1e-4);
        }
    });
}
