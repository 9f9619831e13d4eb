//! Memory, depth, interruption, errors and loading.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use alphorn_alp::{ErrorKind, Event, Program, Prolog, Term};
use proptest::prelude::*;

use crate::support::{check, program, run};

#[test]
fn deterministic_loops_run_in_bounded_memory() {
    let mut program = program(
        ":- dynamic counter/1, step/1.
         count(0) :- !.
         count(N) :- make(N, T), ( T = f(_, [_|_]) -> true ; fail ), catch(true, _, true), M is N - 1, count(M).
         make(N, f(N, [N, 0.5])).
         tally(0) :- !.
         tally(N) :- retract(counter(C)), D is C + 1, assertz(counter(D)), b_setval(k, N), M is N - 1, tally(M).
         counter(0).
         step(N) :- ( N =:= 0 -> true ; M is N - 1, step(M) ).",
    );
    program.prolog().set_memory_limit(2 << 20);
    check(
        &mut program,
        &[
            ("count(2000000)", "true"),
            ("member(_, [a, b]), tally(100000), counter(X)", "100000"),
            ("step(100000)", "true"),
            ("between(1, inf, X), X >= 500000", "500000"),
        ],
    );
}

#[test]
fn collection_keeps_what_choice_points_need() {
    let mut program = program(
        "churn(0) :- !.
         churn(N) :- length(_, 20), M is N - 1, churn(M).
         pick(X) :- T = t(A, B), churn(9000), member(A, [f(1), f(2.5), f(3)]), churn(9000),
                    member(B, [A-x, A-y]), b_setval(k, B), churn(9000), b_getval(k, f(3)-y), X = T.",
    );
    check(&mut program, &[("pick(X)", "t(f(3),f(3)-y)")]);
}

#[test]
fn depth_is_limited_by_memory_alone() {
    let mut program = program(
        "nest(0, 0) :- !.
         nest(N, T + 1) :- M is N - 1, nest(M, T).
         depth(0, 0).
         depth(T + _, D) :- depth(T, E), D is E + 1.",
    );
    let goal = "nest(300000, _T), copy_term(_T, _U), _T = _U, _T == _U, assertz(kept(_T)), kept(_V), depth(_V, X),
                X =:= _V, term_to_atom(_V, _A), term_to_atom(_W, _A), _W == _T";
    check(&mut program, &[(goal, "300000")]);
}

#[test]
fn running_out_of_memory_can_be_caught() {
    let mut program = program(
        "grow(L) :- grow([x|L]).  deepen :- deepen, nl.  branch :- branch.  branch.
         double(A) :- atom_concat(A, A, B), double(B).",
    );
    program.prolog().set_memory_limit(8 << 20);
    for goal in [
        "grow([])",
        "deepen",
        "branch",
        "findall(x, repeat, _)",
        "length(_, 100000000)",
        "double(a)",
        "repeat, assertz(more), fail",
    ] {
        let caught = format!("catch(({goal}), error(resource_error(X), _), retractall(more))");
        check(&mut program, &[(&caught, "memory")]);
    }
}

#[test]
fn the_flag_interrupts_any_loop() {
    for goal in [
        "spin",
        "repeat, fail",
        "catch(spin, _, true)",
        "_G = (true, _G), _G",
    ] {
        let (mut prolog, flag) = (Prolog::new(), Arc::new(AtomicBool::new(false)));
        prolog.declare("begun", 0);
        prolog.consult("spin.pl", "spin :- spin.").unwrap();
        prolog.set_interrupt(Arc::clone(&flag));
        assert!(matches!(
            prolog.query(&format!("begun, {goal}")),
            Ok(Event::Request(_))
        ));
        let setter = std::thread::spawn(move || flag.store(true, Ordering::Relaxed));
        assert_eq!(
            prolog.answer(&[Term::atom("begun")]).unwrap_err().kind,
            ErrorKind::Interrupted
        );
        setter.join().unwrap();
    }
}

#[test]
fn errors_name_file_line_and_predicate() {
    let mut program = program(
        "ok.\r\nhalf(X) :-\r\n  X is a / 2.\r\nlost :- ok, missing(1).\nlong :- ( ok -> atom_length(_, _) ; ok ).",
    );
    check(
        &mut program,
        &[
            (
                "half(_)",
                "test.pl:2: in half/1: type error: expected evaluable, found a/0",
            ),
            ("lost", "test.pl:4: in lost/0: unknown procedure missing/1"),
            (
                "long",
                "test.pl:5: in long/0: atom_length/2: arguments are not sufficiently instantiated",
            ),
            ("open(file, read, _)", "unknown procedure open/3"),
        ],
    );
}

#[test]
fn bad_texts_are_refused_with_their_place() {
    let deep = format!("a({}x{}).", "f(".repeat(5000), ")".repeat(5000));
    for (text, expected) in [
        (
            "a.\nb :- c d.",
            "bad.pl:2:8: syntax error: expected an operator or a full stop, found `d`",
        ),
        (
            "a('b).",
            "bad.pl:1:3: syntax error: this quote is never closed",
        ),
        (
            "a.\nb :- c",
            "bad.pl:2:1: syntax error: this clause has no full stop",
        ),
        (
            "\natom(x).",
            "bad.pl:2: no permission to modify static procedure atom/1",
        ),
        (
            "a :- b, 1.",
            "bad.pl:1: type error: expected callable, found 1",
        ),
        (":- fail.", "bad.pl:1: the directive has failed"),
        (
            ":- use_module(other).",
            "bad.pl:1: cannot load other: this program has no access to files",
        ),
        (
            &deep,
            "bad.pl:1:2003: syntax error: brackets may nest at most 1000 deep",
        ),
    ] {
        assert_eq!(
            Program::new()
                .consult("bad.pl", text)
                .unwrap_err()
                .to_string(),
            expected
        );
    }
}

#[test]
fn a_flag_says_what_double_quotes_mean() {
    let mut program = program("a(\"x\").  :- set_prolog_flag(double_quotes, codes).  b(\"x\").");
    check(&mut program, &[("a(X)", "\"x\""), ("b(X)", "[120]")]);
}

#[test]
fn a_program_may_redefine_the_library_without_breaking_it() {
    let mut program =
        program("use(X) :- append(X, _, _).  :- true.  append(mine, _, _).  plan(a, b).");
    check(
        &mut program,
        &[
            ("use(X)", "mine"),
            ("union([1], [2], X)", "[1,2]"),
            ("plan(X, _)", "a"),
        ],
    );
}

#[test]
fn the_first_argument_leaves_no_choice() {
    let mut prolog = Prolog::new();
    prolog.consult("index.pl", ":- dynamic seen/1.  kind(a, 1). kind(f(_), 2). kind([], 3). seen(cell(1, 1)). seen(cell(1, 2)).").unwrap();
    for (goal, is_last) in [
        ("kind(f(x), _)", true),
        ("kind(_, 2)", false),
        ("seen(cell(1, 1))", true),
        ("seen(cell(1, _))", false),
    ] {
        assert!(
            matches!(prolog.query(goal), Ok(Event::Solution(solution)) if solution.is_last == is_last),
            "{goal}"
        );
    }
}

#[test]
fn loops_and_finite_domains_work_as_in_eclipse() {
    let mut program = program(
        ":- module(sample).  :- lib(fd).  :- use_module(alpprolog).  :- export near/2.  :- local variable(total).
         near(A, B) :- [A, B] :: 1..3, (B #= A + 1) #\\/ (B #= A - 1) #/\\ (A #> 2), labeling([A, B]).",
    );
    check(
        &mut program,
        &[
            ("findall(A-B, near(A, B), X)", "[1-2,2-3,3-2]"),
            ("findall(B, near(3, B), X)", "[2]"),
            ("near(4, _)", "false"),
            (
                "K = 2, ( foreach(E, [1, 2]), foreach(F, X), param(K) do F is E * K )",
                "[2,4]",
            ),
            (
                "( for(I, 1, 4), fromto(0, In, Out, X) do Out is In + I )",
                "10",
            ),
            ("( foreach(_, [a, b]), count(_, 1, X) do true )", "2"),
            (
                "getval(total, T), U is T + 1, setval(total, U), getval(total, X)",
                "1",
            ),
        ],
    );
}

fn terms() -> impl Strategy<Value = Term> {
    let names = || {
        proptest::sample::select(vec![
            "a", "B c", "-", "+", "*", "\\+", ",", ";", ":-", "mod", "^", "{}", "'", "é", "",
            "dynamic", ".",
        ])
    };
    let leaves = prop_oneof![
        names().prop_map(Term::atom),
        (-2..3i64).prop_map(Term::Integer),
        (-1e20..1e20).prop_map(Term::Float)
    ];
    leaves.prop_recursive(4, 24, 3, move |inner| {
        let args = proptest::collection::vec(inner, 1..3);
        prop_oneof![4 => (names(), args.clone()).prop_map(|(name, args)| Term::compound(name, args)), 1 => args.prop_map(Term::List)]
    })
}

proptest! {
    #![proptest_config(crate::support::seeded(1000))]

    #[test]
    fn what_is_written_reads_back(term in terms()) {
        prop_assert_eq!(term.to_string().parse::<Term>(), Ok(term.clone()), "{}", term);
    }

    #[test]
    fn no_text_panics_the_reader(text in "[a-cX_0-9 ()\\[\\]{}|,.'\"`\\\\%/*:+\né-]{0,24}") {
        if let Err(error) = text.parse::<Term>() {
            prop_assert_eq!(error.kind, ErrorKind::Syntax);
        }
    }
}

#[test]
fn initialization_runs_after_loading_and_once() {
    let mut program = program(":- initialization(do(wake)).  action(wake, [], []).");
    assert_eq!(
        run(&mut program, "true"),
        ("true".into(), vec!["wake".into()])
    );
    assert!(run(&mut program, "true").1.is_empty());
}
