//! The best of all lists, by dynamic programming over every set that can head one.

use std::collections::HashMap;

use super::budgets::{Budgets, fits};
use super::{ListTask, is_clearly_below};
use crate::problem::Portfolio;

/// A project that may come next, and the head that this makes.
type Extension = (u32, u32);

/// A set of projects that some budget can pay for.
pub struct Head {
    pub funded: Portfolio,
    pub keeps_rules: bool,
    reach: f64,
    within_floor: bool,
    next: Vec<Extension>,
}

/// Smaller sets come first, starting with the mandatory projects alone.
pub struct Heads(pub Vec<Head>);

impl Heads {
    /// `None` if there are more than `limit`.
    pub fn list(task: &ListTask, limit: usize) -> Option<Self> {
        let (budgets, open) = (task.budgets, &task.open);
        if open.len() > 128 {
            return None;
        }
        let head = |funded: Portfolio| {
            let (spend, slack) = (budgets.spend(funded.ones()), task.rules().slack(&funded));
            let reach = budgets.reach(&spend);
            let over_a_cap = slack.iter().zip(&task.is_cap).any(|(&slack, &cap)| cap && slack < 0);
            (reach > 0.0 && !over_a_cap).then(|| Head {
                keeps_rules: slack.iter().all(|&slack| slack >= 0),
                within_floor: fits(&spend, &budgets.floor),
                funded,
                reach,
                next: vec![],
            })
        };
        let mut heads = vec![head(task.problem().portfolio(budgets.mandatory.iter().copied()))?];
        // Every part of a head is one too, so a long one shows at once that there are too many.
        let long = open.iter().fold(heads[0].funded.clone(), |funded, &project| {
            let mut longer = funded.clone();
            longer.insert(project);
            head(longer).map_or(funded, |head| head.funded)
        });
        if long.difference_count(&heads[0].funded) > limit.max(1).ilog2() as usize {
            return None;
        }
        let (mut masks, mut numbers) = (vec![0u128], HashMap::new());
        let mut done = 0;
        while let Some(&mask) = masks.get(done) {
            if heads.len() > limit {
                return None;
            }
            for (bit, &project) in open.iter().enumerate().filter(|(bit, _)| mask >> bit & 1 == 0) {
                let number = *numbers.entry(mask | 1 << bit).or_insert_with(|| {
                    let mut funded = heads[done].funded.clone();
                    funded.insert(project);
                    heads.push(head(funded)?);
                    masks.push(mask | 1 << bit);
                    Some(heads.len() as u32 - 1)
                });
                heads[done].next.extend(number.map(|number| (project as u32, number)));
            }
            done += 1;
        }
        Some(Self(heads))
    }

    /// Those that a list may fund.
    pub fn fundable(&self) -> impl Iterator<Item = &Portfolio> {
        self.0.iter().filter(|head| head.is_fundable(true)).map(|head| &head.funded)
    }

    /// The list with the least average of `term`, and of equal ones the shortest.
    pub fn best(&self, budgets: &Budgets, term: impl Fn(&Portfolio) -> f64) -> Option<Vec<usize>> {
        // For each head: the best that the budgets which reach it can do, in how many more
        // projects, and by which step.
        let mut best: Vec<(f64, u32, Option<Extension>)> = vec![(0.0, 0, None); self.0.len()];
        for (number, head) in self.0.iter().enumerate().rev() {
            let own = if head.is_fundable(true) { term(&head.funded) } else { f64::INFINITY };
            let stop = if head.keeps_rules { head.reach * own } else { f64::INFINITY };
            let mut leader = (stop, 0, None);
            for &(project, next) in &head.next {
                let (following, (rest, length, _)) = (&self.0[next as usize], best[next as usize]);
                let value = match head.reach - following.reach {
                    chance if chance <= 0.0 => rest,
                    chance if head.is_fundable(following.within_floor) => chance * own + rest,
                    _ => continue,
                };
                let is_as_good = value.is_finite() && !is_clearly_below(leader.0, value);
                if is_clearly_below(value, leader.0) || (is_as_good && length + 1 < leader.1) {
                    leader = (value, length + 1, Some((project, next)));
                }
            }
            best[number] = leader;
        }
        let (mut list, mut step) = (budgets.mandatory.clone(), best[0].2);
        while let Some((project, next)) = step {
            list.push(project as usize);
            step = best[next as usize].2;
        }
        best[0].0.is_finite().then_some(list)
    }
}

impl Head {
    /// Only budgets below the floor, which a continuous one can fall to, are excused the rules.
    fn is_fundable(&self, next_is_within_floor: bool) -> bool {
        self.keeps_rules || (self.within_floor && next_is_within_floor && self.reach > 0.0)
    }
}
