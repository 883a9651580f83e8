//! Decides between portfolios on fresh outcomes, four times as many in each heat.

use super::{FIRST_LOOK, POLISH, Task};
use crate::error::Result;
use crate::methods::auto::race::CLEAR_LEAD;
use crate::metrics::TOLERANCE;
use crate::outcomes::normal_cdf;
use crate::problem::Portfolio;
use crate::statistics::Moments;

/// The standard errors by which a requirement must be met before it is trusted.
pub const SAFE_MARGIN: f64 = 2.5;
const FEWEST_RUNNERS: usize = 4;

/// A portfolio's showing in one heat.
#[derive(Clone)]
pub struct Entrant {
    pub portfolio: Portfolio,
    pub scores: Vec<f64>,
    /// Of a requirement's score; and of any other's difference from the first entrant's.
    pub stderrs: Vec<f64>,
}

impl Entrant {
    /// By how much it passes the requirements from `first` on, if each score is `errors` standard
    /// errors higher than it seems.
    pub fn excess(&self, first: usize, errors: f64) -> f64 {
        let scores = self.scores.iter().zip(&self.stderrs).skip(first);
        scores.map(|(score, stderr)| (score + errors * stderr - TOLERANCE).max(0.0)).sum()
    }

    /// The chance that it would safely meet them all in a heat whose errors are this much smaller.
    fn chance_of_passing(&self, shrinkage: f64) -> f64 {
        let scores = self.scores.iter().zip(&self.stderrs).skip(1);
        let each = scores.map(|(score, &stderr)| match TOLERANCE - score {
            room if stderr > 0.0 => normal_cdf(room / stderr - SAFE_MARGIN * shrinkage),
            room => f64::from(room >= 0.0),
        });
        each.product()
    }
}

/// The sizes of a race's heats.
pub struct Heats<'a, 'm> {
    pub task: &'a Task<'a, 'm>,
    pub count: usize,
    pub last_count: usize,
    /// The evaluations that a heat after the first may take.
    pub work: usize,
    /// A rival is let go once it is not expected to be better by this much.
    tolerance: f64,
    /// The standard errors within its limits at which a leader needs no further heat. The more it
    /// was picked from, the luckier it may have been.
    far: f64,
}

impl<'a, 'm> Heats<'a, 'm> {
    /// For every portfolio of a small problem.
    pub fn of_all(task: &'a Task<'a, 'm>) -> Self {
        let (count, last_count) = (task.sample_size(FIRST_LOOK), task.sample_size(64 * POLISH));
        Self { task, count, last_count, work: 1 << 19, tolerance: 0.0, far: 2.0 * SAFE_MARGIN }
    }

    /// For the best that a search has found.
    pub fn of_finalists(task: &'a Task<'a, 'm>, tolerance: f64) -> Self {
        let (count, last_count) = (task.sample_size(POLISH), task.sample_size(16 * POLISH));
        Self { task, count, last_count, work: 1 << 16, tolerance, far: SAFE_MARGIN + 1.0 }
    }

    /// Measures the portfolios, and of those that come out alike keeps the cheapest. The criteria
    /// before `first` are compared between portfolios, and the rest with their limits.
    pub fn run(&self, portfolios: &[Portfolio], first: usize) -> Result<Vec<Entrant>> {
        let (task, count) = (self.task, self.count);
        let outcomes = task.context.stream().branch(count as u64).outcomes(1 << 40, count);
        let reference = task.meter.values_of(&portfolios[0], outcomes)?;
        let references: Vec<_> = task.criteria.iter().map(|c| c.terms(&reference, count)).collect();
        let read = |values: &[f64]| -> (Vec<f64>, Vec<f64>) {
            let readings = task.criteria.iter().enumerate().map(|(number, criterion)| {
                let terms = criterion.terms(values, count);
                let own = Moments::of(&terms);
                let paired = || Moments::of_differences(&terms, &references[number]).stderr();
                let score = if number == 0 {
                    criterion.statistic.score(&values[..count])
                } else {
                    own.mean
                };
                (score, if number < first { paired() } else { criterion.stderr(&own) })
            });
            readings.unzip()
        };
        let others = task.meter.read(&portfolios[1..], outcomes, read)?;
        let readings = [Some(read(&reference))].into_iter().chain(others).zip(portfolios);
        let mut entrants: Vec<Entrant> = readings
            .filter_map(|(reading, portfolio)| {
                reading.map(|(scores, stderrs)| Entrant {
                    portfolio: portfolio.clone(),
                    scores,
                    stderrs,
                })
            })
            .collect();
        let size = |e: &Entrant| {
            (task.context.problem.rules.share(&e.portfolio), e.portfolio.count_ones(..))
        };
        entrants.sort_by(|a, b| {
            let order = a.scores.partial_cmp(&b.scores).filter(|order| order.is_ne());
            order.or_else(|| size(a).partial_cmp(&size(b))).expect("sizes are finite")
        });
        entrants.dedup_by(|next, kept| next.scores == kept.scores);
        Ok(entrants)
    }

    /// Goes on to the next heat, if there is one, and says how many may run in it.
    pub fn advance(&mut self) -> Option<usize> {
        if self.count >= self.last_count {
            return None;
        }
        self.count = self.last_count.min(4 * self.count);
        Some((self.work / self.count).max(FEWEST_RUNNERS))
    }

    /// Keeps the leader in `best`, with whether it seems to meet the requirements.
    pub fn best(
        mut self,
        mut portfolios: Vec<Portfolio>,
        best: &mut (Portfolio, bool),
    ) -> Result<()> {
        // One that is far inside its limits, and sits the last heat out.
        let mut sure: Option<Portfolio> = None;
        loop {
            let mut entrants = self.run(&portfolios, 1)?;
            // First the best that is safe, or else that seems to pass, or else the nearest.
            entrants.sort_by(|a, b| {
                let key =
                    |e: &Entrant| (e.excess(1, SAFE_MARGIN) > 0.0, e.excess(1, 0.0), e.scores[0]);
                key(a).partial_cmp(&key(b)).expect("scores are finite")
            });
            let leader = entrants.remove(0);
            let is_safe = leader.excess(1, SAFE_MARGIN) == 0.0;
            *best = match sure.take() {
                Some(sure) if !is_safe => (sure, true),
                _ => (leader.portfolio.clone(), leader.excess(1, 0.0) == 0.0),
            };
            self.task.meter.control.report_best(|| best.0.clone());
            let shrinkage = (self.count as f64 / self.last_count as f64).sqrt();
            let Some(room) = self.advance() else { return Ok(()) };

            let hope = |other: &Entrant| {
                if !is_safe {
                    let is_near = other.excess(1, -CLEAR_LEAD) <= leader.excess(1, CLEAR_LEAD);
                    return if is_near { 1.0 / (1.0 + other.excess(1, 0.0)) } else { 0.0 };
                }
                // The lead that it may be expected to have, if it proves to pass.
                let stderr = other.stderrs[0].hypot(leader.stderrs[0]);
                let lead = leader.scores[0] - other.scores[0];
                let is_out =
                    lead + CLEAR_LEAD * stderr <= 0.0 || other.excess(1, -CLEAR_LEAD) > 0.0;
                let ahead = if stderr > 0.0 { normal_cdf(lead / stderr) } else { 1.0 };
                if is_out {
                    0.0
                } else {
                    ahead * lead.max(stderr) * other.chance_of_passing(shrinkage)
                }
            };
            let mut hopes: Vec<(f64, Portfolio)> =
                entrants.iter().map(|other| (hope(other), other.portfolio.clone())).collect();
            hopes.retain(|(hope, _)| *hope > if is_safe { self.tolerance } else { 0.0 });
            hopes.sort_by(|a, b| b.0.total_cmp(&a.0));
            let is_far = |entrant: &Entrant| entrant.excess(1, self.far) == 0.0;
            if hopes.is_empty() && is_far(&leader) {
                return Ok(());
            }
            // In case the leader falls, the best that is far inside stays in.
            let reserve = entrants.iter().find(|e| is_far(e) && !is_far(&leader));
            let mut reserve = reserve.map(|entrant| entrant.portfolio.clone());
            if self.count == self.last_count {
                sure = reserve.take();
            }
            portfolios = vec![leader.portfolio];
            for other in reserve.into_iter().chain(hopes.into_iter().map(|h| h.1)) {
                if portfolios.len() < room && !portfolios.contains(&other) {
                    portfolios.push(other);
                }
            }
            // Without a rival or a reserve, a heat would decide nothing.
            let affordable = self.task.affordable(portfolios.len(), self.count);
            if affordable < portfolios.len().min(2) {
                return Ok(());
            }
            portfolios.truncate(affordable);
        }
    }
}
