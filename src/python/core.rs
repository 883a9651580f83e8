//! A compiled problem, as Python sees it.

use std::time::Duration;

use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray2};
use pyo3::exceptions::{PyKeyError, PyKeyboardInterrupt};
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
use crate::methods::auto::reversals;
use crate::methods::{self, Context, History, Settings};
use crate::model::formula::Formula;
use crate::model::formula::program::Step;
use crate::model::simulator::Simulator;
use crate::model::sofc::{Penalties, Sofc};
use crate::model::{Model, Sense};
use crate::objective::Objective;
use crate::outcomes::{Outcomes, Purpose, Stream, draws, name_key};
use crate::problem::{Portfolio, Problem};

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum ModelSpec {
    Sofc(Penalties),
    Formula { steps: Vec<Step>, sense: Sense },
    Simulator { sense: Sense },
}

/// The seed, whether they are a search's or the estimate's, the first one's number, and how many.
#[derive(FromPyObject)]
struct OutcomesSpec(u64, bool, u64, usize);

impl OutcomesSpec {
    fn outcomes(self) -> Outcomes {
        let Self(seed, searching, first, count) = self;
        let purpose = if searching { Purpose::Search } else { Purpose::Estimate };
        Stream::new(seed, purpose).outcomes(first, count)
    }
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

    fn portfolios(&self, funded: &PyReadonlyArray2<bool>) -> Vec<Portfolio> {
        (funded.as_array().rows().into_iter())
            .map(|row| self.problem.portfolio((0..row.len()).filter(|&project| row[project])))
            .collect()
    }

    /// For work that has nothing to show after Ctrl-C.
    fn run_to_the_end<T: Send>(
        &self,
        py: Python,
        options: &Options,
        work: impl FnOnce(Evaluator) -> Result<T> + Send,
    ) -> PyResult<T> {
        uninterrupted(self.run(py, options, work)?)
    }

    fn formula(&self, json: &str) -> PyResult<Formula> {
        let (steps, sense) = parse(json)?;
        Ok(Formula::new(steps, sense, &self.problem))
    }
}

fn uninterrupted<T>((value, interrupted): (T, bool)) -> PyResult<T> {
    if interrupted { Err(PyKeyboardInterrupt::new_err(())) } else { Ok(value) }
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
        let (formula, reference) = (self.formula(formula)?, self.problem.portfolio(reference));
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

    /// For each row of `funded`, a row of costs. Given an objective, they are instead the terms
    /// that it averages, and NaN where the model is undefined for a portfolio that breaks a rule.
    #[pyo3(signature = (funded, outcomes, options, objective=None))]
    fn costs<'py>(
        &self,
        py: Python<'py>,
        funded: PyReadonlyArray2<bool>,
        outcomes: OutcomesSpec,
        options: Options,
        objective: Option<&str>,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let (portfolios, outcomes) = (self.portfolios(&funded), outcomes.outcomes());
        let objective: Option<Objective> = objective.map(parse).transpose()?;
        let costs = self.run_to_the_end(py, &options, |evaluator| match objective {
            Some(objective) => evaluator.terms(objective, &portfolios, outcomes),
            None => evaluator.costs(&portfolios, outcomes),
        })?;
        PyArray1::from_vec(py, costs).reshape([portfolios.len(), outcomes.count])
    }

    /// A row for each of the named uncertain quantities: what it comes to in each outcome.
    fn draws<'py>(
        &self,
        py: Python<'py>,
        names: Vec<String>,
        outcomes: OutcomesSpec,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let number = |name: &String| {
            let key = name_key(name);
            let number = self.problem.draws.iter().position(|draw| draw.key == key);
            number.ok_or_else(|| PyKeyError::new_err(name.clone()))
        };
        let numbers = names.iter().map(number).collect::<PyResult<Vec<usize>>>()?;
        let outcomes = outcomes.outcomes();
        let values = py.detach(|| draws(&self.problem, &numbers, outcomes));
        PyArray1::from_vec(py, values).reshape([names.len(), outcomes.count])
    }

    /// For each technology, in how many of the outcomes the best design uses it. `formula` is the
    /// model written as one, unless it is a simulator.
    fn usage(
        &self,
        py: Python,
        formula: Option<&str>,
        funded: Vec<usize>,
        outcomes: OutcomesSpec,
        options: Options,
    ) -> PyResult<Vec<usize>> {
        let (problem, outcomes) = (&self.problem, outcomes.outcomes());
        let (formula, portfolio) =
            (formula.map(|f| self.formula(f)).transpose()?, problem.portfolio(funded));
        let found = run(py, &options, |control, function| match (&formula, &self.model) {
            (Some(formula), _) => formula.usage(problem, &portfolio, outcomes, control),
            (None, &Compiled::Simulator(sense)) => {
                Simulator { function, sense }.usage(problem, &portfolio, outcomes, control)
            }
            (None, _) => Err(Error::Refused("the model's formula is missing".into())),
        });
        uninterrupted(found?)
    }

    /// For each project, the best portfolio found that decides it otherwise than `funded` does.
    fn reversals(
        &self,
        py: Python,
        funded: Vec<usize>,
        objective: &str,
        seed: u64,
        samples: usize,
        options: Options,
    ) -> PyResult<Vec<Option<Vec<usize>>>> {
        let (objective, plan): (Objective, _) = (parse(objective)?, self.problem.portfolio(funded));
        let savings = self.additive_savings().filter(|_| objective == Objective::Mean);
        let found = self.run_to_the_end(py, &options, |evaluator| {
            let context = Context::new(&evaluator, objective, seed, plan.clone());
            match &savings {
                Some(savings) => reversals::by_savings(&context, &plan, savings),
                None => reversals::by_search(&context, &plan, samples),
            }
        })?;
        Ok(found.into_iter().map(|portfolio| Some(portfolio?.ones().collect())).collect())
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
