//! Searches that weigh several statistics: the best portfolio that meets requirements, and the front
//! between the objective and a metric.
//!
//! A requirement binds a statistic over all outcomes, so it cannot be folded into each outcome's
//! cost. Instead every move's effect on every criterion is measured, combinations of moves are
//! predicted by adding up, and the most promising are measured in turn: by the model's screen where
//! it can be trusted, and then exactly. All that was measured is kept in a [`pool::Pool`]. Its best
//! then race on fresh and growing samples, in which a portfolio counts as meeting a requirement only
//! once it does so by a clear margin.

mod descent;
mod front;
mod neighbourhood;
mod pool;
mod race;
mod task;

pub use self::front::front;
use self::neighbourhood::Neighbourhood;
use self::pool::{Aim, Pool, TRUSTED};
use self::race::Heats;
pub use self::task::Task;
use super::{Found, Status};
use crate::error::Result;
use crate::problem::Portfolio;

/// Outcomes for a first look at a portfolio, for a descent, and for the last descent.
const FIRST_LOOK: usize = 256;
const DESCENT: usize = 1024;
const POLISH: usize = 4096;
const FINALISTS: usize = 12;
/// How many of the first descents' best are heard again in the last.
const RIVALS: usize = 4;
/// How far inside the limits a second descent aims, as a share of how far outside the first began.
const STRICTER: f64 = 0.3;
/// The share of the gain by which a rival must promise to be better to stay in the race.
const TOLERANCE: f64 = 1e-3;
/// The outcomes on which a sample's luck is measured: for a descent, and for the last descent.
const CALIBRATIONS: [usize; 2] = [POLISH, 4 * POLISH];
/// For each project, how many combinations that turn it are measured.
const TRIED_PER_REVERSAL: usize = 3;

/// The best portfolio that meets the requirements, or else the nearest to meeting them, and whether
/// it seemed to. `starts` keep the rules, and the first is the best without any requirement.
pub fn optimize(task: &Task, starts: &[Portfolio]) -> Result<(Found, bool)> {
    let mut best = (starts[0].clone(), false);
    let status = task.ending(improve(task, starts, &mut best))?;
    let evaluations = task.meter.used();
    Ok((Found { portfolio: best.0, status, evaluations, history: None }, best.1))
}

fn improve(task: &Task, starts: &[Portfolio], best: &mut (Portfolio, bool)) -> Result<Status> {
    task.prepare(&starts[0])?;
    if let Some(portfolios) = task.listed() {
        Heats::of_all(task).best(portfolios, best)?;
        return Ok(if task.is_certain() { Status::Optimal } else { Status::Converged });
    }
    let required = Aim::requirements(task, 1);
    let mut pool = Pool::new(task, task.sample_size(DESCENT), 0);
    let free = pool.scores(&starts[0])?;
    let mut aim = required.tightened(&pool.margins(&starts[0], CALIBRATIONS[0])?);
    if aim.is_met(&free) && required.tightened(&pool.margins(&starts[0], TRUSTED)?).is_met(&free) {
        *best = (starts[0].clone(), true);
        return Ok(Status::Converged);
    }

    let mut explore = |pool: &mut Pool, aim: &Aim, starts: &[Portfolio], is_near: bool| {
        let result =
            starts.iter().try_for_each(|start| descent::descend(pool, aim, start, is_near));
        if let Some(&(leader, scores)) = pool.ranked(aim).first() {
            *best = (leader.clone(), aim.is_met(scores));
            task.meter.control.report_best(|| leader.clone());
        }
        result.map(|()| best.0.clone())
    };
    let mut leader = explore(&mut pool, &aim, starts, false)?;
    let is_stuck = !aim.is_met(&pool.scores(&leader)?);
    descent::restart(&mut pool, &aim, is_stuck)?;
    leader = explore(&mut pool, &aim, &[], false)?;
    if !task.is_late() {
        // A descent ends at the first good portfolio on its side of the limits, so one more comes
        // back from further inside.
        let beyond: Vec<f64> = aim.excesses(&free).map(|excess| STRICTER * excess).collect();
        let stricter = aim.tightened(&beyond);
        let nearest = pool.ranked(&stricter)[0].0.clone();
        descent::descend(&mut pool, &stricter, &nearest, true)?;
        let inside = pool.ranked(&stricter)[0].0.clone();
        leader = explore(&mut pool, &aim, &[inside], true)?;
    }
    task.meter.control.report(0.5);
    let tolerance = pool.gain(&leader)? * TOLERANCE;
    if !task.is_late() {
        // Other outcomes, so that the leader's luck on the first ones is not polished.
        let rivals = pool.contenders(&aim, RIVALS);
        pool = Pool::new(task, task.sample_size(POLISH), 1);
        aim = required.tightened(&pool.margins(&leader, CALIBRATIONS[1])?);
        pool.measure(&rivals)?;
        leader = explore(&mut pool, &aim, &[leader], true)?;
    }
    let mut finalists = pool.contenders(&aim, FINALISTS);
    finalists.retain(|other| *other != leader);
    finalists.insert(0, leader);
    Heats::of_finalists(task, tolerance).best(finalists, best)?;
    Ok(Status::Converged)
}

/// For each project, the best portfolio found that decides it otherwise than `plan` does, and that
/// seems to meet the requirements.
pub fn reversals(task: &Task, plan: &Portfolio) -> Result<Vec<Option<Portfolio>>> {
    task.prepare(plan)?;
    let mut pool = Pool::new(task, task.sample_size(DESCENT), 0);
    let aim = Aim::requirements(task, 1).tightened(&pool.margins(plan, TRUSTED)?);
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
