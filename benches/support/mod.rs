//! What the benchmarks share: the sample problems and the scalar baseline.
#![allow(dead_code, reason = "each benchmark uses a part")]

pub mod baseline;
pub mod formulas;
pub mod problems;

pub fn pool(threads: usize) -> rayon::ThreadPool {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("threads start")
}
