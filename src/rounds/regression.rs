//! Ridge regression of many targets on the same features, gathered a block of rows at a time.

use crate::simd::{Arch, vectorized};

/// The sums behind a least-squares fit.
pub struct Sums {
    /// Of each feature with each up to itself, row by row of a lower triangle.
    gram: Vec<Vec<f64>>,
    /// Of each target with each feature.
    cross: Vec<Vec<f64>>,
}

#[inline(always)]
fn dot(one: &[f64], other: &[f64]) -> f64 {
    // Sums in fixed lanes come out the same on every instruction set.
    let (mut lanes, (ones, rest), (others, more)) =
        ([0.0; 16], one.as_chunks::<16>(), other.as_chunks::<16>());
    for (one, other) in ones.iter().zip(others) {
        for lane in 0..16 {
            lanes[lane] += one[lane] * other[lane];
        }
    }
    lanes.iter().sum::<f64>() + rest.iter().zip(more).map(|(a, b)| a * b).sum::<f64>()
}

impl Sums {
    /// From a column for each feature and each target.
    pub fn of(features: &[Vec<f64>], targets: &[&[f64]]) -> Self {
        let mut gram: Vec<Vec<f64>> =
            (1..=features.len()).map(|length| vec![0.0; length]).collect();
        let mut cross = vec![vec![0.0; features.len()]; targets.len()];
        vectorized(
            Arch::new(),
            #[inline(always)]
            || {
                let columns = features.iter().map(Vec::as_slice).chain(targets.iter().copied());
                for (sums, column) in gram.iter_mut().chain(&mut cross).zip(columns) {
                    for (sum, feature) in sums.iter_mut().zip(features) {
                        *sum = dot(column, feature);
                    }
                }
            },
        );
        Self { gram, cross }
    }

    pub fn merge(mut self, other: Self) -> Self {
        let own = self.gram.iter_mut().chain(&mut self.cross).flatten();
        own.zip(other.gram.iter().chain(&other.cross).flatten()).for_each(|(a, b)| *a += b);
        self
    }

    /// Each target's coefficients. A penalty is positive, and counts as that many rows of zeros.
    pub fn solve(self, penalties: &[f64]) -> Vec<Vec<f64>> {
        let Self { gram: mut factor, mut cross } = self;
        for (i, penalty) in penalties.iter().enumerate() {
            let (done, rest) = factor.split_at_mut(i);
            let row = &mut rest[0];
            for (j, earlier) in done.iter().enumerate() {
                row[j] = (row[j] - dot(&row[..j], &earlier[..j])) / earlier[j];
            }
            row[i] = (row[i] + penalty - dot(&row[..i], &row[..i])).max(*penalty).sqrt();
        }
        for solution in &mut cross {
            for (i, row) in factor.iter().enumerate() {
                solution[i] = (solution[i] - dot(&row[..i], &solution[..i])) / row[i];
            }
            for (i, row) in factor.iter().enumerate().rev() {
                solution[i] /= row[i];
                let known = solution[i];
                solution
                    .iter_mut()
                    .zip(&row[..i])
                    .for_each(|(value, entry)| *value -= entry * known);
            }
        }
        cross
    }
}

/// For each target, its fitted value in every row. One row alone gives exactly the same value.
pub fn predict(features: &[Vec<f64>], coefficients: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let mut fitted = vec![vec![0.0; features[0].len()]; coefficients.len()];
    vectorized(
        Arch::new(),
        #[inline(always)]
        || {
            for (values, weights) in fitted.iter_mut().zip(coefficients) {
                for (feature, weight) in features.iter().zip(weights) {
                    for (value, entry) in values.iter_mut().zip(feature) {
                        *value += weight * entry;
                    }
                }
            }
        },
    );
    fitted
}
