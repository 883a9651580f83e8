//! A compiled problem, as Python sees it.

use std::time::Duration;

use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray2};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde::Deserialize;
use serde_json::json;

use super::parse;
use super::runner::{Options, run};
use crate::bound;
use crate::error::{Error, Result};
use crate::estimate::estimate;
use crate::evaluator::Evaluator;
use crate::methods::{self, Context, History, Settings};
use crate::model::formula::Formula;
use crate::model::formula::program::Step;
use crate::model::simulator::Simulator;
use crate::model::sofc::{Penalties, Sofc};
use crate::model::{Model, Sense};
use crate::objective::Objective;
use crate::outcomes::{Purpose, Stream};
use crate::problem::Problem;

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum ModelSpec {
    Sofc(Penalties),
    Formula { steps: Vec<Step>, sense: Sense },
    Simulator { sense: Sense },
}

enum Compiled {
    Native(Box<dyn Model>),
    /// Built for each call, around the thread that serves it.
    Simulator(Sense),
}

#[pyclass(frozen, module = "sofcrd._core")]
pub struct Core {
    problem: Problem,
    model: Compiled,
}

impl Core {
    fn run<T: Send>(
        &self,
        py: Python,
        options: &Options,
        work: impl FnOnce(Evaluator) -> Result<T> + Send,
    ) -> PyResult<(T, bool)> {
        run(py, options, |control, function| match &self.model {
            Compiled::Native(model) => work(Evaluator::new(&self.problem, model.as_ref(), control)),
            &Compiled::Simulator(sense) => {
                work(Evaluator::new(&self.problem, &Simulator { function, sense }, control))
            }
        })
    }

    /// For work that has nothing to show after Ctrl-C.
    fn run_to_the_end<T: Send>(
        &self,
        py: Python,
        options: &Options,
        work: impl FnOnce(Evaluator) -> Result<T> + Send,
    ) -> PyResult<T> {
        match self.run(py, options, work)? {
            (_, true) => Err(PyKeyboardInterrupt::new_err(())),
            (value, false) => Ok(value),
        }
    }
}

#[pymethods]
impl Core {
    #[new]
    fn new(py: Python, problem: &str, model: &str) -> PyResult<Self> {
        py.detach(|| {
            let problem = Problem::new(parse(problem)?);
            let model = match parse(model)? {
                ModelSpec::Sofc(penalties) => {
                    Compiled::Native(Box::new(Sofc::new(penalties, &problem)))
                }
                ModelSpec::Formula { steps, sense } => {
                    Compiled::Native(Box::new(Formula::new(steps, sense, &problem)))
                }
                ModelSpec::Simulator { sense } => Compiled::Simulator(sense),
            };
            Ok(Self { problem, model })
        })
    }

    /// The plausible range of every parameter of every technology.
    fn ranges(&self, tail: f64, fundable: Vec<bool>) -> Vec<(f64, f64)> {
        let ranges = self
            .problem
            .parameters
            .iter()
            .map(|p| self.problem.plausible_range(p, tail, &fundable));
        ranges.map(|range| (range.low, range.high)).collect()
    }

    fn tries_every_design(&self) -> bool {
        match &self.model {
            Compiled::Native(model) => model.tries_every_design(),
            Compiled::Simulator(_) => true,
        }
    }

    /// As JSON, the reference's gaps on independent samples, or the reason why there are none.
    fn gaps(
        &self,
        py: Python,
        formula: &str,
        reference: Vec<usize>,
        seed: u64,
        seconds: f64,
        options: Options,
    ) -> PyResult<String> {
        let (steps, sense) = parse(formula)?;
        let (formula, reference) =
            (Formula::new(steps, sense, &self.problem), self.problem.portfolio(reference));
        let time = Duration::from_secs_f64(seconds.min(1e9));
        self.run_to_the_end(py, &options, |evaluator| {
            match bound::gaps(&evaluator, &formula, &reference, seed, time) {
                Ok(gaps) => Ok(json!(gaps).to_string()),
                Err(Error::Refused(reason)) => Ok(json!(format!(
                    "there are too many portfolios to list in this time, and {reason}"
                ))
                .to_string()),
                Err(Error::TimeLimit) => {
                    Ok(json!("the time limit is too short for this problem").to_string())
                }
                Err(failure) => Err(failure),
            }
        })
    }

    /// Each project's exact expected saving, if the savings add up.
    fn additive_savings(&self) -> Option<Vec<f64>> {
        let Compiled::Native(model) = &self.model else { return None };
        self.problem.additive_savings(&model.slopes(&self.problem)?)
    }

    /// An estimate as JSON, or `None` if the time limit left room for none.
    fn estimate(
        &self,
        py: Python,
        funded: Vec<usize>,
        objective: &str,
        samples: u64,
        seed: u64,
        options: Options,
    ) -> PyResult<Option<String>> {
        let (objective, portfolio): (Objective, _) =
            (parse(objective)?, self.problem.portfolio(funded));
        let found = self.run_to_the_end(py, &options, |evaluator| {
            match estimate(&evaluator, &portfolio, objective, samples, seed) {
                Err(Error::TimeLimit) => Ok(None),
                other => other.map(Some),
            }
        })?;
        Ok(found.map(|found| serde_json::to_string(&found).expect("an estimate is plain data")))
    }

    /// A row of costs for each row of `funded`. `outcomes` is the seed, whether they are a search's
    /// or the estimate's, the number of the first, and how many.
    fn costs<'py>(
        &self,
        py: Python<'py>,
        funded: PyReadonlyArray2<bool>,
        outcomes: (u64, bool, u64, usize),
        options: Options,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let (seed, searching, first, count) = outcomes;
        let stream = Stream::new(seed, if searching { Purpose::Search } else { Purpose::Estimate });
        let portfolios: Vec<_> = (funded.as_array().rows().into_iter())
            .map(|row| self.problem.portfolio((0..row.len()).filter(|&project| row[project])))
            .collect();
        let costs = self.run_to_the_end(py, &options, |evaluator| {
            evaluator.costs(&portfolios, stream.outcomes(first, count))
        })?;
        PyArray1::from_vec(py, costs).reshape([portfolios.len(), count])
    }

    fn search<'py>(
        &self,
        py: Python<'py>,
        request: &str,
        options: Options,
    ) -> PyResult<Bound<'py, PyDict>> {
        #[derive(Deserialize)]
        struct Request {
            settings: Settings,
            objective: Objective,
            seed: u64,
            evaluations: Option<u64>,
            start: Vec<usize>,
            history: bool,
        }
        let Request { settings, objective, seed, evaluations, start, history } = parse(request)?;
        let (found, interrupted) = self.run(py, &options, |evaluator| {
            let evaluator = evaluator.with_cap(evaluations);
            let context = Context::new(&evaluator, objective, seed, self.problem.portfolio(start));
            methods::optimize(&Context { keeps_history: history, ..context }, &settings)
        })?;
        let status = if interrupted { methods::Status::Interrupted } else { found.status };
        let result = PyDict::new(py);
        result.set_item("funded", found.portfolio.ones().collect::<Vec<_>>())?;
        result.set_item("status", json!(status).as_str())?;
        result.set_item("evaluations", found.evaluations)?;
        let projects = self.problem.projects.len();
        result.set_item(
            "history",
            found.history.map(|history| arrays(py, history, projects)).transpose()?,
        )?;
        Ok(result)
    }
}

fn arrays(py: Python<'_>, history: History, projects: usize) -> PyResult<Bound<'_, PyDict>> {
    let entries = || history.entries.iter();
    let rows = history.entries.len();
    let funded = entries().flat_map(|entry| (0..projects).map(|project| entry.portfolio[project]));
    let marginal_values = entries().flat_map(|entry| entry.marginal_values.iter().copied());
    let arrays = PyDict::new(py);
    arrays.set_item(
        "iteration",
        PyArray1::from_iter(py, entries().map(|entry| entry.iteration as i64)),
    )?;
    arrays.set_item(
        "evaluations",
        PyArray1::from_iter(py, entries().map(|entry| entry.evaluations as i64)),
    )?;
    arrays.set_item("value", PyArray1::from_iter(py, entries().map(|entry| entry.value)))?;
    arrays.set_item("funded", PyArray1::from_iter(py, funded).reshape([rows, projects])?)?;
    let columns = history.marginal_values.len();
    arrays.set_item(
        "marginal_values",
        PyArray1::from_iter(py, marginal_values).reshape([rows, columns])?,
    )?;
    arrays.set_item("final_marginal_values", &history.marginal_values)?;
    Ok(arrays)
}
