//! The screen of a model that is written as a [`Graph`].

use super::graph::{Graph, GraphState};
use super::parameters::{FundedParameters, KeptDraws};
use super::values::Values;
use super::{Held, Screen, TakeDesigns};
use crate::control::Control;
use crate::error::Result;
use crate::model::{Kernel, blocks};
use crate::outcomes::Outcomes;
use crate::problem::{Portfolio, Problem};
use crate::simd::{Arch, Row, vectorized};

/// A screen that takes its winners from the model's exact `kernel`.
pub fn graph_screen<'a>(
    graph: &'a Graph,
    kernel: Box<dyn Kernel + 'a>,
    problem: &'a Problem,
    arch: Arch,
) -> Box<dyn Screen + 'a> {
    if problem.draws.is_empty() {
        Box::new(GraphScreen::<f64>::new(graph, kernel, problem, Arch::Scalar))
    } else {
        Box::new(GraphScreen::<Row>::new(graph, kernel, problem, arch))
    }
}

struct GraphScreen<'a, V> {
    problem: &'a Problem,
    graph: &'a Graph,
    kernel: Box<dyn Kernel + 'a>,
    arch: Arch,
    funding: FundedParameters<'a>,
    state: GraphState<'a, V>,
    /// Every parameter under the held portfolio, and then under the candidate where it differs.
    parameters: Vec<V>,
    /// The technology of each parameter.
    owners: Vec<usize>,
    /// For each component, the winner's first row among the parameters.
    winners: Vec<V>,
    /// Which technologies win in some lane.
    wins: Vec<bool>,
    /// For each technology, the cost if it took the winner's place in its component.
    alternatives: Vec<V>,
    has_alternatives: Vec<bool>,
    differences: Vec<(usize, usize)>,
    changed_technologies: Vec<usize>,
    /// For each changed component that offers a choice, the first row of what it chose.
    choices: Vec<(usize, V)>,
    parts: Vec<usize>,
    /// For the blocks whose draws are not kept.
    spare: KeptDraws,
}

impl<V: Values> Screen for GraphScreen<'_, V> {
    fn winners(
        &mut self,
        portfolio: &Portfolio,
        outcomes: Outcomes,
        kept: &mut [KeptDraws],
        costs: &mut [f64],
        designs: &mut [u32],
        control: &Control,
    ) -> Result<()> {
        // With one design there is nothing to choose, and the kept draws save sampling again.
        if V::LANES > 1 && self.problem.designs() == 1 && self.graph.is_continuous() {
            self.each_block(outcomes, kept, control, |screen, offset, count, kept| {
                screen.hold(portfolio, &designs[offset * screen.winners.len()..], count, kept);
                costs[offset..][..count]
                    .copy_from_slice(&screen.state.held_cost().lanes()[..count]);
            })?;
            if costs.iter().all(|cost| cost.is_finite()) {
                return Ok(());
            }
        }
        self.kernel.winners(portfolio, outcomes, costs, designs, control)
    }

    fn nearby(
        &mut self,
        held: Held,
        kept: &mut [KeptDraws],
        candidates: &[&Portfolio],
        rows: &mut [&mut [f64]],
        control: &Control,
    ) -> Result<()> {
        self.each_block(held.outcomes, kept, control, |screen, offset, count, kept| {
            screen.hold(
                held.portfolio,
                &held.designs[offset * screen.winners.len()..],
                count,
                kept,
            );
            vectorized(
                screen.arch,
                #[inline(always)]
                || {
                    for (candidate, row) in candidates.iter().zip(&mut *rows) {
                        let change = screen.change_in_cost(held.portfolio, candidate, kept);
                        let costs = held.costs[offset..].iter().zip(change.lanes());
                        for (out, (cost, change)) in row[offset..][..count].iter_mut().zip(costs) {
                            *out = cost + change;
                        }
                    }
                },
            );
        })
    }

    fn names_designs(&self) -> bool {
        V::LANES > 1
    }

    fn nearby_designs(
        &mut self,
        held: Held,
        candidates: &[Portfolio],
        take: &mut TakeDesigns,
        control: &Control,
    ) -> Result<()> {
        let (components, mut designs) = (self.winners.len(), vec![]);
        self.each_block(held.outcomes, &mut [], control, |screen, offset, count, kept| {
            let winners = &held.designs[offset * components..][..count * components];
            screen.hold(held.portfolio, winners, count, kept);
            for (number, candidate) in candidates.iter().enumerate() {
                let mut costs = vectorized(
                    screen.arch,
                    #[inline(always)]
                    || screen.change_in_cost(held.portfolio, candidate, kept),
                );
                let costs = &mut costs.lanes_mut()[..count];
                costs.iter_mut().zip(&held.costs[offset..]).for_each(|(cost, own)| *cost += own);
                winners.clone_into(&mut designs);
                let rows = screen.owners.len();
                for (component, choice) in &screen.choices {
                    for (design, &row) in designs.chunks_mut(components).zip(choice.lanes()) {
                        let row = row as u32 as usize;
                        let row = if row < rows { row } else { row - rows };
                        design[*component] = screen.owners[row] as u32;
                    }
                }
                take(number, offset, costs, &designs);
            }
        })
    }
}

impl<'a, V: Values> GraphScreen<'a, V> {
    fn new(
        graph: &'a Graph,
        kernel: Box<dyn Kernel + 'a>,
        problem: &'a Problem,
        arch: Arch,
    ) -> Self {
        let zeros = |count| vec![V::splat(0.0); count];
        let owners = (problem.technologies.iter().enumerate())
            .flat_map(|(number, technology)| technology.parameters.clone().map(move |_| number));
        Self {
            problem,
            graph,
            kernel,
            arch,
            funding: FundedParameters::new(problem, arch),
            state: GraphState::new(graph),
            parameters: zeros(2 * problem.parameters.len()),
            owners: owners.collect(),
            winners: zeros(problem.components.len()),
            wins: vec![false; problem.technologies.len()],
            alternatives: zeros(problem.technologies.len()),
            has_alternatives: vec![false; problem.components.len()],
            differences: vec![],
            changed_technologies: vec![],
            choices: vec![],
            parts: vec![],
            spare: KeptDraws::default(),
        }
    }

    /// `work` gets each block's offset, its number of outcomes and its draws.
    fn each_block(
        &mut self,
        outcomes: Outcomes,
        kept: &mut [KeptDraws],
        control: &Control,
        mut work: impl FnMut(&mut Self, usize, usize, &mut KeptDraws),
    ) -> Result<()> {
        let (mut spare, mut kept) = (std::mem::take(&mut self.spare), kept.iter_mut());
        for (offset, part) in blocks(outcomes) {
            control.check()?;
            spare.forget();
            let kept = kept.next().unwrap_or(&mut spare);
            self.funding.visit(part, kept);
            for lane in (0..part.count).step_by(V::LANES) {
                work(self, offset + lane, V::LANES.min(part.count - lane), kept);
            }
        }
        self.spare = spare;
        Ok(())
    }

    /// Works the whole graph out for the first `count` of the designs.
    fn hold(&mut self, portfolio: &Portfolio, designs: &[u32], count: usize, kept: &mut KeptDraws) {
        let (problem, components) = (self.problem, self.winners.len());
        self.wins.fill(false);
        self.has_alternatives.fill(false);
        for (component, winners) in self.winners.iter_mut().enumerate() {
            for (lane, winner) in winners.lanes_mut().iter_mut().enumerate() {
                let technology = designs[lane.min(count - 1) * components + component] as usize;
                *winner = problem.technologies[technology].parameters.start as f64;
                self.wins[technology] = true;
            }
        }
        vectorized(
            self.arch,
            #[inline(always)]
            || {
                for number in 0..problem.parameters.len() {
                    self.funding.write(number, portfolio, kept, &mut self.parameters[number]);
                }
                for (number, component) in problem.components.iter().enumerate() {
                    let first = problem.technologies[component.technologies.start].parameters.start;
                    for parameter in 0..component.parameter_names.len() {
                        let input = self.state.held_input(self.graph.input(number, parameter));
                        if component.technologies.len() == 1 {
                            *input = self.parameters[first + parameter];
                        } else {
                            gather(&self.parameters[parameter..], &self.winners[number], input);
                        }
                    }
                }
                self.state.hold();
            },
        );
    }

    /// Each changed component chooses with the others held. Where they interact, their choices
    /// are then costed together.
    #[inline(always)]
    fn change_in_cost(
        &mut self,
        held: &Portfolio,
        candidate: &Portfolio,
        kept: &mut KeptDraws,
    ) -> V {
        let (problem, count) = (self.problem, self.owners.len());
        let mut differences = std::mem::take(&mut self.differences);
        self.funding.differences(held, candidate, &mut differences);
        let mut technologies = std::mem::take(&mut self.changed_technologies);
        technologies.clear();
        let mut has_plain_changes = false;
        for own in differences.chunk_by(|a, b| a.0 == b.0) {
            let (number, technology) = (own[0].0, self.owners[own[0].0]);
            let (known, changed) = self.parameters.split_at_mut(count);
            if !offers_choice(problem, technology) {
                has_plain_changes = true;
            } else if technologies.last() != Some(&technology) {
                technologies.push(technology);
                for other in problem.technologies[technology].parameters.clone() {
                    if !differences.iter().any(|&(parameter, _)| parameter == other) {
                        changed[other] = known[other];
                    }
                }
            }
            self.funding.rewrite(own, &known[number], candidate, kept, &mut changed[number]);
        }

        let mut change = V::splat(0.0);
        self.choices.clear();
        self.parts.clear();
        let component_of = |technology: usize| problem.technologies[technology].component;
        for own in technologies.chunk_by(|&a, &b| component_of(a) == component_of(b)) {
            let cost = self.choose(component_of(own[0]), own);
            change.shift(1.0, self.state.held_cost(), &cost);
            self.parts.push(self.graph.part(component_of(own[0])));
        }
        let interact = (1..self.parts.len()).any(|n| self.parts[..n].contains(&self.parts[n]));
        if has_plain_changes || interact {
            // Keeps any NaN, so that no undefined design goes unseen.
            change.lanes_mut().iter_mut().for_each(|change| *change *= 0.0);
            let cost = self.joint_cost(&differences);
            change.shift(1.0, self.state.held_cost(), &cost);
        }
        (self.differences, self.changed_technologies) = (differences, technologies);
        change
    }

    /// The least cost if this component alone chooses afresh, some technologies having `changed`.
    #[inline(always)]
    fn choose(&mut self, component: usize, changed: &[usize]) -> V {
        let technologies = &self.problem.technologies;
        let (mut least, mut choice) = (*self.state.held_cost(), self.winners[component]);
        if changed.iter().any(|&technology| self.wins[technology]) {
            if !self.has_alternatives[component] {
                self.cost_alternatives(component);
            }
            least = V::splat(f64::INFINITY);
            for other in self.problem.components[component].technologies.clone() {
                if !changed.contains(&other) {
                    let first = technologies[other].parameters.start;
                    prefer(&self.alternatives[other], first, &mut least, &mut choice);
                }
            }
        }
        for &technology in changed {
            let first = self.owners.len() + technologies[technology].parameters.start;
            prefer(self.cost_with(component, first), first, &mut least, &mut choice);
        }
        self.choices.push((component, choice));
        least
    }

    #[inline(never)]
    fn cost_alternatives(&mut self, component: usize) {
        vectorized(
            self.arch,
            #[inline(always)]
            || {
                for technology in self.problem.components[component].technologies.clone() {
                    let first = self.problem.technologies[technology].parameters.start;
                    self.alternatives[technology] = *self.cost_with(component, first);
                }
            },
        );
        self.has_alternatives[component] = true;
    }

    /// The cost with the component's parameters taken from the rows that start at `first`.
    #[inline(always)]
    fn cost_with(&mut self, component: usize, first: usize) -> &V {
        for parameter in 0..self.problem.components[component].parameter_names.len() {
            let values = &self.parameters[first + parameter];
            self.state.change(self.graph.input(component, parameter), |input| *input = *values);
        }
        self.state.trial_cost()
    }

    /// The cost with all the choices, and with the changes to components that offer none.
    #[inline(always)]
    fn joint_cost(&mut self, differences: &[(usize, usize)]) -> V {
        for (component, choice) in &self.choices {
            for parameter in 0..self.problem.components[*component].parameter_names.len() {
                let rows = &self.parameters[parameter..];
                let input = self.graph.input(*component, parameter);
                self.state.change(input, |input| gather(rows, choice, input));
            }
        }
        for own in differences.chunk_by(|a, b| a.0 == b.0) {
            let (number, owner) = (own[0].0, self.owners[own[0].0]);
            if !offers_choice(self.problem, owner) {
                let technology = &self.problem.technologies[owner];
                let parameter = number - technology.parameters.start;
                let values = &self.parameters[self.owners.len() + number];
                let input = self.graph.input(technology.component, parameter);
                self.state.change(input, |input| *input = *values);
            }
        }
        *self.state.trial_cost()
    }
}

#[inline(always)]
fn offers_choice(problem: &Problem, technology: usize) -> bool {
    problem.components[problem.technologies[technology].component].technologies.len() > 1
}

/// Takes each lane from the row that `choice` names there.
#[inline(always)]
fn gather<V: Values>(rows: &[V], choice: &V, out: &mut V) {
    for (lane, (out, &row)) in out.lanes_mut().iter_mut().zip(choice.lanes()).enumerate() {
        *out = rows[row as u32 as usize].lanes()[lane];
    }
}

/// Chooses `row` wherever its cost is the least so far. A cost that is not finite leaves NaN.
#[inline(always)]
fn prefer<V: Values>(costs: &V, row: usize, least: &mut V, choice: &mut V) {
    let lanes = least.lanes_mut().iter_mut().zip(choice.lanes_mut()).zip(costs.lanes());
    for ((least, choice), &cost) in lanes {
        let better = cost < *least;
        *choice = if better { row as f64 } else { *choice };
        *least = (if better { cost } else { *least }) + 0.0 * cost;
    }
}
