//! Tightens a sample's bound by deciding projects, always where the bound is weakest.

use std::time::Instant;

use super::dual::Node;
use super::sample::Sample;
use crate::error::Result;
use crate::knapsack::{Effort, Knapsack};
use crate::problem::Portfolio;

const ROOT_SEARCHES: usize = 60;
const CHILD_SEARCHES: usize = 3;
/// Prices held across all open nodes: 64 MB.
const MOST_PRICES: usize = 1 << 23;
/// A sample counts as solved once the bound is this close, relative to the cost.
const CLOSE_ENOUGH: f64 = 2e-4;

pub struct Bound {
    /// No portfolio has a lower mean cost on the sample.
    pub value: f64,
    pub solved: bool,
}

/// `to_beat` is the mean cost of some portfolio on the sample, and `mean_cost` gives any other's.
pub fn lower_bound(
    sample: &mut Sample,
    knapsack: &Knapsack,
    mut to_beat: f64,
    mean_cost: impl Fn(&Portfolio) -> Result<f64>,
    deadline: Instant,
    branching: bool,
) -> Result<Bound> {
    let count = sample.outcomes() as f64;
    let mut root = Node::root(sample);
    root.improve(sample, knapsack, count * to_beat, ROOT_SEARCHES, deadline)?;
    let mut open = vec![root];
    loop {
        open.sort_by(|a, b| b.bound.total_cmp(&a.bound));
        let Some(weakest) = open.pop() else { return Ok(Bound { value: to_beat, solved: true }) };
        // The sample's own best portfolio closes branches that the reference cannot.
        if let Some(rounded) =
            knapsack.with_values(&weakest.funding).solve(None, Effort::QUICK).portfolio
        {
            to_beat = to_beat.min(mean_cost(&rounded)?);
        }
        let target = count * to_beat;
        let doubt = |project: usize| {
            weakest.funding[project] * (1.0 - weakest.funding[project]) * weakest.stakes[project]
        };
        let undecided = (0..weakest.decided.len())
            .filter(|&p| weakest.decided[p].is_none() && knapsack.fixed(p).is_none());
        let project = undecided.max_by(|&a, &b| doubt(a).total_cmp(&doubt(b)));
        let solved = weakest.bound >= target - CLOSE_ENOUGH * target.abs();
        let exhausted =
            !branching || Instant::now() >= deadline || open.len() * weakest.size() > MOST_PRICES;
        let Some(project) = project.filter(|_| !solved && !exhausted) else {
            return Ok(Bound { value: to_beat.min(weakest.bound / count), solved });
        };
        for funded in [false, true] {
            let mut child = weakest.child(sample, project, funded);
            child.improve(sample, knapsack, target, CHILD_SEARCHES, deadline)?;
            if child.bound < target {
                open.push(child);
            }
        }
    }
}
