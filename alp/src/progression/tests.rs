//! Progression against brute force, on small random theories.

use std::collections::{BTreeMap, BTreeSet};

use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::knowledge::tests::{Models, prime_implicates, satisfies, stored};

const FLUENTS: usize = 5;

fn formula(theory: &mut PropositionalTheory, atoms: &[Var], depth: u32, rng: &mut SmallRng) -> Lit {
    if depth == 0 || rng.random_bool(0.2) {
        return atoms.choose(rng).unwrap().lit(rng.random());
    }
    let (a, b) = (
        formula(theory, atoms, depth - 1, rng),
        formula(theory, atoms, depth - 1, rng),
    );
    theory.and(a, b).is(rng.random())
}

fn random_theory(rng: &mut SmallRng) -> PropositionalTheory {
    let mut theory = PropositionalTheory::new(3);
    let fluents: Vec<Var> = (0..FLUENTS)
        .map(|_| theory.add_fluent(rng.random()))
        .collect();
    let actions: Vec<Var> = [0, 0, 1, 1, 1, 1, 2, 2]
        .map(|agent| theory.add_action(agent))
        .into();
    let atoms = [&fluents[..], &fluents, &actions].concat();
    for at in [1, 3, 4, 5, 7] {
        let precondition = formula(&mut theory, &fluents, 1, rng);
        theory.set_precondition(actions[at], precondition);
    }
    for &fluent in &fluents {
        let (when, value) = (
            formula(&mut theory, &atoms, 2, rng),
            formula(&mut theory, &atoms, 2, rng),
        );
        let (set, kept) = (theory.and(when, value), theory.and(!when, fluent.lit(true)));
        let successor = theory.or(set, kept);
        theory.set_successor(fluent, successor);
    }
    for _ in 0..2 {
        let condition = formula(&mut theory, &atoms, 2, rng);
        theory.add_sensor(condition);
    }
    theory
}

/// `world` has a bit for each fluent and action.
fn holds(theory: &PropositionalTheory, world: u32, literal: Lit) -> bool {
    let value = match theory.nodes[literal.var().index()] {
        Node::Input => world >> literal.var().index() & 1 == 1,
        Node::And(a, b) => holds(theory, world, a) && holds(theory, world, b),
    };
    value == literal.is_positive()
}

/// Each way on from a state: its evidence for agent 0, the next state, and its chance.
fn outcomes(theory: &PropositionalTheory, state: u32) -> Vec<(Evidence, u32, f64)> {
    let mut worlds = vec![(state, 1.0)];
    for (agent, actions) in theory.agents.iter().enumerate() {
        let possible: Vec<_> = actions
            .iter()
            .filter(|action| holds(theory, state, action.precondition))
            .collect();
        let share = if agent == 0 {
            1.0
        } else {
            1.0 / possible.len() as f64
        };
        let extend = |&(world, chance): &(u32, f64)| {
            possible
                .iter()
                .map(move |action| (world | 1 << action.var.index(), chance * share))
        };
        worlds = worlds.iter().flat_map(extend).collect();
    }
    let outcome = |(world, chance)| {
        let actions = theory.agents[0]
            .iter()
            .map(|action| action.var)
            .filter(|var| holds(theory, world, var.lit(true)))
            .collect();
        let sensed = Some(
            (0..theory.sensors.len())
                .filter(|&at| holds(theory, world, theory.sensors[at]))
                .collect(),
        );
        let next = theory
            .fluents
            .iter()
            .filter(|fluent| holds(theory, world, fluent.successor));
        (
            Evidence { actions, sensed },
            next.map(|fluent| 1 << fluent.var.index()).sum(),
            chance,
        )
    };
    worlds.into_iter().map(outcome).collect()
}

/// Runs random theories, and shows `check` the possible states and their chances after each step.
fn run(
    theories: u64,
    allowance: Allowance,
    mut check: impl FnMut(&mut Progression, &BTreeMap<u32, f64>, &mut SmallRng),
) {
    for seed in 0..theories {
        let rng = &mut SmallRng::seed_from_u64(seed);
        let theory = Arc::new(random_theory(rng));
        let mut progression = Progression::new(Arc::clone(&theory), seed);
        progression.allowance = allowance;
        let mut truth: u32 = theory
            .fluents
            .iter()
            .map(|fluent| u32::from(fluent.initially) << fluent.var.index())
            .sum();
        let mut states = BTreeMap::from([(truth, 1.0)]);
        for _ in 0..6 {
            let evidence;
            (evidence, truth, _) = outcomes(&theory, truth).choose(rng).unwrap().clone();
            for (state, weight) in std::mem::take(&mut states) {
                for (_, next, chance) in outcomes(&theory, state)
                    .into_iter()
                    .filter(|outcome| outcome.0 == evidence)
                {
                    *states.entry(next).or_default() += weight * chance;
                }
            }
            progression.step(&evidence).unwrap();
            check(&mut progression, &states, rng);
        }
    }
}

fn check_queries(progression: &mut Progression, states: &BTreeMap<u32, f64>, rng: &mut SmallRng) {
    let theory = Arc::clone(&progression.theory);
    let fluents = theory.fluents.iter().map(|fluent| fluent.var.lit(true));
    let propositions: Vec<Lit> = fluents
        .chain(theory.agents[1].iter().map(|action| action.precondition))
        .collect();
    for _ in 0..6 {
        let mut clause = || {
            (0..2)
                .map(|_| propositions.choose(rng).unwrap().is(rng.random()))
                .collect::<Vec<_>>()
        };
        let query = [clause(), clause()];
        let is_true = |&state: &u32| {
            query
                .iter()
                .all(|clause| clause.iter().any(|&literal| holds(&theory, state, literal)))
        };
        assert_eq!(progression.knows(&query), states.keys().all(is_true));
        assert_eq!(progression.allows(&query), states.keys().any(is_true));
    }
}

#[test]
fn steps_keep_exactly_the_prime_implicates() {
    run(300, Allowance::default(), |progression, states, rng| {
        let models: Models = states.keys().copied().collect();
        assert!(progression.base().is_exact());
        assert_eq!(
            stored(progression.base()),
            prime_implicates(&models, 1..FLUENTS + 1)
        );
        check_queries(progression, states, rng);
    });
}

#[test]
fn implicit_knowledge_is_as_exact_as_the_clauses() {
    let mut implicit = 0;
    // A step stores up to none, two and four clauses, so the knowledge goes from one form to the other.
    for clauses in [0, 20, 40] {
        run(
            200,
            Allowance {
                clauses,
                ..Allowance::default()
            },
            |progression, states, rng| {
                implicit += usize::from(!progression.base().is_exact());
                assert!(progression.is_exact());
                check_queries(progression, states, rng);
                assert!(!progression.take_doubt());

                let usual = std::mem::take(&mut progression.allowance);
                let (mut primes, are_all) = progression.implicates();
                primes.extend(progression.base().units().map(|unit| vec![unit]));
                let models: Models = states.keys().copied().collect();
                assert!(are_all);
                assert_eq!(
                    BTreeSet::from_iter(primes),
                    prime_implicates(&models, 1..FLUENTS + 1)
                );

                assert_eq!(progression.count_states(), Some(states.len() as f64));
                let drawn = progression.draw_states(400, rng.random()).unwrap();
                let drawn = drawn.iter().map(|open| state_of(progression, open));
                assert!(BTreeSet::from_iter(drawn).iter().eq(states.keys()));
                progression.allowance = usual;
            },
        );
    }
    assert!(implicit > 300, "only {implicit} steps were implicit");
}

/// The state in which these open fluents hold.
fn state_of(progression: &Progression, open: &[Var]) -> u32 {
    let known = progression.base().units().filter(|unit| unit.is_positive());
    known
        .map(Lit::var)
        .chain(open.iter().copied())
        .map(|var| 1 << var.index())
        .sum()
}

/// Eight stones are put unseen on forty cells, which makes over 600 million prime implicates.
#[test]
fn a_count_of_stones_is_known_exactly() {
    let mut theory = PropositionalTheory::new(1);
    let cells: Vec<Lit> = (0..40)
        .map(|_| theory.add_fluent(false).lit(true))
        .collect();
    for &cell in &cells {
        let put = theory.add_action(0);
        theory.set_precondition(put, !cell);
        let after = theory.or(cell, put.lit(true));
        theory.set_successor(cell.var(), after);
    }
    let mut progression = Progression::new(Arc::new(theory), 0);
    (0..8).for_each(|_| progression.step(&Evidence::default()).unwrap());
    assert_eq!(progression.count_states(), Some(76_904_685.0));
    assert!(
        progression.knows(&[cells[..33].to_vec()]) && !progression.knows(&[cells[..32].to_vec()])
    );
    assert!(!progression.implicates().1 && !progression.take_doubt());

    let drawn = progression.draw_states(2000, 0).unwrap();
    assert!(drawn.iter().all(|stones| stones.len() == 8));
    for cell in [cells[0], cells[39]] {
        assert!(
            (340..460).contains(
                &drawn
                    .iter()
                    .filter(|stones| stones.contains(&cell.var()))
                    .count()
            )
        );
    }
    progression.learn(&cells[..7]).unwrap();
    assert_eq!(
        (
            progression.base().clause_count(),
            progression.base().is_exact()
        ),
        (33 * 32 / 2 + 1, true)
    );
    assert_eq!(progression.learn(&cells[7..9]), Err(Contradiction));
}

#[test]
fn sat_answers_where_the_base_is_not_exact() {
    let mut inexact = 0;
    for (clauses, work) in [(4, 30), (100, 100), (0, 0)] {
        run(
            100,
            Allowance {
                clauses,
                work,
                ..Allowance::default()
            },
            |progression, states, rng| {
                inexact += usize::from(!progression.is_exact());
                for clause in stored(progression.base()) {
                    assert!(states.keys().all(|&state| satisfies(state, &clause)));
                }
                check_queries(progression, states, rng);
                let literals = (1..=FLUENTS)
                    .flat_map(|index| [true, false].map(|value| Var::from_index(index).lit(value)));
                assert_eq!(progression.settle(literals.clone().collect()), []);
                for literal in literals {
                    assert_eq!(
                        progression.base().holds(literal),
                        states.keys().all(|&state| satisfies(state, &[literal]))
                    );
                }
            },
        );
    }
    assert!(inexact > 300, "only {inexact} steps were not exact");
}

#[test]
fn knowledge_stays_true_when_the_history_is_cut() {
    for clauses in [4, 1000] {
        run(
            100,
            Allowance {
                clauses,
                history: 10,
                ..Allowance::default()
            },
            |progression, states, _| {
                let literals = (1..=FLUENTS)
                    .flat_map(|index| [true, false].map(|value| Var::from_index(index).lit(value)));
                progression.settle(literals.collect());
                let sample = progression.sample().unwrap();
                assert!(
                    sample
                        .iter()
                        .all(|open| states.contains_key(&state_of(progression, open)))
                );
                for clause in stored(progression.base()) {
                    assert!(states.keys().all(|&state| satisfies(state, &clause)));
                }
            },
        );
    }
}

#[test]
fn the_sample_has_possible_states_at_their_chances() {
    let mut errors = Vec::new();
    run(40, Allowance::default(), |progression, states, _| {
        let sample = progression.sample().unwrap();
        let sample: Vec<u32> = sample
            .iter()
            .map(|open| state_of(progression, open))
            .collect();
        assert!(sample.iter().all(|state| states.contains_key(state)));
        let total: f64 = states.values().sum();
        let share = |state| {
            sample.iter().filter(|&other| other == state).count() as f64 / sample.len() as f64
        };
        errors.extend(
            states
                .iter()
                .map(|(state, weight)| (share(state) - weight / total).abs()),
        );
    });
    let (mean, worst) = (
        errors.iter().sum::<f64>() / errors.len() as f64,
        errors.iter().copied().fold(0.0, f64::max),
    );
    assert!(
        mean < 0.015 && worst < 0.12,
        "mean error {mean}, worst {worst}"
    );
}

/// Thirty coins are tossed unseen, and then a sensor shows that all came up heads but at most one.
#[test]
fn sat_refills_a_sample_that_has_died() {
    let mut theory = PropositionalTheory::new(1);
    let coins: Vec<Var> = (0..30).map(|_| theory.add_fluent(false)).collect();
    let [heads, _tails] = [(); 2].map(|()| theory.add_action(0));
    let (mut all, mut nearly) = (TRUE, TRUE);
    for (at, &coin) in coins.iter().enumerate() {
        theory.set_successor(coin, coins.get(at + 1).unwrap_or(&heads).lit(true));
        let still = theory.and(nearly, coin.lit(true));
        nearly = theory.or(still, all);
        all = theory.and(all, coin.lit(true));
    }
    let mut progression = Progression::new(Arc::new(theory), 1);
    (0..30).for_each(|_| progression.step(&Evidence::default()).unwrap());
    progression.learn(&[nearly]).unwrap();
    let sample = progression.sample().unwrap();
    assert!(sample.iter().all(|heads| heads.len() >= 29));
    assert!(sample.iter().collect::<BTreeSet<_>>().len() > 25);
    assert_eq!(
        progression.learn(&[coins[0].lit(false), coins[1].lit(false)]),
        Err(Contradiction)
    );
    assert_eq!(progression.base().clause_count(), 30 * 29 / 2);
}
