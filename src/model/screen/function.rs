//! The screen of a user's function, of which nothing is known but what it returns.

use std::ops::Range;

use super::{Held, KeptDraws, Screen, Screening};
use crate::control::Control;
use crate::error::Result;
use crate::model::simulator::{Caller, Simulator};
use crate::model::{Kernel, Model, blocks, refresh_all};
use crate::outcomes::Outcomes;
use crate::problem::{Block, Portfolio, Problem};
use crate::simd::Arch;

/// A screen pays once there are this many designs for each technology that has a rival.
const DESIGNS_PER_TECHNOLOGY: usize = 3;
/// The outcomes whose winners are sought together.
const OUTCOMES_AT_ONCE: usize = 2048;
const MOST_SWEEPS: usize = 4;

/// Finds good designs by choosing each component in turn, with the others held.
pub struct FunctionScreen<'a> {
    problem: &'a Problem,
    /// Tries every design, to say where the function is undefined.
    kernel: Box<dyn Kernel + 'a>,
    caller: Caller<'a>,
    block: Block<'a>,
    /// Each component's columns among the function's inputs.
    inputs: Vec<Range<usize>>,
    columns: Vec<Vec<f64>>,
}

/// A candidate's changed technologies, with each one's parameters outcome by outcome.
type Changed = Vec<(usize, Vec<f64>)>;

impl Screen for FunctionScreen<'_> {
    fn winners(
        &mut self,
        portfolio: &Portfolio,
        outcomes: Outcomes,
        _: &mut [KeptDraws],
        costs: &mut [f64],
        designs: &mut [u32],
        control: &Control,
    ) -> Result<()> {
        let pieces = designs.chunks_mut(OUTCOMES_AT_ONCE * self.inputs.len());
        for (number, (costs, designs)) in costs.chunks_mut(OUTCOMES_AT_ONCE).zip(pieces).enumerate()
        {
            let part = outcomes.part(number * OUTCOMES_AT_ONCE, OUTCOMES_AT_ONCE);
            let table = self.table(portfolio, part);
            if !self.sweep(&table, costs, designs, control)? {
                self.kernel.costs(std::slice::from_ref(portfolio), part, &mut [costs], control)?;
            }
        }
        Ok(())
    }

    fn nearby(
        &mut self,
        held: Held,
        _: &mut [KeptDraws],
        candidates: &[&Portfolio],
        rows: &mut [&mut [f64]],
        control: &Control,
    ) -> Result<()> {
        for (offset, outcomes) in blocks(held.outcomes) {
            let lanes = offset..offset + outcomes.count;
            let designs = &held.designs[offset * self.inputs.len()..lanes.end * self.inputs.len()];
            let part = Held { outcomes, costs: &held.costs[lanes.clone()], designs, ..held };
            let mut rows: Vec<_> = rows.iter_mut().map(|row| &mut row[lanes.clone()]).collect();
            self.nearby_in_block(part, candidates, &mut rows, control)?;
        }
        Ok(())
    }
}

impl<'a> FunctionScreen<'a> {
    /// `None` where trying every design is about as quick.
    pub fn screening(problem: &Problem) -> Option<Screening> {
        let rivals = problem.components.iter().map(|c| c.technologies.len()).filter(|&n| n > 1);
        let pays = problem.designs() > DESIGNS_PER_TECHNOLOGY * rivals.sum::<usize>().max(1);
        pays.then_some(Screening { is_exact: false, has_exact_winners: false })
    }

    /// Working memory for the one thread that calls the function.
    pub fn new(model: &'a Simulator, problem: &'a Problem, arch: Arch) -> Self {
        let mut end = 0;
        let inputs = problem.components.iter().map(|component| {
            end += component.parameter_names.len();
            end - component.parameter_names.len()..end
        });
        Self {
            problem,
            kernel: model.kernel(problem, arch),
            caller: Caller::new(model),
            block: Block::new(problem, arch),
            inputs: inputs.collect(),
            columns: vec![vec![]; end],
        }
    }

    /// Outcome by outcome, every parameter under the portfolio.
    fn table(&mut self, portfolio: &Portfolio, outcomes: Outcomes) -> Vec<f64> {
        let mut table = Vec::with_capacity(outcomes.count * self.problem.parameters.len());
        for (_, part) in blocks(outcomes) {
            self.block.visit(portfolio, part);
            refresh_all(self.problem, &mut self.block);
            for lane in 0..part.count {
                for technology in 0..self.problem.technologies.len() {
                    table.extend(self.block.parameters(technology).iter().map(|row| row[lane]));
                }
            }
        }
        table
    }

    /// A technology's parameters in one outcome of a table.
    fn look_up<'t>(&self, table: &'t [f64], outcome: usize, technology: usize) -> &'t [f64] {
        let parameters = self.problem.technologies[technology].parameters.clone();
        &table[outcome * self.problem.parameters.len()..][parameters]
    }

    /// Queues one outcome's design, with other parameters for the `replaced` components.
    fn queue(
        &mut self,
        table: &[f64],
        outcome: usize,
        designs: &[u32],
        replaced: &[(usize, &[f64])],
    ) {
        let design = &designs[outcome * self.inputs.len()..][..self.inputs.len()];
        for (component, &technology) in design.iter().enumerate() {
            let values = match replaced.iter().find(|other| other.0 == component) {
                Some(other) => other.1,
                None => self.look_up(table, outcome, technology as usize),
            };
            let columns = &mut self.columns[self.inputs[component].clone()];
            columns.iter_mut().zip(values).for_each(|(column, &value)| column.push(value));
        }
    }

    /// The costs of the queued designs.
    fn call(&mut self, control: &Control) -> Result<Vec<f64>> {
        let costs = self.caller.costs(&self.columns, control);
        self.columns.iter_mut().for_each(Vec::clear);
        costs
    }

    /// Improves each design until no one component can. Says whether every cost was finite.
    fn sweep(
        &mut self,
        table: &[f64],
        costs: &mut [f64],
        designs: &mut [u32],
        control: &Control,
    ) -> Result<bool> {
        let components = self.inputs.len();
        (0..costs.len()).for_each(|outcome| self.queue(table, outcome, designs, &[]));
        costs.copy_from_slice(&self.call(control)?);
        let mut finite = costs.iter().all(|cost| cost.is_finite());
        // For each outcome, how many components in a row have had nothing better to offer.
        let mut settled = vec![0; costs.len()];
        for component in (0..components).cycle().take(MOST_SWEEPS * components) {
            let mut tried = vec![];
            for outcome in (0..costs.len()).filter(|&outcome| settled[outcome] < components) {
                for other in self.problem.components[component].technologies.clone() {
                    if other != designs[outcome * components + component] as usize {
                        let values = self.look_up(table, outcome, other);
                        self.queue(table, outcome, designs, &[(component, values)]);
                        tried.push((outcome, other));
                    }
                }
            }
            settled.iter_mut().for_each(|settled| *settled += 1);
            for ((outcome, other), cost) in tried.into_iter().zip(self.call(control)?) {
                finite &= cost.is_finite();
                if cost < costs[outcome] {
                    (costs[outcome], settled[outcome]) = (cost, 1);
                    designs[outcome * components + component] = other as u32;
                }
            }
        }
        Ok(finite)
    }

    fn changed(&mut self, held: Held, candidate: &Portfolio) -> Changed {
        let projects = held.portfolio.symmetric_difference(candidate);
        let mut technologies: Vec<usize> = projects
            .flat_map(|project| self.problem.projects[project].technologies.clone())
            .collect();
        technologies.sort_unstable();
        technologies.dedup();
        self.block.visit(candidate, held.outcomes);
        let parameters = |technology| {
            self.block.refresh(technology);
            let rows = self.block.parameters(technology);
            let lanes = (0..held.outcomes.count).flat_map(|lane| rows.iter().map(move |r| r[lane]));
            (technology, lanes.collect())
        };
        technologies.into_iter().map(parameters).collect()
    }

    /// One call costs each technology in the winner's place. A second costs together the choices
    /// of several components.
    fn nearby_in_block(
        &mut self,
        held: Held,
        candidates: &[&Portfolio],
        rows: &mut [&mut [f64]],
        control: &Control,
    ) -> Result<()> {
        let (problem, count, components) = (self.problem, held.outcomes.count, self.inputs.len());
        let table = self.table(held.portfolio, held.outcomes);
        let changes: Vec<Changed> = candidates.iter().map(|c| self.changed(held, c)).collect();
        let component_of = |technology: usize| problem.technologies[technology].component;
        let winner = |lane: usize, component| held.designs[lane * components + component] as usize;
        // A changed technology's parameters in one outcome, unless they are as before there.
        let new_values =
            |screen: &Self, (technology, values): &'_ (usize, Vec<f64>), lane: usize| {
                let old = screen.look_up(&table, lane, *technology);
                let new = lane * old.len()..(lane + 1) * old.len();
                (values[new.clone()] != *old).then_some(new)
            };

        let mut dethroned = vec![false; count * components];
        for change in changes.iter().flatten() {
            let component = component_of(change.0);
            for lane in 0..count {
                if let Some(new) = new_values(self, change, lane) {
                    self.queue(&table, lane, held.designs, &[(component, &change.1[new])]);
                    dethroned[lane * components + component] |= winner(lane, component) == change.0;
                }
            }
        }
        let first_alternative = self.columns[0].len();
        let mut places = vec![];
        for place in (0..dethroned.len()).filter(|&place| dethroned[place]) {
            let (lane, component) = (place / components, place % components);
            for other in problem.components[component].technologies.clone() {
                if other != winner(lane, component) {
                    let values = self.look_up(&table, lane, other);
                    self.queue(&table, lane, held.designs, &[(component, values)]);
                    places.push(lane * problem.technologies.len() + other);
                }
            }
        }
        let costs = self.call(control)?;
        let mut alternatives = vec![f64::INFINITY; count * problem.technologies.len()];
        places.iter().zip(&costs[first_alternative..]).for_each(|(&at, &c)| alternatives[at] = c);

        let (mut costs, mut joint) = (costs.into_iter(), vec![]);
        let (mut offers, mut replaced) = (vec![vec![]; count], vec![]);
        for (number, (changed, row)) in changes.iter().zip(&mut *rows).enumerate() {
            offers.iter_mut().for_each(Vec::clear);
            for change in changed {
                for (lane, offers) in offers.iter_mut().enumerate() {
                    if let Some(new) = new_values(self, change, lane) {
                        offers.push((
                            change.0,
                            &change.1[new],
                            costs.next().expect("it was queued"),
                        ));
                    }
                }
            }
            for (lane, offers) in offers.iter().enumerate() {
                row[lane] = held.costs[lane];
                replaced.clear();
                for own in offers.chunk_by(|a, b| component_of(a.0) == component_of(b.0)) {
                    let component = component_of(own[0].0);
                    let is_changed = |technology| own.iter().any(|offer| offer.0 == technology);
                    let dethroned = is_changed(winner(lane, component));
                    let others = (problem.components[component].technologies.clone())
                        .filter(|&other| dethroned && !is_changed(other))
                        .map(|other| {
                            let cost = alternatives[lane * problem.technologies.len() + other];
                            (other, self.look_up(&table, lane, other), cost)
                        });
                    let best = own.iter().copied().chain(others).min_by(|a, b| a.2.total_cmp(&b.2));
                    let (_, values, cost) = best.expect("a technology changed");
                    if dethroned || cost < held.costs[lane] {
                        row[lane] = cost;
                        replaced.push((component, values));
                    }
                }
                if offers.iter().any(|offer| !offer.2.is_finite()) {
                    row[lane] = f64::NAN;
                } else if replaced.len() > 1 {
                    self.queue(&table, lane, held.designs, &replaced);
                    joint.push((number, lane));
                }
            }
        }
        for ((number, lane), cost) in joint.into_iter().zip(self.call(control)?) {
            rows[number][lane] = cost;
        }
        Ok(())
    }
}
