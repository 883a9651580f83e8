//! Outcomes held in a table, so that each portfolio can be costed on its own selection of them.

use std::sync::Arc;

use rayon::prelude::*;

use super::Rounds;
use crate::error::Result;
use crate::evaluator::Evaluator;
use crate::outcomes::{Given, Outcomes};
use crate::problem::spec::RulesSpec;
use crate::problem::{Portfolio, Problem, draws};

/// In one table: 64 MB.
const MOST_VALUES: usize = 1 << 23;
const DRAWS_PER_TASK: usize = 32;

/// A column for each of the problem's draws, and a row for each outcome.
pub struct Scenarios {
    pub columns: Arc<[Vec<f64>]>,
    pub count: usize,
}

/// Portfolios to cost on the same rows.
pub struct Job {
    pub portfolios: Vec<Portfolio>,
    pub rows: Vec<u32>,
}

impl Scenarios {
    /// How many outcomes one table may hold.
    pub fn capacity(problem: &Problem) -> usize {
        (MOST_VALUES / problem.draws.len().max(1)).max(256)
    }

    pub fn drawn(problem: &Problem, outcomes: Outcomes) -> Self {
        let numbers: Vec<usize> = (0..problem.draws.len()).collect();
        let columns = numbers.par_chunks(DRAWS_PER_TASK).flat_map_iter(|numbers| {
            let values = draws(problem, numbers, outcomes);
            values.chunks(outcomes.count).map(<[f64]>::to_vec).collect::<Vec<_>>()
        });
        Self { columns: columns.collect::<Vec<_>>().into(), count: outcomes.count }
    }
}

impl Rounds<'_> {
    /// About `wanted` outcomes that only this task sees.
    pub(super) fn scenarios(&self, task: &str, wanted: usize) -> Scenarios {
        let count = if self.problem.draws.is_empty() { 1 } else { wanted };
        let count = count.min(Scenarios::capacity(self.problem));
        Scenarios::drawn(self.problem, self.stream(task).outcomes(0, count))
    }

    /// Each job's costs, portfolio by portfolio and within each row by row.
    pub(super) fn costs(&self, table: &Scenarios, jobs: &[Job]) -> Result<Vec<Vec<f64>>> {
        self.run(table, jobs, |evaluator, portfolios, outcomes| {
            evaluator.costs(portfolios, outcomes)
        })
    }

    /// For portfolios that may break the rules: where the model is undefined, the row is infinite.
    pub(super) fn probe(&self, table: &Scenarios, job: Job) -> Result<Vec<f64>> {
        let probe =
            |evaluator: &Evaluator, portfolios: &_, outcomes| evaluator.probe(portfolios, outcomes);
        Ok(self.run(table, &[job], probe)?.remove(0))
    }

    fn run(
        &self,
        table: &Scenarios,
        jobs: &[Job],
        cost: impl Fn(&Evaluator, &[Portfolio], Outcomes) -> Result<Vec<f64>> + Sync,
    ) -> Result<Vec<Vec<f64>>> {
        self.spend(jobs.iter().map(|job| (job.portfolios.len() * job.rows.len()) as u64).sum())?;
        // No portfolio keeps these rules, so a probe forgives every one.
        let never = crate::problem::spec::Constraint { weights: vec![], limit: -1 };
        let mut problem =
            self.problem.with_rules(RulesSpec { others: vec![never], ..RulesSpec::default() });
        let rows = jobs.iter().flat_map(|job| &job.rows).copied().collect();
        problem.given = Some(Given { columns: Arc::clone(&table.columns), rows });
        let (evaluator, stream) =
            (Evaluator::new(&problem, self.model, self.control), self.stream(""));
        let mut next = 0;
        let placed: Vec<(&Job, Outcomes)> = (jobs.iter())
            .map(|job| {
                next += job.rows.len();
                (job, stream.outcomes((next - job.rows.len()) as u64, job.rows.len()))
            })
            .collect();
        let one = |(job, outcomes): &(&Job, Outcomes)| match job.portfolios[..] {
            [] => Ok(vec![]),
            _ => cost(&evaluator, &job.portfolios, *outcomes),
        };
        self.each(&placed, one)
    }

    /// Maps in parallel, unless the model is the user's function. The first error in order wins.
    pub(super) fn each<T: Sync, R: Send>(
        &self,
        items: &[T],
        work: impl Fn(&T) -> Result<R> + Sync + Send,
    ) -> Result<Vec<R>> {
        // Which task meets a cap first must not depend on the threads.
        if self.model.grain().is_none() || self.cap.is_some() {
            return items.iter().map(work).collect();
        }
        items.par_iter().map(work).collect::<Vec<_>>().into_iter().collect()
    }
}
