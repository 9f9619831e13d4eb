//! A game as a propositional Fluent Calculus theory for one role.
//!
//! `init` is the initial state, `legal` gives the preconditions, `next` the successor conditions,
//! the role's `sees` the sensors, and `terminal` the end. The circuit's gates become defined
//! propositions, and the game's own relations name some of them.

mod condition;
mod print;

use std::sync::Arc;

use alphorn_alp::{Evidence, Lit, PropositionalTheory, Var};
use alphorn_gdl::{Circuit, Fluent, Game, Gate, Move, Percept, Role, Term, Wire};

pub use print::print;

/// The theory, and what its variables mean in the game.
pub struct GameTheory {
    /// The theory itself.
    pub theory: Arc<PropositionalTheory>,
    /// The fluents in the order of their variables, which start at 1.
    fluents: Vec<Fluent>,
    /// Each gate's proposition.
    gates: Vec<Lit>,
    /// The role's percepts in the order of their sensors.
    sensors: Vec<Percept>,
}

impl GameTheory {
    /// The theory of a game that has a circuit.
    pub fn new(game: &Game, role: Role) -> Option<GameTheory> {
        let circuit = game.circuit()?;
        let mut theory = PropositionalTheory::new(game.role_count());
        let fluents = related_together(game);
        let mut gates = vec![PropositionalTheory::FALSE; circuit.gates().len()];
        for &fluent in &fluents {
            gates[1 + fluent.index()] =
                theory.add_fluent(game.initial().contains(fluent)).lit(true);
        }
        for (index, gate) in circuit.gates().iter().enumerate() {
            match *gate {
                Gate::Does(action) => {
                    gates[index] = theory.add_action(game.move_role(action).index()).lit(true)
                }
                Gate::And(a, b) => {
                    gates[index] = theory.and(through(&gates, a), through(&gates, b))
                }
                Gate::False | Gate::Fluent(_) => {}
            }
        }
        for (index, gate) in circuit.gates().iter().enumerate() {
            match *gate {
                Gate::Fluent(fluent) => {
                    theory.set_successor(gates[index].var(), through(&gates, circuit.next(fluent)))
                }
                Gate::Does(action) => theory
                    .set_precondition(gates[index].var(), through(&gates, circuit.legal(action))),
                Gate::False | Gate::And(..) => {}
            }
        }
        let mut sensors = Vec::new();
        for &(percept, wire) in circuit.sees(role) {
            theory.add_sensor(through(&gates, wire));
            sensors.push(percept);
        }
        theory.set_end(through(&gates, circuit.terminal()));
        Some(GameTheory {
            theory: Arc::new(theory),
            fluents,
            gates,
            sensors,
        })
    }

    /// The proposition that a wire of the circuit stands for.
    pub fn proposition(&self, wire: Wire) -> Lit {
        through(&self.gates, wire)
    }

    /// The variable of a fluent.
    pub fn var(&self, fluent: Fluent) -> Var {
        self.gates[1 + fluent.index()].var()
    }

    /// The fluent of a variable that stands for one.
    pub fn fluent(&self, var: Var) -> Fluent {
        self.fluents[var.index() - 1]
    }

    /// The percept of a sensor.
    pub fn percept(&self, sensor: usize) -> Percept {
        self.sensors[sensor]
    }

    /// The evidence of some moves and the role's percepts, unless the role never sees one of them.
    pub fn evidence(
        &self,
        moves: impl Iterator<Item = Move>,
        percepts: Option<&[Percept]>,
    ) -> Option<Evidence> {
        let mut evidence = Evidence::default();
        evidence.actions = moves
            .map(|action| self.gates[1 + self.fluents.len() + action.index()].var())
            .collect();
        if let Some(percepts) = percepts {
            let sensors = percepts
                .iter()
                .map(|percept| self.sensors.binary_search(percept).ok());
            evidence.sensed = Some(sensors.collect::<Option<_>>()?);
        }
        Some(evidence)
    }
}

fn through(gates: &[Lit], wire: Wire) -> Lit {
    gates[wire.gate()].is(!wire.is_negated())
}

/// The fluents by their arguments first, which puts those about one cell or card side by side. A
/// role's name is none of those: it mostly says whose the cell or card is.
fn related_together(game: &Game) -> Vec<Fluent> {
    let mut fluents: Vec<Fluent> = (0..game.fluent_count()).map(Fluent::from_index).collect();
    fluents.sort_by_cached_key(|&fluent| {
        let term = game.fluent_term(fluent);
        let number = |arg: &Term| (arg.name().as_str().parse::<u64>().ok(), arg.clone());
        let places = term.args().iter().filter(|arg| game.role(arg).is_none());
        (places.map(number).collect::<Vec<_>>(), term.clone())
    });
    fluents
}

/// `terminal` and each `goal`, with their wires.
fn outcome_atoms(game: &Game, circuit: &Circuit) -> Vec<(Term, Wire)> {
    let mut atoms = vec![(Term::constant("terminal"), circuit.terminal())];
    for role in game.roles() {
        let goal = |value: u8| {
            Term::compound(
                "goal",
                [game.role_term(role), Term::constant(&value.to_string())],
            )
        };
        atoms.extend(
            circuit
                .goals(role)
                .iter()
                .map(|&(value, wire)| (goal(value), wire)),
        );
    }
    atoms
}

/// The atoms about a state that are not fluents, each with its wire: `terminal`, `legal`, `goal`,
/// and those of the game's own relations that do not depend on the moves.
pub fn state_atoms(game: &Game, circuit: &Circuit) -> Vec<(Term, Wire)> {
    let mut atoms = outcome_atoms(game, circuit);
    for action in (0..game.move_count()).map(Move::from_index) {
        let args = [
            game.role_term(game.move_role(action)),
            game.move_term(action),
        ];
        atoms.push((Term::compound("legal", args), circuit.legal(action)));
    }
    let mut reads_moves: Vec<bool> = Vec::with_capacity(circuit.gates().len());
    for gate in circuit.gates() {
        reads_moves.push(match *gate {
            Gate::And(a, b) => reads_moves[a.gate()] || reads_moves[b.gate()],
            gate => matches!(gate, Gate::Does(_)),
        });
    }
    atoms.extend(
        circuit
            .relations()
            .iter()
            .filter(|(_, wire)| !reads_moves[wire.gate()])
            .cloned(),
    );
    atoms
}
