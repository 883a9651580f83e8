//! Why a computation ended early.

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    #[error("interrupted")]
    Interrupted,
    #[error("the time limit was reached")]
    TimeLimit,
    #[error("the cap on evaluations was reached")]
    Evaluations,
    /// The model has no finite value for a design in some outcome.
    #[error("{0}")]
    Undefined(String),
    /// The method cannot take on this problem.
    #[error("{0}")]
    Refused(String),
    /// The user's own function failed. Whoever supplied the function holds the cause.
    #[error("the simulator failed")]
    Simulator,
}

pub type Result<T> = std::result::Result<T, Error>;
