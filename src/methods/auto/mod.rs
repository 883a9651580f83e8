//! The default search.
//!
//! A small problem races all its portfolios. A larger one sketches a portfolio and improves it by
//! local search; challengers from other starts then try to beat it until several have failed in a
//! row. While a rival could still be better by enough to matter, the sample grows. At last the
//! winner is stripped of projects that add nothing. Under a cap or a time limit, the stages that do
//! not fit are shortened or left out. A risk objective over many independent projects that add up
//! is scored by [`convolution`] instead, and needs no races.
//!
//! [`scorer`] is the only way to a score, and [`moves`] says which moves there are.

mod allowance;
mod challenge;
pub mod combine;
pub mod convolution;
pub mod descent;
mod finish;
mod independent;
pub mod moves;
mod open;
pub mod price;
pub mod race;
pub mod reversals;
pub mod scorer;
mod sketch;
mod switches;
mod thoroughness;
mod trim;

use self::allowance::Allowance;
use self::descent::Descent;
use self::independent::Descents;
use self::scorer::Scorer;
use self::sketch::Sketch;
use self::thoroughness::Thoroughness;
use super::scores::Scored;
use super::{Context, Method, Status};
use crate::error::Result;
use crate::outcomes::{Random, Stream};
use crate::problem::Portfolio;

/// The outcomes behind a first look and a second, for the mean. Other objectives get more.
const FIRST_LOOK: usize = 256;
const SECOND_LOOK: usize = 1024;
/// With a cap of fewer evaluations than this many descents take, the search keeps its usual limits.
const GENEROUS_CAP: usize = 8;

enum Stage<'a> {
    Open,
    Convolved(Box<Descents<'a>>),
    Sketch(Sketch<'a>),
    /// Descends from the champion, and then goes on to the next stage.
    Polish(Descent<'a>, Box<Stage<'a>>),
    /// `number` challengers have failed in a row, with this much `weight`.
    Challenge {
        number: usize,
        weight: usize,
    },
    Rematch,
    Settle,
    Trim,
    Done(Status),
}

/// The state of the default search.
pub struct Auto<'a> {
    context: &'a Context<'a>,
    thoroughness: Thoroughness,
    /// Portfolios to start from, in place of a sketch. They may break the rules.
    hints: Vec<Portfolio>,
    allowance: Allowance<'a>,
    random: Random,
    /// The outcomes on which the champion is polished and challengers are judged.
    scorer: Scorer<'a>,
    stage: Stage<'a>,
    champion: Portfolio,
    /// The size of the largest sample on which the champion was chosen.
    evidence: usize,
    /// What each project saves beside the champion.
    values: Vec<f64>,
    /// The best portfolios next to the champion, scored on that sample.
    neighbours: Vec<Scored>,
    /// Local optima that lost, to be heard again on more outcomes.
    runners_up: Vec<Portfolio>,
    /// Challengers' starts that back another technology, and the champion that they were made for.
    switches: Vec<(Portfolio, usize)>,
    switched_from: Option<Portfolio>,
    /// The challengers that ended at the champion, less those that ended elsewhere.
    consensus: isize,
    /// Whether it may become more thorough, if most challengers end elsewhere.
    is_patient: bool,
    streams_used: u64,
}

impl Method for Auto<'_> {
    fn step(&mut self) -> Result<Option<Status>> {
        self.stage = match std::mem::replace(&mut self.stage, Stage::Trim) {
            Stage::Open => self.open()?,
            Stage::Convolved(descents) => self.descend_convolved(*descents)?,
            Stage::Sketch(sketch) => self.sketch(sketch)?,
            Stage::Polish(descent, next) => self.polish(descent, next)?,
            Stage::Challenge { number, weight } => self.challenge(number, weight)?,
            Stage::Rematch => self.rematch()?,
            Stage::Settle => self.settle()?,
            Stage::Trim => self.trim()?,
            done @ Stage::Done(_) => done,
        };
        Ok(if let Stage::Done(status) = self.stage { Some(status) } else { None })
    }

    fn best(&self) -> Portfolio {
        self.champion.clone()
    }
}

impl<'a> Auto<'a> {
    /// A search from nothing.
    pub fn new(context: &'a Context<'a>) -> Self {
        let mut search = Self {
            context,
            thoroughness: Thoroughness::USUAL,
            hints: vec![],
            allowance: Allowance::new(context.evaluator),
            random: context.random(),
            scorer: Scorer::new(context, context.stream()),
            stage: Stage::Open,
            champion: context.start.clone(),
            evidence: 0,
            values: vec![0.0; context.problem.projects.len()],
            neighbours: vec![],
            runners_up: vec![],
            switches: vec![],
            switched_from: None,
            consensus: 0,
            is_patient: false,
            streams_used: 0,
        };
        let generous = (GENEROUS_CAP * search.descent_cost(search.thoroughness.polishing)) as u64;
        if context.evaluator.remaining().is_some_and(|cap| cap >= generous) {
            search.thoroughness = Thoroughness::GENEROUS;
        }
        search
    }

    /// A search as thorough as any, from portfolios that may break the rules.
    pub fn following(context: &'a Context<'a>, hints: Vec<Portfolio>) -> Self {
        Self { hints, ..Self::new(context) }
    }

    /// As [`Self::following`], but it works harder if its challengers disagree.
    pub fn patient(context: &'a Context<'a>, hints: Vec<Portfolio>) -> Self {
        Self { is_patient: true, ..Self::following(context, hints) }
    }

    /// A quicker search, from the portfolios that were best at nearby budgets.
    pub fn sweeping(context: &'a Context<'a>, hints: Vec<Portfolio>) -> Self {
        Self { thoroughness: Thoroughness::QUICK, ..Self::following(context, hints) }
    }

    /// A descent from the champion, on a smaller sample if need be, and then the `next` stage.
    fn polish_then(&mut self, size: usize, next: Stage<'a>) -> Stage<'a> {
        let cost = self.descent_cost(size);
        let share = self.allowance.take(cost, 0.9) as f64 / cost as f64;
        let count = (share * self.sample_size(size) as f64) as usize;
        if share < 1.0 && count < 2 * self.evidence.max(FIRST_LOOK / 2) {
            return next;
        }
        Stage::Polish(Descent::new(self.context, self.champion.clone(), count), Box::new(next))
    }

    fn polish(&mut self, mut descent: Descent<'a>, next: Box<Stage<'a>>) -> Result<Stage<'a>> {
        let goes_on = descent.step(&mut self.scorer, &mut self.random)?;
        self.champion.clone_from(&descent.current);
        if goes_on {
            return Ok(Stage::Polish(descent, next));
        }
        (self.values, self.neighbours) = (descent.values, descent.neighbours);
        self.evidence = descent.count;
        Ok(*next)
    }

    fn fresh_stream(&mut self) -> Stream {
        self.streams_used += 1;
        self.context.stream().branch(self.streams_used)
    }

    fn fresh_scorer(&mut self) -> Scorer<'a> {
        let stream = self.fresh_stream();
        self.scorer.on(stream)
    }

    /// `size` outcomes, or more for an objective that few of them decide.
    fn scaled(&self, size: usize) -> usize {
        size * (1.0 / self.context.objective.deciding_share().sqrt()).round().min(16.0) as usize
    }

    /// Likewise, and enough to show the rarest case.
    fn sample_size(&self, size: usize) -> usize {
        let most = 4 * self.thoroughness.deciding;
        let size = self.scaled(size).max(self.context.least_sample()).min(most);
        if self.context.problem.draws.is_empty() { 1 } else { size }
    }

    /// Roughly the evaluations of a descent that starts near its end.
    fn descent_cost(&self, size: usize) -> usize {
        let open = self.context.open_projects().count();
        self.sample_size(size)
            * (open / 2 + 6 * self.champion.count_ones(..) + 4 * open.min(20) + 1)
    }
}
