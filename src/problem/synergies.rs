//! What two projects do only together: changes that they make, and money that they save.

use super::spec::{Constraint, Saving, SynergySpec};
use super::{
    BudgetTest, Change, Draw, Draws, Gate, NearbyTest, Parameter, Portfolio, Project, Technology,
    Value,
};
use crate::outcomes::{Distribution, Sampler};

/// Gives each synergy's changes to its first project, with the second as the partner.
pub(super) fn add_changes(
    synergies: Vec<SynergySpec>,
    projects: &mut [Project],
    technologies: &[Technology],
    parameters: &mut [Parameter],
    draws: &mut Draws,
) {
    for SynergySpec { between: [project, partner], changes } in synergies {
        let success = both(projects[project].success, projects[partner].success, draws);
        for change in changes {
            let parameter = technologies[change.technology].parameters.start + change.parameter;
            let (effect, amount) = (change.effect, draws.value(change.amount));
            let made = Change { project, partner: Some(partner), effect, amount, success };
            parameters[parameter].changes.push(made);
            for changed in [project, partner] {
                let changed = &mut projects[changed].technologies;
                if let Err(place) = changed.binary_search(&change.technology) {
                    changed.insert(place, change.technology);
                }
            }
        }
    }
}

/// One where both succeed. Its sampler is never drawn from, and takes them for independent.
fn both(one: Value, other: Value, draws: &mut Draws) -> Value {
    let (first, second) = match (one, other) {
        (Value::Draw(first), Value::Draw(second)) => (first, second),
        (never @ Value::Constant(0.0), _) | (_, never @ Value::Constant(0.0)) => return never,
        (Value::Constant(_), decisive) | (decisive, Value::Constant(_)) => return decisive,
    };
    let own = [first, second].map(|draw| &draws.draws[draw]);
    let probability = own.iter().map(|draw| draw.sampler.distribution().mean()).product();
    let loadings = own.iter().flat_map(|draw| draw.loadings.clone()).collect();
    let sampler = Sampler::new(Distribution::Bernoulli { probability });
    let gate = Gate { uniform: second, from: 1.0, to: f64::INFINITY, success: one };
    draws.draws.push(Draw { key: 0, sampler, loadings, gate: Some(gate) });
    Value::Draw(draws.draws.len() - 1)
}

/// The budgets, where some pairs of projects cost less together. No project saves more than it
/// costs, so dropping one never raises the spending.
pub(super) struct SharedCosts {
    limits: Vec<i128>,
    /// For each project, each budget that it draws on and its own cost there.
    costs: Vec<Vec<(usize, i128)>>,
    /// For each project, what it saves with others.
    savings: Vec<Vec<Saving>>,
}

impl SharedCosts {
    /// Also loosens the budgets' constraints so that they hold whenever the budgets do: each
    /// project is let off its half of every saving that it could share in.
    pub(super) fn new(budgets: &mut [Constraint], savings: &[Saving], projects: usize) -> Self {
        let mut shared = Self {
            limits: budgets.iter().map(|budget| budget.limit).collect(),
            costs: vec![vec![]; projects],
            savings: vec![vec![]; projects],
        };
        for saving in savings {
            saving.between.iter().for_each(|&project| shared.savings[project].push(*saving));
        }
        for (number, budget) in budgets.iter_mut().enumerate() {
            for (project, cost) in &mut budget.weights {
                shared.costs[*project].push((number, *cost));
                let own = shared.savings[*project].iter().filter(|saving| saving.budget == number);
                *cost = (2 * *cost - own.map(|saving| saving.amount).sum::<i128>()).max(*cost);
            }
            budget.limit *= 2;
        }
        shared
    }

    /// Funds or drops a project, and keeps the room in each budget up to date.
    fn turn(&self, project: usize, portfolio: &mut Portfolio, room: &mut [i128]) {
        let sign = if portfolio[project] { 1 } else { -1 };
        self.costs[project].iter().for_each(|&(budget, cost)| room[budget] += sign * cost);
        for saving in &self.savings[project] {
            if portfolio[saving.between[0] + saving.between[1] - project] {
                room[saving.budget] -= sign * saving.amount;
            }
        }
        portfolio.toggle(project);
    }

    fn room(&self, portfolio: &Portfolio) -> Vec<i128> {
        let (mut funded, mut room) =
            (Portfolio::with_capacity(portfolio.len()), self.limits.clone());
        portfolio.ones().for_each(|project| self.turn(project, &mut funded, &mut room));
        room
    }
}

impl BudgetTest for SharedCosts {
    fn allows(&self, portfolio: &Portfolio) -> bool {
        self.room(portfolio).iter().all(|&room| room >= 0)
    }

    fn near<'a>(&'a self, portfolio: &'a Portfolio) -> NearbyTest<'a> {
        let (mut room, mut funded) = (self.room(portfolio), portfolio.clone());
        Box::new(move |turned| {
            turned.iter().for_each(|&project| self.turn(project, &mut funded, &mut room));
            let fits = room.iter().all(|&room| room >= 0);
            turned.iter().for_each(|&project| self.turn(project, &mut funded, &mut room));
            fits
        })
    }

    fn leeway(&self) -> f64 {
        1e-9
    }
}
