//! Where a [`BudgetTest`] has the last word, and the budgets' constraints are only a guide to it.

use super::Solution;
use crate::problem::{BudgetTest, Rules};

/// Drops the projects of least value for their cost until the test allows the portfolio.
pub fn repaired(
    solution: Solution,
    rules: &Rules,
    test: &dyn BudgetTest,
    values: &[f64],
    kept: Option<usize>,
) -> Solution {
    let portfolio = solution.portfolio.and_then(|mut portfolio| {
        let merit = |project: usize| values[project] / rules.shares[project];
        let may_go = |&project: &usize| Some(project) != kept && rules.shares[project] > 0.0;
        let mut order: Vec<usize> = portfolio.ones().filter(may_go).collect();
        order.sort_by(|&one, &other| merit(one).total_cmp(&merit(other)));
        let mut slack = rules.slack(&portfolio);
        while !test.allows(&portfolio) {
            let is_free = |&project: &usize| {
                rules.columns[project].iter().all(|&(rule, w)| w > 0 || slack[rule] + w >= 0)
            };
            let project = order.remove(order.iter().position(is_free)?);
            rules.columns[project].iter().for_each(|&(rule, weight)| slack[rule] += weight);
            portfolio.remove(project);
        }
        Some(portfolio)
    });
    Solution { portfolio, proven: false }
}
