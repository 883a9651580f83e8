//! The best of all lists for a risk objective, whose threshold depends on the list.

use super::budgets::Budgets;
use super::exact::Heads;
use super::search::shares;
use super::values::PortfolioValues;
use crate::control::Control;
use crate::error::Result;

/// A list may beat the one that is proven best by this share of its value.
const PRECISION: f64 = 1e-7;

/// The lists met as a threshold gives a list, and that list a new threshold, until neither moves.
/// For a quantile, the best of all lists is among them.
pub fn alternate(
    heads: &Heads,
    budgets: &Budgets,
    values: &mut PortfolioValues,
    mut list: Vec<usize>,
    control: &Control,
) -> Result<Vec<Vec<usize>>> {
    let mut lists = vec![];
    while !lists.contains(&list) {
        control.check()?;
        values.centre_on(&shares(&budgets.tiers(&list)));
        let next = heads.best(budgets, |funded| values.term(funded));
        lists.push(list.clone());
        list = next.unwrap_or(list);
    }
    Ok(lists)
}

/// Improves `best` for the mean of a tail, and says whether it is proven within so many `splits`.
///
/// A list's objective is the least of a convex function of the threshold. So over a range of
/// thresholds it is no less than the tangent at their middle, at one end or the other.
pub fn prove(
    heads: &Heads,
    budgets: &Budgets,
    values: &PortfolioValues,
    best: &mut Vec<usize>,
    splits: usize,
    control: &Control,
) -> Result<bool> {
    let mut least = values.score(&shares(&budgets.tiers(best)));
    let (low, high) = values.range();
    let mut open = vec![(f64::NEG_INFINITY, low, high)];
    for _ in 0..splits {
        control.check()?;
        open.retain(|range| range.0 < least - PRECISION * least.abs());
        open.sort_by(|one, other| other.0.total_cmp(&one.0));
        let Some((_, low, high)) = open.pop() else { return Ok(true) };
        let (middle, mut bound) = (0.5 * (low + high), f64::INFINITY);
        for end in [low, high] {
            let Some(list) = heads.best(budgets, |funded| values.tangent(funded, middle, end))
            else {
                return Ok(false);
            };
            let tiers = budgets.tiers(&list);
            let tangents = tiers.iter().map(|t| t.chance * values.tangent(&t.funded, middle, end));
            bound = bound.min(tangents.sum());
            let score = values.score(&shares(&tiers));
            if super::is_clearly_below(score, least) {
                (least, *best) = (score, list);
            }
        }
        open.extend([(bound, low, middle), (bound, middle, high)]);
    }
    Ok(false)
}
