//! Comparisons and selections over whole rows.
//!
//! They are written in vectors, since the compiler does not reliably find them in plain loops.

use pulp::{Simd, WithSimd};

use crate::problem::Interval;
use crate::simd::{Arch, BLOCK, LaneSet, Lanes, Row, WIDEST};

/// Infinity in every lane.
pub const INFINITE: Row = Row([f64::INFINITY; BLOCK]);

/// Defines a function whose body is compiled for each instruction set.
macro_rules! dispatched {
    ($(#[$doc:meta])* $visibility:vis fn $name:ident<$life:lifetime>($simd:ident, $($argument:ident: $kind:ty),*) -> $result:ty $body:block) => {
        $(#[$doc])*
        $visibility fn $name<$life>(arch: Arch, $($argument: $kind),*) -> $result {
            struct Call<$life> { $($argument: $kind),* }
            impl WithSimd for Call<'_> {
                type Output = $result;

                #[inline(always)]
                fn with_simd<S: Simd>(self, $simd: S) -> $result {
                    let Self { $($argument),* } = self;
                    $body
                }
            }
            arch.dispatch(Call { $($argument),* })
        }
    };
}

/// Defines a function that gives the lanes in which `sign` times `a` compares so with `b`.
macro_rules! comparison {
    ($(#[$doc:meta])* $name:ident, $test:ident) => {
        dispatched! {
            $(#[$doc])*
            pub fn $name<'r>(simd, a: &'r Row, sign: f64, b: &'r Row) -> LaneSet {
                let (sign, mut found) = (Lanes::splat(simd, sign), simd.splat_u64s(0));
                for vector in 0..BLOCK / S::F64_LANES {
                    let (a, b) = (Lanes::load(simd, a, vector), Lanes::load(simd, b, vector));
                    found = simd.or_u64s(found, (sign * a).$test(b).bits(vector));
                }
                bytemuck::cast_slice(&[found]).iter().fold(0, |all, some: &LaneSet| all | some)
            }
        }
    };
}

comparison! {
    /// The lanes in which `sign` times `a` is less than `b`.
    below, below
}
comparison! {
    /// The lanes in which `sign` times `a` is no more than `b`.
    at_most, at_most
}

/// The lanes that hold a finite number.
pub fn finite(arch: Arch, values: &Row) -> LaneSet {
    // Zero times anything else is NaN.
    below(arch, values, 0.0, &INFINITE)
}

dispatched! {
    /// Lowers each of `lanes` to `sign` times `source`, where that is less.
    pub fn keep_least<'r>(simd, least: &'r mut Row, source: &'r Row, sign: f64, lanes: LaneSet) -> () {
        let sign = Lanes::splat(simd, sign);
        if lanes == LaneSet::MAX {
            for vector in 0..BLOCK / S::F64_LANES {
                let new = sign * Lanes::load(simd, source, vector);
                Lanes::load(simd, least, vector).min(new).store(least, vector);
            }
        } else {
            for vector in 0..BLOCK / S::F64_LANES {
                let old = Lanes::load(simd, least, vector);
                let new = old.min(sign * Lanes::load(simd, source, vector));
                Lanes::among(simd, lanes, vector).select(new, old).store(least, vector);
            }
        }
    }
}

dispatched! {
    /// Copies each of `lanes`, times `sign`.
    pub fn take<'r>(simd, out: &'r mut Row, source: &'r Row, sign: f64, lanes: LaneSet) -> () {
        let sign = Lanes::splat(simd, sign);
        for vector in 0..BLOCK / S::F64_LANES {
            let (old, new) = (Lanes::load(simd, out, vector), Lanes::load(simd, source, vector));
            Lanes::among(simd, lanes, vector).select(sign * new, old).store(out, vector);
        }
    }
}

dispatched! {
    /// The least and the greatest in the first `width` lanes, a whole number of vectors. It has no
    /// ends unless all are finite.
    pub fn range<'r>(simd, values: &'r Row, width: usize) -> Interval {
        let (first, zero) = (Lanes::load(simd, values, 0), Lanes::splat(simd, 0.0));
        // A sum keeps a NaN, which a comparison would drop.
        let (mut low, mut high, mut sum) = (first, first, zero);
        for vector in 0..width.min(BLOCK) / S::F64_LANES {
            let next = Lanes::load(simd, values, vector);
            (low, high, sum) = (low.min(next), high.max(next), sum + zero * next);
        }
        if sum.at_most(zero).all() {
            Interval { low: low.least(), high: high.greatest() }
        } else {
            Interval { low: f64::NEG_INFINITY, high: f64::INFINITY }
        }
    }
}

/// Fills each lane from the given lane of `source`. There is a whole number of vectors of them.
#[inline(always)]
pub fn gather(out: &mut Row, source: &Row, lanes: &[u8]) {
    let groups = out.as_chunks_mut::<WIDEST>().0.iter_mut().zip(lanes.as_chunks::<WIDEST>().0);
    for (out, lanes) in groups {
        for (out, &lane) in out.iter_mut().zip(lanes) {
            *out = source[usize::from(lane) % BLOCK];
        }
    }
}
