//! Where savings add up, results matter only through the follow-ons that they rule out, and the
//! best second round is a knapsack.

use std::collections::HashMap;

use super::Rounds;
use super::first_round::{Accuracy, Appraiser};
use super::menu::Worth;
use super::observation::{Observations, results};
use super::policy::{Policy, SecondRoundPlan};
use super::scenarios::Scenarios;
use super::stages::SecondRoundChoices;
use crate::error::Result;
use crate::knapsack::by_density;
use crate::objective::Objective;
use crate::problem::{Portfolio, Value};

/// Outcomes behind a rough, a fair and a careful score. Fewer cases than that are all listed.
const OUTCOMES: [usize; 3] = [32, 64, 256];

impl Rounds<'_> {
    /// Each project's expected saving, if they add up and no result tells of another project's.
    pub fn savings(&self) -> Option<Vec<f64>> {
        let problem = self.problem;
        let mut owners = vec![None; problem.draws.len()];
        for own in results(problem) {
            own.amounts
                .iter()
                .chain(&own.success)
                .for_each(|&draw| owners[draw] = Some(own.project));
        }
        let mut factor_owners = HashMap::new();
        let independent = problem.draws.iter().zip(owners).all(|(draw, owner)| {
            draw.loadings
                .iter()
                .all(|(factor, _)| *factor_owners.entry(factor).or_insert(owner) == owner)
        });
        let slopes = self
            .model
            .slopes(problem)
            .filter(|_| independent && self.objective == Objective::Mean)?;
        problem.additive_savings(&slopes)
    }

    pub(super) fn chance_of_success(&self, project: usize) -> f64 {
        match self.problem.projects[project].success {
            Value::Constant(certain) => certain,
            Value::Draw(draw) => self.problem.draws[draw].sampler.distribution().mean(),
        }
    }
}

pub struct BySavings<'a> {
    rounds: &'a Rounds<'a>,
    savings: Vec<f64>,
    greedy: SecondRoundPlan,
    best: SecondRoundPlan,
    /// One for each level of accuracy.
    tables: [Scenarios; 3],
}

impl<'a> BySavings<'a> {
    pub fn new(rounds: &'a Rounds<'a>, savings: Vec<f64>) -> Self {
        let useful = (0..savings.len()).filter(|&project| savings[project] > 0.0);
        let greedy = SecondRoundPlan::Order(by_density(useful, &savings, &rounds.stages.shares));
        let drawn =
            |count| Scenarios::drawn(rounds.problem, rounds.stream("gates").stratified(count));
        Self {
            rounds,
            greedy,
            best: SecondRoundPlan::Values(savings.clone()),
            savings,
            tables: OUTCOMES.map(drawn),
        }
    }

    /// Each set of follow-ons that may be ruled out, with its chance.
    fn cases(&self, remaining: &SecondRoundChoices, accuracy: Accuracy) -> Vec<(Portfolio, f64)> {
        let (table, gates) = (&self.tables[accuracy as usize], &remaining.gates);
        if gates.len() > table.count.ilog2() as usize {
            let seen = Observations::of(
                self.rounds.problem,
                &remaining.first,
                &table.columns,
                table.count,
            );
            let share =
                |(closed, rows): (_, Vec<u32>)| (closed, rows.len() as f64 / table.count as f64);
            return seen.by_closed(remaining).into_iter().map(share).collect();
        }
        let case = |failures: usize| {
            let failed = |gate: usize| failures >> gate & 1 == 1;
            let chances = gates.iter().enumerate().map(|(gate, (pilot, _))| {
                let success = self.rounds.chance_of_success(*pilot);
                if failed(gate) { 1.0 - success } else { success }
            });
            (remaining.closed(failed), chances.product())
        };
        (0..1 << gates.len()).map(case).collect()
    }
}

impl Appraiser for BySavings<'_> {
    fn candidates(&self) -> usize {
        192
    }

    fn settle_on(&mut self, remaining: &SecondRoundChoices) -> Result<(Policy, Worth)> {
        let worth = Worth { mean: self.savings.clone(), sd: vec![0.0; self.savings.len()] };
        Ok((Policy::of(&remaining.first, self.best.clone()), worth))
    }

    fn score(&self, remaining: &SecondRoundChoices, accuracy: Accuracy) -> Result<f64> {
        let plan = if accuracy == Accuracy::Rough { &self.greedy } else { &self.best };
        let cases = self.cases(remaining, accuracy);
        self.rounds.spend(cases.len() as u64)?;
        let loss = |(closed, chance): &(Portfolio, f64)| {
            self.rounds.control.check()?;
            Ok(-chance
                * plan
                    .resolve_quickly(remaining, closed)
                    .ones()
                    .map(|p| self.savings[p])
                    .sum::<f64>())
        };
        cases.iter().map(loss).sum()
    }
}
