//! The moves around one portfolio, with their effect on every criterion, and what they predict.

use super::FIRST_LOOK;
use super::pool::{Aim, Pool};
use crate::error::Result;
use crate::methods::Context;
use crate::methods::auto::moves::{self, Move, Room, Swap, most_promising};
use crate::methods::auto::price::price_of_moves;
use crate::outcomes::Random;
use crate::problem::Portfolio;

/// Any move is combined with one, two or three more from among this many of the best.
const COMBINED: [usize; 3] = [80, 30, 16];
/// Multipliers are found by halving a range of this many octaves to either side.
const OCTAVES: f64 = 8.0;
const HALVINGS: usize = 7;
/// Additions are measured one at a time and overlap, so a knapsack takes them at a discount.
const DISCOUNTS: [f64; 2] = [1.0, 0.5];

/// Measured moves from one portfolio that keeps the rules.
pub struct Neighbourhood<'a> {
    context: &'a Context<'a>,
    pub centre: Portfolio,
    scores: Vec<f64>,
    /// The most promising first, each with its change in every criterion.
    moves: Vec<(Move, Vec<f64>)>,
    /// What a unit of each criterion is worth in the one that is minimised.
    pub multipliers: Vec<f64>,
}

impl<'a> Neighbourhood<'a> {
    /// Looks at all moves on a few outcomes, and then measures the best. With `every_project`, each
    /// move of a single project is among those.
    pub fn survey(
        pool: &mut Pool<'a, '_>,
        aim: &Aim,
        centre: &Portfolio,
        every_project: bool,
        random: &mut Random,
    ) -> Result<Self> {
        let task = pool.task;
        let swaps = moves::all_swaps(task.context, centre, random);
        let count = task.sample_size(FIRST_LOOK / 2).max(pool.outcomes.count / 16);
        if count >= pool.outcomes.count {
            return Self::of(pool, aim, centre, swaps);
        }
        let mut first_look = pool.smaller(count);
        let (few, many) = (first_look.scores(centre)?, pool.scores(centre)?);
        let luck: Vec<f64> = many.iter().zip(few).map(|(many, few)| many - few).collect();
        let all = Self::of(&mut first_look, &aim.tightened(&luck), centre, swaps)?;
        let mut swaps: Vec<Swap> = all.shortlist().iter().map(|m| m.swap).collect();
        let turned = task.context.open_projects().filter(|&p| every_project || centre[p]);
        swaps.extend(turned.map(|project| Swap::turning(project, centre)));
        swaps.sort_unstable();
        swaps.dedup();
        Self::of(pool, aim, centre, swaps)
    }

    /// The neighbourhood of a portfolio nearby, from the moves that looked best here.
    pub fn moved_to(&self, pool: &mut Pool<'a, '_>, aim: &Aim, centre: &Portfolio) -> Result<Self> {
        let swaps = moves::swaps_after_step(self.context, &self.shortlist(), &self.centre, centre);
        Self::of(pool, aim, centre, swaps)
    }

    fn shortlist(&self) -> Vec<Move> {
        let others = self.moves.iter().filter(|(m, _)| m.swap.fund.is_some());
        others.take(self.centre.count_ones(..) + 20).map(|(m, _)| m.clone()).collect()
    }

    fn of(
        pool: &mut Pool<'a, '_>,
        aim: &Aim,
        centre: &Portfolio,
        swaps: Vec<Swap>,
    ) -> Result<Self> {
        let (context, scores) = (pool.task.context, pool.scores(centre)?);
        let moves: Vec<Move> =
            swaps.into_iter().filter_map(|swap| Move::new(context, centre, swap)).collect();
        let moved: Vec<Portfolio> = moves.iter().map(|m| m.applied_to(centre)).collect();
        pool.screen(centre, &moved)?;
        let measured = moves.into_iter().zip(&moved).filter_map(|(m, portfolio)| {
            Some((
                m,
                pool.get(portfolio)?.iter().zip(&scores).map(|(new, old)| new - old).collect(),
            ))
        });
        let moves = measured.collect();
        let mut found =
            Self { context, centre: centre.clone(), scores, moves, multipliers: vec![] };
        found.multipliers = found.least_multipliers(aim);
        found.rank();
        Ok(found)
    }

    /// The smallest at which the knapsack's portfolio is predicted to meet the limits.
    fn least_multipliers(&self, aim: &Aim) -> Vec<f64> {
        let size = |n: usize| self.moves.iter().map(|(_, changes)| changes[n].abs()).sum::<f64>();
        let own_size = Some(size(aim.minimised)).filter(|&size| size > 0.0).unwrap_or(1.0);
        let first = |n: usize| match (aim.limits[n].is_finite(), size(n)) {
            _ if n == aim.minimised => 1.0,
            (true, size) if size > 0.0 => own_size / size,
            _ => 0.0,
        };
        let mut multipliers: Vec<f64> = (0..aim.limits.len()).map(first).collect();
        for halving in 1..=HALVINGS {
            let (_, predicted) = self.by_knapsack(&multipliers, 1.0);
            let step = (OCTAVES / f64::from(1 << halving)).exp2();
            for (n, excess) in aim.excesses(&predicted).enumerate() {
                if n != aim.minimised {
                    multipliers[n] *= if excess > 0.0 { step } else { 1.0 / step };
                }
            }
        }
        multipliers
    }

    fn rank(&mut self) {
        for (m, changes) in &mut self.moves {
            m.change = weighted(changes, &self.multipliers);
        }
        let moves: Vec<Move> = self.moves.iter().map(|(m, _)| m.clone()).collect();
        let ranked =
            most_promising(&moves, price_of_moves(self.context, &self.centre, &moves), moves.len());
        let places: std::collections::BTreeMap<Swap, usize> =
            ranked.iter().enumerate().map(|(place, m)| (m.swap, place)).collect();
        self.moves.sort_by_key(|(m, _)| places[&m.swap]);
    }

    /// The best portfolio if single projects' effects added up, with the scores that it would have.
    fn by_knapsack(&self, multipliers: &[f64], discount: f64) -> (Portfolio, Vec<f64>) {
        let singles =
            || self.moves.iter().filter_map(|(m, changes)| Some((m.swap.single()?, changes)));
        let mut values = vec![0.0; self.centre.len()];
        for (project, changes) in singles() {
            let change = weighted(changes, multipliers);
            values[project] = if self.centre[project] { change } else { -discount * change };
        }
        let (portfolio, mut predicted) = (self.context.best_for(&values), self.scores.clone());
        for (_, changes) in singles().filter(|&(p, _)| portfolio[p] != self.centre[p]) {
            add(&mut predicted, changes);
        }
        (portfolio, predicted)
    }

    /// The `count` combinations of moves with the least predicted `merit`, and some knapsacks'
    /// portfolios, which reach further. All keep the rules.
    pub fn candidates(
        &self,
        aim: &Aim,
        merit: impl Fn(&[f64]) -> f64,
        count: usize,
    ) -> Vec<Portfolio> {
        let mut best: Vec<(f64, Portfolio)> = vec![];
        self.each_combination(&mut |predicted, build| {
            let merit = merit(predicted);
            keep_least(&mut best, count, merit, build);
        });
        let mut candidates: Vec<Portfolio> =
            best.into_iter().map(|(_, portfolio)| portfolio).collect();
        for (discount, factor) in DISCOUNTS.iter().flat_map(|&d| [0.6, 1.0, 1.7].map(|f| (d, f))) {
            let mut multipliers: Vec<f64> = self.multipliers.iter().map(|m| factor * m).collect();
            multipliers[aim.minimised] = 1.0;
            candidates.push(self.by_knapsack(&multipliers, discount).0);
        }
        candidates
    }

    /// For each project, the best `count` combinations that turn it and are predicted to meet the aim.
    pub fn best_for_each_project(&self, aim: &Aim, count: usize) -> Vec<Portfolio> {
        let mut best: Vec<Vec<(f64, Portfolio)>> = vec![vec![]; self.centre.len()];
        self.each_combination(&mut |predicted, build| {
            if let Some(portfolio) = aim.is_met(predicted).then(build).flatten() {
                for project in portfolio.symmetric_difference(&self.centre) {
                    let merit = predicted[aim.minimised];
                    keep_least(&mut best[project], count, merit, &mut || Some(portfolio.clone()));
                }
            }
        });
        best.into_iter().flatten().map(|(_, portfolio)| portfolio).collect()
    }

    /// Visits each combination that may fit the budget, with its predicted scores and a way to build
    /// its portfolio, which fails if that breaks a rule.
    fn each_combination(&self, visit: &mut Visit) {
        let unspent = 1.0 - self.context.problem.rules.share(&self.centre) + 1e-9;
        let mut walk = Combining {
            around: self,
            room: Room::new(self.context, &self.centre),
            chosen: vec![],
            predicted: vec![self.scores.clone(); COMBINED.len() + 2],
            visit,
        };
        for (more, among) in [0].into_iter().chain(COMBINED).enumerate() {
            walk.extend(more, self.moves.len(), among, unspent);
        }
    }
}

type Build<'b> = dyn FnMut() -> Option<Portfolio> + 'b;
type Visit<'v> = dyn FnMut(&[f64], &mut Build) + 'v;

struct Combining<'w, 'v> {
    around: &'w Neighbourhood<'w>,
    room: Room<'w>,
    chosen: Vec<usize>,
    /// After no move, after one, and so on.
    predicted: Vec<Vec<f64>>,
    visit: &'w mut Visit<'v>,
}

impl Combining<'_, '_> {
    /// Adds one of the first `below` moves, and then `more` others from among the first `among`.
    fn extend(&mut self, more: usize, below: usize, among: usize, unspent: f64) {
        let (moves, depth) = (&self.around.moves, self.chosen.len());
        for (number, (next, changes)) in moves.iter().enumerate().take(below) {
            let clashes =
                |&other: &usize| moves[other].0.turned.iter().any(|p| next.turned.contains(p));
            if (more == 0 && next.share > unspent) || self.chosen.iter().any(clashes) {
                continue;
            }
            let (before, after) = self.predicted.split_at_mut(depth + 1);
            after[0].copy_from_slice(&before[depth]);
            add(&mut after[0], changes);
            self.chosen.push(number);
            if more > 0 {
                self.extend(more - 1, number.min(among), among, unspent - next.share);
            } else {
                let turned = self.chosen.iter().flat_map(|&n| &moves[n].0.turned).copied();
                (self.visit)(&self.predicted[depth + 1], &mut || {
                    self.room.allows(turned.clone()).then(|| {
                        let mut portfolio = self.around.centre.clone();
                        turned.clone().for_each(|project| portfolio.toggle(project));
                        portfolio
                    })
                });
            }
            self.chosen.pop();
        }
    }
}

/// Keeps the `count` different portfolios of least merit, in order.
fn keep_least(best: &mut Vec<(f64, Portfolio)>, count: usize, merit: f64, build: &mut Build) {
    if best.get(count - 1).is_none_or(|worst| merit < worst.0)
        && let Some(portfolio) = build()
        && best.iter().all(|(_, known)| *known != portfolio)
    {
        best.insert(best.partition_point(|(known, _)| *known <= merit), (merit, portfolio));
        best.truncate(count);
    }
}

fn weighted(values: &[f64], weights: &[f64]) -> f64 {
    values.iter().zip(weights).map(|(value, weight)| value * weight).sum()
}

fn add(totals: &mut [f64], changes: &[f64]) {
    totals.iter_mut().zip(changes).for_each(|(total, change)| *total += change);
}
