//! Why a computation ended early.

/// A reason to stop.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    /// By Ctrl-C, or by a request to cancel.
    #[error("interrupted")]
    Interrupted,
    /// The time ran out.
    #[error("the time limit was reached")]
    TimeLimit,
    /// The next batch would pass the cap.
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

/// The result of work that can end early.
pub type Result<T> = std::result::Result<T, Error>;
