//! Takes one hard knapsack as far as the work allows, with a true bound at every moment.
//!
//! Prices and portfolios may come from anywhere, a floating-point solver included. Any prices give
//! a valid bound, and every portfolio is checked in whole numbers.

use super::branch::trim;
use super::classes::Classes;
use super::incumbent::Incumbent;
use super::partial::Partial;
use super::{Effort, Knapsack, ROUNDING, Work, flips, pareto};
use crate::problem::spec::Constraint;
use crate::problem::{Portfolio, Rules};

/// The search for the best portfolio under one set of rules and values.
pub struct Prover {
    rules: Rules,
    best: Incumbent,
    /// Decisions that every better portfolio makes.
    settled: Vec<(usize, bool)>,
    /// For a unit of each constraint.
    prices: Vec<f64>,
}

/// The smaller problem in which any better portfolio must lie.
#[derive(Default)]
pub struct Remainder {
    /// The projects that it is sure to fund.
    pub funded: Portfolio,
    /// The projects still in question.
    pub open: Vec<usize>,
    /// The constraints that can still bind, by number. Weights are by position in `open`.
    pub rows: Vec<(usize, Constraint)>,
}

/// The remainder with a price on each row in place of enforcing it.
pub(super) struct Priced {
    /// Each open project's value less the price of what it uses.
    pub reduced: Vec<f64>,
    /// No portfolio adds more to the funded projects, rounding errors included.
    pub ceiling: f64,
}

impl Prover {
    /// Starts with an ordinary solve, if given its effort, which proves nearly every case.
    pub fn new(rules: Rules, values: Vec<f64>, effort: Option<Effort>) -> Self {
        let prices = vec![0.0; rules.constraints.len()];
        let mut prover = Self { rules, best: Incumbent::new(values), settled: vec![], prices };
        if let Some(effort) = effort {
            let knapsack = Knapsack::new(&prover.rules);
            let first = knapsack.with_values(&prover.best.values).solve(None, effort);
            prover.best.portfolio = first.portfolio;
            if first.proven && prover.best.is_resolved() {
                prover.best.shortfall = 0.0;
                return prover;
            }
        }
        match Partial::new(&prover.rules).and_then(|mut root| root.probe().then_some(root)) {
            Some(root) => prover.settled = root.decisions(),
            None => prover.best.shortfall = 0.0,
        }
        prover.set_prices(&[]);
        prover
    }

    /// The best portfolio so far, without the projects of no value that no rule calls for.
    pub fn portfolio(&self) -> Option<Portfolio> {
        self.best.portfolio.clone().map(|best| trim(best, &self.rules, &self.best.values, None))
    }

    /// No portfolio is better by more. Zero is a proof: without a portfolio, that there is none.
    pub fn shortfall(&self) -> f64 {
        self.best.shortfall
    }

    /// Keeps the projects as the best portfolio if they are. Returns whether they keep the rules.
    pub fn offer(&mut self, projects: &[usize]) -> bool {
        let portfolio = self.set_of(projects);
        let allowed = self.rules.allows(&portfolio);
        if allowed {
            self.best.offer(self.topped_up(trim(portfolio, &self.rules, &self.best.values, None)));
            self.settle();
        }
        allowed
    }

    /// Takes the caller's word that no better portfolio adds more than `ceiling` to the projects
    /// that some earlier remainder funded.
    pub fn accept_bound(&mut self, funded: &[usize], ceiling: f64) {
        self.best.bound(&self.set_of(funded), ceiling);
    }

    /// With every project of value that still fits, such as those too small for a solver to see.
    fn topped_up(&self, mut portfolio: Portfolio) -> Portfolio {
        let values = &self.best.values;
        let mut wanted: Vec<usize> = portfolio.zeroes().filter(|&p| values[p] > 0.0).collect();
        wanted.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
        let mut slack = self.rules.slack(&portfolio);
        for project in wanted {
            let column = &self.rules.columns[project];
            if column.iter().all(|&(constraint, weight)| weight <= slack[constraint]) {
                column.iter().for_each(|&(constraint, weight)| slack[constraint] -= weight);
                portfolio.insert(project);
            }
        }
        portfolio
    }

    fn set_of(&self, projects: &[usize]) -> Portfolio {
        let mut portfolio = Portfolio::with_capacity(self.rules.projects());
        portfolio.extend(projects.iter().copied());
        portfolio
    }

    /// What is still in question; nothing once there is a proof.
    pub fn remainder(&self) -> Remainder {
        self.root().map(|root| Remainder::new(&root)).unwrap_or_default()
    }

    /// Takes prices for the numbered constraints, and settles every project whose other side
    /// would lose more than the bound leaves to gain.
    pub fn set_prices(&mut self, prices: &[(usize, f64)]) {
        self.prices.fill(0.0);
        for &(constraint, price) in prices.iter().filter(|(_, price)| price.is_finite()) {
            self.prices[constraint] = price.max(0.0);
        }
        self.settle();
    }

    /// Searches until there is a proof or the work runs out.
    pub fn search(&mut self, work: &mut Work) {
        let Some(root) = replay(&self.rules, &self.settled).filter(|_| self.shortfall() > 0.0)
        else {
            return;
        };
        match Classes::recognise(&root).filter(pareto::applies) {
            Some(classes) => pareto::search(&classes, &mut self.best, work),
            None => {
                let remainder = Remainder::new(&root);
                flips::search(&self.rules, &remainder, &self.prices, &mut self.best, work);
            }
        }
        self.settle();
    }

    fn root(&self) -> Option<Partial<'_>> {
        replay(&self.rules, &self.settled).filter(|_| self.shortfall() > 0.0)
    }

    fn settle(&mut self) {
        let Some(mut root) = replay(&self.rules, &self.settled).filter(|_| self.shortfall() > 0.0)
        else {
            return;
        };
        let remainder = Remainder::new(&root);
        let priced = remainder.priced(&self.best.values, &self.prices);
        self.best.bound(&remainder.funded, priced.ceiling);
        let allowance = priced.ceiling - self.best.target(&remainder.funded);
        let mut decisions = remainder.open.iter().zip(priced.reduced);
        if !decisions.all(|(&p, value)| value.abs() <= allowance || root.decide(p, value > 0.0)) {
            self.best.shortfall = 0.0;
        } else if root.trail.len() == self.rules.projects() {
            self.best.offer(root.funded());
            self.best.shortfall = 0.0;
        } else {
            self.settled = root.decisions();
        }
    }
}

fn replay<'r>(rules: &'r Rules, decisions: &[(usize, bool)]) -> Option<Partial<'r>> {
    let mut root = Partial::new(rules)?;
    decisions.iter().all(|&(project, funded)| root.decide(project, funded)).then_some(root)
}

impl Remainder {
    fn new(root: &Partial) -> Self {
        let open: Vec<usize> =
            (0..root.decided.len()).filter(|&p| root.decided[p].is_none()).collect();
        let row = |(number, constraint): (usize, &Constraint)| {
            let position = |&(project, weight)| Some((open.binary_search(&project).ok()?, weight));
            let weights: Vec<(usize, i128)> =
                constraint.weights.iter().filter_map(position).collect();
            let limit = root.slack[number] + weights.iter().map(|w| w.1.min(0)).sum::<i128>();
            let binds = weights.iter().map(|w| w.1.max(0)).sum::<i128>() > limit;
            binds.then_some((number, Constraint { weights, limit }))
        };
        let rows = root.rules.constraints.iter().enumerate().filter_map(row).collect();
        Self { funded: root.funded(), open, rows }
    }

    pub(super) fn priced(&self, values: &[f64], prices: &[f64]) -> Priced {
        let mut reduced: Vec<f64> = self.open.iter().map(|&project| values[project]).collect();
        let (mut income, mut size) = (0.0, 0.0);
        for (number, row) in &self.rows {
            for &(position, weight) in &row.weights {
                reduced[position] -= prices[*number] * weight as f64;
                size += prices[*number] * weight.abs() as f64;
            }
            income += prices[*number] * row.limit as f64;
        }
        let surplus: f64 = reduced.iter().map(|value| value.max(0.0)).sum();
        Priced { reduced, ceiling: income + surplus + ROUNDING * (size + surplus) }
    }
}
