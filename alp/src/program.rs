//! A Prolog with an action theory, and the environment that it acts on.

use crate::engine::Origin;
use crate::prolog::NoModules;
use crate::{Error, Event, Modules, Prolog, Solution, Term};

/// An agent's effectors and sensors. An error is a message, and is raised in the program.
///
/// A `Vec<Term>` is an environment that records the actions and has no sensors.
pub trait Environment {
    /// Carries out an action whose precondition is known to hold.
    fn act(&mut self, action: &Term) -> Result<(), String>;

    /// Reads a sensor, unless the theory has a `real_world/1`. `values` are those that the sensor's
    /// axiom provides for in the present state.
    fn sense(&mut self, sensor: &str, _values: &[Term]) -> Result<Term, String> {
        Err(format!(
            "nothing answers the sensor {sensor}: define real_world/1"
        ))
    }

    /// Hears of each action and reading, with what became known, if [`Program::set_tracing`] asks.
    fn trace(&mut self, _event: &Term, _learnt: &[Term]) {}

    /// The instances that hold of a goal whose predicate was [declared](Prolog::declare).
    fn answer(&mut self, goal: &Term) -> Result<Vec<Term>, String> {
        Err(format!("nothing answers {goal}"))
    }
}

impl Environment for Vec<Term> {
    fn act(&mut self, action: &Term) -> Result<(), String> {
        self.push(action.clone());
        Ok(())
    }
}

/// How a goal has ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// It has succeeded.
    Solved(Solution),
    /// It has failed. Its actions stay done.
    Failed,
    /// It has called `halt/1` with this status.
    Halted(i32),
}

/// An agent logic program. What it knows lasts from one goal to the next.
pub struct Program {
    prolog: Prolog,
    /// Whether the goals of `initialization/1` may still have to run.
    is_fresh: bool,
}

impl Default for Program {
    fn default() -> Program {
        Program::new()
    }
}

impl Program {
    /// A program with no clauses.
    pub fn new() -> Program {
        let mut prolog = Prolog::with_calculus();
        for (name, arity) in [("$act", 1), ("$sense", 3), ("$trace", 2)] {
            prolog.declare(name, arity);
        }
        Program {
            prolog,
            is_fresh: false,
        }
    }

    /// Adds a text's clauses. The agent then starts from its initial state.
    pub fn consult(&mut self, name: &str, text: &str) -> Result<(), Error> {
        self.consult_with(name, text, &mut NoModules)
    }

    /// The same for a text that may import others with `use_module/1`.
    pub fn consult_with(
        &mut self,
        name: &str,
        text: &str,
        modules: &mut dyn Modules,
    ) -> Result<(), Error> {
        let loaded = self.prolog.load(name, text, Origin::Program, modules);
        self.prolog.calculus = Default::default();
        self.is_fresh = true;
        loaded
    }

    /// The engine, for its limits, its output and predicates of your own.
    pub fn prolog(&mut self) -> &mut Prolog {
        &mut self.prolog
    }

    /// Has [`Environment::trace`] called.
    pub fn set_tracing(&mut self, is_tracing: bool) {
        self.prolog.machine.workspace.is_reporting = is_tracing;
    }

    /// Proves a goal, after those of any `initialization/1` directives that have not run yet.
    pub fn prove(
        &mut self,
        goal: &str,
        environment: &mut dyn Environment,
    ) -> Result<Outcome, Error> {
        if std::mem::take(&mut self.is_fresh) {
            match self.prove("'$run_initialization'", environment)? {
                Outcome::Solved(_) => {}
                Outcome::Failed => {
                    return Err(Error::exception("a goal of initialization/1 has failed"));
                }
                halted => return Ok(halted),
            }
        }
        let event = self.prolog.query(goal)?;
        self.serve(event, environment)
    }

    /// Looks for the goal's next solution.
    pub fn redo(&mut self, environment: &mut dyn Environment) -> Result<Outcome, Error> {
        let event = self.prolog.redo()?;
        self.serve(event, environment)
    }

    fn serve(
        &mut self,
        mut event: Event,
        environment: &mut dyn Environment,
    ) -> Result<Outcome, Error> {
        loop {
            let goal = match event {
                Event::Request(goal) => goal,
                Event::Solution(solution) => return Ok(Outcome::Solved(solution)),
                Event::Failure => return Ok(Outcome::Failed),
                Event::Inquiry => unreachable!("a program keeps its own knowledge"),
                Event::Halted(status) => return Ok(Outcome::Halted(status)),
            };
            event = match self.instances(goal, environment) {
                Ok(instances) => self.prolog.answer(&instances)?,
                Err(message) => {
                    let formal = Term::compound("environment_error", [Term::Atom(message)]);
                    self.prolog
                        .raise(&Term::compound("error", [formal, Term::Variable(0)]))?
                }
            };
        }
    }

    fn instances(
        &mut self,
        goal: Term,
        environment: &mut dyn Environment,
    ) -> Result<Vec<Term>, String> {
        match goal.parts() {
            Some(("$act", [action])) => environment.act(action)?,
            Some(("$trace", [event, Term::List(learnt)])) => environment.trace(event, learnt),
            Some(("$sense", [sensor @ Term::Atom(name), choices @ Term::List(values), _])) => {
                let value = environment.sense(name, values)?;
                return Ok(vec![Term::compound(
                    "$sense",
                    [sensor.clone(), choices.clone(), value],
                )]);
            }
            _ => return environment.answer(&goal),
        }
        Ok(vec![goal])
    }
}
