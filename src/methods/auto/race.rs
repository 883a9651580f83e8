//! Settles close calls with paired tests on ever more outcomes.

use rayon::prelude::*;

use crate::error::Result;
use crate::methods::Context;
use crate::methods::scores::{MOST_COSTS, Scored, is_tie};
use crate::outcomes::{Outcomes, Stream};
use crate::problem::Portfolio;
use crate::statistics::Moments;

/// Standard errors by which a portfolio must trail to be out.
pub const CLEAR_LEAD: f64 = 3.0;
/// The tolerance, as a share of the costs' spread, where none is given.
const NEGLIGIBLE: f64 = 6e-4;

/// Whether a rival that trails by `gap` could still be ahead by more than the `tolerance`.
pub fn is_in_doubt(gap: f64, stderr: f64, tolerance: f64) -> bool {
    CLEAR_LEAD * stderr - gap > tolerance
}

struct Runner {
    scored: Scored,
    costs: Vec<f64>,
}

/// Portfolios on shared outcomes, always with their exact best designs.
pub struct Race<'a> {
    /// A difference in score that is not worth settling.
    pub tolerance: Option<f64>,
    context: &'a Context<'a>,
    stream: Stream,
    /// The leader first.
    runners: Vec<Runner>,
}

impl<'a> Race<'a> {
    /// The first portfolio leads until some have been scored.
    pub fn new(context: &'a Context<'a>, stream: Stream, portfolios: Vec<Portfolio>) -> Self {
        let runner = |portfolio| Runner { scored: Scored { portfolio, score: 0.0 }, costs: vec![] };
        Self {
            tolerance: None,
            context,
            stream,
            runners: portfolios.into_iter().map(runner).collect(),
        }
    }

    /// The best portfolio so far.
    pub fn leader(&self) -> &Portfolio {
        &self.runners[0].scored.portfolio
    }

    /// How many outcomes the leader has been scored on.
    pub fn outcomes(&self) -> usize {
        self.runners[0].costs.len()
    }

    /// Doubles the outcomes from `first` up to `most`, until one portfolio is left. Each round
    /// keeps only as many as leave evaluations for the next out of the `allowance`.
    pub fn run(&mut self, first: usize, most: usize, mut allowance: usize) -> Result<()> {
        let mut count = first.min(most);
        loop {
            let added = count - self.outcomes();
            if self.outcomes() > 0 {
                let affordable = allowance / 2 / added;
                self.runners.truncate(affordable.min(MOST_COSTS / count).max(2));
            }
            let added = added.min(allowance / self.runners.len());
            if self.runners.len() == 1 || added == 0 {
                return Ok(());
            }
            allowance -= added * self.runners.len();
            self.extend(added)?;
            self.eliminate();
            if count >= most {
                return Ok(());
            }
            count = most.min(2 * count);
        }
    }

    fn extend(&mut self, added: usize) -> Result<()> {
        let context = self.context;
        let outcomes: Outcomes = self.stream.outcomes(self.outcomes() as u64, added);
        let portfolios: Vec<Portfolio> =
            self.runners.iter().map(|r| r.scored.portfolio.clone()).collect();
        let costs = context.evaluator.costs(&portfolios, outcomes)?;
        let objective = context.objective;
        self.runners.par_iter_mut().zip(costs.par_chunks(added)).for_each(|(runner, costs)| {
            runner.costs.extend_from_slice(costs);
            runner.scored.score = objective.score(&runner.costs);
        });
        let share = |runner: &Runner| context.problem.rules.share(&runner.scored.portfolio);
        self.runners.sort_by(|a, b| {
            a.scored.score.total_cmp(&b.scored.score).then(share(a).total_cmp(&share(b)))
        });
        for number in 1..self.runners.len() {
            if context.is_better(&self.runners[number].scored, &self.runners[0].scored) {
                self.runners.swap(0, number);
            }
        }
        Ok(())
    }

    fn eliminate(&mut self) {
        let objective = self.context.objective;
        let mut others = self.runners.split_off(1);
        // Portfolios that differ only in projects that did nothing would crowd out real rivals.
        others.dedup_by(|next, kept| next.scored.score == kept.scored.score);
        let leader = &self.runners[0];
        let leading = objective.terms(&leader.costs);
        let tolerance = self.tolerance.unwrap_or_else(|| NEGLIGIBLE * Moments::of(&leading).sd());
        others.retain(|runner| {
            let gap = Moments::of_differences(&objective.terms(&runner.costs), &leading);
            let settled = !is_in_doubt(gap.mean, gap.stderr(), tolerance);
            (!settled && !is_tie(runner.scored.score, leader.scored.score)) || gap.count < 32.0
        });
        self.runners.append(&mut others);
    }
}
