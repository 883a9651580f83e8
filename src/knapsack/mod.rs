//! Chooses the portfolio of greatest total value that keeps the rules.
//!
//! Money is compared as whole numbers, so a portfolio is never over budget by a rounding error.
//! One budget with separate exclusive groups goes to a dynamic programme, anything else to branch
//! and bound. Both are exact, and both say so if a hard case exhausts their [`Effort`] first.
//! A [`Prover`] takes such a case further, and always knows how far from the best it may be.

mod branch;
mod classes;
mod dynamic;
mod flips;
mod incumbent;
mod pareto;
mod partial;
mod prover;
mod tested;
mod work;

use self::branch::Lagrangian;
use self::classes::{Classes, Fractional};
pub(crate) use self::partial::Partial;
pub use self::prover::{Prover, Remainder};
pub use self::work::Work;
use crate::problem::{Portfolio, Rules};

/// Values this close, relative to the portfolio's, count as equal.
const TOLERANCE: f64 = 1e-13;
/// A proof leaves open no gain larger than this share of the values in the portfolio.
const PRECISION: f64 = 1e-12;
/// The error of a sum, relative to the sizes of its terms.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// How long a solve may go on before it gives up on a proof.
#[derive(Clone, Copy)]
pub struct Effort {
    states: usize,
    nodes: usize,
}

impl Effort {
    /// For the many knapsacks inside a search, whose values are estimates anyway.
    pub const QUICK: Self = Self { states: 1 << 11, nodes: 1_000 };
    /// For the first attempt of a [`Prover`], whose own searches do better on what this leaves.
    pub const OPENING: Self = Self { states: 1 << 15, nodes: 50_000 };
    /// For a final answer: at most a fraction of a second, and about 150 MB.
    pub const THOROUGH: Self = Self { states: 1 << 19, nodes: 50_000 };
}

/// What a solve found.
#[derive(Clone, Debug)]
pub struct Solution {
    /// The best portfolio found that keeps the rules.
    pub portfolio: Option<Portfolio>,
    /// Whether no portfolio is better, or, without a portfolio, whether there is none.
    pub proven: bool,
}

impl Solution {
    const IMPOSSIBLE: Self = Self { portfolio: None, proven: true };
}

/// The rules, prepared for solving with any values.
pub struct Knapsack<'a> {
    /// What the rules decide by themselves; `None` if they contradict each other.
    root: Option<Partial<'a>>,
    classes: Option<Classes>,
    /// Under a budget test: what the other rules decide.
    unbudgeted: Option<Partial<'a>>,
}

/// A knapsack with its values, ready to be solved many times with different projects forced.
pub struct Valued<'k> {
    solver: Solver<'k>,
    values: &'k [f64],
    rules: Option<&'k Rules>,
}

enum Solver<'k> {
    Impossible,
    Dynamic(&'k Partial<'k>, Fractional<'k>),
    Branch(Lagrangian<'k>),
}

impl<'a> Knapsack<'a> {
    /// Draws the rules' evident consequences, and recognises their shape.
    pub fn new(rules: &'a Rules) -> Self {
        let root = Partial::new(rules);
        let test = rules.budget_test.as_ref();
        let unbudgeted = test.and_then(|_| Partial::from_constraint(rules, rules.budget_count));
        Self { classes: root.as_ref().and_then(Classes::recognise), root, unbudgeted }
    }

    /// What is sure to follow from the rules.
    fn sure(&self) -> Option<&Partial<'a>> {
        self.unbudgeted.as_ref().or(self.root.as_ref())
    }

    /// What the rules decide by themselves; `None` if they contradict each other.
    pub(crate) fn root(&self) -> Option<&Partial<'a>> {
        self.root.as_ref()
    }

    /// Whether the rules evidently force the project in or out.
    pub fn fixed(&self, project: usize) -> Option<bool> {
        self.sure().and_then(|root| root.decided[project])
    }

    /// Gives each project a value.
    pub fn with_values<'k>(&'k self, values: &'k [f64]) -> Valued<'k> {
        let solver = match (&self.root, &self.classes) {
            (None, _) => Solver::Impossible,
            (Some(root), Some(classes)) => Solver::Dynamic(root, Fractional::new(classes, values)),
            (Some(root), None) => Solver::Branch(Lagrangian::new(root, values)),
        };
        Valued { solver, values, rules: self.unbudgeted.as_ref().map(|partial| partial.rules) }
    }

    /// Every portfolio that keeps the rules, or `None` if there are more than `limit`, or if
    /// listing them runs into too many dead ends.
    pub fn enumerate(&self, limit: usize) -> Option<Vec<Portfolio>> {
        self.sure().map_or(Some(vec![]), |root| branch::enumerate(root.clone(), limit))
    }
}

impl Valued<'_> {
    /// The best portfolio, optionally with one project forced in or out. It leaves out every
    /// project without positive value that the rules let it.
    pub fn solve(&self, forced: Option<(usize, bool)>, effort: Effort) -> Solution {
        let solution = match &self.solver {
            Solver::Impossible => Solution::IMPOSSIBLE,
            Solver::Dynamic(root, fractional) => {
                match forced.map(|(p, wanted)| (root.decided[p], wanted)) {
                    Some((Some(fixed), wanted)) if fixed != wanted => Solution::IMPOSSIBLE,
                    Some((Some(_), _)) => dynamic::solve(fractional, None, effort.states),
                    _ => dynamic::solve(fractional, forced, effort.states),
                }
            }
            Solver::Branch(lagrangian) => lagrangian.solve(forced, effort.nodes),
        };
        match self.rules.and_then(|rules| Some((rules, rules.budget_test.as_deref()?))) {
            Some((rules, test)) => {
                tested::repaired(solution, rules, test, self.values, forced.map(|pair| pair.0))
            }
            None => solution,
        }
    }

    /// No portfolio's total value is higher.
    pub fn upper_bound(&self) -> f64 {
        match &self.solver {
            Solver::Impossible => f64::NEG_INFINITY,
            Solver::Dynamic(_, fractional) => fractional.upper_bound(),
            Solver::Branch(lagrangian) => lagrangian.upper_bound(),
        }
    }

    /// Whether one solve is long enough to be worth a thread.
    pub fn is_slow(&self) -> bool {
        matches!(self.solver, Solver::Branch(_))
    }
}

/// The projects by their worth for the money, best first.
pub(crate) fn by_density(
    projects: impl Iterator<Item = usize>,
    worth: &[f64],
    shares: &[f64],
) -> Vec<usize> {
    let mut order: Vec<usize> = projects.collect();
    order.sort_by(|&a, &b| (worth[b] / shares[b]).total_cmp(&(worth[a] / shares[a])));
    order
}
