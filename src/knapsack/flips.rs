//! Lists the portfolios near the priced solution, under any rules, in order of what they give up.
//!
//! At given prices each project has a better side, and flipping it loses its reduced value. A
//! better portfolio can afford few flips, except among the closest calls. All combinations of
//! those are tabulated once, so that one look-up tries thousands of them.

use super::incumbent::Incumbent;
use super::{ROUNDING, Remainder, Work};
use crate::problem::spec::Constraint;
use crate::problem::{Portfolio, Rules};

/// How many of the closest calls are tabulated.
const TABULATED: usize = 16;
/// Further rows are checked only for portfolios that pass these.
const MOST_ROWS: usize = 40;
/// The table knows each row's usage to one part in this many.
const LEVELS: usize = 64;
/// Bounds the recursion. Longer chains of flips are left unsearched, and counted in the bound.
const DEEPEST: usize = 200;
/// Each pass should take about this many times the work of the last.
const GROWTH: f64 = 4.0;

struct Flip {
    project: usize,
    loss: f64,
    /// What it adds to the portfolio's value, and to each row.
    value: f64,
    usage: Vec<f64>,
}

/// Every combination of the closest calls, the least valuable first.
struct Table {
    values: Vec<f64>,
    members: Vec<u32>,
    /// For each row, the least usage, and the levels in each unit above it.
    scales: Vec<(f64, f64)>,
    /// By row and level, a bit for each combination that uses no more.
    fitting: Vec<Vec<u64>>,
    /// By combination and row.
    usage: Vec<f64>,
}

impl Table {
    fn new(flips: &[Flip], rows: usize) -> Self {
        let sums = |term: &dyn Fn(&Flip) -> f64| {
            let mut sums = vec![0.0];
            for flip in flips {
                let (half, term) = (sums.len(), term(flip));
                sums.extend_from_within(..);
                sums[half..].iter_mut().for_each(|sum| *sum += term);
            }
            sums
        };
        let values = sums(&|flip| flip.value);
        let mut members: Vec<u32> = (0..values.len() as u32).collect();
        members.sort_by(|&a, &b| values[a as usize].total_cmp(&values[b as usize]));
        let words = members.len().div_ceil(64);
        let (mut scales, mut fitting) = (vec![], vec![]);
        let mut usage = vec![0.0; members.len() * rows];
        for row in 0..rows {
            let least: f64 = flips.iter().map(|flip| flip.usage[row].min(0.0)).sum();
            let span: f64 = flips.iter().map(|flip| flip.usage[row].abs()).sum();
            let scale = (LEVELS - 1) as f64 / span.max(1.0);
            let (used, mut levels) = (sums(&|flip| flip.usage[row]), vec![vec![0; words]; LEVELS]);
            for (place, &combination) in members.iter().enumerate() {
                let used = used[combination as usize];
                usage[place * rows + row] = used;
                levels[((used - least) * scale) as usize][place / 64] |= 1 << (place % 64);
            }
            for level in 1..LEVELS {
                (0..words).for_each(|word| levels[level][word] |= levels[level - 1][word]);
            }
            scales.push((least, scale));
            fitting.extend(levels);
        }
        let values = members.iter().map(|&combination| values[combination as usize]).collect();
        Self { values, members, scales, fitting, usage }
    }
}

struct Enumeration<'e, 'w> {
    rules: &'e Rules,
    best: &'e mut Incumbent,
    work: &'e mut Work<'w>,
    /// The priced solution, which need not keep the rules.
    origin: Portfolio,
    /// The least loss first. The table has the first few.
    flips: &'e [Flip],
    table: &'e Table,
    /// What a portfolio can add to the origin at most, and what it must add to be better.
    ceiling: f64,
    target: f64,
    rounding: f64,
    /// This pass leaves out whatever loses more.
    reach: f64,
    /// The least loss that it left out.
    left_out: f64,
    chain: Vec<usize>,
    /// The room in each row, for each length of the chain.
    rooms: Vec<Vec<f64>>,
    candidates: Vec<u64>,
}

pub fn search(
    rules: &Rules,
    remainder: &Remainder,
    prices: &[f64],
    best: &mut Incumbent,
    work: &mut Work,
) {
    let priced = remainder.priced(&best.values, prices);
    let taken = |position: usize| priced.reduced[position] > 0.0;
    let sign = |position: usize| if taken(position) { -1.0 } else { 1.0 };
    let mut origin = remainder.funded.clone();
    origin.extend((0..remainder.open.len()).filter(|&p| taken(p)).map(|p| remainder.open[p]));
    let mut flips: Vec<Flip> = (remainder.open.iter().enumerate())
        .map(|(position, &project)| Flip {
            project,
            loss: priced.reduced[position].abs(),
            value: sign(position) * best.values[project],
            usage: vec![],
        })
        .collect();

    let mut rows: Vec<_> = remainder.rows.iter().collect();
    let worth = |(number, row): &(usize, Constraint)| {
        prices[*number] * row.weights.iter().map(|w| w.1.abs() as f64).sum::<f64>()
    };
    rows.sort_by(|a, b| worth(b).total_cmp(&worth(a)));
    rows.truncate(MOST_ROWS);
    flips.iter_mut().for_each(|flip| flip.usage.resize(rows.len(), 0.0));
    let mut room = vec![];
    for (number, (_, row)) in rows.iter().enumerate() {
        // Rounding down to what floats add exactly can only let more portfolios through.
        let span: i128 = row.weights.iter().map(|w| w.1.abs()).sum();
        let shift = (span.max(1).ilog2()).saturating_sub(50);
        room.push((row.limit >> shift) as f64);
        for &(position, weight) in &row.weights {
            let weight = (weight >> shift) as f64;
            flips[position].usage[number] = sign(position) * weight;
            room[number] -= if taken(position) { weight } else { 0.0 };
        }
    }
    flips.sort_by(|a, b| a.loss.total_cmp(&b.loss));

    let tabulated = flips.len().min(TABULATED);
    let table = Table::new(&flips[..tabulated], rows.len());
    work.spend(table.members.len() * (100 + 10 * rows.len()));
    let start: f64 = origin.difference(&remainder.funded).map(|project| best.values[project]).sum();
    let rounding = ROUNDING * flips.iter().map(|flip| flip.value.abs()).sum::<f64>();
    let mut enumeration = Enumeration {
        rules,
        target: best.target(&remainder.funded) - start,
        best,
        work,
        origin,
        flips: &flips,
        table: &table,
        ceiling: priced.ceiling - start + rounding,
        rounding,
        reach: 0.0,
        left_out: f64::INFINITY,
        chain: vec![],
        rooms: vec![room; DEEPEST + 1],
        candidates: vec![],
    };
    enumeration.deepen(&remainder.funded, start);
}

impl Enumeration<'_, '_> {
    /// Makes passes of growing reach, each of which lowers the bound.
    fn deepen(&mut self, funded: &Portfolio, start: f64) {
        let (mut stride, mut last_work) = (0.0, 1);
        loop {
            let before = self.work.used();
            self.left_out = f64::INFINITY;
            if !self.visit(self.flips.len(), 0.0, 0.0, &|best| best.target(funded) - start) {
                return;
            }
            self.best.bound(funded, start + self.ceiling - self.left_out);
            if self.best.shortfall == 0.0 || self.left_out <= self.reach {
                return;
            }
            let used = self.work.used() - before;
            let growth = (used as f64 / last_work as f64).ln().max(0.1);
            stride *= (GROWTH.ln() / growth).clamp(0.5, 2.0);
            stride = f64::max(stride, self.left_out - self.reach);
            (self.reach, last_work) = (self.left_out.max(self.reach + stride), used);
        }
    }

    /// Tries the chain, and the chains that go on with flips before `end`. `false` if cut short.
    fn visit(
        &mut self,
        end: usize,
        loss: f64,
        value: f64,
        target: &dyn Fn(&Incumbent) -> f64,
    ) -> bool {
        let steps = self.complete(loss, value, target);
        if !self.work.spend(steps) {
            return false;
        }
        let depth = self.chain.len();
        for next in self.flips.len().min(TABULATED)..end {
            let flip = &self.flips[next];
            let loss = loss + flip.loss;
            if self.ceiling - loss < self.target {
                break;
            }
            if loss > self.reach || depth == DEEPEST {
                self.left_out = self.left_out.min(loss);
                break;
            }
            let [.., room, after] = &mut self.rooms[..depth + 2] else { unreachable!() };
            for ((after, room), usage) in after.iter_mut().zip(room).zip(&flip.usage) {
                *after = *room - usage;
            }
            self.chain.push(next);
            let finished = self.visit(next, loss, value + flip.value, target);
            self.chain.pop();
            if !finished {
                return false;
            }
        }
        true
    }

    /// Looks for closest calls that make the chain a better portfolio. Returns the steps taken.
    fn complete(&mut self, loss: f64, value: f64, target: &dyn Fn(&Incumbent) -> f64) -> usize {
        let (table, room) = (self.table, &self.rooms[self.chain.len()]);
        let mut steps = 40 + 2 * room.len();
        if room.iter().zip(&table.scales).any(|(room, (least, _))| room < least) {
            return steps;
        }
        // Any less is no better, and any more is above the bound, so cannot fit.
        let (least, most) = (self.target - value - self.rounding, self.ceiling - loss - value);
        let first = table.values.partition_point(|&value| value < least);
        let end = table.values.partition_point(|&value| value <= most);
        steps += 60;
        if first >= end {
            return steps;
        }
        let words = first / 64..end.div_ceil(64);
        self.candidates.clear();
        self.candidates.resize(words.len(), u64::MAX);
        for (row, (room, (least, scale))) in room.iter().zip(&table.scales).enumerate() {
            let level = (((room - least) * scale) as usize).min(LEVELS - 1);
            let fitting = &table.fitting[row * LEVELS + level][words.clone()];
            let mut any = 0;
            for (candidates, fitting) in self.candidates.iter_mut().zip(fitting) {
                *candidates &= fitting;
                any |= *candidates;
            }
            steps += 12 + words.len() / 2;
            if any == 0 {
                return steps;
            }
        }
        for (word, mut bits) in words.zip(self.candidates.iter().copied()).rev() {
            while bits != 0 {
                let place = 64 * word + bits.ilog2() as usize;
                bits ^= 1 << (place % 64);
                steps += 15;
                if place >= end || value + table.values[place] + self.rounding < self.target {
                    continue;
                }
                let usage = &table.usage[place * room.len()..];
                if room.iter().zip(usage).all(|(room, usage)| usage <= room) {
                    let members =
                        (0..TABULATED).filter(|flip| table.members[place] >> flip & 1 == 1);
                    let mut portfolio = self.origin.clone();
                    for flip in members.chain(self.chain.iter().copied()) {
                        portfolio.toggle(self.flips[flip].project);
                    }
                    steps += 20 * portfolio.len() + 2 * self.rules.constraints.len();
                    if self.rules.allows(&portfolio) {
                        self.best.offer(portfolio);
                        self.target = target(self.best);
                    }
                    if !self.work.spend(std::mem::take(&mut steps)) {
                        return 0;
                    }
                }
            }
        }
        steps
    }
}
