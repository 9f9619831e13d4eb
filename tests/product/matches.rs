//! `alphorn match`: the local manager, with local players and with players at addresses.

use std::ops::ControlFlow;
use std::time::Duration;

use alphorn_gdl::{Game, Rules, Term};
use alphorn_matches::{Clocks, Deadline, Fault, Match, Observation, Player, Reply, Seat, Setup};
use serde_json::{Value, json};

use crate::harness::Folder;
use crate::mock::Mock;
use crate::server::WALK;

/// Clocks that a player with a playout budget never reaches.
const NO_HURRY: &str = "--start-clock 100 --play-clock 100 --threads 1";

#[test]
fn every_built_in_game_is_clean_and_ends_with_goals() {
    let folder = Folder::new();
    for game in folder.run("games --json").lines() {
        let name = game["name"].as_str().unwrap();
        let roles = game["roles"].as_array().unwrap().iter();
        let players = " --player random".repeat(roles.filter(|role| *role != "random").count());
        for result in folder
            .run(&format!(
                "match {name}{players} --matches 5 --seed 1 --json"
            ))
            .lines()
        {
            assert!(
                result["goals"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .all(Value::is_u64),
                "{result}"
            );
        }
    }
    let check = folder.run("check tictactoe connectfour bidding hanoi montyhall kriegtictactoe");
    assert!(check.status == Some(0) && !(check.out + &check.err).contains("warning:"));
}

#[test]
fn the_default_player_never_loses_tic_tac_toe_and_solves_the_puzzle() {
    let folder = Folder::new();
    let args = format!(
        "match tictactoe --player random --player default,playouts=50000 --matches 5 --seed 1 --json {NO_HURRY}"
    );
    for result in folder.run(&args).lines() {
        assert!(
            result["goals"][1].as_u64() >= Some(50) && result["errors"] == json!([0, 0]),
            "{result}"
        );
    }
    let puzzle = folder.run(&format!(
        "match hanoi --player default,playouts=200000 --seed 1 --json {NO_HURRY}"
    ));
    assert_eq!(puzzle.json()["goals"], json!([100]));
}

#[test]
fn the_player_switches_doors_and_shows_why() {
    let shown = Folder::new()
        .run(&format!(
            "match montyhall --player default,playouts=20000 --seed 1 {NO_HURRY}"
        ))
        .text();
    for part in ["saw      (opened ", "knew     ", "67%", "chose    switch"] {
        assert!(shown.contains(part), "{part} in {shown}");
    }
}

#[test]
fn a_seed_and_a_playout_budget_repeat_a_match() {
    let folder = Folder::new();
    let play = |seed| {
        let args = format!(
            "match connectfour --player default,playouts=2000 --player random --seed {seed} --json {NO_HURRY}"
        );
        folder.run(&args).json()["moves"].clone()
    };
    assert_eq!(play(1), play(1));
    assert_ne!(play(1), play(2));
}

#[test]
fn whole_matches_run_over_sockets_plain_and_scrambled() {
    let folder = Folder::new();
    let server = folder.start("serve --threads 1 --memory 64 --margin 59.9");
    for game in [
        "tictactoe",
        "kriegtictactoe",
        "bidding --scramble",
        "kriegtictactoe --scramble",
    ] {
        let args = format!(
            "match {game} --player {} --player random --start-clock 60 --play-clock 60 --json",
            server.url()
        );
        let result = folder.run(&args).json();
        assert_eq!(result["errors"], json!([0, 0]), "{result}");
    }
}

#[test]
fn a_role_is_told_its_percepts_and_nothing_else() {
    let player = Mock::player(|message| {
        let turn: usize = message.split(' ').nth(2).unwrap().parse().unwrap();
        ["(choose 1)", "noop", "STAY"][turn].to_owned()
    });
    let result = Folder::new()
        .run(&format!(
            "match montyhall --player {} --play-clock 60 --start-clock 60 --seed 7 --json",
            player.url
        ))
        .json();
    assert_eq!(result["errors"], json!([0, 0]));
    let door = |step: usize| result["moves"][step][1].as_str().unwrap()[6..7].to_owned();
    let expected = [
        "(PLAY montyhall-7-1 0 NIL NIL)".to_owned(),
        "(PLAY montyhall-7-1 1 (choose 1) ())".to_owned(),
        format!("(PLAY montyhall-7-1 2 noop ((opened {})))", door(1)),
        format!("(STOP montyhall-7-1 3 stay ((car {})))", door(0)),
    ];
    assert_eq!(player.heard()[1..], expected);
}

#[test]
fn scrambling_hides_every_name() {
    let player = Mock::player(|_| "nil".to_owned());
    Folder::new()
        .run(&format!(
            "match hanoi --player {} --scramble --start-clock 60 --play-clock 60 --json",
            player.url
        ))
        .json();
    let heard = player.heard().join(" ");
    // Whole words, since a random one may have a short name in it.
    let words: Vec<&str> = heard.split([' ', '(', ')']).collect();
    assert!(words.contains(&"legal"));
    for name in ["solver", "peg", "disc", "move"] {
        assert!(!words.contains(&name), "{name} in {heard}");
    }
}

#[test]
fn bad_replies_are_replaced_and_noted() {
    let folder = Folder::new();
    folder.write("walk.kif", WALK);
    let careless = Mock::player(|message| {
        if message.contains("NIL") {
            "(fly 9)"
        } else {
            "(("
        }
        .to_owned()
    });
    let late = Mock::player(|_| {
        std::thread::sleep(Duration::from_secs(600));
        String::new()
    });
    for (seed, url, clock, errors) in [
        (
            1,
            &careless.url,
            60,
            json!([[""], ["IL (fly 9)"], ["IL (("], ["IL (("]]),
        ),
        (2, &late.url, 0, json!([[""], ["TO"], ["TO"], ["TO"]])),
    ] {
        let args = format!(
            "match walk.kif --player {url} --start-clock 60 --play-clock {clock} --seed {seed} --record out --json"
        );
        assert_eq!(folder.run(&args).json()["goals"], json!([100]));
        assert_eq!(folder.records("out")[seed - 1]["errors"], errors);
    }
}

#[test]
fn rules_that_never_end_or_get_stuck_abort_the_match() {
    let folder = Folder::new();
    folder.write(
        "endless.kif",
        "(role r) (legal r wait) (goal r 0) (<= terminal (true never))",
    );
    folder.write(
        "stuck.kif",
        "(role r) (init on) (<= (legal r go) (true on)) (goal r 0) (<= terminal (true never))",
    );
    folder
        .run("match endless.kif --player legal --max-steps 50")
        .fails(1, "not ended after 50 steps");
    folder
        .run("match stuck.kif --player legal")
        .fails(1, "no legal move after 1 steps");
}

#[test]
fn a_player_that_panics_loses_one_move() {
    struct Shaky;
    impl Player for Shaky {
        fn start(&mut self, _: &Setup, _: &Deadline) -> Result<(), Fault> {
            Ok(())
        }
        fn play(&mut self, observation: &Observation, _: &Deadline) -> Result<Reply, Fault> {
            let Observation::Moves(moves) = observation else {
                panic!("nerves")
            };
            let next = if moves[0].to_string() == "(goto 1)" {
                "(goto 2)"
            } else {
                "(goto 3)"
            };
            Ok(next.parse::<Term>().unwrap().into())
        }
    }
    let game = Game::interpreted(&Rules::parse(WALK).unwrap());
    let [start, play] = [Duration::from_secs(60); 2];
    let seats = vec![Seat::local("shaky", Box::new(Shaky))];
    let record =
        Match::new("m", &game, Clocks { start, play }).run(seats, |_| ControlFlow::Continue(()));
    assert_eq!(record.errors, [[""], ["CE"], [""], [""]]);
}
