//! Drops the partial designs that others surely beat.

use std::array::from_fn;

use crate::problem::Interval;
use crate::simd::WIDEST;

/// A candidate is compared with at most this many of the best that were kept.
const RIVALS: usize = 128;
/// Stands for an infinite slope, so that no difference times it is zero and not NaN.
const STEEP: f64 = 1e150;

/// How the cost depends on the values in which candidates differ.
#[derive(Default)]
pub struct Sensitivity {
    /// The range of the cost's slope in each value.
    pub slopes: Vec<Interval>,
    /// A value in which the cost is a straight line, whatever else is chosen.
    pub linear: Option<usize>,
}

impl Sensitivity {
    /// For these nodes. Of those that are `linear`, it picks the one whose slope matters most.
    #[inline(always)]
    pub fn set(
        &mut self,
        nodes: &[usize],
        linear: &[bool],
        slopes: &[Interval],
        ranges: &[Interval],
    ) {
        self.slopes.clear();
        self.slopes.extend(nodes.iter().map(|&node| slopes[node]));
        let width = |range: Interval| range.high - range.low;
        let doubt = |value: &usize| width(slopes[nodes[*value]]) * width(ranges[nodes[*value]]);
        let values = (0..nodes.len()).filter(|value| linear[*value] && doubt(value).is_normal());
        self.linear = values.max_by(|a, b| doubt(a).total_cmp(&doubt(b)));
    }
}

/// Candidates that differ in a price, and in some values on which the cost depends.
#[derive(Default)]
pub struct Front {
    /// For each candidate, its values and then its price.
    pub points: Vec<f64>,
    /// For each candidate, what it is ranked by.
    pub keys: Vec<f64>,
    /// The candidates that are left, the lowest key first.
    pub kept: Vec<usize>,
    /// How many vectors of rivals have been compared.
    pub comparisons: u64,
    order: Vec<(f64, u32)>,
    /// The first of those kept, value by value. An empty place has no price.
    rivals: Vec<[f64; RIVALS]>,
}

impl Front {
    /// Forgets the candidates.
    pub fn clear(&mut self) {
        self.points.clear();
        self.keys.clear();
    }

    /// Keeps all candidates, the lowest key first.
    pub fn rank(&mut self) {
        self.order.clear();
        self.order.extend(self.keys.iter().copied().zip(0..));
        self.order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        self.kept.clear();
        self.kept.extend(self.order.iter().map(|&(_, candidate)| candidate as usize));
    }

    /// Keeps at most `most` of the candidates that others do not beat. Returns the least key among
    /// those that only the limit dropped.
    #[inline(always)]
    pub fn thin(&mut self, sensitivity: &Sensitivity, most: usize) -> f64 {
        let size = sensitivity.slopes.len() + 1;
        self.rank();
        self.rivals.resize(self.rivals.len().max(size), [0.0; RIVALS]);
        self.rivals[size - 1][..self.keys.len().next_multiple_of(WIDEST).min(RIVALS)]
            .fill(f64::NAN);
        let (mut count, mut dropped) = (0, f64::INFINITY);
        for place in 0..self.kept.len() {
            let candidate = self.kept[place];
            if self.is_beaten(candidate, count, sensitivity) {
                continue;
            }
            if count == most {
                dropped = self.keys[candidate];
                break;
            }
            if count < RIVALS {
                let point = &self.points[candidate * size..][..size];
                self.rivals.iter_mut().zip(point).for_each(|(row, &value)| row[count] = value);
            }
            self.kept[count] = candidate;
            count += 1;
        }
        self.kept.truncate(count);
        // Two rivals may beat a candidate together, and one of them may have come later.
        for place in (1..count.min(RIVALS)).rev().filter(|_| sensitivity.linear.is_some()) {
            let price = std::mem::replace(&mut self.rivals[size - 1][place], f64::NAN);
            if self.is_beaten(self.kept[place], count, sensitivity) {
                self.kept.remove(place);
            } else {
                self.rivals[size - 1][place] = price;
            }
        }
        dropped
    }

    /// Whether, for every slope in the linear value, some rival is no worse for any other slopes.
    #[inline(always)]
    fn is_beaten(&mut self, candidate: usize, rivals: usize, sensitivity: &Sensitivity) -> bool {
        let size = sensitivity.slopes.len() + 1;
        let point = &self.points[candidate * size..][..size];
        // The slopes in the linear value at which no rival so far is as good.
        let mut unbeaten =
            sensitivity.linear.map_or(Interval::point(0.0), |value| sensitivity.slopes[value]);
        for first in (0..rivals.min(RIVALS)).step_by(WIDEST) {
            self.comparisons += 1;
            let above = |value: usize| -> [f64; WIDEST] {
                let rivals = &self.rivals[value][first..][..WIDEST];
                from_fn(|lane| rivals[lane] - point[value])
            };
            let (mut worst, mut along) = (above(size - 1), [0.0; WIDEST]);
            for (value, slope) in sensitivity.slopes.iter().enumerate() {
                let (low, high, above) =
                    (slope.low.max(-STEEP), slope.high.min(STEEP), above(value));
                if sensitivity.linear == Some(value) {
                    along = above;
                    continue;
                }
                for lane in 0..WIDEST {
                    let (one, other) = (low * above[lane], high * above[lane]);
                    worst[lane] += if one > other { one } else { other };
                }
            }
            let wins = |slope: f64| {
                (0..WIDEST).fold(0u32, |set, lane| {
                    set | u32::from(worst[lane] + slope * along[lane] <= 0.0) << lane
                })
            };
            let (at_low, at_high) = (wins(unbeaten.low), wins(unbeaten.high));
            if at_low & at_high != 0 {
                return true;
            }
            let mut partial = at_low | at_high;
            while partial != 0 {
                let lane = partial.trailing_zeros() as usize;
                let even = -worst[lane] / along[lane];
                if along[lane] > 0.0 {
                    unbeaten.low = unbeaten.low.max(even);
                } else {
                    unbeaten.high = unbeaten.high.min(even);
                }
                partial &= partial - 1;
            }
            if unbeaten.low > unbeaten.high {
                return true;
            }
        }
        false
    }
}
