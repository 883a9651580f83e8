//! Takes a bottleneck out of a formula, by trying each value that it can have.
//!
//! A bottleneck is the worst of values from several components, such as the least of their rates.
//! Held at a threshold, it no longer links them: each just keeps to the technologies that meet it.

use super::machine::Instruction;
use super::rows::{INFINITE, at_most, finite, keep_least, take};
use super::tasks::{Input, KernelTask, perform};
use super::workspace::{BestDesigns, Goal, Halt, Workspace};
use crate::control::Control;
use crate::simd::{BLOCK, LaneSet, Row};

pub struct Sweep {
    pub goal: Goal,
    /// Its register.
    pub bottleneck: usize,
    /// Times this, the bottleneck is the greatest of its members, and less is better.
    pub sign: f64,
    /// The members that depend on a choice, by component.
    pub members: Vec<Vec<Input>>,
    /// The registers of the other members.
    pub settled: Vec<usize>,
    pub body: Vec<KernelTask>,
    pub floor: Option<Floor>,
}

/// Where no choice in the body depends on the threshold but through the technologies allowed, the
/// best with all of them allowed bounds every threshold still to come.
pub struct Floor {
    /// The registers that the body's choices settle.
    pub registers: Vec<usize>,
    /// From those and the threshold to the goal.
    pub instructions: Vec<Instruction>,
}

impl Sweep {
    /// Goes from the best threshold that each lane can meet to ever worse ones.
    pub fn perform(
        &mut self,
        workspace: &mut Workspace,
        mut lanes: LaneSet,
        control: &Control,
    ) -> Result<(), Halt> {
        let (arch, sign) = (workspace.machine.arch, self.sign);
        let contenders = workspace.alive.clone();
        let mut incumbent = BestDesigns::new(&self.goal, workspace);
        let mut threshold = self.best_threshold(workspace, lanes);
        let mut unconstrained: Vec<Row> = vec![];
        if let Some(floor) = &self.floor {
            take(arch, workspace.machine.write(self.bottleneck), &threshold, sign, LaneSet::MAX);
            perform(&mut self.body, workspace, lanes, control)?;
            unconstrained.extend(floor.registers.iter().map(|&r| *workspace.machine.row(r)));
        }
        loop {
            take(arch, workspace.machine.write(self.bottleneck), &threshold, sign, LaneSet::MAX);
            if let Some(floor) = &self.floor {
                for (&register, row) in floor.registers.iter().zip(&unconstrained) {
                    *workspace.machine.write(register) = *row;
                }
                workspace.run(&floor.instructions, control)?;
                let (bounds, sign) = (workspace.machine.row(self.goal.register), self.goal.sign);
                lanes &= at_most(arch, bounds, sign, &incumbent.cost);
            }
            if lanes == 0 {
                break;
            }
            let (feasible, next) = self.restrict(workspace, &contenders, &threshold, lanes);
            if feasible != 0 {
                perform(&mut self.body, workspace, feasible, control)?;
                incumbent.offer(workspace, self.goal.register, feasible);
            }
            lanes &= finite(arch, &next);
            take(arch, &mut threshold, &next, 1.0, lanes);
        }
        workspace.alive = contenders;
        incumbent.finish(workspace);
        Ok(())
    }

    fn best_threshold(&self, workspace: &Workspace, lanes: LaneSet) -> Row {
        let (machine, arch) = (&workspace.machine, workspace.machine.arch);
        // Negated, so that the worst member is the least.
        let mut worst = INFINITE;
        for &register in &self.settled {
            keep_least(arch, &mut worst, machine.row(register), -self.sign, LaneSet::MAX);
        }
        for member in self.members.iter().flatten() {
            let mut best = INFINITE;
            for technology in workspace.technologies[member.component].clone() {
                let values = machine.row(workspace.output(technology, member.output));
                let alive = workspace.alive[technology] | !lanes;
                keep_least(arch, &mut best, values, self.sign, alive);
            }
            keep_least(arch, &mut worst, &best, -1.0, LaneSet::MAX);
        }
        Row(worst.map(|worst| -worst))
    }

    /// Leaves in contention only what meets the threshold. Returns the lanes in which every
    /// component still has a technology, and the next threshold that lets another one in.
    fn restrict(
        &self,
        workspace: &mut Workspace,
        contenders: &[LaneSet],
        threshold: &Row,
        lanes: LaneSet,
    ) -> (LaneSet, Row) {
        let (arch, sign) = (workspace.machine.arch, self.sign);
        let (mut feasible, mut next) = (lanes, INFINITE);
        for members in &self.members {
            let (component, mut served) = (members[0].component, 0);
            for technology in workspace.technologies[component].clone() {
                let mut alive = contenders[technology] & lanes;
                for member in members {
                    if contenders[technology] & lanes == 0 {
                        break;
                    }
                    let values = workspace.machine.row(workspace.output(technology, member.output));
                    let fails = !at_most(arch, values, sign, threshold);
                    let waiting = fails & contenders[technology] & lanes;
                    if waiting != 0 {
                        keep_least(arch, &mut next, values, sign, waiting);
                    }
                    alive &= !fails;
                }
                if workspace.wants_designs && alive & !served != 0 {
                    // The body may never look at this component: then the first allowed is best.
                    let (design, first) = (&mut workspace.design[component], technology as f64);
                    take(arch, design, &Row([first; BLOCK]), 1.0, alive & !served);
                }
                workspace.alive[technology] = alive;
                served |= alive;
            }
            feasible &= served;
        }
        (feasible, next)
    }
}
