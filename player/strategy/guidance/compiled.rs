//! Ground rules as gates on top of the game's circuit, evaluated for 64 states at a time.
//!
//! Invariant: a gate's operands come before it, and only gates that some rule needs are there.

use alphorn_alp::Term;
use alphorn_gdl::{Fluent, Game, Gate, Move, Role, State, Symbol, Term as Gdl, Wire};
use rustc_hash::FxHashMap;

use super::{Advice, split, weigh};
use crate::beliefs::is_instance;
use crate::beliefs::terms::{complaint, to_gdl, to_prolog};
use crate::beliefs::theory::state_atoms;
use crate::search::Heuristic;

/// The atoms of a game that has a circuit.
pub(super) struct Inputs {
    game: Game,
    wires: FxHashMap<Gdl, Wire>,
    by_relation: FxHashMap<(Symbol, usize), Vec<Gdl>>,
}

impl Inputs {
    pub(super) fn new(game: &Game) -> Option<Inputs> {
        let others = state_atoms(game, game.circuit()?);
        let fluents =
            (0..game.fluent_count()).map(|index| game.fluent_term(Fluent::from_index(index)));
        let mut by_relation = FxHashMap::<_, Vec<_>>::default();
        for atom in fluents.chain(
            others
                .iter()
                .map(|other| other.0.clone())
                .filter(|atom| game.fluent(atom).is_none()),
        ) {
            by_relation
                .entry((atom.name().clone(), atom.args().len()))
                .or_default()
                .push(atom);
        }
        Some(Inputs {
            game: game.clone(),
            wires: others.into_iter().collect(),
            by_relation,
        })
    }

    /// The instances of a pattern, after their kind.
    pub(super) fn atoms(&self, pattern: &Gdl) -> Option<Term> {
        let (kind, atoms) = match self
            .by_relation
            .get(&(pattern.name().clone(), pattern.args().len()))
        {
            _ if matches!(pattern, Gdl::Variable(_)) => (
                "varying",
                (0..self.game.fluent_count())
                    .map(|index| self.game.fluent_term(Fluent::from_index(index)))
                    .collect(),
            ),
            Some(atoms) => (
                "varying",
                atoms
                    .iter()
                    .filter(|atom| is_instance(atom, pattern))
                    .cloned()
                    .collect(),
            ),
            None if self.game.rules().is_static(pattern) => {
                ("static", self.game.query(self.game.initial(), pattern))
            }
            None => return None,
        };
        Some(Term::compound(
            "-",
            [
                Term::atom(kind),
                Term::List(atoms.iter().map(to_prolog).collect()),
            ],
        ))
    }
}

/// Twice a gate's number, plus one if it is negated. Gate 0 is false.
type Signal = usize;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum RuleGate {
    False,
    Fluent(Fluent),
    And(Signal, Signal),
}

/// Some rules with the gates of their conditions.
struct RuleCircuit {
    gates: Vec<RuleGate>,
    rules: Vec<(Advice, Signal)>,
}

struct RuleCompiler<'a> {
    inputs: &'a Inputs,
    circuit: RuleCircuit,
    numbers: FxHashMap<RuleGate, Signal>,
    /// The signals of the game's gates that have been taken over.
    copies: FxHashMap<usize, Signal>,
}

impl RuleCompiler<'_> {
    fn gate(&mut self, gate: RuleGate) -> Signal {
        let gates = &mut self.circuit.gates;
        match gate {
            RuleGate::False | RuleGate::And(0, _) | RuleGate::And(_, 0) => 0,
            RuleGate::And(1, other) | RuleGate::And(other, 1) => other,
            _ => *self.numbers.entry(gate).or_insert_with(|| {
                debug_assert!(!matches!(gate, RuleGate::And(a, b) if a.max(b) / 2 >= gates.len()));
                gates.push(gate);
                2 * (gates.len() - 1)
            }),
        }
    }

    fn wire(&mut self, root: Wire) -> Signal {
        let (gates, mut pending) = (
            self.inputs
                .game
                .circuit()
                .expect("the inputs are its own")
                .gates(),
            vec![root.gate()],
        );
        let copy = |copies: &FxHashMap<usize, Signal>, wire: Wire| {
            Some(copies.get(&wire.gate())? ^ usize::from(wire.is_negated()))
        };
        while let Some(number) = pending.pop() {
            let gate = match gates[number] {
                Gate::False | Gate::Does(_) => RuleGate::False,
                Gate::Fluent(fluent) => RuleGate::Fluent(fluent),
                Gate::And(a, b) => match (copy(&self.copies, a), copy(&self.copies, b)) {
                    (Some(a), Some(b)) => RuleGate::And(a, b),
                    _ => {
                        pending.extend([number, a.gate(), b.gate()]);
                        continue;
                    }
                },
            };
            let signal = self.gate(gate);
            self.copies.insert(number, signal);
        }
        copy(&self.copies, root).expect("the root is copied last")
    }

    fn condition(&mut self, condition: &Term) -> Option<Signal> {
        match condition.parts()? {
            ("neg", [inner]) => Some(self.condition(inner)? ^ 1),
            ("all", [Term::List(parts)]) => parts.iter().rev().try_fold(1, |all, part| {
                let part = self.condition(part)?;
                Some(self.gate(RuleGate::And(all, part)))
            }),
            ("holds", [atom]) => {
                let atom = to_gdl(atom)?;
                match self.inputs.game.fluent(&atom) {
                    Some(fluent) => Some(self.gate(RuleGate::Fluent(fluent))),
                    None => Some(self.wire(*self.inputs.wires.get(&atom)?)),
                }
            }
            _ => None,
        }
    }
}

impl RuleCircuit {
    fn new(inputs: &Inputs, rules: Vec<(Advice, &Term)>) -> Result<RuleCircuit, Term> {
        let circuit = RuleCircuit {
            gates: vec![RuleGate::False],
            rules: Vec::new(),
        };
        let mut compiler = RuleCompiler {
            inputs,
            circuit,
            numbers: FxHashMap::default(),
            copies: FxHashMap::default(),
        };
        for (advice, condition) in rules {
            let signal = compiler
                .condition(condition)
                .ok_or_else(|| complaint("domain_error", "condition", condition))?;
            compiler.circuit.rules.push((advice, signal));
        }
        Ok(compiler.circuit)
    }

    /// Each rule with a bit for each of at most 64 states, which is set where it applies.
    fn run(&self, states: &[&State]) -> impl Iterator<Item = (Advice, u64)> {
        let read =
            |words: &[u64], signal: Signal| words[signal / 2] ^ (signal as u64 % 2).wrapping_neg();
        let mut words = Vec::with_capacity(self.gates.len());
        for &gate in &self.gates {
            words.push(match gate {
                RuleGate::False => 0,
                RuleGate::Fluent(fluent) => states.iter().rev().fold(0, |word, state| {
                    word << 1 | u64::from(state.contains(fluent))
                }),
                RuleGate::And(a, b) => read(&words, a) & read(&words, b),
            });
        }
        let present = u64::MAX >> (64 - states.len());
        self.rules
            .iter()
            .map(move |&(advice, signal)| (advice, read(&words, signal) & present))
    }
}

pub(super) struct CompiledRules {
    role: Role,
    evaluation: Option<RuleCircuit>,
    priors: Option<RuleCircuit>,
}

impl CompiledRules {
    pub(super) fn new(
        inputs: &Inputs,
        role: Role,
        options: &[Term],
        rules: &[Term],
    ) -> Result<CompiledRules, Term> {
        let rules = rules
            .iter()
            .map(|rule| Advice::read(rule, &inputs.game, role));
        let (points, others) = rules
            .collect::<Result<Vec<_>, _>>()?
            .into_iter()
            .partition(|rule| matches!(rule.0, Advice::Points(_)));
        let circuit = |options: Vec<Term>, rules| {
            (!options.is_empty())
                .then(|| RuleCircuit::new(inputs, rules))
                .transpose()
        };
        let (evaluations, priors) = split(options);
        Ok(CompiledRules {
            role,
            evaluation: circuit(evaluations, points)?,
            priors: circuit(priors, others)?,
        })
    }
}

impl Heuristic for CompiledRules {
    fn evaluate(&self, states: &[&State], values: &mut Vec<f32>) -> bool {
        let Some(circuit) = &self.evaluation else {
            return false;
        };
        for states in states.chunks(64) {
            let mut sums = [0.0; 64];
            for (advice, mut lanes) in circuit.run(states) {
                while let (Advice::Points(points), 1..) = (advice, lanes) {
                    sums[lanes.trailing_zeros() as usize] += points;
                    lanes &= lanes - 1;
                }
            }
            values.extend(&sums[..states.len()]);
        }
        true
    }

    fn weigh(&self, state: &State, role: Role, moves: &[Move], weights: &mut Vec<f32>) -> bool {
        let Some(circuit) = self.priors.as_ref().filter(|_| role == self.role) else {
            return false;
        };
        weigh(
            circuit
                .run(&[state])
                .filter(|rule| rule.1 != 0)
                .map(|rule| rule.0),
            moves,
            weights,
        );
        true
    }
}
