//! Local search on fixed outcomes, with moves of several projects at once.
//!
//! Each round measures single changes and swaps between competing projects, predicts their
//! combinations by adding up, and scores the best predictions for real.

use std::collections::HashMap;

use rand::seq::{IndexedRandom, SliceRandom};

use super::moves::{Move, Swap, combinations, most_promising, price_of_money};
use crate::error::Result;
use crate::knapsack::Effort;
use crate::methods::Context;
use crate::methods::scores::{Scored, paired};
use crate::outcomes::{Outcomes, Random};
use crate::problem::Portfolio;

const COMBINATIONS_SCORED: usize = 24;
/// Each unfunded project is tried in place of at most this many competitors.
const SWAPS_PER_PROJECT: usize = 5;
/// Screening on fewer outcomes than this would miss too many occasional winners.
const LEAST_SCREENING: usize = 64;
/// Additions are measured one at a time and overlap, so a knapsack takes them at a discount.
const DISCOUNTS: [f64; 3] = [1.0, 0.7, 0.4];
/// Scores that tie within rounding could in principle lead round in a circle.
const MOST_ROUNDS: usize = 10_000;
const MOST_REMEMBERED: usize = 200_000;

pub struct Descent<'a> {
    context: &'a Context<'a>,
    random: Random,
    known: HashMap<(Outcomes, Portfolio), f64>,
    /// Where the search stands. It always keeps the rules, even after an interruption.
    pub current: Portfolio,
    /// The portfolios that the last round tried and rejected, the best first.
    pub neighbours: Vec<Portfolio>,
    /// From the last round: what each project saves, or zero if it was not measured.
    pub values: Vec<f64>,
}

impl<'a> Descent<'a> {
    pub fn new(context: &'a Context<'a>, random: Random) -> Self {
        let (current, values) = (context.start.clone(), vec![0.0; context.problem.projects.len()]);
        Self { context, random, known: HashMap::new(), current, neighbours: vec![], values }
    }

    pub fn scores(&mut self, portfolios: &[Portfolio], outcomes: Outcomes) -> Result<Vec<f64>> {
        self.context.evaluator.control.check()?;
        if self.known.len() > MOST_REMEMBERED {
            self.known.clear();
        }
        let keys: Vec<_> =
            portfolios.iter().map(|portfolio| (outcomes, portfolio.clone())).collect();
        let mut new: Vec<Portfolio> = keys
            .iter()
            .filter(|key| !self.known.contains_key(key))
            .map(|key| key.1.clone())
            .collect();
        new.sort();
        new.dedup();
        let scores = self.context.scores(&new, outcomes)?;
        self.known.extend(new.into_iter().map(|portfolio| (outcomes, portfolio)).zip(scores));
        Ok(keys.iter().map(|key| self.known[key]).collect())
    }

    pub fn scored(&mut self, portfolio: &Portfolio, outcomes: Outcomes) -> Result<Scored> {
        let score = self.scores(std::slice::from_ref(portfolio), outcomes)?[0];
        Ok(Scored { portfolio: portfolio.clone(), score })
    }

    /// Improves `current` until no move helps, without turning the `locked` project.
    pub fn descend(&mut self, outcomes: Outcomes, locked: Option<usize>) -> Result<Scored> {
        let mut best = self.scored(&self.current.clone(), outcomes)?;
        let mut surveyed_at = self.current.clone();
        let mut moves = self.survey(outcomes, locked)?;
        for _ in 0..MOST_ROUNDS {
            let mut candidates = self.candidates(&moves);
            candidates
                .retain(|c| *c != self.current && locked.is_none_or(|p| c[p] == self.current[p]));
            let scores = self.scores(&candidates, outcomes)?;
            let mut tried: Vec<Scored> = paired(candidates, scores).collect();
            tried.sort_by(|a, b| a.score.total_cmp(&b.score));
            self.neighbours = tried.iter().map(|tried| tried.portfolio.clone()).collect();

            if let Some(better) =
                self.context.best_of(tried).filter(|b| self.context.is_better(b, &best))
            {
                let previous = std::mem::replace(&mut self.current, better.portfolio.clone());
                best = better;
                let swaps = self.follow_up(&moves, &previous);
                moves = self.measure(self.moves(swaps, locked), outcomes)?;
            } else if surveyed_at.symmetric_difference_count(&self.current)
                > self.survey_reach(outcomes)
            {
                surveyed_at.clone_from(&self.current);
                moves = self.survey(outcomes, locked)?;
            } else {
                break;
            }
        }
        Ok(best)
    }

    /// How many projects may turn before the moves that a survey passed over deserve another look.
    fn survey_reach(&self, outcomes: Outcomes) -> usize {
        if outcomes.count == 1 { 0 } else { self.current.count_ones(..) / 3 }
    }

    /// Whether two projects change the same component, and so may stand in for each other.
    pub fn compete(&self, one: usize, other: usize) -> bool {
        let problem = self.context.problem;
        let components = |p: usize| {
            problem.projects[p].technologies.iter().map(|&t| problem.technologies[t].component)
        };
        components(one).any(|component| components(other).any(|other| other == component))
    }

    fn moves(&self, swaps: Vec<Swap>, locked: Option<usize>) -> Vec<Move> {
        let moves =
            swaps.into_iter().filter_map(|swap| Move::new(self.context, &self.current, swap));
        moves.filter(|m| locked.is_none_or(|project| !m.turned.contains(&project))).collect()
    }

    fn measure(&mut self, mut moves: Vec<Move>, outcomes: Outcomes) -> Result<Vec<Move>> {
        let mut portfolios: Vec<Portfolio> =
            moves.iter().map(|m| m.applied_to(&self.current)).collect();
        portfolios.push(self.current.clone());
        let scores = self.scores(&portfolios, outcomes)?;
        moves
            .iter_mut()
            .zip(&scores)
            .for_each(|(m, score)| m.change = score - scores[scores.len() - 1]);
        moves.retain(|m| m.change.is_finite());
        Ok(moves)
    }

    /// Screens all moves on a few outcomes, and ever fewer of them on ever more.
    fn survey(&mut self, outcomes: Outcomes, locked: Option<usize>) -> Result<Vec<Move>> {
        let open: Vec<usize> = self.context.open_projects().collect();
        let mut swaps: Vec<Swap> =
            open.iter().map(|&project| Swap::turning(project, &self.current)).collect();
        for &fund in open.iter().filter(|&&project| !self.current[project]) {
            let mut competitors: Vec<usize> =
                self.current.ones().filter(|&p| self.compete(p, fund)).collect();
            let (chosen, _) = competitors.partial_shuffle(&mut self.random, SWAPS_PER_PROJECT);
            swaps.extend(chosen.iter().map(|&drop| Swap { fund: Some(fund), drop: Some(drop) }));
        }
        let mut moves = self.moves(swaps, locked);
        let shortlist = 2 * self.current.count_ones(..) + 24;
        let least =
            (LEAST_SCREENING as f64 / self.context.objective.deciding_share().sqrt()) as usize;
        let mut count = (outcomes.count / 16).max(least).max(self.context.least_sample());
        while count < outcomes.count && moves.len() > shortlist {
            let measured = self.measure(moves, outcomes.part(0, count))?;
            moves = self.keep_best(measured, |len| shortlist.max(len / 4));
            count *= 4;
        }
        let measured = self.measure(moves, outcomes)?;
        Ok(self.keep_best(measured, |len| shortlist.max(len / 4)))
    }

    /// Every drop stays, because the price of money and the knapsack need them all.
    fn keep_best(&self, moves: Vec<Move>, count: impl Fn(usize) -> usize) -> Vec<Move> {
        let price = price_of_money(self.context, &self.current, &moves);
        let (mut drops, others): (Vec<Move>, Vec<Move>) =
            moves.into_iter().partition(|m| m.swap.fund.is_none());
        let count = count(others.len());
        drops.extend(most_promising(others, price, count));
        drops
    }

    /// The swaps to measure after a step: the best from before, and those around what it changed.
    fn follow_up(&self, moves: &[Move], previous: &Portfolio) -> Vec<Swap> {
        let kept = self.keep_best(moves.to_vec(), |_| 2 * self.current.count_ones(..) + 24);
        let mut swaps: Vec<Swap> = kept.iter().map(|m| m.swap).collect();
        let dropped = previous.difference(&self.current);
        for fund in kept.iter().filter_map(|m| m.swap.fund).take(16).chain(dropped) {
            swaps.push(Swap { fund: Some(fund), drop: None });
            let newcomers = self.current.difference(previous).filter(|&p| self.compete(p, fund));
            swaps.extend(newcomers.take(2).map(|drop| Swap { fund: Some(fund), drop: Some(drop) }));
        }
        swaps.extend(self.current.ones().map(|project| Swap::turning(project, &self.current)));
        swaps.sort();
        swaps.dedup();
        swaps
    }

    /// Portfolios that keep the rules and that the measured moves make look good.
    fn candidates(&mut self, moves: &[Move]) -> Vec<Portfolio> {
        let (context, current) = (self.context, &self.current);
        let ranked =
            most_promising(moves.to_vec(), price_of_money(context, current, moves), moves.len());
        let mut candidates = combinations(context, current, &ranked, COMBINATIONS_SCORED);
        candidates.extend(
            moves.iter().map(|m| m.applied_to(current)).filter(|p| context.problem.rules.allows(p)),
        );

        // Knapsacks reach further: many changes at once, or one dear project for several cheap ones.
        self.values.fill(0.0);
        for m in moves {
            if let Some(project) = m.swap.single() {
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
            let forced =
                additions.sample(&mut self.random, 2).map(|&project| Some((project, true)));
            candidates.extend(
                forced
                    .chain([None])
                    .filter_map(|forced| knapsack.solve(forced, Effort::QUICK).portfolio),
            );
        }
        candidates.sort();
        candidates.dedup();
        candidates
    }
}
