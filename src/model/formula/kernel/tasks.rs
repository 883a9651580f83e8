//! The ways to find a best design, each of which may hold others.

use super::branch::BranchAndBound;
use super::machine::Instruction;
use super::rows::finite;
use super::sweep::Sweep;
use super::workspace::{BestDesigns, Goal, Halt, Workspace};
use crate::control::Control;
use crate::simd::{LaneSet, first_lanes};

/// A register that holds one of the outputs of a component's technology.
#[derive(Clone, Copy)]
pub struct Input {
    pub register: usize,
    pub component: usize,
    pub output: usize,
    /// One if less is better, and minus one if more is.
    pub sign: f64,
}

pub enum KernelTask {
    Compute(Vec<Instruction>),
    /// Halts unless a register is finite.
    RequireFinite(usize),
    /// Does the body once for each technology of a component.
    TryEach {
        goal: Goal,
        component: usize,
        inputs: Vec<Input>,
        body: Vec<KernelTask>,
    },
    Sweep(Sweep),
    Branch(BranchAndBound),
}

/// Does tasks in order. Only `lanes` of their results have a meaning.
pub fn perform(
    tasks: &mut [KernelTask],
    workspace: &mut Workspace,
    lanes: LaneSet,
    control: &Control,
) -> Result<(), Halt> {
    for task in tasks {
        match task {
            KernelTask::Compute(instructions) => workspace.run(instructions, control)?,
            &mut KernelTask::RequireFinite(register) => {
                let (arch, values) = (workspace.machine.arch, workspace.machine.row(register));
                let undefined = lanes & !finite(arch, values);
                if undefined != 0 {
                    return Err(Halt::Undefined(undefined.trailing_zeros() as usize));
                }
            }
            KernelTask::TryEach { goal, component, inputs, body } => {
                let mut incumbent = BestDesigns::new(goal, workspace);
                for technology in workspace.technologies[*component].clone() {
                    let alive = workspace.alive[technology];
                    if alive & lanes == 0 {
                        continue;
                    }
                    for input in &*inputs {
                        let output = workspace.output(technology, input.output);
                        workspace.machine.alias(input.register, output);
                    }
                    workspace.tried[*component] = technology;
                    if workspace.wants_designs {
                        workspace.design[*component].fill(technology as f64);
                    }
                    perform(body, workspace, alive & lanes, control)?;
                    // Lanes that do not matter are offered too, since a whole row is quicker.
                    let spare = if workspace.wants_designs {
                        !first_lanes(workspace.count)
                    } else {
                        !lanes
                    };
                    incumbent.offer(workspace, goal.register, alive & lanes | spare);
                }
                incumbent.finish(workspace);
            }
            KernelTask::Sweep(sweep) => sweep.perform(workspace, lanes, control)?,
            KernelTask::Branch(search) => search.perform(workspace, lanes, control)?,
        }
    }
    Ok(())
}
