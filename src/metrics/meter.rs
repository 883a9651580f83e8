//! Works out costs and metrics together, across the threads of the current rayon pool.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::Metric;
use crate::control::Control;
use crate::error::{Error, Result};
use crate::evaluator::{MOST_COSTS, Spares};
use crate::model::screen::Screen;
use crate::model::{Kernel, Model};
use crate::outcomes::Outcomes;
use crate::problem::{Block, Portfolio, Problem};
use crate::simd::{Arch, BLOCK, Row};

/// Portfolios in one tile share the work of sampling each block.
const PORTFOLIOS_PER_TILE: usize = 16;
pub(super) const EVALUATIONS_PER_TILE: usize = 2048;

/// Takes a column for each parameter, and returns all rows of one output and then of the next.
pub type Outputs<'a> = &'a (dyn Fn(Vec<Vec<f64>>) -> Result<Vec<f64>> + Sync);

/// The best designs of consecutive outcomes.
#[derive(Clone, Copy)]
pub(super) struct BuiltDesigns<'w> {
    problem: &'w Problem,
    designs: &'w [u32],
}

impl BuiltDesigns<'_> {
    fn technology(self, component: usize, outcome: usize) -> usize {
        self.designs[outcome * self.problem.components.len() + component] as usize
    }

    /// Outcome by outcome, the winner's place among its component's technologies.
    pub(super) fn places(self, component: usize) -> impl Iterator<Item = usize> {
        let components = &self.problem.components;
        let first = components[component].technologies.start;
        self.designs[component..].iter().step_by(components.len()).map(move |&t| t as usize - first)
    }

    fn skip(self, outcomes: usize) -> Self {
        Self { designs: &self.designs[outcomes * self.problem.components.len()..], ..self }
    }
}

/// A block for each metric, and its formula's rows.
pub(super) type MetricRows<'a> = Vec<(Block<'a>, Vec<Row>)>;

/// One thread's working memory.
pub(super) struct Scratch<'a> {
    kernel: Box<dyn Kernel + 'a>,
    /// Made when it is first needed.
    pub screen: Option<Box<dyn Screen + 'a>>,
    pub metrics: MetricRows<'a>,
}

/// As an [`crate::evaluator::Evaluator`], but with each outcome's metrics beside its cost.
pub struct Meter<'a> {
    /// The model's problem.
    pub problem: &'a Problem,
    /// Says when to stop.
    pub control: &'a Control,
    /// The most evaluations that may be made.
    pub cap: Option<u64>,
    pub(super) model: &'a dyn Model,
    metrics: &'a [Metric],
    outputs: Outputs<'a>,
    used: AtomicU64,
    pace: AtomicU64,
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
        let pace = AtomicU64::new(f64::INFINITY.to_bits());
        Self { problem, control, cap: None, model, metrics, outputs, used, pace, scratch }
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

    /// The seconds that an exact evaluation has taken, in the batch in which it was quickest.
    pub fn pace(&self) -> f64 {
        f64::from_bits(self.pace.load(Relaxed))
    }

    /// Evaluates a portfolio, uncounted, only to learn the [`Self::pace`].
    pub fn time(&self, portfolio: &Portfolio, outcomes: Outcomes) -> Result<Duration> {
        let started = Instant::now();
        self.with_scratch(|scratch| self.tile(scratch, std::slice::from_ref(portfolio), outcomes))?;
        self.note_pace(started, outcomes.count);
        Ok(started.elapsed())
    }

    fn note_pace(&self, started: Instant, evaluations: usize) {
        // Positive floats are ordered as their bits are.
        let pace = started.elapsed().as_secs_f64() / evaluations as f64;
        self.pace.fetch_min(pace.to_bits(), Relaxed);
    }

    /// Counts evaluations that are about to be made, unless they would pass the cap.
    pub(super) fn spend(&self, evaluations: usize) -> Result<()> {
        if self.cap.is_some_and(|cap| self.used() + evaluations as u64 > cap) {
            return Err(Error::Evaluations);
        }
        self.used.fetch_add(evaluations as u64, Relaxed);
        Ok(())
    }

    pub(super) fn with_scratch<T>(&self, work: impl FnOnce(&mut Scratch<'a>) -> T) -> T {
        self.scratch.lend(|| self.new_scratch(), work)
    }

    fn values(
        &self,
        portfolios: &[Portfolio],
        outcomes: Outcomes,
    ) -> Result<Vec<Result<Vec<f64>>>> {
        self.spend(portfolios.len() * outcomes.count)?;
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
            self.with_scratch(|s| self.tile(s, own, outcomes.part(offset, width)))
        };
        let started = Instant::now();
        let done: Vec<_> = tiles.par_iter().with_max_len(1).map(work).collect();
        self.note_pace(started, portfolios.len() * outcomes.count);

        let mut rows = vec![Ok(vec![0.0; self.quantities() * outcomes.count]); portfolios.len()];
        for (&(first, offset), pieces) in tiles.iter().zip(done) {
            for (row, piece) in rows[first..].iter_mut().zip(pieces?) {
                match (&mut *row, piece) {
                    (Ok(row), Ok(piece)) => insert(row, outcomes.count, offset, &piece),
                    (Ok(_), undefined) => *row = undefined,
                    (Err(_), _) => {}
                }
            }
        }
        Ok(rows)
    }

    fn new_scratch(&self) -> Scratch<'a> {
        let memory = |metric: &'a Metric| {
            let steps = if let Metric::Formula(formula) = metric { formula.steps.len() } else { 0 };
            (Block::new(own_problem(metric, self.problem), Arch::new()), Row::zeros(steps))
        };
        let kernel = self.model.kernel(self.problem, Arch::new());
        Scratch { kernel, screen: None, metrics: self.metrics.iter().map(memory).collect() }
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
                let pieces = pieces(values, outcomes.count, offset, part.count);
                let designs = &mut designs[..part.count * self.problem.components.len()];
                match self.fill(scratch, portfolio, part, designs, pieces) {
                    Err(error @ Error::Undefined(_)) if !self.problem.rules.allows(portfolio) => {
                        *row = Err(error);
                    }
                    other => other?,
                }
            }
        }
        Ok(rows)
    }

    /// Writes the best designs, their costs, and then each metric.
    pub(super) fn fill<'q>(
        &self,
        scratch: &mut Scratch,
        portfolio: &Portfolio,
        outcomes: Outcomes,
        designs: &mut [u32],
        mut quantities: impl Iterator<Item = &'q mut [f64]>,
    ) -> Result<()> {
        let costs = quantities.next().expect("the cost comes first");
        scratch.kernel.winners(portfolio, outcomes, costs, designs, self.control)?;
        self.fill_metrics(&mut scratch.metrics, portfolio, outcomes, designs, quantities)
    }

    /// Writes each metric of the given designs.
    pub(super) fn fill_metrics<'q>(
        &self,
        memory: &mut MetricRows,
        portfolio: &Portfolio,
        outcomes: Outcomes,
        designs: &[u32],
        metrics: impl Iterator<Item = &'q mut [f64]>,
    ) -> Result<()> {
        let winners = BuiltDesigns { problem: self.problem, designs };
        let mut outputs = vec![];
        for ((metric, (block, rows)), out) in self.metrics.iter().zip(memory).zip(metrics) {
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

/// `count` outcomes from `offset` on of each quantity, where each has `all` in `values`.
pub(super) fn pieces(
    values: &mut [f64],
    all: usize,
    offset: usize,
    count: usize,
) -> impl Iterator<Item = &mut [f64]> {
    values.chunks_mut(all).map(move |quantity| &mut quantity[offset..][..count])
}

/// Copies the values of some outcomes, which start at `offset`, among those of `all`.
pub(super) fn insert(values: &mut [f64], all: usize, offset: usize, part: &[f64]) {
    let count = part.len() / (values.len() / all);
    for (out, own) in pieces(values, all, offset, count).zip(part.chunks(count)) {
        out.copy_from_slice(own);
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
    winners: BuiltDesigns,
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
