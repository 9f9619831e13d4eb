//! Sheets that other reasoners accept: variables that callers bind, clingo's terms, and Epilog.

use std::time::Duration;

use alphorn_gdl::{Budget, CompileError, Game, Rules, Syntax, Term, lint, print};

use crate::support::{after, engines, legal_after, sheet, sorted};

fn perft(text: &str, depth: usize) -> Vec<u128> {
    let count = |game: &Game| game.machine().perft(game.initial(), depth);
    let mut counts: Vec<_> = engines(text).iter().map(count).collect();
    // What is printed, and what START sends, is the same game.
    let kif = Rules::parse(text).unwrap().to_kif();
    for other in [kif, print(text, Syntax::Infix).unwrap()] {
        counts.push(count(&Game::new(&Rules::parse(&other).unwrap())));
    }
    assert!(counts.iter().all(|count| *count == counts[0]), "{counts:?}");
    counts.remove(0)
}

#[track_caller]
fn assert_moves(text: &str, steps: &[&str], expected: &[&str]) {
    for game in engines(text) {
        assert_eq!(legal_after(&game, steps), expected, "{}", game.engine());
    }
    perft(text, steps.len() + 1);
}

#[track_caller]
fn assert_state(text: &str, steps: &[&str], expected: &[&str]) {
    for game in engines(text) {
        let state = sorted(game.state_terms(&after(&game, steps)));
        assert_eq!(state, expected, "{}", game.engine());
    }
}

fn refusal(text: &str) -> String {
    Rules::parse(text).unwrap_err().to_string()
}

#[test]
fn the_small_sheets_have_their_counts() {
    for (name, count) in [
        ("head_twice.kif", 1),
        ("query_binds_through_helper.kif", 1),
        ("pile.hrf", 2),
        ("tuple.gdl", 2),
        ("range.lp", 3),
        ("path.kif", 6),
    ] {
        assert_eq!(perft(&sheet(name), 1), [count], "{name}");
    }
}

#[test]
fn a_recursion_that_only_a_named_relation_reaches_is_in_the_circuit() {
    for game in &engines(&sheet("path.kif"))[1..] {
        let relations = game.circuit().unwrap().relations();
        let linked: Term = "(linked 3 1)".parse().unwrap();
        assert!(relations.iter().any(|(atom, _)| *atom == linked));
    }
}

#[test]
fn a_role_that_the_query_binds_passes_through_a_helper() {
    for game in engines(&sheet("query_binds_through_helper.kif")) {
        let mut machine = game.machine();
        let joint = machine.inspect(game.initial()).legal.concat();
        let percepts = machine.step(game.initial(), &joint).percepts.concat();
        let seen: Vec<String> = (percepts.iter())
            .map(|&percept| game.percept_term(percept).to_string())
            .collect();
        assert_eq!(seen, ["(at 2)", "(at 1)"]);
    }
}

#[test]
fn does_is_false_below_terminal_and_true_below_next() {
    for game in engines(&sheet("does_below_terminal.kif")) {
        let is_over = |steps| game.machine().inspect(&after(&game, steps)).terminal;
        assert!(!is_over(&[]) && !is_over(&["(miss)"]) && is_over(&["(hit)"]));
    }
}

#[test]
fn a_helper_is_called_in_any_way_that_gives_its_variables_values() {
    let framed = |rules| format!("(role p) (n 1) (n 2) (init (at 1)) (goal p 0) {rules}");
    for (rules, expected) in [
        (
            "(eq ?x ?x) (<= (legal p (go ?a ?b)) (true (at ?x)) (eq ?x ?a) (eq ?b ?x))",
            &["(go 1 1)"][..],
        ),
        (
            "(<= (pair (f ?x ?y)) (n ?x) (distinct ?x ?y)) (<= (legal p (go ?x)) (pair (f ?x 1)))",
            &["(go 2)"],
        ),
        (
            "(<= (any ?x) (true (at 1))) (<= (legal p go) (any ?unused))",
            &["go"],
        ),
        (
            "(<= (kind a ?x) (n ?x)) (<= (kind b ?x) (distinct ?x 1)) (<= (legal p (go ?x)) (kind a ?x))",
            &["(go 1)", "(go 2)"],
        ),
        (
            "(<= (wrap ?x (box ?x))) (<= (legal p ?z) (wrap ?y ?z) (wrap ?x ?y) (true (at ?x)))",
            &["(box (box 1))"],
        ),
        (
            "(<= (legal p (go ?y)) (or (not (distinct ?y a)) (not (distinct ?y b))))",
            &["(go a)", "(go b)"],
        ),
        (
            "(eq ?x ?x) (<= (init (at ?y)) (eq 2 ?y)) (<= (legal p (go ?x)) (true (at ?x)))",
            &["(go 1)", "(go 2)"],
        ),
        (
            "(member ?x (cons ?x ?r)) (<= (member ?x (cons ?y ?r)) (member ?x ?r))
             (<= (legal p (go ?x)) (n ?x) (not (member ?x (cons 3 (cons 1 nil)))))",
            &["(go 2)"],
        ),
    ] {
        assert_moves(&framed(rules), &[], expected);
    }
    let hopeless = framed("(<= (odd ?x) (n ?x) (distinct ?x ?y))\n(<= (legal p ?x) (odd ?x))");
    assert!(refusal(&hopeless).contains("`?y` in a rule for `odd`"));
}

#[test]
fn a_static_helper_with_inputs_prunes_under_negation() {
    let ranks: String = (1..=9).map(|rank| format!("(n {rank}) ")).collect();
    let rising: String = (1..9)
        .map(|at| format!("(n ?y{at}) (not (apart ?y{} ?y{at})) ", at - 1))
        .collect();
    let all: String = (0..9).map(|at| format!(" ?y{at}")).collect();
    let text = format!(
        "(role p) (goal p 0) {ranks} (<= (apart ?a ?b) (distinct ?a ?b)) (init (at 4))
         (<= (alike{all}) (n ?y0) {rising}) (<= (legal p ?y8) (true (at ?y0)) (alike{all}))"
    );
    assert_moves(&text, &[], &["4"]);
}

#[test]
fn tuples_and_ranges_stand_wherever_terms_do() {
    let framed = |rules| format!("role(p). goal(p, 0). {rules}");
    for (rules, expected) in [
        (
            "n(1..2). legal(p, (X,Y)) :- n(X), n(Y), (X,Y) != (1,1), (X,Y) != (2,2).",
            &["(tuple 1 2)", "(tuple 2 1)"][..],
        ),
        ("legal(p, go((a),(b,))).", &["(go a (tuple b))"]),
        ("legal(p, go(X)) :- X = -1..0.", &["(go -1)", "(go 0)"]),
        (
            "legal(p, go(1..2, 4..4)). legal(p, no(3..2)).",
            &["(go 1 4)", "(go 2 4)"],
        ),
    ] {
        assert_moves(&framed(rules), &[], expected);
    }
    assert!(refusal(&framed("n(1..k).")).contains("whole numbers"));
    assert!(refusal(&framed("n(1..100000, 1..100000).")).contains("limit"));
}

#[test]
fn epilog_is_read_from_a_sheet_a_page_and_a_message() {
    let text = sheet("pile.hrf");
    let page = |sheet: &str| {
        format!(
            "<html><script>a(b)</script><textarea id='transcript'></textarea>\n\
             <textarea style='display:none' id=\"ruleset\">{sheet}</textarea></html>"
        )
    };
    let escaped = text.replace('&', "&amp;").replace('>', "&gt;");
    let rules = text.lines().skip(1).map(|line| {
        let is_facts = !line.contains(':');
        line.replace(") ", if is_facts { ")," } else { ") " })
    });
    let message = format!("ruleset({})", rules.collect::<Vec<_>>().join(","));
    for text in [&text, &page(&text), &page(&escaped), &message] {
        assert!(Rules::parse(text).unwrap().is_epilog());
        assert_eq!(perft(text, 4), [2, 3, 1]);
        assert_eq!(lint(text, Duration::from_secs(60)), []);
    }
    let broken = page(&text.replace("pile(0)", "pile(0"));
    assert!(refusal(&broken).starts_with("line 14, column 17"));
}

#[test]
fn operations_read_the_old_state_and_expand_each_other() {
    let text = "role(r) init(control(r)) init(p) init(next(1)) legal(a) legal(b(2)) legal(noop)
        a :: p ==> ~p & q
        a :: q ==> never
        a :: next(X) ==> ~next(X) & next(X) & b(X) & b(2)
        b(1) :: p ==> (next(Y) ==> one(Y))
        noop :: waited";
    let start = ["(control r)", "(next 1)"];
    let state = |more: &[&'static str]| {
        let mut all = [&start, more].concat();
        all.sort_unstable();
        all
    };
    assert_state(text, &["(a)"], &state(&["(b 2)", "(one 1)", "q"]));
    assert_state(text, &["((b 2))"], &state(&["(b 2)", "p"]));
    assert_state(text, &["(noop)"], &state(&["p", "waited"]));
}

#[test]
fn a_relation_may_have_both_facts_in_the_state_and_rules() {
    let text = "role(r) init(control(r)) init(lit(1)) lit(2) lit(3) :- done
        legal(see(X)) :- lit(X)
        see(X) :: done & ~lit(X)";
    assert_moves(text, &[], &["(see 1)", "(see 2)"]);
    assert_moves(text, &["((see 1))"], &["(see 2)", "(see 3)"]);
}

#[test]
fn the_first_goal_counts() {
    let text = "role(a) role(b) init(control(a)) legal(go) go :: over terminal :- over
        goal(a,70) :- over goal(a,20) goal(b,N) :- goal(a,N) & distinct(N,20)";
    for game in engines(text) {
        let goals = |steps| game.machine().inspect(&after(&game, steps)).goals;
        assert_eq!(goals(&[]), [vec![20], vec![]]);
        assert_eq!(goals(&["(go noop)"]), [[70], [70]]);
    }
}

#[test]
fn epilog_has_its_built_in_predicates() {
    let framed = |rules| {
        format!(
            "role(r) init(control(r)) init(on(1)) init(on(3)) n(1) n(2) n(3)
             flip(X) :: on(X) ==> ~on(X) flip(X) :: ~on(X) ==> on(X) legal(flip(2)) {rules}"
        )
    };
    for (rules, before, after) in [
        ("evaluate(countofall(X,on(X)),V)", "2", "3"),
        ("countofall(X,n(X) & ~on(X),V)", "1", "0"),
        ("countofall(p(X,Y),on(X) & on(Y) & less(X,Y),V)", "1", "3"),
        ("n(V) & countofall(X,on(X) & leq(X,V),2)", "3", "2"),
        (
            "evaluate(times(plus(countofall(X,on(X)),1),2.5),V)",
            "7.5",
            "10",
        ),
        ("evaluate(if(on(2),min(4,9),minus(0,4)),V)", "-4", "4"),
        (
            "plus(1,1,X) & (on(X) & same(V,y) | ~on(X) & same(V,n))",
            "n",
            "y",
        ),
        (
            "evaluate(double(countofall(X,on(X))),V) double(X) := plus(X,X)",
            "4",
            "6",
        ),
        (
            "member(V,[2,3]) & on(V) & ~(on(X) & less(1,X) & less(X,V))",
            "3",
            "2",
        ),
        (
            "on(V) & mutex(V,1,4) & ~(on(Y) & ~leq(V,Y) & distinct(Y,1))",
            "3",
            "2",
        ),
    ] {
        let text = framed(format!("legal(say(V)) :- {rules}"));
        assert_moves(&text, &[], &["(flip 2)", &format!("(say {before})")]);
        let flipped = ["((flip 2))"];
        assert_moves(&text, &flipped, &["(flip 2)", &format!("(say {after})")]);
    }
    let unsupported = framed("legal(L) :- evaluate(setofall(X,on(X)),L)".into());
    assert!(refusal(&unsupported).contains("`setofall` is not supported"));
}

#[test]
fn a_computed_counter_is_ground_if_it_ends_the_match() {
    let text = "role(r) init(control(r)) init(step(0)) legal(a) legal(b)
        a :: tick b :: tick
        tick :: step(M) & evaluate(plus(M,1),N) ==> ~step(M) & step(N)";
    assert_eq!(perft(&format!("{text} terminal :- step(3)"), 5), [2, 4, 8]);
    let scored = format!(
        "{text} init(score(0)) a :: score(M) & plus(M,7,N) ==> ~score(M) & score(N)
         terminal :- step(N) & leq(3,N) terminal :- score(14)"
    );
    assert_eq!(perft(&scored, 5), [2, 4, 6]);
    // Here `c` puts the end off for as long as one likes, but the states are few.
    let idle = format!("{text} legal(c) terminal :- step(2)");
    assert_eq!(perft(&idle, 3), [3, 9, 15]);
    let growing = format!("{idle} init(n(0)) c :: n(M) & plus(M,1,N) ==> ~n(M) & n(N)");
    assert!(Game::compiled(&Rules::parse(&growing).unwrap(), &Budget::default()).is_err());
    let endless = Rules::parse(text).unwrap();
    let refused = Game::compiled(&endless, &Budget::default()).err();
    assert!(matches!(refused, Some(CompileError::Ungroundable(_))));
    let game = Game::new(&endless);
    assert_eq!(game.machine().perft(game.initial(), 3), [2, 4, 8]);
}

#[test]
fn moves_go_to_and_from_epilog_in_the_sheets_spelling() {
    let rules = Rules::parse("role(r) legal(goTo(a,f(1))) goTo(X,Y) :: over").unwrap();
    let term = Term::from_infix("goTo(a, f(1))").unwrap();
    assert_eq!(legal_after(&Game::new(&rules), &[]), [term.to_string()]);
    assert_eq!(rules.spell_infix(&term), "goTo(a,f(1))");
    assert!(Term::from_infix("a b").is_err());
}
