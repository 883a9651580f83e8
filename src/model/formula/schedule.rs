//! Decides when each step of a formula is worked out, so that none is repeated needlessly.

use super::program::{Operation, Step};
use crate::problem::Problem;

/// What a step's value depends on.
#[derive(Clone, Copy, PartialEq)]
pub enum Scope {
    /// Nothing: worked out once.
    Constant,
    /// One component: worked out once for each of its technologies.
    Component(usize),
    /// Several components, of which the innermost is at this level of the loop over designs.
    Level(usize),
}

pub struct Schedule {
    /// The components from the outermost loop to the innermost.
    pub order: Vec<usize>,
    pub scopes: Vec<Scope>,
    pub by_component: Vec<Vec<usize>>,
    pub by_level: Vec<Vec<usize>>,
    /// Each step's first row. A step of one component has a row for each of its technologies.
    pub first_rows: Vec<usize>,
    pub rows: usize,
}

impl Schedule {
    pub fn new(steps: &[Step], problem: &Problem) -> Self {
        let choices = |component: usize| problem.components[component].technologies.len();
        // With the most choices innermost, the outer levels run least often.
        let mut order: Vec<usize> = (0..problem.components.len()).collect();
        order.sort_by_key(|&component| choices(component));
        let mut levels = vec![0; order.len()];
        for (level, &component) in order.iter().enumerate() {
            levels[component] = level;
        }
        let level = |scope| match scope {
            Scope::Constant => 0,
            Scope::Component(component) => levels[component],
            Scope::Level(level) => level,
        };
        let join = |a, b| match (a, b) {
            (Scope::Constant, other) | (other, Scope::Constant) => other,
            _ if a == b => a,
            _ => Scope::Level(level(a).max(level(b))),
        };

        let (mut by_component, mut by_level) =
            (vec![vec![]; order.len()], vec![vec![]; order.len()]);
        let (mut scopes, mut first_rows, mut rows) = (vec![], vec![], 0);
        for (number, step) in steps.iter().enumerate() {
            let scope = match step.operation {
                Operation::Parameter { component, .. } => Scope::Component(component),
                other => other.operands().iter().map(|&a| scopes[a]).fold(Scope::Constant, join),
            };
            scopes.push(scope);
            first_rows.push(rows);
            rows += if let Scope::Component(component) = scope { choices(component) } else { 1 };
            match scope {
                Scope::Constant => {}
                Scope::Component(component) => by_component[component].push(number),
                Scope::Level(level) => by_level[level].push(number),
            }
        }
        Self { order, scopes, by_component, by_level, first_rows, rows }
    }
}
