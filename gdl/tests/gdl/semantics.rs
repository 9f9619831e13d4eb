//! Corners of the language at which other reasoners have gone wrong, on every engine.

use alphorn_gdl::{Game, Outcomes, PlayoutPlan, Role, Rules};

use crate::support::{after, engines, legal_after, sorted};

/// Completes rules to a game of two steps for the role `me`.
fn framed(rules: &str) -> String {
    format!(
        "(role me) (init (time 0)) (<= (next (time 1)) (true (time 0))) (<= (next (time 2)) (true (time 1)))
         (<= terminal (true (time 2))) {rules}"
    )
}

fn assert_legal(rules: &str, steps: &[&str], expected: &[&str]) {
    for game in engines(&framed(rules)) {
        assert_eq!(legal_after(&game, steps), expected, "{:?}", game.engine());
    }
}

#[test]
fn a_cycle_does_not_support_itself() {
    let pipes = "(init (pipe u v)) (init (pipe v w)) (init (pipe w u)) (<= (next (pipe ?a ?b)) (true (pipe ?a ?b)))
        (<= (next tap) (does me open)) (<= (wet v) (true tap)) (<= (wet ?b) (true (pipe ?a ?b)) (wet ?a))
        (legal me open) (<= (legal me (drink ?at)) (wet ?at))";
    assert_legal(pipes, &[], &["open"]);
    assert_legal(
        pipes,
        &["(open)"],
        &["(drink u)", "(drink v)", "(drink w)", "open"],
    );
}

#[test]
fn a_negated_helper_follows_the_state() {
    let sheet = framed(
        "(legal me fish) (legal me nap) (<= (next (caught me)) (does me fish))
         (<= (fed ?who) (true (caught ?who))) (<= somebody (fed ?who))
         (<= (goal me 80) (fed me)) (<= (goal me 20) (not somebody))",
    );
    for game in engines(&sheet) {
        let goals = |last| {
            game.machine()
                .inspect(&after(&game, &["(nap)", last]))
                .goals
        };
        assert_eq!(
            (goals("(fish)"), goals("(nap)")),
            (vec![vec![80]], vec![vec![20]])
        );
    }
}

#[test]
fn wrong_base_and_input_change_nothing() {
    let sheet = framed(
        "(hue red) (hue blue) (input me (paint red)) (input me (paint green)) (base (wall red))
         (<= (legal me (paint ?hue)) (hue ?hue)) (<= (next (wall ?hue)) (does me (paint ?hue)))",
    );
    for game in engines(&sheet) {
        assert_eq!(legal_after(&game, &[]), ["(paint blue)", "(paint red)"]);
        assert_eq!(
            sorted(game.state_terms(&after(&game, &["((paint blue))"]))),
            ["(time 1)", "(wall blue)"]
        );
    }
}

#[test]
fn tests_wait_for_their_variables() {
    let coins = "(coin x) (coin y) (fake y)";
    assert_legal(
        &format!("{coins} (<= (legal me (weigh ?l ?r)) (distinct ?l ?r) (coin ?l) (coin ?r))"),
        &[],
        &["(weigh x y)", "(weigh y x)"],
    );
    assert_legal(
        &format!("{coins} (<= (legal me (pay ?c)) (not (fake ?c)) (coin ?c))"),
        &[],
        &["(pay x)"],
    );
    assert_legal(
        &format!("{coins} (<= (legal me (twin ?l ?r)) (not (distinct ?l ?r)) (coin ?l) (fake ?r))"),
        &[],
        &["(twin y y)"],
    );
}

#[test]
fn a_name_may_have_two_arities_and_a_rule_no_body() {
    assert_legal(
        "(<= (legal me hop)) (k 4) (k 5 6) (<= (legal me (hop ?n)) (k ?n))",
        &[],
        &["(hop 4)", "hop"],
    );
}

#[test]
fn connectives_nest() {
    let rules = "(n 1) (n 2) (n 3) (n 4) (odd 1) (odd 3) (big 3) (big 4)
        (<= (legal me (a ?n)) (n ?n) (not (or (odd ?n) (big ?n))))
        (<= (legal me (b ?n)) (or (and (odd ?n) (big ?n)) (or) (and (n ?n) (not (not (not (distinct ?n 2)))))))
        (<= (legal me (c ?n)) (or (odd ?n) (big 1)) (or (big ?n) (odd 2)) (n ?n))";
    assert_legal(rules, &[], &["(a 2)", "(b 2)", "(b 3)", "(c 3)"]);
}

#[test]
fn a_variable_only_under_not_means_none() {
    let rules =
        "(n 1) (n 2) (likes 1 tea) (<= (legal me (skip ?n)) (n ?n) (not (likes ?n ?drink)))";
    assert_legal(rules, &[], &["(skip 2)"]);
}

#[test]
fn the_role_is_bound_by_the_question() {
    assert_legal(
        "(banned you) (<= (legal ?who (greet ?who)) (not (banned ?who)))",
        &[],
        &["(greet me)"],
    );
}

#[test]
fn brackets_around_a_constant_are_ignored_and_given_back() {
    for game in engines(&framed("(ready) (<= (legal me (Rest)) (ready))")) {
        assert_eq!(legal_after(&game, &[]), ["rest"]);
        assert_eq!(game.rules().spell(&"rest".parse().unwrap()), "(Rest)");
        assert!(
            game.find_move(Role::from_index(0), &"(REST)".parse().unwrap())
                .is_some()
        );
    }
}

#[test]
fn negation_may_recurse_between_different_ground_atoms() {
    let rules = "(below 0 1) (below 1 2) (below 2 3) (below 3 4)
        (<= (winning ?n) (below ?m ?n) (true (time 0)) (not (winning ?m))) (<= (legal me (take ?n)) (winning ?n))";
    assert_legal(rules, &[], &["(take 1)", "(take 3)"]);
}

fn interpreted(rules: &str) -> Game {
    Game::interpreted(&Rules::parse(&framed(rules)).unwrap())
}

#[test]
fn a_helper_may_rely_on_its_caller() {
    let sheet = framed(
        "(<= (apart ?a ?b) (distinct ?a ?b)) (<= (member ?x (cons ?x ?rest))) (<= (member ?x (cons ?y ?rest)) (member ?x ?rest))
         (list (cons 1 (cons 2 nil))) (<= (legal me (pick ?x)) (apart ?x 1) (member ?x ?list) (list ?list))",
    );
    let rules = Rules::parse(&sheet).unwrap();
    for game in [Game::interpreted(&rules), Game::new(&rules)] {
        assert_eq!(legal_after(&game, &[]), ["(pick 2)"]);
    }
}

#[test]
fn the_interpreter_recurses_deeper_than_the_stack() {
    let chain: String = (0..20_000)
        .map(|n| format!("(link {n} {}) ", n + 1))
        .collect();
    let game = interpreted(&format!(
        "{chain} (reach 20000) (<= (reach ?a) (link ?a ?b) (reach ?b)) (<= (legal me go) (reach 0))"
    ));
    assert_eq!(legal_after(&game, &[]), ["go"]);
}

#[test]
fn endless_recursion_leaves_a_state_without_moves() {
    for rules in [
        "(n z) (<= (n (s ?x)) (n ?x)) (<= (legal me ?x) (n ?x))",
        "(<= (up ?x) (up (s ?x ?x))) (<= (legal me go) (up z))",
    ] {
        let game = interpreted(rules);
        assert!(game.machine().inspect(game.initial()).is_stuck());
    }
}

#[test]
fn joint_moves_are_uniform_whatever_the_counts() {
    let sheet = "(role l) (role r) (legal l 1) (legal l 2) (legal l 3) (legal r u) (legal r v) (legal r w) (legal r x) (legal r y)
        (<= (next (made ?a ?b)) (does l ?a) (does r ?b)) (<= terminal (true (made ?a ?b)))
        (<= (goal l 100) (true (made 3 y))) (<= (goal r 100) (true (made 1 u)))";
    for game in engines(sheet) {
        let (mut plan, mut outcomes) = (PlayoutPlan::default(), Outcomes::default());
        plan.repeats = 30_000;
        game.machine()
            .playouts(&[game.initial()], &plan, &mut outcomes);
        for role in game.roles() {
            assert!(
                (outcomes.total(0, role) / 100).abs_diff(2000) < 220,
                "{:?}",
                game.engine()
            );
        }
    }
}

#[test]
fn queries_give_instances() {
    for game in engines(&framed(
        "(legal me go) (pair 1 1) (pair 1 2) (<= (now ?t ?x) (true (time ?t)) (pair ?x ?x))",
    )) {
        let query = |atom: &str| sorted(game.query(game.initial(), &atom.parse().unwrap()));
        assert_eq!(query("(now ?t ?x)"), ["(now 0 1)"]);
        assert_eq!(query("(pair ?x ?x)"), ["(pair 1 1)"]);
        assert_eq!(query("(true (time ?t))"), ["(true (time 0))"]);
        assert!(query("terminal").is_empty() && query("(unheard ?of)").is_empty());
    }
}
