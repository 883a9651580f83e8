//! A formula as a list of steps, each of which uses only earlier ones.
//!
//! A truth value is one or zero. NaN passes through every operation, except from the branch of a
//! `where`, `and` or `or` that is not taken, so that none is ever skipped unseen.

use serde::Deserialize;

#[derive(Clone, Debug, Deserialize)]
pub struct Step {
    pub operation: Operation,
    /// Where the step is written and how, for messages.
    pub place: String,
    pub text: String,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Operation {
    Constant(f64),
    Parameter { component: usize, parameter: usize },
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    Where(usize, usize, usize),
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
pub enum Unary {
    Negate,
    Not,
    Abs,
    Sqrt,
    Exp,
    Log,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    Less,
    LessOrEqual,
    Equal,
    NotEqual,
    And,
    Or,
}

#[inline(always)]
pub fn choose(condition: f64, if_true: f64, if_false: f64) -> f64 {
    let chosen = if condition != 0.0 { if_true } else { if_false };
    if condition.is_nan() { f64::NAN } else { chosen }
}

impl Unary {
    #[inline(always)]
    pub fn apply(self, a: f64) -> f64 {
        match self {
            Self::Negate => -a,
            Self::Not => choose(a, 0.0, 1.0),
            Self::Abs => a.abs(),
            Self::Sqrt => a.sqrt(),
            Self::Exp => a.exp(),
            Self::Log => a.ln(),
        }
    }
}

impl Binary {
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        let defined = |value: f64| if a.is_nan() | b.is_nan() { f64::NAN } else { value };
        let truth = |holds: bool| defined(if holds { 1.0 } else { 0.0 });
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power => defined(a.powf(b)),
            Self::Min => defined(if a < b { a } else { b }),
            Self::Max => defined(if a > b { a } else { b }),
            Self::Less => truth(a < b),
            Self::LessOrEqual => truth(a <= b),
            Self::Equal => truth(a == b),
            Self::NotEqual => truth(a != b),
            Self::And => choose(a, choose(b, 1.0, 0.0), 0.0),
            Self::Or => choose(a, 1.0, choose(b, 1.0, 0.0)),
        }
    }
}

impl Operation {
    pub fn operands(self) -> Vec<usize> {
        match self {
            Self::Constant(_) | Self::Parameter { .. } => vec![],
            Self::Unary(_, a) => vec![a],
            Self::Binary(_, a, b) => vec![a, b],
            Self::Where(condition, a, b) => vec![condition, a, b],
        }
    }
}

/// The value of every step for one design in one outcome.
pub fn values(
    operations: impl Iterator<Item = Operation>,
    parameter: impl Fn(usize, usize) -> f64,
) -> Vec<f64> {
    let mut values: Vec<f64> = Vec::with_capacity(operations.size_hint().0);
    for operation in operations {
        values.push(match operation {
            Operation::Constant(value) => value,
            Operation::Parameter { component, parameter: number } => parameter(component, number),
            Operation::Unary(unary, a) => unary.apply(values[a]),
            Operation::Binary(binary, a, b) => binary.apply(values[a], values[b]),
            Operation::Where(condition, a, b) => choose(values[condition], values[a], values[b]),
        });
    }
    values
}
