//! The portfolio's side of the relaxation: each component funds a mixture of sets of its projects,
//! and the rules, which tie the components together, are priced and hold only on average.

use super::funding::{FundingSearch, SlotPrices};
use super::menu_rules::MenuRules;
use super::options::Catalogue;
use super::quick_exp;
use crate::problem::Portfolio;

/// The fundings that are remembered for one menu.
const MOST_FUNDINGS: usize = 40;
/// How far below the highest a funding's log-weight may sink, and where a new one starts.
const LOWEST_LOGIT: f64 = -12.0;
const NEW_LOGIT: f64 = -3.0;
/// The most that a log-weight falls in one step.
const LONGEST_FALL: f64 = 2.0;
/// An exploration adds at most this many fundings to a menu, each as good as this many known.
const MOST_ADDED: usize = 6;

/// One way to fund a menu's projects.
#[derive(Clone)]
pub struct MenuFunding {
    funded: Portfolio,
    /// What it offers.
    pub slots: Vec<usize>,
    /// What it collects at the latest prices.
    pub collected: f64,
    /// Its share of the mixture.
    pub weight: f64,
    logit: f64,
    /// The rows that it draws on, in order, and how much.
    usage: Vec<(usize, f64)>,
}

impl MenuFunding {
    fn uses(&self, row: usize) -> f64 {
        self.usage
            .binary_search_by_key(&row, |used| used.0)
            .map_or(0.0, |place| self.usage[place].1)
    }

    fn net(&self, rule_prices: &[f64]) -> f64 {
        self.usage.iter().fold(self.collected, |net, &(row, used)| net - rule_prices[row] * used)
    }
}

/// For each menu, the fundings that are known to be worth a look.
#[derive(Clone)]
pub struct FundingMixture<'a> {
    catalogue: &'a Catalogue,
    rules: &'a MenuRules,
    pub fundings: Vec<Vec<MenuFunding>>,
    rule_prices: Vec<f64>,
}

impl<'a> FundingMixture<'a> {
    /// With no fundings yet.
    pub fn new(catalogue: &'a Catalogue, rules: &'a MenuRules) -> Self {
        let (fundings, rule_prices) =
            (vec![vec![]; catalogue.menus.len()], vec![0.0; rules.limits.len()]);
        Self { catalogue, rules, fundings, rule_prices }
    }

    fn funding(&self, menu: usize, funded: Portfolio, prices: &SlotPrices) -> Option<MenuFunding> {
        let projects = self.catalogue.menus[menu].projects.iter().zip(&self.rules.columns[menu]);
        let mut usage: Vec<(usize, f64)> =
            projects.filter(|(p, _)| funded[**p]).flat_map(|(_, column)| column).copied().collect();
        usage.sort_by_key(|used| used.0);
        usage.dedup_by(|next, kept| {
            next.0 == kept.0 && {
                kept.1 += next.1;
                true
            }
        });
        let slots = self.catalogue.slots_offered(&self.catalogue.menus[menu], &funded)?;
        let collected = prices.collected(&slots);
        Some(MenuFunding { funded, slots, collected, weight: 0.0, logit: NEW_LOGIT, usage })
    }

    fn remember(&mut self, menu: usize, funding: MenuFunding) {
        let known = &mut self.fundings[menu];
        if let Some(same) = known.iter_mut().find(|known| known.funded == funding.funded) {
            same.logit = same.logit.max(funding.logit);
            return;
        }
        if known.len() >= MOST_FUNDINGS {
            let rank = |f: &MenuFunding| (f.logit, f.net(&self.rule_prices));
            let lower = |a: &usize, b: &usize| {
                let (a, b) = (rank(&known[*a]), rank(&known[*b]));
                a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1))
            };
            known.swap_remove((0..known.len()).min_by(lower).expect("it is full"));
        }
        known.push(funding);
    }

    /// Makes every funding agree with the decisions, and adds those of `portfolios`.
    /// False if some menu cannot agree with them.
    pub fn restrict(
        &mut self,
        decided: &[Option<bool>],
        portfolios: &[&Portfolio],
        prices: &SlotPrices,
    ) -> bool {
        let nothing = Portfolio::with_capacity(decided.len());
        for (number, menu) in self.catalogue.menus.iter().enumerate() {
            let known = std::mem::take(&mut self.fundings[number]);
            let given = portfolios.iter().map(|&portfolio| (portfolio, 0.0));
            let all = known.iter().map(|f| (&f.funded, f.logit)).chain(given);
            for (old, logit) in all.chain([(&nothing, LOWEST_LOGIT)]) {
                let mut funded = nothing.clone();
                funded.extend(
                    menu.projects.iter().copied().filter(|&p| decided[p].unwrap_or(old[p])),
                );
                let changed = menu.projects.iter().any(|&p| funded[p] != old[p]);
                if let Some(funding) = self.funding(number, funded, prices) {
                    self.remember(
                        number,
                        MenuFunding { logit: logit - 2.0 * f64::from(changed), ..funding },
                    );
                }
            }
            if self.fundings[number].is_empty() {
                return false;
            }
            weigh(&mut self.fundings[number]);
        }
        true
    }

    /// Works out afresh what each funding collects.
    pub fn revalue(&mut self, prices: &SlotPrices) {
        self.fundings.iter_mut().flatten().for_each(|f| f.collected = prices.collected(&f.slots));
    }

    /// Shifts weight to the fundings that collect the most, by about one in the logarithm for each
    /// `unit` of advantage, and moves the rules' prices so that the mixture keeps them.
    pub fn step(&mut self, unit: f64) {
        for fundings in &mut self.fundings {
            let best = best_net(fundings, &self.rule_prices);
            for funding in fundings.iter_mut() {
                funding.logit +=
                    ((funding.net(&self.rule_prices) - best) / unit).max(-LONGEST_FALL);
            }
            weigh(fundings);
        }
        for _ in 0..3 {
            for (row, menus) in self.rules.menus.iter().enumerate() {
                let (mut excess, mut variance) = (-self.rules.limits[row], 1e-9);
                for fundings in menus.iter().map(|&menu| &self.fundings[menu]) {
                    let mean: f64 = fundings.iter().map(|f| f.weight * f.uses(row)).sum();
                    variance += fundings
                        .iter()
                        .map(|f| f.weight * (f.uses(row) - mean).powi(2))
                        .sum::<f64>();
                    excess += mean;
                }
                // Newton's step, damped where the mixture is too pure to show a variance.
                let shift =
                    (excess / (variance + excess.abs() / 2.0)).max(-self.rule_prices[row] / unit);
                self.rule_prices[row] = (self.rule_prices[row] + shift * unit).max(0.0);
                for &menu in menus.iter().filter(|_| shift != 0.0) {
                    self.fundings[menu].iter_mut().for_each(|f| f.logit -= shift * f.uses(row));
                    weigh(&mut self.fundings[menu]);
                }
            }
        }
    }

    /// The rules' prices, each moved in turn to where the known fundings collect the least.
    fn best_rule_prices(&self) -> Vec<f64> {
        let mut prices = self.rule_prices.clone();
        for (row, menus) in self.rules.menus.iter().enumerate() {
            let start = std::mem::take(&mut prices[row]);
            let line = |funding: &MenuFunding| (funding.net(&prices), funding.uses(row));
            let lines: Vec<Vec<(f64, f64)>> =
                menus.iter().map(|&menu| self.fundings[menu].iter().map(line).collect()).collect();
            let is_kept = |price: f64| {
                let net = |line: &(f64, f64)| line.0 - price * line.1;
                let best = lines
                    .iter()
                    .filter_map(|lines| lines.iter().max_by(|a, b| net(a).total_cmp(&net(b))));
                best.map(|line| line.1).sum::<f64>() <= self.rules.limits[row] + 1e-12
            };
            let spread: f64 = lines.iter().flatten().map(|line| line.0.abs()).sum();
            let (mut low, mut high) = (0.0, 4.0 * start + spread);
            if is_kept(low) {
                continue;
            }
            if is_kept(high) {
                for _ in 0..32 {
                    let middle = (low + high) / 2.0;
                    *(if is_kept(middle) { &mut high } else { &mut low }) = middle;
                }
            }
            prices[row] = high;
        }
        prices
    }

    /// Starts the rules' prices where the known fundings put them.
    pub fn settle_rule_prices(&mut self) {
        self.rule_prices = self.best_rule_prices();
    }

    fn income(&self, rule_prices: &[f64]) -> f64 {
        rule_prices.iter().zip(&self.rules.limits).map(|(price, limit)| price * limit).sum()
    }

    /// The most that a portfolio could collect if no funding beat the known ones.
    pub fn most_known(&self) -> f64 {
        let prices = self.best_rule_prices();
        self.income(&prices) + self.fundings.iter().map(|f| best_net(f, &prices)).sum::<f64>()
    }

    /// Looks for better fundings one flip or swap from the best known. Returns the work done.
    pub fn explore(&mut self, decided: &[Option<bool>], prices: &SlotPrices, round: usize) -> u64 {
        let mut work = 0;
        for (number, menu) in self.catalogue.menus.iter().enumerate() {
            let mut known: Vec<&MenuFunding> = self.fundings[number].iter().collect();
            known.sort_by(|a, b| b.net(&self.rule_prices).total_cmp(&a.net(&self.rule_prices)));
            let start = known[[0, 1, 0, 2, 0, 3][round % 6].min(known.len() - 1)];
            let to_beat = known[known.len().min(MOST_ADDED) - 1].net(&self.rule_prices);
            let open = menu.projects.iter().copied().filter(|&p| decided[p].is_none());
            let side = |funded: bool| {
                open.clone().filter(move |&p| start.funded[p] == funded).map(Some).chain([None])
            };
            let mut better = vec![];
            for (dropped, added) in
                side(true).flat_map(|dropped| side(false).map(move |added| (dropped, added)))
            {
                let mut funded = start.funded.clone();
                [dropped, added].into_iter().flatten().for_each(|project| funded.toggle(project));
                if known.iter().all(|known| known.funded != funded) {
                    work +=
                        (200 + 4 * menu.projects.len() + start.slots.len() * prices.tiles) as u64;
                    let few = known.len() < MOST_ADDED;
                    better.extend(
                        self.funding(number, funded, prices)
                            .filter(|f| few || f.net(&self.rule_prices) > to_beat),
                    );
                }
            }
            better.sort_by(|a, b| b.net(&self.rule_prices).total_cmp(&a.net(&self.rule_prices)));
            better.into_iter().take(MOST_ADDED).for_each(|funding| self.remember(number, funding));
            weigh(&mut self.fundings[number]);
        }
        work
    }

    /// At least what any portfolio that agrees with the decisions collects, and the work done.
    /// It is within `tolerance` of the relaxation's value, unless a menu takes over `most_work`.
    pub fn most(
        &mut self,
        decided: &[Option<bool>],
        prices: &SlotPrices,
        tolerance: f64,
        most_work: u64,
    ) -> (f64, u64) {
        let (catalogue, rule_prices) = (self.catalogue, self.best_rule_prices());
        let (mut total, mut work) = (self.income(&rule_prices), 0);
        for (number, menu) in catalogue.menus.iter().enumerate() {
            let charge = |project: usize| -> f64 {
                let place = menu.projects.binary_search(&project).expect("it is on the menu");
                self.rules.columns[number][place].iter().map(|&(row, w)| rule_prices[row] * w).sum()
            };
            if menu.options.is_empty() {
                let project = menu.projects[0];
                total -=
                    charge(project) * f64::from(decided[project].unwrap_or(charge(project) < 0.0));
                continue;
            }
            let mut search = FundingSearch::new(catalogue, menu, prices, decided, charge);
            let (known, share) = (
                best_net(&self.fundings[number], &rule_prices),
                tolerance / catalogue.components as f64,
            );
            total += search.most(known, share, most_work);
            work += search.work;
            for funded in search.found.into_iter().rev().take(4) {
                if let Some(funding) = self.funding(number, funded, prices) {
                    self.remember(number, funding);
                }
            }
            weigh(&mut self.fundings[number]);
        }
        (total, work)
    }

    /// For each project, how much of it the mixture funds, and what the rules charge for it.
    pub fn shares(&self, projects: usize) -> Vec<(f64, f64)> {
        let (mut totals, mut copies) = (vec![(0.0, 0.0); projects], vec![0.0; projects]);
        for (number, menu) in self.catalogue.menus.iter().enumerate() {
            for (&project, column) in menu.projects.iter().zip(&self.rules.columns[number]) {
                let funding = self.fundings[number].iter().filter(|f| f.funded[project]);
                totals[project].0 += funding.map(|f| f.weight).sum::<f64>();
                totals[project].1 +=
                    column.iter().map(|&(row, w)| self.rule_prices[row] * w.abs()).sum::<f64>();
                copies[project] += 1.0;
            }
        }
        totals
            .into_iter()
            .zip(copies)
            .map(|((share, charge), n): (_, f64)| (share / n.max(1.0), charge))
            .collect()
    }
}

fn best_net(fundings: &[MenuFunding], rule_prices: &[f64]) -> f64 {
    fundings.iter().map(|funding| funding.net(rule_prices)).fold(f64::NEG_INFINITY, f64::max)
}

fn weigh(fundings: &mut [MenuFunding]) {
    let highest = fundings.iter().map(|funding| funding.logit).fold(f64::NEG_INFINITY, f64::max);
    for funding in fundings.iter_mut() {
        funding.logit = (funding.logit - highest).max(LOWEST_LOGIT);
        funding.weight = quick_exp(funding.logit);
    }
    let total: f64 = fundings.iter().map(|funding| funding.weight).sum();
    fundings.iter_mut().for_each(|funding| funding.weight /= total);
}
