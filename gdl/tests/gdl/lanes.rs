//! Playouts in the lanes: their odds, their bookkeeping, and their agreement with single steps.

use std::time::{Duration, Instant};

use alphorn_gdl::{Budget, Game, Outcomes, PlayoutPlan, Role, Rules, Simd, State, Term};
use rand::SeedableRng;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;

use crate::support::{after, check_all, read_rules, shared_sheets, stem};

fn compile(rules: &Rules, simd: Simd) -> Game {
    let mut budget = Budget::default();
    budget.simd = Some(simd);
    let game = Game::compiled(rules, &budget).unwrap();
    assert_eq!(game.stats().unwrap().simd, simd);
    game
}

/// The game on every kind of word that this processor has.
fn on_all_words(sheet: &str) -> Vec<Game> {
    let rules = Rules::parse(sheet).unwrap();
    Simd::available()
        .into_iter()
        .map(|simd| compile(&rules, simd))
        .collect()
}

fn plan(repeats: u32) -> PlayoutPlan {
    let mut plan = PlayoutPlan::default();
    plan.repeats = repeats;
    plan
}

fn play(game: &Game, starts: &[&State], plan: &PlayoutPlan) -> Outcomes {
    let mut outcomes = Outcomes::default();
    game.machine().playouts(starts, plan, &mut outcomes);
    outcomes
}

fn facts(relation: &str, values: impl Iterator<Item = usize>) -> String {
    values
        .map(|value| format!("({relation} {value}) "))
        .collect()
}

fn state(game: &Game, fluents: &[&str]) -> State {
    game.state_of(
        &fluents
            .iter()
            .map(|text| text.parse().unwrap())
            .collect::<Vec<_>>(),
    )
    .unwrap()
}

/// How often each joint move is made in a game of one step.
fn joint_move_counts(
    game: &Game,
    plan: &mut PlayoutPlan,
    matches: usize,
) -> Vec<(Vec<String>, usize)> {
    plan.record_moves = true;
    let outcomes = play(game, &vec![game.initial(); matches], plan);
    let mut counts = std::collections::BTreeMap::new();
    for index in 0..matches {
        let moves = outcomes
            .moves(index)
            .iter()
            .map(|&action| game.move_term(action).to_string());
        *counts.entry(moves.collect()).or_default() += 1;
    }
    counts.into_iter().collect()
}

fn assert_uniform(counts: &[(Vec<String>, usize)], kinds: usize) {
    assert_eq!(counts.len(), kinds);
    let expected = counts.iter().map(|(_, count)| count).sum::<usize>() as f64 / kinds as f64;
    let chi_square: f64 = counts
        .iter()
        .map(|&(_, count)| (count as f64 - expected).powi(2) / expected)
        .sum();
    // The 99.99% point of the distribution, by Wilson and Hilferty's approximation.
    let freedom = (kinds - 1).max(1) as f64;
    let limit =
        freedom * (1.0 - 2.0 / (9.0 * freedom) + 3.72 * (2.0 / (9.0 * freedom)).sqrt()).powi(3);
    assert!(
        chi_square < limit,
        "chi-square {chi_square} over {kinds} kinds"
    );
}

/// One step, in which the moves that are open now are legal, and all may become so.
fn choice_among(all: usize, open: impl Iterator<Item = usize>) -> String {
    let open: String = open
        .map(|number| format!("(init (open {number})) "))
        .collect();
    format!(
        "(role p) {} {open} (<= (legal p (take ?n)) (true (open ?n))) (<= (next (open ?n)) (number ?n))
         (next over) (<= terminal (true over)) (goal p 0)",
        facts("number", 0..all)
    )
}

#[test]
fn moves_are_uniform_whatever_their_number_and_spacing() {
    for (all, stride) in [
        (1, 1),
        (2, 1),
        (3, 1),
        (5, 1),
        (9, 1),
        (17, 2),
        (33, 1),
        (70, 3),
        (129, 1),
        (700, 41),
        (700, 2),
    ] {
        for game in on_all_words(&choice_among(all, (0..all).step_by(stride))) {
            let counts = joint_move_counts(&game, &mut plan(1), 40_000);
            let is_open = |(moves, _): &(Vec<String>, _)| {
                moves[0][6..moves[0].len() - 1].parse::<usize>().unwrap() % stride == 0
            };
            assert!(counts.iter().all(is_open));
            assert_uniform(&counts, all.div_ceil(stride));
        }
    }
}

#[test]
fn roles_choose_independently() {
    let sheet = format!(
        "(role a) (role b) {} {} (<= (legal a (x ?n)) (few ?n)) (<= (legal b (y ?n)) (many ?n))
         (next over) (<= terminal (true over)) (goal a 0) (goal b 0)",
        facts("few", 0..3),
        facts("many", 0..5)
    );
    for game in on_all_words(&sheet) {
        assert_uniform(&joint_move_counts(&game, &mut plan(1), 60_000), 15);
    }
}

/// The roles take turns at lowering a count, and the one that reaches 0 wins.
const COUNTDOWN: &str = "
    (role a) (role b) (init (turn a)) (init (left 5)) (other a b) (other b a)
    (less 1 0) (less 2 1) (less 3 2) (less 4 3) (less 5 4)
    (<= (legal ?r lower) (true (turn ?r))) (<= (legal ?r wait) (other ?r ?s) (true (turn ?s)))
    (<= (next (turn ?s)) (true (turn ?r)) (other ?r ?s))
    (<= (next (left ?m)) (true (left ?n)) (less ?n ?m))
    (<= terminal (true (left 0)))
    (<= (goal ?r 10) (true (turn ?r))) (<= (goal ?r 90) (true (turn ?s)) (other ?r ?s))";

#[test]
fn every_start_gets_its_own_repeats_in_any_phase() {
    for game in on_all_words(COUNTDOWN) {
        let states: Vec<State> = (0..=5)
            .map(|left| {
                state(
                    &game,
                    &[
                        &format!("(left {left})"),
                        ["(turn b)", "(turn a)"][left % 2],
                    ],
                )
            })
            .collect();
        let starts: Vec<&State> = states.iter().cycle().take(702).collect();
        for repeats in [1, 3, 5000] {
            let outcomes = play(&game, &starts, &plan(repeats));
            assert_eq!(outcomes.steps(), u64::from(repeats) * 117 * 15);
            for index in 0..starts.len() {
                let totals: Vec<u64> = game
                    .roles()
                    .map(|role| outcomes.total(index, role))
                    .collect();
                assert_eq!(
                    (outcomes.count(index), totals),
                    (
                        repeats,
                        vec![90 * u64::from(repeats), 10 * u64::from(repeats)]
                    )
                );
            }
        }
    }
}

#[test]
fn a_dead_end_scores_nothing_and_several_goals_score_the_lowest() {
    let sheet =
        "(role p) (init start) (<= (legal p fine) (true start)) (<= (legal p sink) (true start))
        (<= (next done) (does p fine)) (<= terminal (true done)) (goal p 70) (goal p 80)";
    for game in on_all_words(sheet) {
        let mut plan = plan(1);
        plan.record_moves = true;
        let outcomes = play(&game, &[game.initial(); 100], &plan);
        for index in 0..100 {
            let is_fine = game.move_term(outcomes.moves(index)[0]).to_string() == "fine";
            assert_eq!(
                outcomes.total(index, Role::from_index(0)),
                if is_fine { 70 } else { 0 }
            );
        }
    }
}

#[test]
fn endless_matches_stop_at_the_step_limit_or_the_deadline() {
    for game in on_all_words("(role p) (legal p idle) (<= terminal (true never)) (goal p 30)") {
        let mut plan = plan(2);
        plan.max_steps = 50;
        let outcomes = play(&game, &[game.initial()], &plan);
        assert_eq!(
            (outcomes.count(0), outcomes.total(0, Role::from_index(0))),
            (2, 60)
        );
        assert!((100..=210).contains(&outcomes.steps()));

        (plan.max_steps, plan.deadline) = (u32::MAX, Some(Instant::now()));
        assert_eq!(play(&game, &[game.initial()], &plan).count(0), 0);
    }
}

#[test]
fn a_seed_repeats_its_playouts() {
    let game = &on_all_words(&choice_among(50, 0..50))[0];
    let moves = |seed| {
        let (mut machine, mut plan, mut outcomes) = (game.machine(), plan(1), Outcomes::default());
        plan.record_moves = true;
        machine.seed(seed);
        machine.playouts(&[game.initial(); 20], &plan, &mut outcomes);
        (0..20)
            .map(|index| outcomes.moves(index)[0])
            .collect::<Vec<_>>()
    };
    assert_eq!(moves(7), moves(7));
    assert_ne!(moves(7), moves(8));
}

#[test]
fn perft_counts_joint_moves_and_stops_at_terminal_states() {
    let sheet = format!(
        "(role a) (role b) {} (<= (legal ?r (show ?n)) (role ?r) (hand ?n))
         (<= (next same) (does a ?m) (does b ?m)) (<= terminal (true same)) (goal a 0) (goal b 0)",
        facts("hand", 0..3)
    );
    let interpreted = Game::interpreted(&Rules::parse(&sheet).unwrap());
    for game in on_all_words(&sheet).into_iter().chain([interpreted]) {
        assert_eq!(game.machine().perft(game.initial(), 4), [9, 54, 324, 1944]);
    }
}

/// The length of a random match and the first role's score, by single steps on the interpreter.
fn stepwise(game: &Game, matches: usize) -> Vec<[f64; 2]> {
    let (mut machine, mut rng) = (game.machine(), SmallRng::seed_from_u64(1));
    let mut sample = || {
        let mut state = game.initial().clone();
        for length in 0.. {
            let position = machine.inspect(&state);
            if position.terminal || position.is_stuck() {
                return [
                    f64::from(length),
                    f64::from(position.score(Role::from_index(0))) * f64::from(position.terminal),
                ];
            }
            let moves: Vec<_> = position
                .legal
                .iter()
                .map(|moves| *moves.choose(&mut rng).unwrap())
                .collect();
            state = machine.step(&state, &moves).state;
        }
        unreachable!()
    };
    (0..matches).map(|_| sample()).collect()
}

/// Two roles slide a piece each, once, over a board with blocks. A goal tells where the role's lowest piece is.
fn slides() -> String {
    let cells = (0..100).map(|at| format!("(square {} {} {at})", at / 10, at % 10));
    let steps = (1..10).map(|at| format!("(n {at}) (succ {} {at})", at - 1));
    format!(
        "(role a) (role b) (init (turn a)) (n 0) {} (init (at 0 3 a)) (init (at 4 4 a)) (init (at 4 8 a))
         (init (at 1 1 b)) (init (at 7 4 b)) (init (at 4 1 block)) (init (at 6 6 block))
         (<= (beside ?x ?y ?u ?y east) (succ ?x ?u) (n ?y)) (<= (beside ?x ?y ?u ?y west) (succ ?u ?x) (n ?y))
         (<= (beside ?x ?y ?x ?v north) (succ ?y ?v) (n ?x)) (<= (beside ?x ?y ?x ?v south) (succ ?v ?y) (n ?x))
         (<= (taken ?x ?y) (true (at ?x ?y ?any)))
         (<= (open ?x ?y ?u ?v ?way) (beside ?x ?y ?u ?v ?way) (not (taken ?u ?v)))
         (<= (open ?x ?y ?u ?v ?way) (beside ?x ?y ?p ?q ?way) (not (taken ?p ?q)) (open ?p ?q ?u ?v ?way))
         (<= (legal ?r (slide ?x ?y ?u ?v)) (true (turn ?r)) (true (at ?x ?y ?r)) (open ?x ?y ?u ?v ?way))
         (<= (legal ?r wait) (role ?r) (not (true (turn ?r))))
         (<= (next (at ?u ?v ?r)) (does ?r (slide ?x ?y ?u ?v))) (<= (left ?x ?y) (does ?r (slide ?x ?y ?u ?v)))
         (<= (next (at ?x ?y ?any)) (true (at ?x ?y ?any)) (not (left ?x ?y)))
         (<= (next (turn b)) (true (turn a))) (<= (next (turn a)) (true (turn b)))
         (<= (next over) (true (turn b)) (does b (slide ?x ?y ?u ?v))) (<= terminal (true over))
         (<= (goal ?r ?g) (role ?r) (true (at ?x ?y ?r)) (square ?x ?y ?g))",
        String::from_iter(cells.chain(steps))
    )
}

#[test]
fn moves_that_share_a_place_in_the_draw_are_uniform_and_have_their_own_effects() {
    let oracle = Game::interpreted(&Rules::parse(&slides()).unwrap());
    let mut reference = oracle.machine();
    let openings = reference.inspect(oracle.initial()).legal[0].len();
    for game in on_all_words(&slides()) {
        // Drawing among the 1,800 slides one by one would take 7 operations for each.
        assert!(game.stats().unwrap().gates < 7 * 1800);
        let mut plan = plan(1);
        plan.record_moves = true;
        let outcomes = play(&game, &[game.initial(); 5000], &plan);
        let mut counts = std::collections::BTreeMap::new();
        for index in 0..5000 {
            let made = outcomes.moves(index).iter();
            let made = made.map(|&action| game.move_term(action).to_string());
            let slides = Vec::from_iter(made.filter(|it| it != "wait"));
            let [first, second] = &slides[..] else {
                panic!("{slides:?}")
            };
            *counts.entry(vec![first.clone()]).or_default() += 1;
            if index < 300 {
                let end = after(
                    &oracle,
                    &[&format!("({first} wait)"), &format!("(wait {second})")],
                );
                let end = reference.inspect(&end);
                assert!(
                    (game.roles())
                        .all(|role| outcomes.total(index, role) == u64::from(end.score(role)))
                );
            }
        }
        assert_uniform(&Vec::from_iter(counts), openings);
    }
}

/// Two roles fill a board until one joins its top and bottom. Either the state names each group
/// of stones by the step that last added to it, or recursion finds the groups.
fn joining(names_groups: bool) -> String {
    let groups = match names_groups {
        true => "(<= (next (owner ?k ?r)) (true (step ?k)) (true (turn ?r))) (<= (next (owner ?k ?r)) (true (owner ?k ?r)))
            (<= (met ?k) (does ?r (put ?x ?y)) (true (owner ?k ?r)) (true (in ?k ?u ?v)) (beside ?x ?y ?u ?v))
            (<= (next (in ?k ?x ?y)) (does ?r (put ?x ?y)) (true (step ?k)))
            (<= (next (in ?k ?x ?y)) (met ?j) (true (in ?j ?x ?y)) (true (step ?k)))
            (<= (next (in ?k ?x ?y)) (true (in ?k ?x ?y)) (not (met ?k)))
            (<= (won ?r) (true (owner ?k ?r)) (true (in ?k 0 ?y)) (true (in ?k 7 ?v)))",
        false => "(<= (joined ?r 0 ?y) (true (at 0 ?y ?r))) (<= (won ?r) (joined ?r 7 ?y))
            (<= (joined ?r ?x ?y) (joined ?r ?u ?v) (beside ?x ?y ?u ?v) (true (at ?x ?y ?r)))",
    };
    let steps = String::from_iter((0..64).map(|at| format!("(succ {at} {})", at + 1)));
    format!(
        "(role a) (role b) (init (turn a)) (init (step 0)) {} {steps} {groups}
         (<= (near ?x ?u) (n ?x) (n ?u) (or (succ ?x ?u) (succ ?u ?x) (not (distinct ?x ?u))))
         (<= (beside ?x ?y ?u ?v) (near ?x ?u) (near ?y ?v))
         (<= (legal ?r (put ?x ?y)) (true (turn ?r)) (n ?x) (n ?y) (not (true (at ?x ?y ?any))))
         (<= (legal ?r wait) (role ?r) (not (true (turn ?r))))
         (<= (next (at ?x ?y ?r)) (does ?r (put ?x ?y))) (<= (next (at ?x ?y ?r)) (true (at ?x ?y ?r)))
         (<= (next (turn b)) (true (turn a))) (<= (next (turn a)) (true (turn b)))
         (<= (next (step ?l)) (true (step ?k)) (succ ?k ?l)) (<= terminal (won ?r)) (<= terminal (true (step 64)))
         (<= (goal ?r 100) (won ?r))",
        facts("n", 0..8)
    )
}

#[test]
fn playouts_on_a_timeline_end_where_the_rules_say_from_starts_of_any_age() {
    let oracle = Game::new(&Rules::parse(&joining(false)).unwrap());
    let game = compile(&Rules::parse(&joining(true)).unwrap(), Simd::Portable);
    // A step that could add to any of a role's 32 groups would take 3 operations for each of their cells.
    assert!(
        game.stats().unwrap().gates < 3 * 32 * 64,
        "{:?}",
        game.stats()
    );
    let (mut machine, mut rng) = (game.machine(), SmallRng::seed_from_u64(2));
    let mut starts = vec![game.initial().clone()];
    while let (last, position) = (
        &starts[starts.len() - 1],
        machine.inspect(&starts[starts.len() - 1]),
    ) && !position.terminal
    {
        let joint = Vec::from_iter(
            position
                .legal
                .iter()
                .map(|it| *it.choose(&mut rng).unwrap()),
        );
        starts.push(machine.step(last, &joint).state);
    }
    let starts = Vec::from_iter(starts.iter().cycle().take(600));
    let mut once = plan(1);
    once.record_moves = true;
    let (outcomes, mut reference, mut steps) = (play(&game, &starts, &once), oracle.machine(), 0);
    for (index, start) in starts.iter().enumerate() {
        let mut stones = game.state_terms(start);
        stones.retain(|it| it.name().as_str() == "at");
        let given = stones.len();
        stones.extend(outcomes.moves(index).iter().filter_map(|&action| {
            let (place, role) = (
                game.move_term(action),
                game.role_term(game.move_role(action)),
            );
            let args = place.args().iter().cloned().chain([role]);
            (!place.args().is_empty()).then(|| Term::compound("at", args))
        }));
        steps += (stones.len() - given) as u64;
        let mut scores = |left_out: usize| {
            let kept = stones.iter().enumerate().filter(|&(at, _)| at != left_out);
            let end = reference.inspect(&oracle.state_of(kept.map(|it| it.1)).unwrap());
            Vec::from_iter(game.roles().map(|role| u64::from(end.score(role))))
        };
        let totals = Vec::from_iter(game.roles().map(|role| outcomes.total(index, role)));
        assert_eq!(totals, scores(usize::MAX));
        // The match has gone no further than a stone without which nobody has won.
        assert!(
            stones.len() == given
                || totals == [0, 0]
                || (given..stones.len()).any(|at| scores(at) == [0, 0])
        );
    }
    assert_eq!(outcomes.steps(), steps);

    let mean = |game: &Game| play(game, &[game.initial(); 512], &plan(20)).steps() as f64 / 10240.0;
    assert!((mean(&game) - mean(&oracle)).abs() < 0.5);
}

/// Playouts have programs of their own, which no trace reaches.
#[test]
#[ignore = "reads ../shared"]
fn playouts_have_the_lengths_and_scores_of_the_interpreter() {
    const MATCHES: usize = 150;
    let mut sheets = shared_sheets(&["gdl", "gdl2"]);
    sheets.retain(|path| path.metadata().unwrap().len() < 9000);
    let compared = std::sync::atomic::AtomicUsize::new(0);
    check_all(&sheets, |path| {
        let rules = read_rules(path)?;
        let (mut budget, words) = (Budget::default(), Simd::available());
        (budget.memory, budget.simd) = (3 << 20, Some(words[stem(path).len() % words.len()]));
        let Ok(game) = Game::compiled(&rules, &budget) else {
            return Ok(());
        };
        let found = game.machine().benchmark(game.initial(), Duration::ZERO);
        let samples = stepwise(&Game::interpreted(&rules), MATCHES);
        compared.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
        for (at, (what, total)) in [("length", found.steps), ("score", found.scores[0])]
            .into_iter()
            .enumerate()
        {
            let mean = samples.iter().map(|sample| sample[at]).sum::<f64>() / MATCHES as f64;
            let variance = samples
                .iter()
                .map(|sample| (sample[at] - mean).powi(2))
                .sum::<f64>()
                / MATCHES as f64;
            // The second term leaves room for events too rare for the sample.
            let tolerance = 5.0 * (variance / MATCHES as f64).sqrt() + [0.03 * mean, 3.0][at];
            let lanes = total as f64 / found.playouts as f64;
            if (lanes - mean).abs() > tolerance {
                return Err(format!(
                    "mean {what} {lanes} in the lanes, {mean} on the interpreter"
                ));
            }
        }
        Ok(())
    });
    assert!(2 * compared.into_inner() > sheets.len());
}

#[test]
#[ignore = "reads ../shared"]
fn mean_match_lengths_are_the_published_ones() {
    let published = [
        ("ticTacToe", 7.6),
        ("connectFour", 22.3),
        ("breakthrough", 64.1),
        ("reversi", 60.4),
        ("checkers", 99.9),
        ("hex", 71.0),
        ("pentago", 54.7),
        ("nineBoardTicTacToe", 29.2),
        ("chineseCheckers3", 54.2),
        ("speedChess", 109.8),
    ];
    check_all(&shared_sheets(&["gdl"]), |path| {
        let Some(&(_, expected)) = published.iter().find(|(name, _)| *name == stem(path)) else {
            return Ok(());
        };
        let game = Game::new(&read_rules(path)?);
        let outcomes = play(&game, &[game.initial(); 512], &plan(40));
        let mean = outcomes.steps() as f64 / (512.0 * 40.0);
        if (mean / expected - 1.0).abs() < 0.015 {
            Ok(())
        } else {
            Err(format!("mean length {mean}, not {expected}"))
        }
    });
}

#[allow(dead_code)]
#[path = "../../src/lanes/codegen/listing.rs"]
mod listing;

#[test]
fn no_code_is_made_of_a_listing_that_leaves_its_cells() {
    use listing::Instruction::{Loop, RepeatIf, Store};
    let is_accepted = |home, instructions| {
        let (homes, first_free) = (vec![Some(home), None], 4);
        let listing = listing::CodeListing {
            instructions,
            homes,
            first_free,
        };
        listing.is_well_formed()
    };
    let cycle = |cell| vec![Loop { cells: vec![cell] }, RepeatIf { value: 0 }];
    assert!(is_accepted(3, vec![Store { cell: 3, value: 0 }]) && is_accepted(3, cycle(3)));
    assert!(!is_accepted(4, vec![]) && !is_accepted(3, cycle(4)));
    assert!(!is_accepted(3, vec![Store { cell: 4, value: 0 }]));
    assert!(!is_accepted(3, vec![Store { cell: 3, value: 1 }]));
    assert!(!is_accepted(3, vec![RepeatIf { value: 0 }]));
}

#[test]
#[cfg(all(target_arch = "aarch64", any(target_os = "linux", target_os = "macos")))]
fn aarch64_gets_native_code() {
    assert_eq!(Simd::available(), [Simd::Portable, Simd::Neon]);
}

#[test]
fn cells_far_apart_and_wide_states_are_reached() {
    // Over 40,000 cells, and a recursion that reads across them.
    let sheet = format!(
        "(role p) {} (init (at 0 0)) (<= (legal p (go ?x ?y)) (n ?x) (n ?y) (not (true (at ?x ?y))))
         (<= (next (at ?x ?y)) (does p (go ?x ?y))) (<= (seen ?x) (true (at ?x ?y)))
         (<= (seen ?y) (seen ?x) (true (at ?x ?y))) (<= terminal (seen 7)) (<= (goal p 100) (seen 5))",
        facts("n", 0..120)
    );
    for game in on_all_words(&sheet) {
        let cell = |at: usize| format!("(at {} {})", at % 120, at * 7 % 113);
        let states = Vec::from_iter((0..300).map(|at| state(&game, &[&cell(at)])));
        let mut positions = alphorn_gdl::Positions::default();
        (game.machine()).inspect_all(&Vec::from_iter(&states), &mut positions);
        for at in 0..300 {
            let names = |number| at % 120 == number || at * 7 % 113 == number;
            let position = positions.get(at);
            assert_eq!(position.terminal, names(7));
            assert_eq!(position.goals[0].len(), usize::from(names(5)));
            assert_eq!(position.legal[0].len(), 120 * 120 - 1);
        }
    }
}
