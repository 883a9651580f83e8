//! What each step of a formula depends on, which decides how often it is worked out.

use super::program::{Operation, Step};
use crate::problem::Problem;

/// What a step's value depends on.
#[derive(Clone, Copy, PartialEq)]
pub enum Scope {
    /// Nothing: worked out once.
    Constant,
    /// One component: worked out once for each of its technologies.
    Component(usize),
    /// Several components: worked out for each design.
    Design,
}

/// The scopes of a formula as it is written.
pub struct Schedule {
    /// One for each step.
    pub scopes: Vec<Scope>,
    /// For each component, the steps that depend on it alone.
    pub by_component: Vec<Vec<usize>>,
}

impl Schedule {
    /// Takes every component as a choice of its own.
    pub fn new(steps: &[Step], problem: &Problem) -> Self {
        let scopes = scopes(steps.iter().map(|step| step.operation), |component| component, None);
        let mut by_component = vec![vec![]; problem.components.len()];
        for (step, &scope) in scopes.iter().enumerate() {
            if let Scope::Component(component) = scope {
                by_component[component].push(step);
            }
        }
        Self { scopes, by_component }
    }
}

/// Each step's scope, when components count as their `part`. The `shared` part offers no choice,
/// so what it has in common with one other belongs to that other.
pub fn scopes(
    operations: impl Iterator<Item = Operation>,
    part: impl Fn(usize) -> usize,
    shared: Option<usize>,
) -> Vec<Scope> {
    let shared = shared.map(Scope::Component);
    let join = |a, b| match (a, b) {
        (Scope::Constant, other) | (other, Scope::Constant) => other,
        _ if a == b || Some(b) == shared => a,
        _ if Some(a) == shared => b,
        _ => Scope::Design,
    };
    let mut scopes: Vec<Scope> = vec![];
    for operation in operations {
        scopes.push(match operation {
            Operation::Parameter { component, .. } => Scope::Component(part(component)),
            other => other.operands().iter().map(|&a| scopes[a]).fold(Scope::Constant, join),
        });
    }
    scopes
}
