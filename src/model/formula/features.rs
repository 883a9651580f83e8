//! The values of a relaxation's features, for bounds on whole portfolios.

use super::Formula;
use super::lanes::map_operation;
use super::program::Operation;
use super::schedule::Scope;
use crate::model::blocks;
use crate::outcomes::{Block, Outcomes};
use crate::problem::{Portfolio, Problem};
use crate::simd::{Arch, BLOCK, Row, vectorized};

impl Formula {
    /// For each technology under its portfolio, its signed features, outcome by outcome.
    pub fn features<'p>(
        &self,
        problem: &Problem,
        states: impl Iterator<Item = (usize, &'p Portfolio)>,
        outcomes: Outcomes,
    ) -> Vec<Vec<f64>> {
        let (mut block, mut rows) =
            (Block::new(problem, Arch::new()), Row::zeros(self.steps.len()));
        let is_constant = |&step: &usize| self.schedule.scopes[step] == Scope::Constant;
        let constants: Vec<usize> = (0..rows.len()).filter(is_constant).collect();
        self.work_out(&constants, &[], BLOCK, &mut rows);
        let of_state = |(technology, portfolio): (usize, _)| {
            let (component, mut values) = (problem.technologies[technology].component, vec![]);
            for (_, part) in blocks(outcomes) {
                block.visit(portfolio, part);
                block.refresh(technology);
                self.work_out(
                    &self.schedule.by_component[component],
                    block.parameters(technology),
                    block.width(),
                    &mut rows,
                );
                let (rows, features) =
                    (&rows, self.relaxation.iter().flat_map(|r| &r.features[component]));
                let of_lane =
                    |lane: usize| features.clone().map(move |f| f.sign * rows[f.step][lane]);
                values.extend((0..part.count).flat_map(of_lane));
            }
            values
        };
        states.map(of_state).collect()
    }

    fn work_out(&self, steps: &[usize], parameters: &[Row], width: usize, rows: &mut [Row]) {
        vectorized(
            Arch::new(),
            #[inline(always)]
            || {
                for &step in steps {
                    let (earlier, later) = rows.split_at_mut(step);
                    match self.steps[step].operation {
                        Operation::Constant(value) => later[0].fill(value),
                        Operation::Parameter { parameter, .. } => later[0] = parameters[parameter],
                        other => map_operation(other, |a| &earlier[a], &mut later[0][..width]),
                    }
                }
            },
        );
    }
}
