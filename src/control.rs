//! The link between running work and whoever waits for it.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};

#[derive(Debug, Default)]
pub struct Control {
    interrupted: AtomicBool,
    /// When the work started, and how long it may take.
    clock: Option<(Instant, Duration)>,
    progress: AtomicU64,
}

impl Control {
    pub fn with_time_limit(seconds: Option<f64>) -> Self {
        // A limit too long to represent is no limit.
        let limit = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds.max(0.0)).ok());
        Self { clock: limit.map(|limit| (Instant::now(), limit)), ..Self::default() }
    }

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

    pub fn time_left(&self) -> Option<Duration> {
        self.clock.map(|(started, limit)| limit.saturating_sub(started.elapsed()))
    }

    /// Records the share of the work that is done. Progress never goes back.
    pub fn report(&self, share: f64) {
        // Non-negative floats are ordered as their bits are.
        self.progress.fetch_max(share.clamp(0.0, 1.0).abs().to_bits(), Relaxed);
    }

    pub fn progress(&self) -> f64 {
        let time_used =
            self.clock.map_or(0.0, |(started, limit)| started.elapsed().div_duration_f64(limit));
        f64::from_bits(self.progress.load(Relaxed)).max(time_used).min(1.0)
    }
}
