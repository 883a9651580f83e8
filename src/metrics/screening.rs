//! Quick costs and metrics for the portfolios next to one whose best designs are held.

use rayon::prelude::*;

use super::meter::{EVALUATIONS_PER_TILE, Meter, Scratch, insert, pieces};
use crate::error::Result;
use crate::evaluator::MOST_COSTS;
use crate::model::screen::Held;
use crate::outcomes::Outcomes;
use crate::problem::Portfolio;
use crate::simd::{Arch, BLOCK};

/// Outcomes that are worth handing to another thread, when their best designs are sought.
const HELD_PER_TILE: usize = 4 * BLOCK;
/// About how many screened evaluations take as long as an exact one.
pub const SPEED_UP: usize = 4;

/// A portfolio with its values and its best designs.
pub struct Centre {
    /// The funded projects.
    pub portfolio: Portfolio,
    /// As [`Meter::read`] gives them.
    pub values: Vec<f64>,
    outcomes: Outcomes,
    designs: Vec<u32>,
}

impl<'a> Meter<'a> {
    /// Whether the model has a screen that says which designs it chose.
    pub fn screens(&self) -> bool {
        self.model.screening(self.problem).is_some()
            && self.with_scratch(|scratch| {
                self.make_screen(scratch);
                scratch.screen.as_ref().is_some_and(|screen| screen.names_designs())
            })
    }

    /// Evaluates a portfolio exactly, for [`Self::screened`].
    pub fn hold(&self, portfolio: &Portfolio, outcomes: Outcomes) -> Result<Centre> {
        self.spend(outcomes.count)?;
        let components = self.problem.components.len();
        let mut designs = vec![0; outcomes.count * components];
        let tiles = designs.par_chunks_mut(HELD_PER_TILE * components).enumerate();
        let work = |(number, designs): (usize, &mut [u32])| -> Result<Vec<f64>> {
            let part = outcomes.part(number * HELD_PER_TILE, HELD_PER_TILE);
            let mut own = vec![0.0; self.quantities() * part.count];
            self.with_scratch(|s| {
                self.fill(s, portfolio, part, designs, own.chunks_mut(part.count))
            })?;
            Ok(own)
        };
        let done: Vec<_> = tiles.map(work).collect();
        let mut values = vec![0.0; self.quantities() * outcomes.count];
        for (number, own) in done.into_iter().enumerate() {
            insert(&mut values, outcomes.count, number * HELD_PER_TILE, &own?);
        }
        Ok(Centre { portfolio: portfolio.clone(), values, outcomes, designs })
    }

    /// As [`Self::read`] on the centre's outcomes, but with designs chosen afresh only in the
    /// components that a candidate changes. `None` where something is undefined for such a design.
    pub fn screened<T: Send>(
        &self,
        centre: &Centre,
        candidates: &[Portfolio],
        read: impl Fn(&[f64]) -> T + Sync,
    ) -> Result<Vec<Option<T>>> {
        let (all, mut results) = (centre.outcomes.count, vec![]);
        for batch in candidates.chunks((MOST_COSTS / all / self.quantities() / 2).max(1)) {
            self.spend(batch.len() * all)?;
            let width =
                (SPEED_UP * EVALUATIONS_PER_TILE).div_ceil(batch.len()).next_multiple_of(BLOCK);
            let work = |number: usize| {
                self.with_scratch(|s| self.screen_tile(s, centre, batch, number * width, width))
            };
            let done: Vec<_> = (0..all.div_ceil(width)).into_par_iter().map(work).collect();
            let tiles = done.into_iter().collect::<Result<Vec<_>>>()?;
            let room = || vec![0.0; self.quantities() * all];
            results.par_extend((0..batch.len()).into_par_iter().map_init(
                room,
                |values, number| {
                    for (offset, tile) in (0..).step_by(width).zip(&tiles) {
                        let size = tile.len() / batch.len();
                        insert(values, all, offset, &tile[number * size..][..size]);
                    }
                    let is_defined = values.iter().fold(true, |finite, v| finite & v.is_finite());
                    is_defined.then(|| read(values))
                },
            ));
        }
        Ok(results)
    }

    /// One candidate's values after another's, on `width` outcomes from `first` on.
    fn screen_tile(
        &self,
        scratch: &mut Scratch<'a>,
        centre: &Centre,
        candidates: &[Portfolio],
        first: usize,
        width: usize,
    ) -> Result<Vec<f64>> {
        let outcomes = centre.outcomes.part(first, width);
        let held = Held {
            portfolio: &centre.portfolio,
            outcomes,
            costs: &centre.values[first..],
            designs: &centre.designs[first * self.problem.components.len()..],
        };
        let size = self.quantities() * outcomes.count;
        let mut values = vec![0.0; candidates.len() * size];
        self.make_screen(scratch);
        let Scratch { screen, metrics, .. } = scratch;
        let mut take = |number: usize, offset: usize, costs: &[f64], designs: &[u32]| {
            let own = &mut values[number * size..][..size];
            own[offset..][..costs.len()].copy_from_slice(costs);
            let (part, candidate) = (outcomes.part(offset, costs.len()), &candidates[number]);
            let rows = pieces(own, outcomes.count, offset, part.count).skip(1);
            if self.fill_metrics(metrics, candidate, part, designs, rows).is_err() {
                own[offset] = f64::NAN;
            }
        };
        let screen = screen.as_mut().expect("the model said that it has a screen");
        screen.nearby_designs(held, candidates, &mut take, self.control)?;
        Ok(values)
    }

    fn make_screen(&self, scratch: &mut Scratch<'a>) {
        if scratch.screen.is_none() {
            scratch.screen = self.model.screen(self.problem, Arch::new());
        }
    }
}
