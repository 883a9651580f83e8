//! What the last unit of budget is worth.

use super::moves::Move;
use crate::methods::Context;
use crate::problem::Portfolio;

/// The saving per share of budget of the first project that does not fit in `room`, when the best
/// buys come first. Each of the `projects` is a saving and a share.
pub fn price_of_budget(projects: impl Iterator<Item = (f64, f64)>, mut room: f64) -> f64 {
    let paid = projects.filter(|&(_, share)| share > 0.0);
    let mut rates: Vec<(f64, f64)> = paid.map(|(saving, share)| (saving / share, share)).collect();
    rates.sort_by(|a, b| b.0.total_cmp(&a.0));
    let marginal = rates.into_iter().find(|&(_, share)| {
        room -= share;
        room < -1e-12
    });
    marginal.map_or(0.0, |(rate, _)| rate.max(0.0))
}

/// The price as judged by measured moves that fund or drop single projects.
pub fn price_of_moves(context: &Context, portfolio: &Portfolio, moves: &[Move]) -> f64 {
    let singles = || moves.iter().filter(|m| m.single().is_some());
    let freed: f64 = singles().map(|m| (-m.share).max(0.0)).sum();
    let rules = &context.problem.rules;
    let slack = rules.slack(portfolio);
    let budgets =
        rules.constraints[..rules.budget_count].iter().zip(slack).filter(|(c, _)| c.limit > 0);
    let unspent = budgets.map(|(c, slack)| slack as f64 / c.limit as f64).fold(1.0, f64::min);
    let projects = singles().map(|m| (-m.change * m.share.signum(), m.share.abs()));
    price_of_budget(projects, freed + unspent)
}
