//! A quantity's values in the outcomes at hand: a block of them, or the only one there is.

use std::slice;

use crate::model::formula::lanes::map_operation;
use crate::model::formula::program::{Operation, choose};
use crate::simd::{BLOCK, Row};

/// One number for each lane.
pub trait Values: Copy + Send + 'static {
    const LANES: usize;

    fn splat(value: f64) -> Self;

    fn lanes(&self) -> &[f64];

    fn lanes_mut(&mut self) -> &mut [f64];

    /// Becomes the result of an operation on other values.
    fn compute<'v>(&mut self, operation: Operation, operand: impl Fn(usize) -> &'v Self);

    /// Sets each lane from its own value and the other's.
    #[inline(always)]
    fn update(&mut self, other: &[f64], rule: impl Fn(f64, f64) -> f64) {
        for (own, &other) in self.lanes_mut().iter_mut().zip(&other[..Self::LANES]) {
            *own = rule(*own, other);
        }
    }

    /// Adds `weight` times the step from `old` to `new`.
    #[inline(always)]
    fn shift(&mut self, weight: f64, old: &Self, new: &Self) {
        for ((own, old), new) in self.lanes_mut().iter_mut().zip(old.lanes()).zip(new.lanes()) {
            *own += weight * (new - old);
        }
    }
}

impl Values for Row {
    const LANES: usize = BLOCK;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Row([value; BLOCK])
    }

    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        &self.0
    }

    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }

    #[inline(always)]
    fn compute<'v>(&mut self, operation: Operation, operand: impl Fn(usize) -> &'v Self) {
        map_operation(operation, operand, &mut self.0);
    }
}

impl Values for f64 {
    const LANES: usize = 1;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        slice::from_ref(self)
    }

    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        slice::from_mut(self)
    }

    #[inline(always)]
    fn compute<'v>(&mut self, operation: Operation, operand: impl Fn(usize) -> &'v Self) {
        match operation {
            Operation::Constant(_) | Operation::Parameter { .. } => {}
            Operation::Unary(unary, a) => *self = unary.apply(*operand(a)),
            Operation::Binary(binary, a, b) => *self = binary.apply(*operand(a), *operand(b)),
            Operation::Where(test, a, b) => {
                *self = choose(*operand(test), *operand(a), *operand(b))
            }
        }
    }
}
