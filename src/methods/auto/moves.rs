//! Small changes to a portfolio, and the combinations of them that look best.

use crate::methods::Context;
use crate::problem::Portfolio;

/// How many of the best moves are tried in twos, threes and fours.
const COMBINED: [usize; 3] = [120, 42, 21];

/// A project to fund, one to drop, or both.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Swap {
    pub fund: Option<usize>,
    pub drop: Option<usize>,
}

/// A swap with all that it entails. The result may be over budget, but funds no two rivals.
#[derive(Clone)]
pub struct Move {
    pub swap: Swap,
    pub turned: Vec<usize>,
    /// The change in the share of the budget that is spent.
    pub share: f64,
    /// The change in score, once measured.
    pub change: f64,
}

impl Swap {
    pub fn turning(project: usize, portfolio: &Portfolio) -> Self {
        let funded = portfolio[project];
        Self { fund: (!funded).then_some(project), drop: funded.then_some(project) }
    }

    /// The project, if only one is named.
    pub fn single(self) -> Option<usize> {
        self.fund.xor(self.drop)
    }
}

impl Move {
    /// Funding a project also funds what it needs and drops its rivals; dropping one also drops
    /// what needs it. `None` if that contradicts itself or a fixed project.
    pub fn new(context: &Context, portfolio: &Portfolio, swap: Swap) -> Option<Self> {
        let rules = &context.problem.rules;
        let mut wanted: Vec<(usize, bool)> =
            swap.fund.map(|p| (p, true)).into_iter().chain(swap.drop.map(|p| (p, false))).collect();
        if wanted.iter().any(|&(project, funded)| portfolio[project] == funded) {
            return None;
        }
        let (mut turned, mut share, mut seen) = (vec![], 0.0, vec![]);
        while let Some((project, funded)) = wanted.pop() {
            if seen.contains(&(project, !funded))
                || context.knapsack.fixed(project) == Some(!funded)
            {
                return None;
            }
            if seen.contains(&(project, funded)) {
                continue;
            }
            seen.push((project, funded));
            if portfolio[project] == funded {
                continue;
            }
            turned.push(project);
            if funded {
                share += rules.shares[project];
                wanted.extend(rules.needs[project].iter().map(|&needed| (needed, true)));
                wanted.extend(rules.rivals(project).map(|rival| (rival, false)));
            } else {
                share -= rules.shares[project];
                wanted.extend(rules.needed_by[project].iter().map(|&dependant| (dependant, false)));
            }
        }
        Some(Self { swap, turned, share, change: 0.0 })
    }

    pub fn applied_to(&self, portfolio: &Portfolio) -> Portfolio {
        let mut moved = portfolio.clone();
        self.turned.iter().for_each(|&project| moved.toggle(project));
        moved
    }

    /// The change in score with money charged at `price`.
    pub fn net_change(&self, price: f64) -> f64 {
        self.change + price * self.share
    }
}

/// What the last unit of budget is worth, judged by funding or dropping single projects.
pub fn price_of_money(context: &Context, portfolio: &Portfolio, moves: &[Move]) -> f64 {
    let singles = || moves.iter().filter(|m| m.swap.single().is_some() && m.share != 0.0);
    let freed: f64 = singles().map(|m| (-m.share).max(0.0)).sum();
    let rules = &context.problem.rules;
    let slack = rules.slack(portfolio);
    let budgets =
        rules.constraints[..rules.budget_count].iter().zip(slack).filter(|(c, _)| c.limit > 0);
    let mut room =
        freed + budgets.map(|(c, slack)| slack as f64 / c.limit as f64).fold(1.0, f64::min);
    let mut rates: Vec<(f64, f64)> =
        singles().map(|m| (-m.change / m.share, m.share.abs())).collect();
    rates.sort_by(|a, b| b.0.total_cmp(&a.0));
    let marginal = rates.into_iter().find(|&(_, share)| {
        room -= share;
        room < -1e-12
    });
    marginal.map_or(0.0, |(rate, _)| rate.max(0.0))
}

/// The best `count` moves, best first, taking drops, additions and swaps in turn: a combination
/// needs moves that make room as well as moves that use it.
pub fn most_promising(mut moves: Vec<Move>, price: f64, count: usize) -> Vec<Move> {
    moves.sort_by(|a, b| a.net_change(price).total_cmp(&b.net_change(price)));
    let mut places = [0; 3];
    let mut placed: Vec<(usize, Move)> = (moves.into_iter())
        .map(|m| {
            let kind = usize::from(m.swap.fund.is_some()) + usize::from(m.swap.single().is_none());
            places[kind] += 1;
            (places[kind], m)
        })
        .collect();
    placed.sort_by_key(|(place, _)| *place);
    placed.into_iter().take(count).map(|(_, m)| m).collect()
}

/// The `count` portfolios that keep the rules and would score best if the moves' changes added up.
pub fn combinations(
    context: &Context,
    portfolio: &Portfolio,
    ranked: &[Move],
    count: usize,
) -> Vec<Portfolio> {
    let rules = &context.problem.rules;
    let room = 1.0 - rules.share(portfolio) + 1e-9;
    let slack = rules.slack(portfolio);
    let mut search =
        Combiner { context, portfolio, ranked, count, room, slack, chosen: vec![], best: vec![] };
    for (size, among) in (2..).zip(COMBINED) {
        search.extend(size, among.min(ranked.len()), 0.0, 0.0);
    }
    search.best.into_iter().map(|(_, portfolio)| portfolio).collect()
}

struct Combiner<'a> {
    context: &'a Context<'a>,
    portfolio: &'a Portfolio,
    ranked: &'a [Move],
    count: usize,
    room: f64,
    slack: Vec<i128>,
    chosen: Vec<usize>,
    best: Vec<(f64, Portfolio)>,
}

impl Combiner<'_> {
    /// Adds `missing` more moves from among the first `among`.
    fn extend(&mut self, missing: usize, among: usize, change: f64, share: f64) {
        for (number, next) in self.ranked[..among].iter().enumerate() {
            let (change, share) = (change + next.change, share + next.share);
            let hopeless = share > self.room
                || self.best.get(self.count - 1).is_some_and(|worst| change >= worst.0);
            let clashes =
                |&other: &usize| self.ranked[other].turned.iter().any(|p| next.turned.contains(p));
            if (missing == 1 && hopeless) || self.chosen.iter().any(clashes) {
                continue;
            }
            self.chosen.push(number);
            if missing > 1 {
                self.extend(missing - 1, number, change, share);
            } else {
                self.offer(change);
            }
            self.chosen.pop();
        }
    }

    fn offer(&mut self, change: f64) {
        let columns = &self.context.problem.rules.columns;
        let turned = || self.chosen.iter().flat_map(|&number| &self.ranked[number].turned);
        let uses = || {
            turned().flat_map(|&project| {
                let sign = if self.portfolio[project] { -1 } else { 1 };
                columns[project]
                    .iter()
                    .map(move |&(constraint, weight)| (constraint, sign * weight))
            })
        };
        uses().for_each(|(constraint, used)| self.slack[constraint] -= used);
        let allowed = uses().all(|(constraint, _)| self.slack[constraint] >= 0);
        uses().for_each(|(constraint, used)| self.slack[constraint] += used);
        if !allowed {
            return;
        }
        let mut moved = self.portfolio.clone();
        turned().for_each(|&project| moved.toggle(project));
        if self.best.iter().all(|(_, known)| *known != moved) {
            self.best
                .insert(self.best.partition_point(|(known, _)| *known <= change), (change, moved));
            self.best.truncate(self.count);
        }
    }
}
