//! What a constrained search works with, and how it keeps within a cap or a time limit.

use std::cell::Cell;
use std::time::Duration;

use super::{DESCENT, FIRST_LOOK};
use crate::error::{Error, Result};
use crate::methods::{Context, Status};
use crate::metrics::{Criterion, Meter, SPEED_UP};
use crate::problem::Portfolio;

/// With no more portfolios than this, they all race.
const MOST_LISTED: usize = 4096;
/// Likewise where nothing is uncertain.
const MOST_LISTED_CERTAIN: usize = 1 << 16;
/// About how many portfolios a round of a descent measures, besides one for each project.
const CANDIDATES: usize = 32;
/// The most outcomes on which the model is timed.
const MOST_TIMED: usize = 1024;
/// The shares of a time limit that timing the model should take, and that it may.
const TIMING_SHARES: (f64, f64) = (0.01, 0.1);
/// The share of a limit that is kept for the race.
const RACE_SHARE: f64 = 0.35;

/// What a constrained search works with.
pub struct Task<'a, 'm> {
    /// Its evaluator is not used.
    pub context: &'a Context<'a>,
    /// Measures the portfolios.
    pub meter: &'a Meter<'m>,
    /// The objective, for a front the metric's mean, and then each requirement.
    pub criteria: &'a [Criterion],
    /// Whether moves are screened. `None` until the screen has been tried.
    pub(super) screens: Cell<Option<bool>>,
    time_limit: Option<Duration>,
    /// The limit for which some work was left out.
    cut_by: Cell<Option<Status>>,
}

impl<'a, 'm> Task<'a, 'm> {
    /// The limits are the meter's cap, and the time that its control has left.
    pub fn new(context: &'a Context<'a>, meter: &'a Meter<'m>, criteria: &'a [Criterion]) -> Self {
        let time_limit = meter.control.time_left();
        let (screens, cut_by) = Default::default();
        Self { context, meter, criteria, screens, time_limit, cut_by }
    }

    /// Comes before any search, so that its samples suit the model's speed.
    pub(super) fn prepare(&self, start: &Portfolio) -> Result<()> {
        self.screens.set((!self.meter.screens()).then_some(false));
        let Some(limit) = self.time_limit else { return Ok(()) };
        let most = self.meter.cap.map_or(MOST_TIMED, |cap| MOST_TIMED.min(cap as usize / 100));
        let (mut count, mut spent, mut before) = (1, Duration::ZERO, Duration::MAX);
        loop {
            let took = self.meter.time(start, self.context.stream().outcomes(0, count))?;
            // Until the time grows with the count, it is that of a call and not of its evaluations.
            let share = if took / 2 > before { TIMING_SHARES.0 } else { TIMING_SHARES.1 };
            (count, spent, before) = (4 * count, spent + took, took);
            if count > most || spent > limit.mul_f64(share) {
                return Ok(());
            }
        }
    }

    pub(super) fn is_certain(&self) -> bool {
        self.meter.problems().all(|problem| problem.draws.is_empty())
    }

    /// `size` outcomes: more if few of them decide a criterion, and fewer under a tight limit.
    pub(super) fn sample_size(&self, size: usize) -> usize {
        if self.is_certain() {
            return 1;
        }
        let share = self.criteria.iter().map(|c| c.statistic.deciding_share()).fold(1.0, f64::min);
        let scale = (0.5 / share.sqrt()).round().clamp(1.0, 16.0) as usize;
        let wanted = (size * scale).max(self.context.least_sample().min(16 * size));
        let speed = if self.screens.get() == Some(false) { 1 } else { SPEED_UP };
        let Some((allowance, limit)) = self.allowance(self.time_limit, 0, speed) else {
            return wanted;
        };
        let portfolios = 16 * (self.context.open_projects().count() + CANDIDATES);
        let affordable = ((allowance / portfolios).saturating_mul(size) / DESCENT).max(8);
        if affordable < wanted {
            self.cut_by.set(Some(limit));
        }
        wanted.min(affordable)
    }

    /// The evaluations that fit under the cap beside those `used`, and into `time` at this `speed`,
    /// with the limit that sets their number.
    fn allowance(
        &self,
        time: Option<Duration>,
        used: u64,
        speed: usize,
    ) -> Option<(usize, Status)> {
        let by_cap = self.meter.cap.map(|cap| ((cap - used) as usize, Status::Evaluations));
        let by_time = time.map(|time| {
            ((speed as f64 * time.as_secs_f64() / self.meter.pace()) as usize, Status::TimeLimit)
        });
        by_cap.into_iter().chain(by_time).min_by_key(|&(evaluations, _)| evaluations)
    }

    /// How many of the `wanted` portfolios can still be measured exactly on `count` outcomes.
    pub(super) fn affordable(&self, wanted: usize, count: usize) -> usize {
        match self.allowance(self.meter.control.time_left(), self.meter.used(), 1) {
            Some((left, limit)) if left / count < wanted => {
                self.cut_by.set(Some(limit));
                left / count
            }
            _ => wanted,
        }
    }

    /// Every portfolio that keeps the rules, if there are few enough to race.
    pub(super) fn listed(&self) -> Option<Vec<Portfolio>> {
        let most = if self.is_certain() { MOST_LISTED_CERTAIN } else { MOST_LISTED };
        let allowance = self.allowance(self.time_limit, 0, 1);
        let affordable = |(all, _): (usize, _)| most.min(all / 2 / self.sample_size(FIRST_LOOK));
        self.context.knapsack.enumerate(allowance.map_or(most, affordable))
    }

    /// Whether the rest of the time or of the cap is needed for the race. Ask only where that would
    /// leave work out.
    pub(super) fn is_late(&self) -> bool {
        let meter = self.meter;
        let times = self.time_limit.zip(meter.control.time_left());
        let limit = if times.is_some_and(|(limit, left)| left < limit.mul_f64(RACE_SHARE)) {
            Status::TimeLimit
        } else if meter.cap.is_some_and(|cap| meter.used() as f64 > (1.0 - RACE_SHARE) * cap as f64)
        {
            Status::Evaluations
        } else {
            return false;
        };
        self.cut_by.set(Some(limit));
        true
    }

    /// The status for a search that ended in this way.
    pub(super) fn ending(&self, result: Result<Status>) -> Result<Status> {
        match result {
            Ok(Status::Converged) => Ok(self.cut_by.get().unwrap_or(Status::Converged)),
            Err(Error::Evaluations) => Ok(Status::Evaluations),
            Err(Error::TimeLimit) => Ok(Status::TimeLimit),
            Err(Error::Interrupted) => Ok(Status::Interrupted),
            other => other,
        }
    }
}
