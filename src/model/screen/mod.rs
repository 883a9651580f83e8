//! Quick costs for the portfolios next to one whose best designs are known.
//!
//! Turning a project changes a technology or two. So a screen holds each outcome's winning design,
//! and chooses afresh only in the components that changed. What it gives is the true cost of some
//! design, and so never below that of the best.

mod function;
mod graph;
mod incremental;
mod parameters;
mod values;

pub use self::function::FunctionScreen;
pub use self::graph::Graph;
pub use self::incremental::graph_screen;
pub use self::parameters::KeptDraws;
use crate::control::Control;
use crate::error::{Error, Result};
use crate::outcomes::Outcomes;
use crate::problem::{Portfolio, Problem};

/// What a search needs to know of a model's screen.
#[derive(Clone, Copy, Debug)]
pub struct Screening {
    /// Whether choosing afresh in the changed components is proved to give the best design.
    pub is_exact: bool,
    /// Whether [`Screen::winners`] gives the best designs, and not merely good ones.
    pub has_exact_winners: bool,
}

/// A portfolio with its winning designs, under some outcomes.
#[derive(Clone, Copy)]
pub struct Held<'h> {
    /// The funded projects.
    pub portfolio: &'h Portfolio,
    /// The outcomes, which start at a block's edge.
    pub outcomes: Outcomes,
    /// The winner's cost in each outcome.
    pub costs: &'h [f64],
    /// Outcome by outcome, the winner's technology in each component.
    pub designs: &'h [u32],
}

/// Working memory for one thread. `kept` has a place for each of the outcomes' first blocks.
pub trait Screen: Send {
    /// Writes each outcome's winning design and its cost. `designs` comes holding a guess.
    fn winners(
        &mut self,
        portfolio: &Portfolio,
        outcomes: Outcomes,
        kept: &mut [KeptDraws],
        costs: &mut [f64],
        designs: &mut [u32],
        control: &Control,
    ) -> Result<()>;

    /// Writes a row of costs for each candidate. Where the model is undefined they are not finite.
    fn nearby(
        &mut self,
        held: Held,
        kept: &mut [KeptDraws],
        candidates: &[&Portfolio],
        rows: &mut [&mut [f64]],
        control: &Control,
    ) -> Result<()>;

    /// Whether it offers [`Self::nearby_designs`].
    fn names_designs(&self) -> bool {
        false
    }

    /// As [`Self::nearby`], but hands over each block's costs with the designs that have them.
    fn nearby_designs(
        &mut self,
        _held: Held,
        _candidates: &[Portfolio],
        _take: &mut TakeDesigns,
        _control: &Control,
    ) -> Result<()> {
        Err(Error::Refused("this screen does not name its designs".into()))
    }
}

/// Takes a candidate's number, a block's offset, and its costs and designs as in [`Held`].
pub type TakeDesigns<'t> = dyn FnMut(usize, usize, &[f64], &[u32]) + 't;

/// Whether any project changes the component.
fn is_changed(problem: &Problem, component: usize) -> bool {
    let technologies = &problem.technologies[problem.components[component].technologies.clone()];
    let mut parameters = technologies.iter().flat_map(|t| t.parameters.clone());
    parameters.any(|number| !problem.parameters[number].changes.is_empty())
}
