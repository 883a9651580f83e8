//! The best portfolio so far, and how much better another could be.

use super::classes::greatest_common_divisor;
use super::{PRECISION, ROUNDING};
use crate::problem::Portfolio;

/// Totals are only ever compared by the projects in which they differ, so that a huge value that
/// every good portfolio has does not drown the small ones.
pub struct Incumbent {
    pub values: Vec<f64>,
    pub portfolio: Option<Portfolio>,
    /// No portfolio is better by more. Zero is a proof: without a portfolio, that there is none.
    pub shortfall: f64,
    /// Every total is a multiple of this, unless it is zero.
    grain: f64,
}

impl Incumbent {
    pub fn new(values: Vec<f64>) -> Self {
        Self { grain: grain(&values), values, portfolio: None, shortfall: f64::INFINITY }
    }

    fn total(&self, projects: impl Iterator<Item = usize>) -> f64 {
        projects.map(|project| self.values[project]).sum()
    }

    /// Whether a plain total tells portfolios apart, with no value drowned by much larger ones.
    pub fn is_resolved(&self) -> bool {
        let funded = self.portfolio.iter().flat_map(Portfolio::ones);
        let error = PRECISION * funded.map(|project| self.values[project].abs()).sum::<f64>();
        if self.grain > 0.0 {
            return self.grain > error;
        }
        self.values.iter().all(|&value| value == 0.0 || value.abs() > 1e3 * error)
    }

    /// How much more the incumbent is worth than `other`.
    pub fn lead(&self, other: &Portfolio) -> f64 {
        self.portfolio.as_ref().map_or(f64::NEG_INFINITY, |own| {
            self.total(own.difference(other)) - self.total(other.difference(own))
        })
    }

    /// What a portfolio must add to `settled` to count as better.
    pub fn target(&self, settled: &Portfolio) -> f64 {
        let differences = self.portfolio.iter().flat_map(|own| own.symmetric_difference(settled));
        let size: f64 = differences.map(|project| self.values[project].abs()).sum();
        let step = if self.grain > 0.0 { 0.99 * self.grain } else { PRECISION * size };
        self.lead(settled) + step.max(f64::MIN_POSITIVE)
    }

    /// Keeps the portfolio, which must keep the rules, if it is better.
    pub fn offer(&mut self, portfolio: Portfolio) {
        let gain = -self.lead(&portfolio);
        if gain > 0.0 {
            if self.portfolio.is_some() && self.shortfall > 0.0 {
                self.shortfall = (self.shortfall - gain).max(0.0) + ROUNDING * gain;
            }
            self.portfolio = Some(portfolio);
        }
    }

    /// Records that no better portfolio adds more than `ceiling` to `settled`.
    pub fn bound(&mut self, settled: &Portfolio, ceiling: f64) {
        if ceiling == f64::NEG_INFINITY || ceiling < self.target(settled) {
            self.shortfall = 0.0;
        } else {
            self.shortfall = self.shortfall.min(ceiling - self.lead(settled));
        }
    }
}

/// The largest whole number, or number of hundredths, that divides all the values.
fn grain(values: &[f64]) -> f64 {
    let size: f64 = values.iter().map(|value| value.abs()).sum();
    // Whole numbers add up exactly. Hundredths need room for their rounding errors.
    for (scale, error, largest) in [(1.0, 0.0, 9e15), (100.0, ROUNDING, 1e11)] {
        let units = || values.iter().map(|value| (value * scale).abs());
        if size * scale < largest && units().all(|unit| (unit - unit.round()).abs() <= error * unit)
        {
            let divisor = units().map(|unit| unit.round() as i128).fold(0, greatest_common_divisor);
            return divisor as f64 / scale;
        }
    }
    0.0
}
