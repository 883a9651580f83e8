//! Random streams, distributions, and the parameters that they give after funding.

mod beta;
mod block;
mod distribution;
mod given;
mod normal;
mod piecewise;
mod sampler;
mod stream;

pub use block::{Block, draws};
pub use distribution::Distribution;
pub use given::Given;
pub(crate) use normal::cdf as normal_cdf;
pub use sampler::Sampler;
pub use stream::{Outcomes, Purpose, Random, SMALLEST_UNIFORM, Stream, name_key};
