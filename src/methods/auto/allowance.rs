//! How many more evaluations the cap and the time limit leave room for.

use std::slice;
use std::time::Instant;

use crate::error::Result;
use crate::evaluator::Evaluator;
use crate::methods::Status;
use crate::outcomes::Stream;
use crate::problem::Portfolio;

const PLENTY: usize = usize::MAX / 8;

pub struct Allowance<'a> {
    evaluator: &'a Evaluator<'a>,
    started: Instant,
    used_before: u64,
    /// In evaluations a second.
    first_pace: Option<f64>,
    /// The limit that made the search do less than it would have, if one has.
    pub binding: Option<Status>,
}

impl<'a> Allowance<'a> {
    pub fn new(evaluator: &'a Evaluator<'a>) -> Self {
        Self { evaluator, started: Instant::now(), used_before: 0, first_pace: None, binding: None }
    }

    /// Times a few evaluations, so that the first real batch can be sized to a time limit. It is
    /// done without a limit too, since one that is not reached must change nothing.
    pub fn measure_pace(
        &mut self,
        portfolio: &Portfolio,
        stream: Stream,
        most: usize,
    ) -> Result<()> {
        let (mut count, most) = (1, most.min(self.under_cap() / 200));
        while count <= most {
            let started = Instant::now();
            self.evaluator.costs(slice::from_ref(portfolio), stream.outcomes(0, count))?;
            self.first_pace = Some(count as f64 / started.elapsed().as_secs_f64());
            if self.evaluator.control.time_left().is_some_and(|left| left < 100 * started.elapsed())
            {
                break;
            }
            count *= 4;
        }
        (self.started, self.used_before) = (Instant::now(), self.evaluator.used());
        Ok(())
    }

    fn under_cap(&self) -> usize {
        self.evaluator.remaining().map_or(PLENTY, |left| left.min(PLENTY as u64) as usize)
    }

    /// At the pace so far.
    fn in_time(&self) -> usize {
        let used = (self.evaluator.used() - self.used_before) as f64;
        let pace = if used > 0.0 {
            Some(used / self.started.elapsed().as_secs_f64())
        } else {
            self.first_pace
        };
        let possible = self
            .evaluator
            .control
            .time_left()
            .zip(pace)
            .map(|(left, pace)| left.as_secs_f64() * pace);
        possible.map_or(PLENTY, |possible| (possible as usize).min(PLENTY))
    }

    /// `wanted`, or `share` of what is left if that is less.
    pub fn take(&mut self, wanted: usize, share: f64) -> usize {
        let (under_cap, in_time) = (self.under_cap(), self.in_time());
        let available = (share * under_cap.min(in_time) as f64) as usize;
        if available < wanted && self.binding != Some(Status::TimeLimit) {
            self.binding =
                Some(if under_cap <= in_time { Status::Evaluations } else { Status::TimeLimit });
        }
        available.min(wanted)
    }

    /// `share` of what is left, for work that seldom needs it all.
    pub fn at_most(&self, share: f64) -> usize {
        (share * self.under_cap().min(self.in_time()) as f64) as usize
    }

    pub fn covers(&mut self, wanted: usize) -> bool {
        self.take(wanted, 1.0) == wanted
    }
}
