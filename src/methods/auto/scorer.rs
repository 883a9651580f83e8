//! Scores candidates for the search. All that the search knows of the objective and the model comes
//! through here.

use super::convolution::Convolution;
use crate::error::Result;
use crate::evaluator::Sample;
use crate::methods::Context;
use crate::methods::scores::Scored;
use crate::objective::Objective;
use crate::outcomes::Stream;
use crate::problem::Portfolio;
use crate::simd::BLOCK;
use crate::statistics::{Moments, mean};

/// The share of a sample that measures the screen's error, for each unit of [`ScreenError`]'s
/// variance. The correction then adds half as much noise as the sample has anyway.
const CHECKED_PER_VARIANCE: f64 = 2.0;

/// How far screened changes lie from the true ones, in units of the changes' own variance.
#[derive(Clone, Copy, Default)]
struct ScreenError {
    squared_bias: f64,
    variance: f64,
}

/// Scores on the first outcomes of one stream. Less is better, and infinite means undefined.
pub struct Scorer<'a> {
    context: &'a Context<'a>,
    objective: Objective,
    sample: Sample<'a>,
    error: ScreenError,
    /// If given, it stands in for the sample in [`Self::score`] and [`Self::screened`].
    convolution: Option<Convolution>,
}

impl<'a> Scorer<'a> {
    /// Trusts the model's screen until [`Self::calibrate`] says otherwise.
    pub fn new(context: &'a Context<'a>, stream: Stream) -> Self {
        let sample = Sample::new(context.evaluator, stream);
        Self {
            context,
            objective: context.objective,
            sample,
            error: ScreenError::default(),
            convolution: None,
        }
    }

    /// A scorer of other outcomes, which knows as much about the screen.
    pub fn on(&self, stream: Stream) -> Self {
        Self { sample: self.sample.like(stream), convolution: None, ..*self }
    }

    /// With scores from the projects' distributions, whatever the number of outcomes.
    pub fn by(self, convolution: Convolution) -> Self {
        Self { convolution: Some(convolution), error: ScreenError::default(), ..self }
    }

    /// Whether the portfolio's score can be trusted, given its `costs` in independent outcomes.
    pub fn holds_for(&self, portfolio: &Portfolio, costs: &[f64]) -> bool {
        self.convolution.as_ref().is_none_or(|own| own.holds_for(self.objective, portfolio, costs))
    }

    /// With the mean standing in for the objective.
    pub fn of_the_mean(self) -> Self {
        Self { objective: Objective::Mean, ..self }
    }

    /// Whether moves are screened at all.
    pub fn screens(&self) -> bool {
        self.sample.screening().is_some()
    }

    /// Whether a screened score can differ from the true one.
    pub fn is_approximate(&self) -> bool {
        self.sample.screening().is_some_and(|screening| !screening.is_exact)
    }

    /// Whether even [`Self::score`] rests on designs that may not be the best.
    pub fn guesses_designs(&self) -> bool {
        self.sample.screening().is_some_and(|screening| !screening.has_exact_winners)
    }

    /// From now on, every score is exact.
    pub fn stop_screening(&mut self) {
        self.sample.stop_screening();
    }

    /// One portfolio's score, with its designs chosen afresh.
    pub fn score(&mut self, portfolio: &Portfolio, count: usize) -> Result<Scored> {
        let score = match &self.convolution {
            Some(convolution) => convolution.score(self.objective, portfolio),
            None => self.objective.score(&self.sample.held(portfolio, count)?),
        };
        Ok(Scored { portfolio: portfolio.clone(), score })
    }

    /// The scores of any portfolios, with their designs chosen afresh.
    pub fn scores(&mut self, portfolios: &[Portfolio], count: usize) -> Result<Vec<f64>> {
        let objective = self.objective;
        self.afresh(portfolios, count, |costs| objective.score(costs))
    }

    /// The scores of candidates near `centre`, as the screen gives them: quick, and on the high side.
    pub fn screened(
        &mut self,
        centre: &Portfolio,
        candidates: &[Portfolio],
        count: usize,
    ) -> Result<Vec<f64>> {
        self.context.evaluator.control.check()?;
        let objective = self.objective;
        if let Some(convolution) = &self.convolution {
            return Ok(convolution.scores(objective, centre, candidates));
        }
        self.sample.screened(centre, candidates, count, |costs| objective.score(costs))
    }

    /// As [`Self::screened`], less the screen's error where that is large enough to matter. The
    /// error is measured on the first few outcomes, since it varies much less than the costs do.
    pub fn corrected(
        &mut self,
        centre: &Portfolio,
        candidates: &[Portfolio],
        count: usize,
    ) -> Result<Vec<f64>> {
        let checked = self.outcomes_to_check(count);
        if 2 * checked > count {
            return self.scores(candidates, count);
        }
        let mut scores = self.screened(centre, candidates, count)?;
        if checked > 0 {
            let screened = self.screened(centre, candidates, checked)?;
            let exact = self.scores(candidates, checked)?;
            for ((score, screened), exact) in scores.iter_mut().zip(screened).zip(exact) {
                *score = if exact.is_finite() { *score + (exact - screened) } else { exact };
            }
        }
        Ok(scores)
    }

    /// Whether [`Self::corrected`] adds anything on a sample of this size.
    pub fn corrects(&self, count: usize) -> bool {
        self.error.squared_bias * count as f64 > 1.0
    }

    fn outcomes_to_check(&self, count: usize) -> usize {
        let wanted = CHECKED_PER_VARIANCE * self.error.variance * count as f64;
        let least = BLOCK as f64 / self.objective.deciding_share();
        let checked = (wanted.max(least).min(count as f64) as usize).next_multiple_of(BLOCK);
        if self.corrects(count) { checked } else { 0 }
    }

    /// Measures the screen's error on some typical candidates.
    pub fn calibrate(
        &mut self,
        centre: &Portfolio,
        candidates: &[Portfolio],
        count: usize,
    ) -> Result<()> {
        let own = self.sample.held(centre, count)?;
        let screened = self.sample.screened(centre, candidates, count, <[f64]>::to_vec)?;
        let exact = self.afresh(candidates, count, <[f64]>::to_vec)?;
        let (mut squared_bias, mut variance, mut spread) = (0.0, 0.0, 0.0);
        for (screened, exact) in screened.iter().zip(&exact).filter(|row| mean(row.1).is_finite()) {
            let error = Moments::of_differences(screened, exact);
            squared_bias += (error.mean.powi(2) - error.stderr().powi(2)).max(0.0);
            variance += error.sd().powi(2);
            spread += Moments::of_differences(exact, &own).sd().powi(2);
        }
        // Where no change varies, any error at all outweighs the noise.
        let relative = |size: f64| if size > 0.0 { (size / spread).min(1.0) } else { 0.0 };
        self.error =
            ScreenError { squared_bias: relative(squared_bias), variance: relative(variance) };
        Ok(())
    }

    /// By how much `other` trails `leader`, outcome by outcome.
    pub fn gap(&mut self, leader: &Portfolio, other: &Portfolio, count: usize) -> Result<Moments> {
        let (leader, other) = (self.sample.held(leader, count)?, self.sample.held(other, count)?);
        Ok(Moments::of_differences(&self.objective.terms(&other), &self.objective.terms(&leader)))
    }

    /// The standard error of each candidate's gap to `centre`.
    pub fn stderrs(
        &mut self,
        centre: &Portfolio,
        candidates: &[Portfolio],
        count: usize,
    ) -> Result<Vec<f64>> {
        let (objective, own) = (self.objective, self.sample.held(centre, count)?);
        let own = objective.terms(&own);
        self.sample.screened(centre, candidates, count, |costs| {
            Moments::of_differences(&objective.terms(costs), &own).stderr()
        })
    }

    /// The costs of `centre` and then of a candidate near it, as true as they can be had quickly.
    pub fn paired_costs(
        &mut self,
        centre: &Portfolio,
        candidate: &Portfolio,
        count: usize,
    ) -> Result<[Vec<f64>; 2]> {
        let (own, candidates) = (self.sample.held(centre, count)?, std::slice::from_ref(candidate));
        let mut other = if self.is_approximate() && !self.guesses_designs() {
            self.sample.exact(candidates, count, <[f64]>::to_vec)?
        } else {
            self.sample.screened(centre, candidates, count, <[f64]>::to_vec)?
        };
        Ok([own, other.remove(0)])
    }

    fn afresh<T: Send>(
        &mut self,
        portfolios: &[Portfolio],
        count: usize,
        read: impl Fn(&[f64]) -> T + Sync,
    ) -> Result<Vec<T>> {
        if !self.guesses_designs() {
            return self.sample.exact(portfolios, count, read);
        }
        portfolios.iter().map(|portfolio| Ok(read(&self.sample.held(portfolio, count)?))).collect()
    }
}
