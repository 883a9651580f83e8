//! The standard normal distribution.

use std::f64::consts::{SQRT_2, TAU};

use statrs::function::erf::{erfc, erfc_inv};

pub fn density(z: f64) -> f64 {
    (-0.5 * z * z).exp() / TAU.sqrt()
}

pub fn cdf(z: f64) -> f64 {
    0.5 * erfc(-z / SQRT_2)
}

pub fn quantile(probability: f64) -> f64 {
    -SQRT_2 * erfc_inv(2.0 * probability)
}

/// The standard normal between two bounds.
pub struct Truncated {
    /// Minus one if the bounds were mirrored into the lower tail, where probabilities are precise.
    sign: f64,
    low: f64,
    high: f64,
    below: f64,
    mass: f64,
}

impl Truncated {
    pub fn new(low: f64, high: f64) -> Self {
        let (sign, low, high) = if low > 0.0 { (-1.0, -high, -low) } else { (1.0, low, high) };
        Self { sign, low, high, below: cdf(low), mass: cdf(high) - cdf(low) }
    }

    pub fn quantile(&self, probability: f64) -> f64 {
        let probability = if self.sign < 0.0 { 1.0 - probability } else { probability };
        let overall = (self.below + probability * self.mass).min(1.0 - f64::EPSILON / 2.0);
        self.sign * quantile(overall)
    }

    pub fn mean(&self) -> f64 {
        self.sign * (density(self.low) - density(self.high)) / self.mass
    }
}
