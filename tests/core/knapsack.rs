use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::subsequence;
use rand::RngExt;
use sofcrd::knapsack::{Effort, Knapsack, Prover, Work};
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
            savings: vec![],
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

/// Signed values over 15 orders of magnitude, small whole ones that tie, and ordinary ones.
fn any_values() -> impl Strategy<Value = Vec<f64>> {
    let wide = (prop::bool::weighted(0.8), -3.0..12.0)
        .prop_map(|(gain, power)| if gain { 1.0 } else { -1.0 } * 10f64.powf(power));
    prop_oneof![
        vec(wide, PROJECTS),
        vec((-2..6).prop_map(f64::from), PROJECTS),
        vec(-1.0..5.0, PROJECTS)
    ]
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn the_prover_matches_enumeration_at_any_prices(
        spec in prop_oneof![rules(true), rules(false)],
        values in any_values(),
        powers in vec(-14.0..3.0, 3),
        priced in 0..=3usize,
    ) {
        let value = |bits: usize| (0..PROJECTS).filter(|p| bits >> p & 1 == 1).map(|p| values[p]).sum::<f64>();
        let best = (0..1 << PROJECTS).filter(|&bits| allows(&spec, bits)).map(value).reduce(f64::max);
        let prices: Vec<_> = powers.iter().map(|&power| 10f64.powf(power)).enumerate().take(priced.min(spec.budgets.len())).collect();
        for effort in [None, Some(Effort::QUICK)] {
            let mut prover = Prover::new(Rules::new(spec.clone(), PROJECTS), values.clone(), effort);
            prover.set_prices(&prices);
            prover.search(&mut Work::new(u64::MAX, &mut |_| true));
            prop_assert_eq!(prover.shortfall(), 0.0);
            prop_assert_eq!(prover.portfolio().is_some(), best.is_some());
            if let (Some(portfolio), Some(best)) = (prover.portfolio(), best) {
                let size: f64 = portfolio.ones().map(|project| values[project].abs()).sum();
                prop_assert!(allows(&spec, bits(&portfolio)));
                prop_assert!(value(bits(&portfolio)) >= best - 1e-11 * size);
            }
        }
    }
}

/// The textbook table: the greatest value within the limit.
fn by_table(costs: &[i128], limit: i128, values: &[f64]) -> f64 {
    let mut table = vec![0f64; limit as usize + 1];
    for (&cost, value) in costs.iter().zip(values) {
        for room in (cost as usize..table.len()).rev() {
            table[room] = table[room].max(table[room - cost as usize] + value);
        }
    }
    table[limit as usize]
}

#[test]
fn hard_knapsacks_have_true_bounds_on_the_way_to_the_tables_answer() {
    // Jooken's family: groups that cost about a half, a quarter, ... of the budget.
    let (mut random, limit, mut unfinished) =
        (Stream::new(4, Purpose::Choices).random(), 200_000, 0);
    for groups in [3, 5, 7, 9] {
        let base = |project: i128| (limit >> (1 + project % groups)) + 200;
        let bases: Vec<i128> = (0..150).map(|p| if p < 135 { base(p) } else { 0 }).collect();
        let mut noisy = || bases.iter().map(|base| base + random.random_range(1..=100)).collect();
        let (costs, values): (Vec<i128>, Vec<i128>) = (noisy(), noisy());
        let values: Vec<f64> = values.iter().map(|&value| value as f64).collect();
        let best = by_table(&costs, limit, &values);
        for steps in [100_000, 1_000_000, u64::MAX] {
            let spec = RulesSpec { budgets: vec![budget(&costs, limit)], ..Default::default() };
            let mut prover = Prover::new(Rules::new(spec, costs.len()), values.clone(), None);
            prover.search(&mut Work::new(steps, &mut |_| true));
            let value: f64 = prover.portfolio().unwrap().ones().map(|p| values[p]).sum();
            assert!(value <= best && best <= value + prover.shortfall());
            assert!(steps < u64::MAX || prover.shortfall() == 0.0);
            unfinished += usize::from(prover.shortfall() > 0.0);
        }
    }
    assert!(unfinished >= 2);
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
        let (value, spent) = solve(&costs, 15_000, &values);
        assert!(spent <= 15_000 && (value / by_table(&costs, 15_000, &values) - 1.0).abs() < 1e-12);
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
