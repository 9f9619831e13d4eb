//! On small random games, the stored clauses are the prime implicates that brute force finds.

use std::collections::BTreeSet;

use alphorn::beliefs::Beliefs;
use alphorn_gdl::{Game, Machine, Move, Percept, Role, Rules, State};
use alphorn_matches::Course;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::SeedableRng;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;

const FLUENTS: usize = 5;
const ROLES: [&str; 3] = ["me", "you", "random"];
const STEPS: usize = 6;

fn negated_or_not(atom: impl Strategy<Value = String>) -> impl Strategy<Value = String> {
    (atom, any::<bool>())
        .prop_map(|(atom, holds)| if holds { atom } else { format!("(not {atom})") })
}

fn about_the_state() -> impl Strategy<Value = String> {
    negated_or_not((0..FLUENTS).prop_map(|fluent| format!("(true (f {fluent}))")))
}

fn about_the_step() -> impl Strategy<Value = String> {
    let does =
        (0..3usize, 0..3).prop_map(|(role, action)| format!("(does {} (m {action}))", ROLES[role]));
    let condition = prop_oneof![about_the_state(), negated_or_not(does)];
    prop::collection::vec(condition, 1..3).prop_map(|body| body.join(" "))
}

fn sheet() -> impl Strategy<Value = String> {
    let rule = prop_oneof![
        1 => (0..FLUENTS).prop_map(|fluent| format!("(init (f {fluent}))")),
        2 => (0..FLUENTS).prop_map(|fluent| format!("(<= (next (f {fluent})) (true (f {fluent})) (not (does you (m 2))))")),
        6 => (0..FLUENTS, about_the_step()).prop_map(|(fluent, body)| format!("(<= (next (f {fluent})) {body})")),
        2 => (0..2, about_the_step()).prop_map(|(percept, body)| format!("(<= (sees me (p {percept})) {body})")),
        2 => (0..3usize, about_the_state()).prop_map(|(role, body)| format!("(<= (legal {} (m 2)) {body})", ROLES[role])),
    ];
    let ending = prop::collection::vec(about_the_state(), 4);
    (prop::collection::vec(rule, 8..24), ending).prop_map(|(rules, ending)| {
        format!(
            "(role me) (role you) (role random) (<= (legal ?r (m 0)) (role ?r)) (<= (legal ?r (m 1)) (role ?r))
            (<= (goal ?r 50) (role ?r)) (<= terminal {}) {}",
            ending.join(" "),
            rules.join("\n")
        )
    })
}

/// The successors of a state that go on, and in which the first role has done and seen this.
fn successors(machine: &mut Machine, state: &State, own: Move, seen: &[Percept]) -> Vec<State> {
    let legal = machine.inspect(state).legal;
    let mut found = Vec::new();
    for (&yours, &chance) in legal[1]
        .iter()
        .flat_map(|yours| legal[2].iter().map(move |chance| (yours, chance)))
    {
        if legal[0].contains(&own) {
            let step = machine.step(state, &[own, yours, chance]);
            if step.percepts[0] == seen && !machine.inspect(&step.state).terminal {
                found.push(step.state);
            }
        }
    }
    found
}

/// Every clause that all states satisfy and that has no such part, spelt as in a report.
fn prime_implicates(game: &Game, states: &BTreeSet<State>) -> BTreeSet<Vec<String>> {
    let holds = |state: &State, (fluent, positive): (usize, bool)| {
        let fluent = game.fluent(&format!("(f {fluent})").parse().unwrap());
        fluent.is_some_and(|fluent| state.contains(fluent)) == positive
    };
    let is_implied = |clause: &[(usize, bool)]| {
        states
            .iter()
            .all(|state| clause.iter().any(|&literal| holds(state, literal)))
    };
    let clause = |number: usize| -> Vec<(usize, bool)> {
        let digits = (0..FLUENTS).map(|fluent| (fluent, number / 3usize.pow(fluent as u32) % 3));
        digits
            .filter(|&(_, digit)| digit > 0)
            .map(|(fluent, digit)| (fluent, digit == 1))
            .collect()
    };
    let is_prime = |clause: &Vec<_>| {
        is_implied(clause)
            && (0..clause.len()).all(|at| !is_implied(&[&clause[..at], &clause[at + 1..]].concat()))
    };
    let spell = |clause: Vec<(usize, bool)>| {
        let literal = |(fluent, positive)| {
            if positive {
                format!("(f {fluent})")
            } else {
                format!("(not (f {fluent}))")
            }
        };
        BTreeSet::from_iter(clause.into_iter().map(literal))
            .into_iter()
            .collect()
    };
    (0..3usize.pow(FLUENTS as u32))
        .map(clause)
        .filter(is_prime)
        .map(spell)
        .collect()
}

fn stored(beliefs: &mut Beliefs) -> BTreeSet<Vec<String>> {
    let knowledge = beliefs.report();
    assert!(knowledge.exact);
    let fluents = (0..FLUENTS).map(|fluent| format!("(f {fluent})"));
    let settled = fluents.filter(|fluent| !knowledge.possible.contains_key(fluent));
    let unit = |fluent| {
        if knowledge.known.contains(&fluent) {
            vec![fluent]
        } else {
            vec![format!("(not {fluent})")]
        }
    };
    settled.map(unit).chain(knowledge.clauses.clone()).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_stored_clauses_are_the_prime_implicates(sheet in sheet(), seed: u64) {
        let (rules, me) = (Rules::parse(&sheet).unwrap(), Role::from_index(0));
        let (oracle, rng) = (Game::interpreted(&rules), &mut SmallRng::seed_from_u64(seed));
        let (mut course, mut machine) = (Course::new(&oracle), oracle.machine());
        let mut beliefs = Beliefs::new(&Game::new(&rules), me, 0);
        let mut states = BTreeSet::from([oracle.initial().clone()]);
        prop_assume!(!course.position().terminal);
        for _ in 0..STEPS {
            let moves: Vec<_> = oracle.roles().map(|role| course.legal(role).choose(rng).unwrap().clone()).collect();
            let (joint, before) = (course.check(&moves).unwrap(), oracle.state_of(&course.state()).unwrap());
            let observation = course.advance(&moves).unwrap().observation(&oracle, me);
            if course.position().terminal {
                break;
            }
            let seen = machine.step(&before, &joint).percepts.swap_remove(0);
            states = states.iter().flat_map(|state| successors(&mut machine, state, joint[0], &seen)).collect();
            prop_assert_eq!(beliefs.observe(&observation, None, true), None);
            prop_assert_eq!(stored(&mut beliefs), prime_implicates(&oracle, &states));
        }
    }
}
