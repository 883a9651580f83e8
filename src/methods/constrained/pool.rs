//! Every portfolio that has been measured on one sample, and what is asked of them.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use super::race::SAFE_MARGIN;
use super::{POLISH, Task};
use crate::error::Result;
use crate::outcomes::Outcomes;
use crate::problem::Portfolio;
use crate::statistics::{Moments, mean};

/// A requirement is scaled to its limit, and is met if it is missed by no more than rounding.
pub const ROUNDING: f64 = 1e-10;
/// The outcomes on which a sample's luck is measured, in units of [`POLISH`].
const CALIBRATION: usize = 8;

/// One criterion to minimise, and a limit on each of the others.
#[derive(Clone)]
pub struct Aim {
    pub minimised: usize,
    /// Infinite where there is none.
    pub limits: Vec<f64>,
}

impl Aim {
    /// The objective, with every criterion from `first` on as a requirement.
    pub fn requirements(task: &Task, first: usize) -> Self {
        let limit = |number| if number < first { f64::INFINITY } else { ROUNDING };
        Self { minimised: 0, limits: (0..task.criteria.len()).map(limit).collect() }
    }

    pub fn tightened(&self, margins: &[f64]) -> Self {
        let limits = self.limits.iter().zip(margins).map(|(limit, margin)| limit - margin);
        Self { limits: limits.collect(), ..*self }
    }

    /// By how much each limit is passed.
    pub fn excesses<'s>(&'s self, scores: &'s [f64]) -> impl Iterator<Item = f64> + 's {
        scores.iter().zip(&self.limits).map(|(score, limit)| (score - limit).max(0.0))
    }

    pub fn excess(&self, scores: &[f64]) -> f64 {
        self.excesses(scores).sum()
    }

    pub fn is_met(&self, scores: &[f64]) -> bool {
        self.excess(scores) == 0.0
    }

    /// The nearer to meeting the limits comes first, and then the better.
    pub fn order(&self, one: &[f64], other: &[f64]) -> Ordering {
        let by_excess = self.excess(one).total_cmp(&self.excess(other));
        by_excess.then(one[self.minimised].total_cmp(&other[self.minimised]))
    }
}

/// Portfolios with each criterion's score on the same outcomes.
pub struct Pool<'a, 'm> {
    pub task: &'a Task<'a, 'm>,
    pub outcomes: Outcomes,
    /// `None` where the model is undefined.
    known: BTreeMap<Portfolio, Option<Vec<f64>>>,
}

impl<'a, 'm> Pool<'a, 'm> {
    /// On `count` outcomes. Pools with different numbers share none.
    pub fn new(task: &'a Task<'a, 'm>, count: usize, number: u64) -> Self {
        let stream = task.context.stream().branch(u64::MAX - number);
        Self { task, outcomes: stream.outcomes(0, count), known: BTreeMap::new() }
    }

    /// An empty pool on the first of these outcomes.
    pub fn smaller(&self, count: usize) -> Self {
        Self { task: self.task, outcomes: self.outcomes.part(0, count), known: BTreeMap::new() }
    }

    /// Measures those that are new.
    pub fn measure(&mut self, portfolios: &[Portfolio]) -> Result<()> {
        let mut new: Vec<Portfolio> =
            portfolios.iter().filter(|p| !self.known.contains_key(p)).cloned().collect();
        new.sort();
        new.dedup();
        let (criteria, count) = (self.task.criteria, self.outcomes.count);
        let scores = self.task.meter.read(&new, self.outcomes, |values| {
            let mut scores: Vec<f64> =
                criteria.iter().map(|c| mean(&c.terms(values, count))).collect();
            scores[0] = criteria[0].statistic.score(&values[..count]);
            scores
        })?;
        self.known.extend(new.into_iter().zip(scores));
        Ok(())
    }

    /// Of a portfolio that has been measured, unless the model is undefined for it.
    pub fn get(&self, portfolio: &Portfolio) -> Option<&[f64]> {
        self.known[portfolio].as_deref()
    }

    /// Of a portfolio that keeps the rules.
    pub fn scores(&mut self, portfolio: &Portfolio) -> Result<Vec<f64>> {
        self.measure(std::slice::from_ref(portfolio))?;
        Ok(self.get(portfolio).expect("an undefined model would have been an error").to_vec())
    }

    /// How far within each limit a portfolio like this one must be here to pass the final race:
    /// this sample's luck, and the margin that the race will ask for.
    pub fn margins(&mut self, portfolio: &Portfolio) -> Result<Vec<f64>> {
        let (task, scores) = (self.task, self.scores(portfolio)?);
        let count = task.sample_size(CALIBRATION * POLISH);
        let values = task.meter.values_of(portfolio, self.outcomes.stream.outcomes(0, count))?;
        let margins = task.criteria.iter().zip(scores).map(|(criterion, score)| {
            let terms = Moments::of(&criterion.terms(&values, count));
            terms.mean - score + SAFE_MARGIN * terms.stderr()
        });
        Ok(margins.collect())
    }

    /// Those that keep the rules, the best for the aim first. Of equals, the cheaper is better.
    pub fn ranked(&self, aim: &Aim) -> Vec<(&Portfolio, &[f64])> {
        let rules = &self.task.context.problem.rules;
        let defined = self.known.iter().filter_map(|(p, scores)| Some((p, scores.as_deref()?)));
        let mut ranked: Vec<_> = defined.filter(|(portfolio, _)| rules.allows(portfolio)).collect();
        ranked.sort_by(|a, b| {
            aim.order(a.1, b.1).then_with(|| rules.share(a.0).total_cmp(&rules.share(b.0)))
        });
        ranked
    }

    /// Up to `count` that could prove best on other outcomes: the leaders, the better ones that only
    /// just miss a limit, and some that are safer than the leaders.
    pub fn contenders(&self, aim: &Aim, count: usize) -> Vec<Portfolio> {
        let ranked = self.ranked(aim);
        let Some(&(_, best)) = ranked.first() else { return vec![] };
        let (met, missed) = ranked.split_at(ranked.partition_point(|(_, s)| aim.is_met(s)));
        let better = missed.iter().filter(|(_, s)| s[aim.minimised] < best[aim.minimised]);
        let mut least_room = f64::NEG_INFINITY;
        let safer = met.iter().filter(|(_, scores)| {
            let rooms = aim.limits.iter().zip(*scores).map(|(limit, score)| limit - score);
            let room = rooms.fold(f64::INFINITY, f64::min);
            let is_safer = room > least_room;
            least_room = least_room.max(room);
            is_safer
        });
        let chosen = ranked.iter().take(count / 2).chain(better.take(count / 4));
        chosen.chain(safer.take(count / 4)).map(|&(portfolio, _)| portfolio.clone()).collect()
    }
}
