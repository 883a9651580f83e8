//! A time by which to stop, which remembers whether it changed anything.

use std::cell::Cell;
use std::time::{Duration, Instant};

/// Work that never finds its deadline passed is the same on any machine.
pub struct Deadline {
    started: Instant,
    allowed: Duration,
    was_reached: Cell<bool>,
}

impl Deadline {
    /// From now.
    pub fn after(allowed: Duration) -> Self {
        Self { started: Instant::now(), allowed, was_reached: Cell::new(false) }
    }

    /// Whether this share of the time has gone. The caller must then cut its work short.
    pub fn has_used(&self, share: f64) -> bool {
        let has = self.started.elapsed().as_secs_f64() >= share * self.allowed.as_secs_f64();
        self.was_reached.set(self.was_reached.get() || has);
        has
    }

    /// Whether any work was cut short.
    pub fn was_reached(&self) -> bool {
        self.was_reached.get()
    }
}
