//! The yardstick: a scalar SOFC evaluator, one outcome at a time, as good as plain code gets.
//!
//! It allocates nothing in its loop, samples only funded projects from the same cheap generator,
//! drops dominated unfunded technologies once, keeps each component's Pareto front in every
//! outcome, joins the electrodes into one front, and hoists all it can out of the inner loops.

use sofcrd::model::sofc::Penalties;
use sofcrd::outcomes::{Distribution, Outcomes, Stream};
use sofcrd::problem::spec::Effect;
use sofcrd::problem::{Portfolio, Problem, Value};

/// Less is better in each.
#[derive(Clone, Copy)]
struct Point {
    weakness: f64,
    capital: f64,
    penalty: f64,
}

struct Funded {
    component: usize,
    today: [f64; 3],
    success: Option<(Stream, f64)>,
    /// The parameter, and the stream, low end and width of its uniform change.
    changes: Vec<(usize, Stream, f64, f64)>,
}

fn point(penalties: &Penalties, component: usize, [first, second, third]: [f64; 3]) -> Point {
    let shortfall = |weight: f64, threshold: f64| weight * (threshold - first).max(0.0).powi(2);
    let heat = || shortfall(penalties.temperature_penalty, penalties.temperature_threshold);
    let (weakness, capital, penalty) = match component {
        0 | 1 => (1.0 / (first * second), 100.0 * third, 0.0),
        2 => (1.0 / first.min(second), 100.0 * third, 0.0),
        3 => (1.0 / second, 100.0 * third, heat()),
        4 => (1.0 / second, 0.1 * third, heat()),
        _ => (1.0, 0.1 * second, shortfall(penalties.design_penalty, penalties.design_threshold)),
    };
    Point { weakness, capital, penalty }
}

fn add_to_front(front: &mut Vec<Point>, new: Point) {
    let beats = |a: &Point, b: &Point| {
        (a.weakness <= b.weakness) & (a.capital <= b.capital) & (a.penalty <= b.penalty)
    };
    if !front.iter().any(|old| beats(old, &new)) {
        front.retain(|old| !beats(&new, old));
        front.push(new);
    }
}

fn uniform(stream: Stream, outcome: u64) -> f64 {
    let mut number = [0.0];
    stream.fill_uniform(outcome, &mut number);
    number[0]
}

/// Serves problems with constant parameters today, in which each technology has one project that
/// adds uniform amounts.
pub fn mean_cost(
    problem: &Problem,
    penalties: &Penalties,
    portfolio: &Portfolio,
    outcomes: Outcomes,
) -> f64 {
    let (unfunded, funded) = prepare(problem, penalties, portfolio, outcomes.stream);
    let (mut fronts, mut pairs, mut total) = (unfunded.clone(), vec![], 0.0);
    for outcome in outcomes.first..outcomes.first + outcomes.count as u64 {
        fronts.iter_mut().zip(&unfunded).for_each(|(front, unfunded)| front.clone_from(unfunded));
        for technology in &funded {
            let mut values = technology.today;
            if technology
                .success
                .is_none_or(|(stream, chance)| uniform(stream, outcome) > 1.0 - chance)
            {
                for &(parameter, stream, low, width) in &technology.changes {
                    values[parameter] += low + width * uniform(stream, outcome);
                }
            }
            add_to_front(
                &mut fronts[technology.component],
                point(penalties, technology.component, values),
            );
        }
        total += best_design(&fronts, &mut pairs);
    }
    total / outcomes.count as f64
}

fn best_design(
    [anodes, cathodes, electrolytes, plates, seals, vessels]: &[Vec<Point>; 6],
    pairs: &mut Vec<Point>,
) -> f64 {
    pairs.clear();
    for (electrodes, partners) in [(anodes, cathodes), (cathodes, anodes)] {
        for electrode in electrodes {
            let strong_enough =
                partners.iter().filter(|partner| partner.weakness <= electrode.weakness);
            if let Some(cheapest) = strong_enough.map(|partner| partner.capital).reduce(f64::min) {
                add_to_front(pairs, Point { capital: electrode.capital + cheapest, ..*electrode });
            }
        }
    }
    let mut best = f64::INFINITY;
    for seal in seals {
        for electrolyte in electrolytes {
            let wear = seal.weakness.max(electrolyte.weakness);
            for plates in plates {
                let (weakness, penalty) =
                    (wear * plates.weakness, seal.penalty.max(plates.penalty));
                let capital = seal.capital + electrolyte.capital + plates.capital;
                for pair in pairs.iter() {
                    let weakness = weakness * pair.weakness;
                    let stack = weakness * (capital + pair.capital) + penalty;
                    if stack < best {
                        for vessel in vessels {
                            let cost = stack + weakness * vessel.capital + vessel.penalty;
                            best = if cost < best { cost } else { best };
                        }
                    }
                }
            }
        }
    }
    best
}

fn prepare(
    problem: &Problem,
    penalties: &Penalties,
    portfolio: &Portfolio,
    stream: Stream,
) -> ([Vec<Point>; 6], Vec<Funded>) {
    let draw = |value: Value| match value {
        Value::Constant(_) => None,
        Value::Draw(draw) => Some((
            stream.branch(problem.draws[draw].key),
            problem.draws[draw].sampler.distribution(),
        )),
    };
    let (mut unfunded, mut funded) = (<[Vec<Point>; 6]>::default(), vec![]);
    for technology in &problem.technologies {
        let mut entry = Funded {
            component: technology.component,
            today: [0.0; 3],
            success: None,
            changes: vec![],
        };
        for (number, parameter) in
            problem.parameters[technology.parameters.clone()].iter().enumerate()
        {
            let Value::Constant(today) = parameter.today else {
                panic!("today's values must be constant")
            };
            entry.today[number] = today;
            for change in parameter.changes.iter().filter(|change| portfolio[change.project]) {
                let (Effect::Add, Some((stream, &Distribution::Uniform { low, high }))) =
                    (change.effect, draw(change.amount))
                else {
                    panic!("changes must be uniform additions")
                };
                entry.changes.push((number, stream, low, high - low));
                entry.success = draw(problem.projects[change.project].success)
                    .map(|(stream, law)| (stream, law.mean()));
            }
        }
        if entry.changes.is_empty() {
            add_to_front(
                &mut unfunded[entry.component],
                point(penalties, entry.component, entry.today),
            );
        } else {
            funded.push(entry);
        }
    }
    (unfunded, funded)
}
