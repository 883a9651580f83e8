//! Quantiles of the beta distribution from a table, since inverting its CDF for each draw is slow.
//!
//! The log-odds of the value is a smooth function of the log-odds of the probability, and straight
//! in both tails, so a few hundred cubic pieces match it to about nine digits.

use statrs::function::beta::{beta_reg, ln_beta};

const TOLERANCE: f64 = 1e-9;
/// Beyond the log-odds of any uniform draw.
const FARTHEST_PROBABILITY: f64 = 38.0;
/// Beyond this log-odds a value is an end of the range, to all purposes.
const FARTHEST_VALUE: f64 = 600.0;
const DEEPEST_SPLIT: u32 = 8;

/// A point of the curve, in log-odds.
#[derive(Clone, Copy)]
struct Knot {
    probability: f64,
    value: f64,
    slope: f64,
}

pub struct BetaTable {
    knots: Vec<Knot>,
}

fn logistic(log_odds: f64) -> f64 {
    1.0 / (1.0 + (-log_odds).exp())
}

fn knot(alpha: f64, beta: f64, value: f64) -> Knot {
    let (x, rest) = (logistic(value), logistic(-value));
    let ln_density = alpha * x.ln() + beta * rest.ln() - ln_beta(alpha, beta);
    // So close to an end, the leading term of the series is exact.
    let tail =
        |a: f64, b: f64, x: f64| if x < 1e-14 { ln_density.exp() / a } else { beta_reg(a, b, x) };
    let (below, above) = if x < (alpha + 1.0) / (alpha + beta + 2.0) {
        let below = tail(alpha, beta, x);
        (below, 1.0 - below)
    } else {
        let above = tail(beta, alpha, rest);
        (1.0 - above, above)
    };
    Knot { probability: (below / above).ln(), value, slope: below * above / ln_density.exp() }
}

fn interpolate(left: Knot, right: Knot, probability: f64) -> f64 {
    let width = right.probability - left.probability;
    let t = (probability - left.probability) / width;
    let rise = right.value - left.value;
    let bend = (1.0 - t) * (left.slope * width - rise) - t * (right.slope * width - rise);
    left.value + t * rise + t * (1.0 - t) * bend
}

impl BetaTable {
    pub fn new(alpha: f64, beta: f64) -> Self {
        let centre = knot(alpha, beta, (alpha / beta).ln());
        let outwards = |direction: f64| {
            std::iter::successors(Some(centre), move |last| {
                let step = last.slope.min(1.0 + last.value.abs());
                (last.probability.abs() < FARTHEST_PROBABILITY && last.value.abs() < FARTHEST_VALUE)
                    .then(|| {
                        let value = last.value + direction * step;
                        knot(alpha, beta, value.clamp(-FARTHEST_VALUE, FARTHEST_VALUE))
                    })
            })
        };
        let mut coarse: Vec<Knot> = outwards(-1.0).collect();
        coarse.reverse();
        coarse.extend(outwards(1.0).skip(1));

        let mut table = Self { knots: vec![coarse[0]] };
        for &right in &coarse[1..] {
            table.extend_to(right, alpha, beta, 0);
        }
        table
    }

    fn extend_to(&mut self, right: Knot, alpha: f64, beta: f64, depth: u32) {
        let left = self.knots[self.knots.len() - 1];
        let middle = knot(alpha, beta, (left.value + right.value) / 2.0);
        let error = (interpolate(left, right, middle.probability) - middle.value).abs();
        if error > TOLERANCE * middle.slope.max(1.0) && depth < DEEPEST_SPLIT {
            self.extend_to(middle, alpha, beta, depth + 1);
            self.extend_to(right, alpha, beta, depth + 1);
        } else {
            self.knots.push(right);
        }
    }

    pub fn quantile(&self, probability: f64) -> f64 {
        let log_odds = (probability / (1.0 - probability)).ln();
        match self.knots.partition_point(|knot| knot.probability < log_odds) {
            0 => 0.0,
            right if right == self.knots.len() => 1.0,
            right => logistic(interpolate(self.knots[right - 1], self.knots[right], log_odds)),
        }
    }
}
