//! The multiple-choice knapsack: one capacity, and one choice from each class.
//!
//! An exclusive group is a class, and so is each other project, with "none" as its second choice.

use super::partial::Partial;
use crate::problem::Portfolio;

/// Losses this small beside the values in play are rounding error.
const TIE: f64 = 1e-12;

#[derive(Clone, Copy)]
pub struct Choice {
    pub project: Option<usize>,
    pub weight: i128,
    pub value: f64,
}

pub struct Classes {
    pub mandatory: Portfolio,
    pub capacity: i128,
    /// Each class's projects or `None`, with their weights, the lightest first.
    classes: Vec<Vec<(Option<usize>, i128)>>,
    class_of: Vec<Option<usize>>,
}

pub fn greatest_common_divisor(a: i128, b: i128) -> i128 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

impl Classes {
    /// `None` unless the rules that can still bind have this shape.
    pub fn recognise(root: &Partial) -> Option<Self> {
        let rules = root.rules;
        let open = |project: usize| root.decided[project].is_none();
        let open_weights =
            |c: usize| rules.constraints[c].weights.iter().filter(move |w| open(w.0));
        let mut binding = (0..rules.constraints.len()).filter(|c| {
            !rules.exclusive_constraints.contains(c)
                && open_weights(*c).map(|w| w.1.abs()).sum::<i128>() > root.slack[*c]
        });
        let (mut weights, mut capacity) = (vec![0; rules.projects()], 0);
        if let Some(constraint) = binding.next() {
            if binding.next().is_some() || open_weights(constraint).any(|w| w.1 < 0) {
                return None;
            }
            // Money that no sum of costs can reach would only loosen the bounds.
            let unit = open_weights(constraint).map(|w| w.1).fold(0, greatest_common_divisor);
            open_weights(constraint)
                .for_each(|&(project, weight)| weights[project] = weight / unit);
            capacity = root.slack[constraint] / unit;
        }

        let (mut classes, mut class_of) = (vec![], vec![None; rules.projects()]);
        let groups = rules.exclusive.iter().map(|group| (group.projects.clone(), group.required));
        let singles = (0..rules.projects())
            .filter(|&p| rules.groups_of[p].is_empty())
            .map(|p| (vec![p], false));
        for (mut projects, required) in groups.chain(singles) {
            projects.retain(|&project| open(project));
            if projects.is_empty() {
                continue;
            }
            if projects.iter().any(|&project| class_of[project].replace(classes.len()).is_some()) {
                return None;
            }
            let mut choices = if required { vec![] } else { vec![(None, 0)] };
            choices.extend(projects.iter().map(|&project| (Some(project), weights[project])));
            choices.sort_by_key(|choice| choice.1);
            classes.push(choices);
        }
        Some(Self { mandatory: root.funded(), capacity, classes, class_of })
    }

    /// Each class's choices that are worth more than every lighter one, the lightest first.
    pub fn fronts(&self, values: &[f64]) -> Vec<Vec<Choice>> {
        self.classes.iter().map(|class| efficient(choices(class, values))).collect()
    }
}

/// A class, seen from the choice that the fractional solution makes in it.
pub struct Class {
    pub number: usize,
    /// The other choices worth having, with weight and value relative to that one.
    pub alternatives: Vec<Choice>,
    /// The least that any change, in this class or a later one, loses at the price of capacity.
    pub least_loss: f64,
    /// The best rate at which this class or a later one turns capacity into value.
    pub buying_rate: f64,
    /// The least value that they give up for each unit of capacity freed.
    pub selling_rate: f64,
}

/// The fractional solution rounded down, and the classes in order of how close a call they were.
pub struct Fractional<'k> {
    classes: &'k Classes,
    values: &'k [f64],
    bases: Vec<Choice>,
    portfolio: Portfolio,
    pub room: i128,
    pub price: f64,
    /// The size of the values in play.
    pub scale: f64,
    pub order: Vec<Class>,
}

fn rate(from: Choice, to: Choice) -> f64 {
    (to.value - from.value) / (to.weight - from.weight) as f64
}

pub fn relative(choice: Choice, base: Choice) -> Choice {
    Choice { weight: choice.weight - base.weight, value: choice.value - base.value, ..choice }
}

fn choices<'c>(
    class: &'c [(Option<usize>, i128)],
    values: &'c [f64],
) -> impl Iterator<Item = Choice> + 'c {
    class.iter().map(|&(project, weight)| Choice {
        project,
        weight,
        value: project.map_or(0.0, |p| values[p]),
    })
}

/// The choices that are worth more than every lighter one.
fn efficient(choices: impl Iterator<Item = Choice>) -> Vec<Choice> {
    let mut kept: Vec<Choice> = vec![];
    for choice in choices {
        if kept.last().is_none_or(|last| choice.value > last.value) {
            kept.pop_if(|last| last.weight == choice.weight);
            kept.push(choice);
        }
    }
    kept
}

/// The steps up each class's concave hull, the steepest first: the rate, the class, the choice.
pub fn hull_steps(fronts: &[Vec<Choice>]) -> Vec<(f64, usize, Choice)> {
    let mut steps: Vec<(f64, usize, Choice)> = vec![];
    for (number, front) in fronts.iter().enumerate() {
        let first = steps.len();
        for &choice in &front[1..] {
            let top =
                |steps: &[(f64, usize, Choice)]| steps[first..].last().map_or(front[0], |s| s.2);
            while steps.len() > first && rate(top(&steps), choice) >= steps[steps.len() - 1].0 {
                steps.pop();
            }
            steps.push((rate(top(&steps), choice), number, choice));
        }
    }
    steps.sort_by(|a, b| b.0.total_cmp(&a.0));
    steps
}

/// Takes turns between classes that can free capacity and those that cannot, so that the sums
/// within reach cluster around the capacity.
fn alternate(classes: &mut [Class]) {
    let mut turns = [0, 0];
    classes.sort_by_cached_key(|class| {
        let turn = &mut turns[usize::from(class.selling_rate.is_finite())];
        *turn += 1;
        *turn
    });
}

impl<'k> Fractional<'k> {
    pub fn new(classes: &'k Classes, values: &'k [f64]) -> Self {
        let fronts = classes.fronts(values);
        let mut bases: Vec<Choice> = fronts.iter().map(|front| front[0]).collect();
        let mut room = classes.capacity - bases.iter().map(|base| base.weight).sum::<i128>();

        // Climb each class's concave hull, the steepest steps first, until one does not fit.
        let mut price = 0.0;
        for (rate, number, choice) in hull_steps(&fronts) {
            if choice.weight - bases[number].weight > room {
                price = rate;
                break;
            }
            room -= choice.weight - bases[number].weight;
            bases[number] = choice;
        }

        let mut order: Vec<Class> = (fronts.into_iter().enumerate())
            .filter(|(_, front)| front.len() > 1)
            .map(|(number, front)| Class::new(number, front, bases[number], price))
            .collect();
        order.sort_by(|a, b| a.least_loss.total_cmp(&b.least_loss));
        let scale: f64 = bases.iter().map(|base| base.value.abs()).sum();
        let ties = order.partition_point(|class| class.least_loss <= TIE * scale);
        alternate(&mut order[..ties]);
        for later in (1..order.len()).rev() {
            order[later - 1].least_loss = order[later - 1].least_loss.min(order[later].least_loss);
            order[later - 1].buying_rate =
                order[later - 1].buying_rate.max(order[later].buying_rate);
            order[later - 1].selling_rate =
                order[later - 1].selling_rate.min(order[later].selling_rate);
        }
        let mut portfolio = classes.mandatory.clone();
        portfolio.extend(bases.iter().filter_map(|base| base.project));
        Self { classes, values, bases, portfolio, room, price, scale, order }
    }

    pub fn upper_bound(&self) -> f64 {
        self.portfolio.ones().map(|project| self.values[project]).sum::<f64>()
            + self.price * self.room as f64
    }

    /// The class of an open project, and its choices that keep the project in or out.
    pub fn forcing(&self, project: usize, funded: bool) -> (usize, impl Iterator<Item = Choice>) {
        let class = self.classes.class_of[project].expect("an open project has a class");
        let allowed = choices(&self.classes.classes[class], self.values)
            .filter(move |choice| (choice.project == Some(project)) == funded);
        (class, allowed.map(move |choice| relative(choice, self.bases[class])))
    }

    /// The portfolio with the given classes changed to the given projects.
    pub fn portfolio(&self, changes: impl Iterator<Item = (usize, Option<usize>)>) -> Portfolio {
        let mut portfolio = self.portfolio.clone();
        for (class, project) in changes {
            if let Some(replaced) = self.bases[class].project {
                portfolio.remove(replaced);
            }
            portfolio.extend(project);
        }
        portfolio
    }
}

impl Class {
    fn new(number: usize, mut alternatives: Vec<Choice>, base: Choice, price: f64) -> Self {
        alternatives.retain(|choice| choice.project != base.project);
        let (mut least_loss, mut buying_rate, mut selling_rate) =
            (f64::INFINITY, 0f64, f64::INFINITY);
        for choice in &mut alternatives {
            *choice = relative(*choice, base);
            let weight = choice.weight as f64;
            least_loss = least_loss.min((price * weight - choice.value).max(0.0));
            if weight > 0.0 {
                buying_rate = buying_rate.max(choice.value / weight);
            } else {
                selling_rate = selling_rate.min(choice.value / weight);
            }
        }
        Self { number, alternatives, least_loss, buying_rate, selling_rate }
    }
}
