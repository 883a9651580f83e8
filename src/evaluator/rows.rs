//! Rows of costs that are remembered, so that a larger sample only adds to a smaller one.

use std::collections::HashMap;
use std::ops::Range;

use rayon::prelude::*;

use crate::error::Result;
use crate::problem::Portfolio;

/// The most costs that one part of a search holds at once: 16 MB.
pub const MOST_COSTS: usize = 1 << 21;
/// What a row's key and bookkeeping take, in costs.
const OVERHEAD: usize = 16;
/// Reading fewer costs than this is not worth another thread.
const COSTS_PER_TASK: usize = 16_384;

/// For each portfolio, its costs in the first outcomes of a stream.
pub struct CostRows {
    rows: HashMap<Portfolio, Vec<f64>>,
    size: usize,
    /// A row is extended from a multiple of this.
    edge: usize,
}

impl CostRows {
    pub fn new(edge: usize) -> Self {
        Self { rows: HashMap::new(), size: 0, edge }
    }

    pub fn clear(&mut self) {
        self.rows.clear();
        self.size = 0;
    }

    /// Reads each portfolio's first `count` costs. `fill` writes those that are not yet known.
    pub fn read<T: Send>(
        &mut self,
        portfolios: &[Portfolio],
        count: usize,
        mut fill: impl FnMut(&[&Portfolio], Range<usize>, Vec<&mut [f64]>) -> Result<()>,
        read: impl Fn(&[f64]) -> T + Sync,
    ) -> Result<Vec<T>> {
        let mut results = Vec::with_capacity(portfolios.len());
        for batch in portfolios.chunks((MOST_COSTS / count).max(1)) {
            let mut rows: Vec<Vec<f64>> = batch.iter().map(|p| self.take(p)).collect();
            if self.size + batch.len() * count > 2 * MOST_COSTS {
                self.clear();
            }
            while let Some(known) = rows.iter().map(Vec::len).filter(|&known| known < count).min() {
                let from = known / self.edge * self.edge;
                let (portfolios, pieces): (Vec<_>, Vec<_>) = (batch.iter().zip(&mut rows))
                    .filter(|(_, row)| row.len() == known)
                    .map(|(portfolio, row)| {
                        row.resize(count, 0.0);
                        (portfolio, &mut row[from..])
                    })
                    .unzip();
                fill(&portfolios, from..count, pieces)?;
            }
            let tasks = rows.par_iter().with_min_len(COSTS_PER_TASK.div_ceil(count));
            results.par_extend(tasks.map(|row| read(&row[..count])));
            for (portfolio, row) in batch.iter().zip(rows) {
                self.size += row.len() + OVERHEAD;
                self.rows.insert(portfolio.clone(), row);
            }
        }
        Ok(results)
    }

    fn take(&mut self, portfolio: &Portfolio) -> Vec<f64> {
        self.rows
            .remove(portfolio)
            .inspect(|row| self.size -= row.len() + OVERHEAD)
            .unwrap_or_default()
    }
}
