//! Turns any objective into an average, which each second round can minimise by itself.

use crate::objective::Objective;
use crate::statistics::{order_statistics, rank};

/// Small enough to decide nothing but ties.
const TIE_BREAK: f64 = 1e-9;

/// A tail is an average of what lies beyond its edge, and a quantile falls with the chance of that.
#[derive(Clone, Copy)]
pub struct Loss {
    pub objective: Objective,
    pub edge: f64,
}

impl Loss {
    /// With the edge that these costs have.
    pub fn at(objective: Objective, costs: &[f64]) -> Self {
        let quantile = |level| order_statistics(costs, &[rank(level, costs.len())])[0];
        let edge = match objective {
            Objective::Mean => 0.0,
            Objective::Miss { target } => target,
            Objective::Quantile { level } => quantile(level),
            Objective::Tail { tail, .. } => quantile(1.0 - tail),
        };
        Self { objective, edge }
    }

    /// The loss of one outcome, with ties broken by its cost.
    pub fn of(self, cost: f64) -> f64 {
        match self.objective {
            Objective::Mean => cost,
            Objective::Tail { .. } => self.plain(cost) + TIE_BREAK * cost,
            _ => {
                let scale = if self.edge == 0.0 { 1.0 } else { self.edge.abs() };
                self.plain(cost) + TIE_BREAK * ((cost - self.edge) / scale).asinh()
            }
        }
    }

    /// Without the tie-break.
    pub fn plain(self, cost: f64) -> f64 {
        match self.objective {
            Objective::Mean => cost,
            Objective::Miss { .. } | Objective::Quantile { .. } => f64::from(cost > self.edge),
            Objective::Tail { tail, weight } => {
                (1.0 - weight) * cost + weight * (self.edge + (cost - self.edge).max(0.0) / tail)
            }
        }
    }
}
