//! A game that is ready to be played, on either engine.

use std::fmt;
use std::sync::{Arc, OnceLock};

use crate::Lockstep;
use crate::budget::guarded;
use crate::compile::Compilation;
use crate::hybrid::{Hybrid, LARGE_CIRCUIT};
use crate::interpret::Interpreter;
use crate::vocabulary::Vocabulary;
use crate::{
    Budget, Circuit, CompileError, Fluent, Machine, Move, Percept, Role, Rules, State, Stats, Term,
};

/// What evaluates the rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// The ground circuit, on bit-sliced lanes.
    Circuit,
    /// The indexed rule interpreter.
    Interpreter,
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Engine::Circuit => "circuit",
            Engine::Interpreter => "interpreter",
        })
    }
}

/// A playable game. Clones share it, also between threads.
///
/// States, moves and percepts are numbers that mean something in this game and its clones only.
/// Terms carry them over to the same rules on the other engine.
#[derive(Clone)]
pub struct Game(Arc<Shared>);

struct Shared {
    rules: Rules,
    vocabulary: Arc<Vocabulary>,
    initial: State,
    compilation: Option<Compilation>,
    interpreter: OnceLock<Interpreter>,
}

impl Game {
    /// The game as a circuit if that fits the default [`Budget`], and else on the interpreter.
    pub fn new(rules: &Rules) -> Game {
        Game::compiled(rules, &Budget::default()).unwrap_or_else(|_| Game::interpreted(rules))
    }

    /// The game on the interpreter, which is ready at once.
    pub fn interpreted(rules: &Rules) -> Game {
        let vocabulary = Arc::<Vocabulary>::default();
        let interpreter = Interpreter::new(rules, Arc::clone(&vocabulary));
        let initial = interpreter.initial();
        Game(Arc::new(Shared {
            rules: rules.clone(),
            vocabulary,
            initial,
            compilation: None,
            interpreter: interpreter.into(),
        }))
    }

    /// The game as a circuit.
    pub fn compiled(rules: &Rules, budget: &Budget) -> Result<Game, CompileError> {
        let (compilation, vocabulary, initial) = guarded(|| Compilation::new(rules, budget))?;
        Ok(Game(Arc::new(Shared {
            rules: rules.clone(),
            vocabulary: Arc::new(vocabulary),
            initial,
            compilation: Some(compilation),
            interpreter: OnceLock::new(),
        })))
    }

    /// A compiled game has one too, for queries and for small batches.
    fn interpreter(&self) -> &Interpreter {
        self.0
            .interpreter
            .get_or_init(|| Interpreter::new(self.rules(), Arc::clone(&self.0.vocabulary)))
    }

    pub(crate) fn compilation(&self) -> Option<&Compilation> {
        self.0.compilation.as_ref()
    }

    /// A machine for one thread.
    pub fn machine(&self) -> Machine {
        let reasoner = match &self.0.compilation {
            Some(Compilation { lanes, .. }) if lanes.stats().gates < LARGE_CIRCUIT => {
                lanes.reasoner()
            }
            Some(Compilation { lanes, .. }) => {
                Box::new(Hybrid::new(lanes.reasoner(), self.interpreter().reasoner()))
            }
            None => self.interpreter().reasoner(),
        };
        Machine::new(reasoner, self.role_count())
    }

    /// So many matches in the initial state, if the game is compiled.
    pub fn lockstep(&self, matches: usize) -> Option<Lockstep> {
        let lanes = &self.0.compilation.as_ref()?.lanes;
        Some(Lockstep::new(lanes, self.initial(), matches))
    }

    /// The engine that the game runs on.
    pub fn engine(&self) -> Engine {
        if self.0.compilation.is_some() {
            Engine::Circuit
        } else {
            Engine::Interpreter
        }
    }

    /// The size of the game's circuit, if it is compiled.
    pub fn stats(&self) -> Option<Stats> {
        Some(self.0.compilation.as_ref()?.lanes.stats())
    }

    /// The size of the circuit for playouts that [look ahead](crate::PlayoutPlan::foresight) by so
    /// many steps. There is none for a game with recursion, or where it would be very large.
    ///
    /// The first call builds it, in about a second at most.
    pub fn foresight(&self, steps: usize) -> Option<Stats> {
        self.0.compilation.as_ref()?.lanes.decisive_moves(steps)
    }

    /// The game's logic, if it is compiled and its recursion is small enough to unroll.
    ///
    /// The first call builds it, which takes a fraction of the time that compiling took.
    pub fn circuit(&self) -> Option<&Circuit> {
        self.0.compilation.as_ref()?.circuit()
    }

    /// The rules that the game was made from.
    pub fn rules(&self) -> &Rules {
        &self.0.rules
    }

    /// The initial state.
    pub fn initial(&self) -> &State {
        &self.0.initial
    }

    /// The number of roles, `random` included.
    pub fn role_count(&self) -> usize {
        self.rules().roles().len()
    }

    /// The roles in the order of the sheet.
    pub fn roles(&self) -> impl ExactSizeIterator<Item = Role> + Clone + use<> {
        (0..self.role_count()).map(Role::from_index)
    }

    /// The role with this name.
    pub fn role(&self, name: &Term) -> Option<Role> {
        self.rules()
            .roles()
            .iter()
            .position(|role| role == name)
            .map(Role::from_index)
    }

    /// The role `random`, which the manager plays.
    pub fn random_role(&self) -> Option<Role> {
        self.role(&Term::constant("random"))
    }

    /// The name of a role.
    pub fn role_term(&self, role: Role) -> Term {
        self.rules().roles()[role.index()].clone()
    }

    /// How many fluents have a number. On the interpreter the count grows, as do the next two.
    pub fn fluent_count(&self) -> usize {
        self.0.vocabulary.fluents.len()
    }

    /// How many moves have a number, of all roles together.
    pub fn move_count(&self) -> usize {
        self.0.vocabulary.moves.len()
    }

    /// How many percepts have a number.
    pub fn percept_count(&self) -> usize {
        self.0.vocabulary.percepts.len()
    }

    /// The fluent for a term. `None` means that it has held in no state that a machine has made.
    pub fn fluent(&self, term: &Term) -> Option<Fluent> {
        self.0.vocabulary.fluents.find(term).map(Fluent::from_index)
    }

    /// The term of a fluent.
    pub fn fluent_term(&self, fluent: Fluent) -> Term {
        self.0.vocabulary.fluents.value(fluent.index())
    }

    /// The role's move for a term. `None` means that it is legal in no state inspected so far.
    pub fn find_move(&self, role: Role, term: &Term) -> Option<Move> {
        self.0
            .vocabulary
            .moves
            .find(&(role, self.rules().unspell(term)))
            .map(Move::from_index)
    }

    /// The term of a move.
    pub fn move_term(&self, action: Move) -> Term {
        self.0.vocabulary.moves.value(action.index()).1
    }

    /// The role that makes a move.
    pub fn move_role(&self, action: Move) -> Role {
        self.0.vocabulary.moves.value(action.index()).0
    }

    /// The percept for a term. `None` means that no step so far has shown it.
    pub fn percept(&self, term: &Term) -> Option<Percept> {
        self.0
            .vocabulary
            .percepts
            .find(&self.rules().unspell(term))
            .map(Percept::from_index)
    }

    /// The term of a percept.
    pub fn percept_term(&self, percept: Percept) -> Term {
        self.0.vocabulary.percepts.value(percept.index())
    }

    /// The state in which exactly these ground terms hold. `None` means that no match reaches it.
    pub fn state_of<'a>(&self, terms: impl IntoIterator<Item = &'a Term>) -> Option<State> {
        let fluent = |term| match self.engine() {
            Engine::Circuit => self.fluent(term),
            Engine::Interpreter => Some(Fluent::from_index(self.0.vocabulary.fluents.add(term))),
        };
        terms.into_iter().map(fluent).collect()
    }

    /// The terms that hold in a state.
    pub fn state_terms(&self, state: &State) -> Vec<Term> {
        state
            .fluents()
            .map(|fluent| self.fluent_term(fluent))
            .collect()
    }

    /// The instances of an atom, such as `(line ?player)`, that hold in a state.
    ///
    /// This asks the interpreter on either engine, so it is for strategies and tools, not for search.
    pub fn query(&self, state: &State, atom: &Term) -> Vec<Term> {
        self.interpreter().query(&self.state_terms(state), atom)
    }

    /// The next fluents and each role's percepts, both sorted, after a joint move that need not be
    /// legal, in a state that no match need reach. This asks the interpreter on either engine.
    ///
    /// A circuit relies on legal play, so after an illegal move go on with a new game of
    /// [`Rules::with_initial`].
    ///
    /// # Panics
    /// If there is not one move for each role.
    pub fn apply(&self, state: &[Term], joint: &[Term]) -> (Vec<Term>, Vec<Vec<Term>>) {
        assert_eq!(joint.len(), self.role_count(), "one move for each role");
        let joint: Vec<Term> = joint.iter().map(|it| self.rules().unspell(it)).collect();
        self.interpreter().apply(state, &joint)
    }
}
