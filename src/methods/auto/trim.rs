//! Drops the projects that add nothing.
//!
//! The search's own outcomes cannot tell which those are, since it picked the projects that were
//! lucky on them. So each must prove itself on fresh ones.

use std::slice;

use super::moves::{Move, Swap};
use super::race::{CLEAR_LEAD, difference};
use crate::error::Result;
use crate::methods::Context;
use crate::methods::scores::is_tie;
use crate::outcomes::Outcomes;
use crate::problem::Portfolio;

const FIRST_SAMPLE: usize = 512;

pub struct Trial<'a> {
    pub context: &'a Context<'a>,
    pub outcomes: Outcomes,
    /// Whether there are so many outcomes that a project which they cannot show to help must go.
    /// Otherwise it goes only if it never made a difference, or clearly did harm.
    pub conclusive: bool,
}

impl Trial<'_> {
    /// The portfolio keeps the rules at every moment, so an interruption loses nothing.
    pub fn trim(&self, portfolio: &mut Portfolio) -> Result<()> {
        let rules = &self.context.problem.rules;
        let mut untested: Vec<usize> = portfolio.ones().collect();
        untested.sort_by(|&a, &b| rules.shares[b].total_cmp(&rules.shares[a]));
        let mut costs = vec![];
        loop {
            let without = |(place, &project): (usize, &usize)| {
                let drop =
                    Move::new(self.context, portfolio, Swap { fund: None, drop: Some(project) })?;
                Some((place, drop.applied_to(portfolio)))
                    .filter(|(_, smaller)| rules.allows(smaller))
            };
            let Some((place, smaller)) = untested.iter().enumerate().find_map(without) else {
                return Ok(());
            };
            untested.remove(place);
            let mut smaller_costs = vec![];
            if self.is_as_good([(&smaller, &mut smaller_costs), (portfolio, &mut costs)])? {
                (*portfolio, costs) = (smaller, smaller_costs);
            }
        }
    }

    /// Takes the smaller portfolio and then the larger, each with the costs known for it so far.
    fn is_as_good(&self, mut pair: [(&Portfolio, &mut Vec<f64>); 2]) -> Result<bool> {
        let objective = self.context.objective;
        let mut count = FIRST_SAMPLE.min(self.outcomes.count);
        loop {
            for (portfolio, costs) in pair.iter_mut().filter(|(_, costs)| costs.len() < count) {
                let part = self.outcomes.part(costs.len(), count - costs.len());
                costs.extend(self.context.evaluator.costs(slice::from_ref(portfolio), part)?);
            }
            let (without, with) = (&pair[0].1[..count], &pair[1].1[..count]);
            let loss = difference(&objective.terms(without), &objective.terms(with));
            let scores = [without, with].map(|costs| objective.score(costs));
            let idle = is_tie(scores[0], scores[1]);
            let never_hurts = with
                .iter()
                .zip(without)
                .all(|(&with, &without)| with <= without || is_tie(with, without));
            let clear = loss.mean.abs() >= CLEAR_LEAD * loss.stderr();
            if !idle && scores[0] > scores[1] && (never_hurts || clear) {
                return Ok(false);
            }
            if count == self.outcomes.count {
                return Ok(self.conclusive || idle || clear);
            }
            count = self.outcomes.count.min(4 * count);
        }
    }
}
