//! The link between running work and whoever waits for it.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::problem::Portfolio;

/// Carries a request to stop one way, and progress the other.
#[derive(Debug, Default)]
pub struct Control {
    interrupted: AtomicBool,
    /// When the work started, and how long it may take.
    clock: Option<(Instant, Duration)>,
    progress: AtomicU64,
    best_is_wanted: AtomicBool,
    best: Mutex<Option<Portfolio>>,
}

impl Control {
    /// Starts the clock, if there is a limit.
    pub fn with_time_limit(seconds: Option<f64>) -> Self {
        // A limit too long to represent is no limit.
        let limit = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds.max(0.0)).ok());
        Self { clock: limit.map(|limit| (Instant::now(), limit)), ..Self::default() }
    }

    /// Asks the work to stop.
    pub fn interrupt(&self) {
        self.interrupted.store(true, Relaxed);
    }

    /// Fails once the work should stop.
    pub fn check(&self) -> Result<()> {
        if self.interrupted.load(Relaxed) {
            Err(Error::Interrupted)
        } else if self.time_left() == Some(Duration::ZERO) {
            Err(Error::TimeLimit)
        } else {
            Ok(())
        }
    }

    /// `None` without a time limit.
    pub fn time_left(&self) -> Option<Duration> {
        self.clock.map(|(started, limit)| limit.saturating_sub(started.elapsed()))
    }

    /// Records the share of the work that is done. Progress never goes back.
    pub fn report(&self, share: f64) {
        // Non-negative floats are ordered as their bits are.
        self.progress.fetch_max(share.clamp(0.0, 1.0).abs().to_bits(), Relaxed);
    }

    /// Records the best portfolio so far. It is worked out only if someone has asked since last time.
    pub fn report_best(&self, best: impl FnOnce() -> Portfolio) {
        if self.best_is_wanted.swap(false, Relaxed) {
            let best = best();
            *self.best.lock().expect("no panic holds this lock") = Some(best);
        }
    }

    /// The last portfolio that was reported. It also asks for a newer one.
    pub fn best(&self) -> Option<Portfolio> {
        self.best_is_wanted.store(true, Relaxed);
        self.best.lock().expect("no panic holds this lock").clone()
    }

    /// The share of the work that is done, or of the time that is used if that is more.
    pub fn progress(&self) -> f64 {
        let time_used =
            self.clock.map_or(0.0, |(started, limit)| started.elapsed().div_duration_f64(limit));
        f64::from_bits(self.progress.load(Relaxed)).max(time_used).min(1.0)
    }
}
