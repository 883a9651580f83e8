//! Finds the best design by branch and bound, for many cases at once.
//!
//! A case is one outcome. Each runs its own depth-first search, the best bound first, but their
//! nodes are pooled, so that the bound is worked out for a full block of them at a time.

use std::ops::Range;

use super::lanes::map_operation;
use super::program::Operation;
use super::relaxation::Relaxation;
use crate::control::Control;
use crate::error::Result;
use crate::simd::{Arch, BLOCK, Row, WIDEST, vectorized};

const ROUNDS_PER_CHECK: usize = 64;

/// One component in one case. Its options lie side by side in the pool, the ideal last.
struct Menu {
    first: u32,
    count: u32,
}

#[derive(Default)]
struct Case {
    best: f64,
    /// Nodes still to expand, the most promising last: each one's bound and next component.
    waiting: Vec<(f64, usize)>,
    /// For each of those, every component's place in the pool.
    places: Vec<u32>,
}

/// The children of one node, in the batch.
struct Family {
    case: usize,
    /// The one in which they differ.
    component: usize,
    nodes: Range<usize>,
    /// The next component that offers a choice.
    next: usize,
}

pub struct Search {
    relaxation: Relaxation,
    arch: Arch,
    /// Each option's features, signed so that less is better, and then its tag.
    pool: Vec<f64>,
    /// Where the menu that is being filled starts in the pool.
    open: usize,
    menus: Vec<Menu>,
    cases: Vec<Case>,
    case_count: usize,
    families: Vec<Family>,
    /// The places of each family's parent.
    parents: Vec<u32>,
    /// For each feature of each component, its value at every node of the batch.
    inputs: Vec<f64>,
    /// For each component, the number of its first feature among those.
    first_features: Vec<usize>,
    bounds: Vec<f64>,
    rows: Vec<Row>,
}

impl Search {
    pub fn new(relaxation: Relaxation, arch: Arch) -> Self {
        let constant = |operation: &Operation| {
            if let Operation::Constant(value) = operation { *value } else { 0.0 }
        };
        let rows = relaxation
            .operations
            .iter()
            .map(|operation| Row([constant(operation); BLOCK]))
            .collect();
        let (pool, menus, cases, families, parents, inputs, bounds) = Default::default();
        let counts = relaxation.features.iter().map(Vec::len);
        let first_features = (0..=counts.len()).map(|c| counts.clone().take(c).sum()).collect();
        Self {
            relaxation,
            arch,
            pool,
            open: 0,
            menus,
            cases,
            case_count: 0,
            families,
            parents,
            inputs,
            first_features,
            bounds,
            rows,
        }
    }

    pub fn clear(&mut self) {
        self.pool.clear();
        self.menus.clear();
        (self.open, self.case_count) = (0, 0);
    }

    /// Starts a case, in which only designs that cost less than `to_beat` are of interest. Each
    /// component's options must follow in order, each menu ended by [`Self::end_menu`].
    pub fn begin_case(&mut self, to_beat: f64) {
        self.case_count += 1;
        self.cases.resize_with(self.cases.len().max(self.case_count), Case::default);
        let case = &mut self.cases[self.case_count - 1];
        case.best = to_beat;
        case.waiting.clear();
        case.places.clear();
    }

    /// Adds an option unless another beats it, and drops those that it beats.
    #[inline(always)]
    pub fn offer(&mut self, signed_features: &[f64], tag: usize) {
        let size = signed_features.len() + 1;
        let mut place = self.open;
        while place < self.pool.len() {
            let (mut better, mut worse) = (false, false);
            for (new, old) in signed_features.iter().zip(&self.pool[place..]) {
                better |= new < old;
                worse |= new > old;
            }
            if !better {
                return;
            } else if worse {
                place += size;
            } else {
                let last = self.pool.len() - size;
                (0..size).for_each(|offset| self.pool[place + offset] = self.pool[last + offset]);
                self.pool.truncate(last);
            }
        }
        signed_features.iter().for_each(|&feature| self.pool.push(feature));
        self.pool.push(tag as f64);
    }

    #[inline(always)]
    pub fn end_menu(&mut self, component: usize) {
        let (size, end) = (self.size(component), self.pool.len());
        let count = (end - self.open) as u32 / size as u32;
        for feature in (0..size).filter(|_| count > 1) {
            let values = self.pool[self.open + feature..end].iter().step_by(size);
            self.pool.push(
                values
                    .fold(f64::INFINITY, |least, &value| if value < least { value } else { least }),
            );
        }
        self.menus.push(Menu { first: self.open as u32, count });
        self.open = self.pool.len();
    }

    #[inline(always)]
    fn size(&self, component: usize) -> usize {
        self.relaxation.features[component].len() + 1
    }

    /// The least cost in a solved case, or its `to_beat`. NaN if a bound was not a number.
    pub fn best(&self, case: usize) -> f64 {
        self.cases[case].best
    }

    /// Solves every case. `improved` hears of each design that is the best so far in its case,
    /// with the tags of its options.
    pub fn solve(
        &mut self,
        control: &Control,
        mut improved: impl FnMut(usize, &mut dyn Iterator<Item = usize>),
    ) -> Result<()> {
        let components = self.relaxation.features.len();
        for case in 0..self.case_count {
            for component in 0..components {
                let menu = &self.menus[case * components + component];
                let ideal = menu.first
                    + if menu.count > 1 { menu.count * self.size(component) as u32 } else { 0 };
                self.cases[case].places.push(ideal);
            }
            let first = self.next_choice(case, 0).min(components - 1);
            self.cases[case].waiting.push((f64::NEG_INFINITY, first));
        }
        let mut active: Vec<usize> = (0..self.case_count).collect();
        for round in 1.. {
            if round % ROUNDS_PER_CHECK == 0 {
                control.check()?;
            }
            self.parents.clear();
            self.families.clear();
            // With few cases left, each expands several nodes, to keep the lanes full.
            while !active.is_empty() && self.batch_size() < BLOCK {
                active.retain(|&case| {
                    self.expand(case) || self.families.iter().any(|family| family.case == case)
                });
                if active.iter().all(|&case| self.cases[case].waiting.is_empty()) {
                    break;
                }
            }
            if self.families.is_empty() {
                break;
            }
            vectorized(
                self.arch,
                #[inline(always)]
                || self.work_out_bounds(),
            );
            self.file_children(&mut improved);
        }
        Ok(())
    }

    #[inline(always)]
    fn batch_size(&self) -> usize {
        self.families.last().map_or(0, |family| family.nodes.end)
    }

    fn next_choice(&self, case: usize, from: usize) -> usize {
        let components = self.relaxation.features.len();
        (from..components)
            .find(|component| self.menus[case * components + component].count > 1)
            .unwrap_or(components)
    }

    /// Puts the children of the case's next promising node in the batch, if it has one.
    #[inline]
    fn expand(&mut self, number: usize) -> bool {
        let components = self.relaxation.features.len();
        let case = &mut self.cases[number];
        let Some(kept) = case.waiting.iter().rposition(|&(bound, _)| bound < case.best) else {
            case.waiting.clear();
            case.places.clear();
            return false;
        };
        let component = case.waiting[kept].1;
        self.parents.extend_from_slice(&case.places[kept * components..][..components]);
        case.waiting.truncate(kept);
        case.places.truncate(kept * components);
        let (first, count) = (self.batch_size(), self.menus[number * components + component].count);
        self.families.push(Family {
            case: number,
            component,
            nodes: first..first + count as usize,
            next: self.next_choice(number, component + 1),
        });
        true
    }

    /// Lays the batch's features out in `inputs`, and returns the distance between their rows.
    #[inline(always)]
    fn spread_features(&mut self) -> usize {
        let components = self.relaxation.features.len();
        let stride = self.batch_size().next_multiple_of(BLOCK) + WIDEST;
        self.inputs.resize(self.inputs.len().max(stride * self.first_features[components]), 0.0);
        for (family, places) in self.families.iter().zip(self.parents.chunks_exact(components)) {
            let Range { start, end } = family.nodes;
            for (component, (&place, ends)) in
                places.iter().zip(self.first_features.windows(2)).enumerate()
            {
                let (mut row, count) = (ends[0] * stride, ends[1] - ends[0]);
                if component == family.component {
                    let first = self.menus[family.case * components + component].first as usize;
                    let options = &self.pool[first..][..(end - start) * (count + 1)];
                    for feature in 0..count {
                        let inputs = self.inputs[row + start..row + end].iter_mut().enumerate();
                        inputs.for_each(|(n, input)| *input = options[n * (count + 1) + feature]);
                        row += stride;
                    }
                    continue;
                }
                for &value in &self.pool[place as usize..][..count] {
                    // Whole vectors: the next family overwrites what runs over.
                    let mut node = start;
                    while node < end {
                        self.inputs[row + node..][..WIDEST].copy_from_slice(&[value; WIDEST]);
                        node += WIDEST;
                    }
                    row += stride;
                }
            }
        }
        stride
    }

    #[inline(always)]
    fn work_out_bounds(&mut self) {
        let (stride, size) = (self.spread_features(), self.batch_size());
        let Relaxation { operations, features, .. } = &self.relaxation;
        self.bounds.clear();
        for first in (0..size).step_by(BLOCK) {
            let count = BLOCK.min(size - first);
            for (number, &operation) in operations.iter().enumerate() {
                let (earlier, later) = self.rows.split_at_mut(number);
                match operation {
                    Operation::Constant(_) => {}
                    Operation::Parameter { component, parameter } => {
                        let (row, sign) = (
                            self.first_features[component] + parameter,
                            features[component][parameter].sign,
                        );
                        let inputs = &self.inputs[row * stride + first..][..BLOCK];
                        later[0]
                            .iter_mut()
                            .zip(inputs)
                            .for_each(|(out, input)| *out = sign * input);
                    }
                    _ if count > BLOCK / 2 => {
                        map_operation(operation, |a| &earlier[a], &mut later[0][..BLOCK])
                    }
                    _ => map_operation(
                        operation,
                        |a| &earlier[a],
                        &mut later[0][..count.next_multiple_of(WIDEST)],
                    ),
                }
            }
            self.bounds.extend_from_slice(&self.rows[operations.len() - 1][..count]);
        }
    }

    fn file_children(&mut self, improved: &mut impl FnMut(usize, &mut dyn Iterator<Item = usize>)) {
        let components = self.relaxation.features.len();
        let mut promising: Vec<usize> = vec![];
        let parents = self.parents.chunks_exact_mut(components);
        for (family, places) in self.families.iter().zip(parents).rev() {
            let case = &mut self.cases[family.case];
            let first = self.menus[family.case * components + family.component].first;
            let size = self.relaxation.features[family.component].len() + 1;
            let place = |node: usize| first + ((node - family.nodes.start) * size) as u32;
            promising.clear();
            for node in family.nodes.clone() {
                if self.bounds[node] < case.best {
                    promising.push(node);
                } else if self.bounds[node].is_nan() {
                    case.best = f64::NAN;
                }
            }
            promising.sort_unstable_by(|&a, &b| self.bounds[b].total_cmp(&self.bounds[a]));
            if family.next < components {
                for &node in &promising {
                    case.waiting.push((self.bounds[node], family.next));
                    places[family.component] = place(node);
                    case.places.extend_from_slice(places);
                }
            } else if let Some(&node) = promising.last().filter(|_| !case.best.is_nan()) {
                case.best = self.bounds[node];
                places[family.component] = place(node);
                let options = places.iter().zip(&self.relaxation.features);
                improved(
                    family.case,
                    &mut options.map(|(&place, features)| {
                        self.pool[place as usize + features.len()] as usize
                    }),
                );
            }
        }
    }
}
