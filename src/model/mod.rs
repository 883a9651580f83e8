//! The cost of the best design, behind one interface.

pub mod formula;
pub mod simulator;
pub mod sofc;

use serde::Deserialize;

use crate::control::Control;
use crate::error::Result;
use crate::outcomes::{Block, Outcomes};
use crate::problem::{Portfolio, Problem};
use crate::simd::{Arch, BLOCK};

pub trait Model: Send + Sync {
    /// Working memory for one thread.
    fn kernel<'a>(&'a self, problem: &'a Problem, arch: Arch) -> Box<dyn Kernel + 'a>;

    /// How many evaluations are worth handing to another thread, or `None` if the model wants
    /// whole batches on one thread.
    fn grain(&self) -> Option<usize>;

    /// Whether the work of one evaluation grows with the number of designs.
    fn tries_every_design(&self) -> bool {
        false
    }

    /// The cost's slope in each of the problem's parameters, if it is linear in all of them.
    fn slopes(&self, _problem: &Problem) -> Option<Vec<f64>> {
        None
    }
}

pub trait Kernel: Send {
    /// Writes a row for each portfolio: the best design's cost in each outcome.
    fn costs(
        &mut self,
        portfolios: &[Portfolio],
        outcomes: Outcomes,
        rows: &mut [&mut [f64]],
        control: &Control,
    ) -> Result<()>;
}

/// For each technology, in how many of the `designs` it is used.
fn tally(problem: &Problem, designs: &[Vec<usize>]) -> Vec<usize> {
    let mut counts = vec![0; problem.technologies.len()];
    designs.iter().flatten().for_each(|&technology| counts[technology] += 1);
    counts
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
pub enum Sense {
    Minimize,
    Maximize,
}

impl Sense {
    /// What turns the user's value into a cost.
    pub fn sign(self) -> f64 {
        if self == Sense::Minimize { 1.0 } else { -1.0 }
    }
}

/// Splits outcomes into blocks, each with its offset.
fn blocks(outcomes: Outcomes) -> impl Iterator<Item = (usize, Outcomes)> {
    (0..outcomes.count).step_by(BLOCK).map(move |offset| (offset, outcomes.part(offset, BLOCK)))
}

fn first_design(problem: &Problem) -> Vec<usize> {
    problem.components.iter().map(|component| component.technologies.start).collect()
}

/// Every technology brought up to date, for models that look at them all.
fn refresh_all(problem: &Problem, block: &mut Block) {
    for technology in 0..problem.technologies.len() {
        block.refresh(technology);
    }
}

/// A design in words, for messages.
fn describe_design(problem: &Problem, design: &[usize]) -> String {
    let names: Vec<&str> = design.iter().map(|&t| problem.technologies[t].name.as_str()).collect();
    names.join(" + ")
}

/// A number to six significant digits, for messages.
fn short(number: f64) -> String {
    let rounded: f64 = format!("{number:.5e}").parse().unwrap_or(number);
    if rounded == 0.0 || (1e-4..1e12).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}
