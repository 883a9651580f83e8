//! The designs that are known to be worth a look in one outcome.

use super::options::OptionId;

/// Designs, with their costs before prices.
#[derive(Clone, Default)]
pub struct DesignPool {
    pub costs: Vec<f64>,
    /// For each design, its option in each component.
    pub options: Vec<OptionId>,
}

impl DesignPool {
    /// Each design's options.
    #[inline(always)]
    pub fn designs(&self) -> std::slice::ChunksExact<'_, OptionId> {
        self.options.chunks_exact((self.options.len() / self.costs.len().max(1)).max(1))
    }

    /// Writes each design's cost with its options' prices, and returns the least.
    #[inline(always)]
    pub fn price(&self, price: impl Fn(OptionId) -> f64, priced: &mut Vec<f64>) -> f64 {
        priced.clear();
        let mut least = f64::INFINITY;
        for (&cost, design) in self.costs.iter().zip(self.designs()) {
            let total = design.iter().fold(cost, |total, &option| total + price(option));
            least = if total < least { total } else { least };
            priced.push(total);
        }
        least
    }

    /// Adds a design unless it is known, or has no finite cost.
    pub fn add(&mut self, design: &[OptionId], cost: f64) {
        let mut known = self.costs.iter().zip(self.designs());
        if cost.is_finite() && !known.any(|(&known, options)| known == cost && options == design) {
            self.costs.push(cost);
            self.options.extend_from_slice(design);
        }
    }

    /// Keeps the designs that pass, given their number and options.
    pub fn retain(&mut self, components: usize, keep: impl Fn(usize, &[OptionId]) -> bool) {
        let mut count = 0;
        for number in 0..self.costs.len() {
            let place = number * components..(number + 1) * components;
            if keep(number, &self.options[place.clone()]) {
                self.costs[count] = self.costs[number];
                self.options.copy_within(place, count * components);
                count += 1;
            }
        }
        self.costs.truncate(count);
        self.options.truncate(count * components);
    }
}
