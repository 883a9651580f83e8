//! The rules, as they bear on each component's choice of projects.

use super::options::Catalogue;
use crate::knapsack::Partial;

/// The rules as rows over each menu's own copy of its projects, scaled to weights of about one.
pub struct MenuRules {
    pub limits: Vec<f64>,
    /// For each menu and each of its projects, its rows and weights.
    pub columns: Vec<Vec<Vec<(usize, f64)>>>,
    /// For each row, the menus in it.
    pub menus: Vec<Vec<usize>>,
}

impl MenuRules {
    /// Leaves out the rules that cannot bind once `root`'s decisions are made.
    pub fn new(catalogue: &Catalogue, root: &Partial) -> Self {
        let mut copies = vec![vec![]; root.decided.len()];
        for (number, menu) in catalogue.menus.iter().enumerate() {
            menu.projects
                .iter()
                .enumerate()
                .for_each(|(place, &p)| copies[p].push((number, place)));
        }
        let columns =
            catalogue.menus.iter().map(|menu| vec![vec![]; menu.projects.len()]).collect();
        let mut rules = Self { limits: vec![], columns, menus: vec![] };
        for (constraint, &slack) in root.rules.constraints.iter().zip(&root.slack) {
            let open = || constraint.weights.iter().filter(|w| root.decided[w.0].is_none());
            if open().map(|w| w.1.abs()).sum::<i128>() > slack {
                let scale = open().map(|w| w.1.abs()).max().unwrap_or(1) as f64;
                let limit = slack + open().map(|w| w.1.min(0)).sum::<i128>();
                let weights = open().flat_map(|&(project, weight)| {
                    let share = weight as f64 / scale / copies[project].len() as f64;
                    copies[project].iter().map(move |&copy| (copy, share))
                });
                rules.add(weights, limit as f64 / scale);
            }
        }
        // A project's copies agree: round a circle, none is funded more than the next.
        for copies in copies.iter().filter(|copies| copies.len() > 1) {
            for (&one, &next) in copies.iter().zip(copies.iter().cycle().skip(1)) {
                rules.add([(one, 1.0), (next, -1.0)].into_iter(), 0.0);
            }
        }
        rules
    }

    fn add(&mut self, weights: impl Iterator<Item = ((usize, usize), f64)>, limit: f64) {
        let mut menus = vec![];
        for ((menu, place), weight) in weights {
            self.columns[menu][place].push((self.limits.len(), weight));
            menus.push(menu);
        }
        menus.sort_unstable();
        menus.dedup();
        self.limits.push(limit);
        self.menus.push(menus);
    }
}
