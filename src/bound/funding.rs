//! Finds the projects of one component that collect the most from the outcomes.
//!
//! An outcome builds one option of a component, so it never pays more than the highest price among
//! those on offer. That highest price, summed over outcomes, is what a funding collects.

use super::options::{Catalogue, Menu};
use crate::problem::Portfolio;
use crate::simd::{Arch, WIDEST, vectorized};

/// One number for each of a few outcomes.
pub type PriceTile = [f64; WIDEST];

/// Each slot's prices, one after the other.
pub struct SlotPrices {
    pub rows: Vec<PriceTile>,
    /// The length of a slot's row.
    pub tiles: usize,
}

/// The higher in each outcome.
#[inline(always)]
pub fn higher(a: PriceTile, b: PriceTile) -> PriceTile {
    std::array::from_fn(|lane| if a[lane] > b[lane] { a[lane] } else { b[lane] })
}

/// The sum in each outcome.
#[inline(always)]
pub fn plus(a: PriceTile, b: PriceTile) -> PriceTile {
    std::array::from_fn(|lane| a[lane] + b[lane])
}

impl SlotPrices {
    #[inline(always)]
    fn row(&self, slot: usize) -> &[PriceTile] {
        &self.rows[slot * self.tiles..][..self.tiles]
    }

    /// What offering these slots collects.
    pub fn collected(&self, slots: &[usize]) -> f64 {
        let Some((&first, others)) = slots.split_first() else { return 0.0 };
        vectorized(
            Arch::new(),
            #[inline(always)]
            || {
                let mut total = [0.0; WIDEST];
                for (tile, &price) in self.row(first).iter().enumerate() {
                    let mut highest = price;
                    for &slot in others {
                        highest = higher(highest, self.rows[slot * self.tiles + tile]);
                    }
                    total = plus(total, highest);
                }
                total.iter().sum()
            },
        )
    }

    /// What a slot collects on top of the prices in `base`.
    fn gain(&self, slot: usize, base: &[PriceTile]) -> f64 {
        vectorized(
            Arch::new(),
            #[inline(always)]
            || {
                let mut total = [0.0; WIDEST];
                for (price, base) in self.row(slot).iter().zip(base) {
                    let above = std::array::from_fn(|lane| price[lane] - base[lane]);
                    total = plus(total, higher(above, [0.0; WIDEST]));
                }
                total.iter().sum()
            },
        )
    }

    fn raise(&self, base: &[PriceTile], slot: usize) -> Vec<PriceTile> {
        base.iter().zip(self.row(slot)).map(|(&base, &price)| higher(base, price)).collect()
    }
}

/// Branch and bound over a menu's technologies. An option adds no more to a larger funding than to
/// a smaller one, so the sum of what each would add now is a bound.
pub struct FundingSearch<'a> {
    catalogue: &'a Catalogue,
    menu: &'a Menu,
    prices: &'a SlotPrices,
    /// For each option of the menu, its share of its projects' charges.
    charges: Vec<f64>,
    decided: Vec<Option<bool>>,
    to_beat: f64,
    /// Branches that can beat the best by no more than this are not followed.
    tolerance: f64,
    /// No funding collects more, net of charges, in any branch that was not followed.
    ceiling: f64,
    /// The fundings that beat all earlier ones.
    pub found: Vec<Portfolio>,
    /// The work counted so far.
    pub work: u64,
    most_work: u64,
}

impl<'a> FundingSearch<'a> {
    /// `charge` gives what funding a project costs.
    pub fn new(
        catalogue: &'a Catalogue,
        menu: &'a Menu,
        prices: &'a SlotPrices,
        decided: &[Option<bool>],
        charge: impl Fn(usize) -> f64,
    ) -> Self {
        let mut changed = vec![0.0; decided.len()];
        for options in &menu.technologies {
            catalogue.options[options.start].assumes.iter().for_each(|&(p, _)| changed[p] += 1.0);
        }
        let share = |option: usize| {
            let funded = catalogue.options[option].assumes.iter().filter(|assumed| assumed.1);
            funded.map(|&(project, _)| charge(project) / changed[project]).sum()
        };
        Self {
            catalogue,
            menu,
            prices,
            charges: menu.options.clone().map(share).collect(),
            decided: decided.to_vec(),
            to_beat: 0.0,
            tolerance: 0.0,
            ceiling: 0.0,
            found: vec![],
            work: 0,
            most_work: 0,
        }
    }

    /// At least what any funding collects net of its charges, and at least `to_beat`.
    pub fn most(&mut self, to_beat: f64, tolerance: f64, most_work: u64) -> f64 {
        (self.to_beat, self.ceiling, self.tolerance, self.most_work) =
            (to_beat, to_beat, tolerance, most_work);
        let mut base = vec![[f64::NEG_INFINITY; WIDEST]; self.prices.tiles];
        if let Some(slot) = self.menu.standing {
            base = self.prices.raise(&base, slot);
        }
        // Every technology offers one of its options, so the lowest of their prices is collected.
        for technology in 0..self.menu.technologies.len() {
            let slots: Vec<usize> =
                self.agreeing(technology).map(|o| self.catalogue.slot_of[o]).collect();
            if slots.is_empty() {
                return to_beat;
            }
            for (tile, base) in base.iter_mut().enumerate() {
                let prices = slots.iter().map(|&slot| self.prices.row(slot)[tile].map(|p| -p));
                *base = higher(*base, prices.fold([f64::NEG_INFINITY; WIDEST], higher).map(|p| -p));
            }
        }
        let total = base.iter().flatten().sum();
        self.branch(&base, total, &Vec::from_iter(0..self.menu.technologies.len()));
        self.ceiling.max(self.to_beat)
    }

    fn agreeing(&self, technology: usize) -> impl Iterator<Item = usize> {
        let options = self.menu.technologies[technology].clone();
        options.filter(|&option| self.catalogue.options[option].agrees_with(&self.decided))
    }

    fn is_standing(&self, option: usize) -> bool {
        Some(self.catalogue.slot_of[option]) == self.menu.standing
    }

    fn gives_up(&mut self, bound: f64) -> bool {
        let hopeless = bound <= self.to_beat + self.tolerance || self.work > self.most_work;
        if hopeless {
            self.ceiling = self.ceiling.max(bound);
        }
        hopeless
    }

    /// `total` is what `base` collects, less the charges so far.
    fn branch(&mut self, base: &[PriceTile], total: f64, open: &[usize]) {
        // Each technology's options with what they would add, the most first.
        let mut ranked: Vec<(usize, Vec<(f64, usize)>)> = Vec::with_capacity(open.len());
        for &technology in open {
            let adds = |option: usize| match self.is_standing(option) {
                true => (0.0, option),
                false => {
                    let gain = self.prices.gain(self.catalogue.slot_of[option], base);
                    (gain - self.charges[option - self.menu.options.start], option)
                }
            };
            let mut options: Vec<(f64, usize)> = self.agreeing(technology).map(adds).collect();
            self.work += options.len() as u64 * (30 + base.len() as u64);
            options.sort_by(|a, b| b.0.total_cmp(&a.0));
            match options.first() {
                None => return,
                Some(&(_, best)) if self.is_standing(best) => {}
                Some(_) => ranked.push((technology, options)),
            }
        }
        ranked.sort_by(|a, b| b.1[0].0.total_cmp(&a.1[0].0));
        let open: Vec<usize> = ranked.iter().map(|(technology, _)| *technology).collect();
        for (position, (_, options)) in ranked.iter().enumerate() {
            let others: f64 = ranked[position + 1..].iter().map(|(_, options)| options[0].0).sum();
            for &(added, option) in options {
                if self.is_standing(option) || self.gives_up(total + added + others) {
                    continue;
                }
                let assumes = &self.catalogue.options[option].assumes;
                let before: Vec<_> =
                    assumes.iter().map(|&(p, funded)| self.decided[p].replace(funded)).collect();
                let base = self.prices.raise(base, self.catalogue.slot_of[option]);
                self.branch(&base, total + added, &open[position + 1..]);
                assumes.iter().zip(before).for_each(|(&(p, _), was)| self.decided[p] = was);
            }
            // The loop goes on as the branch that leaves this technology unfunded.
            if !options.iter().any(|&(_, option)| self.is_standing(option))
                || self.gives_up(total + others)
            {
                return;
            }
        }
        if total > self.to_beat {
            self.to_beat = total;
            let mut funded = Portfolio::with_capacity(self.decided.len());
            funded.extend(
                self.menu.projects.iter().copied().filter(|&p| self.decided[p] == Some(true)),
            );
            self.found.push(funded);
        }
    }
}
