//! Distributions whose CDF is made of jumps and straight pieces: discrete ones, and mixtures.
//!
//! A mixture is sampled through its own quantile function, not by picking a part first, because
//! correlation needs a larger uniform number to give a larger value.

use super::normal;

/// Points of a CDF, ascending in both coordinates.
pub struct Piecewise {
    values: Vec<f64>,
    probabilities: Vec<f64>,
}

impl Piecewise {
    pub fn discrete(values: &[f64], weights: &[f64]) -> Self {
        let mut cdf = Self { values: vec![], probabilities: vec![] };
        let mut below = 0.0;
        for (&value, &weight) in values.iter().zip(weights) {
            cdf.values.extend([value, value]);
            cdf.probabilities.extend([below, below + weight]);
            below += weight;
        }
        cdf
    }

    /// Follows a continuous distribution to within about a millionth in probability.
    pub fn following(quantile: impl Fn(f64) -> f64) -> Self {
        // Finer where the probability is, and out to one in a billion.
        const STEPS: i32 = 1024;
        const FARTHEST: f64 = 6.0;
        let z =
            |step: i32| FARTHEST * (2.0 * f64::from(step) / f64::from(STEPS)).sinh() / 2f64.sinh();
        let mut probabilities: Vec<f64> =
            (-STEPS..=STEPS).map(|step| normal::cdf(z(step))).collect();
        let mut values: Vec<f64> = probabilities.iter().map(|&p| quantile(p)).collect();
        values.sort_by(f64::total_cmp);
        probabilities[0] = 0.0;
        probabilities[2 * STEPS as usize] = 1.0;
        Self { values, probabilities }
    }

    pub fn mixture(parts: &[Piecewise], weights: &[f64]) -> Self {
        let mut corners: Vec<f64> =
            parts.iter().flat_map(|part| part.values.iter().copied()).collect();
        corners.sort_by(f64::total_cmp);
        corners.dedup();
        let mut cdf = Self { values: vec![], probabilities: vec![] };
        for value in corners {
            for inclusive in [false, true] {
                let weighted = parts.iter().zip(weights);
                let probability: f64 =
                    weighted.map(|(part, w)| w * part.cdf(value, inclusive)).sum();
                if !inclusive || cdf.probabilities.last() < Some(&probability) {
                    cdf.values.push(value);
                    cdf.probabilities.push(probability);
                }
            }
        }
        cdf
    }

    fn cdf(&self, value: f64, inclusive: bool) -> f64 {
        let right = self.values.partition_point(|&v| v < value || (inclusive && v == value));
        read_off(&self.values, &self.probabilities, right, value)
    }

    pub fn quantile(&self, probability: f64) -> f64 {
        let right = self.probabilities.partition_point(|&p| p < probability);
        read_off(&self.probabilities, &self.values, right, probability)
    }
}

/// The curve's height at `x`, which lies just left of point number `right`.
fn read_off(xs: &[f64], ys: &[f64], right: usize, x: f64) -> f64 {
    if right == 0 || right == xs.len() {
        return ys[right.saturating_sub(1)];
    }
    let left = right - 1;
    ys[left] + (ys[right] - ys[left]) * ((x - xs[left]) / (xs[right] - xs[left]))
}
