//! The user's own function, called on large batches of designs.

use std::slice;
use std::time::{Duration, Instant};

use super::screen::{FunctionScreen, Screen, Screening};
use super::{Kernel, Model, Sense, blocks, describe_design, first_design, refresh_all, short};
use crate::control::Control;
use crate::error::{Error, Result};
use crate::outcomes::Outcomes;
use crate::problem::{Block, Portfolio, Problem};
use crate::simd::Arch;

/// Takes a column for each parameter of each component, and returns a value for each row.
pub type Function = Box<dyn Fn(Vec<Vec<f64>>) -> Result<Vec<f64>> + Send + Sync>;

const LARGEST_BATCH: usize = 1 << 16;
/// A call cannot be cut short, so under a time limit batches start at one row and grow with the
/// measured speed, each to take this share of the time left.
const SHARE_OF_TIME_LEFT: f64 = 0.25;

/// A model that is a function of the design's parameters.
pub struct Simulator {
    /// Gives the user's value.
    pub function: Function,
    /// Which way that value is better.
    pub sense: Sense,
}

impl Simulator {
    fn new_kernel<'a>(&'a self, problem: &'a Problem, arch: Arch) -> SimulatorKernel<'a> {
        let columns = problem.components.iter().map(|c| c.parameter_names.len()).sum();
        SimulatorKernel {
            model: self,
            problem,
            block: Block::new(problem, arch),
            columns: vec![vec![]; columns],
            waiting: vec![],
            caller: Caller::new(self),
            winners: vec![],
        }
    }
}

impl Model for Simulator {
    fn kernel<'a>(&'a self, problem: &'a Problem, arch: Arch) -> Box<dyn Kernel + 'a> {
        Box::new(self.new_kernel(problem, arch))
    }

    fn grain(&self) -> Option<usize> {
        None
    }

    fn screening(&self, problem: &Problem) -> Option<Screening> {
        // It would try designs that cannot be built.
        FunctionScreen::screening(problem).filter(|_| problem.families.is_empty())
    }

    fn screen<'a>(&'a self, problem: &'a Problem, arch: Arch) -> Option<Box<dyn Screen + 'a>> {
        Some(Box::new(FunctionScreen::new(self, problem, arch)))
    }
}

/// Calls the function in batches that suit the time left.
pub(super) struct Caller<'a> {
    model: &'a Simulator,
    seconds_per_row: Option<f64>,
}

impl<'a> Caller<'a> {
    pub fn new(model: &'a Simulator) -> Self {
        Self { model, seconds_per_row: None }
    }

    /// The cost of each row of the columns.
    pub fn costs(&mut self, columns: &[Vec<f64>], control: &Control) -> Result<Vec<f64>> {
        let mut costs = Vec::with_capacity(columns[0].len());
        while costs.len() < columns[0].len() {
            control.check()?;
            let (started, size) = (Instant::now(), self.batch_size(control.time_left()));
            let rows = costs.len()..columns[0].len().min(costs.len().saturating_add(size));
            let batch = columns.iter().map(|column| column[rows.clone()].to_vec());
            let values = (self.model.function)(batch.collect())?;
            self.seconds_per_row = Some(started.elapsed().as_secs_f64() / values.len() as f64);
            costs.extend(values.into_iter().map(|value| self.model.sense.sign() * value));
        }
        Ok(costs)
    }

    fn batch_size(&self, time_left: Option<Duration>) -> usize {
        match (time_left, self.seconds_per_row) {
            (None, _) => usize::MAX,
            (Some(_), None) => 1,
            (Some(left), Some(pace)) => {
                ((SHARE_OF_TIME_LEFT * left.as_secs_f64() / pace) as usize).max(1)
            }
        }
    }
}

/// Consecutive rows of a batch: one design and one portfolio, under consecutive outcomes.
struct Run {
    portfolio: usize,
    offset: usize,
    count: usize,
    design: usize,
}

struct SimulatorKernel<'a> {
    model: &'a Simulator,
    problem: &'a Problem,
    block: Block<'a>,
    columns: Vec<Vec<f64>>,
    waiting: Vec<Run>,
    caller: Caller<'a>,
    /// Unless empty, the number of the best design so far in each outcome.
    winners: Vec<usize>,
}

impl Kernel for SimulatorKernel<'_> {
    fn costs(
        &mut self,
        portfolios: &[Portfolio],
        outcomes: Outcomes,
        rows: &mut [&mut [f64]],
        control: &Control,
    ) -> Result<()> {
        self.columns.iter_mut().for_each(Vec::clear);
        self.waiting.clear();
        rows.iter_mut().for_each(|row| row.fill(f64::INFINITY));
        let mut design = first_design(self.problem);
        for (offset, part) in blocks(outcomes) {
            for (portfolio, funded) in portfolios.iter().enumerate() {
                self.block.visit(funded, part);
                refresh_all(self.problem, &mut self.block);
                for number in 0..self.problem.designs() {
                    if !self.problem.can_build(&design) {
                        next_design(self.problem, &mut design);
                        continue;
                    }
                    let values =
                        design.iter().flat_map(|&technology| self.block.parameters(technology));
                    for (column, values) in self.columns.iter_mut().zip(values) {
                        column.extend_from_slice(&values[..part.count]);
                    }
                    self.waiting.push(Run { portfolio, offset, count: part.count, design: number });
                    if self.columns[0].len() >= LARGEST_BATCH {
                        self.call(portfolios, rows, control)?;
                    }
                    next_design(self.problem, &mut design);
                }
            }
        }
        if self.waiting.is_empty() { Ok(()) } else { self.call(portfolios, rows, control) }
    }

    fn winners(
        &mut self,
        portfolio: &Portfolio,
        outcomes: Outcomes,
        costs: &mut [f64],
        designs: &mut [u32],
        control: &Control,
    ) -> Result<()> {
        self.winners = vec![0; outcomes.count];
        let result = self.costs(slice::from_ref(portfolio), outcomes, &mut [costs], control);
        let technologies = self.winners.drain(..).flat_map(|n| nth_design(self.problem, n));
        designs.iter_mut().zip(technologies).for_each(|(out, own)| *out = own as u32);
        result
    }
}

impl SimulatorKernel<'_> {
    fn call(
        &mut self,
        portfolios: &[Portfolio],
        rows: &mut [&mut [f64]],
        control: &Control,
    ) -> Result<()> {
        let mut costs = self.caller.costs(&self.columns, control)?.into_iter().enumerate();
        for run in &self.waiting {
            let best = &mut rows[run.portfolio][run.offset..run.offset + run.count];
            for ((best, outcome), (row, cost)) in best.iter_mut().zip(run.offset..).zip(&mut costs)
            {
                if !cost.is_finite() {
                    let value = self.model.sense.sign() * cost;
                    return Err(self.undefined(value, row, run.design, &portfolios[run.portfolio]));
                }
                if let Some(winner) = self.winners.get_mut(outcome).filter(|_| cost < *best) {
                    *winner = run.design;
                }
                *best = best.min(cost);
            }
        }
        self.columns.iter_mut().for_each(Vec::clear);
        self.waiting.clear();
        Ok(())
    }

    fn undefined(
        &self,
        value: f64,
        row: usize,
        design_number: usize,
        portfolio: &Portfolio,
    ) -> Error {
        let components = &self.problem.components;
        let design = nth_design(self.problem, design_number);
        let names =
            components.iter().flat_map(|c| c.parameter_names.iter().map(move |p| (&c.name, p)));
        let inputs: Vec<String> = names
            .zip(&self.columns)
            .map(|((c, p), column)| format!("{c}.{p} = {}", short(column[row])))
            .collect();
        Error::Undefined(format!(
            "model.function: returned {value} when {} (design {}, with {} funded). It must return a \
             finite number for every design.",
            inputs.join(", "),
            describe_design(self.problem, &design),
            self.problem.describe(portfolio),
        ))
    }
}

/// In the order of [`next_design`].
fn nth_design(problem: &Problem, mut number: usize) -> Vec<usize> {
    let mut design = first_design(problem);
    for (chosen, component) in design.iter_mut().zip(&problem.components).rev() {
        *chosen += number % component.technologies.len();
        number /= component.technologies.len();
    }
    design
}

/// Steps to the next design, the last component fastest, and from the last back to the first.
fn next_design(problem: &Problem, design: &mut [usize]) {
    for (chosen, component) in design.iter_mut().zip(&problem.components).rev() {
        *chosen += 1;
        if *chosen < component.technologies.end {
            return;
        }
        *chosen = component.technologies.start;
    }
}
