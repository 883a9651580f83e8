//! Further numbers that describe the design that gets built, and statistics of them.
//!
//! The model's cost alone picks each outcome's design. A metric is then worked out for that design.

mod estimate;
mod formula;
mod meter;
mod screening;

pub use self::estimate::{Measurement, MetricEstimate, estimate_and_measure, measure, measure_by};
pub use self::formula::MetricFormula;
pub use self::meter::{Meter, Outputs};
pub use self::screening::{Centre, SPEED_UP};
use crate::objective::Objective;
use crate::statistics::Moments;

/// A requirement is met if it is missed by no more than this share of its limit.
pub const TOLERANCE: f64 = 1e-10;

/// Where a metric's values come from.
pub enum Metric {
    /// A formula of the design's parameters.
    Formula(Box<MetricFormula>),
    /// One of the further outputs of the user's function, counted from zero.
    Output(usize),
}

/// A statistic of one quantity, of which less is better. As a requirement, it must not exceed zero.
#[derive(Clone, Copy, Debug)]
pub struct Criterion {
    /// Zero for the model's cost, and then each metric.
    pub quantity: usize,
    /// What turns the quantity into a cost, so that a statistic knows which tail is the worst.
    pub sign: f64,
    /// Of that cost.
    pub statistic: Objective,
    /// Multiplies the statistic.
    pub factor: f64,
    /// Is added last.
    pub offset: f64,
}

impl Criterion {
    /// A number for each of `count` outcomes, whose mean is the criterion. `values` has all the
    /// outcomes of one quantity, and then of the next.
    pub fn terms(&self, values: &[f64], count: usize) -> Vec<f64> {
        let own = &values[self.quantity * count..][..count];
        let costs: Vec<f64> = own.iter().map(|value| self.sign * value).collect();
        let mut terms = match self.statistic {
            Objective::Mean => costs,
            other => other.terms(&costs).into_owned(),
        };
        terms.iter_mut().for_each(|term| *term = self.factor * *term + self.offset);
        terms
    }

    /// The standard error of its terms. A chance is not taken as sure because a sample never varied.
    pub fn stderr(&self, terms: &Moments) -> f64 {
        let is_sampled_chance =
            matches!(self.statistic, Objective::Miss { .. }) && terms.count > 1.0;
        let least = if is_sampled_chance { self.factor.abs() / terms.count } else { 0.0 };
        terms.stderr().max(least)
    }
}
