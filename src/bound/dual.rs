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

const STEPS_PER_EXPLORATION: usize = 5;
const LONGEST_STRIDE: f64 = 0.3;
/// The weight of the newest subgradient in the direction.
const FRESHNESS: f64 = 0.1;
/// A sample counts as solved once the bound is this close, relative to the cost.
const CLOSE_ENOUGH: f64 = 2e-4;
const FIRST_STRIDE: f64 = 0.1;
const LEAST_STRIDE: f64 = 0.002;
/// For each outcome. A direction that has all but cancelled out would make the step overshoot.
const LEAST_SQUARED_LENGTH: f64 = 0.3;

/// Each round takes so many steps, and ends with a search of all designs.
#[derive(Clone, Copy)]
pub struct Climb {
    pub rounds: usize,
    pub steps: usize,
}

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

    pub fn reaches(&self, target: f64) -> bool {
        self.bound >= target - CLOSE_ENOUGH * target.abs()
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

    /// Raises the bound towards `target`. Stops early at the deadline.
    pub fn improve(
        &mut self,
        sample: &mut Sample,
        knapsack: &Knapsack,
        target: f64,
        climb: Climb,
        deadline: Instant,
    ) -> Result<()> {
        let (prices, tolls) = (std::mem::take(&mut self.prices), sample.tolls(&self.decided));
        let (trial, direction) = (prices.clone(), vec![0.0; prices.len()]);
        let mut ascent = Ascent {
            prices,
            trial,
            direction,
            tolls,
            value: 0.0,
            stride: FIRST_STRIDE,
            freshness: 1.0,
        };
        // A child has its parent's bound, and can climb at once if it knows a design everywhere.
        if self.bound == f64::NEG_INFINITY || !self.estimate(&ascent, sample, knapsack).is_finite()
        {
            self.prove(&ascent, sample, knapsack)?;
        }
        for _ in 0..climb.rounds {
            if self.reaches(target) || Instant::now() >= deadline {
                break;
            }
            for step in 0..climb.steps {
                if step % STEPS_PER_EXPLORATION == 0 {
                    sample.explore(&ascent.prices, &ascent.tolls, step / STEPS_PER_EXPLORATION)?;
                    ascent.value = self.estimate(&ascent, sample, knapsack);
                    if ascent.value >= target || Instant::now() >= deadline {
                        break;
                    }
                }
                self.step(&mut ascent, sample, knapsack, target);
            }
            self.prove(&ascent, sample, knapsack)?;
        }
        self.prices = ascent.prices;
        Ok(())
    }

    fn collected(&mut self, prices: &[f64], sample: &Sample, knapsack: &Knapsack) -> f64 {
        let found = self.takings(prices, &sample.options.literals, knapsack);
        found.map_or(f64::NEG_INFINITY, |(takings, _)| takings)
    }

    /// What the bound would be at these prices if no design beat the known ones.
    fn estimate(&mut self, ascent: &Ascent, sample: &mut Sample, knapsack: &Knapsack) -> f64 {
        sample.least_known(&ascent.prices, &ascent.tolls, |_| {})
            - self.collected(&ascent.prices, sample, knapsack)
    }

    fn prove(&mut self, ascent: &Ascent, sample: &mut Sample, knapsack: &Knapsack) -> Result<()> {
        let paid = sample.least_total(&ascent.prices, &self.decided)?;
        self.bound = self.bound.max(paid - self.collected(&ascent.prices, sample, knapsack));
        Ok(())
    }

    fn step(&mut self, ascent: &mut Ascent, sample: &mut Sample, knapsack: &Knapsack, target: f64) {
        let Ascent { prices, trial, direction, tolls, value, stride, freshness } = ascent;
        let literals = &sample.options.literals;
        let length: f64 = direction.iter().map(|d| d * d).sum();
        let shortfall = (target - value.max(self.bound)).max(1e-4 * target.abs());
        let step =
            *stride * shortfall / length.max(LEAST_SQUARED_LENGTH * sample.outcomes() as f64);
        for ((new, old), d) in trial.iter_mut().zip(&*prices).zip(&*direction) {
            *new = (old + step * d).max(0.0);
        }
        let Some((takings, funded)) = self.takings(trial, literals, knapsack) else { return };

        // The subgradient is one where an outcome uses a literal, less one where it is true.
        let weight = std::mem::replace(freshness, FRESHNESS);
        let truths: Vec<f64> =
            literals.iter().map(|l| weight * f64::from(funded[l.project] == l.funded)).collect();
        for outcome in direction.chunks_exact_mut(literals.len().max(1)) {
            outcome.iter_mut().zip(&truths).for_each(|(d, truth)| *d = (1.0 - weight) * *d - truth);
        }
        let reached =
            sample.least_known(trial, tolls, |place| direction[place] += weight) - takings;
        if reached > *value {
            (*value, *stride) = (reached, (*stride * 1.2).min(LONGEST_STRIDE));
            std::mem::swap(prices, trial);
        } else {
            *stride = (*stride * 0.93).max(LEAST_STRIDE);
        }
        for (d, &price) in direction.iter_mut().zip(&*prices) {
            *d = if price == 0.0 { d.max(0.0) } else { *d };
        }
        for (share, funded) in self.funding.iter_mut().zip(funded) {
            *share += 0.05 * (f64::from(funded) - *share);
        }
    }
}

/// The state of the volume algorithm.
struct Ascent {
    prices: Vec<f64>,
    trial: Vec<f64>,
    direction: Vec<f64>,
    tolls: Vec<f64>,
    /// The estimate at `prices`.
    value: f64,
    stride: f64,
    freshness: f64,
}
