//! Local search with a price on every limit that is passed. The price rises until none is.

use super::neighbourhood::Neighbourhood;
use super::pool::{Aim, Pool};
use crate::error::Result;
use crate::problem::Portfolio;

const COMBINATIONS_MEASURED: usize = 24;
/// The first price, in multipliers: low enough to step across a limit on the way along it.
const FIRST_PRICE: f64 = 2.0;
/// How often the price may rise, and by what factor.
const RISES: (usize, f64) = (5, 8.0);
/// How many screened candidates are measured exactly at a time, and in one round at most.
const CONFIRMED: (usize, usize) = (3, 9);
const MOST_ROUNDS: usize = 200;
/// Descents from random portfolios: how many, and the evaluations after which no more begin.
const MOST_RESTARTS: usize = 12;
const FOR_RESTARTS: u64 = 2_000_000;
/// With more open projects, even one would slow the default search by half.
const FEW_PROJECTS: usize = 40;

/// Fills the pool with the portfolios on the way from `start` to a local optimum. If that `is_near`,
/// the moves are surveyed only once.
pub fn descend(pool: &mut Pool, aim: &Aim, start: &Portfolio, is_near: bool) -> Result<()> {
    let task = pool.task;
    if task.is_late() {
        return pool.measure(std::slice::from_ref(start));
    }
    let mut random = task.context.random();
    let mut nearby = Neighbourhood::survey(pool, aim, start, false, &mut random)?;
    let mut prices: Vec<f64> = nearby.multipliers.iter().map(|m| FIRST_PRICE * m).collect();
    let (mut surveyed_at, mut rises) = (start.clone(), 0);
    for _ in 0..MOST_ROUNDS {
        let merit = |scores: &[f64]| {
            let fines = aim.excesses(scores).zip(&prices).map(|(excess, price)| excess * price);
            scores[aim.minimised] + fines.sum::<f64>()
        };
        let candidates = nearby.candidates(aim, merit, COMBINATIONS_MEASURED);
        let centre = nearby.centre.clone();
        let own = pool.scores(&centre)?;
        let better = improvement(pool, &centre, candidates, merit)?;
        let reach = if task.is_certain() { 0 } else { centre.count_ones(..) / 3 };
        match better {
            _ if task.is_late() => break,
            Some(better) => nearby = nearby.moved_to(pool, aim, &better)?,
            None if !aim.is_met(&own) && rises < RISES.0 => {
                rises += 1;
                for (price, now) in prices.iter_mut().zip(&nearby.multipliers) {
                    *price = (*price * RISES.1).max(FIRST_PRICE * now);
                }
            }
            // Once enough has changed, the moves that the survey passed over deserve another look.
            None if !is_near && surveyed_at.symmetric_difference_count(&centre) > reach => {
                nearby = Neighbourhood::survey(pool, aim, &centre, false, &mut random)?;
                surveyed_at = centre;
            }
            None => break,
        }
    }
    Ok(())
}

/// Descends from random portfolios, since the aim may favour other technologies altogether. It does
/// so if the problem is small, the first descent `is_stuck`, or a generous cap pays for it.
pub fn restart(pool: &mut Pool, aim: &Aim, is_stuck: bool) -> Result<()> {
    let task = pool.task;
    let is_due = is_stuck || task.context.open_projects().count() <= FEW_PROJECTS;
    let bought = task.meter.cap.map(|cap| cap / 10).filter(|&share| share >= FOR_RESTARTS);
    let last = task.meter.used() + bought.unwrap_or(if is_due { FOR_RESTARTS } else { 0 });
    let mut random = task.context.random();
    for _ in 0..MOST_RESTARTS {
        if task.meter.used() >= last || task.is_late() {
            break;
        }
        descend(pool, aim, &task.context.random_portfolio(&mut random), false)?;
    }
    Ok(())
}

/// A candidate whose exact scores have less merit than the centre's, if the screen points to one.
fn improvement(
    pool: &mut Pool,
    centre: &Portfolio,
    mut candidates: Vec<Portfolio>,
    merit: impl Fn(&[f64]) -> f64,
) -> Result<Option<Portfolio>> {
    pool.screen(centre, &candidates)?;
    let merit =
        |pool: &Pool, portfolio: &Portfolio| pool.get(portfolio).map_or(f64::INFINITY, &merit);
    candidates.retain(|candidate| candidate != centre);
    candidates.sort_by(|a, b| merit(pool, a).total_cmp(&merit(pool, b)).then_with(|| a.cmp(b)));
    candidates.dedup();
    let most = if pool.outcomes.count >= super::POLISH { CONFIRMED.0 } else { CONFIRMED.1 };
    for batch in candidates[..candidates.len().min(most)].chunks(CONFIRMED.0) {
        pool.measure(batch)?;
        let measured = candidates.iter().filter(|candidate| pool.is_measured(candidate));
        let best = measured.min_by(|a, b| merit(pool, a).total_cmp(&merit(pool, b)));
        if let Some(best) = best.filter(|best| merit(pool, best) < merit(pool, centre)) {
            return Ok(Some(best.clone()));
        }
    }
    Ok(None)
}
