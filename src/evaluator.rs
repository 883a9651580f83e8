//! Costs portfolios under outcomes, across the threads of the current rayon pool.
//!
//! Work is cut into tiles by its size alone, so the number of threads never changes a result.

use std::borrow::Cow;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use crate::control::Control;
use crate::error::{Error, Result};
use crate::model::{Kernel, Model};
use crate::objective::Objective;
use crate::outcomes::Outcomes;
use crate::problem::{Portfolio, Problem};
use crate::simd::{Arch, BLOCK};

/// Portfolios in one tile share the work of sampling each block.
const PORTFOLIOS_PER_TILE: usize = 16;

pub struct Evaluator<'a> {
    pub problem: &'a Problem,
    pub control: &'a Control,
    grain: Option<usize>,
    cap: Option<u64>,
    used: AtomicU64,
    run: Box<dyn Fn(Tile) -> Result<()> + Sync + 'a>,
}

struct Tile<'t> {
    portfolios: &'t [Portfolio],
    outcomes: Outcomes,
    rows: Vec<&'t mut [f64]>,
}

impl<'a> Evaluator<'a> {
    pub fn new(problem: &'a Problem, model: &'a dyn Model, control: &'a Control) -> Self {
        Self::on(Arch::new(), problem, model, control)
    }

    /// With a chosen instruction set in place of the machine's best.
    pub fn on(
        arch: Arch,
        problem: &'a Problem,
        model: &'a dyn Model,
        control: &'a Control,
    ) -> Self {
        let idle_kernels: Mutex<Vec<Box<dyn Kernel>>> = Mutex::default();
        let run = Box::new(move |mut tile: Tile| {
            let idle = || idle_kernels.lock().expect("no panic holds this lock");
            let reused = idle().pop();
            let mut kernel = reused.unwrap_or_else(|| model.kernel(problem, arch));
            let result = kernel.costs(tile.portfolios, tile.outcomes, &mut tile.rows, control);
            idle().push(kernel);
            result
        });
        Self { problem, control, grain: model.grain(), cap: None, used: AtomicU64::new(0), run }
    }

    /// Refuses any batch that would take the number of evaluations past `cap`.
    pub fn with_cap(self, cap: Option<u64>) -> Self {
        Self { cap, ..self }
    }

    pub fn used(&self) -> u64 {
        self.used.load(Relaxed)
    }

    pub fn remaining(&self) -> Option<u64> {
        self.cap.map(|cap| cap - self.used())
    }

    /// The best design's cost, portfolio by portfolio and within each outcome by outcome.
    pub fn costs(&self, portfolios: &[Portfolio], outcomes: Outcomes) -> Result<Vec<f64>> {
        let mut costs = vec![0.0; portfolios.len() * outcomes.count];
        self.fill(portfolios, outcomes, costs.chunks_mut(outcomes.count).collect())?;
        Ok(costs)
    }

    /// One portfolio's costs, on this thread and uncounted. A task with a deadline of its own needs
    /// that: while it waited for others, rayon could start another long task on top of it.
    pub fn costs_here(&self, portfolio: &Portfolio, outcomes: Outcomes) -> Result<Vec<f64>> {
        let mut costs = vec![0.0; outcomes.count];
        (self.run)(Tile {
            portfolios: std::slice::from_ref(portfolio),
            outcomes,
            rows: vec![&mut costs],
        })?;
        Ok(costs)
    }

    /// As [`Self::costs`], for a search that also probes portfolios that break the rules. The model
    /// need not be defined for those: where it is not, their whole row is infinite.
    pub fn probe(&self, portfolios: &[Portfolio], outcomes: Outcomes) -> Result<Vec<f64>> {
        match self.costs(portfolios, outcomes) {
            Err(Error::Undefined(_)) if portfolios.len() > 1 => {
                let (left, right) = portfolios.split_at(portfolios.len() / 2);
                Ok([self.probe(left, outcomes)?, self.probe(right, outcomes)?].concat())
            }
            Err(Error::Undefined(_)) if !self.problem.rules.allows(&portfolios[0]) => {
                Ok(vec![f64::INFINITY; outcomes.count])
            }
            other => other,
        }
    }

    /// As [`Self::probe`], but the terms that the objective averages, and NaN where it has none.
    pub fn terms(
        &self,
        objective: Objective,
        portfolios: &[Portfolio],
        outcomes: Outcomes,
    ) -> Result<Vec<f64>> {
        let mut rows = self.probe(portfolios, outcomes)?;
        rows.par_chunks_mut(outcomes.count).for_each(|row| {
            if row[0].is_infinite() {
                row.fill(f64::NAN);
            } else if let Cow::Owned(terms) = objective.terms(row) {
                row.copy_from_slice(&terms);
            }
        });
        Ok(rows)
    }

    /// Writes each portfolio's costs into its row.
    pub fn fill(
        &self,
        portfolios: &[Portfolio],
        outcomes: Outcomes,
        rows: Vec<&mut [f64]>,
    ) -> Result<()> {
        let evaluations = portfolios.len() * outcomes.count;
        if self.remaining().is_some_and(|remaining| evaluations as u64 > remaining) {
            return Err(Error::Evaluations);
        }
        match self.grain {
            Some(grain) if evaluations > grain => {
                let tiles = tiles(portfolios, outcomes, rows, grain);
                // The first error in order, not in time, keeps messages the same on any threads.
                let failure = tiles
                    .into_par_iter()
                    .with_max_len(1)
                    .find_map_first(|tile| (self.run)(tile).err());
                failure.map_or(Ok(()), Err)?;
            }
            _ => (self.run)(Tile { portfolios, outcomes, rows })?,
        }
        self.used.fetch_add(evaluations as u64, Relaxed);
        Ok(())
    }
}

fn tiles<'t>(
    portfolios: &'t [Portfolio],
    outcomes: Outcomes,
    rows: Vec<&'t mut [f64]>,
    grain: usize,
) -> Vec<Tile<'t>> {
    let height = (grain / outcomes.count).max(PORTFOLIOS_PER_TILE.min(grain)).min(portfolios.len());
    // Long rows get wider tiles, over which each portfolio's set-up is spread.
    let width =
        (grain / height).max((outcomes.count / 4).min(grain / 2)).max(1).next_multiple_of(BLOCK);
    let mut rows = rows.into_iter();
    let mut tiles = vec![];
    for portfolios in portfolios.chunks(height) {
        let mut pieces: Vec<_> =
            rows.by_ref().take(height).map(|row| row.chunks_mut(width)).collect();
        for offset in (0..outcomes.count).step_by(width) {
            let rows = pieces.iter_mut().filter_map(Iterator::next).collect();
            tiles.push(Tile { portfolios, outcomes: outcomes.part(offset, width), rows });
        }
    }
    tiles
}
