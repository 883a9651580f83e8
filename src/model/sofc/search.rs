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
use crate::outcomes::Block;
use crate::simd::{Lanes, Row};

/// Holds [`Lists`] for whichever instruction set was used last.
pub type Scratch = Box<dyn Any + Send>;

pub fn best_designs(
    block: &Block,
    traits: &[Traits<Row>],
    candidates: &Candidates,
    scratch: &mut Scratch,
    best: &mut Row,
) {
    block.arch().dispatch(BlockSearch { traits, candidates, width: block.width(), scratch, best });
}

struct BlockSearch<'a> {
    traits: &'a [Traits<Row>],
    candidates: &'a Candidates,
    width: usize,
    scratch: &'a mut Scratch,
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

/// Lists that are reused from one vector to the next.
struct Lists<S: Simd> {
    lines: Vec<Line<S>>,
    electrodes: Vec<Line<S>>,
    electrolytes: Vec<Line<S>>,
    vessels: Vec<Line<S>>,
}

impl WithSimd for BlockSearch<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if !self.scratch.is::<Lists<S>>() {
            *self.scratch = Box::new(Lists::<S> {
                lines: vec![],
                electrodes: vec![],
                electrolytes: vec![],
                vessels: vec![],
            });
        }
        let lists = self.scratch.downcast_mut::<Lists<S>>().expect("it was just checked");
        for vector in 0..self.width.div_ceil(S::F64_LANES) {
            let technologies = Technologies { simd, traits: self.traits, vector };
            best_design(technologies, self.candidates, lists).store(self.best, vector);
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
}

#[inline(always)]
fn best_design<S: Simd>(
    all: Technologies<S>,
    candidates: &Candidates,
    lists: &mut Lists<S>,
) -> Lanes<S> {
    let Lists { lines, electrodes, electrolytes, vessels } = lists;
    let [anodes, cathodes, all_electrolytes, all_plates, seals, all_vessels] = candidates;
    let infinity = Lanes::splat(all.simd, f64::INFINITY);
    let (electrolyte, plates) = (extremes(all, all_electrolytes), extremes(all, all_plates));
    let (seal, vessel) = (extremes(all, seals), extremes(all, all_vessels));
    let least_hardware = plates.least.capital + vessel.least.capital;
    let most_hardware = plates.most.capital + vessel.most.capital;

    lines.clear();
    pair_electrodes(all, anodes, cathodes, lines);
    pair_electrodes(all, cathodes, anodes, lines);
    let least_rest = least_hardware + electrolyte.least.capital + seal.least.capital;
    let most_rest = most_hardware + electrolyte.most.capital + seal.most.capital;
    lower_envelope(lines, least_rest, most_rest, electrodes);

    // The lines that are lowest at the two ends bracket the others in weakness and in capital.
    let (near, far) = (electrodes[0], electrodes[electrodes.len().min(2) - 1]);
    let least_weakness = far.slope.min(near.slope)
        * plates.least.weakness
        * electrolyte.least.weakness.max(seal.least.weakness);
    let most_weakness = far.slope.max(near.slope)
        * plates.most.weakness
        * electrolyte.most.weakness.max(seal.most.weakness);
    lines.clear();
    for &vessel in all_vessels {
        let vessel = all.get(vessel);
        lines.push(Line { slope: vessel.capital, intercept: vessel.penalty });
    }
    lower_envelope(lines, least_weakness, most_weakness, vessels);
    let (near_vessel, far_vessel) = (vessels[0], vessels[vessels.len().min(2) - 1]);
    let other_vessels = vessels.get(2..).unwrap_or_default();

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
        lines.clear();
        for &electrolyte in all_electrolytes {
            let electrolyte = all.get(electrolyte);
            let weakness = electrolyte.weakness.max(seal.weakness);
            lines.push(Line::scaled(weakness, electrolyte.capital + seal.capital));
        }
        lower_envelope(lines, least_others, most_others, electrolytes);
        for life in electrolytes.iter() {
            for power in electrodes.iter() {
                let cell = Line {
                    slope: life.slope * power.slope,
                    intercept: life.slope * power.intercept + power.slope * life.intercept,
                };
                let bound = cell.at(least_hardware) * plates.least.weakness + least_penalty;
                if !bound.below(best).any() {
                    continue;
                }
                for &plates in all_plates {
                    let plates = all.get(plates);
                    let weakness = cell.slope * plates.weakness;
                    let mut housing = near_vessel.at(weakness).min(far_vessel.at(weakness));
                    for vessel in other_vessels {
                        housing = housing.min(vessel.at(weakness));
                    }
                    let stack = cell.at(plates.capital) * plates.weakness;
                    best = best.min(stack + plates.penalty.max(seal.penalty) + housing);
                }
            }
        }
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

/// Gives each electrode, as the weaker of a pair, the cheapest partner that is at least as strong.
#[inline(always)]
fn pair_electrodes<S: Simd>(
    all: Technologies<S>,
    electrodes: &[usize],
    partners: &[usize],
    lines: &mut Vec<Line<S>>,
) {
    for &electrode in electrodes {
        let electrode = all.get(electrode);
        let mut cheapest = Lanes::splat(all.simd, f64::INFINITY);
        for &partner in partners {
            let partner = all.get(partner);
            let too_weak = electrode.weakness.below(partner.weakness);
            cheapest = too_weak.select(cheapest, cheapest.min(partner.capital));
        }
        lines.push(Line::scaled(electrode.weakness, electrode.capital + cheapest));
    }
}

/// Keeps, in every lane, all lines that are lowest somewhere between `near` and `far`: first the
/// lowest at `near`, then the lowest at `far` if it differs in any lane, then the others.
#[inline(always)]
fn lower_envelope<S: Simd>(
    lines: &[Line<S>],
    near: Lanes<S>,
    far: Lanes<S>,
    kept: &mut Vec<Line<S>>,
) {
    kept.clear();
    if let [only] = lines {
        return kept.push(*only);
    }
    let (mut first, mut last) = (lines[0], lines[0]);
    let (mut at_near, mut at_far) = (first.at(near), last.at(far));
    for &line in &lines[1..] {
        keep_lower(line, near, &mut first, &mut at_near);
        keep_lower(line, far, &mut last, &mut at_far);
    }
    kept.push(first);
    let differ = at_far.below(first.at(far));
    if !differ.any() {
        return;
    }
    kept.push(last);
    // A line that is lowest at neither end can only win if it wins where those two cross.
    let crossing =
        differ.select((last.intercept - first.intercept) / (first.slope - last.slope), near);
    let level = first.at(crossing).min(last.at(crossing));
    for &line in lines {
        if line.at(crossing).below(level).any() {
            kept.push(line);
        }
    }
}

#[inline(always)]
fn keep_lower<S: Simd>(line: Line<S>, x: Lanes<S>, lowest: &mut Line<S>, height: &mut Lanes<S>) {
    let value = line.at(x);
    let lower = value.below(*height);
    lowest.slope = lower.select(line.slope, lowest.slope);
    lowest.intercept = lower.select(line.intercept, lowest.intercept);
    *height = height.min(value);
}
