//! The search through its public interface. Limits are playouts, so results do not depend on the load.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use alphorn_gdl::{Game, Move, Role, Rules, State};
use alphorn_matches::BuiltIn;
use rand::SeedableRng;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;

use super::{Heuristic, Limits, Method, Resources, Searcher, Verdict};

fn first() -> Role {
    Role::from_index(0)
}

fn built_in(name: &str) -> Game {
    Game::new(&Rules::parse(BuiltIn::find(name).unwrap().sheet).unwrap())
}

fn both_engines(sheet: &str) -> [Game; 2] {
    let rules = Rules::parse(sheet).unwrap();
    [Game::new(&rules), Game::interpreted(&rules)]
}

fn searcher(game: &Game, role: Role, seed: u64) -> Searcher {
    Searcher::new(
        game,
        role,
        &Resources {
            threads: 1,
            seed,
            ..Resources::default()
        },
    )
}

fn think(searcher: &mut Searcher, state: &State, playouts: u64) -> Verdict {
    searcher
        .think(state, &Limits::for_playouts(playouts), &|_| {})
        .unwrap()
}

fn opening(game: &Game, playouts: u64) -> (String, f64, bool) {
    let verdict = think(&mut searcher(game, first(), 1), game.initial(), playouts);
    (
        game.move_term(verdict.best).to_string(),
        verdict.value,
        verdict.proven,
    )
}

/// The searcher's score against random play. A proven value is never given up on the way.
fn score_against_random(game: &Game, searcher: &mut Searcher, playouts: u64, seed: u64) -> u8 {
    let (mut machine, mut rng) = (game.machine(), SmallRng::seed_from_u64(seed));
    let (mut state, mut promised, own) = (game.initial().clone(), 0.0, searcher.role);
    loop {
        let position = machine.inspect(&state);
        if position.terminal {
            assert!(f64::from(position.score(own)) >= promised);
            return position.score(own);
        }
        let mut joint: Vec<Move> = position
            .legal
            .iter()
            .map(|moves| *moves.choose(&mut rng).unwrap())
            .collect();
        if position.legal[own.index()].len() > 1 {
            let verdict = think(searcher, &state, playouts);
            promised = if verdict.proven {
                verdict.value.max(promised)
            } else {
                promised
            };
            joint[own.index()] = verdict.best;
        }
        state = machine.step(&state, &joint).state;
    }
}

fn counter(name: &str, last: usize) -> String {
    (0..last)
        .map(|n| format!("({name} {n} {}) ", n + 1))
        .collect()
}

/// Who takes the last of the stones wins, and a turn takes one to three.
fn stones(count: usize) -> String {
    format!(
        "(role a) (role b) (other a b) (other b a) (init (left {count})) (init (turn a)) {}
        (<= (minus ?n 1 ?m) (up ?m ?n)) (<= (minus ?n 2 ?m) (up ?k ?n) (up ?m ?k)) (<= (minus ?n 3 ?m) (minus ?n 2 ?k) (up ?m ?k))
        (<= (legal ?r (take ?k)) (true (turn ?r)) (true (left ?n)) (minus ?n ?k ?m)) (<= (legal ?r wait) (role ?r) (not (true (turn ?r))))
        (<= (next (left ?m)) (does ?r (take ?k)) (true (left ?n)) (minus ?n ?k ?m)) (<= (next (turn ?o)) (true (turn ?r)) (other ?r ?o))
        (<= terminal (true (left 0))) (<= (goal ?r 0) (true (turn ?r))) (<= (goal ?r 100) (true (turn ?o)) (other ?o ?r))",
        counter("up", count)
    )
}

/// One simultaneous move. Each row is the first role's move, the second's, and their goals.
fn matrix(second: &str, rows: &[(&str, &str, u8, u8)]) -> String {
    let row = |&(left, right, first, other): &(&str, &str, u8, u8)| {
        format!(
            "(legal a {left}) (legal {second} {right}) (<= (goal a {first}) (true (made {left} {right}))) (<= (goal {second} {other}) (true (made {left} {right})))"
        )
    };
    let rows: String = rows.iter().map(row).collect();
    format!(
        "(role a) (role {second}) (<= (next (made ?l ?r)) (does a ?l) (does {second} ?r)) (<= terminal (true (made ?l ?r))) {rows}"
    )
}

#[test]
fn tic_tac_toe_is_a_proven_draw_and_never_lost() {
    let game = built_in("tictactoe");
    for role in game.roles() {
        let mut searcher = searcher(&game, role, 0);
        let verdict = searcher.solve(game.initial(), &Limits::default()).unwrap();
        assert_eq!((verdict.value, verdict.line.len()), (50.0, 9));
        assert!(
            (0..30).all(|seed| score_against_random(&game, &mut searcher, 100_000, seed) >= 50)
        );
    }
}

#[test]
fn transpositions_make_a_vast_tree_small() {
    for game in both_engines(&stones(42)) {
        assert_eq!(
            opening(&game, 1_000_000),
            ("(take 2)".to_owned(), 100.0, true)
        );
        assert_eq!(
            score_against_random(&game, &mut searcher(&game, first(), 0), 1_000_000, 0),
            100
        );
    }
}

#[test]
fn connect_four_is_won_against_random_play() {
    let game = built_in("connectfour");
    for (seed, role) in (0..4).zip(game.roles().cycle()) {
        assert_eq!(
            score_against_random(&game, &mut searcher(&game, role, seed), 10_000, seed),
            100
        );
    }
}

#[test]
fn a_seed_and_a_budget_repeat_a_search() {
    let game = built_in("connectfour");
    let run = |seed| {
        let verdict = think(&mut searcher(&game, first(), seed), game.initial(), 40_000);
        (
            verdict.value,
            verdict.line,
            verdict.effort.playouts,
            verdict.effort.nodes,
        )
    };
    assert_eq!(run(7), run(7));
    assert_ne!(run(7), run(8));
}

#[test]
fn several_threads_keep_to_the_memory() {
    let game = built_in("connectfour");
    let resources = Resources {
        threads: 3,
        memory: 2 << 20,
        ..Resources::default()
    };
    let mut searcher = Searcher::new(&game, first(), &resources);
    let verdict = think(&mut searcher, game.initial(), 400_000);
    assert!(
        (resources.memory / 2..=resources.memory).contains(&verdict.effort.memory),
        "{:?}",
        verdict.effort
    );
    assert_eq!(score_against_random(&game, &mut searcher, 10_000, 0), 100);
}

#[test]
fn what_was_found_while_waiting_is_kept() {
    let [game, _] = both_engines(&stones(20));
    let (mut machine, second) = (game.machine(), Role::from_index(1));
    let joint: Vec<Move> = machine
        .inspect(game.initial())
        .legal
        .iter()
        .map(|moves| moves[0])
        .collect();
    let mut searcher = searcher(&game, second, 0);
    searcher.ponder(game.initial(), Some(joint[1]), &Default::default());
    let verdict = think(
        &mut searcher,
        &machine.step(game.initial(), &joint).state,
        0,
    );
    assert_eq!((verdict.value, verdict.proven), (100.0, true));
}

#[test]
fn only_allowed_moves_are_chosen() {
    for game in both_engines(&stones(10)) {
        let mut searcher = searcher(&game, first(), 0);
        let winning = think(&mut searcher, game.initial(), 100_000).best;
        let others = game
            .machine()
            .inspect(game.initial())
            .legal
            .remove(0)
            .into_iter()
            .filter(|&action| action != winning);
        let mut limits = Limits {
            moves: Some(others.collect()),
            ..Limits::default()
        };
        let verdict = searcher.solve(game.initial(), &limits).unwrap();
        assert!(verdict.best != winning && verdict.value == 0.0);
        assert_eq!(think(&mut searcher, game.initial(), 0).best, winning);
        limits.moves = Some(Vec::new());
        assert_eq!(searcher.solve(game.initial(), &limits), None);
    }
}

#[test]
fn without_any_time_the_move_is_legal() {
    for game in [
        built_in("bidding"),
        built_in("hanoi"),
        built_in("connectfour"),
    ] {
        let stopped = Limits::default();
        stopped.stop.store(true, Ordering::Relaxed);
        for limits in [
            Limits::for_time(Duration::ZERO),
            Limits::for_playouts(0),
            stopped,
        ] {
            let published = Mutex::new(Vec::new());
            let mut searcher = Searcher::new(
                &game,
                first(),
                &Resources {
                    threads: 0,
                    memory: 0,
                    ..Resources::default()
                },
            );
            let verdict = searcher
                .think(game.initial(), &limits, &|action| {
                    published.lock().unwrap().push(action)
                })
                .unwrap();
            let (legal, published) = (
                game.machine().inspect(game.initial()).legal.remove(0),
                published.into_inner().unwrap(),
            );
            assert!(
                published.last() == Some(&verdict.best)
                    && published.iter().all(|action| legal.contains(action))
            );
        }
    }
}

#[test]
fn a_state_without_legal_moves_is_avoided() {
    let sheet = "(role me) (init shore) (<= (legal me bridge) (true shore)) (<= (legal me swamp) (true shore))
        (<= (next across) (does me bridge)) (<= (next sunk) (does me swamp)) (<= terminal (true across)) (goal me 70)";
    for game in both_engines(sheet) {
        for method in [Method::Puzzle, Method::Tree] {
            let verdict = searcher(&game, first(), 0)
                .solve(
                    game.initial(),
                    &Limits {
                        method,
                        ..Limits::default()
                    },
                )
                .unwrap();
            assert_eq!(
                (game.move_term(verdict.best).to_string(), verdict.value),
                ("bridge".to_owned(), 70.0)
            );
        }
    }
}

#[test]
fn a_game_without_an_end_is_searched_without_harm() {
    let sheet = "(role a) (role b) (legal a x) (legal a y) (legal b z) (<= (next on) (does a x)) (<= terminal (true never)) (goal a 40) (goal b 60)";
    for game in both_engines(sheet) {
        assert!(!opening(&game, 600).2);
    }
}

#[test]
fn simultaneous_moves_are_mixed_as_in_the_equilibrium() {
    // Both roles should take `x` one time in four, which makes the value 20.
    let game = Game::new(
        &Rules::parse(&matrix(
            "b",
            &[
                ("x", "x", 80, 20),
                ("x", "y", 0, 100),
                ("y", "x", 0, 100),
                ("y", "y", 27, 73),
            ],
        ))
        .unwrap(),
    );
    let mut searcher = searcher(&game, first(), 0);
    let value = think(&mut searcher, game.initial(), 50_000).value;
    let is_x = |_: &u32| {
        game.move_term(think(&mut searcher, game.initial(), 50).best)
            .to_string()
            == "x"
    };
    let taken = (0..600).filter(is_x).count();
    assert!(
        (value - 20.0).abs() < 3.0 && (110..200).contains(&taken),
        "{value} {taken}"
    );
}

#[test]
fn goals_need_not_add_up_to_100() {
    let dilemma = matrix(
        "b",
        &[
            ("share", "share", 60, 60),
            ("share", "grab", 0, 90),
            ("grab", "share", 90, 0),
            ("grab", "grab", 20, 20),
        ],
    );
    let unequal = matrix(
        "b",
        &[
            ("x", "1", 100, 10),
            ("x", "2", 100, 10),
            ("x", "3", 100, 10),
            ("y", "1", 100, 0),
            ("y", "2", 0, 0),
            ("y", "3", 0, 0),
        ],
    );
    for (dilemma, unequal) in both_engines(&dilemma)
        .into_iter()
        .zip(both_engines(&unequal))
    {
        assert_eq!(opening(&dilemma, 5000).0, "grab");
        assert_eq!(opening(&unequal, 5000), ("x".to_owned(), 100.0, true));
    }
}

#[test]
fn chance_is_not_an_opponent() {
    let rows = [
        ("safe", "1", 40, 0),
        ("safe", "2", 40, 0),
        ("bold", "1", 100, 0),
        ("bold", "2", 0, 100),
    ];
    for game in both_engines(&matrix("random", &rows)) {
        assert_eq!(opening(&game, 20_000), ("bold".to_owned(), 50.0, true));
    }
}

#[test]
fn each_of_three_roles_plays_for_itself() {
    let sheet = "(role a) (role b) (role c) (init (turn a)) (<= (legal ?r wait) (role ?r) (not (true (turn ?r))))
        (<= (legal a (ask b)) (true (turn a))) (<= (legal a (ask c)) (true (turn a))) (<= (next (turn ?r)) (does a (ask ?r)))
        (deal b 1 90 10 0) (deal b 2 10 20 0) (deal c 1 60 0 50) (deal c 2 0 100 40)
        (<= (legal ?r (pick ?n)) (true (turn ?r)) (deal ?r ?n ?a ?b ?c)) (<= (next (paid ?a ?b ?c)) (does ?r (pick ?n)) (deal ?r ?n ?a ?b ?c))
        (<= terminal (true (paid ?a ?b ?c))) (<= (goal a ?a) (true (paid ?a ?b ?c))) (<= (goal b ?b) (true (paid ?a ?b ?c))) (<= (goal c ?c) (true (paid ?a ?b ?c)))";
    for game in both_engines(sheet) {
        assert_eq!(opening(&game, 10_000), ("(ask c)".to_owned(), 60.0, true));
    }
}

#[test]
fn moves_that_cannot_matter_count_as_one() {
    let doodles: String = (0..40).map(|spot| format!("(spot {spot}) ")).collect();
    let sheet = stones(10)
        .replace("(legal ?r (take ?k))", "(legal ?r (take ?k ?s)) (spot ?s)")
        .replace("(does ?r (take ?k))", "(does ?r (take ?k ?s))")
        + &format!(
            "{doodles} (<= (next (doodle ?s)) (does ?r (take ?k ?s))) (<= (next (doodle ?s)) (true (doodle ?s)))"
        );
    let (action, value, proven) = opening(&Game::new(&Rules::parse(&sheet).unwrap()), 30_000);
    assert!(
        action.starts_with("(take 2") && value == 100.0 && proven,
        "{action} {value}"
    );
}

#[test]
fn a_step_counter_does_not_hide_duplicates() {
    let rules = Rules::parse(BuiltIn::find("hanoi").unwrap().sheet).unwrap();
    for game in [Game::new(&rules), Game::interpreted(&rules)] {
        let mut searcher = searcher(&game, first(), 0);
        assert_eq!(think(&mut searcher, game.initial(), 3000).line.len(), 15);
        assert_eq!(score_against_random(&game, &mut searcher, 0, 0), 100);
    }
}

#[test]
fn a_puzzle_may_need_waiting() {
    let sheet = format!(
        "(role me) (init (time 0)) {} (legal me wait) (legal me leap) (<= (next (time ?u)) (true (time ?t)) (up ?t ?u)) (<= (next leapt) (does me leap))
        (<= terminal (true leapt)) (<= terminal (true (time 30))) (<= won (true leapt) (true (time 25))) (<= (goal me 100) won) (<= (goal me 0) (not won))",
        counter("up", 30)
    );
    for game in both_engines(&sheet) {
        assert_eq!(opening(&game, 100_000), ("wait".to_owned(), 100.0, true));
    }
}

#[test]
fn a_latin_square_is_filled_by_selection() {
    let lines: String = (0..9).map(|n| format!("(n {n}) ")).collect();
    let sheet = format!(
        "(role me) {lines} (<= (filled ?x ?y) (true (has ?x ?y ?v))) (<= (inrow ?y ?v) (true (has ?x ?y ?v))) (<= (incolumn ?x ?v) (true (has ?x ?y ?v)))
        (<= (free ?x ?y ?v) (n ?x) (n ?y) (n ?v) (not (filled ?x ?y)) (not (inrow ?y ?v)) (not (incolumn ?x ?v))) (<= (legal me (put ?x ?y ?v)) (free ?x ?y ?v))
        (<= (next (has ?x ?y ?v)) (or (true (has ?x ?y ?v)) (does me (put ?x ?y ?v)))) (<= open (free ?x ?y ?v)) (<= terminal (not open))
        (<= gap (n ?x) (n ?y) (not (filled ?x ?y))) (<= (goal me 0) gap) (<= (goal me 100) (not gap))"
    );
    let game = Game::new(&Rules::parse(&sheet).unwrap());
    assert_eq!(
        score_against_random(&game, &mut searcher(&game, first(), 0), 1000, 0),
        100
    );
}

/// Of 2^30 lines one wins, and nothing shows until the end. Each move depends on the step that it is made in.
#[test]
fn a_code_is_broken_by_unrolling_the_circuit() {
    let parity = |step: usize| format!("(wanted {step} {}) ", step * step / 3 % 2);
    let sheet = format!(
        "(role me) (init (time 0)) {} {} (legal me 0) (legal me 1) (xor 0 0 0) (xor 0 1 1) (xor 1 0 1) (xor 1 1 0)
        (<= (next (time ?u)) (true (time ?t)) (up ?t ?u))
        (<= (next (noted ?t ?b)) (true (time ?t)) (does me ?b)) (<= (next (noted ?t ?b)) (true (noted ?t ?b)))
        (<= (upto 0 ?b) (true (noted 0 ?b))) (<= (upto ?u ?c) (up ?t ?u) (upto ?t ?a) (true (noted ?u ?b)) (xor ?a ?b ?c))
        (<= wrong (wanted ?t ?c) (not (upto ?t ?c))) (<= terminal (true (time 30))) (<= (goal me 100) (not wrong)) (<= (goal me 0) wrong)",
        counter("up", 30),
        (0..30).map(parity).collect::<String>()
    );
    let game = Game::new(&Rules::parse(&sheet).unwrap());
    let verdict = think(&mut searcher(&game, first(), 0), game.initial(), 5000);
    assert!(verdict.proven && verdict.line.len() == 30, "{verdict:?}");
    let mut machine = game.machine();
    let end = verdict
        .line
        .iter()
        .fold(game.initial().clone(), |state, joint| {
            machine.step(&state, joint).state
        });
    assert_eq!(machine.inspect(&end).goal(first()), Some(100));
}

/// Two heaps of stones. In each step both roles take from one, and then they change places.
fn two_heaps(near: usize, far: usize) -> String {
    format!(
        "(role a) (role b) (other a b) (other b a) (init (left near {near})) (init (left far {far})) (init (turn near a)) (init (turn far b)) {}
        (<= (minus ?n 1 ?m) (up ?m ?n)) (<= (minus ?n 2 ?m) (up ?k ?n) (up ?m ?k)) (<= (minus ?n 3 ?m) (minus ?n 2 ?k) (up ?m ?k))
        (<= (legal ?r (take ?h ?k)) (true (turn ?h ?r)) (true (left ?h ?n)) (minus ?n ?k ?m))
        (<= (next (left ?h ?m)) (does ?r (take ?h ?k)) (true (left ?h ?n)) (minus ?n ?k ?m)) (<= (next (turn ?h ?o)) (true (turn ?h ?r)) (other ?r ?o))
        (<= terminal (true (left ?h 0))) (<= (lost ?r) (true (left ?h 0)) (true (turn ?h ?r)))
        (<= (goal ?r 0) (lost ?r)) (<= (goal ?r 100) (role ?r) (not (lost ?r)))",
        counter("up", far)
    )
}

#[test]
fn games_side_by_side_are_searched_apart() {
    let game = Game::new(&Rules::parse(&two_heaps(42, 90)).unwrap());
    for seed in 0..4 {
        let mut searcher = searcher(&game, first(), seed);
        think(&mut searcher, game.initial(), 1000);
        assert_eq!(searcher.independent_games(), 2);
        let verdict = think(&mut searcher, game.initial(), 40_000);
        let best = game.move_term(verdict.best).to_string();
        assert_eq!(
            (&*best, verdict.value, verdict.proven),
            ("(take near 2)", 100.0, false)
        );
    }
}

/// Pawns on four by six cells, which capture aslant. The first to get across wins.
const PAWNS: &str = "(role w) (role b) (other w b) (other b w) (init (turn w))
    (file 1) (file 2) (file 3) (file 4) (up 1 2) (up 2 3) (up 3 4) (up 4 5) (up 5 6) (home w 1) (home w 2) (home b 5) (home b 6)
    (<= (init (at ?x ?y ?p)) (file ?x) (home ?p ?y)) (<= (ahead w ?y ?z) (up ?y ?z)) (<= (ahead b ?y ?z) (up ?z ?y))
    (<= (beside ?x ?u) (file ?x) (file ?u) (or (up ?x ?u) (up ?u ?x))) (<= (held ?x ?y) (true (at ?x ?y ?p)))
    (<= (legal ?p (go ?x ?y ?x ?z)) (true (turn ?p)) (true (at ?x ?y ?p)) (ahead ?p ?y ?z) (not (held ?x ?z)))
    (<= (legal ?p (go ?x ?y ?u ?z)) (true (turn ?p)) (true (at ?x ?y ?p)) (ahead ?p ?y ?z) (beside ?x ?u) (not (true (at ?u ?z ?p))))
    (<= (legal ?p wait) (other ?p ?q) (true (turn ?q))) (<= (next (turn ?q)) (true (turn ?p)) (other ?p ?q))
    (<= (touched ?x ?y) (or (does ?p (go ?x ?y ?u ?z)) (does ?p (go ?u ?z ?x ?y))))
    (<= (next (at ?x ?y ?p)) (true (at ?x ?y ?p)) (not (touched ?x ?y))) (<= (next (at ?u ?z ?p)) (does ?p (go ?x ?y ?u ?z)))
    (<= (alive ?p) (true (at ?x ?y ?p))) (<= (won w) (true (at ?x 6 w))) (<= (won b) (true (at ?x 1 b))) (<= (won ?p) (other ?p ?q) (not (alive ?q)))
    (<= terminal (won ?p)) (<= (goal ?p 100) (won ?p)) (<= (goal ?p 0) (role ?p) (not (won ?p)))";

#[test]
fn the_study_tells_the_kind_of_game() {
    let kind = |game: &Game| {
        let mut searcher = searcher(game, first(), 0);
        think(&mut searcher, game.initial(), 40_000);
        let evaluation = searcher.study.evaluation();
        (
            evaluation.is_some_and(|evaluation| evaluation.is_of_captures()),
            searcher.study.profile(true).decisive_moves,
            searcher.independent_games(),
        )
    };
    assert_eq!(
        kind(&Game::new(&Rules::parse(PAWNS).unwrap())),
        (true, 2, 1)
    );
    assert_eq!(kind(&built_in("connectfour")), (false, 2, 1));
    assert_eq!(kind(&built_in("tictactoe")), (false, 2, 1));
}

#[test]
fn a_game_of_captures_is_won_by_its_evaluation() {
    let game = Game::new(&Rules::parse(PAWNS).unwrap());
    for role in game.roles() {
        let mut searcher = searcher(&game, role, 0);
        think(&mut searcher, game.initial(), 40_000);
        assert!((0..5).all(|seed| score_against_random(&game, &mut searcher, 300, seed) == 100));
    }
}

/// Rolls a die of six faces up to so many times, and scores a fifth of 100 for each pip above 1 in the last.
fn rerolls(rolls: usize) -> String {
    let pays: String = (1..=6)
        .map(|face| format!("(pay {face} {}) ", 20 * (face - 1)))
        .collect();
    format!(
        "(role me) (role random) {pays} {} (init (left {rolls})) (init rolling)
        (<= (legal random (roll ?f)) (true rolling) (pay ?f ?v)) (<= (legal random wait) (not (true rolling)))
        (<= (legal me wait) (true rolling)) (<= (legal me keep) (not (true rolling))) (<= (legal me again) (not (true rolling)))
        (<= (next (die ?f)) (does random (roll ?f))) (<= (next (die ?f)) (true (die ?f)) (does me keep))
        (<= (next (left ?m)) (true rolling) (true (left ?n)) (up ?m ?n)) (<= (next (left ?n)) (does me again) (true (left ?n)))
        (<= (next rolling) (does me again)) (<= (next (left 0)) (does me keep)) (<= terminal (true (left 0)))
        (<= (goal me ?v) (true (die ?f)) (pay ?f ?v)) (goal random 0)",
        counter("up", rolls)
    )
}

#[test]
fn open_chance_is_reckoned_with_exactly() {
    let mut expected = 0.0f64;
    for rolls in 1..=12 {
        expected = (0..6)
            .map(|pips| expected.max(f64::from(20 * pips)))
            .sum::<f64>()
            / 6.0;
        for game in both_engines(&rerolls(rolls)) {
            let (_, value, proven) = opening(&game, 200_000);
            assert!(
                proven && (value - expected).abs() < 1e-5,
                "{rolls}: {value} for {expected}"
            );
        }
    }
}

fn analysis(game: &Game, role: Role, state: &State) -> Vec<(String, f64, bool)> {
    let verdicts = searcher(game, role, 0).analyse(state, &Limits::for_playouts(4_000_000));
    let spell = |verdict: &Verdict| {
        (
            game.move_term(verdict.best).to_string(),
            verdict.value,
            verdict.proven,
        )
    };
    verdicts.iter().map(spell).collect()
}

fn after(game: &Game, joint: &[&str]) -> State {
    let mut machine = game.machine();
    machine.inspect(game.initial());
    let find = |(role, text): (Role, &&str)| game.find_move(role, &text.parse().unwrap()).unwrap();
    machine
        .step(
            game.initial(),
            &game.roles().zip(joint).map(find).collect::<Vec<_>>(),
        )
        .state
}

#[test]
fn an_analysis_values_every_move() {
    let game = built_in("tictactoe");
    let replies = analysis(
        &game,
        Role::from_index(1),
        &after(&game, &["(mark 1 1)", "noop"]),
    );
    assert_eq!(
        (replies.len(), &replies[0]),
        (8, &("(mark 2 2)".to_owned(), 50.0, true))
    );
    assert!(
        replies[1..]
            .iter()
            .all(|&(_, value, proven)| value == 0.0 && proven),
        "{replies:?}"
    );
    for game in both_engines(&rerolls(2)) {
        assert_eq!(
            analysis(&game, first(), &after(&game, &["wait", "(roll 3)"])),
            [
                ("again".to_owned(), 50.0, true),
                ("keep".to_owned(), 40.0, true)
            ]
        );
    }
}

/// Likes the states with one fluent, and rules out one move.
struct Taste {
    game: Game,
    liked: Option<&'static str>,
    banned: &'static str,
}

impl Heuristic for Taste {
    fn evaluate(&self, states: &[&State], values: &mut Vec<f32>) -> bool {
        let liked = self
            .liked
            .and_then(|liked| self.game.fluent(&liked.parse().unwrap()));
        let value = |state: &&State| {
            if liked.is_some_and(|liked| state.contains(liked)) {
                90.0
            } else {
                40.0
            }
        };
        values.extend(states.iter().map(value));
        self.liked.is_some()
    }

    fn weigh(&self, _: &State, _: Role, moves: &[Move], weights: &mut Vec<f32>) -> bool {
        let is_allowed = |&action: &Move| self.game.move_term(action).to_string() != self.banned;
        weights.extend(moves.iter().map(|action| f32::from(is_allowed(action))));
        true
    }
}

fn guided(
    game: &Game,
    liked: Option<&'static str>,
    banned: &'static str,
    playouts: u64,
) -> Verdict {
    let taste: Arc<dyn Heuristic> = Arc::new(Taste {
        game: game.clone(),
        liked,
        banned,
    });
    let mut searcher = searcher(game, first(), 0);
    searcher.set_heuristic(Some(&taste));
    think(&mut searcher, game.initial(), playouts)
}

#[test]
fn moves_that_are_ruled_out_are_made_nowhere_in_the_search() {
    // The second role can leave two stones, of which only both together win.
    let [game, _] = both_engines(&stones(7));
    assert_eq!(opening(&game, 10_000), ("(take 3)".to_owned(), 100.0, true));
    let verdict = guided(&game, None, "(take 2)", 10_000);
    assert_eq!((verdict.value, verdict.proven), (0.0, true));
}

#[test]
fn a_strategys_evaluation_replaces_the_playouts() {
    let spots: String = (0..30).map(|spot| format!("(spot {spot}) ")).collect();
    let sheet = format!(
        "(role a) (role b) {spots} {} (init (time 0)) (legal b wait) (<= (legal a (go ?s)) (spot ?s))
        (<= (next (first ?s)) (true (time 0)) (does a (go ?s))) (<= (next (first ?s)) (true (first ?s)))
        (<= (next (been ?t ?s)) (true (time ?t)) (does a (go ?s))) (<= (next (been ?t ?s)) (true (been ?t ?s)))
        (<= (next (time ?u)) (true (time ?t)) (up ?t ?u)) (<= terminal (true (time 60)))
        (<= (goal ?r 100) (role ?r) (true (been 59 3))) (<= (goal ?r 0) (role ?r) (not (true (been 59 3))))",
        counter("up", 60)
    );
    let [game, _] = both_engines(&sheet);
    let verdict = guided(&game, Some("(first 17)"), "wait", 200);
    assert_eq!(game.move_term(verdict.best).to_string(), "(go 17)");
    assert!((verdict.value - 90.0).abs() < 1.0, "{verdict:?}");
}
