use proptest::prelude::*;
use sofcrd::model::sofc::{Penalties, Sofc};
use sofcrd::problem::Problem;

use crate::reference::{agree, cases, seeded};

pub const SCALES: &[&[f64]] = &[
    &[1.0, 0.25, 90.0],
    &[1.0, 0.25, 90.0],
    &[9000.0, 9000.0, 110.0],
    &[800.0, 0.6, 80.0],
    &[800.0, 9000.0, 60_000.0],
    &[0.6, 150_000.0],
];

/// The cost of one design, as the manual prints it.
fn design_cost(penalties: Penalties, design: &[&[f64]]) -> f64 {
    let [anode, cathode, electrolyte, plates, seal, vessel] = design else {
        panic!("six components")
    };
    let kilowatts = 1000.0 * (anode[0] * anode[1]).min(cathode[0] * cathode[1]) * plates[1];
    let capital =
        1000.0 * (anode[2] + cathode[2] + electrolyte[2] + plates[2]) + seal[2] + vessel[1];
    let life = electrolyte[0].min(electrolyte[1]).min(seal[1]);
    100.0 * capital / (kilowatts * life)
        + penalties.design_penalty * (penalties.design_threshold - vessel[0]).max(0.0).powi(2)
        + penalties.temperature_penalty
            * (penalties.temperature_threshold - plates[0].min(seal[0])).max(0.0).powi(2)
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn the_kernel_finds_the_best_of_all_designs(case in cases(SCALES, 6), weight in 0..4) {
        let weight = f64::from(weight * weight);
        let penalties = Penalties {
            design_threshold: 0.8,
            design_penalty: 5.0 * weight,
            temperature_threshold: 900.0,
            temperature_penalty: 0.00002 * weight,
        };
        let problem = Problem::new(case.spec.clone());
        let (model, cost) = (Sofc::new(penalties, &problem), |design: &[&[f64]]| design_cost(penalties, design));
        let expected = case.enumerate(&cost);
        case.check(&problem, &model, &expected);
        // These come from the cost written as a formula.
        for (found, expected) in case.winners(&problem, &model, &cost).unwrap().iter().zip(expected.unwrap()) {
            prop_assert!(agree(found.0, expected.0), "{found:?}, not {expected:?}");
        }
    }
}
