//! The budgets that may come, and what a list funds under each.

use serde::Deserialize;

use crate::outcomes::{Distribution, SMALLEST_UNIFORM, Sampler};
use crate::problem::Portfolio;

/// The steps in a table of a continuous budget's quantiles.
const STEPS: usize = 1024;

/// Money is in each limit's exact, whole units.
#[derive(Clone, Debug, Deserialize)]
pub struct BudgetsSpec {
    /// For each project, its cost against each limit.
    pub costs: Vec<Vec<i128>>,
    /// Their chances add up to one. If there are `laws`, these are only a sample of them.
    pub scenarios: Vec<Scenario>,
    /// Empty, or an independent distribution for each limit. `None` is a limit fixed at its floor.
    pub laws: Vec<Option<LawSpec>>,
    /// The rules must be met at every budget that reaches this.
    pub floor: Vec<i128>,
    /// The projects at the top of every list.
    pub mandatory: Vec<usize>,
}

/// One budget that may come.
#[derive(Clone, Debug, Deserialize)]
pub struct Scenario {
    /// Above zero.
    pub chance: f64,
    /// An amount for each limit.
    pub limits: Vec<i128>,
}

/// One limit's distribution.
#[derive(Clone, Debug, Deserialize)]
pub struct LawSpec {
    /// In the user's unit.
    pub distribution: Distribution,
    /// The whole units in one of those.
    pub scale: f64,
}

struct Law {
    sampler: Sampler,
    scale: f64,
    quantiles: Vec<f64>,
}

/// What a list funds under some of the budgets.
#[derive(Clone, Debug, PartialEq)]
pub struct Tier {
    /// The top of the list.
    pub funded: Portfolio,
    /// That exactly these projects are funded.
    pub chance: f64,
    /// That at least they are.
    pub reach: f64,
    /// Whether it is funded at a budget that reaches the floor, and so must keep the rules.
    pub is_bound: bool,
}

/// Answers how likely an amount of spending is to fit.
pub struct Budgets {
    pub(super) costs: Vec<Vec<i128>>,
    pub(super) scenarios: Vec<Scenario>,
    pub(super) floor: Vec<i128>,
    pub(super) mandatory: Vec<usize>,
    laws: Vec<Option<Law>>,
    /// If each scenario is within the next: the chance of it or a later one.
    tails: Option<Vec<f64>>,
}

pub(super) fn fits(spend: &[i128], limits: &[i128]) -> bool {
    spend.iter().zip(limits).all(|(spend, limit)| spend <= limit)
}

impl Law {
    fn new(LawSpec { distribution, scale }: LawSpec) -> Self {
        let sampler = Sampler::new(distribution);
        let level = |step| (step as f64 / STEPS as f64).clamp(1e-6, 1.0 - 1e-6);
        let quantiles = (0..=STEPS).map(|step| sampler.quantile(level(step))).collect();
        Self { sampler, scale, quantiles }
    }

    /// The chance of at least this much, by halving: a sampler knows only its quantiles.
    fn reach(&self, spend: i128) -> f64 {
        let amount = spend as f64 / self.scale;
        let (mut low, mut high) = (SMALLEST_UNIFORM, 1.0 - SMALLEST_UNIFORM);
        if spend == 0 || self.sampler.quantile(low) >= amount {
            return 1.0;
        } else if self.sampler.quantile(high) < amount {
            return 0.0;
        }
        for _ in 0..44 {
            let middle = 0.5 * (low + high);
            *(if self.sampler.quantile(middle) >= amount { &mut high } else { &mut low }) = middle;
        }
        1.0 - high
    }

    fn rough_reach(&self, spend: i128) -> f64 {
        let amount = spend as f64 / self.scale;
        match self.quantiles.partition_point(|&quantile| quantile < amount) {
            0 => 1.0,
            step if step > STEPS => 0.0,
            step => {
                let (low, high) = (self.quantiles[step - 1], self.quantiles[step]);
                1.0 - (step as f64 - (high - amount) / (high - low)) / STEPS as f64
            }
        }
    }
}

impl Budgets {
    /// Indexes a specification that is known to be valid.
    pub fn new(spec: BudgetsSpec) -> Self {
        let BudgetsSpec { costs, mut scenarios, laws, floor, mandatory } = spec;
        scenarios.sort_by(|one, other| one.limits.cmp(&other.limits));
        let in_line = scenarios.windows(2).all(|pair| fits(&pair[0].limits, &pair[1].limits));
        let tails = in_line.then(|| {
            let mut tails = vec![0.0; scenarios.len() + 1];
            for (number, scenario) in scenarios.iter().enumerate().rev() {
                tails[number] = tails[number + 1] + scenario.chance;
            }
            tails
        });
        let laws = laws.into_iter().map(|law| law.map(Law::new)).collect();
        Self { costs, scenarios, floor, mandatory, laws, tails }
    }

    /// How many projects there are.
    pub fn projects(&self) -> usize {
        self.costs.len()
    }

    pub(super) fn is_continuous(&self) -> bool {
        !self.laws.is_empty()
    }

    pub(super) fn charge(&self, spend: &mut [i128], project: usize) {
        spend.iter_mut().zip(&self.costs[project]).for_each(|(spend, cost)| *spend += cost);
    }

    pub(super) fn spend(&self, projects: impl IntoIterator<Item = usize>) -> Vec<i128> {
        let mut spend = vec![0; self.floor.len()];
        projects.into_iter().for_each(|project| self.charge(&mut spend, project));
        spend
    }

    /// The project's cost as a share of a middling budget, added over the limits.
    pub(super) fn share(&self, project: usize) -> f64 {
        let middle = &self.scenarios[self.scenarios.len() / 2].limits;
        let shares = self.costs[project].iter().zip(middle);
        shares.map(|(&cost, &limit)| cost as f64 / limit.max(1) as f64).sum::<f64>() + 1e-12
    }

    /// The chance that the budget covers this spending.
    pub(super) fn reach(&self, spend: &[i128]) -> f64 {
        if self.is_continuous() {
            self.by_laws(spend, Law::reach)
        } else {
            self.rough_reach(spend, &mut [])
        }
    }

    /// As [`Self::reach`], but from a table where the budget is continuous. It also writes how far
    /// spending may rise without losing any chance.
    pub(super) fn rough_reach(&self, spend: &[i128], ceiling: &mut [i128]) -> f64 {
        if self.is_continuous() {
            for ((ceiling, &spend), &floor) in ceiling.iter_mut().zip(spend).zip(&self.floor) {
                *ceiling = spend.max(floor);
            }
            return self.by_laws(spend, Law::rough_reach);
        }
        ceiling.fill(i128::MAX);
        let mut lower = |scenario: &Scenario| {
            ceiling.iter_mut().zip(&scenario.limits).for_each(|(c, &limit)| *c = limit.min(*c));
            scenario.chance
        };
        let Some(tails) = &self.tails else {
            return self.scenarios.iter().filter(|s| fits(spend, &s.limits)).map(lower).sum();
        };
        let first = self.scenarios.partition_point(|scenario| !fits(spend, &scenario.limits));
        self.scenarios.get(first).map(&mut lower);
        tails[first]
    }

    fn by_laws(&self, spend: &[i128], reach: impl Fn(&Law, i128) -> f64) -> f64 {
        let each = self.laws.iter().zip(spend).zip(&self.floor);
        each.map(|((law, &spend), &floor)| match law {
            Some(law) => reach(law, spend),
            None => f64::from(spend <= floor),
        })
        .product()
    }

    /// For each length of the list's top, from none to all: the chance that it is funded.
    pub fn reaches(&self, list: &[usize]) -> Vec<f64> {
        let mut spend = self.spend([]);
        let mut reaches = vec![self.reach(&spend)];
        for &project in list {
            self.charge(&mut spend, project);
            reaches.push(self.reach(&spend));
        }
        reaches
    }

    /// What the list may fund, from the least to the most.
    pub fn tiers(&self, list: &[usize]) -> Vec<Tier> {
        let reaches = self.reaches(list);
        let (mut funded, mut spend) = (Portfolio::with_capacity(self.costs.len()), self.spend([]));
        let mut tiers = vec![];
        for (length, &reach) in reaches.iter().enumerate() {
            let next = list.get(length);
            next.inspect(|&&project| self.charge(&mut spend, project));
            let chance = reach - reaches.get(length + 1).unwrap_or(&0.0);
            if chance > 0.0 {
                let is_bound = next.is_none() || !fits(&spend, &self.floor);
                tiers.push(Tier { funded: funded.clone(), chance, reach, is_bound });
            }
            funded.extend(next.copied());
        }
        tiers
    }

    /// A list that funds these nested portfolios if one can, and is otherwise in the order of
    /// `preference`. Each step opens with a project that the smaller budgets cannot pay for.
    pub fn arrange(&self, nested: &[Portfolio], preference: &[usize]) -> Vec<usize> {
        let mut list = self.mandatory.clone();
        let mut listed = Portfolio::with_capacity(self.costs.len());
        listed.extend(list.iter().copied());
        for funded in nested {
            let mut step: Vec<usize> =
                preference.iter().copied().filter(|&p| funded[p] && !listed[p]).collect();
            let (before, after) = (self.spend(listed.ones()), self.spend(funded.ones()));
            if step.len() > 1 && !fits(&after, &self.floor) {
                let wanted = self.reach(&after);
                let blocks = |&project: &usize| {
                    let mut spend = before.clone();
                    self.charge(&mut spend, project);
                    self.reach(&spend) <= wanted
                };
                let first = step.iter().position(blocks).unwrap_or(0);
                step[..=first].rotate_right(1);
            }
            listed.extend(step.iter().copied());
            list.extend(step);
        }
        list
    }
}
