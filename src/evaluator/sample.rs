//! The outcomes of one stream, with all that has been worked out for them.

use std::collections::VecDeque;
use std::ops::Range;
use std::slice;

use super::rows::CostRows;
use super::{Evaluator, MOST_COSTS};
use crate::error::{Error, Result};
use crate::model::first_design;
use crate::model::screen::{Held, KeptDraws, Screening};
use crate::outcomes::Stream;
use crate::problem::Portfolio;
use crate::simd::BLOCK;

/// The most portfolios whose winners are remembered.
const MOST_HELD: usize = 32;

/// One portfolio's winning designs in the first outcomes.
struct Winners {
    portfolio: Portfolio,
    costs: Vec<f64>,
    designs: Vec<u32>,
}

/// Costs portfolios in the first `count` outcomes of a stream, for any `count`.
///
/// A portfolio that breaks the rules, and for which the model is undefined, has infinite costs.
pub struct Sample<'a> {
    evaluator: &'a Evaluator<'a>,
    stream: Stream,
    screening: Option<Screening>,
    exact: CostRows,
    /// The last used comes first.
    winners: VecDeque<Winners>,
    /// The portfolio around which the `screened` rows were worked out.
    centre: Portfolio,
    screened: CostRows,
    kept: Vec<KeptDraws>,
    most_kept: usize,
}

impl<'a> Sample<'a> {
    /// Uses the model's screen, if it has one.
    pub fn new(evaluator: &'a Evaluator<'a>, stream: Stream) -> Self {
        let most_kept = KeptDraws::most_blocks(evaluator.problem);
        Self::with(evaluator, stream, evaluator.screening(), most_kept)
    }

    /// An empty sample like this one, of another stream.
    pub fn like(&self, stream: Stream) -> Self {
        Self::with(self.evaluator, stream, self.screening, self.most_kept)
    }

    fn with(
        evaluator: &'a Evaluator<'a>,
        stream: Stream,
        screening: Option<Screening>,
        most_kept: usize,
    ) -> Self {
        Self {
            evaluator,
            stream,
            screening,
            exact: CostRows::new(1),
            winners: VecDeque::new(),
            centre: Portfolio::new(),
            screened: CostRows::new(BLOCK),
            kept: vec![],
            most_kept,
        }
    }

    /// What the screen in use can do.
    pub fn screening(&self) -> Option<Screening> {
        self.screening
    }

    /// From now on, every cost is exact.
    pub fn stop_screening(&mut self) {
        self.screening = None;
    }

    /// Reads each portfolio's costs with the exact best designs.
    pub fn exact<T: Send>(
        &mut self,
        portfolios: &[Portfolio],
        count: usize,
        read: impl Fn(&[f64]) -> T + Sync,
    ) -> Result<Vec<T>> {
        let (evaluator, stream) = (self.evaluator, self.stream);
        let fill = |portfolios: &[&Portfolio], range: Range<usize>, mut rows: Vec<&mut [f64]>| {
            let portfolios: Vec<Portfolio> = portfolios.iter().copied().cloned().collect();
            let outcomes = stream.outcomes(range.start as u64, range.len());
            evaluator.probe_into(&portfolios, outcomes, &mut rows)
        };
        // A row that turned infinite only in its later outcomes is undefined as a whole.
        self.exact.read(portfolios, count, fill, |row| match row.last() {
            Some(&f64::INFINITY) => read(&vec![f64::INFINITY; count]),
            _ => read(row),
        })
    }

    /// The portfolio's costs with the designs that a screen would hold for it.
    pub fn held(&mut self, portfolio: &Portfolio, count: usize) -> Result<Vec<f64>> {
        if self.hold(portfolio, count)? {
            Ok(self.winners[0].costs[..count].to_vec())
        } else {
            Ok(self.exact(slice::from_ref(portfolio), count, <[f64]>::to_vec)?.remove(0))
        }
    }

    /// Reads each candidate's costs as screened from `centre`, or exact if there is no screen.
    pub fn screened<T: Send>(
        &mut self,
        centre: &Portfolio,
        candidates: &[Portfolio],
        count: usize,
        read: impl Fn(&[f64]) -> T + Sync,
    ) -> Result<Vec<T>> {
        if candidates.is_empty() || !self.hold(centre, count)? {
            return self.exact(candidates, count, read);
        }
        if self.centre != *centre {
            self.centre.clone_from(centre);
            self.screened.clear();
        }
        let (evaluator, stream, winners) = (self.evaluator, self.stream, &self.winners[0]);
        let mut fill = |candidates: &[&Portfolio], range: Range<usize>, rows: Vec<&mut [f64]>| {
            let held = Held {
                portfolio: centre,
                outcomes: stream.outcomes(range.start as u64, range.len()),
                costs: &winners.costs[range.start..],
                designs: &winners.designs[range.start * evaluator.problem.components.len()..],
            };
            evaluator.nearby(held, from_outcome(&mut self.kept, range.start), candidates, rows)
        };
        let checked = |row: &[f64]| is_finite(row).then(|| read(row));
        let results: Vec<Option<T>> = if count == 1 {
            // Remembering one cost takes as long as working it out.
            let mut costs = vec![0.0; candidates.len()];
            fill(&candidates.iter().collect::<Vec<_>>(), 0..1, costs.chunks_mut(1).collect())?;
            costs.chunks(1).map(checked).collect()
        } else {
            self.screened.read(candidates, count, fill, checked)?
        };
        // The exact kernel says whether the model is really undefined, and where.
        let or_exact = |(result, candidate): (Option<T>, &Portfolio)| match result {
            Some(result) => Ok(result),
            None => Ok(self.exact(slice::from_ref(candidate), count, &read)?.remove(0)),
        };
        results.into_iter().zip(candidates).map(or_exact).collect()
    }

    /// Brings the portfolio's winners to the front, and says whether it has any.
    fn hold(&mut self, portfolio: &Portfolio, count: usize) -> Result<bool> {
        if self.screening.is_none() {
            return Ok(false);
        }
        let problem = self.evaluator.problem;
        let place = self.winners.iter().position(|held| held.portfolio == *portfolio);
        let mut own = place.and_then(|place| self.winners.remove(place)).unwrap_or_else(|| {
            Winners { portfolio: portfolio.clone(), costs: vec![], designs: vec![] }
        });
        if own.costs.len() < count {
            let (from, components) = (own.costs.len() / BLOCK * BLOCK, problem.components.len());
            own.costs.resize(count, 0.0);
            self.guess(&mut own.designs, count * components);
            // One block is drawn again more quickly than memory is found for it.
            let blocks = if count > BLOCK { count.div_ceil(BLOCK).min(self.most_kept) } else { 0 };
            self.kept.resize_with(self.kept.len().max(blocks), KeptDraws::default);
            match self.evaluator.winners(
                portfolio,
                self.stream.outcomes(from as u64, count - from),
                from_outcome(&mut self.kept, from),
                &mut own.costs[from..],
                &mut own.designs[from * components..],
            ) {
                Err(Error::Undefined(_)) if !problem.rules.allows(portfolio) => return Ok(false),
                result => result?,
            }
        }
        let mut size = own.designs.len();
        let fits = |other: &&Winners| {
            size += other.designs.len() + 2 * other.costs.len();
            size <= 4 * MOST_COSTS
        };
        let room = self.winners.iter().take(MOST_HELD - 1).take_while(fits).count();
        self.winners.truncate(room.max(1));
        self.winners.push_front(own);
        Ok(true)
    }

    /// Extends the designs with the winners of the portfolios held last, or else with any design.
    fn guess(&self, designs: &mut Vec<u32>, length: usize) {
        for other in &self.winners {
            let known = other.designs.len().min(length);
            designs.extend_from_slice(other.designs.get(designs.len()..known).unwrap_or_default());
        }
        let any: Vec<u32> =
            first_design(self.evaluator.problem).iter().map(|&t| t as u32).collect();
        while designs.len() < length {
            designs.extend_from_slice(&any);
        }
    }
}

fn from_outcome(kept: &mut [KeptDraws], first: usize) -> &mut [KeptDraws] {
    kept.get_mut(first / BLOCK..).unwrap_or_default()
}

fn is_finite(costs: &[f64]) -> bool {
    costs.iter().fold(true, |finite, cost| finite & cost.is_finite())
}
