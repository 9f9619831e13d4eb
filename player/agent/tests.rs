//! Whole turns of an agent, with strategies that behave and strategies that do not.

use std::time::Duration;

use alphorn_gdl::{Game, Role, Rules, Term};
use alphorn_matches::{BuiltIn, Clocks, Deadline, Observation, Player, Reply, Setup};

use super::fallback::Fallback;
use super::*;
use crate::beliefs::Snapshot;

/// So long that no test depends on the machine's speed.
const AMPLE: Duration = Duration::from_secs(60);

/// One role picks a number three times, and scores by the last pick: 3 is best.
const PICKS: &str = "
    (role solo) (init (round 0)) (init (cell 1 007))
    (number 1) (number 2) (number 3) (number 10) (after 0 1) (after 1 2) (after 2 3)
    (<= (legal solo (pick ?n)) (number ?n))
    (<= (next (round ?m)) (true (round ?n)) (after ?n ?m))
    (<= (next (picked ?n)) (does solo (pick ?n)))
    (<= terminal (true (round 3)))
    (<= (goal solo 100) (true (picked 3)))
    (<= (goal solo 0) (not (true (picked 3))))";

fn term(text: &str) -> Term {
    text.parse().unwrap()
}

fn started(sheet: &str, role: usize, strategy: Strategy) -> Agent {
    let resources = Resources {
        threads: 1,
        ..Resources::default()
    };
    let mut agent = Agent::new(AgentOptions {
        strategy,
        resources,
        playouts: Some(2000),
        chooser: None,
    });
    let clocks = Clocks {
        start: AMPLE,
        play: AMPLE,
    };
    let setup = Setup::new(
        "test",
        &Rules::parse(sheet).unwrap(),
        Role::from_index(role),
        clocks,
    );
    agent.start(&setup, &Deadline::after(AMPLE)).unwrap();
    agent
}

fn strategy(text: &str) -> Strategy {
    Strategy::parse("test.pl", text).unwrap()
}

fn play(agent: &mut Agent, observation: &Observation) -> Reply {
    agent.play(observation, &Deadline::after(AMPLE)).unwrap()
}

/// The three moves of a match of `PICKS`.
fn picks(text: &str) -> Vec<String> {
    let (mut agent, mut observation) = (started(PICKS, 0, strategy(text)), Observation::Nothing);
    let turn = |_| {
        let action = play(&mut agent, &observation).action;
        observation = Observation::Moves(vec![action.clone()]);
        action.to_string()
    };
    (0..3).map(turn).collect()
}

/// Whether a goal holds in the second turn of `PICKS`, after `(pick 1)`.
fn holds(goal: &str) -> bool {
    picks(&format!(
        "play :- do(pick(1)), ( {goal} -> do(pick(10)) ; do(pick(2)) ), do(pick(1))."
    ))[1]
        == "(pick 10)"
}

#[test]
fn a_strategy_goes_on_where_it_has_paused() {
    assert_eq!(
        picks("play :- do(pick(2)), do(pick(10)), do(pick(1))."),
        ["(pick 2)", "(pick 10)", "(pick 1)"]
    );
    assert_eq!(
        picks("play :- turn(N), M is N + 1, do(pick(M))."),
        ["(pick 1)", "(pick 2)", "(pick 3)"]
    );
}

#[test]
fn the_predicates_tell_the_match_so_far() {
    for goal in [
        "role(solo), roles([solo]), turn(1), last_move(solo, pick(1)), \\+ hidden_information, time_left(T), T > 0",
        "?([round(1), picked(N), neg(picked(2)), [picked(2), round(1)], neg(terminal), goal(solo, 0), after(1, 2)]), N == 1",
        "findall(M, ?(legal(pick(M))), [1, 2, 3, 10]), ?(legal(solo, pick(3))), \\+ ?(legal(pick(4)))",
        "possible(round(1)), \\+ possible(round(0)), probability(picked(1), 1.0), \\+ ?(cell(_, _))",
        "solve(_, 100), search(M, [moves([pick(2)]), playouts(50), value(V), line([[M]|_])]), M == pick(2), number(V)",
        "catch(search(_, [depth(3)]), error(domain_error(search_option, depth(3)), _), true)",
    ] {
        assert!(holds(goal), "{goal}");
    }
    assert!(!holds("?(picked(2))"));
    assert_eq!(
        picks("play :- ?(cell(1, '007')), !, do(pick(10)), play.")[0],
        "(pick 10)"
    );
}

#[test]
fn the_search_moves_for_a_strategy_that_misbehaves() {
    for text in [
        "play :- fail.",
        "play.",
        "play :- throw(tantrum).",
        "play :- halt.",
        "play :- do(pick(4)).",
        "play :- functor(_, huge, 500000000).",
    ] {
        assert_eq!(picks(text)[2], "(pick 3)", "{text}");
    }
    // Failing back over a move is an error in the second turn, and the third starts afresh.
    assert_eq!(
        picks("play :- member(N, [10, 2]), do(pick(N)), fail.")[2],
        "(pick 10)"
    );
}

#[test]
fn a_panic_costs_one_move() {
    let moves = picks("play :- turn(1), '$panic'.  play :- do(pick(10)).");
    assert_eq!([&moves[0], &moves[2]], ["(pick 10)"; 2]);
    assert!(moves[1].starts_with("(pick "));
}

#[test]
fn a_loop_is_cut_off_and_the_next_turn_starts_afresh() {
    let mut agent = started(
        PICKS,
        0,
        strategy("play :- turn(0), repeat, fail.  play :- do(pick(10))."),
    );
    let first = agent
        .play(
            &Observation::Nothing,
            &Deadline::after(Duration::from_millis(200)),
        )
        .unwrap()
        .action;
    assert_eq!(first.name().as_str(), "pick");
    assert_eq!(
        play(&mut agent, &Observation::Moves(vec![first])).action,
        term("(pick 10)")
    );
}

#[test]
fn a_deadline_that_has_passed_still_gets_a_legal_move() {
    let mut agent = started(PICKS, 0, Strategy::default());
    let first = agent
        .play(&Observation::Nothing, &Deadline::after(Duration::ZERO))
        .unwrap()
        .action;
    assert_eq!(first.name().as_str(), "pick");
    play(&mut agent, &Observation::Moves(vec![first]));
    let last = play(&mut agent, &Observation::Moves(vec![term("(pick 1)")]));
    assert_eq!(
        (last.action, last.notes.value, last.notes.proven),
        (term("(pick 3)"), Some(100.0), true)
    );
}

#[test]
fn the_fallback_follows_the_moves_by_itself() {
    let game = Game::interpreted(
        &Rules::parse(&PICKS.replace("(number ?n))", "(true (round ?n)))")).unwrap(),
    );
    let mut fallback = Fallback::default();
    fallback
        .checkpoint
        .set(Some(Snapshot::initial(&game, Role::from_index(0))), 0);
    for made in ["(pick 0)", "(pick 1)"] {
        fallback.observe(&Observation::Moves(vec![term(made)]), None);
    }
    assert_eq!(fallback.reply().unwrap().action, term("(pick 2)"));
}

#[test]
fn the_fallback_guesses_hidden_moves() {
    let sheet = "
        (role us) (role random) (init fresh) (side 1) (side 2)
        (<= (legal random (toss ?s)) (side ?s))
        (<= (legal us wait) (true fresh))
        (<= (legal us (name ?s)) (true (shows ?s)))
        (<= (legal us rest) (not (true fresh)))
        (<= (next (shows ?s)) (does random (toss ?s)))
        (<= terminal (true never)) (goal us 0) (goal random 0)";
    let game = Game::interpreted(&Rules::parse(sheet).unwrap());
    let mut fallback = Fallback::default();
    fallback
        .checkpoint
        .set(Some(Snapshot::initial(&game, Role::from_index(0))), 0);
    fallback.observe(
        &Observation::Percepts {
            own_move: None,
            percepts: Vec::new(),
        },
        Some(&term("wait")),
    );
    assert_eq!(fallback.reply().unwrap().action, term("rest"));
}

#[test]
fn a_guess_waits_in_the_overtime_for_a_move_that_is_known_to_be_legal() {
    for (is_guess, expected) in [(true, "known"), (false, "spare")] {
        let turn = Turn::new(
            Observation::Nothing,
            &Deadline::after(Duration::ZERO).with_overtime(AMPLE),
        );
        let reply = std::thread::scope(|scope| {
            scope.spawn(|| {
                let start = Instant::now();
                while !turn.is_answered() && (!is_guess || start.elapsed().as_millis() < 50) {
                    std::thread::yield_now();
                }
                turn.offer(term("known"));
            });
            turn.watch_play(|| Some(term("spare").into()), is_guess)
        });
        assert_eq!(reply.unwrap().action, term(expected));
    }
}

#[test]
fn hidden_chance_is_known_by_its_probability() {
    const COINS: &str = "
        (role guesser) (role random) (init tossing) (side 1) (side 2) (side 3)
        (<= (legal random (toss ?s)) (true tossing) (side ?s))
        (<= (legal random wait) (not (true tossing)))
        (<= (legal guesser wait) (true tossing))
        (<= (legal guesser (guess ?s)) (not (true tossing)) (side ?s))
        (<= (sees guesser high) (does random (toss ?s)) (distinct ?s 1))
        (<= (next (shows ?s)) (does random (toss ?s)))
        (<= (next over) (not (true tossing)))
        (<= (next right) (does guesser (guess ?s)) (true (shows ?s)))
        (<= terminal (true over)) (goal random 0)
        (<= (goal guesser 100) (true right)) (<= (goal guesser 0) (not (true right)))";
    let text = "play :- hidden_information, do(wait), percept(high), \\+ ?(shows(_)), ?([neg(shows(1)), [shows(2), shows(3)]]),
                        findall(S-P, probability(shows(S), P), [2-0.5, 3-0.5]), do(guess(1)).";
    for (strategy, guesses) in [
        (strategy(text), &["(guess 1)"][..]),
        (Strategy::default(), &["(guess 2)", "(guess 3)"]),
    ] {
        let mut agent = started(COINS, 0, strategy);
        assert_eq!(play(&mut agent, &Observation::Nothing).action, term("wait"));
        let guess = play(
            &mut agent,
            &Observation::Percepts {
                own_move: None,
                percepts: vec![term("high")],
            },
        )
        .action;
        assert!(guesses.contains(&guess.to_string().as_str()), "{guess}");
    }
}

#[test]
fn the_end_of_a_match_frees_what_it_held() {
    let mut agent = started(
        BuiltIn::find("connectfour").unwrap().sheet,
        0,
        Strategy::default(),
    );
    play(&mut agent, &Observation::Nothing);
    let turn = Arc::downgrade(&agent.running.as_ref().unwrap().latest);
    agent.abort();
    let start = Instant::now();
    while turn.strong_count() > 0 {
        assert!(start.elapsed() < AMPLE, "the thinker still runs");
        thread::yield_now();
    }
}

#[test]
fn what_is_no_strategy_is_refused() {
    let refusal = |text| Strategy::parse("mine.pl", text).unwrap_err().to_string();
    assert!(refusal("move :- do(noop).").starts_with("mine.pl: a strategy must define play/0"));
    assert!(refusal("play :- do(.").starts_with("mine.pl:1:12: syntax error"));
    assert!(refusal(":- use_module(other).").contains("no access to files"));
}

/// The second role may only repeat its number, and the first scores by naming it in the last step.
const PINS: &str = "(role a) (role b) (init (t 0)) (init (pin 1)) (n 1) (n 2) (s 0 1) (s 1 2) (s 2 3) (s 3 4)
    (<= (legal a (say ?t)) (true (t ?t)) (distinct ?t 3)) (<= (legal a (name ?x)) (true (t 3)) (n ?x))
    (<= (legal b (go ?x)) (true (pin ?x))) (<= (next (pin ?x)) (does b (go ?x))) (<= (next (t ?y)) (true (t ?x)) (s ?x ?y))
    (<= (next right) (does a (name ?x)) (true (pin ?x))) (<= terminal (true (t 4)))
    (<= (goal a 100) (true right)) (<= (goal a 0) (not (true right))) (goal b 50)";

#[test]
fn moves_that_the_manager_reports_have_happened() {
    let told = ["(go 7)", "(go 2)", "(go 2)"].iter().enumerate();
    let told: Vec<_> = told
        .map(|(step, other)| Observation::Moves(vec![term(&format!("(say {step})")), term(other)]))
        .collect();
    let mut agent = started(PINS, 0, Strategy::default());
    play(&mut agent, &Observation::Nothing);
    let replies: Vec<_> = told
        .iter()
        .map(|step| play(&mut agent, step).action.to_string())
        .collect();
    assert_eq!(replies, ["(say 1)", "(say 2)", "(name 2)"]);

    let (game, mut fallback) = (Game::new(&Rules::parse(PINS).unwrap()), Fallback::default());
    fallback
        .checkpoint
        .set(Some(Snapshot::initial(&game, Role::from_index(1))), 0);
    fallback.observe(&told[0], None);
    assert_eq!(fallback.reply().unwrap().action, term("(go 7)"));
}

#[test]
fn our_own_illegal_move_counts_in_a_hidden_game_too() {
    let sheet = "(role us) (role random) (init fresh) (side 1) (side 2) (<= (legal random (toss ?s)) (side ?s))
        (<= (legal us wait) (true fresh)) (<= (legal us (undo ?m)) (true (made ?m))) (<= (next (made ?m)) (does us ?m) (true fresh))
        (<= (next (shows ?s)) (does random (toss ?s))) (<= terminal (true never)) (goal us 0) (goal random 0)";
    let mut agent = started(sheet, 0, Strategy::default());
    play(&mut agent, &Observation::Nothing);
    let reply = play(
        &mut agent,
        &Observation::Percepts {
            own_move: Some(term("leap")),
            percepts: Vec::new(),
        },
    );
    assert_eq!(
        (reply.action, reply.notes.guess),
        (term("(undo leap)"), false)
    );
}

#[test]
fn a_move_that_is_not_known_to_be_legal_is_called_a_guess() {
    let sheet = "(role us) (role random) (door l) (door r) (init start)
        (<= (legal random (block ?d)) (door ?d)) (<= (legal us wait) (true start))
        (<= (legal us (go ?d)) (not (true start)) (door ?d) (not (true (blocked ?d))))
        (<= (next (blocked ?d)) (does random (block ?d))) (<= (next out) (does us (go ?d)))
        (<= terminal (true out)) (goal us 100) (goal random 0)";
    let mut agent = started(sheet, 0, Strategy::default());
    assert!(!play(&mut agent, &Observation::Nothing).notes.guess);
    assert!(
        play(
            &mut agent,
            &Observation::Percepts {
                own_move: None,
                percepts: Vec::new()
            }
        )
        .notes
        .guess
    );
}

#[test]
fn a_game_whose_percepts_show_every_move_is_searched_as_an_open_one() {
    let sheet = format!(
        "{} (<= (sees ?p (did ?q ?m)) (role ?p) (does ?q ?m))",
        BuiltIn::find("tictactoe").unwrap().sheet
    );
    let rules = Rules::parse(&sheet).unwrap();
    let text = "prepare.  play :- \\+ hidden_information, ( turn(0) -> do(noop) ; solve(M, 50, [playouts(1000000)]), do(M) ).";
    let mut agent = started(&sheet, 1, strategy(text));
    play(&mut agent, &Observation::Nothing);
    let seen = rules
        .roles()
        .iter()
        .zip(["(mark 1 1)", "noop"])
        .map(|(role, action)| term(&format!("(did {role} {action})")));
    let reply = play(
        &mut agent,
        &Observation::Percepts {
            own_move: None,
            percepts: seen.collect(),
        },
    );
    assert_eq!(
        (reply.action, reply.notes.proven),
        (term("(mark 2 2)"), true)
    );
}
