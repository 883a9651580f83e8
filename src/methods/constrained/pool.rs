//! Every portfolio that has been measured on one sample, and what is asked of them.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use super::race::SAFE_MARGIN;
use super::{POLISH, Task};
use crate::error::Result;
use crate::metrics::TOLERANCE;
use crate::metrics::{Centre, Criterion};
use crate::outcomes::Outcomes;
use crate::problem::Portfolio;
use crate::statistics::{Moments, mean};

/// A search aims to meet each requirement by the margin that a race on so many outcomes asks for.
pub const TRUSTED: usize = 8 * POLISH;
/// How many moves the screen is tried on, and the share of their squared effects that its squared
/// errors may come to.
const SCREEN_TRIAL: (usize, f64) = (12, 0.2);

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
        let limit = |number| if number < first { f64::INFINITY } else { TOLERANCE };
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
    /// What the screen last said of others, and whether it was from the present centre.
    screened: BTreeMap<Portfolio, (Vec<f64>, bool)>,
    centre: Option<Centre>,
}

impl<'a, 'm> Pool<'a, 'm> {
    /// On `count` outcomes. Pools with different numbers share none.
    pub fn new(task: &'a Task<'a, 'm>, count: usize, number: u64) -> Self {
        let stream = task.context.stream().branch(u64::MAX - number);
        Self::on(task, stream.outcomes(0, count))
    }

    fn on(task: &'a Task<'a, 'm>, outcomes: Outcomes) -> Self {
        Self { task, outcomes, known: BTreeMap::new(), screened: BTreeMap::new(), centre: None }
    }

    /// An empty pool on the first of these outcomes.
    pub fn smaller(&self, count: usize) -> Self {
        Self::on(self.task, self.outcomes.part(0, count))
    }

    /// Measures those that are new, exactly.
    pub fn measure(&mut self, portfolios: &[Portfolio]) -> Result<()> {
        let new = distinct(portfolios.iter().filter(|p| !self.is_measured(p)));
        let (criteria, count) = (self.task.criteria, self.outcomes.count);
        let read = |values: &[f64]| scores(criteria, values, count);
        for (portfolio, scores) in
            new.iter().zip(self.task.meter.read(&new, self.outcomes, read)?)
        {
            self.screened.remove(portfolio);
            self.known.insert(portfolio.clone(), scores);
        }
        Ok(())
    }

    /// Gives scores to portfolios near `centre`: by the screen if there is one, or else exactly.
    pub fn screen(&mut self, centre: &Portfolio, portfolios: &[Portfolio]) -> Result<()> {
        if self.task.screens.get().is_none() {
            self.try_screen(centre, portfolios)?;
        }
        if self.task.screens.get() == Some(false) {
            return self.measure(portfolios);
        }
        let (task, count) = (self.task, self.outcomes.count);
        let criteria = task.criteria;
        let held = match self.centre.take() {
            Some(held) if held.portfolio == *centre => held,
            _ => {
                self.screened.values_mut().for_each(|(_, is_fresh)| *is_fresh = false);
                let held = task.meter.hold(centre, self.outcomes)?;
                self.screened.remove(centre);
                self.known.insert(centre.clone(), Some(scores(criteria, &held.values, count)));
                held
            }
        };
        let is_fresh = |p: &Portfolio| self.screened.get(p).is_some_and(|entry| entry.1);
        let new = distinct(portfolios.iter().filter(|p| !self.is_measured(p) && !is_fresh(p)));
        let found = task.meter.screened(&held, &new, |values| scores(criteria, values, count))?;
        self.centre = Some(held);
        let mut undefined = vec![];
        for (portfolio, scores) in new.into_iter().zip(found) {
            match scores {
                Some(scores) => drop(self.screened.insert(portfolio, (scores, true))),
                None => undefined.push(portfolio),
            }
        }
        // It is the best designs that say whether something is really undefined.
        self.measure(&undefined)
    }

    /// Decides whether the screen is good enough. It may not be where components interact strongly,
    /// or where designs tie on cost and differ in a metric.
    fn try_screen(&mut self, centre: &Portfolio, portfolios: &[Portfolio]) -> Result<()> {
        let step = portfolios.len().div_ceil(SCREEN_TRIAL.0).max(1);
        let tried: Vec<Portfolio> = portfolios.iter().step_by(step).cloned().collect();
        self.task.screens.set(Some(true));
        self.screen(centre, &tried)?;
        let screened = self.screened.clone();
        self.measure(&tried)?;
        let own = self.scores(centre)?;
        let is_good = |n: usize| {
            let pairs =
                screened.iter().filter_map(|(p, (rough, _))| Some((rough[n], self.get(p)?[n])));
            let error: f64 = pairs.clone().map(|(rough, exact)| (rough - exact).powi(2)).sum();
            let effect: f64 = pairs.map(|(_, exact)| (exact - own[n]).powi(2)).sum();
            error <= SCREEN_TRIAL.1 * effect + (TOLERANCE * own[n]).powi(2)
        };
        self.task.screens.set(Some((0..own.len()).all(is_good)));
        Ok(())
    }

    /// Whether its scores are exact.
    pub fn is_measured(&self, portfolio: &Portfolio) -> bool {
        self.known.contains_key(portfolio)
    }

    /// Of a portfolio that has been measured or screened, unless the model is undefined for it.
    pub fn get(&self, portfolio: &Portfolio) -> Option<&[f64]> {
        match self.known.get(portfolio) {
            Some(scores) => scores.as_deref(),
            None => Some(&self.screened[portfolio].0),
        }
    }

    /// How much better a portfolio's objective is than that of funding nothing.
    pub fn gain(&mut self, portfolio: &Portfolio) -> Result<f64> {
        let (own, nothing) = (self.scores(portfolio)?, self.task.context.problem.portfolio([]));
        self.measure(std::slice::from_ref(&nothing))?;
        Ok(self.get(&nothing).map_or(0.0, |scores| (scores[0] - own[0]).abs()))
    }

    /// Of a portfolio that keeps the rules.
    pub fn scores(&mut self, portfolio: &Portfolio) -> Result<Vec<f64>> {
        self.measure(std::slice::from_ref(portfolio))?;
        Ok(self.get(portfolio).expect("an undefined model would have been an error").to_vec())
    }

    /// How far within each limit a portfolio like this one must be here to pass the final race:
    /// this sample's luck, as one of `size` outcomes shows it, and the margin that the race asks for.
    pub fn margins(&mut self, portfolio: &Portfolio, size: usize) -> Result<Vec<f64>> {
        let (task, scores) = (self.task, self.scores(portfolio)?);
        let count = task.sample_size(size);
        let errors = SAFE_MARGIN * (count as f64 / task.sample_size(TRUSTED) as f64).sqrt();
        let values = task.meter.values_of(portfolio, self.outcomes.stream.outcomes(0, count))?;
        let margins = task.criteria.iter().zip(scores).map(|(criterion, score)| {
            let terms = Moments::of(&criterion.terms(&values, count));
            terms.mean - score + errors * terms.stderr()
        });
        Ok(margins.collect())
    }

    /// Those measured that keep the rules, the best for the aim first. Of equals, the cheaper is better.
    pub fn ranked(&self, aim: &Aim) -> Vec<(&Portfolio, &[f64])> {
        self.in_order(aim, false)
    }

    /// Likewise, with those that have only been screened.
    pub fn hopefuls(&self, aim: &Aim) -> Vec<(&Portfolio, &[f64])> {
        self.in_order(aim, true)
    }

    fn in_order(&self, aim: &Aim, with_screened: bool) -> Vec<(&Portfolio, &[f64])> {
        let rules = &self.task.context.problem.rules;
        let defined = self.known.iter().filter_map(|(p, scores)| Some((p, scores.as_deref()?)));
        let screened = self.screened.iter().filter(|_| with_screened);
        let all = defined.chain(screened.map(|(p, (scores, _))| (p, scores.as_slice())));
        let mut ranked: Vec<_> = all.filter(|(portfolio, _)| rules.allows(portfolio)).collect();
        ranked.sort_by(|a, b| {
            aim.order(a.1, b.1).then_with(|| rules.share(a.0).total_cmp(&rules.share(b.0)))
        });
        ranked
    }

    /// Up to `count` that could prove best on other outcomes: the leaders, the better ones that only
    /// just miss a limit, and some that are safer than the leaders.
    pub fn contenders(&self, aim: &Aim, count: usize) -> Vec<Portfolio> {
        let ranked = self.hopefuls(aim);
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
        distinct(chosen.chain(safer.skip(1).take(count / 4)).map(|&(portfolio, _)| portfolio))
    }
}

/// Each criterion's score, from a portfolio's values in `count` outcomes.
fn scores(criteria: &[Criterion], values: &[f64], count: usize) -> Vec<f64> {
    let others = criteria[1..].iter().map(|criterion| mean(&criterion.terms(values, count)));
    [criteria[0].statistic.score(&values[..count])].into_iter().chain(others).collect()
}

fn distinct<'p>(portfolios: impl Iterator<Item = &'p Portfolio>) -> Vec<Portfolio> {
    let mut portfolios: Vec<Portfolio> = portfolios.cloned().collect();
    portfolios.sort();
    portfolios.dedup();
    portfolios
}
