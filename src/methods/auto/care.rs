//! How much work the search puts into each decision.

use std::ops::RangeInclusive;

pub struct Care {
    /// Up to this many portfolios are all raced.
    pub most_raced: usize,
    /// Outcomes, for the mean: to judge a challenger, to polish the winner, to settle a close call.
    pub fine: usize,
    pub last: usize,
    pub decisive: usize,
    /// How many challengers in a row must fail: more if they are cheap, as with nothing uncertain.
    pub patience: RangeInclusive<usize>,
    /// The evaluations that cheap challengers may add up to.
    pub cheap_challenges: usize,
}

impl Care {
    pub const FULL: Self = Self {
        most_raced: 2048,
        fine: 4096,
        last: 16_384,
        decisive: 131_072,
        patience: 12..=150,
        cheap_challenges: 1_000_000,
    };

    /// For a search that starts from the answers to nearly the same problem.
    pub const BRISK: Self = Self {
        most_raced: 128,
        fine: 1024,
        last: 2048,
        decisive: 16_384,
        patience: 2..=24,
        cheap_challenges: 200_000,
    };
}
