//! Every option's price in every outcome, and the steps that improve them.
//!
//! Both sides' choices are smoothed, as in Sinkhorn's algorithm: an outcome builds each known design
//! with a weight that falls with its priced cost, and a funding collects from each of its options
//! with a weight that rises with the price. A price climbs where its option is built more than it is
//! collected from. Smoothing only steers the prices; a bound takes them as they are.

use std::array::from_fn;

use super::funding::{PriceTile, SlotPrices, higher, plus};
use super::mixture::FundingMixture;
use super::options::{Catalogue, OptionId};
use super::pool::DesignPool;
use super::quick_exp;
use crate::simd::{Arch, WIDEST, vectorized};

const ZERO: PriceTile = [0.0; WIDEST];
/// The longest step, in widths of smoothing, and the share of the last step that carries on.
const STRIDE: f64 = 2.2;
const INERTIA: f64 = 0.4;
/// The price of an option that is used much less than this moves slowly.
const SLIGHT_USE: f64 = 0.7;
/// A weight too small to move any price.
const NEGLIGIBLE: f64 = 1e-4;
/// Added to exponents that are at most zero, so that more of them stay in range.
const HEADROOM: f64 = 300.0;

/// Prices in tiles of a few outcomes, each tile slot by slot.
#[derive(Clone)]
pub struct Prices {
    tiles: Vec<PriceTile>,
    slots: usize,
}

/// What one step needs, beside the prices.
pub struct PriceStep<'a> {
    pub catalogue: &'a Catalogue,
    pub pools: &'a [DesignPool],
    /// How widely choices are smoothed in each outcome, in units of cost, is this times `smoothing`.
    pub scales: &'a [f64],
    pub smoothing: f64,
    /// The latest change of each price.
    pub momentum: &'a mut Prices,
}

impl Prices {
    /// All zero.
    pub fn zeros(slots: usize, outcomes: usize) -> Self {
        Self { tiles: vec![ZERO; slots * outcomes.div_ceil(WIDEST)], slots }
    }

    /// The memory that they take.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.tiles[..])
    }

    /// One slot's price in one outcome.
    pub fn get(&self, slot: usize, outcome: usize) -> f64 {
        self.tiles[outcome / WIDEST * self.slots + slot][outcome % WIDEST]
    }

    /// Sets one slot's price in one outcome.
    pub fn set(&mut self, slot: usize, outcome: usize, price: f64) {
        self.tiles[outcome / WIDEST * self.slots + slot][outcome % WIDEST] = price;
    }

    /// The same prices, laid out for comparing fundings.
    pub fn by_slot(&self) -> SlotPrices {
        let rows = (0..self.slots).flat_map(|slot| self.tiles[slot..].iter().step_by(self.slots));
        SlotPrices { rows: rows.copied().collect(), tiles: self.tiles.len() / self.slots }
    }

    /// Moves the prices one step, and notes what each funding collected before it.
    /// Returns the work done.
    pub fn step(&mut self, step: PriceStep, mixture: &mut FundingMixture) -> u64 {
        let PriceStep { catalogue, pools, scales, smoothing, momentum } = step;
        let mut collected = vec![ZERO; mixture.fundings.iter().map(Vec::len).sum()];
        let mut offered: Vec<usize> = (mixture.fundings.iter().flatten())
            .filter(|funding| funding.weight > NEGLIGIBLE)
            .flat_map(|funding| funding.slots.iter().copied())
            .collect();
        offered.sort_unstable();
        offered.dedup();
        let [mut built, mut appeal, mut offer] = [(); 3].map(|()| vec![ZERO; self.slots]);
        let mut priced = vec![];
        let tiles = self
            .tiles
            .chunks_exact_mut(self.slots)
            .zip(momentum.tiles.chunks_exact_mut(self.slots));
        vectorized(
            Arch::new(),
            #[inline(always)]
            || {
                for ((prices, momentum), (pools, scales)) in
                    tiles.zip(pools.chunks(WIDEST).zip(scales.chunks(WIDEST)))
                {
                    let widths: PriceTile =
                        from_fn(|lane| scales.get(lane).map_or(0.0, |scale| scale * smoothing));
                    let sharpness = widths.map(|width| if width > 0.0 { 1.0 / width } else { 0.0 });
                    for (lane, pool) in pools.iter().enumerate() {
                        let slot = |option: OptionId| catalogue.slot_of[option as usize];
                        let least = pool.price(|option| prices[slot(option)][lane], &mut priced);
                        priced
                            .iter_mut()
                            .for_each(|cost| *cost = quick_exp((least - *cost) * sharpness[lane]));
                        let share = 1.0 / priced.iter().sum::<f64>();
                        for (weight, design) in priced.iter().zip(pool.designs()) {
                            if *weight > NEGLIGIBLE {
                                design.iter().for_each(|&option| {
                                    built[slot(option)][lane] += weight * share
                                });
                            }
                        }
                    }
                    let (mut totals, mut rest) = (collected.iter_mut(), &offered[..]);
                    for (menu, fundings) in
                        catalogue.menus[..catalogue.components].iter().zip(&mixture.fundings)
                    {
                        let own;
                        (own, rest) =
                            rest.split_at(rest.partition_point(|&slot| slot < menu.slots.end));
                        let mut top = [f64::NEG_INFINITY; WIDEST];
                        for &slot in own {
                            top = higher(top, prices[slot]);
                        }
                        for &slot in own {
                            appeal[slot] = from_fn(|l| {
                                quick_exp((prices[slot][l] - top[l]) * sharpness[l] + HEADROOM)
                            });
                        }
                        for (funding, total) in fundings.iter().zip(&mut totals) {
                            let (mut highest, mut all) = ([f64::NEG_INFINITY; WIDEST], ZERO);
                            for &slot in &funding.slots {
                                (highest, all) =
                                    (higher(highest, prices[slot]), plus(all, appeal[slot]));
                            }
                            *total = plus(*total, highest);
                            if funding.weight > NEGLIGIBLE {
                                let share = from_fn(|lane| funding.weight / all[lane]);
                                for &slot in &funding.slots {
                                    offer[slot] = plus(offer[slot], share);
                                }
                            }
                        }
                    }
                    for slot in 0..prices.len() {
                        let (built, offer) =
                            (std::mem::take(&mut built[slot]), std::mem::take(&mut offer[slot]));
                        momentum[slot] = from_fn(|lane| {
                            let (built, taken) = (built[lane], offer[lane] * appeal[slot][lane]);
                            let imbalance = (built - taken) / (built + taken + SLIGHT_USE);
                            INERTIA * momentum[slot][lane] + STRIDE * widths[lane] * imbalance
                        });
                        prices[slot] = plus(prices[slot], momentum[slot]);
                    }
                }
            },
        );
        let mut work =
            pools.iter().map(|pool| 2 * pool.options.len()).sum::<usize>() + 6 * self.tiles.len();
        for (funding, total) in mixture.fundings.iter_mut().flatten().zip(collected) {
            funding.collected = total.iter().sum();
            work += 2 * funding.slots.len() * pools.len().div_ceil(WIDEST);
        }
        work as u64
    }
}
