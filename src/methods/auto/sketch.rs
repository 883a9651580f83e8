//! A rough portfolio from few evaluations.
//!
//! Like SGPO it smooths marginal values over fresh outcomes and solves a knapsack on them. Unlike
//! SGPO it turns one project at a time, ignoring the budget, which makes the values less noisy; it
//! probes close calls most; and it blurs the values with fading noise, so that substitutes do not
//! all rush in and out together.

use std::time::{Duration, Instant};

use rand::RngExt;
use rand::seq::SliceRandom;

use super::moves::{Move, Swap};
use crate::error::Result;
use crate::methods::Context;
use crate::objective::Objective;
use crate::outcomes::{Outcomes, Random};
use crate::problem::Portfolio;

const RANDOM_ROUNDS: u32 = 3;
const FIRST_BLUR: f64 = 2.5;
/// The chance of probing a project far from the margin, once the first values are in.
const LEAST_ATTENTION: f64 = 0.2;
/// With fewer outcomes than this deciding the objective, the mean stands in for it.
pub const DECIDING_OUTCOMES: f64 = 6.0;

pub struct Sketch<'a> {
    context: &'a Context<'a>,
    values: Vec<f64>,
    /// The total weight of the observations behind each value.
    weights: Vec<f64>,
    /// The portfolios tried that keep the rules, in order.
    pub visited: Vec<Portfolio>,
    /// Whether the time, and not the evaluations, set the pace.
    pub hurried: bool,
}

/// Multiplies each value by a random factor between `exp(-blur)` and `exp(blur)`.
pub fn blurred(values: &[f64], blur: f64, random: &mut Random) -> Vec<f64> {
    values
        .iter()
        .map(|value| value * (blur * (random.random::<f64>() - random.random::<f64>())).exp())
        .collect()
}

impl<'a> Sketch<'a> {
    pub fn new(context: &'a Context<'a>) -> Self {
        let zeros = vec![0.0; context.problem.projects.len()];
        Self { context, values: zeros.clone(), weights: zeros, visited: vec![], hurried: false }
    }

    pub fn best(&self) -> Portfolio {
        self.context.best_for(&self.values)
    }

    /// Spends up to `allowance` evaluations and `time`, with as many new outcomes in each round
    /// as there are in the `first`.
    pub fn run(
        &mut self,
        first: Outcomes,
        allowance: usize,
        time: Option<Duration>,
        random: &mut Random,
    ) -> Result<()> {
        let (started, width) = (Instant::now(), first.count);
        let (mut spent, mut round) = (0, 0);
        while spent + 2 * width <= allowance {
            let mut done = spent as f64 / allowance as f64;
            let elapsed = time.map_or(0.0, |time| started.elapsed().div_duration_f64(time));
            // Some slack, so that a slow start alone does not change the result.
            if elapsed > (done + 0.1).min(1.0) || (self.hurried && elapsed > done) {
                (done, self.hurried) = (elapsed, true);
            }
            if done >= 1.0 {
                break;
            }
            let portfolio = if round < RANDOM_ROUNDS {
                self.overfunded(|funded| 2 * funded / (1 + round as usize), random)
            } else {
                let portfolio = self.context.best_for(&blurred(
                    &self.values,
                    FIRST_BLUR * (1.0 - done),
                    random,
                ));
                self.visited.push(portfolio.clone());
                portfolio
            };
            let mut probed = self.worth_probing(done, random);
            probed.shuffle(random);
            probed.truncate((allowance - spent) / width - 1);
            spent += (probed.len() + 1) * width;
            let outcomes = first.stream.outcomes(u64::from(round) * width as u64, width);
            round += 1;
            // Later rounds count for more: their portfolios are closer to the last.
            self.observe(&portfolio, &probed, outcomes, f64::from(round).powi(2))?;
        }
        Ok(())
    }

    fn observe(
        &mut self,
        portfolio: &Portfolio,
        probed: &[usize],
        outcomes: Outcomes,
        weight: f64,
    ) -> Result<()> {
        let context = self.context;
        let turn =
            |&project: &usize| Move::new(context, portfolio, Swap::turning(project, portfolio));
        let moves: Vec<Move> = probed.iter().filter_map(turn).collect();
        let mut portfolios = vec![portfolio.clone()];
        portfolios.extend(moves.iter().map(|m| m.applied_to(portfolio)));
        let decided =
            outcomes.count as f64 * context.objective.deciding_share() >= DECIDING_OUTCOMES;
        let scores = context.scores_by(
            if decided { context.objective } else { Objective::Mean },
            &portfolios,
            outcomes,
        )?;

        for (m, score) in moves.iter().zip(&scores[1..]) {
            let project = m.swap.single().expect("one project was turned");
            let mut saving = if portfolio[project] { score - scores[0] } else { scores[0] - score };
            // Take out what is due to the projects that turned with it, or against it.
            for &other in m.turned.iter().filter(|&&other| other != project) {
                let together = portfolio[other] == portfolio[project];
                saving += if together { -self.values[other] } else { self.values[other] };
            }
            if saving.is_finite() {
                self.weights[project] += weight;
                self.values[project] +=
                    (saving - self.values[project]) * weight / self.weights[project];
            }
        }
        Ok(())
    }

    /// Projects far from the margin are probed less and less often.
    fn worth_probing(&self, done: f64, random: &mut Random) -> Vec<usize> {
        let shares = &self.context.problem.rules.shares;
        let rate = |project: usize| self.values[project] / shares[project];
        let mut ranked: Vec<usize> =
            self.context.open_projects().filter(|&p| shares[p] > 0.0).collect();
        ranked.sort_by(|&a, &b| rate(b).total_cmp(&rate(a)));
        let mut room = 1.0;
        let marginal = ranked.into_iter().find(|&project| {
            room -= shares[project];
            room < -1e-9
        });
        let price = marginal.map_or(0.0, rate);
        let least = (1.0 - 4.0 * done).max(LEAST_ATTENTION);
        let chance = |project: usize| {
            let ratio = rate(project) / price;
            if price > 0.0 && ratio.is_finite() {
                (1.5 * ratio.min(1.0 / ratio)).max(least)
            } else {
                1.0
            }
        };
        self.context
            .open_projects()
            .filter(|&project| random.random::<f64>() < chance(project))
            .collect()
    }

    /// Starts over budget and drops the least valuable projects in stages. Projects that pay
    /// only together survive this, though no search that adds a few at a time would find them.
    pub fn thin_out(
        &mut self,
        mut portfolio: Portfolio,
        outcomes: Outcomes,
        random: &mut Random,
    ) -> Result<()> {
        let (context, rules) = (self.context, &self.context.problem.rules);
        loop {
            let mut funded: Vec<usize> =
                context.open_projects().filter(|&p| portfolio[p]).collect();
            self.values.fill(0.0);
            self.weights.fill(0.0);
            self.observe(&portfolio, &funded, outcomes, 1.0)?;
            let (before, rate) =
                (funded.len(), |p: usize| self.values[p] / (rules.shares[p] + 1e-12));
            funded.shuffle(random);
            funded.sort_by(|&a, &b| rate(a).total_cmp(&rate(b)));
            for &project in &funded[..before / 4] {
                if let Some(drop) =
                    Move::new(context, &portfolio, Swap { fund: None, drop: Some(project) })
                {
                    portfolio = drop.applied_to(&portfolio);
                }
            }
            if rules.share(&portfolio) <= 1.0 || funded.iter().all(|&project| portfolio[project]) {
                return Ok(());
            }
        }
    }

    /// A random portfolio with extra projects beyond the budget, so that complements meet.
    pub fn overfunded(&self, extras: impl Fn(usize) -> usize, random: &mut Random) -> Portfolio {
        let context = self.context;
        let mut portfolio = context.random_portfolio(random);
        let mut unfunded: Vec<usize> = context.open_projects().filter(|&p| !portfolio[p]).collect();
        unfunded.shuffle(random);
        unfunded.truncate(extras(portfolio.count_ones(..)));
        for project in unfunded {
            if let Some(addition) =
                Move::new(context, &portfolio, Swap { fund: Some(project), drop: None })
            {
                portfolio = addition.applied_to(&portfolio);
            }
        }
        portfolio
    }
}
