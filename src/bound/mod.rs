//! Evidence of how far a portfolio can be from the best.
//!
//! The best portfolio for a sample looks, on average, better than the true best. So if a reference
//! portfolio trails a lower bound on the sample's best by some gap, that gap is on average at least
//! its true one. Independent samples give a confidence interval for that average: the multiple
//! replications procedure of Mak, Morton and Wood.

mod branch;
mod dual;
mod interval;
mod sample;
mod tails;

use std::slice;
use std::time::{Duration, Instant};

use rayon::prelude::*;
use serde::Serialize;

use self::sample::{Options, Sample};
pub use self::tails::{Tail, TailAllowance, tail_allowance};
use crate::error::{Error, Result};
use crate::evaluator::Evaluator;
use crate::knapsack::Knapsack;
use crate::model::formula::Formula;
use crate::outcomes::{Outcomes, Purpose, Stream};
use crate::problem::Portfolio;
use crate::statistics::mean;

const LEAST_REPLICATIONS: usize = 8;
const MOST_LISTED: usize = 1 << 16;
const PILOT_SAMPLE: usize = 32;
const PILOT_SHARE: f64 = 0.03;
const LARGEST_SAMPLE: usize = 8192;
/// Scoring every portfolio beats a relaxation if there is time for this many outcomes.
const SAMPLE_WORTH_LISTING: usize = 1024;
/// A replication's time, in units of the time to price its root. The rest goes to branching.
const ROOTS_PER_REPLICATION: f64 = 7.0;
/// Prices held at once in one replication.
const MOST_PRICES: usize = 1 << 19;

#[derive(Serialize)]
pub struct Gaps {
    pub gaps: Vec<Gap>,
    pub outcomes: usize,
}

/// How far the reference is from the best portfolio on one sample.
#[derive(Serialize)]
pub struct Gap {
    /// The reference's mean cost on the sample.
    pub reference: f64,
    pub at_most: f64,
    pub solved: bool,
    #[serde(skip)]
    root_time: Duration,
}

/// Bounds samples of a problem that has too many portfolios to score them all.
pub struct Relaxed<'a> {
    evaluator: &'a Evaluator<'a>,
    knapsack: &'a Knapsack<'a>,
    options: Options<'a>,
}

impl<'a> Relaxed<'a> {
    pub fn new(
        evaluator: &'a Evaluator<'a>,
        formula: &'a Formula,
        knapsack: &'a Knapsack<'a>,
    ) -> Result<Self> {
        let options = Options::new(evaluator.problem, formula, knapsack)
            .map_err(|reason| Error::Refused(reason.into()))?;
        Ok(Self { evaluator, knapsack, options })
    }

    pub fn gap(&self, reference: &Portfolio, outcomes: Outcomes, deadline: Instant) -> Result<Gap> {
        let mean_cost =
            |portfolio: &Portfolio| Ok(mean(&self.evaluator.costs_here(portfolio, outcomes)?));
        let to_beat = mean_cost(reference)?;
        let mut sample = Sample::new(&self.options, outcomes, reference, self.evaluator.control)?;
        let bound = branch::lower_bound(&mut sample, self.knapsack, to_beat, mean_cost, deadline)?;
        Ok(Gap {
            reference: to_beat,
            at_most: to_beat - bound.value,
            solved: bound.solved,
            root_time: bound.root_time,
        })
    }
}

/// Takes about `time`. `formula` is the evaluator's model written as one.
pub fn gaps(
    evaluator: &Evaluator,
    formula: &Formula,
    reference: &Portfolio,
    seed: u64,
    time: Duration,
) -> Result<Gaps> {
    let (problem, started) = (evaluator.problem, Instant::now());
    let (stream, knapsack) = (Stream::new(seed, Purpose::Bound), Knapsack::new(&problem.rules));
    let certain = problem.draws.is_empty();
    let relaxed = Relaxed::new(evaluator, formula, &knapsack);
    let left = || time.saturating_sub(started.elapsed()).as_secs_f64();

    if let Some(portfolios) = knapsack.enumerate(MOST_LISTED) {
        let pilot: Vec<Portfolio> =
            portfolios.iter().step_by(portfolios.len().div_ceil(256)).cloned().collect();
        let (timer, outcomes) = (Instant::now(), if certain { 1 } else { 256 });
        evaluator.costs(&pilot, stream.outcomes(0, outcomes))?;
        let pace = (pilot.len() * outcomes) as f64 / timer.elapsed().as_secs_f64();
        let affordable =
            (0.7 * left() * pace) as usize / portfolios.len() / (2 * LEAST_REPLICATIONS);
        if certain || affordable >= SAMPLE_WORTH_LISTING || (relaxed.is_err() && affordable > 0) {
            let (replications, count) = if certain {
                (1, 1)
            } else {
                (2 * LEAST_REPLICATIONS, affordable.min(LARGEST_SAMPLE))
            };
            return by_listing(
                evaluator,
                &portfolios,
                reference,
                replications,
                stream.outcomes(0, count),
            );
        }
    }

    let relaxed = relaxed?;
    let replicate = |outcomes: Outcomes, seconds: f64| {
        relaxed.gap(reference, outcomes, Instant::now() + Duration::from_secs_f64(seconds))
    };
    if certain {
        return Ok(Gaps { gaps: vec![replicate(stream.outcomes(0, 1), left())?], outcomes: 1 });
    }
    let threads = rayon::current_num_threads().min(4 * LEAST_REPLICATIONS);
    let turns = LEAST_REPLICATIONS.div_ceil(threads);
    // The sample size comes from pilots on other outcomes, so that it cannot bias the gaps.
    let pilots = (0..threads).into_par_iter().map(|number| {
        let (outcomes, timer) =
            (stream.branch(!number as u64).stratified(PILOT_SAMPLE), Instant::now());
        let gap = replicate(outcomes, PILOT_SHARE * time.as_secs_f64())?;
        let worthwhile = ROOTS_PER_REPLICATION * gap.root_time.as_secs_f64();
        Ok(if gap.solved { timer.elapsed().as_secs_f64().min(worthwhile) } else { worthwhile })
    });
    let seconds_per_outcome = mean(&pilots.collect::<Result<Vec<f64>>>()?) / PILOT_SAMPLE as f64;
    let count = ((left() / turns as f64 / seconds_per_outcome) as usize)
        .min(MOST_PRICES / relaxed.options.literals.len().max(1))
        .clamp(PILOT_SAMPLE / 2, LARGEST_SAMPLE);
    let mut found = vec![];
    for turn in 0..turns {
        let seconds = left() / (turns - turn) as f64;
        let numbers = (turn * threads..(turn + 1) * threads).into_par_iter();
        let gaps = numbers
            .map(|number| replicate(stream.branch(number as u64).stratified(count), seconds));
        found.extend(gaps.collect::<Result<Vec<Gap>>>()?);
        evaluator.control.report((turn + 1) as f64 / turns as f64);
    }
    Ok(Gaps { gaps: found, outcomes: count })
}

fn by_listing(
    evaluator: &Evaluator,
    portfolios: &[Portfolio],
    reference: &Portfolio,
    replications: usize,
    first: Outcomes,
) -> Result<Gaps> {
    let mut gaps = vec![];
    for number in 0..replications {
        let outcomes = first.stream.branch(number as u64).stratified(first.count);
        let own = mean(&evaluator.costs(slice::from_ref(reference), outcomes)?);
        let mut best = own;
        for batch in portfolios.chunks((1 << 20) / outcomes.count) {
            best = evaluator
                .costs(batch, outcomes)?
                .chunks(outcomes.count)
                .map(mean)
                .fold(best, f64::min);
        }
        gaps.push(Gap {
            reference: own,
            at_most: own - best,
            solved: true,
            root_time: Duration::ZERO,
        });
        evaluator.control.report(gaps.len() as f64 / replications as f64);
    }
    Ok(Gaps { gaps, outcomes: first.count })
}
