//! A rough portfolio from few evaluations.
//!
//! Like SGPO it smooths marginal values over fresh outcomes and solves a knapsack on them. Unlike
//! SGPO it turns one project at a time, ignoring the budget, which makes the values less noisy, and
//! it blurs the values with fading noise, so that substitutes do not all rush in and out together.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::moves::{Move, Swap};
use super::tune;
use crate::error::Result;
use crate::methods::Context;
use crate::outcomes::{Random, Stream};
use crate::problem::Portfolio;

pub struct Sketch<'a> {
    context: &'a Context<'a>,
    pub values: Vec<f64>,
    /// The total weight of the observations behind each value.
    weights: Vec<f64>,
    /// How often each project was funded of late, from zero to one.
    popularity: Vec<f64>,
    /// The portfolios tried, in order.
    pub visited: Vec<Portfolio>,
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
        Self {
            context,
            values: zeros.clone(),
            weights: zeros.clone(),
            popularity: zeros,
            visited: vec![],
        }
    }

    pub fn best(&self) -> Portfolio {
        self.context.best_for(&self.values)
    }

    /// Spends about `allowance` evaluations, `width` outcomes at a time.
    pub fn run(
        &mut self,
        stream: Stream,
        width: usize,
        allowance: usize,
        random: &mut Random,
    ) -> Result<()> {
        let context = self.context;
        let open: Vec<usize> = context.open_projects().collect();
        let (mut spent, mut round) = (0, 0);
        while spent + 2 * width <= allowance {
            let done = spent as f64 / allowance as f64;
            let portfolio = if (round as f64) < tune("WARM", 2.0) {
                self.overfunded(random)
            } else {
                let portfolio = context.best_for(&blurred(
                    &self.values,
                    tune("BLUR", 1.5) * (1.0 - done).powf(tune("FADE", 1.0)),
                    random,
                ));
                self.visited.push(portfolio.clone());
                portfolio
            };
            let step = tune("POP", 0.1);
            for (project, popularity) in self.popularity.iter_mut().enumerate() {
                *popularity += step * (f64::from(portfolio[project]) - *popularity);
            }
            let mut probed = self.worth_probing(&open, done, random);
            probed.shuffle(random);
            probed.truncate((allowance - spent) / width - 1);
            let moves: Vec<Move> = probed
                .iter()
                .filter_map(|&p| Move::new(context, &portfolio, Swap::turning(p, &portfolio)))
                .collect();
            let mut portfolios = vec![portfolio.clone()];
            portfolios.extend(moves.iter().map(|m| m.applied_to(&portfolio)));
            let costs = context
                .evaluator
                .probe(&portfolios, stream.outcomes((round * width) as u64, width))?;
            let means: Vec<f64> = costs.chunks(width).map(crate::statistics::mean).collect();
            spent += costs.len();
            round += 1;

            // Later rounds count for more: their portfolios are closer to the last.
            let weight = (round as f64).powf(tune("POW", 2.0));
            for (m, mean) in moves.iter().zip(&means[1..]) {
                let project = m.swap.single().expect("one project was turned");
                let mut saving = if portfolio[project] { mean - means[0] } else { means[0] - mean };
                // A project that displaces a rival is worth the difference on top of the rival.
                for &other in m.turned.iter().filter(|&&other| other != project) {
                    saving += if portfolio[other] == portfolio[project] {
                        -self.values[other]
                    } else {
                        self.values[other]
                    };
                }
                if saving.is_finite() {
                    self.weights[project] += weight;
                    self.values[project] +=
                        (saving - self.values[project]) * weight / self.weights[project];
                }
            }
        }
        Ok(())
    }

    /// Projects far from the margin are probed less and less often.
    fn worth_probing(&self, open: &[usize], done: f64, random: &mut Random) -> Vec<usize> {
        let shares = &self.context.problem.rules.shares;
        let rate = |project: usize| self.values[project] / shares[project];
        let mut ranked: Vec<usize> = open.iter().copied().filter(|&p| shares[p] > 0.0).collect();
        ranked.sort_by(|&a, &b| rate(b).total_cmp(&rate(a)));
        let mut room = 1.0;
        let price = ranked
            .into_iter()
            .find(|&p| {
                room -= shares[p];
                room < -1e-9
            })
            .map_or(0.0, rate);
        let floor = (1.0 - done * tune("FOCUS", 4.0)).max(tune("FLOOR", 0.2));
        let chance = |project: usize| {
            let ratio = rate(project) / price;
            if price > 0.0 && ratio.is_finite() {
                (tune("NEAR", 1.5) * ratio.min(1.0 / ratio)).max(floor)
            } else {
                1.0
            }
        };
        open.iter().copied().filter(|&project| random.random::<f64>() < chance(project)).collect()
    }

    /// A random portfolio with extra projects beyond the budget, in which complements meet.
    fn overfunded(&self, random: &mut Random) -> Portfolio {
        let context = self.context;
        let mut portfolio = context.random_portfolio(random);
        let chance = random.random::<f64>() * tune("OVER", 1.0);
        for project in context.open_projects() {
            let swap = Swap { fund: Some(project), drop: None };
            if let Some(addition) =
                random.random_bool(chance).then(|| Move::new(context, &portfolio, swap)).flatten()
            {
                portfolio = addition.applied_to(&portfolio);
            }
        }
        portfolio
    }
}
