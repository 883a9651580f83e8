//! The paper's solid oxide fuel cell.
//!
//! Components come in the order anode, cathode, electrolyte, plates, seal, vessel, each with its
//! parameters in the order of the paper's Table 1. Every technology boils down to three [`Traits`],
//! and a design costs
//!
//! ```text
//! capital * max(electrodes' weakness) * plates' weakness * max(electrolyte's, seal's weakness)
//!     + max(plates', seal's penalty) + vessel's penalty
//! ```

mod candidates;
mod cost;
mod screen;
mod search;

use std::sync::OnceLock;

use serde::Deserialize;

use self::candidates::{Candidates, Dominance};
use self::screen::{FEW_TECHNOLOGIES, SofcScreen};
use super::formula::Formula;
use super::screen::{Screen, Screening};
use super::{Kernel, Model, Sense, blocks, short};
use crate::control::Control;
use crate::error::{Error, Result};
use crate::outcomes::Outcomes;
use crate::problem::{Block, Portfolio, Problem};
use crate::simd::{Arch, BLOCK, Row, vectorized};

const ANODE: usize = 0;
const CATHODE: usize = 1;
const ELECTROLYTE: usize = 2;
const PLATES: usize = 3;
const SEAL: usize = 4;
const VESSEL: usize = 5;
const COMPONENTS: usize = 6;

/// Each penalty is its weight times the square of the shortfall from its threshold.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Penalties {
    /// What the vessel's design should reach.
    pub design_threshold: f64,
    /// The weight on the vessel's shortfall.
    pub design_penalty: f64,
    /// What the plates and the seal should withstand.
    pub temperature_threshold: f64,
    /// The weight on the greater of their shortfalls.
    pub temperature_penalty: f64,
}

/// What matters about a technology. Less is better in each.
#[derive(Clone, Copy, PartialEq)]
struct Traits<T> {
    /// The reciprocal of power, conductivity or life.
    weakness: T,
    capital: T,
    penalty: T,
}

impl Penalties {
    /// `parameters` ends with the cost; the vessel, which has only two, repeats it.
    #[inline(always)]
    fn traits(&self, component: usize, [first, second, cost]: [f64; 3]) -> Traits<f64> {
        Traits {
            weakness: 1.0 / cost::strength(component, first, second).unwrap_or(1.0),
            capital: cost::capital_rate(component) * cost,
            penalty: cost::penalty(self, component, first).unwrap_or(0.0),
        }
    }
}

/// Which of the three parameters is physically impossible, if any.
#[inline(always)]
fn impossible(component: usize, [first, second, cost]: [f64; 3]) -> [bool; 3] {
    let possible = [
        (component > ELECTROLYTE) | (first > 0.0),
        (component == VESSEL) | (second > 0.0),
        cost >= 0.0,
    ];
    [!possible[0], !possible[1], !possible[2]]
}

/// Where a technology's three parameters lie among its `count`.
fn positions(count: usize) -> [usize; 3] {
    [0, 1, count - 1]
}

/// The fuel cell as a model.
pub struct Sofc {
    penalties: Penalties,
    dominance: Dominance,
    formula: OnceLock<Formula>,
}

impl Sofc {
    /// The problem must have the fuel cell's components and parameters, in their order.
    pub fn new(penalties: Penalties, problem: &Problem) -> Self {
        Self { penalties, dominance: Dominance::new(&penalties, problem), formula: OnceLock::new() }
    }

    fn as_formula(&self, problem: &Problem) -> &Formula {
        self.formula
            .get_or_init(|| Formula::new(cost::steps(&self.penalties), Sense::Minimize, problem))
    }

    fn new_kernel<'a>(&'a self, problem: &'a Problem, arch: Arch) -> SofcKernel<'a> {
        let zeros = Row([0.0; BLOCK]);
        let blank = Traits { weakness: zeros, capital: zeros, penalty: zeros };
        SofcKernel {
            model: self,
            problem,
            block: Block::new(problem, arch),
            traits: vec![blank; problem.technologies.len()],
            faulty: vec![false; problem.technologies.len()],
            candidates: vec![],
            scratch: Box::new(()),
            general: None,
            arch,
        }
    }
}

impl Model for Sofc {
    fn kernel<'a>(&'a self, problem: &'a Problem, arch: Arch) -> Box<dyn Kernel + 'a> {
        Box::new(self.new_kernel(problem, arch))
    }

    fn screening(&self, problem: &Problem) -> Option<Screening> {
        let pays = problem.technologies.len() > FEW_TECHNOLOGIES && !problem.draws.is_empty();
        pays.then_some(Screening { is_exact: false, has_exact_winners: true })
    }

    fn screen<'a>(&'a self, problem: &'a Problem, arch: Arch) -> Option<Box<dyn Screen + 'a>> {
        Some(Box::new(SofcScreen::new(self.new_kernel(problem, arch))))
    }

    fn formula(&self, problem: &Problem) -> Option<&Formula> {
        Some(self.as_formula(problem))
    }

    fn grain(&self) -> Option<usize> {
        Some(2048)
    }
}

struct SofcKernel<'a> {
    model: &'a Sofc,
    problem: &'a Problem,
    block: Block<'a>,
    traits: Vec<Traits<Row>>,
    /// Technologies with an impossible parameter in some lane, perhaps only of the padding.
    faulty: Vec<bool>,
    candidates: Vec<Candidates>,
    scratch: search::AnyLists,
    /// The formula's kernel, which names designs.
    general: Option<Box<dyn Kernel + 'a>>,
    arch: Arch,
}

impl Kernel for SofcKernel<'_> {
    fn costs(
        &mut self,
        portfolios: &[Portfolio],
        outcomes: Outcomes,
        rows: &mut [&mut [f64]],
        control: &Control,
    ) -> Result<()> {
        let mut lists = std::mem::take(&mut self.candidates);
        lists.resize_with(lists.len().max(portfolios.len()), Candidates::default);
        for (candidates, portfolio) in lists.iter_mut().zip(portfolios) {
            self.model.dominance.select(self.problem, portfolio, candidates);
        }
        let mut best = Row([0.0; BLOCK]);
        for (offset, part) in blocks(outcomes) {
            control.check()?;
            for ((portfolio, candidates), row) in portfolios.iter().zip(&lists).zip(&mut *rows) {
                self.block.visit(portfolio, part);
                for &technology in candidates.iter().flatten() {
                    self.refresh(technology);
                    if self.faulty[technology] {
                        self.check(technology, portfolio, part.count)?;
                    }
                }
                search::best_designs(
                    &self.block,
                    &self.traits,
                    candidates,
                    &mut self.scratch,
                    &mut best,
                );
                let costs = &best[..part.count];
                if costs.iter().map(|cost| u64::from(!cost.is_finite())).sum::<u64>() > 0 {
                    return Err(Error::Undefined(format!(
                        "technologies: the fuel cell's cost overflows with {} funded. Check the \
                         parameters' units.",
                        self.problem.describe(portfolio)
                    )));
                }
                row[offset..offset + part.count].copy_from_slice(costs);
            }
        }
        self.candidates = lists;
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
        // The formula would not object to an impossible parameter.
        self.costs(std::slice::from_ref(portfolio), outcomes, &mut [costs], control)?;
        let Self { model, problem, arch, .. } = *self;
        let general =
            self.general.get_or_insert_with(|| model.as_formula(problem).kernel(problem, arch));
        general.winners(portfolio, outcomes, costs, designs, control)
    }
}

impl SofcKernel<'_> {
    #[inline(always)]
    fn refresh(&mut self, technology: usize) {
        if self.block.refresh(technology) {
            self.update_traits(technology);
        }
    }

    fn update_traits(&mut self, technology: usize) {
        let (penalties, width) = (self.model.penalties, self.block.width().min(BLOCK));
        let parameters = self.block.parameters(technology);
        let [first, second, cost] =
            positions(parameters.len()).map(|position| &parameters[position]);
        let out = &mut self.traits[technology];
        let component = self.problem.technologies[technology].component;
        self.faulty[technology] = vectorized(
            self.block.arch(),
            #[inline(always)]
            || {
                let rows = [first, second, cost];
                // A loop for each kind of component, so that no branch is left inside it.
                match component {
                    ANODE | CATHODE => fill_traits::<ANODE>(&penalties, rows, out, width),
                    ELECTROLYTE => fill_traits::<ELECTROLYTE>(&penalties, rows, out, width),
                    PLATES => fill_traits::<PLATES>(&penalties, rows, out, width),
                    SEAL => fill_traits::<SEAL>(&penalties, rows, out, width),
                    _ => fill_traits::<VESSEL>(&penalties, rows, out, width),
                }
            },
        );
    }

    /// Loading rules out all but the far tails of unbounded distributions; this catches those.
    #[cold]
    fn check(&self, technology: usize, portfolio: &Portfolio, count: usize) -> Result<()> {
        let parameters = self.block.parameters(technology);
        let positions = positions(parameters.len());
        let technology = &self.problem.technologies[technology];
        let component = &self.problem.components[technology.component];
        let mut drawn = (0..count).map(|lane| positions.map(|position| parameters[position][lane]));
        drawn.try_for_each(|values| {
            let Some(bad) = impossible(technology.component, values).iter().position(|&bad| bad)
            else {
                return Ok(());
            };
            Err(Error::Undefined(format!(
                "technologies.{}.{}.{}: drew the impossible value {} with {} funded. Use a bounded \
                 distribution, or give the parameter limits.",
                component.name,
                technology.name,
                component.parameter_names[positions[bad]],
                short(values[bad]),
                self.problem.describe(portfolio),
            )))
        })
    }
}

/// Returns whether any lane holds an impossible value.
#[inline(always)]
fn fill_traits<const COMPONENT: usize>(
    penalties: &Penalties,
    [first, second, cost]: [&Row; 3],
    out: &mut Traits<Row>,
    width: usize,
) -> bool {
    // A count vectorises better than a flag.
    let mut faults = 0;
    for lane in 0..width {
        let values = [first[lane], second[lane], cost[lane]];
        let traits = penalties.traits(COMPONENT, values);
        out.weakness[lane] = traits.weakness;
        out.capital[lane] = traits.capital;
        // Without one the row stays at zero, and out of the cache.
        if cost::penalty(penalties, COMPONENT, 0.0).is_some() {
            out.penalty[lane] = traits.penalty;
        }
        let [a, b, c] = impossible(COMPONENT, values);
        faults += u64::from(a | b | c);
    }
    faults > 0
}
