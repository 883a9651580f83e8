//! The fuel cell's screen: the exact search, among each outcome's few best technologies.
//!
//! Electrodes come in matched pairs, as do electrolyte and seal, so holding all but the changed
//! component would miss much of what a project gains.

use std::slice;

use super::candidates::Candidates;
use super::cost::{PENALTY_GROUPS, WEAKEST_LINKS};
use super::{COMPONENTS, SofcKernel, Traits, search};
use crate::control::Control;
use crate::error::Result;
use crate::model::screen::{Held, KeptDraws, Screen};
use crate::model::{Kernel, blocks};
use crate::outcomes::Outcomes;
use crate::problem::Portfolio;
use crate::simd::{BLOCK, Row, vectorized};

/// With no more technologies than this, the exact search is about as quick.
pub const FEW_TECHNOLOGIES: usize = 80;
/// The technologies that each component keeps in each outcome.
const KEPT: usize = 3;
const ZEROS: Row = Row([0.0; BLOCK]);
/// The partner of a component that has none.
const NO_PARTNER: Traits<Row> = Traits { weakness: ZEROS, capital: ZEROS, penalty: ZEROS };

pub struct SofcScreen<'a> {
    kernel: SofcKernel<'a>,
    contenders: Candidates,
    /// [`KEPT`] rows for each component, the best first, and then those of the candidate at hand.
    shortlist: Vec<Traits<Row>>,
    /// Which technology each of the kept rows holds in each lane.
    numbers: Vec<Row>,
    /// For each component, the rows that it may choose from.
    choices: Candidates,
}

impl Screen for SofcScreen<'_> {
    /// The shortlist takes the place of the designs.
    fn winners(
        &mut self,
        portfolio: &Portfolio,
        outcomes: Outcomes,
        _: &mut [KeptDraws],
        costs: &mut [f64],
        _: &mut [u32],
        control: &Control,
    ) -> Result<()> {
        self.kernel.costs(slice::from_ref(portfolio), outcomes, &mut [costs], control)
    }

    fn nearby(
        &mut self,
        held: Held,
        _: &mut [KeptDraws],
        candidates: &[&Portfolio],
        rows: &mut [&mut [f64]],
        control: &Control,
    ) -> Result<()> {
        let problem = self.kernel.problem;
        self.kernel.model.dominance.select(problem, held.portfolio, &mut self.contenders);
        let mut changed = vec![];
        for (offset, part) in blocks(held.outcomes) {
            control.check()?;
            self.kernel.block.visit(held.portfolio, part);
            for &technology in self.contenders.iter().flatten() {
                self.kernel.refresh(technology);
            }
            self.make_shortlist();
            let before = self.best(&[]);
            for (candidate, row) in candidates.iter().zip(&mut *rows) {
                let turned = held.portfolio.symmetric_difference(candidate);
                changed.clear();
                turned.for_each(|project| changed.extend(&problem.projects[project].technologies));
                self.kernel.block.visit(candidate, part);
                changed.iter().for_each(|&technology| self.kernel.refresh(technology));
                let faulty = changed.iter().any(|&technology| self.kernel.faulty[technology]);
                let after = if faulty { Row([f64::NAN; BLOCK]) } else { self.best(&changed) };
                for (lane, cost) in row[offset..][..part.count].iter_mut().enumerate() {
                    *cost = held.costs[offset + lane] + (after[lane] - before[lane]);
                }
            }
        }
        Ok(())
    }
}

impl<'a> SofcScreen<'a> {
    pub(super) fn new(kernel: SofcKernel<'a>) -> Self {
        Self {
            kernel,
            contenders: Candidates::default(),
            shortlist: vec![NO_PARTNER; KEPT * COMPONENTS],
            numbers: Row::zeros(KEPT * COMPONENTS),
            choices: Candidates::default(),
        }
    }

    /// Ranks each component's technologies with the others' favourites held, twice over.
    fn make_shortlist(&mut self) {
        for (component, contenders) in self.contenders.iter().enumerate() {
            self.shortlist[KEPT * component] = self.kernel.traits[contenders[0]];
        }
        vectorized(
            self.kernel.block.arch(),
            #[inline(always)]
            || {
                for component in (0..COMPONENTS).chain(0..COMPONENTS) {
                    self.rank(component);
                }
            },
        );
    }

    /// A technology's rank is the cost with it and its best partner, less what neither affects.
    #[inline(always)]
    fn rank(&mut self, component: usize) {
        let partner = group_of(component, &WEAKEST_LINKS).iter().copied().find(|&c| c != component);
        let (traits, rest) = (&self.kernel.traits, self.rest(component, partner));
        let partners: Vec<&Traits<Row>> = match partner {
            Some(partner) => self.contenders[partner].iter().map(|&t| &traits[t]).collect(),
            None => vec![&NO_PARTNER],
        };
        let mut least = [Row([f64::INFINITY; BLOCK]); KEPT];
        let mut numbers = [Row([self.contenders[component][0] as f64; BLOCK]); KEPT];
        for &technology in &self.contenders[component] {
            let (own, mut cost) = (&traits[technology], Row([f64::INFINITY; BLOCK]));
            for other in &partners {
                for lane in 0..BLOCK {
                    let capital = rest.capital[lane] + own.capital[lane] + other.capital[lane];
                    let weakness =
                        rest.weakness[lane] * max(own.weakness[lane], other.weakness[lane]);
                    let penalty =
                        max(rest.penalty[lane], max(own.penalty[lane], other.penalty[lane]));
                    let pair = capital * weakness + penalty;
                    cost[lane] = if pair < cost[lane] { pair } else { cost[lane] };
                }
            }
            let mut number = Row([technology as f64; BLOCK]);
            for (least, numbers) in least.iter_mut().zip(&mut numbers) {
                for lane in 0..BLOCK {
                    let (new, old) = ((cost[lane], number[lane]), (least[lane], numbers[lane]));
                    (least[lane], numbers[lane]) = if new.0 < old.0 { new } else { old };
                    (cost[lane], number[lane]) = if new.0 < old.0 { old } else { new };
                }
            }
        }
        for (row, numbers) in (KEPT * component..).zip(numbers) {
            let kept = &mut self.shortlist[row];
            for (lane, &number) in numbers.iter().enumerate() {
                let from = &traits[number as usize];
                kept.weakness[lane] = from.weakness[lane];
                kept.capital[lane] = from.capital[lane];
                kept.penalty[lane] = from.penalty[lane];
            }
            self.numbers[row] = numbers;
        }
    }

    /// What the favourites of the other components bring, as if they were one.
    #[inline(always)]
    fn rest(&self, component: usize, partner: Option<usize>) -> Traits<Row> {
        let mut rest = Traits { weakness: Row([1.0; BLOCK]), ..NO_PARTNER };
        for group in WEAKEST_LINKS {
            let mut weakness = ZEROS;
            let others = group.iter().filter(|&&c| c != component && Some(c) != partner);
            for &other in others.clone() {
                let own = &self.shortlist[KEPT * other];
                // Another group's penalty is added, and so changes no rank.
                let shares_penalty = group_of(component, &PENALTY_GROUPS).contains(&other);
                for lane in 0..BLOCK {
                    weakness[lane] = max(weakness[lane], own.weakness[lane]);
                    rest.capital[lane] += own.capital[lane];
                    let penalty = if shares_penalty { own.penalty[lane] } else { 0.0 };
                    rest.penalty[lane] = max(rest.penalty[lane], penalty);
                }
            }
            if others.count() > 0 {
                (0..BLOCK).for_each(|lane| rest.weakness[lane] *= weakness[lane]);
            }
        }
        rest
    }

    /// The best design among the shortlist and the `changed` technologies.
    fn best(&mut self, changed: &[usize]) -> Row {
        self.shortlist.truncate(KEPT * COMPONENTS);
        for (component, choices) in self.choices.iter_mut().enumerate() {
            choices.clear();
            choices.extend(KEPT * component..KEPT * (component + 1));
        }
        for &technology in changed {
            let component = self.kernel.problem.technologies[technology].component;
            let new = &self.kernel.traits[technology];
            for place in 0..KEPT {
                let numbers = &self.numbers[KEPT * component + place];
                if numbers.contains(&(technology as f64)) {
                    let mut kept = self.shortlist[self.choices[component][place]];
                    for lane in (0..BLOCK).filter(|&lane| numbers[lane] == technology as f64) {
                        kept.weakness[lane] = new.weakness[lane];
                        kept.capital[lane] = new.capital[lane];
                        kept.penalty[lane] = new.penalty[lane];
                    }
                    self.choices[component][place] = self.shortlist.len();
                    self.shortlist.push(kept);
                }
            }
            self.choices[component].push(self.shortlist.len());
            self.shortlist.push(*new);
        }
        let (mut best, kernel) = (ZEROS, &mut self.kernel);
        search::best_designs(
            &kernel.block,
            &self.shortlist,
            &self.choices,
            &mut kernel.scratch,
            &mut best,
        );
        best
    }
}

fn group_of(component: usize, groups: &[&'static [usize]]) -> &'static [usize] {
    groups.iter().find(|group| group.contains(&component)).expect("each is in one")
}

#[inline(always)]
fn max(one: f64, other: f64) -> f64 {
    if one > other { one } else { other }
}
