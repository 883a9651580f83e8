//! One sample's outcomes, each free to choose its own design and to pay for what that assumes.
//!
//! An *option* is a technology in one state of funding. It assumes that some projects are funded
//! and others not; each such assumption is a *literal*, and has a price in each outcome.

use std::ops::Range;

use crate::control::Control;
use crate::error::{Error, Result};
use crate::knapsack::Knapsack;
use crate::model::formula::{Formula, Relaxation, Search};
use crate::outcomes::Outcomes;
use crate::problem::{Portfolio, Problem};
use crate::simd::{Arch, BLOCK};

const MOST_STATES: usize = 64;
/// Designs remembered in each outcome.
const MOST_DESIGNS: usize = 96;

#[derive(Clone, Copy)]
pub struct Literal {
    pub project: usize,
    pub funded: bool,
}

struct State {
    technology: usize,
    portfolio: Portfolio,
    literals: Vec<usize>,
}

pub struct Options<'a> {
    pub problem: &'a Problem,
    formula: &'a Formula,
    relaxation: &'a Relaxation,
    pub literals: Vec<Literal>,
    states: Vec<State>,
    by_component: Vec<Range<usize>>,
}

impl<'a> Options<'a> {
    /// The error is the reason why there can be no bound.
    pub fn new(
        problem: &'a Problem,
        formula: &'a Formula,
        knapsack: &Knapsack,
    ) -> std::result::Result<Self, &'static str> {
        let relaxation = formula
            .relaxation()
            .ok_or("the formula cannot be proved finite over the parameters' ranges")?;
        let mut options = Self {
            problem,
            formula,
            relaxation,
            literals: vec![],
            states: vec![],
            by_component: vec![],
        };
        let projects = 0..problem.projects.len();
        let mandatory =
            problem.portfolio(projects.clone().filter(|&p| knapsack.fixed(p) == Some(true)));
        for component in &problem.components {
            let first = options.states.len();
            for technology in component.technologies.clone() {
                let mut states =
                    vec![State { technology, portfolio: mandatory.clone(), literals: vec![] }];
                let changes = |&p: &usize| {
                    knapsack.fixed(p).is_none()
                        && problem.projects[p].technologies.contains(&technology)
                };
                for project in projects.clone().filter(changes) {
                    let literal = options.literals.len();
                    options
                        .literals
                        .extend([false, true].map(|funded| Literal { project, funded }));
                    for number in 0..states.len() {
                        let (mut portfolio, mut literals) =
                            (states[number].portfolio.clone(), states[number].literals.clone());
                        states[number].literals.push(literal);
                        portfolio.insert(project);
                        literals.push(literal + 1);
                        let rules = &problem.rules;
                        if rules.share(&portfolio) <= 1.0 + 1e-9
                            && !rules.rivals(project).any(|rival| portfolio[rival])
                        {
                            states.push(State { technology, portfolio, literals });
                        }
                    }
                    if states.len() > MOST_STATES {
                        return Err("too many projects change one technology");
                    }
                }
                options.states.append(&mut states);
            }
            options.by_component.push(first..options.states.len());
        }
        Ok(options)
    }
}

/// The designs known to be worth a look in one outcome.
#[derive(Default)]
struct Designs {
    costs: Vec<f64>,
    /// For each design, its option in each component.
    options: Vec<u32>,
}

pub struct Sample<'a> {
    pub options: &'a Options<'a>,
    control: &'a Control,
    /// For each option, its signed features, outcome by outcome.
    features: Vec<Vec<f64>>,
    designs: Vec<Designs>,
    search: Search,
    /// Of each option, in the outcome at hand.
    option_prices: Vec<f64>,
    /// The features and the price of the option being offered.
    offer: Vec<f64>,
}

impl<'a> Sample<'a> {
    /// Starts with the designs that the reference portfolio builds.
    pub fn new(
        options: &'a Options<'a>,
        outcomes: Outcomes,
        reference: &Portfolio,
        control: &'a Control,
    ) -> Result<Self> {
        let states = options.states.iter().map(|state| (state.technology, &state.portfolio));
        let mut sample = Self {
            options,
            control,
            features: options.formula.features(options.problem, states, outcomes),
            designs: (0..outcomes.count).map(|_| Designs::default()).collect(),
            search: Search::new(options.relaxation.clone().priced(), Arch::new()),
            option_prices: vec![0.0; options.states.len()],
            offer: vec![],
        };
        if !sample.features.iter().flatten().all(|feature| feature.is_finite()) {
            return Err(Error::Refused("the formula is not finite for some technology".into()));
        }
        let as_in_reference: Vec<Option<bool>> =
            (0..reference.len()).map(|project| Some(reference[project])).collect();
        sample
            .least_total(&vec![0.0; outcomes.count * options.literals.len()], &as_in_reference)?;
        Ok(sample)
    }

    pub fn outcomes(&self) -> usize {
        self.designs.len()
    }

    /// Zero for each option that agrees with the decisions, and infinite for the others.
    pub fn tolls(&self, decided: &[Option<bool>]) -> Vec<f64> {
        let refuted = |&literal: &usize| {
            let Literal { project, funded } = self.options.literals[literal];
            decided[project] == Some(!funded)
        };
        self.options
            .states
            .iter()
            .map(|state| if state.literals.iter().any(refuted) { f64::INFINITY } else { 0.0 })
            .collect()
    }

    fn set_prices(&mut self, outcome: usize, prices: &[f64], tolls: &[f64]) {
        let prices = &prices[outcome * self.options.literals.len()..];
        for ((price, state), toll) in
            self.option_prices.iter_mut().zip(&self.options.states).zip(tolls)
        {
            *price = state.literals.iter().fold(*toll, |sum, &literal| sum + prices[literal]);
        }
    }

    fn priced_designs(&self, outcome: usize) -> impl Iterator<Item = f64> {
        let designs = &self.designs[outcome];
        let each =
            designs.costs.iter().zip(designs.options.chunks_exact(self.options.by_component.len()));
        each.map(|(cost, options)| {
            options.iter().fold(*cost, |sum, &option| sum + self.option_prices[option as usize])
        })
    }

    /// The sum over outcomes of the least priced cost among the known designs, which may be too
    /// high. `chosen` hears of each literal that those designs use, by its place in `prices`.
    pub fn least_known(
        &mut self,
        prices: &[f64],
        tolls: &[f64],
        mut chosen: impl FnMut(usize),
    ) -> f64 {
        let (components, mut total) = (self.options.by_component.len(), 0.0);
        for outcome in 0..self.outcomes() {
            self.set_prices(outcome, prices, tolls);
            let lower =
                |best: (usize, f64), next: (usize, f64)| if next.1 < best.1 { next } else { best };
            let (design, cost) =
                self.priced_designs(outcome).enumerate().fold((0, f64::INFINITY), lower);
            total += cost;
            for &option in &self.designs[outcome].options[design * components..][..components] {
                let literals = self.options.states[option as usize].literals.iter();
                literals
                    .for_each(|literal| chosen(outcome * self.options.literals.len() + literal));
            }
        }
        total
    }

    /// The same sum over all designs, exactly. The designs that this finds become known.
    pub fn least_total(&mut self, prices: &[f64], decided: &[Option<bool>]) -> Result<f64> {
        let (tolls, mut total) = (self.tolls(decided), 0.0);
        for first in (0..self.outcomes()).step_by(BLOCK) {
            self.control.check()?;
            let outcomes = first..self.outcomes().min(first + BLOCK);
            self.search.clear();
            for outcome in outcomes.clone() {
                self.set_prices(outcome, prices, &tolls);
                let (_, least) = self.review(outcome);
                if !self.pose(outcome, least, |_| None) {
                    return Ok(f64::INFINITY);
                }
            }
            self.solve(|case| first + case)?;
            total += (0..outcomes.len()).map(|case| self.search.best(case)).sum::<f64>();
        }
        if total.is_nan() {
            Err(Error::Refused("the formula is not a number for some design".into()))
        } else {
            Ok(total)
        }
    }

    /// Looks for better designs cheaply, by changing two components of the best known at a time.
    /// Which two go together depends on the `round`.
    pub fn explore(&mut self, prices: &[f64], tolls: &[f64], round: usize) -> Result<()> {
        let components = self.options.by_component.len();
        let pairs = components.div_ceil(2);
        // A round-robin tournament: the last seat stays, and the others turn.
        let pair_of = |component: usize| {
            let (turning, seat) = (2 * pairs - 1, (component + round) % (2 * pairs - 1));
            if component == turning { 0 } else { seat.min(turning - seat) }
        };
        for first in (0..self.outcomes()).step_by(BLOCK) {
            self.search.clear();
            let mut posed = vec![];
            for outcome in first..self.outcomes().min(first + BLOCK) {
                self.set_prices(outcome, prices, tolls);
                let (best, least) = self.review(outcome);
                for pair in (0..pairs).filter(|_| least.is_finite()) {
                    self.pose(outcome, least, |component| {
                        (pair_of(component) != pair).then(|| best[component] as usize)
                    });
                    posed.push(outcome);
                }
            }
            self.solve(|case| posed[case])?;
        }
        Ok(())
    }

    /// The best known design at the current prices, and its priced cost. Forgets the worst, if
    /// there are too many.
    fn review(&mut self, outcome: usize) -> (Vec<u32>, f64) {
        let priced: Vec<f64> = self.priced_designs(outcome).collect();
        let (designs, components) = (&mut self.designs[outcome], self.options.by_component.len());
        let Some(best) = (0..priced.len()).min_by(|&a, &b| priced[a].total_cmp(&priced[b])) else {
            return (vec![], f64::INFINITY);
        };
        let design = designs.options[best * components..][..components].to_vec();
        if priced.len() > MOST_DESIGNS {
            designs.keep_cheapest(&priced, MOST_DESIGNS * 2 / 3);
        }
        (design, priced[best])
    }

    /// Hands an outcome to the search, with some components `held` to one option. False if some
    /// component has no option left.
    fn pose(
        &mut self,
        outcome: usize,
        to_beat: f64,
        held: impl Fn(usize) -> Option<usize>,
    ) -> bool {
        // Short of the known cost by more than rounding, or that design would be found again.
        self.search.begin_case(if to_beat.is_finite() {
            to_beat - 1e-14 * to_beat.abs()
        } else {
            to_beat
        });
        self.options.by_component.iter().enumerate().all(|(component, options)| {
            let count = self.options.relaxation.features[component].len();
            let options = held(component).map_or(options.clone(), |option| option..option + 1);
            let mut offered = false;
            for option in options.filter(|&option| self.option_prices[option].is_finite()) {
                self.offer.clear();
                self.offer.extend(
                    self.features[option][outcome * count..][..count]
                        .iter()
                        .chain([&self.option_prices[option]]),
                );
                self.search.offer(&self.offer, option);
                offered = true;
            }
            self.search.end_menu(component);
            offered
        })
    }

    /// Solves the cases that were posed, and remembers the designs found.
    fn solve(&mut self, outcome_of: impl Fn(usize) -> usize) -> Result<()> {
        let relaxation = self.options.relaxation;
        self.search.solve(self.control, |case, tags| {
            let (outcome, designs) = (outcome_of(case), &mut self.designs[outcome_of(case)]);
            let first = designs.options.len();
            designs.options.extend(tags.map(|option| option as u32));
            designs.costs.push(relaxation.value(|component, number| {
                let (features, option) =
                    (&relaxation.features[component], designs.options[first + component]);
                features[number].sign
                    * self.features[option as usize][outcome * features.len() + number]
            }));
        })
    }
}

impl Designs {
    fn keep_cheapest(&mut self, priced: &[f64], count: usize) {
        let components = self.options.len() / self.costs.len();
        let mut kept: Vec<usize> = (0..priced.len()).collect();
        kept.sort_by(|&a, &b| priced[a].total_cmp(&priced[b]));
        kept.truncate(count);
        self.options = kept
            .iter()
            .flat_map(|&design| &self.options[design * components..][..components])
            .copied()
            .collect();
        self.costs = kept.iter().map(|&design| self.costs[design]).collect();
    }
}
