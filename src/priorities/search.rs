//! Improves a list: guess what nearby portfolios are worth, pack lists by that, and evaluate them.

use std::cmp::Ordering;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use super::budgets::Tier;
use super::packing::{END, Guess, Packer, headed_by};
use super::values::{PortfolioValues, Share};
use super::{ListTask, is_clearly_below};
use crate::error::Result;
use crate::outcomes::Random;
use crate::problem::Portfolio;

/// For each proposal in a round, the share of a project's slope by which turning it is doubted.
const DOUBTS: [f64; 8] = [0.0, 0.03, 0.06, 0.1, 0.15, 0.25, 0.4, 0.6];
const MOST_GUESSES: usize = 24;
const MOST_ANCHORS: usize = 8;

/// A portfolio with what turning each project there does.
struct Anchor {
    funded: Portfolio,
    slopes: Vec<f64>,
}

/// How hard to work on one list.
#[derive(Clone, Copy)]
pub struct ListEffort {
    pub rounds: usize,
    /// The rounds in a row without a gain that end it.
    pub patience: usize,
    /// The changes to each proposal's order.
    pub changes: usize,
    /// In how many projects a portfolio may differ from an anchor and still use its slopes.
    pub radius: usize,
}

pub struct Search<'a> {
    task: &'a ListTask<'a>,
    pub values: PortfolioValues<'a>,
    random: Random,
    anchors: Vec<Anchor>,
    /// What each project gains for its cost, as last guessed.
    pub merits: Vec<f64>,
    /// The best other lists of the last round.
    pub runners_up: Vec<Vec<usize>>,
}

pub fn shares(tiers: &[Tier]) -> Vec<Share<'_>> {
    tiers.iter().map(|tier| (&tier.funded, tier.chance)).collect()
}

impl<'a> Search<'a> {
    pub fn new(task: &'a ListTask<'a>, values: PortfolioValues<'a>, random: Random) -> Self {
        let merits = vec![0.0; task.rules().projects()];
        Self { task, values, random, anchors: vec![], merits, runners_up: vec![] }
    }

    pub fn forget_slopes(&mut self) {
        self.anchors.clear();
    }

    /// Each list's score on the sample, which is infinite if it breaks a rule.
    pub fn scores(&mut self, lists: &[Vec<usize>]) -> Result<Vec<f64>> {
        let tiers: Vec<_> = lists.iter().map(|list| self.task.lawful_tiers(list)).collect();
        self.values.learn(tiers.iter().flatten().flatten().map(|tier| &tier.funded))?;
        let score = |tiers: &Vec<Tier>| self.values.score(&shares(tiers));
        Ok(tiers.par_iter().map(|tiers| tiers.as_ref().map_or(f64::INFINITY, score)).collect())
    }

    /// The distinct lists that keep the rules, best first. Of equal ones, the earlier is first.
    pub fn ranked(&mut self, lists: Vec<Vec<usize>>) -> Result<Vec<(f64, Vec<usize>)>> {
        let mut ranked: Vec<_> = self.scores(&lists)?.into_iter().zip(lists).collect();
        ranked.retain(|(score, _)| score.is_finite());
        ranked.sort_by(|one, other| one.0.partial_cmp(&other.0).unwrap_or(Ordering::Equal));
        ranked.dedup_by(|one, other| one.0 == other.0);
        Ok(ranked)
    }

    /// A first list: this portfolio's projects and then the others, each by what they gain there.
    pub fn around(&mut self, funded: &Portfolio) -> Result<Option<Vec<usize>>> {
        self.values.learn([funded])?;
        self.values.centre_on(&[(funded, 1.0)]);
        let guesses = [self.guess(funded, 1.0, 0)?];
        self.weigh(&guesses, &[1.0]);
        let mut order = self.by_merit();
        order.sort_by_key(|&project| project == END || !funded[project]);
        Ok(Packer::new(self.task, &self.values, &guesses).improve(order, 0, true, &mut self.random))
    }

    /// A first list around one of this list's tiers, with some projects exchanged at random.
    pub fn shaken(&mut self, list: &[usize]) -> Result<Option<Vec<usize>>> {
        let tiers = self.task.budgets.tiers(list);
        let mut funded = tiers[self.random.random_range(0..tiers.len())].funded.clone();
        let (inside, outside): (Vec<usize>, Vec<usize>) =
            self.task.open.iter().partition(|&&project| funded[project]);
        let count = self.random.random_range(1..=inside.len().clamp(2, 6));
        inside.sample(&mut self.random, count).for_each(|&project| funded.remove(project));
        funded.extend(outside.sample(&mut self.random, 2 * count).copied());
        self.around(&funded)
    }

    /// Replaces the list, which must keep the rules, by better ones as they are found.
    pub fn improve(&mut self, list: &mut Vec<usize>, effort: ListEffort) -> Result<()> {
        let mut failures = 0;
        for _ in 0..effort.rounds {
            self.values.make_room();
            let score = self.scores(std::slice::from_ref(list))?[0];
            let guesses = self.guesses(list, effort.radius)?;
            let proposals = self.propose(list, &guesses, effort.changes);
            let mut ranked = self.ranked(proposals)?.into_iter().peekable();
            let better = ranked.next_if(|(found, _)| is_clearly_below(*found, score));
            self.runners_up = ranked.map(|(_, list)| list).collect();
            if let Some((_, better)) = better {
                self.runners_up.insert(0, std::mem::replace(list, better));
                failures = 0;
            } else {
                failures += 1;
            }
            if failures >= effort.patience {
                break;
            }
        }
        Ok(())
    }

    /// Leaves out the projects without which the list is as good.
    pub fn trim(&mut self, list: &mut Vec<usize>) -> Result<()> {
        let mut score = self.scores(std::slice::from_ref(list))?[0];
        for position in (self.task.budgets.mandatory.len()..list.len()).rev() {
            if self.merits[list[position]] <= 0.0 {
                let without = [[&list[..position], &list[position + 1..]].concat()];
                let tried = self.scores(&without)?[0];
                if tried.is_finite() && !is_clearly_below(score, tried) {
                    ([*list], score) = (without, tried);
                }
            }
        }
        Ok(())
    }

    /// A guess around each of the list's tiers, or around some spread evenly among them.
    pub fn guesses(&mut self, list: &[usize], radius: usize) -> Result<Vec<(Guess, Portfolio)>> {
        let tiers = self.task.budgets.tiers(list);
        self.values.centre_on(&shares(&tiers));
        let most = if self.values.savings().is_some() { 1 } else { MOST_GUESSES };
        let (mut chosen, mut weights): (Vec<&Tier>, Vec<f64>) = (vec![], vec![]);
        for tier in tiers.iter().filter(|tier| tier.is_bound) {
            match weights.last_mut() {
                Some(weight) if tiers.len() > most && *weight < 1.0 / most as f64 => {
                    *weight += tier.chance;
                }
                _ => {
                    chosen.push(tier);
                    weights.push(tier.chance);
                }
            }
        }
        let span = chosen[chosen.len() - 1].funded.difference_count(&chosen[0].funded);
        let radius = radius.max(span / MOST_ANCHORS);
        let guesses = chosen.iter().map(|tier| self.guess(&tier.funded, tier.reach, radius));
        let guesses = guesses.collect::<Result<Vec<Guess>>>()?;
        self.weigh(&guesses, &weights);
        Ok(guesses.into_iter().zip(chosen.into_iter().map(|tier| tier.funded.clone())).collect())
    }

    fn guess(&mut self, funded: &Portfolio, reach: f64, radius: usize) -> Result<Guess> {
        let distance = |anchor: &&Anchor| anchor.funded.symmetric_difference_count(funded);
        let nearest = self.anchors.iter().rev().min_by_key(distance);
        let slopes = match (self.values.savings(), nearest.filter(|a| distance(a) <= radius)) {
            (Some(savings), _) => savings.iter().map(|saving| -saving).collect(),
            (None, Some(anchor)) => anchor.slopes.clone(),
            (None, None) => {
                let slopes = self.slopes(funded)?;
                self.anchors.push(Anchor { funded: funded.clone(), slopes: slopes.clone() });
                slopes
            }
        };
        let base = self.values.term(funded) - funded.ones().map(|p| slopes[p]).sum::<f64>();
        Ok(Guess { reach, base, slopes })
    }

    /// What each project adds to the term beside the portfolio's others, its rivals apart.
    fn slopes(&mut self, funded: &Portfolio) -> Result<Vec<f64>> {
        let pair = |&project: &usize| {
            let mut without = funded.clone();
            self.task.rules().rivals(project).chain([project]).for_each(|p| without.remove(p));
            let mut with = without.clone();
            with.insert(project);
            [without, with]
        };
        let pairs: Vec<Portfolio> = self.task.open.iter().flat_map(pair).collect();
        let terms = self.values.nearby(funded, &pairs)?;
        let mut slopes = vec![0.0; funded.len()];
        for (&project, pair) in self.task.open.iter().zip(terms.chunks(2)) {
            let slope = pair[1] - pair[0];
            slopes[project] = if slope.is_finite() { slope } else { 0.0 };
        }
        Ok(slopes)
    }

    fn weigh(&mut self, guesses: &[Guess], weights: &[f64]) {
        for (project, merit) in self.merits.iter_mut().enumerate() {
            let gain: f64 = guesses.iter().zip(weights).map(|(g, w)| -w * g.slopes[project]).sum();
            *merit = gain / self.task.budgets.share(project);
        }
    }

    /// The open projects from the best to the worst, and then [`END`].
    pub fn by_merit(&self) -> Vec<usize> {
        let mut order = self.task.open.clone();
        order.sort_by(|&one, &other| self.merits[other].total_cmp(&self.merits[one]));
        order.push(END);
        order
    }

    fn propose(
        &mut self,
        list: &[usize],
        guesses: &[(Guess, Portfolio)],
        changes: usize,
    ) -> Vec<Vec<usize>> {
        let by_merit = self.by_merit();
        let as_listed = headed_by(list, &by_merit, self.merits.len());
        let seeds = DOUBTS.map(|_| Random::from_rng(&mut self.random));
        let is_exact = self.values.savings().is_some();
        let propose = |(number, mut random): (usize, Random)| {
            let doubt = if is_exact { 0.0 } else { DOUBTS[number] };
            let doubts: Vec<f64> =
                self.merits.iter().map(|_| doubt * random.random_range(0.0..2.0)).collect();
            let doubted: Vec<Guess> =
                guesses.iter().map(|(guess, funded)| doubting(guess, funded, &doubts)).collect();
            let order = if number % 4 == 1 { &by_merit } else { &as_listed };
            Packer::new(self.task, &self.values, &doubted).improve(
                order.clone(),
                changes,
                number % 4 != 2,
                &mut random,
            )
        };
        seeds.into_par_iter().enumerate().filter_map(propose).collect()
    }
}

/// The guess, made worse by a share of its slope for each project in which a portfolio differs.
fn doubting(guess: &Guess, funded: &Portfolio, doubts: &[f64]) -> Guess {
    let mut doubted = guess.clone();
    for (project, slope) in doubted.slopes.iter_mut().enumerate() {
        let penalty = doubts[project] * slope.abs();
        if funded[project] {
            *slope -= penalty;
            doubted.base += penalty;
        } else {
            *slope += penalty.min(0.9 * slope.abs());
        }
    }
    doubted
}
