//! For each project, the best portfolio that decides it the other way.

use super::descent::Descent;
use super::moves::{Move, Swap, compete};
use super::scorer::Scorer;
use crate::error::Result;
use crate::knapsack::{Effort, by_density};
use crate::methods::Context;
use crate::methods::scores::{Scored, paired};
use crate::outcomes::Random;
use crate::problem::Portfolio;

const NEIGHBOURS_SCREENED: usize = 12;
const NEIGHBOURS_SCORED: usize = 2;
const MOST_LISTED: usize = 4096;
/// Local searches stop once they have spent this many evaluations for each outcome of the sample.
const SEARCHING_PER_OUTCOME: u64 = 12_000;

/// For an additive problem, where `savings` say it all.
pub fn by_savings(
    context: &Context,
    plan: &Portfolio,
    savings: &[f64],
) -> Result<Vec<Option<Portfolio>>> {
    let rules = &context.problem.rules;
    // Under a budget test the knapsack has only a guide to the budget, and may miss the best.
    let listed = rules.budget_test.as_ref().and_then(|_| context.knapsack.enumerate(MOST_LISTED));
    if let Some(mut portfolios) = listed {
        let rank =
            |own: &Portfolio| (-own.ones().map(|p| savings[p]).sum::<f64>(), rules.share(own));
        portfolios.sort_by(|a, b| rank(a).partial_cmp(&rank(b)).expect("savings are finite"));
        let best = |project: usize| portfolios.iter().find(|own| own[project] != plan[project]);
        return Ok((0..savings.len()).map(|project| best(project).cloned()).collect());
    }
    let knapsack = context.knapsack.with_values(savings);
    let reversal = |project: usize| {
        context.evaluator.control.check()?;
        let found = knapsack.solve(Some((project, !plan[project])), Effort::QUICK);
        let may_exist = !found.proven && !plan[project];
        Ok(found
            .portfolio
            .or_else(|| may_exist.then(|| built_around(context, project, savings))?))
    };
    (0..savings.len()).map(reversal).collect()
}

/// The project with all that it needs, and then whatever else fits, the best value for money first.
fn built_around(context: &Context, project: usize, savings: &[f64]) -> Option<Portfolio> {
    let rules = &context.problem.rules;
    let with = |portfolio: &Portfolio, project| {
        let addition = Move::new(context, portfolio, Swap { fund: Some(project), drop: None })?;
        Some(addition.applied_to(portfolio)).filter(|larger| rules.allows(larger))
    };
    let least = with(&context.mandatory(), project)?;
    let useful = context.open_projects().filter(|&p| savings[p] > 0.0);
    let others = by_density(useful, savings, &rules.shares);
    Some(others.into_iter().fold(least, |portfolio, other| {
        let drops_nothing = |larger: &Portfolio| portfolio.is_subset(larger);
        with(&portfolio, other).filter(drops_nothing).unwrap_or(portfolio)
    }))
}

/// `None` for a project if no portfolio was found that turns it and keeps the rules.
pub fn by_search(
    context: &Context,
    plan: &Portfolio,
    samples: usize,
) -> Result<Vec<Option<Portfolio>>> {
    let count =
        if context.problem.draws.is_empty() { 1 } else { samples.max(context.least_sample()) };
    let mut reversals = Reversals {
        context,
        plan,
        count,
        scorer: Scorer::new(context, context.stream()),
        random: context.random(),
        best: vec![None; plan.len()],
    };
    match context.knapsack.enumerate(MOST_LISTED) {
        Some(portfolios) => reversals.consider(portfolios)?,
        None => {
            reversals.force_each()?;
            reversals.improve()?;
        }
    }
    Ok(reversals.best.into_iter().map(|best| Some(best?.portfolio)).collect())
}

struct Reversals<'a> {
    context: &'a Context<'a>,
    plan: &'a Portfolio,
    count: usize,
    scorer: Scorer<'a>,
    random: Random,
    best: Vec<Option<Scored>>,
}

impl Reversals<'_> {
    /// Each portfolio is a candidate for every project in which it differs from the plan.
    fn consider(&mut self, mut portfolios: Vec<Portfolio>) -> Result<()> {
        portfolios.retain(|portfolio| self.context.problem.rules.allows(portfolio));
        let scores = self.scorer.scores(&portfolios, self.count)?;
        for scored in paired(portfolios, scores) {
            for project in scored.portfolio.symmetric_difference(self.plan) {
                let best = &mut self.best[project];
                if best.as_ref().is_none_or(|best| self.context.is_better(&scored, best)) {
                    *best = Some(scored.clone());
                }
            }
        }
        Ok(())
    }

    /// Turns each project, and lets a knapsack or one swap make the portfolio fit again.
    fn force_each(&mut self) -> Result<()> {
        let (context, plan) = (self.context, self.plan);
        let applied = |swap| Some(Move::new(context, plan, swap)?.applied_to(plan));
        let turned: Vec<Portfolio> = (0..plan.len())
            .map(|project| applied(Swap::turning(project, plan)).unwrap_or_else(|| plan.clone()))
            .collect();
        let own = self.scorer.score(plan, self.count)?.score;
        let scores = self.scorer.scores(&turned, self.count)?;
        let saving = |(project, score): (usize, f64)| {
            let change = if (score - own).is_finite() { score - own } else { 0.0 };
            if plan[project] { change } else { -change }
        };
        let savings: Vec<f64> = scores.into_iter().enumerate().map(saving).collect();
        let mut candidates = turned;
        candidates.extend(by_savings(context, plan, &savings)?.into_iter().flatten());
        for fund in plan.zeroes() {
            let mut rivals: Vec<usize> =
                plan.ones().filter(|&p| compete(context.problem, p, fund)).collect();
            rivals.sort_by(|&a, &b| savings[a].total_cmp(&savings[b]));
            let swaps = rivals.into_iter().map(|drop| Swap { fund: Some(fund), drop: Some(drop) });
            let allowed = swaps.filter_map(applied).filter(|p| context.problem.rules.allows(p));
            candidates.extend(allowed.take(3));
        }
        self.consider(candidates)
    }

    /// Searches on from each reversal: the funded projects' first, and then the closest calls.
    fn improve(&mut self) -> Result<()> {
        let evaluator = self.context.evaluator;
        let mut order: Vec<(usize, f64)> = (self.best.iter().enumerate())
            .filter_map(|(project, best)| Some((project, best.as_ref()?.score)))
            .collect();
        order.sort_by(|a, b| self.plan[b.0].cmp(&self.plan[a.0]).then(a.1.total_cmp(&b.1)));
        let rough = (self.count / 4).max(1);
        let allowance = SEARCHING_PER_OUTCOME * self.count.max(64) as u64;
        let before = evaluator.used();
        for (done, &(project, _)) in order.iter().enumerate() {
            let spent = (evaluator.used() - before) as f64 / allowance as f64;
            let Some(start) = self.best[project].as_ref().filter(|_| spent < 1.0) else { break };
            evaluator.control.report(spent.max(done as f64 / order.len() as f64));
            let descent = Descent::new(self.context, start.portfolio.clone(), rough);
            let descent = descent.locking(Some(project));
            let found = descent.run(&mut self.scorer, &mut self.random, |_| false)?;
            // Its neighbours are told apart on the whole sample, and only the best are scored afresh.
            let close: Vec<Portfolio> = found
                .neighbours
                .into_iter()
                .take(NEIGHBOURS_SCREENED)
                .map(|n| n.portfolio)
                .collect();
            let scores = self.scorer.screened(&found.current, &close, self.count)?;
            let mut close: Vec<Scored> = paired(close, scores).collect();
            close.sort_by(|a, b| a.score.total_cmp(&b.score));
            let kept = if self.scorer.screens() { NEIGHBOURS_SCORED } else { NEIGHBOURS_SCREENED };
            let close = close.into_iter().take(kept).map(|scored| scored.portfolio);
            self.consider(close.chain([found.current]).collect())?;
        }
        Ok(())
    }
}
