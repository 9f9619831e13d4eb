//! A game's theory as the Prolog facts that `alphorn run` loads.
//!
//! A gate that one thing uses is written in place. The others are defined first, under the name of
//! one of the game's relations where there is one. GDL has no capitals, so `'D1'` is never taken.

use std::io::{self, Write};
use std::rc::Rc;

use alphorn_gdl::{Circuit, Game, Gate, Move, Role, Term, Wire};
use rustc_hash::FxHashMap;

use super::condition::Condition;
use super::{outcome_atoms, related_together};
use crate::beliefs::terms::to_prolog;

/// A condition that nests deeper than this gets a name.
const MAX_DEPTH: usize = 3;

struct Printer<'a> {
    game: &'a Game,
    circuit: &'a Circuit,
    out: &'a mut dyn Write,
    /// For each gate, how many uses are still to come, and its condition until the last of them.
    uses: Vec<usize>,
    conditions: Vec<Condition>,
}

/// Writes the theory of a game with this circuit, for one role.
pub fn print(game: &Game, circuit: &Circuit, role: Role, out: &mut dyn Write) -> io::Result<()> {
    let mut printer = Printer {
        game,
        circuit,
        out,
        uses: vec![0; circuit.gates().len()],
        conditions: Vec::new(),
    };
    let mut atoms = circuit.relations().to_vec();
    atoms.retain(|(atom, _)| !is_reserved(atom) && game.fluent(atom).is_none());
    let relations = atoms.len();
    atoms.extend(outcome_atoms(game, circuit));
    printer.count_uses(role, &atoms);
    printer.state(role)?;
    printer.definitions(&atoms, relations)?;
    printer.preconditions()?;
    printer.effects()?;
    printer.sensors(role)
}

/// A term as an argument in Prolog, where some operators need brackets.
fn spell(term: &Term) -> String {
    let list = alphorn_alp::Term::List(vec![to_prolog(term)]).to_string();
    list[1..list.len() - 1].to_owned()
}

/// Whether an atom would be read as something of the theory's own.
fn is_reserved(atom: &Term) -> bool {
    matches!(
        (atom.name().as_str(), atom.args().len()),
        ("true" | "false" | "terminal", 0)
            | ("true" | "neg" | "legal", 1)
            | ("does" | "legal" | "goal", 2)
    )
}

fn spell_fluent(fluent: &Term) -> String {
    if is_reserved(fluent) {
        format!("true({})", spell(fluent))
    } else {
        spell(fluent)
    }
}

impl Printer<'_> {
    fn moves(&self) -> impl Iterator<Item = Move> + use<> {
        (0..self.game.move_count()).map(Move::from_index)
    }

    fn spell_move(&self, action: Move) -> String {
        format!(
            "{}, {}",
            spell(&self.game.role_term(self.game.move_role(action))),
            spell(&self.game.move_term(action))
        )
    }

    fn count_uses(&mut self, role: Role, atoms: &[(Term, Wire)]) {
        let circuit = self.circuit;
        let successors = related_together(self.game)
            .into_iter()
            .map(|fluent| circuit.next(fluent));
        let named = atoms
            .iter()
            .map(|atom| atom.1)
            .chain(circuit.sees(role).iter().map(|sensor| sensor.1));
        for wire in successors
            .chain(named)
            .chain(self.moves().map(|action| circuit.legal(action)))
        {
            self.uses[wire.gate()] += 1;
        }
        for (index, gate) in circuit.gates().iter().enumerate().rev() {
            if let (Gate::And(a, b), 1..) = (*gate, self.uses[index]) {
                self.uses[a.gate()] += 1;
                self.uses[b.gate()] += 1;
            }
        }
    }

    /// Uses a wire once.
    fn take(&mut self, wire: Wire) -> Condition {
        let (uses, condition) = (
            &mut self.uses[wire.gate()],
            &mut self.conditions[wire.gate()],
        );
        *uses -= 1;
        let condition = if *uses == 0 {
            std::mem::replace(condition, Condition::constant(false))
        } else {
            condition.clone()
        };
        condition.is(!wire.is_negated())
    }

    fn state(&mut self, role: Role) -> io::Result<()> {
        let roles: Vec<String> = self.game.rules().roles().iter().map(spell).collect();
        writeln!(
            self.out,
            "% A Fluent Calculus theory. In each step every agent does one possible action."
        )?;
        writeln!(
            self.out,
            "propositional_theory(1).\nagents([{}]).\nagent({}).",
            roles.join(", "),
            roles[role.index()]
        )?;
        writeln!(self.out, "\n% The fluents, and those that hold at first.")?;
        let fluents = related_together(self.game);
        for &fluent in &fluents {
            writeln!(
                self.out,
                "fluent({}).",
                spell(&self.game.fluent_term(fluent))
            )?;
        }
        let mut initial = fluents
            .into_iter()
            .filter(|&fluent| self.game.initial().contains(fluent));
        initial.try_for_each(|fluent| {
            writeln!(
                self.out,
                "initially({}).",
                spell(&self.game.fluent_term(fluent))
            )
        })
    }

    /// The first `relations` of the atoms may lend their names to gates.
    fn definitions(&mut self, atoms: &[(Term, Wire)], relations: usize) -> io::Result<()> {
        writeln!(
            self.out,
            "\n% Defined propositions, and when the game is over."
        )?;
        let mut names: FxHashMap<usize, usize> = FxHashMap::default();
        for (at, (_, wire)) in atoms[..relations].iter().enumerate() {
            if matches!(self.circuit.gates()[wire.gate()], Gate::And(..)) {
                names.entry(wire.gate()).or_insert(at);
            }
        }
        let mut unnamed = (1..).map(|number| format!("'D{number}'"));
        for (index, gate) in self.circuit.gates().iter().enumerate() {
            let condition = match *gate {
                _ if self.uses[index] == 0 => Condition::constant(false),
                Gate::False => Condition::constant(false),
                Gate::Fluent(fluent) => {
                    Condition::Literal(spell_fluent(&self.game.fluent_term(fluent)).into(), true)
                }
                Gate::Does(action) => {
                    Condition::Literal(format!("does({})", self.spell_move(action)).into(), true)
                }
                Gate::And(a, b) => {
                    let both = Condition::join(true, [self.take(a), self.take(b)]);
                    match names.get(&index).map(|&at| &atoms[at]) {
                        Some((atom, wire)) => self.define(spell(atom), both, !wire.is_negated())?,
                        None if self.uses[index] > 1 || both.depth() > MAX_DEPTH => {
                            self.define(unnamed.next().unwrap_or_default(), both, true)?
                        }
                        None => both,
                    }
                }
            };
            self.conditions.push(condition);
        }
        for (at, (atom, wire)) in atoms.iter().enumerate() {
            if names.get(&wire.gate()) != Some(&at) {
                let condition = self.take(*wire);
                self.define(spell(atom), condition, true)?;
            }
        }
        writeln!(self.out, "final(terminal).")
    }

    /// Names a condition or, without `sign`, its negation. Gives the condition in terms of the name.
    fn define(&mut self, name: String, condition: Condition, sign: bool) -> io::Result<Condition> {
        writeln!(self.out, "defined({name}, {}).", condition.is(sign))?;
        Ok(Condition::Literal(Rc::from(name), sign))
    }

    fn preconditions(&mut self) -> io::Result<()> {
        writeln!(self.out, "\n% When an agent's action is possible.")?;
        self.moves().try_for_each(|action| {
            let condition = self.take(self.circuit.legal(action));
            let action = self.spell_move(action);
            writeln!(self.out, "poss({action}, {condition}).")
        })
    }

    fn effects(&mut self) -> io::Result<()> {
        writeln!(
            self.out,
            "\n% When a false fluent becomes true, and a true one false. All else persists."
        )?;
        for fluent in related_together(self.game) {
            let (name, after) = (
                spell_fluent(&self.game.fluent_term(fluent)),
                self.take(self.circuit.next(fluent)),
            );
            for value in [true, false] {
                let condition = after.given(&name, !value).is(value);
                if !condition.is_false() {
                    writeln!(
                        self.out,
                        "effect({}, {condition}).",
                        Condition::Literal(name.as_str().into(), value)
                    )?;
                }
            }
        }
        Ok(())
    }

    fn sensors(&mut self, role: Role) -> io::Result<()> {
        if !self.circuit.sees(role).is_empty() {
            writeln!(
                self.out,
                "\n% When the agent gets a percept. That it gets none tells something too."
            )?;
        }
        self.circuit
            .sees(role)
            .iter()
            .try_for_each(|&(percept, wire)| {
                let condition = self.take(wire);
                writeln!(
                    self.out,
                    "sensor({}, {condition}).",
                    spell(&self.game.percept_term(percept))
                )
            })
    }
}
