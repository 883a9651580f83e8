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
const MOST_ROUNDS: usize = 200;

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
        pool.measure(&candidates)?;
        let centre = nearby.centre.clone();
        let own = pool.scores(&centre)?;
        let merits = candidates.iter().filter_map(|c| Some((merit(pool.get(c)?), c)));
        let better = merits.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 < merit(&own));
        let reach = if task.is_certain() { 0 } else { centre.count_ones(..) / 3 };
        match better {
            _ if task.is_late() => break,
            Some((_, better)) => nearby = nearby.moved_to(pool, aim, better)?,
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
