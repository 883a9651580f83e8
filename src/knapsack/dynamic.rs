//! A dynamic programme that grows outwards from the fractional solution.
//!
//! It keeps only the states that no other beats in both room and value, and whose bound beats the
//! best portfolio so far. Its work therefore depends on how many classes are close calls, and not
//! on the size of the numbers. The scheme is Pisinger's expanding core.

use super::classes::{Choice, Class, Fractional};
use super::{Solution, TOLERANCE};

/// With this many states, a greedy solution is worth its time for the pruning that it brings.
const CROWDED: usize = 32;
/// Changes are remembered even after their states are pruned, so they need a limit of their own.
const CHANGES_PER_STATE: usize = 8;
const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct ProgrammeState {
    room: i128,
    /// Relative to the fractional solution rounded down.
    value: f64,
    last_change: u32,
}

struct ChoiceLink {
    previous: u32,
    class: u32,
    project: u32,
}

struct Programme<'c> {
    fractional: &'c Fractional<'c>,
    changes: Vec<ChoiceLink>,
    best_value: f64,
    /// The last changes of the one or two states that make up the best portfolio.
    best: Option<[u32; 2]>,
}

pub fn solve(
    fractional: &Fractional,
    forced: Option<(usize, bool)>,
    most_states: usize,
) -> Solution {
    let mut programme = Programme {
        fractional,
        changes: Vec::with_capacity(16),
        best_value: f64::NEG_INFINITY,
        best: None,
    };
    let mut states = vec![ProgrammeState { room: fractional.room, value: 0.0, last_change: NONE }];
    let mut settled = None;
    if let Some((project, funded)) = forced {
        let (class, choices) = fractional.forcing(project, funded);
        let origin = states.remove(0);
        states.extend(choices.map(|choice| programme.apply(origin, class, choice)));
        keep_efficient(&mut states);
        settled = Some(class);
    }
    let mut classes = fractional.order.iter().filter(|class| Some(class.number) != settled);
    let mut tried_greedy = false;
    let proven = loop {
        programme.consider(&states);
        if states.len() >= CROWDED && !std::mem::replace(&mut tried_greedy, true) {
            programme.complete_greedily(states[0], classes.clone());
        }
        let Some(class) = classes.clone().next() else { break true };
        states.retain(|state| programme.is_promising(state, class));
        if states.is_empty() {
            break true;
        }
        if states.len() * (1 + class.alternatives.len()) > most_states
            || programme.changes.len() > CHANGES_PER_STATE * most_states
        {
            programme.complete_greedily(states[0], classes.clone());
            let exhausted = programme.meet(&states, classes, most_states);
            break exhausted || !states.iter().any(|state| programme.is_promising(state, class));
        }
        programme.expand(&mut states, class);
        classes.next();
    };
    let changes = |last: u32| {
        let at = |number: u32| programme.changes.get(number as usize);
        std::iter::successors(at(last), move |change| at(change.previous)).map(|change| {
            (change.class as usize, (change.project != NONE).then_some(change.project as usize))
        })
    };
    Solution {
        portfolio: programme
            .best
            .map(|best| fractional.portfolio(best.into_iter().flat_map(changes))),
        proven,
    }
}

/// Leaves the states with room descending and value strictly ascending.
fn keep_efficient(states: &mut Vec<ProgrammeState>) {
    // The states come as a few sorted runs, which the standard stable sort merges.
    states.sort_by(|a, b| b.room.cmp(&a.room).then(b.value.total_cmp(&a.value)));
    states.dedup_by(|next, kept| next.value <= kept.value);
}

/// The most valuable state that still has `needed` room.
fn best_with_room(states: &[ProgrammeState], needed: i128) -> Option<&ProgrammeState> {
    states[..states.partition_point(|state| state.room >= needed)].last()
}

impl Programme<'_> {
    fn apply(&mut self, state: ProgrammeState, class: usize, choice: Choice) -> ProgrammeState {
        let project = choice.project.map_or(NONE, |project| project as u32);
        self.changes.push(ChoiceLink { previous: state.last_change, class: class as u32, project });
        let last_change = self.changes.len() as u32 - 1;
        ProgrammeState {
            room: state.room - choice.weight,
            value: state.value + choice.value,
            last_change,
        }
    }

    fn expand(&mut self, states: &mut Vec<ProgrammeState>, class: &Class) {
        let count = states.len();
        for &choice in &class.alternatives {
            for number in 0..count {
                let changed = self.apply(states[number], class.number, choice);
                states.push(changed);
            }
        }
        keep_efficient(states);
    }

    fn record(&mut self, value: f64, last_changes: [u32; 2]) {
        if value > self.best_value {
            (self.best_value, self.best) = (value, Some(last_changes));
        }
    }

    fn consider(&mut self, states: &[ProgrammeState]) {
        if let Some(state) = best_with_room(states, 0) {
            self.record(state.value, [state.last_change, NONE]);
        }
    }

    /// Whether changes in `next` or later classes could take the state past the best so far.
    fn is_promising(&self, state: &ProgrammeState, next: &Class) -> bool {
        let room = state.room as f64;
        let rate = if state.room >= 0 { next.buying_rate } else { next.selling_rate };
        let bound = state.value + (rate * room).min(self.fractional.price * room - next.least_loss);
        bound > self.best_value + TOLERANCE * self.fractional.scale
    }

    fn complete_greedily<'c>(
        &mut self,
        mut state: ProgrammeState,
        classes: impl Iterator<Item = &'c Class>,
    ) {
        for class in classes {
            let choice = if state.room < 0 {
                class.alternatives.first().filter(|choice| choice.weight < 0)
            } else {
                class.alternatives.iter().rfind(|choice| (1..=state.room).contains(&choice.weight))
            };
            if let Some(&choice) = choice {
                state = self.apply(state, class.number, choice);
            }
        }
        self.consider(&[state]);
    }

    /// Pairs the states with a second list over the next classes, which squares their reach. That
    /// settles what bounds cannot, such as values in proportion to costs. Returns whether the
    /// second list covered all the classes.
    fn meet<'c>(
        &mut self,
        states: &[ProgrammeState],
        classes: impl Iterator<Item = &'c Class>,
        most: usize,
    ) -> bool {
        let mut others = vec![ProgrammeState { room: 0, value: 0.0, last_change: NONE }];
        let most_changes = self.changes.len() + CHANGES_PER_STATE * most / 2;
        let mut exhausted = true;
        for class in classes {
            if others.len() * (1 + class.alternatives.len()) > most
                || self.changes.len() > most_changes
            {
                exhausted = false;
                break;
            }
            self.expand(&mut others, class);
        }
        for state in states {
            if let Some(other) = best_with_room(&others, -state.room) {
                self.record(state.value + other.value, [state.last_change, other.last_change]);
            }
        }
        exhausted
    }
}
