//! Funding in two rounds: a first portfolio, and a [`Policy`] that picks the second.
//!
//! A policy is a function of the first round's results alone. It is learnt from whole outcomes, in
//! which known and hidden values are drawn together, so correlation between them needs no more
//! care. Small discrete problems are enumerated instead.

mod additive;
mod appraisal;
mod estimate;
mod exact;
mod first_round;
mod loss;
mod measuring;
mod menu;
mod observation;
mod policy;
mod regression;
mod scenarios;
mod selector;
mod stages;
mod training;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

pub use self::estimate::PolicyEstimate;
pub use self::exact::Enumerated;
pub use self::first_round::Searched;
pub use self::policy::Policy;
pub use self::stages::{Stages, StagesSpec};
use crate::control::Control;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::objective::Objective;
use crate::outcomes::{Purpose, Stream, name_key};
use crate::problem::Problem;

/// One piece of work on a problem with two rounds.
pub struct Rounds<'a> {
    problem: &'a Problem,
    model: &'a dyn Model,
    control: &'a Control,
    stages: &'a Stages,
    objective: Objective,
    seed: u64,
    /// The work to do, where 1 is usual.
    effort: f64,
    cap: Option<u64>,
    used: AtomicU64,
    started: Instant,
}

impl<'a> Rounds<'a> {
    /// With the usual effort, and no cap on evaluations.
    pub fn new(
        problem: &'a Problem,
        model: &'a dyn Model,
        control: &'a Control,
        stages: &'a Stages,
        objective: Objective,
        seed: u64,
    ) -> Self {
        // The user's function is slow, and is called for every design.
        let effort = match model.grain() {
            Some(_) => 1.0,
            None => (8.0 / problem.designs() as f64).clamp(1.0 / 32.0, 0.25),
        };
        let (used, started) = (AtomicU64::new(0), Instant::now());
        Self { problem, model, control, stages, objective, seed, effort, cap: None, used, started }
    }

    /// Refuses any batch that would take the number of evaluations past `cap`.
    pub fn with_cap(self, cap: Option<u64>) -> Self {
        Self { cap, ..self }
    }

    /// The evaluations so far.
    pub fn used(&self) -> u64 {
        self.used.load(Relaxed)
    }

    fn spend(&self, evaluations: u64) -> Result<()> {
        let within_cap = |used: u64| {
            Some(used + evaluations).filter(|&total| self.cap.is_none_or(|cap| total <= cap))
        };
        self.used.fetch_update(Relaxed, Relaxed, within_cap).map_err(|_| Error::Evaluations)?;
        self.control.check()
    }

    /// The effort that the cap and, at the pace so far, the time limit leave room for, on a task
    /// that usually takes this many evaluations.
    fn effort_for(&self, usual: f64) -> f64 {
        let pace = self.used() as f64 / self.started.elapsed().as_secs_f64();
        let in_time = self.control.time_left().filter(|_| self.used() > 0);
        let in_time = in_time.map_or(f64::INFINITY, |left| pace * left.as_secs_f64());
        let in_cap = self.cap.map_or(f64::INFINITY, |cap| (cap - self.used()) as f64);
        self.effort.min(in_time.min(in_cap) / usual)
    }

    fn stream(&self, task: &str) -> Stream {
        Stream::new(self.seed, Purpose::Search).branch(name_key(task))
    }
}

/// A size that is `usual` at an effort of 1, and no less than `least`.
fn scaled(usual: usize, effort: f64, least: usize) -> usize {
    ((usual as f64 * effort) as usize).max(least)
}

/// The position of the least value; the first, if several tie.
fn argmin(values: impl IntoIterator<Item = f64>) -> usize {
    let least = values.into_iter().enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
    least.map_or(0, |(position, _)| position)
}
