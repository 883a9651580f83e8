//! Local search on fixed outcomes, with moves of several projects at once.
//!
//! Each round measures single changes and swaps between competing projects, predicts their
//! combinations by adding up, and scores the best predictions. The screen proposes, but a step is
//! taken only if it is better with its designs chosen afresh.

use rand::seq::IndexedRandom;

use super::combine::combinations;
use super::moves::{self, Move, Swap, most_promising, record};
use super::price::price_of_moves;
use super::scorer::Scorer;
use crate::error::Result;
use crate::knapsack::Effort;
use crate::methods::Context;
use crate::methods::scores::{Scored, paired};
use crate::outcomes::Random;
use crate::problem::Portfolio;

const COMBINATIONS_SCORED: usize = 24;
/// Of those, how many are worth correcting for the screen's error.
const COMBINATIONS_CORRECTED: usize = 12;
/// How many proposals may fail their check before a round gives up.
const PROPOSALS_CHECKED: usize = 3;
/// Screening on fewer outcomes than this would miss too many occasional winners.
const LEAST_SCREENING: usize = 64;
/// Additions are measured one at a time and overlap, so a knapsack takes them at a discount.
const DISCOUNTS: [f64; 3] = [1.0, 0.7, 0.4];
/// Scores that tie within rounding could in principle lead round in a circle.
const MOST_ROUNDS: usize = 10_000;

/// One local search, a round at a time.
pub struct Descent<'a> {
    context: &'a Context<'a>,
    /// The number of outcomes.
    pub count: usize,
    /// A project that must not turn.
    locked: Option<usize>,
    /// If given, the only projects that moves may name.
    open: Option<Portfolio>,
    /// Whether it ends at the first step that could be mere noise.
    is_rough: bool,
    measures_swaps: bool,
    rounds: usize,
    /// Where all moves were last looked at.
    surveyed_at: Portfolio,
    /// The swaps to measure next; `None` for all of them.
    shortlist: Option<Vec<Swap>>,
    /// Where the search stands. It always keeps the rules, even after an interruption.
    pub current: Portfolio,
    /// The portfolios that the last round tried and rejected, the best first.
    pub neighbours: Vec<Scored>,
    /// From the last round: what each project saves, or zero if it was not measured.
    pub values: Vec<f64>,
}

impl<'a> Descent<'a> {
    /// From a portfolio that keeps the rules, on `count` outcomes.
    pub fn new(context: &'a Context<'a>, start: Portfolio, count: usize) -> Self {
        Self {
            context,
            count,
            locked: None,
            open: None,
            is_rough: false,
            measures_swaps: true,
            rounds: 0,
            surveyed_at: start.clone(),
            shortlist: None,
            current: start,
            neighbours: vec![],
            values: vec![0.0; context.problem.projects.len()],
        }
    }

    /// Never turns this project.
    pub fn locking(self, locked: Option<usize>) -> Self {
        Self { locked, ..self }
    }

    /// Measures only the `open` projects, and takes the others' `values` as known.
    pub fn among(self, open: Portfolio, values: Vec<f64>) -> Self {
        Self { open: Some(open), values, ..self }
    }

    /// Ends at the first step that gains less than its standard error.
    pub fn roughly(self) -> Self {
        Self { is_rough: true, ..self }
    }

    /// Measures only single changes, and predicts swaps like any other combination.
    pub fn without_swaps(self) -> Self {
        Self { measures_swaps: false, ..self }
    }

    /// Improves `current` until no move helps, or it reaches a portfolio where it may `stop`.
    pub fn run(
        mut self,
        scorer: &mut Scorer,
        random: &mut Random,
        stop: impl Fn(&Portfolio) -> bool,
    ) -> Result<Self> {
        while !stop(&self.current) && self.step(scorer, random)? {}
        Ok(self)
    }

    /// Takes one round, and says whether another could help.
    pub fn step(&mut self, scorer: &mut Scorer, random: &mut Random) -> Result<bool> {
        let own = scorer.score(&self.current, self.count)?;
        let mut moves = match self.shortlist.take() {
            Some(swaps) => self.moves(swaps),
            None => self.survey(scorer, random)?,
        };
        let scores = scorer.corrected(&self.current, &self.applied(&moves), self.count)?;
        record(&mut moves, &scores, own.score);
        self.try_candidates(&moves, own.score, scorer, random)?;
        self.rounds += 1;
        if let Some(better) = self.improvement(&own, scorer)? {
            let previous = std::mem::replace(&mut self.current, better);
            if self.is_rough {
                let gain = scorer.gap(&self.current, &previous, self.count)?;
                if gain.mean < gain.stderr() {
                    return Ok(false);
                }
            }
            self.shortlist = Some(self.follow_up(moves, &previous));
            return Ok(self.rounds < MOST_ROUNDS);
        }
        // Once enough has changed, the moves that the survey passed over deserve another look.
        let reach = if self.count == 1 { 0 } else { self.current.count_ones(..) / 3 };
        Ok(self.surveyed_at.symmetric_difference_count(&self.current) > reach)
    }

    fn is_open(&self, project: usize) -> bool {
        self.open.as_ref().is_none_or(|open| open[project])
    }

    fn moves(&self, mut swaps: Vec<Swap>) -> Vec<Move> {
        swaps.retain(|swap| self.measures_swaps || swap.single().is_some());
        swaps.retain(|swap| swap.fund.into_iter().chain(swap.drop).all(|p| self.is_open(p)));
        let moves =
            moves::for_swaps(self.context, &self.current, &swaps, |p| self.is_open(p)).into_iter();
        moves.filter(|m| self.locked.is_none_or(|project| !m.turned.contains(&project))).collect()
    }

    fn applied(&self, moves: &[Move]) -> Vec<Portfolio> {
        moves.iter().map(|m| m.applied_to(&self.current)).collect()
    }

    fn shortlist_length(&self) -> usize {
        2 * self.current.count_ones(..) + 24
    }

    /// Screens all moves on a few outcomes, and ever fewer of them on ever more.
    fn survey(&mut self, scorer: &mut Scorer, random: &mut Random) -> Result<Vec<Move>> {
        self.surveyed_at.clone_from(&self.current);
        let mut moves = self.moves(moves::all_swaps(self.context, &self.current, random));
        let (shortlist, context) = (self.shortlist_length(), self.context);
        let least = (LEAST_SCREENING as f64 / context.objective.deciding_share().sqrt()) as usize;
        let mut count = (self.count / 16).max(least).max(context.least_sample()).min(self.count);
        while moves.len() > shortlist {
            let own = scorer.score(&self.current, count)?.score;
            let scores = scorer.screened(&self.current, &self.applied(&moves), count)?;
            record(&mut moves, &scores, own);
            moves = self.keep_best(moves, |length| shortlist.max(length / 4));
            count *= 4;
            if count >= self.count {
                break;
            }
        }
        Ok(moves)
    }

    /// Every drop stays, because the price of budget and the knapsack need them all.
    fn keep_best(&self, moves: Vec<Move>, count: impl Fn(usize) -> usize) -> Vec<Move> {
        let price = price_of_moves(self.context, &self.current, &moves);
        let (mut drops, others): (Vec<Move>, Vec<Move>) =
            moves.into_iter().partition(|m| m.swap.fund.is_none());
        let best = most_promising(&others, price, count(others.len()));
        drops.extend(best.into_iter().cloned());
        drops
    }

    /// The swaps to measure after a step: the best from before, and those around what it changed.
    fn follow_up(&self, moves: Vec<Move>, previous: &Portfolio) -> Vec<Swap> {
        let kept = self.keep_best(moves, |_| self.shortlist_length());
        moves::swaps_after_step(self.context, &kept, previous, &self.current)
    }

    /// Scores the portfolios that the measured moves make look good, and ranks the neighbours.
    fn try_candidates(
        &mut self,
        moves: &[Move],
        own: f64,
        scorer: &mut Scorer,
        random: &mut Random,
    ) -> Result<()> {
        let by_score = |a: &Scored, b: &Scored| a.score.total_cmp(&b.score);
        let candidates = self.candidates(moves, random);
        let scores = scorer.screened(&self.current, &candidates, self.count)?;
        let mut tried: Vec<Scored> = paired(candidates, scores).collect();
        if scorer.corrects(self.count) {
            tried.sort_by(by_score);
            let best: Vec<Portfolio> =
                tried.into_iter().take(COMBINATIONS_CORRECTED).map(|s| s.portfolio).collect();
            let scores = scorer.corrected(&self.current, &best, self.count)?;
            tried = paired(best, scores).collect();
        }
        let mut limits = moves::Room::new(self.context, &self.current);
        for m in moves.iter().filter(|m| limits.allows(m.turned.iter().copied())) {
            tried.push(Scored { portfolio: m.applied_to(&self.current), score: own + m.change });
        }
        tried.sort_by(by_score);
        tried.dedup_by(|a, b| a.portfolio == b.portfolio);
        self.neighbours = tried;
        Ok(())
    }

    /// The first of the best neighbours that is really better.
    fn improvement(&self, own: &Scored, scorer: &mut Scorer) -> Result<Option<Portfolio>> {
        let context = self.context;
        let best = context.best_of(self.neighbours.iter().cloned());
        let others = (self.neighbours.iter())
            .filter(|other| best.as_ref().is_none_or(|best| best.portfolio != other.portfolio));
        for (number, proposal) in best.iter().chain(others).take(PROPOSALS_CHECKED).enumerate() {
            // A screen errs on the high side, so its favourite may be better than it looks.
            let hopeful =
                context.is_better(proposal, own) || (number == 0 && scorer.is_approximate());
            if hopeful && context.is_better(&scorer.score(&proposal.portfolio, self.count)?, own) {
                return Ok(Some(proposal.portfolio.clone()));
            }
        }
        Ok(None)
    }

    /// Portfolios that keep the rules and lie several moves away.
    fn candidates(&mut self, moves: &[Move], random: &mut Random) -> Vec<Portfolio> {
        let (context, current) = (self.context, &self.current);
        let ranked = most_promising(moves, price_of_moves(context, current, moves), moves.len());
        let mut candidates = combinations(context, current, &ranked, COMBINATIONS_SCORED);

        // Knapsacks reach further: many changes at once, or one dear project for several cheap ones.
        for project in 0..self.values.len() {
            if self.is_open(project) {
                self.values[project] = 0.0;
            }
        }
        for m in moves {
            if let Some(project) = m.single() {
                self.values[project] = if current[project] { m.change } else { -m.change };
            }
        }
        let additions: Vec<usize> = ranked.iter().filter_map(|m| m.swap.fund).take(12).collect();
        for discount in DISCOUNTS {
            let discounted = |(project, value): (usize, &f64)| {
                if current[project] { *value } else { discount * value }
            };
            let values: Vec<f64> = self.values.iter().enumerate().map(discounted).collect();
            let knapsack = context.knapsack.with_values(&values);
            let held = self.locked.map(|project| (project, current[project]));
            let forced = additions.sample(random, 2).map(|&project| Some((project, true)));
            candidates.extend(
                forced
                    .chain([held])
                    .filter_map(|forced| knapsack.solve(forced, Effort::QUICK).portfolio),
            );
        }
        candidates.retain(|c| c != current && self.locked.is_none_or(|p| c[p] == current[p]));
        candidates.sort();
        candidates.dedup();
        candidates
    }
}
