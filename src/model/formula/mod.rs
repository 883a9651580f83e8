//! The user's own technology, described by a formula.

mod diagnose;
mod kernel;
pub mod lanes;
mod linear;
pub mod program;
mod relaxation;
mod schedule;
mod search;

use std::sync::OnceLock;

use self::kernel::FormulaKernel;
use self::program::Step;
pub use self::relaxation::Relaxation;
use self::schedule::Schedule;
pub use self::search::Search;
use super::screen::{Graph, Screen, Screening, graph_screen};
use super::{Kernel, Model, Sense, blocks, tally};
use crate::control::Control;
use crate::error::Result;
use crate::outcomes::Outcomes;
use crate::problem::{Portfolio, Problem};
use crate::simd::{Arch, BLOCK};

/// How many steps, over one outcome each, take about as long as waking a thread.
const STEPS_PER_GRAIN: usize = 500_000;
/// With no more designs than this, trying them all is quicker than searching.
const FEW_DESIGNS: usize = 1200;
/// Roughly the work of a pruned evaluation, in designs.
const PRUNED_DESIGNS: usize = 64;

pub struct Formula {
    /// The last step is the objective.
    steps: Vec<Step>,
    sense: Sense,
    schedule: Schedule,
    graph: OnceLock<Graph>,
    designs: usize,
    relaxation: Option<Relaxation>,
    /// Up to this many designs in contention are all tried, and more are searched.
    pub few_designs: usize,
}

impl Formula {
    pub fn new(steps: Vec<Step>, sense: Sense, problem: &Problem) -> Self {
        let schedule = Schedule::new(&steps, problem);
        let relaxation = Relaxation::new(&steps, sense, &schedule, problem);
        Self {
            schedule,
            graph: OnceLock::new(),
            steps,
            sense,
            designs: problem.designs(),
            relaxation,
            few_designs: FEW_DESIGNS,
        }
    }

    /// The formula as it is written. The last step is the objective.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// Whether the objective is minimised or maximised.
    pub fn sense(&self) -> Sense {
        self.sense
    }

    fn graph(&self, problem: &Problem) -> &Graph {
        self.graph.get_or_init(|| {
            let operations: Vec<_> = self.steps.iter().map(|step| step.operation).collect();
            Graph::new(&operations, self.sense, problem)
        })
    }

    /// `None` if the formula is not proved finite, and so must be tried on every design.
    pub fn relaxation(&self) -> Option<&Relaxation> {
        self.relaxation.as_ref()
    }

    /// For each technology under its portfolio, its signed features, outcome by outcome.
    pub fn features<'p>(
        &self,
        problem: &Problem,
        states: impl Iterator<Item = (usize, &'p Portfolio)>,
        outcomes: Outcomes,
    ) -> Vec<Vec<f64>> {
        let mut kernel = FormulaKernel::new(self, problem, Arch::new());
        let of_state = |(technology, portfolio)| {
            let mut features = vec![];
            for (_, part) in blocks(outcomes) {
                kernel.block.visit(portfolio, part);
                kernel.refresh(technology);
                (0..part.count)
                    .for_each(|lane| features.extend(kernel.signed_features(technology, lane)));
            }
            features
        };
        states.map(of_state).collect()
    }

    /// For each technology, in how many of the outcomes the best design uses it.
    pub fn usage(
        &self,
        problem: &Problem,
        portfolio: &Portfolio,
        outcomes: Outcomes,
        control: &Control,
    ) -> Result<Vec<usize>> {
        let mut kernel = FormulaKernel::new(self, problem, Arch::new());
        let (mut designs, mut best) = (vec![vec![]; outcomes.count], [0.0; BLOCK]);
        for (offset, part) in blocks(outcomes) {
            control.check()?;
            kernel.block.visit(portfolio, part);
            kernel.best_designs(
                portfolio,
                &mut best[..part.count],
                control,
                Some(&mut designs[offset..]),
            )?;
        }
        Ok(tally(problem, &designs))
    }
}

impl Model for Formula {
    fn kernel<'a>(&'a self, problem: &'a Problem, arch: Arch) -> Box<dyn Kernel + 'a> {
        Box::new(FormulaKernel::new(self, problem, arch))
    }

    fn grain(&self) -> Option<usize> {
        let designs =
            if self.relaxation.is_some() { self.designs.min(PRUNED_DESIGNS) } else { self.designs };
        Some((STEPS_PER_GRAIN / designs.saturating_mul(self.steps.len())).clamp(1, 2048))
    }

    fn tries_every_design(&self) -> bool {
        self.relaxation.is_none()
    }

    fn screening(&self, problem: &Problem) -> Option<Screening> {
        self.graph(problem).screening(problem)
    }

    fn screen<'a>(&'a self, problem: &'a Problem, arch: Arch) -> Option<Box<dyn Screen + 'a>> {
        Some(graph_screen(self.graph(problem), self.kernel(problem, arch), problem, arch))
    }

    fn slopes(&self, problem: &Problem) -> Option<Vec<f64>> {
        let slopes = linear::slopes(&self.steps, problem)?;
        Some(slopes.into_iter().map(|slope| self.sense.sign() * slope).collect())
    }
}
