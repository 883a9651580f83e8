//! The user's own technology, described by a formula.

mod diagnose;
mod linear;
pub mod program;
mod schedule;

use self::program::{Binary, Operation, Step, Unary, choose};
use self::schedule::{Schedule, Scope};
use super::{Kernel, Model, Sense, blocks, first_design, next_design};
use crate::control::Control;
use crate::error::{Error, Result};
use crate::outcomes::{Block, Outcomes};
use crate::problem::{Portfolio, Problem};
use crate::simd::{Arch, BLOCK, Row, vectorized};

/// How many steps, over one outcome each, take about as long as waking a thread.
const STEPS_PER_GRAIN: usize = 50_000;
/// How many steps, over a block each, may pass between looks at the clock.
const STEPS_PER_CHECK: usize = 4096;

pub struct Formula {
    /// The last step is the objective.
    steps: Vec<Step>,
    sense: Sense,
    schedule: Schedule,
    designs: usize,
}

impl Formula {
    pub fn new(steps: Vec<Step>, sense: Sense, problem: &Problem) -> Self {
        Self { schedule: Schedule::new(&steps, problem), steps, sense, designs: problem.designs() }
    }
}

impl Model for Formula {
    fn kernel<'a>(&'a self, problem: &'a Problem, arch: Arch) -> Box<dyn Kernel + 'a> {
        let mut rows = Row::zeros(self.schedule.rows);
        for (step, value) in program::values(&self.steps, |_, _| 0.0).into_iter().enumerate() {
            if self.schedule.scopes[step] == Scope::Constant {
                rows[self.schedule.first_rows[step]].fill(value);
            }
        }
        let (block, first) = (Block::new(problem, arch), first_design(problem));
        Box::new(FormulaKernel { model: self, problem, block, rows, design: first.clone(), first })
    }

    fn grain(&self) -> Option<usize> {
        Some((STEPS_PER_GRAIN / self.designs.saturating_mul(self.steps.len())).clamp(1, 2048))
    }

    fn slopes(&self, problem: &Problem) -> Option<Vec<f64>> {
        let slopes = linear::slopes(&self.steps, problem)?;
        Some(slopes.into_iter().map(|slope| self.sense.sign() * slope).collect())
    }
}

struct FormulaKernel<'a> {
    model: &'a Formula,
    problem: &'a Problem,
    block: Block<'a>,
    rows: Vec<Row>,
    /// The technology in use for each component.
    design: Vec<usize>,
    first: Vec<usize>,
}

impl Kernel for FormulaKernel<'_> {
    fn costs(
        &mut self,
        portfolios: &[Portfolio],
        outcomes: Outcomes,
        rows: &mut [&mut [f64]],
        control: &Control,
    ) -> Result<()> {
        for (offset, part) in blocks(outcomes) {
            control.check()?;
            for (portfolio, row) in portfolios.iter().zip(&mut *rows) {
                self.block.visit(portfolio, part);
                let best = &mut row[offset..offset + part.count];
                vectorized(
                    self.block.arch(),
                    #[inline(always)]
                    || self.best_designs(portfolio, best, control),
                )?;
            }
        }
        Ok(())
    }
}

impl FormulaKernel<'_> {
    #[inline(always)]
    fn best_designs(
        &mut self,
        portfolio: &Portfolio,
        best: &mut [f64],
        control: &Control,
    ) -> Result<()> {
        let Formula { steps, sense, schedule, .. } = self.model;
        for (number, technology) in self.problem.technologies.iter().enumerate() {
            if self.block.refresh(number) {
                self.design[technology.component] = number;
                self.run(&schedule.by_component[technology.component]);
            }
        }
        self.design.copy_from_slice(&self.first);
        best.fill(f64::INFINITY);
        let (sign, mut moved, mut unchecked) = (sense.sign(), Some(0), 0);
        while let Some(outermost) = moved {
            for level in &schedule.by_level[outermost..] {
                self.run(level);
                unchecked += 1 + level.len();
            }
            let values = &self.rows[schedule.row(steps.len() - 1, &self.design, &self.first)];
            let mut finite = true;
            for (best, &value) in best.iter_mut().zip(&values.0) {
                finite &= value.is_finite();
                *best = if sign * value < *best { sign * value } else { *best };
            }
            if !finite {
                return Err(self.undefined(portfolio, values));
            }
            if unchecked > STEPS_PER_CHECK {
                control.check()?;
                unchecked = 0;
            }
            moved = next_design(self.problem, &schedule.order, &mut self.design);
        }
        Ok(())
    }

    #[inline(always)]
    fn run(&mut self, steps: &[usize]) {
        let (schedule, width) = (&self.model.schedule, self.block.width().min(BLOCK));
        for &step in steps {
            let row = |step| schedule.row(step, &self.design, &self.first);
            let (earlier, later) = self.rows.split_at_mut(row(step));
            let out = &mut later[0][..width];
            match self.model.steps[step].operation {
                Operation::Constant(value) => out.fill(value),
                Operation::Parameter { component, parameter } => {
                    out.copy_from_slice(
                        &self.block.parameters(self.design[component])[parameter][..width],
                    );
                }
                Operation::Unary(unary, a) => map_unary(unary, &earlier[row(a)], out),
                Operation::Binary(binary, a, b) => {
                    map_binary(binary, &earlier[row(a)], &earlier[row(b)], out)
                }
                Operation::Where(condition, a, b) => {
                    let (condition, a, b) =
                        (&earlier[row(condition)], &earlier[row(a)], &earlier[row(b)]);
                    for lane in 0..width {
                        out[lane] = choose(condition[lane], a[lane], b[lane]);
                    }
                }
            }
        }
    }

    #[cold]
    fn undefined(&self, portfolio: &Portfolio, values: &Row) -> Error {
        let lane = values.iter().position(|value| !value.is_finite()).unwrap_or(0);
        let parameter = |c: usize, p: usize| self.block.parameters(self.design[c])[p][lane];
        let values = program::values(&self.model.steps, parameter);
        Error::Undefined(diagnose::explain(
            &self.model.steps,
            &values,
            self.problem,
            &self.design,
            portfolio,
        ))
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
