//! Searches that weigh several statistics: the best portfolio that meets requirements, and the front
//! between the objective and a metric.
//!
//! A requirement binds a statistic over all outcomes, so it cannot be folded into each outcome's
//! cost. Instead every move's effect on every criterion is measured, combinations of moves are
//! predicted by adding up, and the most promising are measured in turn. All that was measured is
//! kept in a [`pool::Pool`]. Its best then race on fresh and growing samples, in which a portfolio counts as
//! meeting a requirement only once it does so by a clear margin.

mod descent;
mod front;
mod neighbourhood;
mod pool;
mod race;

pub use self::front::front;
use self::neighbourhood::Neighbourhood;
use self::pool::{Aim, Pool};
use self::race::Heats;
use super::{Context, Found, Status};
use crate::error::{Error, Result};
use crate::metrics::{Criterion, Meter};
use crate::problem::Portfolio;

/// With no more portfolios than this, they all race.
const MOST_LISTED: usize = 4096;
/// Likewise where nothing is uncertain.
const MOST_LISTED_CERTAIN: usize = 1 << 16;
/// Outcomes for a first look at a portfolio, for a descent, and for the last descent.
const FIRST_LOOK: usize = 256;
const DESCENT: usize = 1024;
const POLISH: usize = 4096;
const FINALISTS: usize = 32;
/// For each project, how many combinations that turn it are measured.
const TRIED_PER_REVERSAL: usize = 3;

/// What a constrained search works with.
pub struct Task<'a, 'm> {
    /// Its evaluator is not used.
    pub context: &'a Context<'a>,
    /// Measures the portfolios.
    pub meter: &'a Meter<'m>,
    /// The objective, for a front the metric's mean, and then each requirement.
    pub criteria: &'a [Criterion],
}

impl Task<'_, '_> {
    fn is_certain(&self) -> bool {
        self.meter.problems().all(|problem| problem.draws.is_empty())
    }

    /// `size` outcomes: more if few of them decide a criterion, and fewer under a tight cap.
    fn sample_size(&self, size: usize) -> usize {
        if self.is_certain() {
            return 1;
        }
        let share = self.criteria.iter().map(|c| c.statistic.deciding_share()).fold(1.0, f64::min);
        let scale = (0.5 / share.sqrt()).round().clamp(1.0, 16.0) as usize;
        let wanted = (size * scale).max(self.context.least_sample().min(16 * size));
        let projects = self.context.open_projects().count() + FINALISTS;
        let affordable = self.meter.cap.map(|cap| cap as usize / (16 * projects));
        affordable.map_or(wanted, |most| wanted.min((most * size / DESCENT).max(8)))
    }

    /// Every portfolio that keeps the rules, if there are few enough to race.
    fn listed(&self) -> Option<Vec<Portfolio>> {
        let most = if self.is_certain() { MOST_LISTED_CERTAIN } else { MOST_LISTED };
        let affordable = |cap: u64| cap as usize / 2 / self.sample_size(FIRST_LOOK);
        self.context
            .knapsack
            .enumerate(self.meter.cap.map_or(most, |cap| most.min(affordable(cap))))
    }

    /// Whether the rest of the time or of the cap is needed for the race.
    fn is_late(&self) -> bool {
        let control = self.meter.control;
        (control.time_left().is_some() && control.progress() > 0.7)
            || self.meter.cap.is_some_and(|cap| self.meter.used() > cap / 10 * 6)
    }
}

/// The status for a search that ended in this way.
fn ending(task: &Task, result: Result<Status>) -> Result<Status> {
    match result {
        Ok(Status::Converged) if task.is_late() && task.meter.cap.is_some() => {
            Ok(Status::Evaluations)
        }
        Err(Error::Evaluations) => Ok(Status::Evaluations),
        Err(Error::TimeLimit) => Ok(Status::TimeLimit),
        Err(Error::Interrupted) => Ok(Status::Interrupted),
        other => other,
    }
}

/// The best portfolio that meets the requirements, or else the nearest to meeting them, and whether
/// it seemed to. `starts` keep the rules, and the first is the best without any requirement.
pub fn optimize(task: &Task, starts: &[Portfolio]) -> Result<(Found, bool)> {
    let mut best = (starts[0].clone(), false);
    let status = ending(task, improve(task, starts, &mut best))?;
    let evaluations = task.meter.used();
    Ok((Found { portfolio: best.0, status, evaluations, history: None }, best.1))
}

fn improve(task: &Task, starts: &[Portfolio], best: &mut (Portfolio, bool)) -> Result<Status> {
    if let Some(portfolios) = task.listed() {
        Heats::of_all(task).best(portfolios, best)?;
        return Ok(if task.is_certain() { Status::Optimal } else { Status::Converged });
    }
    let mut aim = Aim::requirements(task, 1);
    let mut pool = Pool::new(task, task.sample_size(DESCENT), 0);
    let margins = pool.margins(&starts[0])?;
    if aim.tightened(&margins).is_met(&pool.scores(&starts[0])?) {
        *best = (starts[0].clone(), true);
        return Ok(Status::Converged);
    }

    let mut finalists = starts.to_vec();
    let mut explore = |pool: &mut Pool, aim: &Aim, starts: &[Portfolio], is_near: bool| {
        let result =
            starts.iter().try_for_each(|start| descent::descend(pool, aim, start, is_near));
        let ranked = pool.ranked(aim);
        if let Some(&(leader, scores)) = ranked.first() {
            *best = (leader.clone(), aim.is_met(scores));
            task.meter.control.report_best(|| leader.clone());
        }
        finalists.extend(pool.contenders(aim, FINALISTS / 2));
        result.map(|()| best.0.clone())
    };
    let leader = explore(&mut pool, &aim.tightened(&margins), starts, false)?;
    task.meter.control.report(0.5);
    if !task.is_late() {
        // Other outcomes, so that the leader's luck on the first ones is not polished.
        let mut pool = Pool::new(task, task.sample_size(POLISH), 1);
        aim = aim.tightened(&pool.margins(&leader)?);
        explore(&mut pool, &aim, &[leader], true)?;
    }
    finalists.push(best.0.clone());
    finalists.reverse();
    Heats::of_finalists(task).best(finalists, best)?;
    Ok(Status::Converged)
}

/// For each project, the best portfolio found that decides it otherwise than `plan` does, and that
/// seems to meet the requirements.
pub fn reversals(task: &Task, plan: &Portfolio) -> Result<Vec<Option<Portfolio>>> {
    let mut pool = Pool::new(task, task.sample_size(DESCENT), 0);
    let aim = Aim::requirements(task, 1).tightened(&pool.margins(plan)?);
    let candidates = match task.listed() {
        Some(portfolios) => portfolios,
        None => {
            let mut random = task.context.random();
            let nearby = Neighbourhood::survey(&mut pool, &aim, plan, true, &mut random)?;
            nearby.best_for_each_project(&aim, TRIED_PER_REVERSAL)
        }
    };
    pool.measure(&candidates)?;
    let ranked = pool.ranked(&aim);
    let turning = |project: usize| {
        let mut others = ranked.iter().filter(|(other, _)| other[project] != plan[project]);
        others.next().filter(|(_, scores)| aim.is_met(scores)).map(|&(other, _)| other.clone())
    };
    Ok((0..plan.len()).map(turning).collect())
}
