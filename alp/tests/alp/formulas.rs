//! Connectives, conditional effects, look-ahead, and the same calculus on a printed theory.

use proptest::prelude::*;

use crate::support::{actions, check, messages, program, run, seeded};

/// A coin lies in one of two hands. Peeking shows the left one.
const HANDS: &str = "propositional_theory(1). agents([me, chance]). agent(me).
    fluent(fresh). fluent(coin(left)). fluent(coin(right)). fluent(rich). fluent(over). initially(fresh).
    defined(terminal, over). final(terminal).
    poss(chance, hide(H), fresh) :- member(H, [left, right]).
    poss(chance, wait, neg(fresh)).
    poss(me, wait, fresh).
    poss(me, A, neg(fresh)) :- member(A, [peek, take(left), take(right)]).
    effect(neg(fresh), true).
    effect(coin(H), does(chance, hide(H))) :- member(H, [left, right]).
    effect(rich, all([does(me, take(H)), coin(H)])) :- member(H, [left, right]).
    effect(over, does(me, take(H))) :- member(H, [left, right]).
    sensor(shine, all([does(me, peek), coin(left)])).";

#[test]
fn a_printed_theory_has_the_whole_calculus() {
    let plan = "[wait,peek,case(percepts,[[]-[take(right)],[shine]-[take(left)]])]";
    check(
        &mut program(HANDS),
        &[
            ("plan_for(rich, 3, X)", plan),
            ("plan_for(rich, 2, _)", "false"),
            (
                "golog_plan([wait, peek, pi(h, [?(coin(h)), take(h)])], X)",
                plan,
            ),
            (
                "plan_for(rich, 3, _P), plan((execute_plan(_P), ?(rich)), X)",
                plan,
            ),
            (
                "suppose([wait, _], (?(some(h, coin(h))), \\+ ?(coin(_)), by_cases(H, ?(coin(H)), X))), ?(fresh)",
                "[left,right]",
            ),
            (
                "suppose([wait, _], suppose([peek, _], [shine], ?(coin(X))))",
                "left",
            ),
            (
                "findall(H, suppose([wait, hide(H)], ?(coin(H))), X)",
                "[left,right]",
            ),
            ("suppose([peek, _], true)", "false"),
            (
                "do(wait, []), do(peek, [shine]), do(peek, [shine]), findall(F, ?(true(F)), X)",
                "[coin(left)]",
            ),
            ("why(coin(left), X)", "[sensed(3,[shine])]"),
        ],
    );
}

#[test]
fn a_supposition_nests_and_undoes_itself() {
    let mut program = program(
        "initial_state([count(0)]).
        action(add(K), [count(N), M is N + K], [neg(count(N)), count(M)]) :- member(K, [1, 10]).
        :- table twice/1.
        twice(M) :- ?(count(N)), M is 2 * N.",
    );
    check(
        &mut program,
        &[
            (
                "findall(A-B-C, (suppose([add(_)], (suppose(add(_), ?(count(A))), ?(count(B)))), ?(count(C))), X)",
                "[2-1-0,11-1-0,11-10-0,20-10-0]",
            ),
            ("catch(suppose(add(1), throw(out)), out, ?(count(X)))", "0"),
            (
                "twice(_A), suppose(add(10), twice(_B)), twice(_C), X = _A-_B-_C",
                "0-20-0",
            ),
            (
                "catch(suppose(add(1), do(add(1))), error(permission_error(X, _, _), _), true)",
                "act",
            ),
            (
                "suppose(add(1), plan_for(count(12), 2, X))",
                "[add(1),add(10)]",
            ),
        ],
    );
}

#[test]
fn a_case_with_variables_covers_the_fluents_that_were_never_mentioned() {
    let theory = "initial_state([in(a), [in(b), in(c)], neg(at(_, office)), place(1)]).
        action(carry, [], [[in(X)]-[at(X, office)]]).
        action(walk, [], [[place(P), Q is P + 1]-[neg(place(P)), place(Q)]]).
        action(alarm, [], [[some(x, and(in(x), x \\= a))]-[loud], [all(x, in(x))]-[full]]).";
    check(
        &mut program(theory),
        &[
            (
                "do(carry), ?([at(a, office), [at(b, office), at(c, office)]]), \\+ ?(neg(at(d, office)))",
                "true",
            ),
            ("do(walk), do(walk), findall(P, ?(place(P)), X)", "[3]"),
            ("do(alarm), ?(loud), \\+ ?(full)", "true"),
        ],
    );
    let closed = theory.replace("[in(b), in(c)]", "at_most_one(in(_))");
    check(
        &mut program(&closed),
        &[("do(carry), ?([at(a, office), neg(at(d, office))])", "true")],
    );
}

#[test]
fn an_unknown_relation_is_named_with_the_nearest_one() {
    let mut program = program(
        "initial_state([pit(1, 2)]).\naction(go, [], [moved]).\np :- \\+ ?(pitt(1, 2)), \\+ ?(neg(pit(1))), \\+ ?(moved).",
    );
    let warnings = messages(&mut program);
    check(&mut program, &[("p, p", "true")]);
    assert_eq!(
        warnings.text(),
        "test.pl:3: unknown relation pitt/2: the nearest known one is pit/2\ntest.pl:3: unknown relation pit/1: the nearest known one is pit/2\n"
    );
}

#[test]
fn processes_interleave_wait_and_interrupt() {
    let theory = "initial_state([neg(hot), neg(flag), job(1), job(2)]).
        action(A, [], []) :- member(A, [a, b, c]).
        action(heat, [], [hot]). action(cool, [hot], [neg(hot)]).
        action(raise, [], [flag]). action(lower, [], [neg(flag)]).
        action(serve(N), [job(N)], [neg(job(N))]).
        proc(busy, some(n, job(n))).";
    for (golog, expected) in [
        ("conc([a, ?(flag), b], [c, raise])", "a c raise b"),
        (
            "conc([?(flag), cool], [raise, lower, heat])",
            "raise lower heat cool",
        ),
        ("conc(star(a), [b, c])", "b c"),
        (
            "pconc(interrupt(hot, cool), [heat, a, heat])",
            "heat cool a heat cool",
        ),
        (
            "prioritized_interrupts([interrupt(hot, cool), interrupt(n, job(n), [heat, serve(n)])])",
            "heat cool serve(1) heat cool serve(2)",
        ),
        (
            "search([iconc(pi(n, serve(n))), ?(not(busy))])",
            "serve(1) serve(2)",
        ),
        ("search([conc(lower, raise), ?(-flag)])", "raise lower"),
    ] {
        assert_eq!(
            actions(&mut program(theory), &format!("golog({golog})")),
            expected,
            "{golog}"
        );
    }
}

const FLUENTS: usize = 3;

/// A formula's text, and the worlds in which it holds as a bit each.
fn formula() -> impl Strategy<Value = (String, u8)> {
    let atom = (0..FLUENTS).prop_map(|fluent| (format!("p({fluent})"), [0xaa, 0xcc, 0xf0][fluent]));
    atom.prop_recursive(3, 8, 2, |inner| {
        (0..6, inner.clone(), inner).prop_map(|(kind, (a, x), (b, y))| match kind {
            0 => (format!("neg({a})"), !x),
            1 => (format!("and({a}, {b})"), x & y),
            2 => (format!("or({a}, {b})"), x | y),
            3 => (format!("impl({a}, {b})"), !x | y),
            4 => (format!("some(n, and(n(n), and(p(n), {a})))"), 0xfe & x),
            _ => (format!("all(n, impl(n(n), or(p(n), {a})))"), 0x80 | x),
        })
    })
}

proptest! {
    #![proptest_config(seeded(120))]

    /// Each case sets or clears one fluent where its formula holds, and setting wins.
    #[test]
    fn connectives_and_overlapping_cases_agree_with_the_possible_worlds(
        cases in proptest::collection::vec((formula(), 0..FLUENTS, any::<bool>()), 0..4),
        queries in proptest::collection::vec(formula(), 6),
        real in 1..8usize,
    ) {
        let after = |world: usize| {
            let effects = |wanted: bool| cases.iter().filter(|case| case.2 == wanted && case.0.1 >> world & 1 == 1).fold(0, |bits, case| bits | 1 << case.1);
            world & !effects(false) | effects(true)
        };
        let effects: Vec<String> = cases.iter().map(|((condition, _), fluent, value)| match value {
            true => format!("[{condition}]-[p({fluent})]"),
            false => format!("[{condition}]-[neg(p({fluent}))]"),
        }).collect();
        let mut program = program(&format!(
            "initial_state([[p(0), p(1), p(2)]]). aux([n]). n(0). n(1). n(2). action(go, [], [{}]).
             real_world(W) :- findall(p(N), (n(N), {real} >> N /\\ 1 =:= 1), W).
             sensors([eye]). sensor_axiom(eye(N, X), [[X-1]-[]-[p(N)], [X-0]-[]-[neg(p(N))]]).", effects.join(", ")));
        prop_assert_eq!(run(&mut program, "do(go)").0, "true");
        for (text, holds) in &queries {
            let truths: Vec<bool> = (1..8).map(|world| holds >> after(world) & 1 == 1).collect();
            prop_assert_eq!(run(&mut program, &format!("?({text})")).0, (!truths.contains(&false)).to_string(), "?({})", text);
            prop_assert_eq!(run(&mut program, &format!("possible({text})")).0, truths.contains(&true).to_string(), "possible({})", text);
        }
        prop_assert_eq!(run(&mut program, "?([eye(0, A), eye(1, B), eye(2, C)]), X is A + 2 * B + 4 * C").0, after(real).to_string());
    }
}
