//! Vector arithmetic over outcomes, on an instruction set chosen at run time.
//!
//! Nothing here fuses a multiply with an add, so every instruction set rounds alike.

use std::ops::{Add, Deref, DerefMut, Div, Mul, Sub};

use bytemuck::{Pod, Zeroable};
pub use pulp::Arch;
use pulp::Simd;

/// Outcomes that are sampled and costed together.
pub const BLOCK: usize = 64;
/// The lanes of the widest vector.
pub const WIDEST: usize = 8;

/// One number for each outcome of a block.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Row(pub [f64; BLOCK]);

impl Row {
    /// This many rows of zeros.
    pub fn zeros(count: usize) -> Vec<Row> {
        vec![Row::zeroed(); count]
    }
}

/// Some of a row's lanes, one to a bit.
pub type LaneSet = u64;

static LANE_BITS: [LaneSet; BLOCK] = {
    let (mut bits, mut lane) = ([0; BLOCK], 0);
    while lane < BLOCK {
        bits[lane] = 1 << lane;
        lane += 1;
    }
    bits
};

/// The first `count` lanes of a row.
#[inline(always)]
pub fn first_lanes(count: usize) -> LaneSet {
    LaneSet::MAX.unbounded_shr((BLOCK - count) as u32)
}

/// The lanes of a set, ascending.
#[inline(always)]
pub fn members(mut lanes: LaneSet) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (lanes != 0).then(|| lanes.trailing_zeros() as usize);
        lanes &= lanes.wrapping_sub(1);
        lane
    })
}

impl Deref for Row {
    type Target = [f64; BLOCK];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Row {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

/// Every instruction set that this machine has, the plainest first.
pub fn instruction_sets() -> Vec<Arch> {
    let mut sets = vec![Arch::Scalar];
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    {
        sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
        sets.extend(pulp::x86::V4::try_new().map(Arch::V4));
    }
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    sets.push(Arch::new());
    sets
}

/// Runs plain loops compiled for `arch`. The closure must be marked `#[inline(always)]`.
///
/// Naming `FnOnce` here matters: any other kind of closure is called through a shim that is not
/// inlined, and so silently stays on the baseline instruction set.
#[inline(always)]
pub fn vectorized<R>(arch: Arch, loops: impl FnOnce() -> R) -> R {
    arch.dispatch(loops)
}

/// Sets each lane of `out` to an expression. It reads a vector's worth before it writes any, so
/// that it vectorises whatever may overlap; a closure in its place would not always be inlined.
macro_rules! each_lane {
    ($out:expr, |$lane:ident| $value:expr) => {{
        use $crate::simd::{BLOCK, WIDEST};
        let (groups, rest) = $out.as_chunks_mut::<WIDEST>();
        let whole = groups.len().min(BLOCK / WIDEST);
        for group in 0..whole {
            let mut values = [0.0; WIDEST];
            for offset in 0..WIDEST {
                let $lane = group * WIDEST + offset;
                values[offset] = $value;
            }
            groups[group] = values;
        }
        for offset in 0..rest.len() {
            let $lane = (whole * WIDEST + offset) % BLOCK;
            rest[offset] = $value;
        }
    }};
}
pub(crate) use each_lane;

/// One vector register of outcomes.
#[derive(Clone, Copy)]
pub struct Lanes<S: Simd>(S, S::f64s);

/// A truth value for each lane of a vector.
#[derive(Clone, Copy)]
pub struct Mask<S: Simd>(S, S::m64s);

impl<S: Simd> Lanes<S> {
    /// One value in every lane.
    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self(simd, simd.splat_f64s(value))
    }

    /// One of the vectors that a row is made of.
    #[inline(always)]
    pub fn load(simd: S, row: &Row, vector: usize) -> Self {
        Self(simd, S::as_simd_f64s(&row.0).0[vector])
    }

    /// Writes one of a row's vectors.
    #[inline(always)]
    pub fn store(self, row: &mut Row, vector: usize) {
        S::as_mut_simd_f64s(&mut row.0).0[vector] = self.1;
    }

    /// The lesser in each lane.
    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self(self.0, self.0.min_f64s(self.1, other.1))
    }

    /// The greater in each lane.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self(self.0, self.0.max_f64s(self.1, other.1))
    }

    /// The lanes in which this is less than `other`.
    #[inline(always)]
    pub fn below(self, other: Self) -> Mask<S> {
        Mask(self.0, self.0.less_than_f64s(self.1, other.1))
    }

    /// The lanes in which this is no more than `other`.
    #[inline(always)]
    pub fn at_most(self, other: Self) -> Mask<S> {
        Mask(self.0, self.0.less_than_or_equal_f64s(self.1, other.1))
    }

    /// The lanes of a row's vector that are in a set.
    #[inline(always)]
    pub fn among(simd: S, lanes: LaneSet, vector: usize) -> Mask<S> {
        let bits = S::as_simd_u64s(&LANE_BITS).0[vector];
        Mask(simd, simd.equal_u64s(simd.and_u64s(simd.splat_u64s(lanes), bits), bits))
    }

    /// The least of its lanes.
    #[inline(always)]
    pub fn least(self) -> f64 {
        self.0.reduce_min_f64s(self.1)
    }

    /// The greatest of its lanes.
    #[inline(always)]
    pub fn greatest(self) -> f64 {
        self.0.reduce_max_f64s(self.1)
    }
}

impl<S: Simd> Mask<S> {
    /// In each lane that is set, that lane's bit in a [`LaneSet`], for this vector of a row.
    #[inline(always)]
    pub fn bits(self, vector: usize) -> S::u64s {
        self.0.select_u64s(self.1, S::as_simd_u64s(&LANE_BITS).0[vector], self.0.splat_u64s(0))
    }

    /// Whether every lane is set.
    #[inline(always)]
    pub fn all(self) -> bool {
        !Self(self.0, self.0.not_m64s(self.1)).any()
    }

    /// Whether any lane is set.
    #[inline(always)]
    pub fn any(self) -> bool {
        self.0.first_true_m64s(self.1) < S::F64_LANES
    }

    /// The first in each lane that is set, and the second in the others.
    #[inline(always)]
    pub fn select(self, if_true: Lanes<S>, if_false: Lanes<S>) -> Lanes<S> {
        Lanes(self.0, self.0.select_f64s(self.1, if_true.1, if_false.1))
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $instruction:ident) => {
        impl<S: Simd> $name for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.1))
            }
        }
    };
}

operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);
