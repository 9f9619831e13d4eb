//! A person at the terminal, `analyse`, and what the pages' server sends and refuses.

use std::io::Write;
use std::process::Stdio;

use serde_json::{Value, json};

use crate::harness::{Folder, Outcome, Response, Server, eventually, post};
use crate::mock::Mock;

fn typing(folder: &Folder, args: &str, input: impl AsRef<[u8]>) -> Outcome {
    let mut command = folder.command(args);
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let _ = child.stdin.take().unwrap().write_all(input.as_ref());
    child.wait_with_output().unwrap().into()
}

fn own_moves(result: &Value, role: usize) -> Vec<&str> {
    let moves = result["moves"]
        .as_array()
        .unwrap()
        .iter()
        .map(|joint| joint[role].as_str().unwrap());
    moves.filter(|action| *action != "noop").collect()
}

#[test]
fn moves_are_typed_in_any_notation_and_bad_ones_are_asked_again() {
    let input = b"help\n(mark 9 9)\n\n0\n99\n((\n\xff\n(MARK 3 3)\r\n(mark 3 3)\nmark(3, 2)\n5\n";
    let played = typing(
        &Folder::new(),
        "match tictactoe --player human --player legal --json",
        input,
    );
    assert!(
        played.err.matches("is not a legal move").count() == 6
            && played.err.contains("takes your last move back"),
        "{played:?}"
    );
    let result = played.json();
    assert_eq!(
        own_moves(&result, 0),
        ["(mark 3 3)", "(mark 3 2)", "(mark 3 1)"]
    );
    assert_eq!(
        (&result["goals"], &result["errors"]),
        (&json!([100, 0]), &json!([0, 0]))
    );
}

#[test]
fn undo_takes_a_move_back_for_every_kind_of_opponent() {
    let folder = Folder::new();
    let server = folder.start("serve --threads 1 --memory 64 --margin 59.9");
    for opponent in ["legal", "default,playouts=500,threads=1", &server.url()] {
        let args = format!(
            "match tictactoe --player human --player {opponent} --start-clock 60 --play-clock 60 --json"
        );
        let result = typing(
            &folder,
            &args,
            "undo\nmark 2 2\n1\nundo\n1\nundo\nundo\nmark 3 3\n1\nundo\nquit\n",
        )
        .json();
        assert_eq!(
            (own_moves(&result, 0), own_moves(&result, 1).len()),
            (vec!["(mark 3 3)"], 1),
            "{opponent}"
        );
        assert_eq!(result["errors"], json!([0, 0]), "{opponent}");
    }
}

#[test]
fn the_end_of_input_keeps_a_record_from_which_play_goes_on() {
    let folder = Folder::new();
    let left = typing(
        &folder,
        "match tictactoe --player human --player legal --seed 1 --matches 3",
        "mark 2 2\nhint\n",
    );
    let file = "alphorn-matches/tictactoe-1-1.json";
    assert!(
        left.err.contains(file) && folder.records("alphorn-matches").len() == 1,
        "{left:?}"
    );
    let text = left.text();
    assert!(
        text.contains("oplayer played (mark 1 1)")
            && text.contains(" 50.0  proven")
            && text.contains("aborted after 2 steps"),
        "{text}"
    );

    let remote = Mock::player(|_| "noop".to_owned());
    let clocks = "--start-clock 60 --play-clock 60 --json";
    let on = folder.run(&format!(
        "match tictactoe --from {file} --player default,playouts=5000 --player {} {clocks}",
        remote.url
    ));
    assert_eq!(
        on.json()["moves"].as_array().unwrap()[..2],
        [json!(["(mark 2 2)", "noop"]), json!(["noop", "(mark 1 1)"])]
    );
    let heard = remote.heard();
    assert!(
        heard[1].ends_with(" NIL)") && heard[3].ends_with(" (noop (mark 1 1)))"),
        "{heard:?}"
    );
    let earlier = folder.run(&format!("match tictactoe --from {file} --step 1 --player legal --player default,playouts=5000 {clocks}"));
    assert_eq!(earlier.err, "");
    assert_eq!(earlier.json()["errors"], json!([0, 0]));
    folder
        .run(&format!("match connectfour --from {file}"))
        .fails(1, "step 1");
}

#[test]
fn two_people_are_asked_in_the_order_of_the_roles() {
    let result = typing(
        &Folder::new(),
        "match bidding --player human --player human --json",
        "1\n2\n",
    )
    .json();
    assert!(
        result["moves"][0][0].as_str() < result["moves"][0][1].as_str(),
        "{result}"
    );
}

#[test]
fn what_a_person_sees_does_not_depend_on_what_the_role_cannot_know() {
    let folder = Folder::new();
    folder.write("blind.kif", include_str!("inputs/blind.kif"));
    for (game, input) in [
        ("wumpus", "moves\nboard\n"),
        ("montyhall", "moves\n"),
        ("blind.kif", "moves\n"),
    ] {
        let shown = |seed| {
            let text = typing(
                &folder,
                &format!("match {game} --player human --seed {seed}"),
                input,
            )
            .text();
            text.replace(&format!("-{seed}-1:"), "")
        };
        let first = shown(1);
        assert!(
            first.contains("as far as you know")
                && first.lines().all(|line| line.chars().count() <= 100),
            "{first}"
        );
        assert!((2..5).all(|seed| shown(seed) == first), "{game}");
    }
    let guessed = typing(&folder, "match blind.kif --player human --json", "go l\n");
    assert!(guessed.err.contains("(go l) (50% legal)"), "{guessed:?}");
    assert_eq!(guessed.json()["forced_guesses"], json!([1, 0]));
    let blocked = typing(&folder, "match blind.kif --player human --seed 1", "go l\n").text();
    assert!(
        blocked.contains("(go l), a forced guess, was illegal; the referee played (go r)"),
        "{blocked}"
    );
}

#[test]
fn after_a_corner_only_the_centre_holds_the_draw() {
    let folder = Folder::new();
    folder.write("corner", r#"{"moves": [["(mark 1 1)", "noop"]]}"#);
    let analysis = folder
        .run("analyse tictactoe --from corner --seconds 60 --json")
        .json();
    let moves = analysis["moves"].as_array().unwrap();
    assert_eq!(
        (moves.len(), &moves[0]["move"], &moves[0]["value"]),
        (8, &json!("(mark 2 2)"), &json!(50))
    );
    assert!(
        moves[1..].iter().all(|valued| valued["value"] == 0),
        "{analysis}"
    );
    assert!(
        moves.iter().all(|valued| valued["proven"] == true
            && valued["line"][0] == json!(["noop", valued["move"]])),
        "{analysis}"
    );
    assert!(
        folder
            .run("analyse tictactoe --from corner --seconds 60")
            .text()
            .contains("(mark 2 2)      50.0  proven")
    );
    folder
        .run("analyse tictactoe --from corner --step 2")
        .fails(2, "only 1 step");
    folder
        .run("match tictactoe --player legal --player legal --seed 1 --record out")
        .text();
    folder
        .run("analyse tictactoe --from out/tictactoe-1-1.json")
        .fails(1, "has ended");
}

#[test]
fn a_hidden_position_is_valued_from_what_the_role_knows() {
    let folder = Folder::new();
    for car in [1, 2] {
        folder.write(
            "record",
            json!({"moves": [["(choose 1)", format!("(hide {car})")], ["noop", "(open 3)"]]})
                .to_string(),
        );
        let best = &folder
            .run("analyse montyhall --from record --seconds 1 --json")
            .json()["moves"][0];
        assert!(
            best["move"] == "switch" && (60.0..73.0).contains(&best["value"].as_f64().unwrap()),
            "{best}"
        );
    }
}

fn send(server: &Server, path: &str, headers: &str, body: Value) -> Response {
    server.request(post(
        path,
        &format!("Content-Type: application/json\r\n{headers}"),
        &body.to_string(),
    ))
}

fn seat_at(site: &Server, game: &str, players: Value) -> String {
    let started = send(
        site,
        &format!("/games/{game}/matches"),
        "",
        json!({"players": players, "seconds": 0.1}),
    );
    let seats: Value =
        serde_json::from_str(&started.body).unwrap_or_else(|_| panic!("{started:?}"));
    seats["seats"][0]["path"].as_str().unwrap().to_owned()
}

fn next_question(server: &Server, seat: &str, after: u64) -> Value {
    eventually("a question", || {
        let news = server.json(&format!("{seat}/state?after={after}"));
        (news["question"].is_object() || news["hasEnded"] == true).then_some(news)
    })
}

#[test]
fn a_seat_is_sent_nothing_that_its_role_may_not_see() {
    let folder = Folder::new();
    let site = folder.start("play --threads 1");
    let first_view = |game, players: Value| {
        let mut news = next_question(&site, &seat_at(&site, game, players), 0);
        news["match"]["id"].take();
        news
    };
    // The cave and the first mark differ from match to match.
    for (game, players) in [
        ("wumpus", json!(["human"])),
        ("kriegtictactoe", json!(["random", "human"])),
    ] {
        let first = first_view(game, players.clone());
        assert!(
            (0..3).all(|_| first_view(game, players.clone()) == first),
            "{game}"
        );
    }
    let seat = seat_at(&site, "montyhall", json!(["human"]));
    let mut news = next_question(&site, &seat, 0);
    for text in ["(choose 1)", "switch"] {
        assert_eq!(site.get(&format!("{seat}/review")).status, 403);
        let version = news["version"].as_u64().unwrap();
        let act = |version, text| {
            send(
                &site,
                &format!("{seat}/act"),
                "",
                json!({"act": "move", "version": version, "text": text}),
            )
            .status
        };
        assert_eq!(
            [
                act(version - 1, text),
                act(version, "(hide 1)"),
                act(version, text)
            ],
            [409, 409, 200]
        );
        news = next_question(&site, &seat, version);
        assert!(!news.to_string().contains("(hide"), "{news}");
    }
    assert!(news["hasEnded"] == true && site.get(&format!("{seat}/review")).body.contains("(hide"));
}

#[test]
fn the_site_refuses_other_origins_other_names_and_players_that_it_did_not_offer() {
    let folder = Folder::new();
    folder.write("own.pl", "play :- search(M), do(M), play.");
    folder.write("own.kif", include_str!("inputs/heap.kif"));
    let site = folder.start("play");
    let host = format!("Host: 127.0.0.1:{}\r\n", site.port);
    let start = |headers: &str, player: &str| {
        send(
            &site,
            "/games/tictactoe/matches",
            headers,
            json!({"players": ["human", player], "seconds": 1}),
        )
        .status
    };
    assert_eq!(
        start(&format!("{host}Origin: {}\r\n", site.url()), "random"),
        200
    );
    for headers in [
        &format!("{host}Origin: http://127.0.0.1:1\r\n"),
        &format!("{host}Origin: null\r\n"),
        "Sec-Fetch-Site: same-site\r\n",
        "Host: rebound.example\r\nSec-Fetch-Site: same-origin\r\n",
    ] {
        assert_eq!(start(headers, "random"), 403, "{headers}");
    }
    let player = Mock::player(|_| "noop".to_owned());
    assert_eq!([start("", "own.pl"), start("", &player.url)], [400, 400]);
    assert!(player.heard().is_empty());
    assert_eq!(
        [
            site.get("/games/own.kif").status,
            site.get("/seats/guess/state").status
        ],
        [404, 404]
    );
    assert!(site.get("/").head.contains("x-frame-options: deny"));
}

#[test]
fn a_record_is_opened_for_analysis() {
    let folder = Folder::new();
    let site = folder.start("play");
    let open = |text: &str| send(&site, "/records", "", json!({"text": text, "key": "hanoi"}));
    assert!(
        open(r#"{"moves": [["(drop 1)", "noop"]]}"#)
            .body
            .contains("/games/connectfour#")
    );
    assert!(
        open(r#"{"moves": [["(fly 1)"]]}"#)
            .body
            .contains("does not fit the rules")
    );
    assert_eq!(open("nonsense").status, 400);
}

#[test]
fn at_the_manager_a_person_needs_the_token_and_is_on_the_clock() {
    let folder = Folder::new();
    let manager = folder.start("manager montyhall --token secret --pause 0.05 --human-clock 0.3");
    let join = |token: &str| {
        send(
            &manager,
            "/people",
            &format!("Authorization: Bearer {token}\r\n"),
            json!({"name": "ada"}),
        )
    };
    assert_eq!(join("guess").status, 401);
    let seat: Value = serde_json::from_str(&join("secret").body).unwrap();
    let seat = seat["path"].as_str().unwrap();
    assert_eq!(join("secret").status, 409);
    assert_eq!(
        send(&manager, &format!("{seat}/hint"), "", json!({})).status,
        409
    );
    assert_eq!(
        send(
            &manager,
            &format!("{seat}/act"),
            "",
            json!({"act": "leave"})
        )
        .status,
        409
    );
    let entry = eventually("the match", || {
        manager.json("/matches.json").get(0).cloned()
    });
    assert!(entry["seats"][0]["errors"].as_u64() >= Some(2), "{entry}");
    assert!(!folder.read("alphorn-manager/players.json").contains("ada"));
}
