//! The only code that knows Python. Problems arrive as JSON, already validated.

mod core;
mod runner;

use pyo3::create_exception;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde::de::DeserializeOwned;

use crate::knapsack::{Effort, Knapsack};
use crate::outcomes::{Distribution, Sampler};
use crate::problem::Rules;

create_exception!(sofcrd._core, Failure, PyValueError, "The core cannot go on with this input.");

fn parse<T: DeserializeOwned>(json: &str) -> PyResult<T> {
    serde_json::from_str(json).map_err(|error| PyValueError::new_err(error.to_string()))
}

/// The portfolio of greatest total value, if one was found, and whether that is proven.
#[pyfunction]
fn knapsack(py: Python, rules: &str, values: Vec<f64>) -> PyResult<(Option<Vec<usize>>, bool)> {
    let rules = Rules::new(parse(rules)?, values.len());
    let solution =
        py.detach(|| Knapsack::new(&rules).with_values(&values).solve(None, Effort::THOROUGH));
    Ok((solution.portfolio.map(|portfolio| portfolio.ones().collect()), solution.proven))
}

/// A distribution's quantiles, exactly as sampling computes them, and its mean.
#[pyfunction]
fn describe(distribution: &str, mut probabilities: Vec<f64>) -> PyResult<(Vec<f64>, f64)> {
    let sampler = Sampler::new(parse::<Distribution>(distribution)?);
    sampler.transform(&mut probabilities);
    Ok((probabilities, sampler.distribution().mean()))
}

#[pymodule]
fn _core(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("Failure", module.py().get_type::<Failure>())?;
    module.add_class::<core::Core>()?;
    module.add_function(wrap_pyfunction!(knapsack, module)?)?;
    module.add_function(wrap_pyfunction!(describe, module)?)
}
