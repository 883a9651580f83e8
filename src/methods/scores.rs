//! Scores portfolios on shared outcomes, and says which of two is better.

use rayon::prelude::*;

use super::Context;
use crate::error::Result;
pub use crate::evaluator::MOST_COSTS;
use crate::objective::Objective;
use crate::outcomes::Outcomes;
use crate::problem::Portfolio;

/// Scores this close, relative to their size, differ only by rounding.
const ROUNDING: f64 = 1e-13;

/// A portfolio with its score on some sample.
#[derive(Clone, Debug)]
pub struct Scored {
    /// The funded projects.
    pub portfolio: Portfolio,
    /// Less is better.
    pub score: f64,
}

/// Whether two scores differ only by rounding.
pub fn is_tie(one: f64, other: f64) -> bool {
    (one - other).abs() <= ROUNDING * one.abs().min(other.abs())
}

impl Context<'_> {
    /// Infinite for a portfolio that breaks the rules and for which the model is undefined.
    pub(super) fn scores(&self, portfolios: &[Portfolio], outcomes: Outcomes) -> Result<Vec<f64>> {
        let objective = self.objective;
        let mut scores = Vec::with_capacity(portfolios.len());
        for batch in portfolios.chunks((MOST_COSTS / outcomes.count).max(1)) {
            let costs = self.evaluator.probe(batch, outcomes)?;
            if objective == Objective::Mean || costs.len() < 4096 {
                scores.extend(costs.chunks(outcomes.count).map(|row| objective.score(row)));
            } else {
                scores.par_extend(costs.par_chunks(outcomes.count).map(|row| objective.score(row)));
            }
        }
        Ok(scores)
    }

    /// Of two that score alike, the cheaper and then the smaller portfolio is better.
    pub(super) fn is_better(&self, one: &Scored, other: &Scored) -> bool {
        let size =
            |s: &Scored| (self.problem.rules.share(&s.portfolio), s.portfolio.count_ones(..));
        if is_tie(one.score, other.score) {
            size(one) < size(other)
        } else {
            one.score < other.score
        }
    }

    pub(super) fn best_of(&self, scored: impl IntoIterator<Item = Scored>) -> Option<Scored> {
        scored
            .into_iter()
            .reduce(|best, next| if self.is_better(&next, &best) { next } else { best })
    }
}

/// Each portfolio with its score.
pub fn paired(portfolios: Vec<Portfolio>, scores: Vec<f64>) -> impl Iterator<Item = Scored> {
    portfolios.into_iter().zip(scores).map(|(portfolio, score)| Scored { portfolio, score })
}
