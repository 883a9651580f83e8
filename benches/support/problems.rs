//! Reads the six synthetic SOFC problems. The real reader is in Python; this one knows only what
//! those files use: constant parameters, uniform additions, success, and one budget.

use std::path::Path;

use sofcrd::model::sofc::{Penalties, Sofc};
use sofcrd::outcomes::Distribution;
use sofcrd::problem::spec::*;
use sofcrd::problem::{Portfolio, Problem};
use toml::{Table, Value};

pub const NAMES: [&str; 6] =
    ["knapsack-15", "choose-9-of-18", "knapsack-30", "risky-60", "choose-20-of-100", "risky-300"];

const COMPONENTS: [(&str, &[&str]); 6] = [
    ("anode", &["surface_area", "power_density", "cost"]),
    ("cathode", &["surface_area", "power_density", "cost"]),
    ("electrolyte", &["reaction_stability", "degradation", "cost"]),
    ("plates", &["temperature_stability", "conductivity", "cost"]),
    ("seal", &["temperature_stability", "chemical_stability", "cost"]),
    ("vessel", &["design", "cost"]),
];

pub struct Sample {
    pub problem: Problem,
    pub penalties: Penalties,
    pub model: Sofc,
    /// The best portfolio known.
    pub best: Portfolio,
}

fn number(value: &Value) -> f64 {
    value.as_float().or(value.as_integer().map(|whole| whole as f64)).expect("a number")
}

fn entries(value: &Value) -> &Table {
    value.as_table().expect("a table")
}

fn read(file: &str) -> String {
    let folders = ["benches/problems", "python/sofcrd/examples"];
    let read = |folder| {
        std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder).join(file)).ok()
    };
    folders.into_iter().find_map(read).expect("a bundled file")
}

fn uncertain(name: String, distribution: Distribution) -> Quantity {
    Quantity::Uncertain { name, distribution, loadings: vec![] }
}

fn uniform(text: &Value) -> Distribution {
    let ends = text
        .as_str()
        .and_then(|text| text.strip_prefix("uniform(")?.strip_suffix(')')?.split_once(", "));
    let (low, high) = ends.expect("a uniform distribution");
    Distribution::Uniform {
        low: low.parse().expect("a number"),
        high: high.parse().expect("a number"),
    }
}

pub fn load(name: &str) -> Sample {
    let (problem, penalties) = parse(&read(&format!("{name}.toml")));
    let answers: serde_json::Value =
        serde_json::from_str(&read("answers.json")).expect("valid JSON");
    let funded = answers[name]["funded"].as_array().expect("a list of names");
    let is_funded = |&project: &usize| funded.iter().any(|f| *f == problem.projects[project].name);
    let best = problem.portfolio((0..problem.projects.len()).filter(is_funded));
    Sample { model: Sofc::new(penalties, &problem), problem, penalties, best }
}

pub fn parse(text: &str) -> (Problem, Penalties) {
    let file: Table = text.parse().expect("valid TOML");
    let mut spec = ProblemSpec::default();
    let mut places = vec![];
    for (component, parameters) in COMPONENTS {
        let technologies = entries(&file["technologies"][component]).iter().map(|(name, today)| {
            places.push((name, parameters));
            let today = parameters.iter().map(|&p| Quantity::Constant(number(&today[p]))).collect();
            TechnologySpec { name: name.clone(), today }
        });
        spec.components.push(ComponentSpec {
            name: component.into(),
            technologies: technologies.collect(),
            parameters: parameters
                .iter()
                .map(|&p| ParameterSpec { name: p.into(), ..Default::default() })
                .collect(),
        });
    }

    let cents = |value: &Value| (100.0 * number(value)).round() as i128;
    let mut budget = Constraint { weights: vec![], limit: cents(&file["budget"]) };
    for (name, project) in entries(&file["projects"]) {
        budget.weights.push((spec.projects.len(), cents(&project["cost"])));
        let technology =
            places.iter().position(|place| place.0 == name).expect("its own technology");
        let change = |(parameter, amount): (&String, &Value)| ChangeSpec {
            effect: Effect::Add,
            technology,
            parameter: places[technology]
                .1
                .iter()
                .position(|p| p == parameter)
                .expect("a parameter"),
            amount: uncertain(format!("{name}.{parameter}"), uniform(amount)),
        };
        let success = project.get("success").map_or(Quantity::Constant(1.0), |chance| {
            uncertain(
                format!("{name}.success"),
                Distribution::Bernoulli { probability: number(chance) },
            )
        });
        let changes = entries(&project["add"][name]).iter().map(change).collect();
        spec.projects.push(ProjectSpec { name: name.clone(), success, changes });
    }
    spec.rules.budgets.push(budget);

    (Problem::new(spec), file["model"].clone().try_into().expect("the four penalties"))
}
