//! A portfolio in the making: some projects decided, with all that the rules then imply.

use crate::problem::{Portfolio, Rules};

/// Probing stops after this many trial decisions.
const MOST_PROBED: usize = 1_000_000;

#[derive(Clone)]
pub struct Partial<'a> {
    pub rules: &'a Rules,
    pub decided: Vec<Option<bool>>,
    /// The room in each constraint if every open project takes the side that suits it.
    pub slack: Vec<i128>,
    /// Decided projects, in order.
    pub trail: Vec<usize>,
}

/// How much of a constraint's room a decision takes.
fn usage(weight: i128, funded: bool) -> i128 {
    if funded { weight.max(0) } else { (-weight).max(0) }
}

impl<'a> Partial<'a> {
    /// `None` if the rules plainly contradict each other.
    pub fn new(rules: &'a Rules) -> Option<Self> {
        Self::from_constraint(rules, 0)
    }

    /// As if the constraints before `first` had no limit.
    pub fn from_constraint(rules: &'a Rules, first: usize) -> Option<Self> {
        let slack = rules.constraints.iter().enumerate().map(|(number, c)| {
            let limit = if number < first { i128::MAX / 2 } else { c.limit };
            limit - c.weights.iter().map(|w| w.1.min(0)).sum::<i128>()
        });
        let mut partial = Self {
            rules,
            decided: vec![None; rules.projects()],
            slack: slack.collect(),
            trail: vec![],
        };
        let possible =
            (0..rules.constraints.len()).all(|c| partial.tighten(c)) && partial.follow(0);
        possible.then_some(partial)
    }

    /// Decides a project and whatever that implies. On `false` the caller must undo it.
    pub fn decide(&mut self, project: usize, funded: bool) -> bool {
        if let Some(already) = self.decided[project] {
            return already == funded;
        }
        let from = self.trail.len();
        self.assign(project, funded);
        self.follow(from)
    }

    /// Decides every project for which one side leads to a contradiction, such as one that is
    /// affordable alone but not with all that it requires. `false` if both sides do.
    pub fn probe(&mut self) -> bool {
        let mut decisions = 0;
        for project in 0..self.decided.len() {
            for funded in [true, false] {
                if self.decided[project].is_some() || decisions > MOST_PROBED {
                    break;
                }
                let before = self.trail.len();
                let possible = self.decide(project, funded);
                decisions += self.trail.len() - before;
                self.undo(before);
                if !possible && !self.decide(project, !funded) {
                    return false;
                }
            }
        }
        true
    }

    /// Takes back all but the first `length` decisions.
    pub fn undo(&mut self, length: usize) {
        for project in self.trail.drain(length..) {
            let funded = self.decided[project].take() == Some(true);
            for &(constraint, weight) in &self.rules.columns[project] {
                self.slack[constraint] += usage(weight, funded);
            }
        }
    }

    pub fn decisions(&self) -> Vec<(usize, bool)> {
        self.trail.iter().map(|&project| (project, self.decided[project] == Some(true))).collect()
    }

    pub fn funded(&self) -> Portfolio {
        let mut portfolio = Portfolio::with_capacity(self.decided.len());
        portfolio.extend(self.trail.iter().copied().filter(|&p| self.decided[p] == Some(true)));
        portfolio
    }

    fn assign(&mut self, project: usize, funded: bool) {
        self.decided[project] = Some(funded);
        self.trail.push(project);
        for &(constraint, weight) in &self.rules.columns[project] {
            self.slack[constraint] -= usage(weight, funded);
        }
    }

    fn follow(&mut self, mut position: usize) -> bool {
        while let Some(&project) = self.trail.get(position) {
            let funded = self.decided[project] == Some(true);
            for &(constraint, weight) in &self.rules.columns[project] {
                if usage(weight, funded) > 0 && !self.tighten(constraint) {
                    return false;
                }
            }
            position += 1;
        }
        true
    }

    /// Decides every project that has only one side left in the constraint.
    fn tighten(&mut self, constraint: usize) -> bool {
        let slack = self.slack[constraint];
        if slack < 0 {
            return false;
        }
        let weights = &self.rules.constraints[constraint].weights;
        for &(project, weight) in weights.iter().take_while(|(_, weight)| weight.abs() > slack) {
            if self.decided[project].is_none() {
                self.assign(project, weight < 0);
            }
        }
        true
    }
}
