//! The default search.
//!
//! A small problem races all its portfolios. A larger one sketches a portfolio and improves it by
//! local search; challengers from fresh sketches and from forced changes
//! then try to beat it until several have failed in a row. Either way the winner is polished on a
//! large sample, raced against its neighbours, and stripped of projects that add nothing. Under a
//! cap or a time limit, the stages that do not fit are shortened or left out.

mod allowance;
mod care;
mod descent;
mod moves;
mod race;
pub mod reversals;
mod sketch;
mod trim;

use rand::seq::{IndexedRandom, IteratorRandom};
use rand::{RngExt, SeedableRng};

use self::allowance::Allowance;
use self::care::Care;
use self::descent::Descent;
use self::race::Race;
use self::sketch::{DECIDING_OUTCOMES, Sketch, blurred};
use self::trim::Trial;
use super::scores::MOST_COSTS;
use super::{Context, Method, Status};
use crate::error::Result;
use crate::knapsack::Effort;
use crate::outcomes::{Outcomes, Random, Stream};
use crate::problem::Portfolio;

/// The outcomes behind a first look and a second, for the mean. Other objectives get more.
const ROUGH: usize = 256;
const FAIR: usize = 1024;

const SKETCH_ROUNDS: usize = 24;
/// The first sketch is this many times longer than a challenger's.
const LONG_SKETCH: usize = 4;
const MOST_FINALISTS: usize = 48;
const SKETCH_WIDTH: usize = 32;
/// Evaluations slow down with very many projects funded.
const MOST_EXTRAS: usize = 150;
const NEIGHBOURS_RACED: usize = 16;
/// Fewer outcomes than this would have useful projects look idle.
const LEAST_TRIAL: usize = 128;

#[derive(Clone, Copy)]
enum Stage {
    Open,
    Challenge { failures: usize },
    Finish,
    Trim,
}

pub struct Auto<'a> {
    context: &'a Context<'a>,
    care: Care,
    /// Portfolios to start from, in place of a sketch. They may be over budget.
    hints: Vec<Portfolio>,
    allowance: Allowance<'a>,
    random: Random,
    descent: Descent<'a>,
    stage: Stage,
    champion: Portfolio,
    /// The size of the largest sample on which the champion was chosen.
    evidence: usize,
    /// What each project saves beside the champion.
    values: Vec<f64>,
    /// The best portfolios next to the champion.
    neighbours: Vec<Portfolio>,
    /// Local optima that lost, to be heard again on more outcomes.
    runners_up: Vec<Portfolio>,
    streams_used: u64,
}

impl Method for Auto<'_> {
    fn step(&mut self) -> Result<Option<Status>> {
        let control = self.context.evaluator.control;
        self.stage = match self.stage {
            Stage::Open => match self.open()? {
                Some(next) => next,
                None => return Ok(Some(Status::Optimal)),
            },
            Stage::Challenge { failures } => {
                let patience = (self.care.cheap_challenges / self.descent_cost(FAIR))
                    .clamp(*self.care.patience.start(), *self.care.patience.end());
                control.report(0.2 + 0.5 * failures as f64 / patience as f64);
                let needed = self.descent_cost(self.care.fine) + self.descent_cost(self.care.last);
                if failures >= patience || !self.allowance.covers(needed) {
                    Stage::Finish
                } else {
                    Stage::Challenge {
                        failures: if self.challenge(failures)? { 0 } else { failures + 1 },
                    }
                }
            }
            Stage::Finish => {
                self.finish()?;
                control.report(0.95);
                Stage::Trim
            }
            Stage::Trim => {
                self.trim()?;
                return Ok(Some(self.allowance.binding.unwrap_or(Status::Converged)));
            }
        };
        Ok(None)
    }

    fn best(&self) -> Portfolio {
        self.champion.clone()
    }
}

impl<'a> Auto<'a> {
    pub fn new(context: &'a Context<'a>) -> Self {
        let mut random = context.random();
        Self {
            context,
            care: Care::FULL,
            hints: vec![],
            allowance: Allowance::new(context.evaluator),
            descent: Descent::new(context, Random::from_rng(&mut random)),
            random,
            stage: Stage::Open,
            champion: context.start.clone(),
            evidence: 0,
            values: vec![],
            neighbours: vec![],
            runners_up: vec![],
            streams_used: 0,
        }
    }

    /// A quicker search, from the portfolios that were best at nearby budgets.
    pub fn following(context: &'a Context<'a>, hints: Vec<Portfolio>) -> Self {
        Self { care: Care::BRISK, hints, ..Self::new(context) }
    }

    /// Returns the next stage, or `None` if the champion is proven best.
    fn open(&mut self) -> Result<Option<Stage>> {
        let stream = self.fresh_stream();
        self.allowance.measure_pace(&self.champion, stream, self.sample_size(ROUGH).min(ROUGH))?;
        if let Some(portfolios) = self.context.knapsack.enumerate(self.care.most_raced)
            && self.allowance.covers(portfolios.len() * self.sample_size(ROUGH).min(ROUGH / 4))
        {
            self.race_all(portfolios)?;
            return Ok((!self.context.problem.draws.is_empty()).then_some(Stage::Finish));
        }

        if !self.hints.is_empty() {
            self.follow_hints()?;
            return Ok(Some(Stage::Challenge { failures: 0 }));
        }

        let allowance = self.allowance.take(LONG_SKETCH * self.sketch_cost(), 0.7);
        let (sketch, result) = self.sketch(allowance);
        self.champion = sketch.best();
        result?;
        // Local search on fewer outcomes than this would only fit their noise, and undo the sketch.
        if self.allowance.covers(self.descent_cost(self.care.fine / 2)) {
            self.polish(self.care.fine)?;
            return Ok(Some(Stage::Challenge { failures: 0 }));
        }
        let allowance = self.allowance.at_most(0.9);
        let count = (allowance as f64 / 15.0).sqrt() as usize;
        let finalists = self.with_champion(sketch.visited.iter().rev(), count.min(MOST_FINALISTS));
        let first = (allowance / finalists.len() / 4).clamp(1, self.sample_size(ROUGH));
        self.race(finalists, first, allowance)?;
        Ok(Some(Stage::Trim))
    }

    fn follow_hints(&mut self) -> Result<()> {
        let mut starts = vec![];
        for hint in std::mem::take(&mut self.hints) {
            let start = if self.context.problem.rules.allows(&hint) {
                hint
            } else {
                let mut sketch = Sketch::new(self.context);
                sketch.thin_out(hint, self.shared(ROUGH), &mut self.random)?;
                sketch.best()
            };
            starts.push(self.descent.scored(&start, self.shared(FAIR))?);
        }
        self.champion = self.context.best_of(starts).expect("there are hints").portfolio;
        self.polish(self.care.fine)
    }

    fn race_all(&mut self, portfolios: Vec<Portfolio>) -> Result<()> {
        let (count, most) = (portfolios.len(), self.sample_size(self.care.decisive));
        let first =
            self.allowance.take(count * self.sample_size(ROUGH), 0.3).min(MOST_COSTS) / count;
        let allowance = if most == 1 { count } else { self.allowance.at_most(0.9) };
        let mut race = Race::new(self.context, self.fresh_stream(), portfolios);
        let result = race.run(first.max(1), most, allowance);
        (self.champion, self.evidence) = (race.leader().clone(), race.outcomes());
        result
    }

    /// Whether a challenger replaced the champion.
    fn challenge(&mut self, number: usize) -> Result<bool> {
        let mut locked = None;
        self.descent.current = match number % 4 {
            0 => {
                let (sketch, result) = self.sketch(self.sketch_cost());
                result.map(|()| sketch.best())?
            }
            2 => {
                let mut sketch = Sketch::new(self.context);
                let outcomes = self.fresh_stream().outcomes(0, self.sample_size(2 * SKETCH_WIDTH));
                let crowded = sketch.overfunded(|_| MOST_EXTRAS, &mut self.random);
                sketch.thin_out(crowded, outcomes, &mut self.random)?;
                sketch.best()
            }
            // Where there is time for many, some start afresh: the others all lean the same way.
            3 if number >= *Care::FULL.patience.start() => {
                self.context.random_portfolio(&mut self.random)
            }
            _ => {
                let Some((start, project)) = self.forced_change() else { return Ok(false) };
                locked = Some(project);
                start
            }
        };
        let outcomes = self.fresh_stream().outcomes(0, self.sample_size(ROUGH));
        self.descent.descend(outcomes, locked)?;
        let challenger = self.descent.descend(self.shared(FAIR), None)?.portfolio;
        if challenger == self.champion || self.runners_up.contains(&challenger) {
            return Ok(false);
        }
        self.runners_up.push(challenger.clone());
        let champion = self.descent.scored(&self.champion, self.shared(self.care.fine))?;
        let challenger = self.descent.scored(&challenger, self.shared(self.care.fine))?;
        if !self.context.is_better(&challenger, &champion) {
            return Ok(false);
        }
        self.runners_up.push(std::mem::replace(&mut self.champion, challenger.portfolio));
        self.polish(self.care.fine)?;
        Ok(true)
    }

    /// The champion shaken up, and with one project turned: mostly one that has shown some value.
    fn forced_change(&mut self) -> Option<(Portfolio, usize)> {
        let context = self.context;
        let valuable: Vec<usize> =
            context.open_projects().filter(|&p| self.values[p] > 0.0).collect();
        let project = match valuable.choose(&mut self.random) {
            Some(&project) if self.random.random_bool(0.8) => project,
            _ => context.open_projects().choose(&mut self.random)?,
        };
        let values = blurred(&self.values, 1.0, &mut self.random);
        let forced = Some((project, !self.champion[project]));
        Some((
            context.knapsack.with_values(&values).solve(forced, Effort::QUICK).portfolio?,
            project,
        ))
    }

    fn finish(&mut self) -> Result<()> {
        self.rematch(self.with_champion(self.runners_up.iter(), self.care.most_raced), 0.3)?;
        self.polish(self.care.last)?;
        self.rematch(self.with_champion(self.neighbours.iter(), NEIGHBOURS_RACED), 0.8)
    }

    /// Races the champion with `share` of what is left, if that can add to what is known.
    fn rematch(&mut self, finalists: Vec<Portfolio>, share: f64) -> Result<()> {
        let allowance = self
            .allowance
            .take(finalists.len() * self.sample_size(self.care.decisive) * 3 / 2, share);
        if allowance < 8 * self.evidence.min(self.sample_size(self.care.last)) {
            return Ok(());
        }
        let first = (allowance / finalists.len() / 4).clamp(1, self.sample_size(FAIR));
        self.race(finalists, first, allowance)
    }

    fn trim(&mut self) -> Result<()> {
        let (tests, wanted) =
            (self.champion.count_ones(..) + 1, self.sample_size(self.care.decisive));
        // Nearly every project proves itself on far fewer outcomes than it could be given.
        let ample = self.allowance.covers(tests * wanted.min(FAIR) + 4 * wanted);
        let count = if ample { wanted } else { self.allowance.take(tests * wanted, 1.0) / tests };
        if count < wanted.min(LEAST_TRIAL) {
            return Ok(());
        }
        let outcomes = self.fresh_stream().outcomes(0, count);
        Trial { context: self.context, outcomes, conclusive: ample }.trim(&mut self.champion)
    }

    /// Descends from the champion, on a smaller sample if need be. The champion follows even if
    /// the descent is cut short.
    fn polish(&mut self, size: usize) -> Result<()> {
        let cost = self.descent_cost(size);
        let share = self.allowance.take(cost, 0.9) as f64 / cost as f64;
        let count = (share * self.sample_size(size) as f64) as usize;
        if share < 1.0 && count < 2 * self.evidence.max(ROUGH / 2) {
            return Ok(());
        }
        self.descent.current.clone_from(&self.champion);
        let result = self.descent.descend(self.context.stream().outcomes(0, count), None);
        self.champion.clone_from(&self.descent.current);
        self.values.clone_from(&self.descent.values);
        self.neighbours.clone_from(&self.descent.neighbours);
        self.evidence = count;
        result.map(drop)
    }

    fn sketch(&mut self, allowance: usize) -> (Sketch<'a>, Result<()>) {
        let context = self.context;
        let per_project = allowance / (context.open_projects().count() + 1);
        // Many narrow rounds learn fastest, but wide ones use the vector lanes and see tails.
        let for_tails = (DECIDING_OUTCOMES / context.objective.deciding_share()).ceil() as usize;
        let for_tails = if context.objective.deciding_share() < 1.0 && per_project >= 8 * for_tails
        {
            for_tails
        } else {
            1
        };
        let width =
            (per_project / 200).max(SKETCH_WIDTH * usize::from(allowance >= self.sketch_cost()));
        let first = self
            .fresh_stream()
            .outcomes(0, width.max(for_tails).min(self.sample_size(self.care.fine)));
        let time = context.evaluator.control.time_left().map(|left| left.mul_f64(0.7));
        let mut sketch = Sketch::new(context);
        let result = sketch.run(first, allowance, time, &mut self.random);
        if sketch.hurried {
            self.allowance.binding = Some(Status::TimeLimit);
        }
        (sketch, result)
    }

    fn race(&mut self, portfolios: Vec<Portfolio>, first: usize, allowance: usize) -> Result<()> {
        let mut race = Race::new(self.context, self.fresh_stream(), portfolios);
        let result = race.run(first, self.sample_size(self.care.decisive), allowance);
        if result.is_ok() || race.outcomes() > self.evidence {
            self.champion = race.leader().clone();
        }
        result
    }

    /// The champion, and then up to `count` others that all differ.
    fn with_champion<'p>(
        &self,
        others: impl Iterator<Item = &'p Portfolio>,
        count: usize,
    ) -> Vec<Portfolio> {
        let mut finalists = vec![self.champion.clone()];
        for other in others {
            if finalists.len() <= count && !finalists.contains(other) {
                finalists.push(other.clone());
            }
        }
        finalists
    }

    fn fresh_stream(&mut self) -> Stream {
        self.streams_used += 1;
        self.context.stream().branch(self.streams_used)
    }

    /// The outcomes on which the champion is polished and challengers are judged.
    fn shared(&self, size: usize) -> Outcomes {
        self.context.stream().outcomes(0, self.sample_size(size))
    }

    /// `size` outcomes, or more for an objective that few of them decide.
    fn sample_size(&self, size: usize) -> usize {
        let scale =
            (1.0 / self.context.objective.deciding_share().sqrt()).round().min(16.0) as usize;
        let size = (size * scale).max(self.context.least_sample()).min(4 * self.care.decisive);
        if self.context.problem.draws.is_empty() { 1 } else { size }
    }

    fn sketch_cost(&self) -> usize {
        SKETCH_ROUNDS
            * (self.context.open_projects().count() + 1)
            * self.sample_size(SKETCH_WIDTH).min(16 * SKETCH_WIDTH)
    }

    /// Roughly the evaluations of a descent that starts near its end.
    fn descent_cost(&self, size: usize) -> usize {
        let open = self.context.open_projects().count();
        self.sample_size(size)
            * (open / 2 + 6 * self.champion.count_ones(..) + 4 * open.min(20) + 1)
    }
}
