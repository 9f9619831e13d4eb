//! The forms of rules that the grounder treats specially, and its budget.

use std::sync::atomic::Ordering;
use std::time::Duration;

use alphorn_gdl::{Budget, CompileError, Engine, Game, Gate, Move, Rules, State, Term, Wire};
use rand::SeedableRng;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;

use crate::support::sorted;

fn numbers(count: usize) -> String {
    (0..count)
        .map(|n| format!("(n {n}) (succ {n} {}) ", (n + 1) % count))
        .collect()
}

/// One role switches the lamps of a grid on and off for ever, under some more rules.
fn lamps(size: usize, rules: &str) -> Rules {
    let frame = "(role p) (init (on 0 0)) (legal p rest)
        (<= (next (on ?x ?y)) (does p (flip ?x ?y)) (not (true (on ?x ?y))))
        (<= (next (on ?x ?y)) (true (on ?x ?y)) (not (does p (flip ?x ?y))))
        (<= terminal (true never)) (goal p 0)";
    Rules::parse(&format!("{frame} {} {rules}", numbers(size))).unwrap()
}

fn values(game: &Game, state: &State, moves: &[Move]) -> impl Fn(Wire) -> bool + use<> {
    let mut values: Vec<bool> = Vec::new();
    for gate in game.circuit().unwrap().gates() {
        values.push(match *gate {
            Gate::False => false,
            Gate::Fluent(fluent) => state.contains(fluent),
            Gate::Does(action) => moves.contains(&action),
            Gate::And(a, b) => [a, b]
                .iter()
                .all(|wire| values[wire.gate()] != wire.is_negated()),
        });
    }
    move |wire| values[wire.gate()] != wire.is_negated()
}

/// Walks through a random match on the lanes, on the public circuit and on the interpreter.
fn assert_agrees(rules: &Rules, steps: usize) {
    let (game, oracle) = (
        Game::compiled(rules, &Budget::default()).unwrap(),
        Game::interpreted(rules),
    );
    let (mut machine, mut oracle_machine, mut rng) =
        (game.machine(), oracle.machine(), SmallRng::seed_from_u64(3));
    let mut state = game.initial().clone();
    for _ in 0..steps {
        let twin = oracle.state_of(&game.state_terms(&state)).unwrap();
        let (legal, expected) = (
            machine.inspect(&state).legal.remove(0),
            oracle_machine.inspect(&twin).legal.remove(0),
        );
        let terms = |game: &Game, moves: &[Move]| {
            sorted(moves.iter().map(|&action| game.move_term(action)))
        };
        assert_eq!(terms(&game, &legal), terms(&oracle, &expected));

        let action = *legal.choose(&mut rng).unwrap();
        let (holds, circuit) = (values(&game, &state, &[action]), game.circuit().unwrap());
        assert!(
            (0..game.move_count())
                .map(Move::from_index)
                .filter(|&action| holds(circuit.legal(action)))
                .eq(legal)
        );
        let of_state = rules.state_relations();
        let is_of_state =
            |(atom, _): &&(Term, Wire)| of_state.iter().any(|it| it.0 == *atom.name());
        for (atom, wire) in circuit.relations().iter().filter(is_of_state).take(40) {
            assert_eq!(holds(*wire), !game.query(&state, atom).is_empty(), "{atom}");
        }
        state = machine.step(&state, &[action]).state;
        assert!(state.fluents().all(|fluent| holds(circuit.next(fluent))));
        let twin_action = oracle
            .find_move(game.move_role(action), &game.move_term(action))
            .unwrap();
        assert_eq!(
            sorted(game.state_terms(&state)),
            sorted(oracle.state_terms(&oracle_machine.step(&twin, &[twin_action]).state))
        );
    }
}

#[test]
fn recursion_reaches_its_least_fixpoint() {
    let rules = "(<= (lit 0 0) (true (on 0 0)))
        (<= (lit ?u ?v) (lit ?x ?y) (beside ?x ?y ?u ?v) (true (on ?u ?v)))
        (<= (beside ?x ?y ?u ?y) (n ?y) (or (succ ?x ?u) (succ ?u ?x)))
        (<= (beside ?x ?y ?x ?v) (n ?x) (or (succ ?y ?v) (succ ?v ?y)))
        (<= (legal p (flip ?u ?v)) (lit ?x ?y) (beside ?x ?y ?u ?v)) (legal p (flip 0 0))";
    assert_agrees(&lamps(5, rules), 300);
}

#[test]
fn a_wide_negated_relation_is_ground_for_what_is_asked() {
    let rules = "(<= (differ ?a ?b ?c ?d) (n ?a) (n ?b) (n ?c) (n ?d) (or (distinct ?a ?c) (distinct ?b ?d)))
        (<= (shines ?u ?y ?x ?y ?spare ?idle) (true (on ?u ?y)) (n ?x) (n ?spare) (n ?idle))
        (<= (glare ?x ?y ?but ?that ?spare ?idle) (shines ?u ?v ?x ?y ?spare ?idle) (differ ?u ?v ?but ?that))
        (<= (glare ?x ?y ?but ?that ?spare ?idle) (true (on ?y ?x)) (succ ?x ?y) (n ?but) (n ?that) (n ?spare) (n ?idle))
        (<= (legal p (flip ?x ?y)) (true (on ?a ?b)) (n ?x) (n ?y) (not (glare ?x ?y ?a ?b ?x 0)))
        (<= (legal p (flip ?x ?x)) (n ?x))";
    assert_agrees(&lamps(8, rules), 150);
}

/// Eight cells take digits, and `clear` is legal where `condition` holds of them.
fn digits(relations: &str, condition: &str) -> Rules {
    let each = |part: fn(usize) -> String| String::from_iter((0..8).map(part));
    let (all, listed, cells) = (
        each(|at| format!(" ?v{at}")),
        each(|at| format!(" (n ?v{at})")),
        each(|at| format!(" (true (cell {at} ?v{at}))")),
    );
    let sheet = format!(
        "(role p) {} (<= terminal (true never)) (goal p 0) (<= (init (cell ?x ?x)) (n ?x))
         (<= (legal p (swap ?x ?y)) (succ ?x ?y)) (<= (legal p (copy ?x ?y)) (succ ?x ?y) (true (cell ?x 0)))
         (<= (from ?y ?x) (or (does p (swap ?x ?y)) (does p (swap ?y ?x)) (does p (copy ?x ?y))))
         (<= (next (cell ?y ?v)) (from ?y ?x) (true (cell ?x ?v)))
         (<= (next (cell ?y ?v)) (true (cell ?y ?v)) (not (from ?y ?x)))
         (<= (legal p clear) {cells} {condition}) (<= (next (cell 0 0)) (does p clear)) {relations}",
        numbers(8)
    );
    Rules::parse(&sheet.replace("ALL", &all).replace("LISTED", &listed)).unwrap()
}

#[test]
fn tests_of_a_relation_too_large_to_list_become_a_diagram() {
    let among = String::from_iter((0..8).map(|at| format!(" (not (distinct ?z ?v{at}))")));
    let has = format!("(<= (has ?z ALL) (n ?z) LISTED (or {among}))");
    assert_agrees(&digits(&has, "(has 1 ALL) (not (has 7 ALL))"), 300);
    assert_agrees(&digits(&has, "(has 3 ALL) (has 4 ALL) (has 5 ALL)"), 300);
    let rises = "(<= (rises ALL) LISTED (distinct ?v0 ?v7) (not (far ?v1 ?v2)))
        (<= (far ?a ?b) (succ ?a ?c) (succ ?c ?b))
        (<= (some ALL) (rises ?w ?v1 ?v2 ?v3 ?v4 ?v5 ?v6 ?v7) (succ ?w ?v0))";
    assert_agrees(&digits(rises, "(some ALL)"), 300);
}

/// Lit lamps are searched with a list of those visited, which holds so many.
fn with_visited_list(longest: usize) -> Rules {
    let list = |length: usize| {
        let items = String::from_iter((0..length).map(|at| format!("(cons ?e{at} ")));
        let ranges = String::from_iter((0..length).map(|at| format!("(place ?e{at})")));
        format!("(<= (list {items} nil {}) {ranges})", ")".repeat(length))
    };
    let rules = "(<= (place (at ?x ?y)) (n ?x) (n ?y)) (list nil)
        (<= (beside ?x ?y ?u ?y) (n ?y) (or (succ ?x ?u) (succ ?u ?x)))
        (<= (beside ?x ?y ?x ?v) (n ?x) (or (succ ?y ?v) (succ ?v ?y)))
        (<= (add ?e nil (cons ?e nil)) (place ?e))
        (<= (add ?e (cons ?f ?old) (cons ?f ?new)) (place ?e) (place ?f) (distinct ?e ?f)
            (add ?e ?old ?new) (list ?old) (list ?new))
        (<= (way 2 2 ?seen) (list ?seen))
        (<= (way ?x ?y ?seen) (true (on ?x ?y)) (add (at ?x ?y) ?seen ?more) (beside ?x ?y ?u ?v) (way ?u ?v ?more))
        (<= joined (way 0 0 nil)) (<= (legal p cheer) joined) (<= (legal p (flip ?x ?y)) (n ?x) (n ?y))";
    let lists = String::from_iter((1..=longest).chain([12]).map(list));
    lamps(4, &format!("{rules} {lists}"))
}

#[test]
fn a_list_of_visited_cells_is_left_out_only_where_that_changes_nothing() {
    assert_agrees(&with_visited_list(11), 100);
    let mut budget = Budget::default();
    budget.memory = 8 << 20;
    assert!(Game::compiled(&with_visited_list(11), &budget).is_ok());
    assert!(Game::compiled(&with_visited_list(3), &budget).is_err());
}

#[test]
fn a_large_sheet_is_folded_over_a_fluent_only_if_that_is_unique() {
    let rules = |keeps: &str| {
        let rules = "(init (king 1 1)) (<= (legal p (go ?u ?y)) (true (king ?x ?y)) (succ ?x ?u))
            (<= (legal p (go ?x ?v)) (true (king ?x ?y)) (succ ?y ?v))
            (<= (next (king ?x ?y)) (does p (go ?x ?y)))
            (<= (ray ?x ?y ?u ?y ?a ?b) (pair ?u ?y) (pair ?a ?b) (true (on ?x ?y)) (distinct ?x ?a))
            (<= (passed ?x ?y ?u ?v ?a ?b) (ray ?x ?y ?u ?v ?a ?b))
            (<= (exposed ?u ?v ?a ?b ?spare) (passed ?x ?y ?u ?v ?a ?b) (pair ?spare ?u))
            (<= (pair ?a ?b) (n ?a) (n ?b))
            (<= (legal p (flip ?a ?b)) (n ?a) (n ?b) (true (king ?x ?y)) (not (exposed ?x ?y ?a ?b 0)))";
        lamps(
            10,
            &format!("{rules} (<= (next (king ?x ?y)) (true (king ?x ?y)) {keeps})"),
        )
    };
    let (one, several) = (rules("(not (does p (go ?u ?v)))"), rules(""));
    assert_agrees(&one, 60);
    assert_agrees(&several, 60);
    let is_listed = |rules| {
        let game = Game::new(rules);
        let mut relations = game.circuit().unwrap().relations().iter();
        relations.any(|(atom, _)| atom.name().as_str() == "exposed")
    };
    assert_eq!([&one, &several].map(is_listed), [false, true]);
}

#[test]
fn a_variable_that_only_the_caller_binds_takes_its_values() {
    let rules = "(<= (dark ?x) (not (true (on ?x ?x))))
        (<= (legal p (flip ?x ?y)) (n ?x) (n ?y) (dark ?x))";
    assert_agrees(&lamps(3, rules), 30);
}

#[test]
fn a_frame_rule_over_all_other_moves_costs_gates_in_proportion_to_the_board() {
    let gates = |size| {
        let sheet = format!(
            "(role p) {} (<= (init (free ?x ?y)) (n ?x) (n ?y)) (<= (legal p (use ?x ?y)) (true (free ?x ?y)))
             (<= (next (free ?x ?y)) (true (free ?x ?y)) (does p (use ?u ?v)) (true (free ?u ?v)) (or (distinct ?x ?u) (distinct ?y ?v)))
             (<= terminal (not (true (free 0 0)))) (goal p 0)",
            numbers(size)
        );
        Game::new(&Rules::parse(&sheet).unwrap())
            .circuit()
            .unwrap()
            .gates()
            .len()
    };
    assert_eq!([gates(4), gates(12)], [1 + 3 * 16, 1 + 3 * 144]);
}

#[test]
fn terms_that_grow_leave_the_game_to_the_interpreter() {
    let sheet =
        "(role p) (init (count z)) (legal p go) (<= (next (count (s ?n))) (true (count ?n)))
        (<= terminal (true (count (s (s z))))) (goal p 100)";
    let rules = Rules::parse(sheet).unwrap();
    assert!(
        matches!(Game::compiled(&rules, &Budget::default()), Err(CompileError::Ungroundable(cause)) if cause.contains("grow"))
    );
    assert_eq!(Game::new(&rules).engine(), Engine::Interpreter);
}

#[test]
fn each_part_of_the_budget_ends_the_work() {
    let rules = lamps(
        30,
        "(<= (legal p (flip ?a ?b ?c ?d ?e ?f)) (n ?a) (n ?b) (n ?c) (n ?d) (n ?e) (n ?f))",
    );
    let error = |limit: fn(&mut Budget)| {
        let mut budget = Budget::default();
        limit(&mut budget);
        Game::compiled(&rules, &budget).err()
    };
    assert_eq!(
        error(|budget| budget.memory = 1 << 20),
        Some(CompileError::Memory)
    );
    assert_eq!(
        error(|budget| budget.time = Duration::ZERO),
        Some(CompileError::Time)
    );
    assert_eq!(
        error(|budget| budget.cancel.store(true, Ordering::Relaxed)),
        Some(CompileError::Cancelled)
    );
}
