//! Writes a formula's steps from Rust, with the usual operators.

use std::ops::{Add, Div, Mul, Sub};

use super::program::{Binary, Operation, Step, Unary};

/// A formula's operations, none repeated. The last is its value.
#[derive(Clone, Debug)]
pub struct Expression(Vec<Operation>);

impl Expression {
    /// A parameter of whichever technology the design has for a component.
    pub fn parameter(component: usize, parameter: usize) -> Self {
        Self(vec![Operation::Parameter { component, parameter }])
    }

    /// A function of this.
    pub fn apply(mut self, unary: Unary) -> Self {
        self.0.push(Operation::Unary(unary, self.0.len() - 1));
        self
    }

    /// A function of this and another.
    pub fn join(mut self, binary: Binary, other: impl Into<Self>) -> Self {
        let (left, mut numbers) = (self.0.len() - 1, Vec::<usize>::new());
        for operation in other.into().0 {
            let operation = operation.renumbered(|operand| numbers[operand]);
            numbers.push(self.0.iter().position(|&known| known == operation).unwrap_or_else(
                || {
                    self.0.push(operation);
                    self.0.len() - 1
                },
            ));
        }
        self.0.push(Operation::Binary(binary, left, numbers[numbers.len() - 1]));
        self
    }

    /// The steps, all with one place and text for messages.
    pub fn steps(self, place: &str, text: &str) -> Vec<Step> {
        let step = |operation| Step { operation, place: place.into(), text: text.into() };
        self.0.into_iter().map(step).collect()
    }
}

impl From<f64> for Expression {
    fn from(value: f64) -> Self {
        Self(vec![Operation::Constant(value)])
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $binary:ident) => {
        impl<Other: Into<Expression>> $name<Other> for Expression {
            type Output = Self;

            fn $method(self, other: Other) -> Self {
                self.join(Binary::$binary, other)
            }
        }

        impl $name<Expression> for f64 {
            type Output = Expression;

            fn $method(self, other: Expression) -> Expression {
                Expression::from(self).join(Binary::$binary, other)
            }
        }
    };
}

operator!(Add, add, Add);
operator!(Sub, sub, Subtract);
operator!(Mul, mul, Multiply);
operator!(Div, div, Divide);
