//! Serves the scalar baseline to `peers.py`: `baseline_server FILE SEED OUTCOMES`.
//!
//! Each line of input holds portfolios parted by semicolons, with spaces between project names.
//! Each line of output holds their mean costs on the same outcomes.

mod support;

use std::collections::HashMap;

use sofcrd::outcomes::{Purpose, Stream};

fn main() {
    let arguments: Vec<String> = std::env::args().collect();
    let [_, file, seed, count] = &arguments[..] else {
        panic!("usage: baseline_server FILE SEED OUTCOMES")
    };
    let (problem, penalties) =
        support::problems::parse(&std::fs::read_to_string(file).expect("a readable file"));
    let outcomes = Stream::new(seed.parse().expect("a seed"), Purpose::Search)
        .outcomes(0, count.parse().expect("a count"));
    let numbers: HashMap<&str, usize> =
        problem.projects.iter().map(|p| p.name.as_str()).zip(0..).collect();
    for line in std::io::stdin().lines() {
        let mean = |names: &str| {
            let portfolio = problem.portfolio(names.split_whitespace().map(|name| numbers[name]));
            support::baseline::mean_cost(&problem, &penalties, &portfolio, outcomes).to_string()
        };
        println!(
            "{}",
            line.expect("readable input").split(';').map(mean).collect::<Vec<_>>().join(" ")
        );
    }
}
