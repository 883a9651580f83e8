//! The fuel cell's cost: what each component brings to it, and how those combine.
//!
//! It is written once, for numbers and for formulas alike. The search and the screen read the
//! numbers, and designs and bounds come from the formula.

use std::ops::{Add, Mul, Sub};

use super::{ANODE, CATHODE, ELECTROLYTE, PLATES, Penalties, SEAL, VESSEL};
use crate::model::formula::Expression;
use crate::model::formula::program::{Binary, Step};

const CELLS_PER_STACK: f64 = 1000.0;
/// Cents per dollar, over the 1,000 kW that a stack gives at 1 W/cm².
const CENTS_PER_KILOWATT: f64 = 100.0 / 1000.0;

/// Each group is as strong as its weakest member, and the capital is divided by the product of
/// those strengths: power, life and conductivity. The vessel has none.
pub const WEAKEST_LINKS: [&[usize]; 4] =
    [&[ANODE, CATHODE], &[ELECTROLYTE, SEAL], &[PLATES], &[VESSEL]];
/// The greatest penalty in each group is added.
pub const PENALTY_GROUPS: [&[usize]; 2] = [&[ANODE, CATHODE, ELECTROLYTE, PLATES, SEAL], &[VESSEL]];

/// A number, or a formula for one.
pub trait Arithmetic:
    Clone + From<f64> + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
    fn lesser(self, other: Self) -> Self;

    fn positive_part(self) -> Self;

    fn square_times(self, weight: f64) -> Self;
}

impl Arithmetic for f64 {
    #[inline(always)]
    fn lesser(self, other: Self) -> Self {
        if self < other { self } else { other }
    }

    #[inline(always)]
    fn positive_part(self) -> Self {
        if self > 0.0 { self } else { 0.0 }
    }

    #[inline(always)]
    fn square_times(self, weight: f64) -> Self {
        weight * self * self
    }
}

impl Arithmetic for Expression {
    fn lesser(self, other: Self) -> Self {
        self.join(Binary::Min, other)
    }

    fn positive_part(self) -> Self {
        Self::from(0.0).join(Binary::Max, self)
    }

    /// The square stands by itself, so that a bound knows it for one.
    fn square_times(self, weight: f64) -> Self {
        weight * (self.clone() * self)
    }
}

/// From a technology's first two parameters.
#[inline(always)]
pub fn strength<T: Arithmetic>(component: usize, first: T, second: T) -> Option<T> {
    match component {
        ANODE | CATHODE => Some(second * first),
        ELECTROLYTE => Some(first.lesser(second)),
        PLATES | SEAL => Some(second),
        _ => None,
    }
}

/// From a technology's first parameter.
#[inline(always)]
pub fn penalty<T: Arithmetic>(penalties: &Penalties, component: usize, first: T) -> Option<T> {
    let (weight, threshold) = match component {
        PLATES | SEAL => (penalties.temperature_penalty, penalties.temperature_threshold),
        VESSEL => (penalties.design_penalty, penalties.design_threshold),
        _ => return None,
    };
    Some((T::from(threshold) - first).positive_part().square_times(weight))
}

/// What turns a technology's cost, its last parameter, into capital.
#[inline(always)]
pub fn capital_rate(component: usize) -> f64 {
    CENTS_PER_KILOWATT * if matches!(component, SEAL | VESSEL) { 1.0 } else { CELLS_PER_STACK }
}

/// The whole cost as a formula, arranged so that each component brings few features to a bound.
pub fn steps(penalties: &Penalties) -> Vec<Step> {
    let parameter = Expression::parameter;
    let cost_of = |&c: &usize| parameter(c, if c == VESSEL { 1 } else { 2 });
    let strength_of = |&c: &usize| strength(c, parameter(c, 0), parameter(c, 1));
    let penalty_of = |&c: &usize| penalty(penalties, c, parameter(c, 0));
    let greater = |one: Expression, other| one.join(Binary::Max, other);

    let components = WEAKEST_LINKS.concat();
    let capital = (components.chunk_by(|&a, &b| capital_rate(a) == capital_rate(b)))
        .filter_map(|own| Some(capital_rate(own[0]) * own.iter().map(cost_of).reduce(Add::add)?))
        .reduce(Add::add);
    let output = (WEAKEST_LINKS.iter())
        .filter_map(|group| group.iter().filter_map(strength_of).reduce(Arithmetic::lesser))
        .reduce(Mul::mul);
    let (capital, output) = capital.zip(output).expect("there are components");
    let cost = (PENALTY_GROUPS.iter())
        .filter_map(|group| group.iter().filter_map(penalty_of).reduce(greater))
        .fold(capital / output, Add::add);
    cost.steps("technologies", "the fuel cell's cost")
}
