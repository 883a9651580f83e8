//! Registers that each hold a row of lanes, and instructions over them.

use super::super::lanes::map_operation;
use super::super::program::Operation;
use super::rows::gather;
use crate::simd::{Arch, BLOCK, Row, WIDEST, vectorized};

/// An operation whose operands and result are registers.
#[derive(Clone, Copy)]
pub struct Instruction {
    pub out: usize,
    pub operation: Operation,
}

/// Numbered registers. Each has a row of its own, but may stand for another's to save a copy.
pub struct Machine {
    rows: Vec<Row>,
    places: Vec<usize>,
    pub arch: Arch,
    /// How many lanes an instruction fills: a whole number of vectors.
    pub width: usize,
}

impl Machine {
    pub fn new(arch: Arch) -> Self {
        Self { rows: vec![], places: vec![], arch, width: BLOCK }
    }

    pub fn registers(&self) -> usize {
        self.rows.len()
    }

    /// Adds registers, and returns the number of the first.
    pub fn allocate(&mut self, count: usize) -> usize {
        let first = self.rows.len();
        self.rows.resize(first + count, Row([0.0; BLOCK]));
        self.places.extend(first..first + count);
        first
    }

    pub fn truncate(&mut self, registers: usize) {
        self.rows.truncate(registers);
        self.places.truncate(registers);
    }

    #[inline(always)]
    pub fn row(&self, register: usize) -> &Row {
        &self.rows[self.places[register]]
    }

    /// The register's own row, to be overwritten.
    #[inline(always)]
    pub fn write(&mut self, register: usize) -> &mut Row {
        self.places[register] = register;
        &mut self.rows[register]
    }

    /// Lets a register stand for another until it is next written.
    #[inline(always)]
    pub fn alias(&mut self, register: usize, source: usize) {
        self.places[register] = self.places[source];
    }

    #[inline(always)]
    fn pair(&mut self, register: usize, source: usize) -> [&mut Row; 2] {
        self.places[register] = register;
        self.rows.get_disjoint_mut([register, self.places[source]]).expect("two registers")
    }

    /// Copies the first `count` values, and pads them with the first so that nothing odd is left.
    #[inline]
    pub fn load(&mut self, register: usize, values: &Row, count: usize) {
        let width = self.width;
        let row = self.write(register);
        if count == BLOCK {
            *row = *values;
        } else {
            row[..count].copy_from_slice(&values[..count]);
            row[count..width].fill(values[0]);
        }
    }

    pub fn copy(&mut self, register: usize, source: usize) {
        let [out, source] = self.pair(register, source);
        *out = *source;
    }

    /// Fills each lane of a register from the given lane of another.
    #[inline]
    pub fn gather(&mut self, register: usize, source: usize, lanes: &[u8]) {
        let [out, source] = self.pair(register, source);
        gather(out, source, lanes);
    }

    pub fn run(&mut self, instructions: &[Instruction]) {
        vectorized(
            self.arch,
            #[inline(always)]
            || {
                let width = self.width.min(BLOCK);
                for &Instruction { out, operation } in instructions {
                    self.places[out] = out;
                    let (before, rest) = self.rows.split_at_mut(out);
                    let (result, after) = rest.split_first_mut().expect("a register");
                    let row = |operand: usize| match self.places[operand] {
                        place if place < out => &before[place],
                        place => &after[place - out - 1],
                    };
                    map_operation(operation, row, &mut result[..width / WIDEST * WIDEST]);
                }
            },
        );
    }
}
