//! A formula's best design in each outcome of a block, by trying designs or by searching them.

use super::lanes::map_operation;
use super::program::{self, Operation};
use super::schedule::Scope;
use super::{FEW_DESIGNS, Formula, Search, diagnose};
use crate::control::Control;
use crate::error::{Error, Result};
use crate::model::{Kernel, blocks, first_design};
use crate::outcomes::{Block, Outcomes};
use crate::problem::{Portfolio, Problem};
use crate::simd::{Arch, BLOCK, Row, vectorized};

/// How many steps, over a block each, may pass between looks at the clock.
const STEPS_PER_CHECK: usize = 4096;

pub struct FormulaKernel<'a> {
    model: &'a Formula,
    problem: &'a Problem,
    pub block: Block<'a>,
    rows: Vec<Row>,
    /// The technology in use for each component.
    design: Vec<usize>,
    first: Vec<usize>,
    /// The row that holds each step's value for that design.
    current: Vec<usize>,
    /// For each component, the technologies that may be best in the block at hand.
    choices: Vec<Vec<usize>>,
    search: Option<Search>,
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
                self.best_designs(portfolio, &mut row[offset..offset + part.count], control, None)?;
            }
        }
        Ok(())
    }

    fn winners(
        &mut self,
        portfolio: &Portfolio,
        outcomes: Outcomes,
        costs: &mut [f64],
        designs: &mut [u32],
        control: &Control,
    ) -> Result<()> {
        let (mut found, mut designs) = (vec![vec![]; BLOCK], designs.iter_mut());
        for (offset, part) in blocks(outcomes) {
            control.check()?;
            self.block.visit(portfolio, part);
            let best = &mut costs[offset..offset + part.count];
            self.best_designs(portfolio, best, control, Some(&mut found))?;
            for (&technology, out) in found[..part.count].iter().flatten().zip(&mut designs) {
                *out = technology as u32;
            }
        }
        Ok(())
    }
}

impl<'a> FormulaKernel<'a> {
    pub fn new(model: &'a Formula, problem: &'a Problem, arch: Arch) -> Self {
        let mut rows = Row::zeros(model.schedule.rows);
        for (step, value) in program::values(model.steps.iter().map(|s| s.operation), |_, _| 0.0)
            .into_iter()
            .enumerate()
        {
            if model.schedule.scopes[step] == Scope::Constant {
                rows[model.schedule.first_rows[step]].fill(value);
            }
        }
        let (block, first) = (Block::new(problem, arch), first_design(problem));
        let search = model
            .relaxation
            .clone()
            .filter(|_| model.designs > FEW_DESIGNS)
            .map(|r| Search::new(r, arch));
        let choices = problem.components.iter().map(|c| c.technologies.clone().collect()).collect();
        Self {
            model,
            problem,
            block,
            rows,
            design: first.clone(),
            first,
            current: model.schedule.first_rows.clone(),
            choices,
            search,
        }
    }

    /// The least cost in each outcome of the block, and if wanted the design that has it.
    pub fn best_designs(
        &mut self,
        portfolio: &Portfolio,
        best: &mut [f64],
        control: &Control,
        mut winners: Option<&mut [Vec<usize>]>,
    ) -> Result<()> {
        vectorized(
            self.block.arch(),
            #[inline(always)]
            || {
                for technology in 0..self.problem.technologies.len() {
                    self.refresh(technology);
                }
                self.drop_beaten(best.len());
            },
        );
        let designs =
            self.choices.iter().fold(1usize, |count, each| count.saturating_mul(each.len()));
        // A single outcome leaves the lanes idle, and a search fills them with nodes.
        let few = self.model.few_designs * best.len() / BLOCK;
        if designs > few && self.search(best, control, winners.as_deref_mut())? {
            return Ok(());
        }
        vectorized(
            self.block.arch(),
            #[inline(always)]
            || self.try_every_design(portfolio, best, control, winners),
        )
    }

    /// Brings the steps that depend on this technology alone up to date.
    #[inline(always)]
    pub fn refresh(&mut self, technology: usize) {
        if self.block.refresh(technology) {
            let component = self.problem.technologies[technology].component;
            self.choose(component, technology);
            self.run(&self.model.schedule.by_component[component]);
        }
    }

    #[inline(always)]
    fn choose(&mut self, component: usize, technology: usize) {
        let (schedule, offset) = (&self.model.schedule, technology - self.first[component]);
        self.design[component] = technology;
        for &step in &schedule.by_component[component] {
            self.current[step] = schedule.first_rows[step] + offset;
        }
    }

    #[inline(always)]
    pub fn signed_features(&self, technology: usize, lane: usize) -> impl Iterator<Item = f64> {
        let component = self.problem.technologies[technology].component;
        let features = self.model.relaxation.as_ref().map_or(&[][..], |r| &r.features[component]);
        let (first_rows, offset) =
            (&self.model.schedule.first_rows, technology - self.first[component]);
        features
            .iter()
            .map(move |feature| feature.sign * self.rows[first_rows[feature.step] + offset][lane])
    }

    /// Whether branch and bound applied, and gave an answer in every outcome.
    fn search(
        &mut self,
        best: &mut [f64],
        control: &Control,
        mut winners: Option<&mut [Vec<usize>]>,
    ) -> Result<bool> {
        let Some(mut search) = self.search.take() else { return Ok(false) };
        search.clear();
        let (mut features, mut finite) = (vec![], true);
        for lane in 0..best.len() {
            search.begin_case(f64::INFINITY);
            for (component, technologies) in self.choices.iter().enumerate() {
                for &technology in technologies {
                    features.clear();
                    features.extend(self.signed_features(technology, lane));
                    finite &= features.iter().all(|feature| feature.is_finite());
                    search.offer(&features, technology);
                }
                search.end_menu(component);
            }
        }
        let solved = search.solve(control, |lane, technologies| {
            if let Some(winners) = &mut winners {
                winners[lane] = technologies.collect();
            }
        });
        best.iter_mut().enumerate().for_each(|(lane, best)| *best = search.best(lane));
        self.search = Some(search);
        solved.map(|()| finite && best.iter().all(|best| best.is_finite()))
    }

    /// Leaves out of the choices each technology that another beats in every outcome of the block.
    #[inline(always)]
    fn drop_beaten(&mut self, lanes: usize) {
        let Some(relaxation) = &self.model.relaxation else { return };
        for (component, kept) in self.choices.iter_mut().enumerate() {
            let row = |step: usize, technology: usize| {
                &self.rows
                    [self.model.schedule.first_rows[step] + technology - self.first[component]]
                    [..lanes]
            };
            let beats = |one: usize, other: usize| {
                relaxation.features[component].iter().all(|feature| {
                    let mut pairs = row(feature.step, one).iter().zip(row(feature.step, other));
                    pairs.all(|(a, b)| feature.sign * a <= feature.sign * b)
                })
            };
            kept.clear();
            for technology in self.problem.components[component].technologies.clone() {
                if !kept.iter().any(|&other| beats(other, technology)) {
                    kept.retain(|&other| !beats(technology, other));
                    kept.push(technology);
                }
            }
        }
    }

    /// Steps to the next design among the choices, and returns the outermost level that moved.
    #[inline(always)]
    fn next_design(&mut self, positions: &mut [usize]) -> Option<usize> {
        for (level, &component) in self.model.schedule.order.iter().enumerate().rev() {
            let (choices, position) = (&self.choices[component], &mut positions[component]);
            *position = if *position + 1 < choices.len() { *position + 1 } else { 0 };
            self.choose(component, choices[*position]);
            if *position > 0 {
                return Some(level);
            }
        }
        None
    }

    #[inline(always)]
    fn try_every_design(
        &mut self,
        portfolio: &Portfolio,
        best: &mut [f64],
        control: &Control,
        mut winners: Option<&mut [Vec<usize>]>,
    ) -> Result<()> {
        let Formula { steps, sense, schedule, .. } = self.model;
        for component in 0..self.choices.len() {
            self.choose(component, self.choices[component][0]);
        }
        let mut positions = vec![0; self.design.len()];
        best.fill(f64::INFINITY);
        let (sign, mut moved, mut unchecked) = (sense.sign(), Some(0), 0);
        while let Some(outermost) = moved {
            for level in &schedule.by_level[outermost..] {
                self.run(level);
                unchecked += 1 + level.len();
            }
            let values = &self.rows[self.current[steps.len() - 1]];
            if let Some(winners) = &mut winners {
                let improved = (0..best.len()).filter(|&lane| sign * values[lane] < best[lane]);
                improved.for_each(|lane| winners[lane].clone_from(&self.design));
            }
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
            moved = self.next_design(&mut positions);
        }
        Ok(())
    }

    #[inline(always)]
    fn run(&mut self, steps: &[usize]) {
        let width = self.block.width().min(BLOCK);
        for &step in steps {
            let (earlier, later) = self.rows.split_at_mut(self.current[step]);
            let row = |operand: usize| &earlier[self.current[operand]];
            let out = &mut later[0][..width];
            match self.model.steps[step].operation {
                Operation::Parameter { component, parameter } => {
                    out.copy_from_slice(
                        &self.block.parameters(self.design[component])[parameter][..width],
                    );
                }
                // With the usual width a constant, every loop unrolls.
                operation if width == BLOCK => map_operation(operation, row, &mut out[..BLOCK]),
                operation => map_operation(operation, row, out),
            }
        }
    }

    #[cold]
    fn undefined(&self, portfolio: &Portfolio, values: &Row) -> Error {
        let lane = values.iter().position(|value| !value.is_finite()).unwrap_or(0);
        let parameter = |c: usize, p: usize| self.block.parameters(self.design[c])[p][lane];
        let values = program::values(self.model.steps.iter().map(|step| step.operation), parameter);
        Error::Undefined(diagnose::explain(
            &self.model.steps,
            &values,
            self.problem,
            &self.design,
            portfolio,
        ))
    }
}
