use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::subsequence;
use rand::RngExt;
use sofcrd::knapsack::{Effort, Knapsack};
use sofcrd::outcomes::{Purpose, Stream};
use sofcrd::problem::spec::{Constraint, Exclusive, RulesSpec};
use sofcrd::problem::{Portfolio, Rules};

use crate::reference::{PROJECTS, seeded};

fn budget(costs: &[i128], limit: i128) -> Constraint {
    Constraint { weights: costs.iter().copied().enumerate().collect(), limit }
}

/// With `simple`, one budget and at most two groups, which mostly suits the dynamic programme.
pub fn rules(simple: bool) -> impl Strategy<Value = RulesSpec> {
    let some = |most| subsequence((0..PROJECTS).collect::<Vec<_>>(), 1..=most);
    let costs = prop_oneof![vec(0..6i128, PROJECTS), vec(0..1_000_000_000_000i128, PROJECTS)];
    let budgets = (costs, 0..=10i128)
        .prop_map(|(costs, tenths)| budget(&costs, costs.iter().sum::<i128>() * tenths / 10));
    let exclusive = (some(3), prop::bool::weighted(0.3))
        .prop_map(|(projects, required)| Exclusive { projects, required });
    let count = (some(if simple { 1 } else { 5 }), any::<bool>(), 0..3i128).prop_map(
        |(projects, floor, limit)| {
            let sign = if floor { -1 } else { 1 };
            Constraint {
                weights: projects.into_iter().map(|project| (project, sign)).collect(),
                limit: sign * limit,
            }
        },
    );
    let extra = if simple { 0 } else { 2 };
    let requires = vec((0..PROJECTS, 0..PROJECTS), 0..=extra);
    (vec(budgets, 1..=1 + extra), vec(exclusive, 0..=2 + extra), requires, vec(count, 0..2))
        .prop_map(|(budgets, exclusive, requires, others)| RulesSpec {
            budgets,
            exclusive,
            requires,
            others,
        })
}

fn allows(spec: &RulesSpec, bits: usize) -> bool {
    let funded = |project: usize| bits >> project & 1 == 1;
    let holds = |c: &Constraint| {
        c.weights.iter().filter(|w| funded(w.0)).map(|w| w.1).sum::<i128>() <= c.limit
    };
    spec.budgets.iter().chain(&spec.others).all(holds)
        && spec.requires.iter().all(|&(project, needed)| !funded(project) || funded(needed))
        && spec.exclusive.iter().all(|group| {
            (usize::from(group.required)..=1)
                .contains(&group.projects.iter().filter(|&&p| funded(p)).count())
        })
}

fn bits(portfolio: &Portfolio) -> usize {
    portfolio.ones().map(|project| 1 << project).sum()
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn every_forced_knapsack_matches_enumeration(
        spec in prop_oneof![rules(true), rules(false)],
        values in prop_oneof![vec((-2..6).prop_map(f64::from), PROJECTS), vec(-1.0..5.0, PROJECTS)],
    ) {
        let allowed: Vec<usize> = (0..1 << PROJECTS).filter(|&bits| allows(&spec, bits)).collect();
        let value = |bits: usize| (0..PROJECTS).filter(|p| bits >> p & 1 == 1).map(|p| values[p]).sum::<f64>();
        let rules = Rules::new(spec.clone(), PROJECTS);
        let knapsack = Knapsack::new(&rules);

        let mut listed: Vec<usize> = knapsack.enumerate(1 << PROJECTS).unwrap().iter().map(bits).collect();
        listed.sort();
        prop_assert_eq!(&listed, &allowed);

        let valued = knapsack.with_values(&values);
        for forced in (0..PROJECTS).flat_map(|p| [Some((p, true)), Some((p, false))]).chain([None]) {
            let obeys = |bits: &usize| forced.is_none_or(|(project, funded)| (bits >> project & 1 == 1) == funded);
            let best = allowed.iter().copied().filter(obeys).map(value).reduce(f64::max);
            let solution = valued.solve(forced, Effort::THOROUGH);
            prop_assert!(solution.proven);
            prop_assert_eq!(solution.portfolio.is_some(), best.is_some());
            if let (Some(portfolio), Some(best)) = (solution.portfolio, best) {
                let found = bits(&portfolio);
                prop_assert!(valued.upper_bound() >= best - 1e-9);
                prop_assert!(allows(&spec, found) && obeys(&found));
                prop_assert!((value(found) - best).abs() < 1e-9, "{forced:?}: {} against {best}", value(found));
                for project in portfolio.ones().filter(|&p| values[p] <= 0.0 && forced != Some((p, true))) {
                    prop_assert!(!allows(&spec, found ^ 1 << project), "{project} is funded for nothing");
                }
            }
        }
    }
}

/// The value and the cost of the proven best portfolio.
fn solve(costs: &[i128], limit: i128, values: &[f64]) -> (f64, i128) {
    let rules = Rules::new(
        RulesSpec { budgets: vec![budget(costs, limit)], ..Default::default() },
        costs.len(),
    );
    let solution = Knapsack::new(&rules).with_values(values).solve(None, Effort::THOROUGH);
    assert!(solution.proven);
    let portfolio = solution.portfolio.unwrap();
    (portfolio.ones().map(|p| values[p]).sum(), portfolio.ones().map(|p| costs[p]).sum())
}

#[test]
fn a_thousand_projects_match_the_textbook_table() {
    let mut random = Stream::new(1, Purpose::Choices).random();
    // From unrelated to cost, to the strongly correlated case that defeats plain bounds.
    for (noise, bonus) in [(1000.0, 0.0), (10.0, 0.0), (0.0, 10.0)] {
        let costs: Vec<i128> = (0..1000).map(|_| random.random_range(1..100)).collect();
        let values: Vec<f64> = costs
            .iter()
            .map(|&cost| cost as f64 + bonus + noise * random.random::<f64>())
            .collect();
        let mut table = vec![0f64; 15_001];
        for (&cost, value) in costs.iter().zip(&values) {
            for room in (cost as usize..table.len()).rev() {
                table[room] = table[room].max(table[room - cost as usize] + value);
            }
        }
        let (value, spent) = solve(&costs, 15_000, &values);
        assert!(spent <= 15_000 && (value / table[15_000] - 1.0).abs() < 1e-12);
    }
}

#[test]
fn values_in_proportion_to_cents_in_billions_fill_the_budget_exactly() {
    let mut random = Stream::new(2, Purpose::Choices).random();
    for projects in [36, 1000] {
        let costs: Vec<i128> =
            (0..projects).map(|_| random.random_range(1..1_000_000_000)).collect();
        let values: Vec<f64> = costs.iter().map(|&cost| 2.0 * cost as f64).collect();
        let reachable = costs.iter().step_by(2).sum();
        assert_eq!(solve(&costs, reachable, &values).1, reachable);
    }
}

#[test]
fn a_case_too_hard_to_prove_says_so_and_stays_within_budget() {
    let mut random = Stream::new(3, Purpose::Choices).random();
    let costs: Vec<i128> = (0..200).map(|_| random.random_range(1..1_000_000_000_000)).collect();
    let values: Vec<f64> = costs.iter().map(|&cost| cost as f64).collect();
    let limit = costs.iter().sum::<i128>() / 2;
    let rules = Rules::new(
        RulesSpec { budgets: vec![budget(&costs, limit)], ..Default::default() },
        costs.len(),
    );
    let solution = Knapsack::new(&rules).with_values(&values).solve(None, Effort::QUICK);
    let spent: i128 = solution.portfolio.unwrap().ones().map(|project| costs[project]).sum();
    assert!(!solution.proven && spent <= limit && spent > limit - limit / 10_000);
}
