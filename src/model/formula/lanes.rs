//! One operation of a formula over a row of lanes, in loops that vectorise.

use super::program::{Binary, Operation, Unary, choose};
use crate::simd::Row;

/// `row` gives an operand's values. Constants and parameters are for the caller to fill.
#[inline(always)]
pub fn map_operation<'r>(operation: Operation, row: impl Fn(usize) -> &'r Row, out: &mut [f64]) {
    match operation {
        Operation::Constant(_) | Operation::Parameter { .. } => {}
        Operation::Unary(unary, a) => map_unary(unary, row(a), out),
        Operation::Binary(binary, a, b) => map_binary(binary, row(a), row(b), out),
        Operation::Where(condition, a, b) => {
            for (((out, &condition), &a), &b) in
                out.iter_mut().zip(&row(condition).0).zip(&row(a).0).zip(&row(b).0)
            {
                *out = choose(condition, a, b);
            }
        }
    }
}

/// Expands to one loop for each operation, so that the choice is made outside the loop.
macro_rules! each_case {
    ($value:expr, $kind:ident: $($case:ident)*, |$fixed:ident| $body:expr) => {
        match $value {
            $($kind::$case => { let $fixed = $kind::$case; $body })*
        }
    };
}

#[inline(always)]
fn map_unary(unary: Unary, a: &Row, out: &mut [f64]) {
    each_case!(unary, Unary: Negate Not Abs Sqrt Exp Log, |fixed| {
        for (out, &a) in out.iter_mut().zip(&a.0) {
            *out = fixed.apply(a);
        }
    })
}

#[inline(always)]
fn map_binary(binary: Binary, a: &Row, b: &Row, out: &mut [f64]) {
    each_case!(
        binary,
        Binary: Add Subtract Multiply Divide Power Min Max Less LessOrEqual Equal NotEqual And Or,
        |fixed| for ((out, &a), &b) in out.iter_mut().zip(&a.0).zip(&b.0) {
            *out = fixed.apply(a, b);
        }
    )
}
