//! How funded projects change a parameter.

use super::spec::Effect;
use super::{Change, Parameter, Portfolio, Value};

impl Effect {
    /// What becomes of a value where the change succeeds.
    #[inline(always)]
    pub fn apply(self, value: f64, amount: f64) -> f64 {
        match self {
            Self::Set => amount,
            Self::Add => value + amount,
            Self::Multiply => value * amount,
        }
    }

    /// The amount that changes nothing, if there is one.
    pub fn neutral(self) -> Option<f64> {
        match self {
            Self::Set => None,
            Self::Add => Some(0.0),
            Self::Multiply => Some(1.0),
        }
    }
}

/// One parameter's values in some outcomes, as [`Parameter::work_out`] builds them up.
pub trait ParameterValues {
    /// Sets them to today's value.
    fn start(&mut self, today: Value);

    /// Applies the change at this place in the parameter's list, wherever it succeeds.
    fn change(&mut self, place: usize, change: &Change, effect: Effect);

    /// Once every change is made, gives them up to be held within limits.
    fn finish(&mut self) -> &mut [f64];
}

impl Parameter {
    /// Today's value, then each funded change in order, and then the limits.
    #[inline(always)]
    pub fn work_out(&self, portfolio: &Portfolio, values: &mut impl ParameterValues) {
        values.start(self.today);
        for (place, change) in self.changes.iter().enumerate() {
            // Each arm passes a constant, so that no branch is left inside its loops.
            match change.effect {
                _ if !change.is_funded(portfolio) => {}
                Effect::Set => values.change(place, change, Effect::Set),
                Effect::Add => values.change(place, change, Effect::Add),
                Effect::Multiply => values.change(place, change, Effect::Multiply),
            }
        }
        let values = values.finish();
        if let Some(limits) = self.limits {
            for value in values {
                *value = limits.clamp(*value);
            }
        }
    }
}
