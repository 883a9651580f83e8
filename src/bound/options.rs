//! What a design can choose from while projects are undecided.
//!
//! An *option* is a technology in one state of funding. A portfolio offers one option of each
//! technology, and a design takes one option from each component.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::knapsack::Partial;
use crate::problem::{Portfolio, Problem};

/// The most ways to fund the projects that change one technology.
const MOST_STATES: usize = 64;
/// With more technologies than this, a component's unfunded options count as always on offer.
/// That loses next to nothing, and makes the best funding far quicker to find.
const FEW_TECHNOLOGIES: usize = 8;

/// An option's number.
pub type OptionId = u16;

/// One option.
pub struct FundedTechnology {
    pub technology: usize,
    /// The projects that are funded, mandatory ones included.
    pub portfolio: Portfolio,
    /// Each undecided project that changes the technology, and whether it is funded.
    pub assumes: Vec<(usize, bool)>,
}

/// A component's options, and the undecided projects behind them.
/// A project that changes nothing has a menu of its own, with no options.
#[derive(Default)]
pub struct Menu {
    pub options: Range<usize>,
    /// The options of each technology that some project changes.
    pub technologies: Vec<Range<usize>>,
    pub projects: Vec<usize>,
    pub slots: Range<usize>,
    /// The slot of the options that are always on offer.
    pub standing: Option<usize>,
}

/// Every option of a problem.
#[derive(Default)]
pub struct Catalogue {
    pub options: Vec<FundedTechnology>,
    /// Where each option's price is kept. Options that are always on offer share one slot.
    pub slot_of: Vec<usize>,
    pub slots: usize,
    /// The components' menus come first.
    pub menus: Vec<Menu>,
    pub components: usize,
}

impl FundedTechnology {
    /// Whether none of the decisions goes against it.
    pub fn agrees_with(&self, decided: &[Option<bool>]) -> bool {
        self.assumes.iter().all(|&(project, funded)| decided[project] != Some(!funded))
    }
}

impl Catalogue {
    /// Leaves out the options that `root`'s rules evidently forbid.
    pub fn new(problem: &Problem, root: &Partial) -> Result<Self> {
        let mut catalogue = Self { components: problem.components.len(), ..Self::default() };
        let mut changed_by = vec![vec![]; problem.technologies.len()];
        let open = (0..problem.projects.len()).filter(|&project| root.decided[project].is_none());
        for project in open.clone() {
            problem.projects[project]
                .technologies
                .iter()
                .for_each(|&t| changed_by[t].push(project));
        }
        let mut partial = root.clone();
        for component in &problem.components {
            let (first, first_slot) = (catalogue.options.len(), catalogue.slots);
            let mut menu = Menu::default();
            for technology in component.technologies.clone() {
                let (start, projects) = (catalogue.options.len(), &changed_by[technology]);
                for funded in fundable_subsets(projects, &mut partial)? {
                    let many = component.technologies.len() > FEW_TECHNOLOGIES;
                    let slot = match funded.is_empty() && (many || projects.is_empty()) {
                        true => *menu.standing.get_or_insert(catalogue.slots),
                        false => catalogue.slots,
                    };
                    catalogue.slot_of.push(slot);
                    catalogue.slots = catalogue.slots.max(slot + 1);
                    let mut portfolio = root.funded();
                    portfolio.extend(funded);
                    let assumes = projects.iter().map(|&p| (p, portfolio[p])).collect();
                    catalogue.options.push(FundedTechnology { technology, portfolio, assumes });
                }
                if !projects.is_empty() {
                    menu.technologies.push(start..catalogue.options.len());
                    menu.projects.extend(projects);
                }
            }
            menu.projects.sort_unstable();
            menu.projects.dedup();
            (menu.options, menu.slots) =
                (first..catalogue.options.len(), first_slot..catalogue.slots);
            catalogue.menus.push(menu);
        }
        for project in open.filter(|&project| problem.projects[project].technologies.is_empty()) {
            catalogue.menus.push(Menu { projects: vec![project], ..Menu::default() });
        }
        if catalogue.options.len() > usize::from(OptionId::MAX) {
            return Err(Error::Refused("there are too many technologies".into()));
        }
        Ok(catalogue)
    }

    /// The option of a technology that a portfolio offers, unless the rules forbid it.
    pub fn offered(&self, options: &Range<usize>, funded: &Portfolio) -> Option<usize> {
        let holds = |&(project, wanted): &(usize, bool)| funded[project] == wanted;
        options.clone().find(|&option| self.options[option].assumes.iter().all(holds))
    }

    /// The slots of all that a portfolio offers on a menu, unless the rules forbid some of it.
    pub fn slots_offered(&self, menu: &Menu, funded: &Portfolio) -> Option<Vec<usize>> {
        let mut slots = Vec::from_iter(menu.standing);
        for options in &menu.technologies {
            let slot = self.slot_of[self.offered(options, funded)?];
            if Some(slot) != menu.standing {
                slots.push(slot);
            }
        }
        Some(slots)
    }

    /// For each component, the options that agree with the decisions.
    pub fn allowed(&self, decided: &[Option<bool>]) -> Vec<Vec<OptionId>> {
        let of_menu = |menu: &Menu| {
            let agreeing = menu.options.clone().filter(|&o| self.options[o].agrees_with(decided));
            agreeing.map(|option| option as OptionId).collect()
        };
        self.menus[..self.components].iter().map(of_menu).collect()
    }
}

fn fundable_subsets(projects: &[usize], partial: &mut Partial) -> Result<Vec<Vec<usize>>> {
    let (mut subsets, before) = (vec![vec![]], partial.trail.len());
    for &project in projects {
        for number in 0..subsets.len() {
            let larger = [&subsets[number][..], &[project]].concat();
            if larger.iter().all(|&member| partial.decide(member, true)) {
                subsets.push(larger);
            }
            partial.undo(before);
        }
        if subsets.len() > MOST_STATES {
            return Err(Error::Refused("too many projects change one technology".into()));
        }
    }
    Ok(subsets)
}
