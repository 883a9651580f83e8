//! Random numbers that are addressed, not consumed.
//!
//! A draw depends on the seed, the purpose, the quantity's name and the outcome's number, and on
//! nothing else. So threads may take outcomes in any order, and unfunded projects cost nothing.

use rand::{Rng, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

/// The generator for a method's own choices. It is named, so that seeds keep their meaning.
pub type Random = Xoshiro256PlusPlus;

/// Uniform draws lie between this and one less this.
pub const SMALLEST_UNIFORM: f64 = f64::EPSILON / 2.0;
/// SplitMix64 advances by this constant, which lets us jump to any position.
const STEP: u64 = 0x9e37_79b9_7f4a_7c15;

/// Streams for different purposes are independent.
#[derive(Clone, Copy)]
pub enum Purpose {
    Estimate = 1,
    Search = 2,
    Choices = 3,
    Bound = 4,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Stream(u64);

/// Consecutive outcomes of one stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Outcomes {
    pub stream: Stream,
    pub first: u64,
    pub count: usize,
}

#[inline(always)]
fn mix(state: u64) -> u64 {
    SplitMix64::seed_from_u64(state).next_u64()
}

/// A portable hash of a name.
pub fn name_key(name: &str) -> u64 {
    name.bytes().fold(0, |key, byte| mix(key ^ u64::from(byte)))
}

impl Stream {
    pub fn new(seed: u64, purpose: Purpose) -> Self {
        Self(mix(seed)).branch(purpose as u64)
    }

    /// An independent stream for each key.
    #[inline(always)]
    pub fn branch(self, key: u64) -> Self {
        Self(mix(self.0 ^ key))
    }

    pub fn outcomes(self, first: u64, count: usize) -> Outcomes {
        Outcomes { stream: self, first, count }
    }

    pub fn random(self) -> Random {
        Random::seed_from_u64(self.0)
    }

    /// Writes the stream's uniform numbers from position `first` on.
    #[inline(always)]
    pub fn fill_uniform(self, first: u64, out: &mut [f64]) {
        let mut state = self.0.wrapping_add(first.wrapping_mul(STEP));
        for uniform in out {
            // Setting the bits of a float in [1, 2) vectorises on every instruction set.
            let one_to_two = f64::from_bits(mix(state) >> 12 | 1f64.to_bits());
            *uniform = one_to_two - (1.0 - SMALLEST_UNIFORM);
            state = state.wrapping_add(STEP);
        }
    }
}

impl Outcomes {
    /// At most `count` of these outcomes, after skipping `offset`.
    pub fn part(self, offset: usize, count: usize) -> Self {
        self.stream.outcomes(self.first + offset as u64, count.min(self.count - offset))
    }
}
