use std::time::{Duration, Instant};

use proptest::prelude::*;
use sofcrd::bound::Relaxed;
use sofcrd::control::Control;
use sofcrd::evaluator::Evaluator;
use sofcrd::knapsack::Knapsack;
use sofcrd::model::Sense;
use sofcrd::model::formula::Formula;
use sofcrd::outcomes::{Purpose, Stream};
use sofcrd::problem::Problem;
use sofcrd::problem::spec::ProblemSpec;
use sofcrd::statistics::mean;

use crate::formula::{SCALES, trees};
use crate::knapsack::rules;
use crate::reference::{cases, seeded};

proptest! {
    #![proptest_config(seeded(300))]

    /// From the worst portfolio, so that the bound gets no help from the reference.
    #[test]
    fn a_samples_bound_never_passes_its_best_portfolio_and_branching_reaches_it(
        case in cases(SCALES, 3), tree in trees(), rules in prop_oneof![rules(true), rules(false)],
    ) {
        let problem = Problem::new(ProblemSpec { rules, ..case.spec });
        let (formula, control) = (Formula::new(tree.steps(), Sense::Minimize, &problem), Control::default());
        let (evaluator, knapsack) = (Evaluator::new(&problem, &formula, &control), Knapsack::new(&problem.rules));
        let portfolios = knapsack.enumerate(1024).unwrap();
        let (Ok(relaxed), false) = (Relaxed::new(&evaluator, &formula, &knapsack), portfolios.is_empty()) else { return Ok(()) };

        let outcomes = Stream::new(0, Purpose::Bound).outcomes(0, 6);
        let means: Vec<f64> = evaluator.costs(&portfolios, outcomes).unwrap().chunks(6).map(mean).collect();
        let worst = (0..means.len()).max_by(|&a, &b| means[a].total_cmp(&means[b])).unwrap();
        let best = means.iter().copied().fold(f64::INFINITY, f64::min);
        let size = best.abs().max(means[worst].abs()).max(1.0);
        for (seconds, branching) in [(0, false), (3600, true)] {
            let deadline = Instant::now() + Duration::from_secs(seconds);
            let bound = means[worst] - relaxed.gap(&portfolios[worst], outcomes, deadline).unwrap().at_most;
            prop_assert!(bound <= best + 1e-9 * size, "{bound} is above {best}");
            prop_assert!(!branching || bound >= best - 1e-3 * size, "{bound} is short of {best}");
        }
    }
}
