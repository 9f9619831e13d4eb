//! Queries, actions, sensing and quantified knowledge.

use alphorn_alp::{Environment, Outcome, Term};
use proptest::prelude::*;

use crate::support::{check, example, program, run, seeded};

#[test]
fn the_corridor_is_explored_up_to_the_gold() {
    let mut program = example("corridor.pl");
    assert_eq!(
        run(&mut program, "explore([2,3,4,5], [])").1,
        ["go(2)", "go(3)", "go(4)"]
    );
    check(
        &mut program,
        &[("?(at(agent, X))", "4"), ("?(neg(at(agent, 3)))", "true")],
    );
}

#[test]
fn a_clause_is_known_when_an_implicate_is_a_subset_of_it() {
    let mut program = program(
        "initial_state([[at(gold,4), at(gold,5)], [a, b, c], [p, q], [neg(q), r], n(10), n(9)]).  aux([small]).  small(1).",
    );
    check(
        &mut program,
        &[
            ("?([at(gold, X)])", "false"),
            ("?([[at(gold, A), at(gold, B)]]), X = A-B", "4-5"),
            ("?([[a, b]])", "false"),
            ("?([[d, c, b, a]])", "true"),
            ("?([[p, r]])", "true"),
            ("?([[z, neg(z)]])", "true"),
            ("?(z) ; ?(neg(z))", "false"),
            ("findall(N, holds([[p, q], n(N), N > 0]), X)", "[9,10]"),
            ("?([[z, small(X)]])", "1"),
            ("?(neg(neg(n(X))))", "9"),
            (
                "possible([neg(a), neg(b)]), \\+ possible([neg(p), neg(r)])",
                "true",
            ),
        ],
    );
}

#[test]
fn effects_replace_what_was_known_of_their_fluents() {
    let mut program = program(
        "initial_state([on, [a, b], [c, d]]).
         action(toggle, [], [[on]-[neg(on)], [neg(on)]-[on]]).
         action(clear, [on], [neg(a)]).
         action(vague, [], [p(_)]).",
    );
    check(
        &mut program,
        &[
            ("do(toggle), state(X)", "[neg(on),[a,b],[c,d]]"),
            ("do(clear)", "false"),
            (
                "init, execute(toggle), execute(clear), state(X)",
                "[on,neg(a),[c,d]]",
            ),
            ("do(fly)", "unknown action fly"),
            (
                "catch(do(vague), error(type_error(X, _), _), true)",
                "ground_term",
            ),
        ],
    );
}

#[test]
fn a_case_that_may_apply_leaves_nothing_wrong() {
    let mut program = program(
        "initial_state([dry, safe(1), safe(2), neg(hurt(_))]).
         real_world([rain, trap(2)]).
         sensors([damp]).
         sensor_axiom(damp(X), [[X-yes]-[]-[neg(dry)], [X-no]-[]-[dry]]).
         action(leave, [], [[rain]-[neg(dry)]]).
         action(stumble, [], [[trap(C)]-[neg(safe(C)), hurt(C)]]).",
    );
    check(
        &mut program,
        &[
            ("do(leave), \\+ ?(dry), \\+ ?(neg(dry))", "true"),
            ("?(damp(X)), ?(rain)", "yes"),
            (
                "do(stumble), ( ?(safe(_)) ; ?(neg(hurt(2))) ; ?(neg(hurt(_))) )",
                "false",
            ),
        ],
    );
}

#[test]
fn the_world_cannot_be_undone() {
    let mut program = program(
        "action(step(_), [], []).  real_world([]).  sensors([lit]).
         sensor_axiom(lit(X), [[X-true]-[]-[light], [X-false]-[]-[neg(light)]]).
         retry :- member(N, [1, 2]), do(step(N)), N > 1.",
    );
    let (error, actions) = run(&mut program, "retry");
    assert_eq!(
        error,
        "test.pl:3: in retry/0: cannot backtrack over the action step(1): the world cannot be undone"
    );
    assert_eq!(actions, ["step(1)"]);
    check(
        &mut program,
        &[
            (
                "catch(( ?(lit(V)), V == true ; true ), error(permission_error(_, _, X), _), true)",
                "lit(false)",
            ),
            (
                "( ?(lit(true)) -> X = lit ; X = dark ), ?(neg(light))",
                "dark",
            ),
            ("do(step(1)), member(X, [1, 2]), X > 1", "2"),
        ],
    );
}

#[test]
fn the_embedding_program_supplies_readings_and_hears_what_was_learnt() {
    struct Script(Vec<&'static str>, Vec<String>);
    impl Environment for Script {
        fn act(&mut self, action: &Term) -> Result<(), String> {
            Err(format!("{action} is stuck"))
        }
        fn sense(&mut self, _: &str, values: &[Term]) -> Result<Term, String> {
            assert_eq!(values, [Term::atom("yes"), Term::atom("no")]);
            Ok(Term::atom(self.0.remove(0)))
        }
        fn trace(&mut self, event: &Term, learnt: &[Term]) {
            self.1
                .push(format!("{event} {}", Term::List(learnt.to_vec())));
        }
    }
    let mut program = program(
        "initial_state([at(2), neg(b)]).  sensors([smell]).  action(push, [], [pushed]).
         sensor_axiom(smell(X), [[X-yes]-[at(1)]-[z], [X-yes]-[at(2)]-[[a, b]], [X-no]-[at(2)]-[neg(a)]]).",
    );
    program.set_tracing(true);
    let mut script = Script(vec!["yes", "no"], Vec::new());
    assert!(matches!(
        program.prove("?(smell(yes)), ?(a)", &mut script),
        Ok(Outcome::Solved(_))
    ));
    assert_eq!(script.1, ["?(smell(yes)) [a]"]);
    assert_eq!(
        program
            .prove("?(smell(_))", &mut script)
            .unwrap_err()
            .message,
        "smell(no) contradicts what is known"
    );
    assert_eq!(
        program.prove("do(push)", &mut script).unwrap_err().message,
        "push is stuck"
    );
    check(&mut program, &[("?(pushed)", "false")]);
}

#[test]
fn quantified_knowledge_has_exceptions_where_actions_made_them() {
    let mut program = program(
        "initial_state([neg(pit(cell(0, _))), [neg(wet(C)), cold(C)], wet(well), at_most_one(lair(_)),
                        [lair(1), lair(2)], exactly_one([red, green, blue]), neg(red)]).
         action(dig(C), [], [pit(C)]).
         action(find(N), [], [lair(N)]).",
    );
    check(
        &mut program,
        &[
            (
                "?(neg(pit(cell(0, 77)))), \\+ ?(neg(pit(cell(1, 1))))",
                "true",
            ),
            ("?(neg(pit(cell(0, Y)))), var(Y)", "true"),
            ("?(cold(X))", "well"),
            ("?([[neg(wet(sea)), cold(sea)]])", "true"),
            (
                "?([neg(lair(3)), [neg(lair(1)), neg(lair(2))], [green, blue], [neg(green), neg(blue)]])",
                "true",
            ),
            (
                "do(dig(cell(0, 5))), ?([pit(cell(0, 5)), neg(pit(cell(0, 6)))])",
                "true",
            ),
            ("?(neg(pit(cell(0, Y)))), var(Y)", "false"),
            (
                "do(find(3)), ?([lair(3), [lair(1), lair(2)], neg(lair(4))])",
                "true",
            ),
        ],
    );
}

const FLUENTS: usize = 4;

type Literal = (usize, bool);

fn text(literals: &[Literal]) -> String {
    let words: Vec<String> = literals
        .iter()
        .map(|&(fluent, value)| {
            if value {
                format!("p({fluent})")
            } else {
                format!("neg(p({fluent}))")
            }
        })
        .collect();
    format!("[{}]", words.join(","))
}

fn is_true(world: usize, (fluent, value): Literal) -> bool {
    (world >> fluent & 1 == 1) == value
}

fn literals(most: usize) -> impl Strategy<Value = Vec<Literal>> {
    proptest::collection::btree_map(0..FLUENTS, any::<bool>(), 1..=most).prop_map(Vec::from_iter)
}

proptest! {
    #![proptest_config(seeded(150))]

    /// After actions with a conditional effect, exactly the clauses are known that hold in every world.
    #[test]
    fn knowledge_agrees_with_the_possible_worlds(
        at_most_one: bool,
        clauses in proptest::collection::vec(literals(3), 0..3),
        actions in proptest::collection::vec((literals(2), literals(2)), 0..4),
        queries in proptest::collection::vec(literals(3), 12),
    ) {
        let fits = |&world: &usize| {
            (!at_most_one || world.count_ones() <= 1) && clauses.iter().all(|clause| clause.iter().any(|&literal| is_true(world, literal)))
        };
        let mut worlds: Vec<usize> = (0..1 << FLUENTS).filter(fits).collect();
        prop_assume!(!worlds.is_empty());
        let parts = at_most_one.then(|| "at_most_one(p(_))".to_owned()).into_iter().chain(clauses.iter().map(|clause| text(clause)));
        let mut program = program(&format!("initial_state([{}]).  action(if(C, E), [], [C-E]).", parts.collect::<Vec<_>>().join(",")));
        for (condition, effects) in &actions {
            prop_assert_eq!(run(&mut program, &format!("do(if({}, {}))", text(condition), text(effects))).0, "true");
            for world in worlds.iter_mut().filter(|world| condition.iter().all(|&literal| is_true(**world, literal))) {
                *world = effects.iter().fold(*world, |world, &(fluent, value)| world & !(1 << fluent) | usize::from(value) << fluent);
            }
        }
        for query in &queries {
            let is_entailed = worlds.iter().all(|&world| query.iter().any(|&literal| is_true(world, literal)));
            prop_assert_eq!(run(&mut program, &format!("?([{}])", text(query))).0, is_entailed.to_string(), "{}", text(query));
        }
    }
}
