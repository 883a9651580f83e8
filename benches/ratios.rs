//! Prints the speed ratios that the manual quotes, each measured side by side in one run.

mod support;

use std::hint::black_box;
use std::time::Instant;

use sofcrd::control::Control;
use sofcrd::estimate::estimate;
use sofcrd::evaluator::Evaluator;
use sofcrd::objective::Objective;
use sofcrd::outcomes::{Purpose, Stream};
use sofcrd::simd::{Arch, instruction_sets};
use support::problems::{NAMES, load};
use support::{baseline, pool};

const SAMPLES: usize = 100_000;
const ROUNDS: usize = 21;

/// The median seconds of each job. They take turns, so that a slow spell hits them all alike.
fn side_by_side(jobs: &mut [&mut dyn FnMut()]) -> Vec<f64> {
    let mut times = vec![vec![]; jobs.len()];
    for _ in 0..ROUNDS {
        for (job, times) in jobs.iter_mut().zip(&mut times) {
            let started = Instant::now();
            job();
            times.push(started.elapsed().as_secs_f64());
        }
    }
    times
        .into_iter()
        .map(|mut times| *times.select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1)
        .collect()
}

fn main() {
    let (one, two, control) = (pool(1), pool(2), Control::default());
    let narrower = *instruction_sets().iter().rev().nth(1).unwrap_or(&Arch::Scalar);
    println!("evaluate, {SAMPLES} outcomes, ns for each, sampling and percentiles included");
    println!(
        "| problem | scalar baseline | 1 thread | ratio | 2 threads | further ratio | narrower vectors, ratio |"
    );
    for name in NAMES {
        let sample = load(name);
        let outcomes = Stream::new(0, Purpose::Estimate).outcomes(0, SAMPLES);
        let plain =
            || baseline::mean_cost(&sample.problem, &sample.penalties, &sample.best, outcomes);
        let ours = |pool: &rayon::ThreadPool, arch| {
            let evaluator = Evaluator::on(arch, &sample.problem, &sample.model, &control);
            let found = pool
                .install(|| estimate(&evaluator, &sample.best, Objective::Mean, SAMPLES as u64, 0));
            found.expect("the samples are valid").funded.mean.value
        };
        assert!(
            (plain() / ours(&one, Arch::new()) - 1.0).abs() < 1e-12,
            "both must give the same mean"
        );
        let times = side_by_side(&mut [
            &mut || _ = black_box(plain()),
            &mut || _ = black_box(ours(&one, Arch::new())),
            &mut || _ = black_box(ours(&two, Arch::new())),
            &mut || _ = black_box(ours(&one, narrower)),
        ]);
        let [plain, one, two, narrow] = [0, 1, 2, 3].map(|job| times[job] * 1e9 / SAMPLES as f64);
        println!(
            "| {name} | {plain:.0} | {one:.0} | {:.1} | {two:.0} | {:.2} | {:.1} |",
            plain / one,
            one / two,
            plain / narrow
        );
    }
}
