//! The engine as the embedding program drives it.

mod load;

use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use rand::SeedableRng;

use crate::engine::{Definition, Fault, Global, Machine, Message, Origin, Pause, Place};
use crate::store::{Cell, Functor};
use crate::syntax::{Reader, Style};
use crate::theory::{Calculus, KnowledgeState};
use crate::{Error, ErrorKind, Location, Term};
pub use load::Modules;
pub(crate) use load::NoModules;

const SYSTEM: &str = include_str!("../library/system.pl");
const LIBRARIES: [(&str, &str); 8] = [
    ("general.pl", include_str!("../library/general.pl")),
    ("lists.pl", include_str!("../library/lists.pl")),
    ("assoc.pl", include_str!("../library/assoc.pl")),
    ("flags.pl", include_str!("../library/flags.pl")),
    ("tabling.pl", include_str!("../library/tabling.pl")),
    ("coroutines.pl", include_str!("../library/coroutines.pl")),
    ("clpfd.pl", include_str!("../library/clpfd.pl")),
    ("eclipse.pl", include_str!("../library/eclipse.pl")),
];

const CALCULUS: [(&str, &str); 9] = [
    ("formulas.pl", include_str!("../library/formulas.pl")),
    ("relations.pl", include_str!("../library/relations.pl")),
    ("connectives.pl", include_str!("../library/connectives.pl")),
    ("suppose.pl", include_str!("../library/suppose.pl")),
    ("why.pl", include_str!("../library/why.pl")),
    ("axioms.pl", include_str!("../library/axioms.pl")),
    ("printed.pl", include_str!("../library/printed.pl")),
    ("planning.pl", include_str!("../library/planning.pl")),
    ("golog.pl", include_str!("../library/golog.pl")),
];

/// A Prolog without action theory, and without access to files, shell or network.
///
/// It runs one query at a time, and pauses at each goal that the embedding program has
/// [declared](Prolog::declare) its own, for as long as that takes.
///
/// ```
/// use alphorn_alp::{Event, Prolog, Term};
///
/// let mut prolog = Prolog::new();
/// prolog.declare("temperature", 1);
/// prolog.consult("weather.pl", "warm(T) :- temperature(T), T > 20.")?;
/// assert!(matches!(prolog.query("warm(T)")?, Event::Request(_)));
/// let answers: [Term; 2] = ["temperature(12)".parse()?, "temperature(25)".parse()?];
/// let Event::Solution(solution) = prolog.answer(&answers)? else { panic!() };
/// assert_eq!(solution.get("T"), Some("25"));
/// # Ok::<(), alphorn_alp::Error>(())
/// ```
pub struct Prolog {
    pub(crate) machine: Machine,
    pub(crate) calculus: Calculus,
    /// The primitive that waits for the embedding program's knowledge.
    inquiry: Option<u32>,
    /// The names of the query's variables.
    variables: Vec<String>,
}

/// What a query has come to.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// It has succeeded. [`Prolog::redo`] looks for another solution.
    Solution(Solution),
    /// It has no further solution.
    Failure,
    /// It waits for [`Prolog::answer`] or [`Prolog::raise`] to settle this goal.
    Request(Term),
    /// It waits for [`Prolog::inquire`] to lend it the state of knowledge.
    Inquiry,
    /// It has called `halt/1` with this status.
    Halted(i32),
}

/// One solution of a query.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Solution {
    /// The query's variables whose names do not begin with `_`, with their values as `writeq/1` writes them.
    pub bindings: Vec<(String, String)>,
    /// Whether it is certain that there is no other solution.
    pub is_last: bool,
}

impl Solution {
    /// The value of a variable.
    pub fn get(&self, variable: &str) -> Option<&str> {
        self.bindings
            .iter()
            .find(|(name, _)| name == variable)
            .map(|(_, value)| value.as_str())
    }
}

impl Default for Prolog {
    fn default() -> Prolog {
        Prolog::new()
    }
}

impl Prolog {
    /// An engine with the standard library and no program.
    pub fn new() -> Prolog {
        let mut prolog = Prolog {
            machine: Machine::new(),
            calculus: Calculus::default(),
            inquiry: None,
            variables: Vec::new(),
        };
        prolog.machine.install_builtins();
        Calculus::install(&mut prolog.machine);
        prolog
            .load("system.pl", SYSTEM, Origin::System, &mut NoModules)
            .expect("the system library is valid");
        for (name, text) in LIBRARIES {
            prolog
                .consult_library(name, text)
                .expect("the libraries are valid");
        }
        prolog
    }

    /// An engine with formulas, `?/1`, Golog and planning, over a state of [`KnowledgeState`] that the
    /// embedding program keeps. Each question for that is an [`Event::Inquiry`].
    ///
    /// A [library](Self::consult_library) must define `role/1`, `roles/1`, `'$host_do'(Action)`,
    /// `'$host_percepts'(Percepts)` for the last step, and `'$host_history'(Steps)` with a
    /// `step(Actions, Percepts)` for each.
    pub fn hosted() -> Prolog {
        let mut prolog = Prolog::with_calculus();
        prolog.calculus.is_hosted = true;
        prolog
    }

    pub(crate) fn with_calculus() -> Prolog {
        let mut prolog = Prolog::new();
        for (name, text) in CALCULUS {
            prolog
                .consult_library(name, text)
                .expect("the libraries are valid");
        }
        prolog
    }

    /// Adds a program's clauses and runs its directives. This ends any query.
    pub fn consult(&mut self, name: &str, text: &str) -> Result<(), Error> {
        self.load(name, text, Origin::Program, &mut NoModules)
    }

    /// Adds predicates that a program may redefine, and whose errors are reported at the program's
    /// call. Libraries come before any program or query.
    pub fn consult_library(&mut self, name: &str, text: &str) -> Result<(), Error> {
        self.load(name, text, Origin::Library, &mut NoModules)
    }

    /// Makes each call of a predicate an [`Event::Request`].
    pub fn declare(&mut self, name: &str, arity: usize) {
        self.machine.define(name, arity, Definition::Host);
    }

    /// Whether the program has defined a predicate.
    pub fn defines(&mut self, name: &str, arity: usize) -> bool {
        let name = self.machine.heap.atoms.intern(name);
        self.machine
            .is_defined_by_program(Functor::new(name, arity))
    }

    /// An error for each predicate that the program's clauses call, and that is not defined so far.
    pub fn undefined(&self) -> Vec<Error> {
        let error = |(functor, place)| Error {
            location: Some(self.location(place)),
            ..Error::exception(format!("unknown procedure {}", self.indicator(functor)))
        };
        self.machine
            .undefined_calls()
            .into_iter()
            .map(error)
            .collect()
    }

    /// Sends what programs write here, in place of standard output.
    pub fn set_output(&mut self, output: impl Write + Send + 'static) {
        self.machine.workspace.output = Box::new(output);
    }

    /// Sends warnings and the debugger's lines here, in place of standard error.
    pub fn set_messages(&mut self, messages: impl FnMut(Message) + Send + 'static) {
        self.machine.workspace.messages = Box::new(messages);
    }

    /// Ends the line of output if one is begun, and flushes it.
    pub fn end_line(&mut self) -> std::io::Result<()> {
        let workspace = &mut self.machine.workspace;
        if std::mem::take(&mut workspace.column) > 0 {
            workspace.output.write_all(b"\n")?;
        }
        workspace.output.flush()
    }

    /// Past so many bytes, 1 GB by default, a goal raises `resource_error(memory)`.
    pub fn set_memory_limit(&mut self, bytes: usize) {
        self.machine.memory_limit = bytes;
    }

    /// Seeds the random numbers, which otherwise start from 0.
    pub fn set_seed(&mut self, seed: u64) {
        self.machine.workspace.random = SeedableRng::seed_from_u64(seed);
    }

    /// While this flag is set, queries end with [`ErrorKind::Interrupted`] at their next call.
    pub fn set_interrupt(&mut self, flag: Arc<AtomicBool>) {
        self.machine.interrupt = flag;
    }

    /// A term as `writeq/1` writes it, with the program's operators.
    pub fn writeq(&mut self, term: &Term) -> String {
        let top = self.machine.heap.cells.len();
        let cell = term.to_heap(&mut self.machine.heap);
        let text = self.machine.show(cell, Style::Quoted);
        self.machine.heap.cells.truncate(top);
        text
    }

    /// Begins a query, and ends any other.
    pub fn query(&mut self, goal: &str) -> Result<Event, Error> {
        self.machine.reset();
        if !self.calculus.is_hosted {
            // At a top level each goal is warned anew. A strategy's would be in every turn.
            self.machine.workspace.warnings.clear();
        }
        let sentence = Reader::new(goal).only(&mut self.machine.heap, &self.machine.operators);
        let sentence = sentence.map_err(|error| Error::syntax("goal", goal, error))?;
        let (names, cells): (_, Vec<_>) = sentence
            .variables
            .into_iter()
            .filter(|(name, _)| !name.starts_with('_'))
            .unzip();
        self.variables = names;
        let cells = self.machine.heap.list(&cells);
        self.machine.set_global(Global::Query, cells);
        self.run(sentence.term)
    }

    /// Looks for the query's next solution.
    pub fn redo(&mut self) -> Result<Event, Error> {
        let pause = self.machine.redo();
        self.event(pause)
    }

    /// Goes on after a request, whose goal is unified with each of these instances in turn.
    pub fn answer(&mut self, instances: &[Term]) -> Result<Event, Error> {
        let request = self.machine.global(Global::Request);
        let heap = &mut self.machine.heap;
        let instances: Vec<Cell> = instances
            .iter()
            .map(|instance| instance.to_heap(heap))
            .collect();
        let instances = heap.list(&instances);
        let goal = heap.named("$answers", &[instances, request]);
        self.run(goal)
    }

    /// Goes on after an [`Event::Inquiry`], and answers all that follow, up to another event.
    pub fn inquire(&mut self, knowledge: &mut dyn KnowledgeState) -> Result<Event, Error> {
        let mut pause = self.inquiry.take().map_or(Pause::Failure, Pause::Primitive);
        while let Pause::Primitive(number) = pause {
            pause = self
                .calculus
                .serve(&mut self.machine, number, Some(knowledge));
        }
        self.event(pause)
    }

    /// The state of knowledge that the proof supposes at a request, if that has this type.
    pub fn supposed<T: KnowledgeState>(&mut self) -> Option<&mut T> {
        self.calculus.supposed(&self.machine)
    }

    /// Goes on after a request by throwing a term.
    pub fn raise(&mut self, ball: &Term) -> Result<Event, Error> {
        let ball = ball.to_heap(&mut self.machine.heap);
        let goal = self.machine.heap.named("throw", &[ball]);
        self.run(goal)
    }

    /// Makes it an error, which names the action, to fail back to before the present request.
    pub fn seal(&mut self, action: &Term) {
        let action = action.to_heap(&mut self.machine.heap);
        self.machine.seal("action", action);
    }

    pub(crate) fn run(&mut self, goal: Cell) -> Result<Event, Error> {
        let pause = self.machine.run(goal);
        self.event(pause)
    }

    fn event(&mut self, mut pause: Pause) -> Result<Event, Error> {
        while let (&Pause::Primitive(number), false) = (&pause, self.calculus.is_hosted) {
            pause = self.calculus.serve(&mut self.machine, number, None);
        }
        let ending = match pause {
            Pause::Primitive(number) => {
                self.inquiry = Some(number);
                return Ok(Event::Inquiry);
            }
            Pause::Solution => return Ok(Event::Solution(self.solution())),
            Pause::Request => {
                return match Term::from_heap(
                    &self.machine.heap,
                    self.machine.global(Global::Request),
                ) {
                    Ok(goal) => Ok(Event::Request(goal)),
                    Err(fault) => Err(self.error(fault)),
                };
            }
            Pause::Failure => Ok(Event::Failure),
            Pause::Halted(status) => Ok(Event::Halted(status)),
            Pause::Uncaught(message) => Err(Error::exception(message)),
            Pause::Interrupted => Err(Error {
                kind: ErrorKind::Interrupted,
                ..Error::exception("interrupted")
            }),
        };
        let location = self.machine.place().map(|place| self.location(place));
        self.machine.reset();
        ending.map_err(|error| Error { location, ..error })
    }

    pub(crate) fn error(&mut self, fault: Fault) -> Error {
        let location = self.machine.place().map(|place| self.location(place));
        Error {
            location,
            ..Error::exception(self.machine.describe(fault))
        }
    }

    fn solution(&mut self) -> Solution {
        let heap = &self.machine.heap;
        if heap
            .occurrences(self.machine.global(Global::Query))
            .any(|open| heap.attribute(open.address()).is_some())
        {
            self.machine
                .warn("the answer has variables with constraints that are not solved yet");
        }
        let (values, _) = self.machine.heap.items(self.machine.global(Global::Query));
        let values = values
            .into_iter()
            .map(|value| self.machine.show(value, Style::Quoted));
        Solution {
            bindings: self.variables.iter().cloned().zip(values).collect(),
            is_last: !self.machine.has_alternatives(),
        }
    }

    fn indicator(&self, functor: Functor) -> String {
        format!(
            "{}/{}",
            self.machine.show(Cell::atom(functor.name()), Style::Quoted),
            functor.arity()
        )
    }

    fn location(&self, place: &Place) -> Location {
        Location {
            file: place.file.to_string(),
            line: place.line,
            column: None,
            predicate: Some(self.indicator(place.predicate)),
        }
    }
}
