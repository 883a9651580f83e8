//! Works out costs and metrics together, across the threads of the current rayon pool.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::Metric;
use crate::control::Control;
use crate::error::{Error, Result};
use crate::evaluator::{MOST_COSTS, Spares};
use crate::model::{Kernel, Model};
use crate::outcomes::{Block, Outcomes};
use crate::problem::{Portfolio, Problem};
use crate::simd::{Arch, BLOCK, Row};

/// Portfolios in one tile share the work of sampling each block.
const PORTFOLIOS_PER_TILE: usize = 16;
const EVALUATIONS_PER_TILE: usize = 2048;

/// Takes a column for each parameter, and returns all rows of one output and then of the next.
pub type Outputs<'a> = &'a (dyn Fn(Vec<Vec<f64>>) -> Result<Vec<f64>> + Sync);

/// The best designs of consecutive outcomes.
#[derive(Clone, Copy)]
pub(super) struct Winners<'w> {
    problem: &'w Problem,
    designs: &'w [u32],
}

impl Winners<'_> {
    fn technology(self, component: usize, outcome: usize) -> usize {
        self.designs[outcome * self.problem.components.len() + component] as usize
    }

    /// The winner's place among its component's technologies.
    pub(super) fn place(self, component: usize, outcome: usize) -> usize {
        self.technology(component, outcome) - self.problem.components[component].technologies.start
    }

    fn skip(self, outcomes: usize) -> Self {
        Self { designs: &self.designs[outcomes * self.problem.components.len()..], ..self }
    }
}

/// One thread's working memory. Each metric has a block and its formula's rows.
struct Scratch<'a> {
    kernel: Box<dyn Kernel + 'a>,
    metrics: Vec<(Block<'a>, Vec<Row>)>,
}

/// As an [`crate::evaluator::Evaluator`], but with each outcome's metrics beside its cost.
pub struct Meter<'a> {
    /// The model's problem.
    pub problem: &'a Problem,
    /// Says when to stop.
    pub control: &'a Control,
    /// The most evaluations that may be made.
    pub cap: Option<u64>,
    model: &'a dyn Model,
    metrics: &'a [Metric],
    outputs: Outputs<'a>,
    used: AtomicU64,
    scratch: Spares<Scratch<'a>>,
}

impl<'a> Meter<'a> {
    /// `outputs` is called only if a metric is one of them.
    pub fn new(
        problem: &'a Problem,
        model: &'a dyn Model,
        metrics: &'a [Metric],
        outputs: Outputs<'a>,
        control: &'a Control,
    ) -> Self {
        let (used, scratch) = (AtomicU64::new(0), Spares::default());
        Self { problem, control, cap: None, model, metrics, outputs, used, scratch }
    }

    /// The evaluations so far.
    pub fn used(&self) -> u64 {
        self.used.load(Relaxed)
    }

    /// The cost and the metrics.
    pub fn quantities(&self) -> usize {
        1 + self.metrics.len()
    }

    /// The model's problem, and those of the formulas.
    pub fn problems(&self) -> impl Iterator<Item = &'a Problem> {
        let metrics = self.metrics;
        let problem = self.problem;
        metrics.iter().map(move |metric| own_problem(metric, problem)).chain([problem])
    }

    /// Reads each portfolio's values: every outcome's cost, and then every outcome's value of each
    /// metric. `None` for a portfolio that breaks the rules and for which something is undefined.
    pub fn read<T: Send>(
        &self,
        portfolios: &[Portfolio],
        outcomes: Outcomes,
        read: impl Fn(&[f64]) -> T + Sync,
    ) -> Result<Vec<Option<T>>> {
        let mut results = Vec::with_capacity(portfolios.len());
        for batch in portfolios.chunks((MOST_COSTS / outcomes.count / self.quantities()).max(1)) {
            let rows = self.values(batch, outcomes)?;
            results.par_extend(rows.into_par_iter().map(|row| row.ok().map(|row| read(&row))));
        }
        Ok(results)
    }

    /// One portfolio's values, which must be defined.
    pub fn values_of(&self, portfolio: &Portfolio, outcomes: Outcomes) -> Result<Vec<f64>> {
        self.values(std::slice::from_ref(portfolio), outcomes)?.remove(0)
    }

    fn values(
        &self,
        portfolios: &[Portfolio],
        outcomes: Outcomes,
    ) -> Result<Vec<Result<Vec<f64>>>> {
        let evaluations = (portfolios.len() * outcomes.count) as u64;
        if self.cap.is_some_and(|cap| self.used() + evaluations > cap) {
            return Err(Error::Evaluations);
        }
        // A user's function wants few, large calls, and all on one thread.
        let (height, width) = match self.model.grain() {
            Some(_) => {
                let height = portfolios.len().min(PORTFOLIOS_PER_TILE);
                (height, (EVALUATIONS_PER_TILE / height).next_multiple_of(BLOCK))
            }
            None => (portfolios.len(), outcomes.count),
        };
        let offsets = || (0..outcomes.count).step_by(width);
        let tiles: Vec<_> = (0..portfolios.len())
            .step_by(height)
            .flat_map(|first| offsets().map(move |offset| (first, offset)))
            .collect();
        let work = |&(first, offset): &(usize, usize)| {
            let own = &portfolios[first..portfolios.len().min(first + height)];
            self.scratch
                .lend(|| self.new_scratch(), |s| self.tile(s, own, outcomes.part(offset, width)))
        };
        let done: Vec<_> = tiles.par_iter().with_max_len(1).map(work).collect();

        let mut rows = vec![Ok(vec![0.0; self.quantities() * outcomes.count]); portfolios.len()];
        for (&(first, offset), pieces) in tiles.iter().zip(done) {
            for (row, piece) in rows[first..].iter_mut().zip(pieces?) {
                match (&mut *row, piece) {
                    (Ok(row), Ok(piece)) => {
                        let count = piece.len() / self.quantities();
                        for (own, part) in row.chunks_mut(outcomes.count).zip(piece.chunks(count)) {
                            own[offset..][..count].copy_from_slice(part);
                        }
                    }
                    (Ok(_), undefined) => *row = undefined,
                    (Err(_), _) => {}
                }
            }
        }
        self.used.fetch_add(evaluations, Relaxed);
        Ok(rows)
    }

    fn new_scratch(&self) -> Scratch<'a> {
        let memory = |metric: &'a Metric| {
            let steps = if let Metric::Formula(formula) = metric { formula.steps.len() } else { 0 };
            (Block::new(own_problem(metric, self.problem), Arch::new()), Row::zeros(steps))
        };
        let kernel = self.model.kernel(self.problem, Arch::new());
        Scratch { kernel, metrics: self.metrics.iter().map(memory).collect() }
    }

    fn tile(
        &self,
        scratch: &mut Scratch,
        portfolios: &[Portfolio],
        outcomes: Outcomes,
    ) -> Result<Vec<Result<Vec<f64>>>> {
        let shares_blocks = portfolios.len() > 1 && self.model.grain().is_some();
        let width = if shares_blocks { BLOCK } else { outcomes.count };
        let mut rows = vec![Ok(vec![0.0; self.quantities() * outcomes.count]); portfolios.len()];
        let mut designs = vec![0; width * self.problem.components.len()];
        for offset in (0..outcomes.count).step_by(width) {
            let part = outcomes.part(offset, width);
            for (portfolio, row) in portfolios.iter().zip(&mut rows) {
                self.control.check()?;
                let Ok(values) = row else { continue };
                let pieces =
                    values.chunks_mut(outcomes.count).map(|q| &mut q[offset..][..part.count]);
                let designs = &mut designs[..part.count * self.problem.components.len()];
                match self.fill(scratch, portfolio, part, designs, pieces.collect()) {
                    Err(error @ Error::Undefined(_)) if !self.problem.rules.allows(portfolio) => {
                        *row = Err(error);
                    }
                    other => other?,
                }
            }
        }
        Ok(rows)
    }

    fn fill(
        &self,
        scratch: &mut Scratch,
        portfolio: &Portfolio,
        outcomes: Outcomes,
        designs: &mut [u32],
        mut quantities: Vec<&mut [f64]>,
    ) -> Result<()> {
        scratch.kernel.winners(portfolio, outcomes, quantities[0], designs, self.control)?;
        let winners = Winners { problem: self.problem, designs };
        let mut outputs = vec![];
        let metrics = self.metrics.iter().zip(&mut scratch.metrics);
        for ((metric, (block, rows)), out) in metrics.zip(&mut quantities[1..]) {
            match metric {
                Metric::Formula(formula) => {
                    for (offset, out) in (0..).step_by(BLOCK).zip(out.chunks_mut(BLOCK)) {
                        block.visit(portfolio, outcomes.part(offset, BLOCK));
                        formula.fill(block, rows, winners.skip(offset), portfolio, out)?;
                    }
                }
                Metric::Output(number) => {
                    if outputs.is_empty() {
                        outputs = (self.outputs)(columns(block, portfolio, outcomes, winners))?;
                    }
                    out.copy_from_slice(&outputs[number * outcomes.count..][..outcomes.count]);
                    if let Some(value) = out.iter().find(|value| !value.is_finite()) {
                        return Err(Error::Undefined(format!(
                            "model.function: returned {value} for a metric of the design that \
                             gets built (with {} funded). It must return a finite number.",
                            self.problem.describe(portfolio),
                        )));
                    }
                }
            }
        }
        Ok(())
    }
}

fn own_problem<'p>(metric: &'p Metric, model: &'p Problem) -> &'p Problem {
    if let Metric::Formula(formula) = metric { &formula.problem } else { model }
}

/// A column for each parameter of each component, with a row for each outcome's winner.
fn columns(
    block: &mut Block,
    portfolio: &Portfolio,
    outcomes: Outcomes,
    winners: Winners,
) -> Vec<Vec<f64>> {
    let components = &winners.problem.components;
    let mut columns = vec![vec![]; components.iter().map(|c| c.parameter_names.len()).sum()];
    for outcome in 0..outcomes.count {
        if outcome % BLOCK == 0 {
            block.visit(portfolio, outcomes.part(outcome, BLOCK));
        }
        let mut unfilled = columns.iter_mut();
        for component in 0..components.len() {
            let technology = winners.technology(component, outcome);
            block.refresh(technology);
            for (row, column) in block.parameters(technology).iter().zip(&mut unfilled) {
                column.push(row[outcome % BLOCK]);
            }
        }
    }
    columns
}
