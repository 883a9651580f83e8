//! The Lagrangian bound on one sample.
//!
//! Each outcome builds whatever it likes but pays the prices of the literals that it uses, and one
//! knapsack collects the prices of the literals that it makes true. A real portfolio pays no more
//! than it collects, so for any prices the total is a lower bound. Prices climb by the volume
//! algorithm over the designs known so far; only a search of all designs gives a bound.

use std::time::Instant;

use super::sample::{Literal, Sample};
use crate::error::Result;
use crate::knapsack::{Effort, Knapsack};

const STEPS_PER_SEARCH: usize = 100;
const STEPS_PER_EXPLORATION: usize = 5;
const LONGEST_STRIDE: f64 = 0.3;
/// The weight of the newest subgradient in the direction.
const FRESHNESS: f64 = 0.1;
const FIRST_STRIDE: f64 = 0.1;
const LEAST_STRIDE: f64 = 0.002;

/// The portfolios that agree with some decisions, and what is known about them.
#[derive(Clone)]
pub struct Node {
    pub decided: Vec<Option<bool>>,
    /// On the sum of the costs over the outcomes.
    pub bound: f64,
    /// For each outcome and literal.
    prices: Vec<f64>,
    /// How often the knapsack has funded each project of late.
    pub funding: Vec<f64>,
    /// The money that rides on each project: what its literals cost in all.
    pub stakes: Vec<f64>,
}

impl Node {
    pub fn root(sample: &Sample) -> Self {
        let projects = sample.options.problem.projects.len();
        Self {
            decided: vec![None; projects],
            bound: f64::NEG_INFINITY,
            prices: vec![0.0; sample.outcomes() * sample.options.literals.len()],
            funding: vec![0.5; projects],
            stakes: vec![0.0; projects],
        }
    }

    pub fn size(&self) -> usize {
        self.prices.len()
    }

    pub fn child(&self, sample: &Sample, project: usize, funded: bool) -> Self {
        let mut child = self.clone();
        child.decided[project] = Some(funded);
        // Its literals are now enforced, so they need no price.
        let literals = sample.options.literals.iter().cycle();
        child
            .prices
            .iter_mut()
            .zip(literals)
            .filter(|(_, l)| l.project == project)
            .for_each(|(price, _)| *price = 0.0);
        child
    }

    /// At least what any portfolio collects, and for each project whether the best one funds it.
    /// `None` if no portfolio agrees with the decisions.
    fn takings(
        &mut self,
        prices: &[f64],
        literals: &[Literal],
        knapsack: &Knapsack,
    ) -> Option<(f64, Vec<bool>)> {
        let mut totals = vec![0.0; literals.len()];
        for outcome in prices.chunks_exact(literals.len().max(1)) {
            totals.iter_mut().zip(outcome).for_each(|(total, price)| *total += price);
        }
        let (mut values, mut takings) = (vec![0.0; self.decided.len()], 0.0);
        self.stakes.fill(0.0);
        for (literal, total) in literals.iter().zip(totals) {
            values[literal.project] += if literal.funded { total } else { -total };
            takings += if literal.funded { 0.0 } else { total };
            self.stakes[literal.project] += total;
        }
        // A reward that outweighs all values holds the knapsack to the decisions.
        let reward = 2.0 * self.stakes.iter().sum::<f64>() + f64::MIN_POSITIVE.sqrt();
        for (value, decided) in values.iter_mut().zip(&self.decided) {
            *value += decided.map_or(0.0, |funded| if funded { reward } else { -reward });
            takings -= if *decided == Some(true) { reward } else { 0.0 };
        }
        let valued = knapsack.with_values(&values);
        let solution = valued.solve(None, Effort::QUICK);
        let funded: Vec<bool> =
            (0..values.len()).map(|p| solution.portfolio.as_ref().is_some_and(|x| x[p])).collect();
        if !solution.proven {
            return Some((takings + valued.upper_bound(), funded));
        }
        let obeys = self
            .decided
            .iter()
            .zip(&funded)
            .all(|(decided, funded)| decided.is_none_or(|d| d == *funded));
        obeys.then(|| {
            (
                takings + values.iter().zip(&funded).filter(|x| *x.1).map(|x| x.0).sum::<f64>(),
                funded,
            )
        })
    }

    /// Raises the bound towards `target` with up to `searches` searches of all designs, and always
    /// at least one. Stops early at the deadline, or once the prices have settled.
    pub fn improve(
        &mut self,
        sample: &mut Sample,
        knapsack: &Knapsack,
        target: f64,
        searches: usize,
        deadline: Instant,
    ) -> Result<()> {
        let (literals, tolls) = (&sample.options.literals, sample.tolls(&self.decided));
        let (mut prices, mut stride) = (std::mem::take(&mut self.prices), FIRST_STRIDE);
        let (mut trial, mut direction) = (prices.clone(), vec![0.0; prices.len()]);
        let (mut freshness, mut idle_searches) = (1.0, 0);
        for search in 0..searches {
            let known = sample.least_known(&prices, &tolls, |_| {});
            let takings = self
                .takings(&prices, literals, knapsack)
                .map_or(f64::NEG_INFINITY, |found| found.0);
            let mut value = known - takings;
            // A child starts from its parent's prices and bound, so it can climb at once.
            if search > 0 || self.bound == f64::NEG_INFINITY || !value.is_finite() || searches == 1
            {
                value = sample.least_total(&prices, &self.decided)? - takings;
                let stalled = value < self.bound + 0.01 * (target - self.bound)
                    && known - takings < value + 0.1 * (target - value);
                idle_searches = if stalled { idle_searches + 1 } else { 0 };
                self.bound = self.bound.max(value);
            }
            if self.bound >= target
                || idle_searches == 2
                || search + 1 == searches
                || Instant::now() >= deadline
            {
                break;
            }
            for step in 0..STEPS_PER_SEARCH {
                if step % STEPS_PER_EXPLORATION == 0 {
                    sample.explore(&prices, &tolls, step / STEPS_PER_EXPLORATION)?;
                    let takings = self
                        .takings(&prices, literals, knapsack)
                        .map_or(f64::NEG_INFINITY, |found| found.0);
                    value = sample.least_known(&prices, &tolls, |_| {}) - takings;
                    if !value.is_finite() || Instant::now() >= deadline {
                        break;
                    }
                }
                let length: f64 = direction.iter().map(|d| d * d).sum();
                let step = if length > 0.0 {
                    stride * (target - value).max(1e-4 * target.abs()) / length
                } else {
                    0.0
                };
                trial
                    .iter_mut()
                    .zip(&prices)
                    .zip(&direction)
                    .for_each(|((new, old), d)| *new = (old + step * d).max(0.0));
                let Some((takings, funded)) = self.takings(&trial, literals, knapsack) else {
                    break;
                };

                // The subgradient is one where an outcome uses a literal, less one where it is true.
                let truths: Vec<f64> = literals
                    .iter()
                    .map(|l| freshness * f64::from(funded[l.project] == l.funded))
                    .collect();
                for outcome in direction.chunks_exact_mut(literals.len().max(1)) {
                    outcome
                        .iter_mut()
                        .zip(&truths)
                        .for_each(|(d, truth)| *d = (1.0 - freshness) * *d - truth);
                }
                let reached = sample
                    .least_known(&trial, &tolls, |place| direction[place] += freshness)
                    - takings;
                if reached > value {
                    (value, stride) = (reached, (stride * 1.2).min(LONGEST_STRIDE));
                    std::mem::swap(&mut prices, &mut trial);
                } else {
                    stride = (stride * 0.93).max(LEAST_STRIDE);
                }
                direction
                    .iter_mut()
                    .zip(&prices)
                    .for_each(|(d, &price)| *d = if price == 0.0 { d.max(0.0) } else { *d });
                self.funding
                    .iter_mut()
                    .zip(funded)
                    .for_each(|(share, funded)| *share += 0.05 * (f64::from(funded) - *share));
                freshness = FRESHNESS;
            }
        }
        self.prices = prices;
        Ok(())
    }
}
