//! Uncertain costs: whether a portfolio stays within every limit with a given chance.
//!
//! The test looks at more and more outcomes until the answer is clear. A portfolio that is still too
//! close to call on the largest sample fails, so that no search wins by a lucky sample. The outcomes
//! do not depend on a call's seed: which portfolios may be funded is a fact about the problem.

mod costs;

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

pub use self::costs::{CostSpec, Costs};
use crate::problem::{BudgetTest, NearbyTest, Portfolio};

/// In standard errors: a lead that ends the test early, and the one that is enough at its end.
const CLEAR_LEAD: f64 = 4.0;
const LAST_LEAD: f64 = 3.0;
/// Verdicts that take this many outcomes are remembered.
const WORTH_REMEMBERING: usize = 1 << 12;
/// Floats add with rounding, so a sum may exceed its limit by this share and still fit.
const ROUNDING: f64 = 1e-12;

/// The test itself.
pub struct ChanceConstraint {
    costs: Arc<Costs>,
    /// Each a little above the real one.
    limits: Vec<f64>,
    confidence: f64,
    leeway: f64,
    verdicts: Mutex<HashMap<Portfolio, bool>>,
}

/// What one portfolio spends, as far as that was wanted: for each stage, limit by limit.
struct KnownSpending<'a> {
    test: &'a ChanceConstraint,
    portfolio: &'a Portfolio,
    totals: Vec<Vec<f64>>,
    scratch: Vec<f64>,
}

impl ChanceConstraint {
    /// `leeway` is as in [`BudgetTest::leeway`].
    pub fn new(costs: Arc<Costs>, limits: &[f64], confidence: f64, leeway: f64) -> Self {
        let limits = limits.iter().map(|limit| limit * (1.0 + ROUNDING)).collect();
        Self { costs, limits, confidence, leeway, verdicts: Mutex::default() }
    }

    /// The chance of staying within every limit, if it can be worked out without sampling.
    pub fn exact_chance(&self, portfolio: &Portfolio) -> Option<f64> {
        self.costs.exact_chance(portfolio, &self.limits)
    }

    fn centre<'a>(&'a self, portfolio: &'a Portfolio) -> KnownSpending<'a> {
        KnownSpending { test: self, portfolio, totals: vec![], scratch: vec![] }
    }
}

impl BudgetTest for ChanceConstraint {
    fn allows(&self, portfolio: &Portfolio) -> bool {
        self.centre(portfolio).allows(&[])
    }

    fn near<'a>(&'a self, portfolio: &'a Portfolio) -> NearbyTest<'a> {
        let mut centre = self.centre(portfolio);
        Box::new(move |turned| centre.allows(turned))
    }

    fn leeway(&self) -> f64 {
        self.leeway
    }
}

impl KnownSpending<'_> {
    fn allows(&mut self, turned: &[usize]) -> bool {
        let test = self.test;
        let mut portfolio = self.portfolio.clone();
        turned.iter().for_each(|&project| portfolio.toggle(project));
        if test.costs.always_fits(&portfolio, &test.limits) {
            return true;
        }
        let verdicts = || test.verdicts.lock().expect("no panic holds this lock");
        let (mut seen, mut overruns, mut is_remembered) = (0, 0, false);
        let mut verdict = false;
        for stage in 0..test.costs.stages() {
            if seen >= WORTH_REMEMBERING && !is_remembered {
                if let Some(&known) = verdicts().get(&portfolio) {
                    return known;
                }
                is_remembered = true;
                if let Some(chance) = test.exact_chance(&portfolio) {
                    verdict = chance >= test.confidence - ROUNDING;
                    break;
                }
            }
            seen += test.costs.width(stage);
            overruns += self.overruns(stage, turned);
            let allowed = (1.0 - test.confidence) * seen as f64;
            let (spare, stderr) = (allowed - overruns as f64, (allowed * test.confidence).sqrt());
            verdict = spare >= LAST_LEAD * stderr;
            // The constant covers counts too small to be near normal.
            if spare.abs() > CLEAR_LEAD * stderr + 3.0 {
                break;
            }
        }
        if is_remembered {
            verdicts().insert(portfolio, verdict);
        }
        verdict
    }

    /// In how many of the stage's outcomes a limit is broken.
    fn overruns(&mut self, stage: usize, turned: &[usize]) -> usize {
        let (costs, limits) = (&self.test.costs, &self.test.limits);
        let width = costs.width(stage);
        if self.totals.len() == stage {
            let mut totals = vec![0.0; limits.len() * width];
            self.portfolio.ones().for_each(|project| costs.add(&mut totals, stage, project, 1.0));
            self.totals.push(totals);
        }
        self.scratch.clone_from(&self.totals[stage]);
        for &project in turned {
            let sign = if self.portfolio[project] { -1.0 } else { 1.0 };
            costs.add(&mut self.scratch, stage, project, sign);
        }
        let (worst, others) = self.scratch.split_at_mut(width);
        for (totals, limit) in others.chunks(width).zip(&limits[1..]) {
            for (worst, total) in worst.iter_mut().zip(totals) {
                *worst = if total > limit { f64::INFINITY } else { *worst };
            }
        }
        worst.iter().filter(|&&total| total > limits[0]).count()
    }
}
