//! Tightens a sample's bound by deciding projects, always where the bound is weakest.

use std::time::{Duration, Instant};

use super::dual::{Climb, Node};
use super::sample::Sample;
use crate::error::Result;
use crate::knapsack::{Effort, Knapsack};
use crate::problem::Portfolio;

// Branching soon gains more than polishing prices does.
const ROOT: Climb = Climb { rounds: 3, steps: 100 };
const CHILD: Climb = Climb { rounds: 1, steps: 50 };
/// Prices held across all open nodes: 64 MB.
const MOST_PRICES: usize = 1 << 23;

pub struct Bound {
    /// No portfolio has a lower mean cost on the sample.
    pub value: f64,
    pub solved: bool,
    /// Spent before any branching.
    pub root_time: Duration,
}

/// `to_beat` is the mean cost of some portfolio on the sample, and `mean_cost` gives any other's.
pub fn lower_bound(
    sample: &mut Sample,
    knapsack: &Knapsack,
    mut to_beat: f64,
    mean_cost: impl Fn(&Portfolio) -> Result<f64>,
    deadline: Instant,
) -> Result<Bound> {
    let count = sample.outcomes() as f64;
    let started = Instant::now();
    let mut root = Node::root(sample);
    root.improve(sample, knapsack, count * to_beat, ROOT, deadline)?;
    let root_time = started.elapsed();
    let mut open = vec![root];
    loop {
        open.sort_by(|a, b| b.bound.total_cmp(&a.bound));
        let Some(weakest) = open.pop() else {
            return Ok(Bound { value: to_beat, solved: true, root_time });
        };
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
        let solved = weakest.reaches(target);
        let exhausted = Instant::now() >= deadline || open.len() * weakest.size() > MOST_PRICES;
        let Some(project) = project.filter(|_| !solved && !exhausted) else {
            return Ok(Bound { value: to_beat.min(weakest.bound / count), solved, root_time });
        };
        for funded in [false, true] {
            let mut child = weakest.child(sample, project, funded);
            child.improve(sample, knapsack, target, CHILD, deadline)?;
            if child.bound < target {
                open.push(child);
            }
        }
    }
}
