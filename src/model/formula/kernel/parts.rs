//! Cuts a formula by what each step depends on, so that none is worked out more often than needed.
//!
//! Steps that depend on no choice of technology make the *shared* part. Those that depend on one
//! component's choice make its part, which is worked out once for each of its technologies. The
//! rest is the *top*, which joins the parts' *outputs* and differs from design to design.

use super::super::program::{self, Operation};
use super::super::schedule::{Scope, scopes};
use super::machine::Instruction;
use super::regroup::regrouped;
use crate::problem::Problem;

#[derive(Default)]
pub struct Part {
    /// The register, component and parameter of each value that it reads from the outcomes.
    pub loads: Vec<(usize, usize, usize)>,
    pub instructions: Vec<Instruction>,
    /// The registers of the values that the top uses.
    pub outputs: Vec<usize>,
    pub reads_shared: bool,
}

pub struct Parts {
    pub constants: Vec<(usize, f64)>,
    pub registers: usize,
    /// One for each component, and then the shared one.
    pub each: Vec<Part>,
    /// The last is the objective. A `Parameter` here is a part's output.
    pub top: Vec<Operation>,
    pub top_scopes: Vec<Scope>,
    /// For each operation of the top, the step that it comes from.
    pub top_steps: Vec<usize>,
}

impl Parts {
    pub fn new(operations: &[Operation], problem: &Problem) -> Self {
        let shared = problem.components.len();
        let has_choice = |component: usize| problem.components[component].technologies.len() > 1;
        let (operations, origins): (Vec<_>, Vec<_>) =
            regrouped(operations, has_choice).into_iter().unzip();
        let part_of = |component| if has_choice(component) { component } else { shared };
        let scopes = scopes(operations.iter().copied(), part_of, Some(shared));
        let values = program::values(operations.iter().copied(), |_, _| 0.0);

        // A register is free again after its last use, unless another part or the top reads it.
        let (mut last_use, mut kept) = (vec![0; scopes.len()], vec![false; scopes.len()]);
        let mut in_top: Vec<bool> = scopes.iter().map(|&s| s == Scope::Design).collect();
        (in_top[scopes.len() - 1], kept[scopes.len() - 1]) = (true, true);
        for (step, operation) in operations.iter().enumerate() {
            for operand in operation.operands() {
                last_use[operand] = step;
                kept[operand] |= scopes[operand] != scopes[step];
                in_top[operand] |= scopes[step] == Scope::Design;
            }
        }

        let mut parts = Self {
            constants: vec![],
            registers: 0,
            each: (0..=shared).map(|_| Part::default()).collect(),
            top: vec![],
            top_scopes: vec![],
            top_steps: vec![],
        };
        let (mut registers, mut numbers) = (vec![0; scopes.len()], vec![0; scopes.len()]);
        let mut free: Vec<Vec<usize>> = vec![vec![]; shared + 1];
        for (step, &operation) in operations.iter().enumerate() {
            let mut fresh = || {
                parts.registers += 1;
                parts.registers - 1
            };
            let on_top = match scopes[step] {
                Scope::Design => operation.renumbered(|operand| numbers[operand]),
                Scope::Constant => {
                    registers[step] = fresh();
                    parts.constants.push((registers[step], values[step]));
                    Operation::Constant(values[step])
                }
                Scope::Component(number) => {
                    let part = &mut parts.each[number];
                    if let Operation::Parameter { component, parameter } = operation {
                        registers[step] = fresh();
                        part.loads.push((registers[step], component, parameter));
                    } else {
                        registers[step] = free[number].pop().unwrap_or_else(fresh);
                        let operation = operation.renumbered(|operand| registers[operand]);
                        part.instructions.push(Instruction { out: registers[step], operation });
                    }
                    for operand in operation.operands() {
                        part.reads_shared |= scopes[operand] == Scope::Component(shared);
                        if last_use[operand] == step && !kept[operand] {
                            free[number].push(registers[operand]);
                            kept[operand] = true;
                        }
                    }
                    let parameter = part.outputs.len();
                    part.outputs.extend(in_top[step].then_some(registers[step]));
                    Operation::Parameter { component: number, parameter }
                }
            };
            if in_top[step] {
                numbers[step] = parts.top.len();
                parts.top.push(on_top);
                parts.top_scopes.push(scopes[step]);
                parts.top_steps.push(origins[step]);
            }
        }
        parts
    }

    /// The number of the shared part.
    pub fn shared(&self) -> usize {
        self.each.len() - 1
    }
}
