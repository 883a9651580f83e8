//! A dynamic programme for one budget that decides the dearest classes first.
//!
//! It suits the cases that defeat the expanding core, where values are nearly in proportion to
//! costs of very different sizes. It keeps the states that no other beats in both room and value
//! (Nemhauser and Ullmann), so its work does not depend on the size of the numbers. A pass that
//! has to drop states still gives a portfolio, and a bound from the best that it dropped.

use super::classes::{Choice, Classes, hull_steps, relative};
use super::incumbent::Incumbent;
use super::{ROUNDING, Work};
use crate::problem::Portfolio;

const FIRST_WIDTH: usize = 1 << 8;
/// About 300 MB.
const GREATEST_WIDTH: usize = 1 << 21;
const WIDENING: usize = 16;
const STEPS_PER_STATE: usize = 10;
const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct ParetoState {
    room: i64,
    value: f64,
    last_pick: u32,
    /// The choice just made, if it is not yet among the picks.
    choice: u32,
}

#[derive(Clone, Copy)]
struct Pick {
    previous: u32,
    class: u32,
    choice: u32,
}

/// A step up the hull of a class, to `choice`.
struct Rise {
    class: usize,
    choice: Choice,
    weight: i64,
    value: f64,
    rate: f64,
}

struct Pass<'p> {
    mandatory: &'p Portfolio,
    /// The dearest class first, with weights and values relative to each one's lightest choice.
    fronts: &'p [Vec<Choice>],
    /// Of the classes not yet decided, the steepest first.
    rises: Vec<Rise>,
    picks: Vec<Pick>,
    /// The value of all the lightest choices.
    floor: f64,
    rounding: f64,
}

pub fn applies(classes: &Classes) -> bool {
    classes.capacity < 1 << 62
}

pub fn search(classes: &Classes, best: &mut Incumbent, work: &mut Work) {
    let mut fronts = classes.fronts(&best.values);
    let room = classes.capacity - fronts.iter().map(|front| front[0].weight).sum::<i128>();
    let floor: f64 = fronts.iter().map(|front| front[0].value).sum();
    let size: f64 = fronts.iter().map(|front| front[0].value.abs()).sum();
    if room < 0 {
        return best.bound(&classes.mandatory, f64::NEG_INFINITY);
    }
    for front in &mut fronts {
        let lightest = front[0];
        front.iter_mut().for_each(|choice| *choice = relative(*choice, lightest));
    }
    fronts.sort_by_key(|front| -front[front.len() - 1].weight);
    let mut width = FIRST_WIDTH;
    loop {
        let mut reached: Vec<Choice> = fronts.iter().map(|front| front[0]).collect();
        let rises = hull_steps(&fronts).into_iter().map(|(rate, class, choice)| {
            let step = relative(choice, std::mem::replace(&mut reached[class], choice));
            Rise { class, choice, weight: step.weight as i64, value: step.value, rate }
        });
        let (mandatory, rounding) = (&classes.mandatory, ROUNDING * size);
        let mut pass = Pass {
            mandatory,
            fronts: &fronts,
            rises: rises.collect(),
            picks: vec![],
            floor,
            rounding,
        };
        let before = work.used();
        let Some(ceiling) = pass.run(room as i64, width, best, work) else { return };
        best.bound(mandatory, ceiling);
        // As wide as the work that is left is sure to finish.
        let affordable = (work.left() / (work.used() - before).max(1)) as usize;
        if best.shortfall == 0.0 || width == GREATEST_WIDTH || affordable < 2 {
            return;
        }
        let widening = if affordable < WIDENING * WIDENING { affordable } else { WIDENING };
        width = (width * widening).min(GREATEST_WIDTH);
    }
}

/// Merges `kept` with `states` after the choice, leaving room descending and value ascending.
fn merge(
    kept: &[ParetoState],
    states: &[ParetoState],
    choice: (u32, Choice),
    merged: &mut Vec<ParetoState>,
) {
    let (weight, value) = (choice.1.weight as i64, choice.1.value);
    let fitting = &states[..states.partition_point(|state| state.room >= weight)];
    merged.clear();
    let mut highest = f64::NEG_INFINITY;
    let mut keep = |state: ParetoState| {
        if state.value > highest {
            highest = state.value;
            merged.pop_if(|last| last.room == state.room);
            merged.push(state);
        }
    };
    let mut next = 0;
    for state in fitting {
        let (room, value) = (state.room - weight, state.value + value);
        while let Some(&other) = kept.get(next).filter(|other| other.room >= room) {
            keep(other);
            next += 1;
        }
        keep(ParetoState { room, value, last_pick: state.last_pick, choice: choice.0 });
    }
    kept[next..].iter().copied().for_each(keep);
}

impl Pass<'_> {
    /// The most that a dropped state could have come to, or `None` if the work ran out.
    fn run(
        &mut self,
        room: i64,
        width: usize,
        best: &mut Incumbent,
        work: &mut Work,
    ) -> Option<f64> {
        let mut states =
            vec![ParetoState { room, value: self.floor, last_pick: NONE, choice: NONE }];
        let (mut merged, mut spare, mut bounds) = (vec![], vec![], vec![]);
        let (mut dropped, mut most_picks) = (f64::NEG_INFINITY, 1 << 16);
        for (class, front) in self.fronts.iter().enumerate() {
            let mut steps = 4 * self.rises.len();
            merged.clone_from(&states);
            for (number, &choice) in front.iter().enumerate().skip(1) {
                merge(&merged, &states, (number as u32, choice), &mut spare);
                std::mem::swap(&mut merged, &mut spare);
                steps += STEPS_PER_STATE * merged.len();
            }
            self.rises.retain(|rise| rise.class != class);
            self.complete(&merged, class, &mut bounds, best);

            let target = best.target(self.mandatory);
            let mut least = target;
            if bounds.iter().filter(|&&bound| bound >= target).count() > width {
                let mut ranked = bounds.clone();
                let cut = *ranked.select_nth_unstable_by(width, |a, b| b.total_cmp(a)).1;
                (dropped, least) = (dropped.max(cut), cut);
                steps += 5 * ranked.len();
            }
            let mut ties = width - bounds.iter().filter(|&&bound| bound > least).count();
            states.clear();
            for (&(mut state), &bound) in merged.iter().zip(&bounds) {
                if bound < least || bound == least && ties == 0 {
                    continue;
                }
                ties -= usize::from(bound == least);
                if state.choice != NONE {
                    let (previous, choice) = (state.last_pick, state.choice);
                    (state.last_pick, state.choice) = (self.picks.len() as u32, NONE);
                    self.picks.push(Pick { previous, class: class as u32, choice });
                }
                states.push(state);
            }
            if self.picks.len() > most_picks {
                steps += 8 * self.picks.len();
                self.forget_unused(&mut states);
                most_picks = most_picks.max(2 * self.picks.len());
            }
            if !work.spend(steps) {
                return None;
            }
            if states.is_empty() {
                break;
            }
        }
        Some(dropped)
    }

    /// Bounds each state by filling its room with the steepest rises, the last one in part, and
    /// offers the best portfolio that whole rises make.
    fn complete(
        &self,
        states: &[ParetoState],
        class: usize,
        bounds: &mut Vec<f64>,
        best: &mut Incumbent,
    ) {
        bounds.resize(states.len(), 0.0);
        let (mut taken, mut weight, mut value) = (0, 0, 0.0);
        let (mut highest, mut leader) = (best.lead(self.mandatory), None);
        for (state, bound) in states.iter().zip(bounds).rev() {
            while let Some(rise) = self.rises.get(taken).filter(|r| weight + r.weight <= state.room)
            {
                (taken, weight, value) = (taken + 1, weight + rise.weight, value + rise.value);
            }
            let rate = self.rises.get(taken).map_or(0.0, |rise| rise.rate);
            let whole = state.value + value;
            let filled = whole + rate * (state.room - weight) as f64;
            *bound = filled + ROUNDING * filled.abs() + self.rounding;
            if whole > highest {
                (highest, leader) = (whole, Some((state, taken)));
            }
        }
        let Some((state, taken)) = leader else { return };
        let mut chosen: Vec<Choice> = self.fronts.iter().map(|front| front[0]).collect();
        let pick = |number: u32| self.picks.get(number as usize);
        for pick in std::iter::successors(pick(state.last_pick), |last| pick(last.previous)) {
            chosen[pick.class as usize] = self.fronts[pick.class as usize][pick.choice as usize];
        }
        if state.choice != NONE {
            chosen[class] = self.fronts[class][state.choice as usize];
        }
        self.rises[..taken].iter().for_each(|rise| chosen[rise.class] = rise.choice);
        let mut portfolio = self.mandatory.clone();
        portfolio.extend(chosen.iter().filter_map(|choice| choice.project));
        best.offer(portfolio);
    }

    /// Drops the picks that no state leads back to.
    fn forget_unused(&mut self, states: &mut [ParetoState]) {
        let mut places = vec![NONE; self.picks.len()];
        for state in states.iter().filter(|state| state.last_pick != NONE) {
            places[state.last_pick as usize] = 0;
        }
        for (number, pick) in self.picks.iter().enumerate().rev() {
            if places[number] != NONE && pick.previous != NONE {
                places[pick.previous as usize] = 0;
            }
        }
        let mut kept = 0;
        for number in 0..self.picks.len() {
            if places[number] != NONE {
                let pick = self.picks[number];
                let previous = places.get(pick.previous as usize).copied().unwrap_or(NONE);
                (self.picks[kept], places[number]) = (Pick { previous, ..pick }, kept as u32);
                kept += 1;
            }
        }
        self.picks.truncate(kept);
        for state in states {
            state.last_pick = places.get(state.last_pick as usize).copied().unwrap_or(NONE);
        }
    }
}
