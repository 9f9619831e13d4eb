//! Play that cannot be exploited, and `alphorn solve`.

#[path = "../../benches/games/padded.rs"]
mod padded;

use std::time::Duration;

use alphorn::beliefs::Beliefs;
use alphorn::search::{HiddenSearcher, Limits, Resources};
use alphorn_gdl::{Game, Role, Rules, Term};
use alphorn_matches::Course;

use crate::harness::Folder;
use padded::{CORES, PADDINGS, padded};

const PENNIES: &str = include_str!("../../benches/games/padded_pennies.kif");

fn game(sheet: &str) -> Game {
    Game::new(&Rules::parse(sheet).unwrap())
}

fn searcher(game: &Game, role: usize, settings: &[&str]) -> HiddenSearcher {
    let mut resources = Resources::default();
    resources.threads = 1;
    for setting in settings {
        resources.parameters.assign(setting).unwrap();
    }
    HiddenSearcher::new(game, Role::from_index(role), &resources)
}

/// The chance of a move after some steps, in which the searcher has not thought.
fn chance(
    game: &Game,
    (role, action): (usize, &str),
    steps: &[[&str; 3]],
    settings: &[&str],
) -> f64 {
    let (mut course, mut beliefs) = (
        Course::new(game),
        Beliefs::new(game, Role::from_index(role), 0),
    );
    for step in steps {
        let moves: Vec<Term> = step.iter().map(|text| text.parse().unwrap()).collect();
        beliefs.observe(
            &course
                .advance(&moves)
                .unwrap()
                .observation(game, beliefs.role()),
            None,
            true,
        );
    }
    let mix = searcher(game, role, settings).strategy(&mut beliefs, &Limits::for_playouts(15_000));
    mix.iter()
        .find(|entry| game.move_term(entry.0).to_string() == action)
        .unwrap()
        .1
}

#[test]
fn padded_pennies_are_mixed_one_to_three() {
    for settings in [&[][..], &["solving-share=0"]] {
        let chance = chance(&game(PENNIES), (0, "a"), &[], settings);
        assert!((chance - 0.25).abs() < 0.03, "{chance} with {settings:?}");
    }
}

#[test]
fn it_hides_bluffs_and_calls_as_the_equilibrium_does_whatever_follows() {
    for (core, padding) in CORES
        .iter()
        .zip([1, 2, 1, 2, 3].map(|place| &PADDINGS[place]))
    {
        let (role, action, right) = core.choice;
        let chance = chance(
            &game(&padded(core, *padding, false)),
            (role, action),
            core.opening,
            &[],
        );
        assert!(
            (chance - right).abs() < 0.06,
            "{} with {}: {chance}",
            core.name,
            padding.0
        );
    }
}

/// Thirty dice in the open leave one history in 10^21, which only aiming finds.
#[test]
fn it_mixes_after_a_long_public_past() {
    let (core, dice) = (&CORES[2], PADDINGS[4]);
    let steps = [
        &[["noop", "noop", "(roll 1)"], ["noop", "noop", "(roll 4)"]].repeat(dice.1 / 2),
        core.opening,
    ]
    .concat();
    let chance = chance(
        &game(&padded(core, dice, true)),
        (0, core.choice.1),
        &steps,
        &[],
    );
    assert!((chance - core.choice.2).abs() < 0.04, "{chance}");
}

/// You may throw away 60 points for all to see. Then we play pennies, in which `a` is best against random play.
#[test]
fn only_an_opponent_that_has_shown_itself_weak_is_exploited() {
    let game = game(
        "(role me) (role you) (role random) (legal random noop) (init first) (<= (next second) (true first))
        (<= (next over) (true second)) (<= terminal (true over)) (<= (legal me noop) (true first))
        (<= (legal you keep) (true first)) (<= (legal you throw) (true first)) (<= (sees me ?m) (does you ?m) (true first))
        (<= (next (gift ?m)) (or (true (gift ?m)) (and (does you ?m) (true first)))) (side a) (side b)
        (<= (legal ?r ?s) (role ?r) (distinct ?r random) (side ?s) (true second))
        (<= (next (met ?m ?n)) (does me ?m) (does you ?n) (true second))
        (pays keep a a 36 64) (pays keep b b 12 88) (pays keep a b 0 100) (pays keep b a 0 100)
        (pays throw a a 96 4) (pays throw b b 72 28) (pays throw a b 60 40) (pays throw b a 60 40)
        (<= (goal me ?g) (true (gift ?k)) (true (met ?m ?n)) (pays ?k ?m ?n ?g ?h))
        (<= (goal you ?h) (true (gift ?k)) (true (met ?m ?n)) (pays ?k ?m ?n ?g ?h))",
    );
    let after = |first, settings| chance(&game, (0, "a"), &[["noop", first, "noop"]], settings);
    let (usual, bold) = (
        ["solving-share=0"],
        ["solving-share=0", "weak-opponents=0.1", "weak-limit=0.95"],
    );
    assert!((after("keep", &bold) - 0.25).abs() < 0.04);
    assert!((after("throw", &usual) - 0.25).abs() < 0.1);
    assert!(after("throw", &bold) > 0.9);
}

#[test]
fn the_online_player_is_hard_to_exploit_and_the_simulations_alone_are_not() {
    let guarantee = |sheet: &str, settings: &[&str]| {
        let mut searcher = searcher(&game(sheet), 0, settings);
        searcher.prepare(&Limits::for_playouts(25_000));
        searcher.guarantee(Duration::ZERO, 2.0).unwrap().0
    };
    assert!(
        guarantee(
            include_str!("../../benches/games/dark_hex.kif"),
            &["least-visits=1"]
        ) > 95.0
    );
    assert!(guarantee(PENNIES, &["solving-share=0"]) > 21.0);
    assert!(guarantee(PENNIES, &["solving-share=0", "probing-share=0"]) < 1.0);
}

#[test]
fn solve_gives_values_a_strategy_and_its_exploitability() {
    let folder = Folder::new();
    let near = |value: &serde_json::Value, expected: f64| {
        (value.as_f64().unwrap() - expected).abs() < 0.01
    };
    let kuhn = folder.run("solve kuhn --seconds 60 --json").json();
    assert!(
        near(&kuhn["values"][0], 48.611)
            && near(&kuhn["best_responses"][1], 51.389)
            && near(&kuhn["exploitability"], 0.0)
    );
    let choices = kuhn["strategy"].as_array().unwrap();
    assert_eq!((choices.len(), &kuhn["whole_strategy"]), (12, &true.into()));
    let is_bluff = |choice: &&serde_json::Value| {
        choice["history"][0]["sees"][0] == "1" && choice["history"][1]["sees"][0] == "check"
    };
    assert!(near(
        &choices.iter().find(is_bluff).unwrap()["moves"]["bet"],
        1.0 / 3.0
    ));

    let text = folder
        .run("solve tictactoe --seconds 60 --choices 1")
        .text();
    assert!(
        text.contains("xplayer: 50.000")
            && text.contains("exploitability 0.000, by backward induction"),
        "{text}"
    );
    assert!(near(
        &folder.run("solve montyhall --seconds 60 --json").json()["values"][0],
        66.667
    ));
    assert!(near(
        &folder
            .run("solve montyhall --seconds 60 --tell moves --json")
            .json()["values"][0],
        100.0
    ));

    for (game, method) in [
        ("breakthrough", "search"),
        ("kriegtictactoe", "sampling cfr"),
    ] {
        let open = folder
            .run(&format!(
                "solve {game} --seconds 0.3 --threads 1 --choices 3 --json"
            ))
            .json();
        assert_eq!(
            (&open["method"], &open["whole_strategy"]),
            (&method.into(), &false.into())
        );
        assert!(
            open["exploitability"].is_null() && open["strategy"][0]["moves"].is_object(),
            "{open}"
        );
    }
}
