//! Finds the best design exactly, with one outcome in each vector lane.
//!
//! To the rest of a design, a choice of electrodes is a straight line: weakness times (its own
//! capital + the rest's). Only lines on the lower envelope, over the range that the rest's capital
//! can take, can be part of the best design, and there are seldom more than two. The same holds
//! for electrolytes once the seal is chosen, and for vessels as lines in the total weakness.

use std::any::Any;

use pulp::{Simd, WithSimd};

use super::Traits;
use super::candidates::Candidates;
use crate::problem::Block;
use crate::simd::{BLOCK, Lanes, Row};

/// Pairing electrodes takes no branch, so it goes faster on this many vectors at once.
const PAIRED_TOGETHER: usize = 4;

/// Holds [`Lists`] for whichever instruction set was used last.
pub type AnyLists = Box<dyn Any + Send>;

pub fn best_designs(
    block: &Block,
    traits: &[Traits<Row>],
    candidates: &Candidates,
    scratch: &mut AnyLists,
    best: &mut Row,
) {
    block.arch().dispatch(BlockSearch { traits, candidates, width: block.width(), scratch, best });
}

struct BlockSearch<'a> {
    traits: &'a [Traits<Row>],
    candidates: &'a Candidates,
    width: usize,
    scratch: &'a mut AnyLists,
    best: &'a mut Row,
}

#[derive(Clone, Copy)]
struct Line<S: Simd> {
    slope: Lanes<S>,
    intercept: Lanes<S>,
}

impl<S: Simd> Line<S> {
    #[inline(always)]
    fn scaled(weakness: Lanes<S>, capital: Lanes<S>) -> Self {
        Self { slope: weakness, intercept: weakness * capital }
    }

    #[inline(always)]
    fn at(self, x: Lanes<S>) -> Lanes<S> {
        self.slope * x + self.intercept
    }
}

/// The least and the greatest of each trait among a component's candidates.
#[derive(Clone, Copy)]
struct Extremes<S: Simd> {
    least: Traits<Lanes<S>>,
    most: Traits<Lanes<S>>,
}

/// The lines that are lowest somewhere in a range, in any lane.
struct Envelope<'a, S: Simd> {
    /// The lowest at each end.
    near: Line<S>,
    far: Line<S>,
    /// Empty if `near` is lowest throughout. Otherwise `far`, and then those between.
    others: &'a [Line<S>],
}

/// Runs the body for each line of an envelope. The first stays in registers, as it would not in an
/// iterator's chain.
macro_rules! for_each_line {
    ($line:ident in $envelope:expr, $body:block) => {{
        let (mut $line, mut others) = ($envelope.near, $envelope.others.iter());
        loop {
            $body
            let Some(&next) = others.next() else { break };
            $line = next;
        }
    }};
}

/// Room for lines, reused from one block to the next.
struct Lists<S: Simd> {
    /// Vector by vector, a line for each electrode.
    pairs: Vec<Line<S>>,
    electrodes: Vec<Line<S>>,
    electrolytes: Vec<Line<S>>,
    vessels: Vec<Line<S>>,
}

impl<S: Simd> Lists<S> {
    fn empty() -> Self {
        Self { pairs: vec![], electrodes: vec![], electrolytes: vec![], vessels: vec![] }
    }

    #[inline(always)]
    fn make_room(&mut self, simd: S, [anodes, cathodes, electrolytes, .., vessels]: &Candidates) {
        let zero = Lanes::splat(simd, 0.0);
        let electrodes = anodes.len() + cathodes.len();
        for (list, length) in [
            (&mut self.pairs, electrodes * PAIRED_TOGETHER),
            (&mut self.electrodes, electrodes + 1),
            (&mut self.electrolytes, electrolytes.len() + 1),
            (&mut self.vessels, vessels.len() + 1),
        ] {
            if list.len() < length {
                list.resize(length, Line { slope: zero, intercept: zero });
            }
        }
    }
}

impl WithSimd for BlockSearch<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if !self.scratch.is::<Lists<S>>() {
            *self.scratch = Box::new(Lists::<S>::empty());
        }
        let lists = self.scratch.downcast_mut::<Lists<S>>().expect("it was just checked");
        lists.make_room(simd, self.candidates);
        let vectors = self.width.min(BLOCK).div_ceil(S::F64_LANES);
        let in_vector = |vector| Technologies { simd, traits: self.traits, vector };
        for first in (0..vectors).step_by(PAIRED_TOGETHER) {
            let count = PAIRED_TOGETHER.min(vectors - first);
            let (all, candidates) = (in_vector(first), self.candidates);
            if count == PAIRED_TOGETHER {
                pair_electrodes::<S, PAIRED_TOGETHER>(all, candidates, &mut lists.pairs);
            } else {
                for ahead in 0..count {
                    pair_electrodes::<S, 1>(all.ahead(ahead), candidates, &mut lists.pairs);
                }
            }
            for vector in first..first + count {
                best_design(in_vector(vector), candidates, lists).store(self.best, vector);
            }
        }
    }
}

/// Every technology's traits in one vector of outcomes.
#[derive(Clone, Copy)]
struct Technologies<'a, S: Simd> {
    simd: S,
    traits: &'a [Traits<Row>],
    vector: usize,
}

impl<S: Simd> Technologies<'_, S> {
    #[inline(always)]
    fn get(self, technology: usize) -> Traits<Lanes<S>> {
        let rows = &self.traits[technology];
        Traits {
            weakness: Lanes::load(self.simd, &rows.weakness, self.vector),
            capital: Lanes::load(self.simd, &rows.capital, self.vector),
            penalty: Lanes::load(self.simd, &rows.penalty, self.vector),
        }
    }

    #[inline(always)]
    fn ahead(self, vectors: usize) -> Self {
        Self { vector: self.vector + vectors, ..self }
    }
}

#[inline(always)]
fn best_design<S: Simd>(
    all: Technologies<S>,
    candidates: &Candidates,
    lists: &mut Lists<S>,
) -> Lanes<S> {
    let [anodes, cathodes, all_electrolytes, all_plates, seals, all_vessels] = candidates;
    let infinity = Lanes::splat(all.simd, f64::INFINITY);
    let (electrolyte, plates) = (extremes(all, all_electrolytes), extremes(all, all_plates));
    let (seal, vessel) = (extremes(all, seals), extremes(all, all_vessels));
    let least_hardware = plates.least.capital + vessel.least.capital;
    let most_hardware = plates.most.capital + vessel.most.capital;

    let count = anodes.len() + cathodes.len();
    let least_rest = least_hardware + electrolyte.least.capital + seal.least.capital;
    let most_rest = most_hardware + electrolyte.most.capital + seal.most.capital;
    let electrodes = lower_envelope(
        &lists.pairs[all.vector % PAIRED_TOGETHER * count..][..count],
        #[inline(always)]
        |line| line,
        [least_rest, most_rest],
        &mut lists.electrodes,
    );

    // The lines that are lowest at the two ends bracket the others in weakness and in capital.
    let Envelope { near, far, .. } = electrodes;
    let least_weakness = far.slope.min(near.slope)
        * plates.least.weakness
        * electrolyte.least.weakness.max(seal.least.weakness);
    let most_weakness = far.slope.max(near.slope)
        * plates.most.weakness
        * electrolyte.most.weakness.max(seal.most.weakness);
    let vessels = lower_envelope(
        all_vessels,
        #[inline(always)]
        |vessel| Line { slope: all.get(vessel).capital, intercept: all.get(vessel).penalty },
        [least_weakness, most_weakness],
        &mut lists.vessels,
    );

    let (near_capital, far_capital) = (near.intercept / near.slope, far.intercept / far.slope);
    let least_others = least_hardware + near_capital.min(far_capital);
    let most_others = most_hardware + near_capital.max(far_capital);
    let cheapest_stack = near.at(least_rest) * plates.least.weakness;
    let mut best = infinity;
    for &seal in seals {
        let seal = all.get(seal);
        let weakness = seal.weakness.max(electrolyte.least.weakness);
        let least_penalty = seal.penalty.max(plates.least.penalty) + vessel.least.penalty;
        let bound = cheapest_stack * weakness + least_penalty;
        if !bound.below(best).any() {
            continue;
        }
        let electrolytes = lower_envelope(
            all_electrolytes,
            #[inline(always)]
            |electrolyte| {
                let electrolyte = all.get(electrolyte);
                let weakness = electrolyte.weakness.max(seal.weakness);
                Line::scaled(weakness, electrolyte.capital + seal.capital)
            },
            [least_others, most_others],
            &mut lists.electrolytes,
        );
        for_each_line!(life in electrolytes, {
            for_each_line!(power in electrodes, {
                let cell = Line {
                    slope: life.slope * power.slope,
                    intercept: life.slope * power.intercept + power.slope * life.intercept,
                };
                let bound = cell.at(least_hardware) * plates.least.weakness + least_penalty;
                if bound.below(best).any() {
                    for &plates in all_plates {
                        let plates = all.get(plates);
                        let weakness = cell.slope * plates.weakness;
                        let mut housing = vessels.near.at(weakness);
                        for vessel in vessels.others {
                            housing = housing.min(vessel.at(weakness));
                        }
                        let stack = cell.at(plates.capital) * plates.weakness;
                        best = best.min(stack + plates.penalty.max(seal.penalty) + housing);
                    }
                }
            });
        });
    }
    best
}

#[inline(always)]
fn extremes<S: Simd>(all: Technologies<S>, technologies: &[usize]) -> Extremes<S> {
    let (mut least, mut most) = (all.get(technologies[0]), all.get(technologies[0]));
    for &next in &technologies[1..] {
        let next = all.get(next);
        least.weakness = least.weakness.min(next.weakness);
        least.capital = least.capital.min(next.capital);
        least.penalty = least.penalty.min(next.penalty);
        most.weakness = most.weakness.max(next.weakness);
        most.capital = most.capital.max(next.capital);
    }
    Extremes { least, most }
}

/// Gives each electrode, as the weaker of a pair, the cheapest partner that is at least as strong,
/// in this vector and the next `VECTORS - 1`.
#[inline(always)]
fn pair_electrodes<S: Simd, const VECTORS: usize>(
    all: Technologies<S>,
    [anodes, cathodes, ..]: &Candidates,
    pairs: &mut [Line<S>],
) {
    assert!(all.vector <= BLOCK / S::F64_LANES - VECTORS);
    let count = anodes.len() + cathodes.len();
    let (zero, infinity) = (Lanes::splat(all.simd, 0.0), Lanes::splat(all.simd, f64::INFINITY));
    let mut place = all.vector % PAIRED_TOGETHER * count;
    for (electrodes, partners) in [(anodes, cathodes), (cathodes, anodes)] {
        for &electrode in electrodes {
            let mut cheapest = [infinity; VECTORS];
            for &partner in partners {
                for (ahead, cheapest) in cheapest.iter_mut().enumerate() {
                    let (own, partner) =
                        (all.ahead(ahead).get(electrode), all.ahead(ahead).get(partner));
                    let surcharge = own.weakness.below(partner.weakness).select(infinity, zero);
                    *cheapest = cheapest.min(partner.capital + surcharge);
                }
            }
            for (ahead, &cheapest) in cheapest.iter().enumerate() {
                let own = all.ahead(ahead).get(electrode);
                pairs[place + ahead * count] = Line::scaled(own.weakness, own.capital + cheapest);
            }
            place += 1;
        }
    }
}

/// Of the line of each item, between `near` and `far`. `room` must hold one more line than that.
#[inline(always)]
fn lower_envelope<'a, S: Simd, T: Copy>(
    items: &[T],
    line_of: impl Fn(T) -> Line<S>,
    [near, far]: [Lanes<S>; 2],
    room: &'a mut [Line<S>],
) -> Envelope<'a, S> {
    let (mut first, mut last) = (line_of(items[0]), line_of(items[0]));
    let alone = |line| Envelope { near: line, far: line, others: &[] };
    if items.len() == 1 {
        return alone(first);
    }
    let (mut at_near, mut at_far) = (first.at(near), last.at(far));
    for &item in &items[1..] {
        keep_lower(line_of(item), near, &mut first, &mut at_near);
        keep_lower(line_of(item), far, &mut last, &mut at_far);
    }
    let differ = at_far.below(first.at(far));
    if !differ.any() {
        return alone(first);
    }
    // A line that is lowest at neither end can only win if it wins where those two cross.
    let crossing =
        differ.select((last.intercept - first.intercept) / (first.slope - last.slope), near);
    let level = first.at(crossing).min(last.at(crossing));
    let mut count = 1;
    room[0] = last;
    for &item in items {
        if line_of(item).at(crossing).below(level).any() {
            room[count] = line_of(item);
            count += 1;
        }
    }
    Envelope { near: first, far: last, others: &room[..count] }
}

#[inline(always)]
fn keep_lower<S: Simd>(line: Line<S>, x: Lanes<S>, lowest: &mut Line<S>, height: &mut Lanes<S>) {
    let value = line.at(x);
    let lower = value.below(*height);
    lowest.slope = lower.select(line.slope, lowest.slope);
    lowest.intercept = lower.select(line.intercept, lowest.intercept);
    *height = height.min(value);
}
