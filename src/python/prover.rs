//! The knapsack's prover, as Python sees it.

use pyo3::prelude::*;

use super::parse;
use crate::knapsack::{Effort, Prover, Work};
use crate::problem::Rules;

/// A constraint's number, its weights by position among the open projects, and its limit.
type ProverRow = (usize, Vec<(usize, i128)>, i128);

#[pyclass(name = "Prover", module = "sofcrd._core")]
pub struct PyProver(Prover);

#[pymethods]
impl PyProver {
    #[new]
    fn new(py: Python, rules: &[u8], values: Vec<f64>) -> PyResult<Self> {
        let rules = Rules::new(parse(rules)?, values.len());
        Ok(Self(py.detach(|| Prover::new(rules, values, Some(Effort::OPENING)))))
    }

    #[getter]
    fn funded(&self) -> Option<Vec<usize>> {
        self.0.portfolio().map(|portfolio| portfolio.ones().collect())
    }

    #[getter]
    fn shortfall(&self) -> f64 {
        self.0.shortfall()
    }

    fn offer(&mut self, funded: Vec<usize>) -> bool {
        self.0.offer(&funded)
    }

    /// The projects that a better portfolio must fund, those in question, and the rows on them.
    fn remainder(&self) -> (Vec<usize>, Vec<usize>, Vec<ProverRow>) {
        let remainder = self.0.remainder();
        let rows = remainder.rows.into_iter().map(|(number, row)| (number, row.weights, row.limit));
        (remainder.funded.ones().collect(), remainder.open, rows.collect())
    }

    fn accept_bound(&mut self, funded: Vec<usize>, ceiling: f64) {
        self.0.accept_bound(&funded, ceiling);
    }

    fn set_prices(&mut self, prices: Vec<(usize, f64)>) {
        self.0.set_prices(&prices);
    }

    /// Returns the steps taken. `watcher` is told them on the way, and returns whether to go on.
    /// What was found is kept even if it raises.
    fn search(&mut self, py: Python, steps: u64, watcher: Py<PyAny>) -> PyResult<u64> {
        py.detach(|| {
            let mut answer = Ok(true);
            let mut watch = |used: u64| {
                if matches!(answer, Ok(true)) {
                    answer = Python::attach(|py| {
                        py.check_signals()?;
                        watcher.call1(py, (used,))?.extract(py)
                    });
                }
                matches!(answer, Ok(true))
            };
            let mut work = Work::new(steps, &mut watch);
            self.0.search(&mut work);
            let used = work.used();
            answer.map(|_| used)
        })
    }
}
