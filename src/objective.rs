//! What is minimised: a statistic of a portfolio's costs over all outcomes.

use std::borrow::Cow;

use serde::Deserialize;

use crate::statistics::{mean, mean_of, order_statistic, order_statistics, rank};

/// The weight of the mean in [`Objective::score`]: far below anything a sample can resolve.
const TIE_BREAK: f64 = 1e-8;
const Z_95: f64 = 1.96;

/// A statistic of costs.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
pub enum Objective {
    /// The expected cost.
    Mean,
    /// The cost that is not exceeded with a given chance.
    Quantile {
        /// That chance.
        level: f64,
    },
    /// `weight` times the mean of the worst `tail` of outcomes, plus the rest times the mean.
    Tail {
        /// The share of outcomes that count as the worst.
        tail: f64,
        /// The weight of their mean.
        weight: f64,
    },
    /// The chance of a cost above the target.
    Miss {
        /// The highest cost that is no miss.
        target: f64,
    },
}

impl Objective {
    /// A number for each outcome, whose mean is the objective and whose spread gives its standard
    /// error: the objective plus the outcome's influence on it.
    pub fn terms(self, costs: &[f64]) -> Cow<'_, [f64]> {
        let count = costs.len();
        match self {
            Self::Mean => Cow::Borrowed(costs),
            Self::Miss { target } => costs.iter().map(|&cost| f64::from(cost > target)).collect(),
            Self::Tail { tail, weight } => {
                let edge = order_statistic(costs, rank(1.0 - tail, count));
                let term = |cost: f64| {
                    (1.0 - weight) * cost + weight * (edge + (cost - edge).max(0.0) / tail)
                };
                costs.iter().map(|&cost| term(cost)).collect()
            }
            Self::Quantile { level } => {
                // The slope of the quantile function, across the ranks of a 95% interval.
                let reach = Z_95 * (level * (1.0 - level) / count as f64).sqrt();
                let ranks = [level - reach, level, level + reach].map(|level| rank(level, count));
                let found = order_statistics(costs, &ranks);
                let slope =
                    (found[2] - found[0]) * count as f64 / (ranks[2] - ranks[0]).max(1) as f64;
                // On a step at the top of the range, it is the values below that can move it.
                let above = |cost: f64| cost > found[1] || (cost == found[1] && cost == found[2]);
                let share = costs.iter().filter(|&&cost| above(cost)).count() as f64 / count as f64;
                costs
                    .iter()
                    .map(|&cost| found[1] + slope * (f64::from(above(cost)) - share))
                    .collect()
            }
        }
    }

    /// What a search minimises: the objective, with ties broken by the mean. Without that, every
    /// portfolio far from a target would look the same.
    pub fn score(self, costs: &[f64]) -> f64 {
        let average = mean(costs);
        match self {
            Self::Mean => average,
            _ if !average.is_finite() => average,
            Self::Miss { target } => {
                mean_of(costs, |cost| f64::from(cost > target))
                    + TIE_BREAK * (average - target).asinh()
            }
            Self::Quantile { level } => {
                order_statistic(costs, rank(level, costs.len())) + TIE_BREAK * average
            }
            Self::Tail { tail, weight } => {
                let edge = order_statistic(costs, rank(1.0 - tail, costs.len()));
                let worst = edge + mean_of(costs, |cost| (cost - edge).max(0.0)) / tail;
                (1.0 - weight) * average + weight * worst + TIE_BREAK * average
            }
        }
    }

    /// Whether one outcome alone gives an unbiased estimate.
    pub fn is_an_average(self) -> bool {
        matches!(self, Self::Mean | Self::Miss { .. })
    }

    /// Roughly what share of the outcomes decides the objective.
    pub fn deciding_share(self) -> f64 {
        match self {
            Self::Mean => 1.0,
            Self::Miss { .. } => 0.25,
            Self::Tail { tail, .. } => tail,
            Self::Quantile { level } => level.min(1.0 - level) / 2.0,
        }
    }
}
