//! Turns uniform numbers into draws, always by the quantile function.

use std::sync::OnceLock;

use super::beta::BetaTable;
use super::distribution::{Distribution, standardised};
use super::normal;
use super::piecewise::Piecewise;
use crate::problem::Interval;

/// A distribution, with any table that it needs built on first use.
pub struct Sampler {
    distribution: Distribution,
    beta: OnceLock<BetaTable>,
    piecewise: OnceLock<Piecewise>,
}

#[inline(always)]
fn map(numbers: &mut [f64], function: impl Fn(f64) -> f64) {
    for number in numbers {
        *number = function(*number);
    }
}

impl Sampler {
    pub fn new(distribution: Distribution) -> Self {
        Self { distribution, beta: OnceLock::new(), piecewise: OnceLock::new() }
    }

    pub fn distribution(&self) -> &Distribution {
        &self.distribution
    }

    /// Replaces probabilities by quantiles. The cases that vectorise are inlined into the caller.
    #[inline(always)]
    pub fn transform(&self, numbers: &mut [f64]) {
        match self.distribution {
            Distribution::Bernoulli { probability } => {
                map(numbers, |u| if u > 1.0 - probability { 1.0 } else { 0.0 });
            }
            Distribution::Uniform { low, high } => map(numbers, |u| low + (high - low) * u),
            Distribution::Triangular { low, mode, high } => {
                let width = high - low;
                let peak = (mode - low) / width;
                map(numbers, |u| {
                    let rising = u < peak;
                    let area = if rising { u * peak } else { (1.0 - u) * (1.0 - peak) };
                    let distance = width * area.sqrt();
                    if rising { low + distance } else { high - distance }
                });
            }
            _ => self.transform_singly(numbers),
        }
    }

    fn transform_singly(&self, numbers: &mut [f64]) {
        match self.distribution {
            Distribution::Beta { alpha, beta, low, high } => {
                let table = self.beta.get_or_init(|| BetaTable::new(alpha, beta));
                map(numbers, |u| (low + (high - low) * table.quantile(u)).min(high));
            }
            Distribution::Normal { mean, sd } => map(numbers, |u| mean + sd * normal::quantile(u)),
            Distribution::TruncatedNormal { mean, sd, low, high } => {
                let standard = standardised(mean, sd, low, high);
                let (low, high) = (low.unwrap_or(f64::MIN), high.unwrap_or(f64::MAX));
                map(numbers, |u| (mean + sd * standard.quantile(u)).clamp(low, high));
            }
            Distribution::Lognormal { mu, sigma } => {
                map(numbers, |u| (mu + sigma * normal::quantile(u)).exp());
            }
            Distribution::ShiftedLognormal { median, scale, skew } => {
                map(numbers, |u| median + scale * (skew * normal::quantile(u)).exp_m1() / skew);
            }
            _ => {
                let table = self.piecewise.get_or_init(|| piecewise(&self.distribution));
                map(numbers, |u| table.quantile(u));
            }
        }
    }

    pub fn quantile(&self, probability: f64) -> f64 {
        let mut number = [probability];
        self.transform(&mut number);
        number[0]
    }

    /// The distribution's ends, or its quantiles at `tail` where it has none.
    pub fn range(&self, tail: f64) -> Interval {
        let (low, high) = match self.distribution {
            Distribution::Uniform { low, high }
            | Distribution::Triangular { low, high, .. }
            | Distribution::Beta { low, high, .. } => (Some(low), Some(high)),
            Distribution::TruncatedNormal { low, high, .. } => (low, high),
            Distribution::Discrete { ref values, .. } => {
                (values.first().copied(), values.last().copied())
            }
            Distribution::Mixture { ref parts, .. } => {
                let ranges = parts.iter().map(|part| Self::new(part.clone()).range(tail));
                return ranges.reduce(Interval::hull).expect("a mixture has parts");
            }
            _ => (None, None),
        };
        Interval {
            low: low.unwrap_or_else(|| self.quantile(tail)),
            high: high.unwrap_or_else(|| self.quantile(1.0 - tail)),
        }
    }
}

fn piecewise(distribution: &Distribution) -> Piecewise {
    match distribution {
        Distribution::Discrete { values, weights } => Piecewise::discrete(values, weights),
        Distribution::Mixture { parts, weights } => {
            Piecewise::mixture(&parts.iter().map(piecewise).collect::<Vec<_>>(), weights)
        }
        continuous => {
            let sampler = Sampler::new(continuous.clone());
            Piecewise::following(|probability| sampler.quantile(probability))
        }
    }
}
