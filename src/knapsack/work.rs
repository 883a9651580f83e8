//! Counts a long solve's work, so that it ends at the same point on any machine.

/// Steps between two calls of the watcher: a few milliseconds.
const SPELL: u64 = 1 << 21;

/// An allowance of steps, each about a nanosecond of one core.
pub struct Work<'w> {
    used: u64,
    allowed: u64,
    next_look: u64,
    watcher: &'w mut dyn FnMut(u64) -> bool,
}

impl<'w> Work<'w> {
    /// The watcher is told the steps used now and then, and ends the work by returning `false`.
    pub fn new(allowed: u64, watcher: &'w mut dyn FnMut(u64) -> bool) -> Self {
        Self { used: 0, allowed, next_look: SPELL, watcher }
    }

    /// The steps taken so far.
    pub fn used(&self) -> u64 {
        self.used
    }

    pub(super) fn left(&self) -> u64 {
        self.allowed.saturating_sub(self.used)
    }

    /// Counts the steps, and says whether to go on.
    #[inline]
    pub(super) fn spend(&mut self, steps: usize) -> bool {
        self.used += steps as u64;
        if self.used >= self.next_look {
            self.next_look = self.used + SPELL;
            if !(self.watcher)(self.used) {
                self.allowed = 0;
            }
        }
        self.used < self.allowed
    }
}
