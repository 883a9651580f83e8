//! A portfolio's metrics and requirements, on the outcomes of its estimate.

use super::{Criterion, Meter};
use crate::error::Result;
use crate::estimate::{LARGEST_BATCH, PERCENTS};
use crate::outcomes::{Outcomes, Purpose, Stream};
use crate::problem::Portfolio;
use crate::statistics::{Moments, order_statistics, rank};

/// How one metric is spread over the outcomes.
#[derive(Clone, Default)]
pub struct MetricEstimate {
    /// Of its values.
    pub moments: Moments,
    /// At each of [`PERCENTS`].
    pub percentiles: [f64; PERCENTS.len()],
}

/// What [`measure`] finds.
pub struct Measurement {
    /// Whether every outcome is the same, so that there is no sampling error at all.
    pub certain: bool,
    /// The chance of the rarest stated case, which a small sample may never show.
    pub rarity: f64,
    /// One for each metric.
    pub metrics: Vec<MetricEstimate>,
    /// Of each criterion's terms.
    pub criteria: Vec<Moments>,
}

/// Uses the same outcomes as [`crate::estimate::estimate`] does with this seed.
pub fn measure(
    meter: &Meter,
    portfolio: &Portfolio,
    criteria: &[Criterion],
    samples: u64,
    seed: u64,
) -> Result<Measurement> {
    let values = |outcomes| meter.values_of(portfolio, outcomes);
    measure_by(values, meter, portfolio, criteria, samples, seed)
}

/// As [`measure`], where `values` may fund only a part of the portfolio in each outcome.
pub fn measure_by(
    values: impl Fn(Outcomes) -> Result<Vec<f64>>,
    meter: &Meter,
    portfolio: &Portfolio,
    criteria: &[Criterion],
    samples: u64,
    seed: u64,
) -> Result<Measurement> {
    let certain = meter.problems().all(|problem| problem.is_certain(portfolio));
    let mut found = Measurement {
        certain,
        rarity: meter.problems().map(|problem| problem.rarity(portfolio)).fold(1.0, f64::min),
        metrics: vec![MetricEstimate::default(); meter.quantities() - 1],
        criteria: vec![Moments::default(); criteria.len()],
    };
    let wanted = if certain { 1 } else { samples };
    let batch = wanted.div_ceil(wanted.div_ceil(LARGEST_BATCH));
    for first in (0..wanted).step_by(batch as usize) {
        let count = batch.min(wanted - first) as usize;
        let outcomes = Stream::new(seed, Purpose::Estimate).outcomes(first, count);
        let values = values(outcomes)?;
        let ranks = PERCENTS.map(|percent| rank(f64::from(percent) / 100.0, count));
        for (metric, own) in found.metrics.iter_mut().zip(values.chunks(count).skip(1)) {
            metric.moments = metric.moments.merge(Moments::of(own));
            for (average, value) in metric.percentiles.iter_mut().zip(order_statistics(own, &ranks))
            {
                *average += (value - *average) * (count as f64 / metric.moments.count);
            }
        }
        for (total, criterion) in found.criteria.iter_mut().zip(criteria) {
            *total = total.merge(Moments::of(&criterion.terms(&values, count)));
        }
        meter.control.report((first + count as u64) as f64 / wanted as f64);
    }
    Ok(found)
}
