//! Random games on every engine, against a plain evaluator that tries every value of every variable.

use std::collections::{BTreeMap, BTreeSet};

use alphorn_gdl::{
    Circuit, Fluent, Game, Gate, Move, Positions, Simd, State, Symbol, Term, Transitions, Wire,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::SeedableRng;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;

use crate::generator::{Condition, Rule, Sheet};
use crate::support::{engines, sorted};

type Facts = BTreeSet<Term>;
type Values = BTreeMap<Symbol, Term>;

fn substitute(term: &Term, values: &Values) -> Term {
    match term {
        Term::Variable(name) => values.get(name).unwrap_or(term).clone(),
        Term::Compound(name, args) => Term::Compound(
            name.clone(),
            args.iter().map(|arg| substitute(arg, values)).collect(),
        ),
        Term::Constant(_) => term.clone(),
    }
}

/// Whether a fact fits an atom in which a variable is left only where any value will do.
fn fits(atom: &Term, fact: &Term) -> bool {
    matches!(atom, Term::Variable(_))
        || atom.name() == fact.name()
            && atom.args().len() == fact.args().len()
            && atom
                .args()
                .iter()
                .zip(fact.args())
                .all(|(atom, fact)| fits(atom, fact))
}

fn holds(condition: &Condition, values: &Values, facts: &Facts) -> bool {
    match condition {
        Condition::Atom(atom) => match substitute(atom, values) {
            atom if atom.is_ground() => facts.contains(&atom),
            atom => facts.iter().any(|fact| fits(&atom, fact)),
        },
        Condition::Distinct(left, right) => substitute(left, values) != substitute(right, values),
        Condition::Not(inner) => !holds(inner, values, facts),
        Condition::Or(parts) => parts.iter().any(|part| holds(part, values, facts)),
        Condition::And(parts) => parts.iter().all(|part| holds(part, values, facts)),
    }
}

fn conclusions(rule: &Rule, facts: &Facts) -> Vec<Term> {
    let mut all = vec![Values::new()];
    for (name, domain) in &rule.domains {
        let extend = |values: &Values, value: &Term| {
            values
                .clone()
                .into_iter()
                .chain([(name.clone(), value.clone())])
                .collect()
        };
        all = all
            .iter()
            .flat_map(|values| domain.iter().map(|value| extend(values, value)))
            .collect();
    }
    all.retain(|values| {
        rule.body
            .iter()
            .all(|condition| holds(condition, values, facts))
    });
    all.iter()
        .map(|values| substitute(&rule.head, values))
        .collect()
}

/// All that follows from a state and a joint move, stratum by stratum.
fn model(sheet: &Sheet, state: &[Term], joint: &[Term]) -> Facts {
    let mut facts: Facts = state
        .iter()
        .map(|fluent| Term::compound("true", [fluent.clone()]))
        .collect();
    facts.extend(
        sheet
            .roles
            .iter()
            .zip(joint)
            .map(|(role, action)| Term::compound("does", [role.clone(), action.clone()])),
    );
    for stratum in &sheet.strata {
        loop {
            let before = facts.len();
            facts.extend(
                stratum
                    .iter()
                    .flat_map(|rule| conclusions(rule, &facts))
                    .collect::<Vec<_>>(),
            );
            if facts.len() == before {
                break;
            }
        }
    }
    facts
}

/// The last arguments of a relation's facts, for one role or without any.
fn answers(facts: &Facts, name: &str, role: Option<&Term>) -> Vec<Term> {
    let own = facts.iter().filter(|fact| {
        fact.name().as_str() == name && role.is_none_or(|role| fact.args()[0] == *role)
    });
    own.filter_map(|fact| fact.args().last().cloned()).collect()
}

/// What is said of one state, and of one joint move from it, as text.
#[derive(Debug, Default, PartialEq)]
struct Record {
    terminal: bool,
    legal: Vec<Vec<String>>,
    goals: Vec<Vec<String>>,
    next: Vec<String>,
    sees: Vec<Vec<String>>,
}

/// A state of a random match, the joint move made in it unless it ends there, and the truth.
struct Case {
    state: Vec<Term>,
    joint: Option<Vec<Term>>,
    expected: Record,
    /// All that holds, with the joint move if there is one.
    facts: Facts,
}

fn cases(sheet: &Sheet, rng: &mut SmallRng) -> Vec<Case> {
    let initial = answers(&model(sheet, &[], &[]), "init", None);
    let each_role = |facts: &Facts, name| {
        sheet
            .roles
            .iter()
            .map(|role| sorted(answers(facts, name, Some(role))))
            .collect()
    };
    let (mut state, mut cases) = (initial.clone(), Vec::new());
    while cases.len() < 16 {
        let mut facts = model(sheet, &state, &[]);
        let terminal = facts.contains(&Term::constant("terminal"));
        let mut expected = Record {
            terminal,
            legal: each_role(&facts, "legal"),
            goals: each_role(&facts, "goal"),
            ..Record::default()
        };
        let draw = |role| answers(&facts, "legal", Some(role)).choose(rng).cloned();
        let joint = sheet
            .roles
            .iter()
            .map(draw)
            .collect::<Option<Vec<Term>>>()
            .filter(|_| !terminal);
        let next = joint.as_ref().map_or(initial.clone(), |joint| {
            facts = model(sheet, &state, joint);
            (expected.next, expected.sees) = (
                sorted(answers(&facts, "next", None)),
                each_role(&facts, "sees"),
            );
            answers(&facts, "next", None)
        });
        cases.push(Case {
            state: std::mem::replace(&mut state, next),
            joint,
            expected,
            facts,
        });
    }
    cases
}

/// The engine's records, from one batch for all states and one for all moves.
fn records(game: &Game, cases: &[Case]) -> Vec<Record> {
    let states: Vec<State> = cases
        .iter()
        .map(|case| game.state_of(&case.state).expect("a reachable state"))
        .collect();
    let (mut machine, mut positions, mut transitions) =
        (game.machine(), Positions::default(), Transitions::default());
    machine.inspect_all(&states.iter().collect::<Vec<_>>(), &mut positions);
    let mut records: Vec<Record> = (0..cases.len())
        .map(|index| positions.get(index))
        .map(|position| Record {
            terminal: position.terminal,
            legal: position
                .legal
                .iter()
                .map(|moves| sorted(moves.iter().map(|&action| game.move_term(action))))
                .collect(),
            goals: position
                .goals
                .iter()
                .map(|goals| sorted(goals.iter().map(|goal| Term::constant(&goal.to_string()))))
                .collect(),
            ..Record::default()
        })
        .collect();
    let live: Vec<usize> = (0..cases.len())
        .filter(|&index| cases[index].joint.is_some())
        .collect();
    let terms = cases
        .iter()
        .flat_map(|case| game.roles().zip(case.joint.iter().flatten()));
    let moves: Vec<Move> = terms
        .map(|(role, term)| game.find_move(role, term).expect("a legal move"))
        .collect();
    machine.step_all(
        &live.iter().map(|&index| &states[index]).collect::<Vec<_>>(),
        &moves,
        &mut transitions,
    );
    for (lane, &index) in live.iter().enumerate() {
        let transition = transitions.get(lane);
        records[index].next = sorted(game.state_terms(&transition.state));
        records[index].sees = transition
            .percepts
            .iter()
            .map(|seen| sorted(seen.iter().map(|&percept| game.percept_term(percept))))
            .collect();
    }
    records
}

/// An atom on which the circuit that other crates see differs from the truth.
fn misjudged(game: &Game, circuit: &Circuit, case: &Case) -> Option<Term> {
    let joint = case.joint.as_ref()?;
    let mut values: Vec<bool> = Vec::new();
    let value = |values: &[bool], wire: Wire| values[wire.gate()] != wire.is_negated();
    for gate in circuit.gates() {
        values.push(match *gate {
            Gate::False => false,
            Gate::Fluent(fluent) => case.state.contains(&game.fluent_term(fluent)),
            Gate::Does(action) => joint[game.move_role(action).index()] == game.move_term(action),
            Gate::And(a, b) => value(&values, a) && value(&values, b),
        });
    }
    let next = (0..game.fluent_count()).map(Fluent::from_index).map(|it| {
        let atom = Term::compound("next", [game.fluent_term(it)]);
        (atom, circuit.next(it))
    });
    let mut atoms = circuit.relations().iter().cloned().chain(next);
    let wrong = atoms.find(|(atom, wire)| value(&values, *wire) != case.facts.contains(atom));
    wrong.map(|(atom, _)| atom)
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0, cases: ProptestConfig::default().cases / 3, ..ProptestConfig::default() })]

    #[test]
    fn engines_agree_with_the_plain_evaluator(seed: u64) {
        let mut rng = SmallRng::seed_from_u64(seed);
        let sheet = Sheet::random(&mut rng);
        let (text, cases) = (sheet.to_string(), cases(&sheet, &mut rng));
        for game in engines(&text) {
            prop_assert_eq!(sorted(game.state_terms(game.initial())), sorted(cases[0].state.clone()), "{}", text);
            if game.stats().is_some_and(|stats| stats.simd == Simd::Portable) {
                let circuit = game.circuit();
                prop_assert!(circuit.is_some(), "{}", text);
                let wrong = cases.iter().find_map(|case| misjudged(&game, circuit?, case));
                prop_assert_eq!(wrong, None, "{}", text);
            }
            for (case, found) in cases.iter().zip(records(&game, &cases)) {
                prop_assert_eq!(&found, &case.expected, "{:?} in {:?} after {:?}\n{}", game.engine(), case.state, case.joint, text);
            }
        }
    }
}
