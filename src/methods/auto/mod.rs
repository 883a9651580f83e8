//! The default search.
//!
//! A small problem races all its portfolios. A larger one sketches a portfolio and improves it by
//! local search on ever more outcomes; challengers from fresh sketches and from forced changes
//! then try to beat it until several have failed in a row. Either way the winner is polished on a
//! large sample, raced against its neighbours, and stripped of projects that add nothing.

mod descent;
mod moves;
mod race;
mod sketch;

use rand::seq::{IndexedRandom, IteratorRandom};
use rand::{RngExt, SeedableRng};

use self::descent::Descent;
use self::race::{Race, without_idle_project};
use self::sketch::{Sketch, blurred};
use super::{Context, Method, Status};
use crate::error::Result;
use crate::knapsack::Effort;
use crate::outcomes::{Outcomes, Random, Stream};
use crate::problem::Portfolio;

pub fn tune(name: &str, default: f64) -> f64 {
    static T: std::sync::OnceLock<std::collections::HashMap<String, f64>> =
        std::sync::OnceLock::new();
    let t = T.get_or_init(|| {
        std::env::vars()
            .filter_map(|(k, v)| Some((k.strip_prefix("T_")?.to_string(), v.parse().ok()?)))
            .collect()
    });
    t.get(name).copied().unwrap_or(default)
}

const MOST_RACED: usize = 2048;
/// Outcomes for the first descent, for the mean. Each later one uses four times as many.
const FIRST_SAMPLE: usize = 256;
const LARGEST_SAMPLE: usize = 1 << 17;
const SKETCH_ROUNDS: usize = 48;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Open,
    Challenge { failures: usize },
    Finish,
}

pub struct Auto<'a> {
    context: &'a Context<'a>,
    random: Random,
    descent: Descent<'a>,
    stage: Stage,
    champion: Portfolio,
    /// What each project saves beside the champion.
    values: Vec<f64>,
    /// Local optima that lost, to be heard again on more outcomes.
    runners_up: Vec<Portfolio>,
    streams_used: u64,
}

impl<'a> Auto<'a> {
    pub fn new(context: &'a Context<'a>) -> Self {
        let mut random = context.random();
        Self {
            context,
            descent: Descent::new(context, Random::from_rng(&mut random)),
            random,
            stage: Stage::Open,
            champion: context.start.clone(),
            values: vec![],
            runners_up: vec![],
            streams_used: 0,
        }
    }

    fn fresh_stream(&mut self) -> Stream {
        self.streams_used += 1;
        self.context.stream().branch(self.streams_used)
    }

    /// `count` outcomes, or more for an objective that few of them decide.
    fn sample_size(&self, count: usize) -> usize {
        let scale =
            (1.0 / self.context.objective.deciding_share().sqrt()).round().min(16.0) as usize;
        if self.context.problem.draws.is_empty() {
            1
        } else {
            (count * scale).min(4 * LARGEST_SAMPLE)
        }
    }

    /// The outcomes on which portfolios are compared at each level of care, from zero.
    fn level(&self, level: u32) -> Outcomes {
        self.context.stream().outcomes(0, self.sample_size(FIRST_SAMPLE * 4usize.pow(level)))
    }

    fn allowance(&self) -> usize {
        self.context
            .evaluator
            .remaining()
            .map_or(usize::MAX / 4, |left| left.min(u64::from(u32::MAX)) as usize)
    }

    fn projects(&self) -> usize {
        self.context.open_projects().count() + 1
    }

    fn sketch(&mut self, width: usize, allowance: usize) -> (Sketch<'a>, Result<()>) {
        let mut sketch = Sketch::new(self.context);
        let result = sketch.run(self.fresh_stream(), width, allowance, &mut self.random);
        (sketch, result)
    }

    fn full_sketch(&mut self) -> (Sketch<'a>, Result<()>) {
        let width = self.sample_size(tune("WIDTH", 32.0) as usize).min(64);
        self.sketch(
            width,
            tune("ROUNDS", SKETCH_ROUNDS as f64) as usize * self.projects() * width / 2,
        )
    }

    fn race(&mut self, portfolios: Vec<Portfolio>, first: usize, allowance: usize) -> Result<()> {
        let mut race = Race::new(self.context, self.fresh_stream(), portfolios);
        let result = race.run(first, self.sample_size(LARGEST_SAMPLE), allowance);
        self.champion = race.leader().clone();
        result
    }

    /// Descends from the champion, which follows even if the descent is cut short.
    fn polish(&mut self, level: u32) -> Result<()> {
        self.descent.current.clone_from(&self.champion);
        let result = self.descent.descend(self.level(level), None);
        self.champion.clone_from(&self.descent.current);
        self.values.clone_from(&self.descent.values);
        result.map(drop)
    }

    fn frugal(&mut self) -> Result<()> {
        let allowance = self.allowance();
        let share = (allowance as f64 * tune("SHARE", 0.7)) as usize;
        let width = (share / (self.projects() * tune("FROUNDS", 200.0) as usize))
            .clamp(1, self.sample_size(64));
        let (sketch, result) = self.sketch(width, share);
        self.champion = sketch.best();
        result?;
        let mut finalists = vec![self.champion.clone()];
        let most = (self.allowance() as f64 / tune("PER", 60.0))
            .sqrt()
            .mul_add(tune("FIN", 2.0), 1.0) as usize;
        for portfolio in sketch.visited.iter().rev() {
            if finalists.len() < most && !finalists.contains(portfolio) {
                finalists.push(portfolio.clone());
            }
        }
        let first = (self.allowance() / finalists.len() / 4).max(1);
        self.race(finalists, first, self.allowance())
    }

    fn open(&mut self) -> Result<Stage> {
        if let Some(portfolios) = self.context.knapsack.enumerate(MOST_RACED) {
            self.race(portfolios, self.level(0).count, self.allowance())?;
            return Ok(Stage::Finish);
        }
        let (sketch, result) = self.full_sketch();
        self.champion = sketch.best();
        result?;
        (0..3).try_for_each(|level| self.polish(level))?;
        Ok(Stage::Challenge { failures: 0 })
    }

    /// Whether a challenger replaced the champion.
    fn challenge(&mut self, number: usize) -> Result<bool> {
        let context = self.context;
        let mut locked = None;
        if number.is_multiple_of(3) {
            let (sketch, result) = self.full_sketch();
            result?;
            self.descent.current = sketch.best();
        } else {
            let promising: Vec<usize> =
                context.open_projects().filter(|&p| self.values[p] > 0.0).collect();
            let project = match promising.choose(&mut self.random) {
                Some(&project) if self.random.random_bool(0.8) => project,
                _ => context
                    .open_projects()
                    .choose(&mut self.random)
                    .expect("many portfolios are allowed"),
            };
            let values = blurred(&self.values, tune("KICK", 1.0), &mut self.random);
            let forced = Some((project, !self.champion[project]));
            let Some(start) =
                context.knapsack.with_values(&values).solve(forced, Effort::QUICK).portfolio
            else {
                return Ok(false);
            };
            (self.descent.current, locked) = (start, Some(project));
        }
        let outcomes = self.fresh_stream().outcomes(0, self.level(0).count);
        self.descent.descend(outcomes, locked)?;
        let challenger = self.descent.descend(self.level(1), None)?.portfolio;
        if challenger == self.champion || self.runners_up.contains(&challenger) {
            return Ok(false);
        }
        self.runners_up.push(challenger.clone());
        let champion = self.descent.scored(&self.champion, self.level(2))?;
        let scored = self.descent.scored(&challenger, self.level(2))?;
        if !context.is_better(&scored, &champion) {
            return Ok(false);
        }
        self.runners_up.push(std::mem::replace(&mut self.champion, challenger));
        self.polish(2)?;
        Ok(true)
    }

    fn finish(&mut self) -> Result<()> {
        if !self.runners_up.is_empty() {
            let mut finalists = vec![self.champion.clone()];
            finalists
                .extend(self.runners_up.iter().filter(|&other| *other != self.champion).cloned());
            self.race(finalists, self.level(1).count, self.allowance())?;
        }
        self.polish(3)?;
        let mut finalists = vec![self.champion.clone()];
        finalists.extend(self.descent.neighbours.iter().take(16).cloned());
        self.race(finalists, self.level(2).count, self.allowance())?;

        let outcomes = self.fresh_stream().outcomes(0, self.sample_size(LARGEST_SAMPLE));
        let mut proven = self.context.problem.portfolio([]);
        while let Some(smaller) =
            without_idle_project(self.context, &self.champion, outcomes, &mut proven)?
        {
            self.champion = smaller;
        }
        Ok(())
    }
}

impl Method for Auto<'_> {
    fn step(&mut self) -> Result<Option<Status>> {
        if self.context.evaluator.remaining().is_some() && tune("FRUGAL", 1.0) > 0.0 {
            self.frugal()?;
            return Ok(Some(Status::Evaluations));
        }
        self.stage = match self.stage {
            Stage::Open => self.open()?,
            Stage::Challenge { failures } if failures >= tune("PATIENCE", 12.0) as usize => {
                Stage::Finish
            }
            Stage::Challenge { failures } => Stage::Challenge {
                failures: if self.challenge(failures)? { 0 } else { failures + 1 },
            },
            Stage::Finish => {
                self.finish()?;
                return Ok(Some(Status::Converged));
            }
        };
        Ok(None)
    }

    fn best(&self) -> Portfolio {
        self.champion.clone()
    }
}
