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
    /// The places of the nodes in the batch.
    batch: Vec<u32>,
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
        let (pool, menus, cases, families, batch, bounds) = Default::default();
        Self {
            relaxation,
            arch,
            pool,
            open: 0,
            menus,
            cases,
            case_count: 0,
            families,
            batch,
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
            self.batch.clear();
            self.families.clear();
            // With few cases left, each expands several nodes, to keep the lanes full.
            while !active.is_empty() && self.batch.len() < BLOCK * components {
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
        let (component, first_node) = (case.waiting[kept].1, self.batch.len() / components);
        let (menu, size) = (
            &self.menus[number * components + component],
            self.relaxation.features[component].len() + 1,
        );
        let places = &mut case.places[kept * components..][..components];
        for option in 0..menu.count {
            places[component] = menu.first + option * size as u32;
            self.batch.extend_from_slice(places);
        }
        case.waiting.truncate(kept);
        case.places.truncate(kept * components);
        let nodes = first_node..first_node + menu.count as usize;
        self.families.push(Family {
            case: number,
            nodes,
            next: self.next_choice(number, component + 1),
        });
        true
    }

    #[inline(always)]
    fn work_out_bounds(&mut self) {
        let Relaxation { operations, features } = &self.relaxation;
        self.bounds.clear();
        for nodes in self.batch.chunks(BLOCK * features.len()) {
            let count = nodes.len() / features.len();
            for (number, &operation) in operations.iter().enumerate() {
                let (earlier, later) = self.rows.split_at_mut(number);
                match operation {
                    Operation::Constant(_) => {}
                    Operation::Parameter { component, parameter } => {
                        let (pool, sign) =
                            (&self.pool[parameter..], features[component][parameter].sign);
                        let places = nodes[component..].iter().step_by(features.len());
                        later[0]
                            .iter_mut()
                            .zip(places)
                            .for_each(|(out, &place)| *out = sign * pool[place as usize]);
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
        for family in self.families.iter().rev() {
            let case = &mut self.cases[family.case];
            let places = |node: usize| &self.batch[node * components..][..components];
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
                    case.places.extend_from_slice(places(node));
                }
            } else if let Some(&node) = promising.last().filter(|_| !case.best.is_nan()) {
                case.best = self.bounds[node];
                let options = places(node).iter().zip(&self.relaxation.features);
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
