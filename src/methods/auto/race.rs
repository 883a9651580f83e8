//! Settles close calls with paired tests on ever more outcomes.

use crate::error::Result;
use crate::methods::Context;
use crate::methods::scores::{MOST_COSTS, Scored, is_tie};
use crate::outcomes::{Outcomes, Stream};
use crate::problem::Portfolio;
use crate::statistics::Moments;

/// Standard errors by which a portfolio must trail to be out.
const CLEAR_LEAD: f64 = 3.0;
/// A lead is not worth settling once it is known to within this share of the costs' spread.
const NEGLIGIBLE: f64 = 2e-4;

struct Runner {
    scored: Scored,
    costs: Vec<f64>,
}

pub struct Race<'a> {
    context: &'a Context<'a>,
    stream: Stream,
    /// The leader first.
    runners: Vec<Runner>,
}

impl<'a> Race<'a> {
    pub fn new(context: &'a Context<'a>, stream: Stream, portfolios: Vec<Portfolio>) -> Self {
        let runner = |portfolio| Runner { scored: Scored { portfolio, score: 0.0 }, costs: vec![] };
        Self { context, stream, runners: portfolios.into_iter().map(runner).collect() }
    }

    pub fn leader(&self) -> &Portfolio {
        &self.runners[0].scored.portfolio
    }

    /// Doubles the outcomes from `first` up to `most`, until one portfolio is left. Each round
    /// keeps only as many as leave evaluations for the next out of the `allowance`.
    pub fn run(&mut self, first: usize, most: usize, mut allowance: usize) -> Result<()> {
        let mut count = first.min(most);
        loop {
            let added = count - self.runners[0].costs.len();
            let affordable =
                if self.runners.len() > 2 { allowance * 2 / 3 } else { allowance } / added;
            self.runners.truncate(affordable.min(MOST_COSTS / count).max(2));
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
        let outcomes: Outcomes = self.stream.outcomes(self.runners[0].costs.len() as u64, added);
        let portfolios: Vec<Portfolio> =
            self.runners.iter().map(|r| r.scored.portfolio.clone()).collect();
        let costs = context.evaluator.costs(&portfolios, outcomes)?;
        for (runner, costs) in self.runners.iter_mut().zip(costs.chunks(added)) {
            runner.costs.extend_from_slice(costs);
            runner.scored.score = context.objective.score(&runner.costs);
        }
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
        let negligible = NEGLIGIBLE * Moments::of(&leading).sd();
        others.retain(|runner| {
            let gap = difference(&objective.terms(&runner.costs), &leading);
            let settled = gap.mean > CLEAR_LEAD * gap.stderr() || gap.stderr() <= negligible;
            (!settled && !is_tie(runner.scored.score, leader.scored.score)) || gap.count < 32.0
        });
        self.runners.append(&mut others);
    }
}

fn difference(one: &[f64], other: &[f64]) -> Moments {
    Moments::of(&one.iter().zip(other).map(|(one, other)| one - other).collect::<Vec<f64>>())
}

/// The portfolio without some project that fresh outcomes do not show to help, if there is one.
///
/// The search's own outcomes cannot tell: it picked the projects that were lucky on them.
/// Projects in `proven` are not tested, and those shown to help are added to it.
pub fn without_idle_project(
    context: &Context,
    portfolio: &Portfolio,
    outcomes: Outcomes,
    proven: &mut Portfolio,
) -> Result<Option<Portfolio>> {
    use super::moves::{Move, Swap};

    let objective = context.objective;
    let mut funded: Vec<usize> = portfolio.difference(proven).collect();
    let shares = &context.problem.rules.shares;
    funded.sort_by(|&a, &b| shares[b].total_cmp(&shares[a]));
    let mut with: Vec<f64> = vec![];
    for project in funded {
        let dropped = Move::new(context, portfolio, Swap::turning(project, portfolio))
            .map(|m| m.applied_to(portfolio));
        let Some(smaller) = dropped.filter(|smaller| context.problem.rules.allows(smaller)) else {
            continue;
        };
        let mut without = vec![];
        while !proven[project] {
            let count = (4 * without.len()).max(512).min(outcomes.count);
            for (costs, portfolio) in [(&mut with, portfolio), (&mut without, &smaller)] {
                if costs.len() < count {
                    let part = outcomes.part(costs.len(), count - costs.len());
                    costs.extend(context.evaluator.costs(std::slice::from_ref(portfolio), part)?);
                }
            }
            let with = &with[..count];
            let loss = difference(&objective.terms(&without), &objective.terms(with));
            let (score_with, score_without) = (objective.score(with), objective.score(&without));
            let never_hurts = with
                .iter()
                .zip(&without)
                .all(|(with, without)| with <= without || is_tie(*with, *without));
            let helps = score_without > score_with && !is_tie(score_with, score_without);
            if helps && (never_hurts || loss.mean > CLEAR_LEAD * loss.stderr() || loss.sd() == 0.0)
            {
                proven.insert(project);
            } else if count == outcomes.count {
                return Ok(Some(smaller));
            }
        }
    }
    Ok(None)
}
