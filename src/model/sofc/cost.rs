//! The fuel cell's cost as a formula, for all that needs more than the best cost: designs, screens
//! and bounds. The tests hold the quicker search in this module to the same values.

use super::{
    ANODE, CATHODE, CELLS_PER_STACK, CENTS_PER_KILOWATT, ELECTROLYTE, PLATES, Penalties, SEAL,
    VESSEL,
};
use crate::model::formula::Expression;
use crate::model::formula::program::{Binary, Step};

/// Arranged so that each component brings few features to a bound.
pub fn steps(penalties: &Penalties) -> Vec<Step> {
    let [first, second, third] =
        [0, 1, 2].map(|n| move |component| Expression::parameter(component, n));
    let penalty = |weight: f64, threshold: f64, component| {
        let shortfall = Expression::from(0.0).join(Binary::Max, threshold - first(component));
        weight * (shortfall.clone() * shortfall)
    };
    let heat = |c| penalty(penalties.temperature_penalty, penalties.temperature_threshold, c);
    let each_cell = CENTS_PER_KILOWATT * CELLS_PER_STACK;

    let capital = each_cell * (third(ANODE) + third(CATHODE) + third(ELECTROLYTE))
        + CENTS_PER_KILOWATT * third(SEAL)
        + each_cell * third(PLATES)
        + CENTS_PER_KILOWATT * second(VESSEL);
    let power = (second(ANODE) * first(ANODE)).join(Binary::Min, second(CATHODE) * first(CATHODE));
    let life =
        first(ELECTROLYTE).join(Binary::Min, second(ELECTROLYTE)).join(Binary::Min, second(SEAL));
    let cost = capital / (power * life * second(PLATES))
        + heat(PLATES).join(Binary::Max, heat(SEAL))
        + penalty(penalties.design_penalty, penalties.design_threshold, VESSEL);
    cost.steps("technologies", "the fuel cell's cost")
}
