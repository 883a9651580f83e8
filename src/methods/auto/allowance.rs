//! How many more evaluations the cap and the time limit leave room for.

use std::time::Instant;

use crate::evaluator::Evaluator;
use crate::methods::Status;

const PLENTY: usize = usize::MAX / 8;

pub struct Allowance<'a> {
    evaluator: &'a Evaluator<'a>,
    started: Instant,
    /// The limit that made the search do less than it would have, if one has.
    pub binding: Option<Status>,
}

impl<'a> Allowance<'a> {
    pub fn new(evaluator: &'a Evaluator<'a>) -> Self {
        Self { evaluator, started: Instant::now(), binding: None }
    }

    pub fn under_cap(&self) -> usize {
        self.evaluator.remaining().map_or(PLENTY, |left| left.min(PLENTY as u64) as usize)
    }

    /// At the pace so far.
    fn in_time(&self) -> usize {
        let used = self.evaluator.used() as f64;
        let left = self.evaluator.control.time_left().filter(|_| used > 0.0);
        left.map_or(PLENTY, |left| {
            ((used * left.div_duration_f64(self.started.elapsed())) as usize).min(PLENTY)
        })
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

    pub fn covers(&mut self, wanted: usize) -> bool {
        self.take(wanted, 1.0) == wanted
    }
}
