//! Plans for contingent and conformant problems in PDDL.
//!
//! A state of knowledge is the known literals and a decision diagram of the rest, which holds its
//! prime implicates without listing them. The plan is a graph whose branches join again.
//!
//! ```
//! use alphorn_alp::planner::PlanningTask;
//!
//! let domain = "(define (domain lamp) (:predicates (on))
//!     (:action look :observe (on))
//!     (:action press :precondition (not (on)) :effect (on)))";
//! let problem = "(define (problem dark) (:domain lamp) (:init (unknown (on))) (:goal (on)))";
//! let task = PlanningTask::parse(("lamp.pddl", domain), ("dark.pddl", problem))?;
//! let plan = task.solve(None)?.expect("there is a plan");
//! assert_eq!(plan.nodes.len(), 3);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod belief;
mod ground;
mod pddl;
mod plan;
mod relaxed;
mod search;
mod sexp;
mod symbolic;

use std::time::Instant;

use crate::Error;
use crate::diagram::Overflow;
pub use ground::PlanningTask;
pub use plan::{Plan, PlanNode};
use symbolic::Symbolic;

/// Why there is no answer about a plan.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PlanError {
    /// The deadline has passed.
    #[error("no plan was found in the time")]
    OutOfTime,
    /// The search would need more than about 2 GB.
    #[error("no plan was found within the memory limit")]
    OutOfMemory,
    /// The parts of `:init` contradict each other.
    #[error("the problem's :init contradicts itself")]
    NoInitialState,
    /// The plan does not solve the task, for this reason.
    #[error("the plan is not valid: {0}")]
    Invalid(String),
}

impl From<Overflow> for PlanError {
    fn from(_: Overflow) -> PlanError {
        PlanError::OutOfMemory
    }
}

impl PlanningTask {
    /// Reads and grounds a domain and a problem, each given as its file's name and text.
    pub fn parse(domain: (&str, &str), problem: (&str, &str)) -> Result<PlanningTask, Error> {
        let texts = (
            sexp::read(domain.0, domain.1)?,
            sexp::read(problem.0, problem.1)?,
        );
        ground::ground(&pddl::read(&texts.0, &texts.1)?)
    }

    /// A plan that has been [validated](Self::validate), or `None` if there is none.
    pub fn solve(&self, deadline: Option<Instant>) -> Result<Option<Plan>, PlanError> {
        let plan = deep(|| search::solve(Symbolic::new(self)?, deadline))?;
        plan.iter().try_for_each(|plan| self.validate(plan))?;
        Ok(plan)
    }

    /// Checks that from every initial state each action of a plan is possible, and the goal is reached.
    pub fn validate(&self, plan: &Plan) -> Result<(), PlanError> {
        deep(|| Symbolic::new(self)?.validate(plan))
    }
}

/// Diagrams recurse once for each fluent, and the search once for each branch.
fn deep<T: Send>(work: impl FnOnce() -> Result<T, PlanError> + Send) -> Result<T, PlanError> {
    const STACK_BYTES: usize = 256 << 20;
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, work);
        let joined = thread.map_err(|_| PlanError::OutOfMemory)?.join();
        joined.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
