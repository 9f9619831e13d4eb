//! `alphorn serve` under every form of the protocol, and under managers that misbehave.

use std::io::Write;
use std::net::Shutdown;

use serde_json::json;

use crate::harness::{Folder, Response, Server, eventually, files, post};

/// A walk with one legal move at each step, so that each reply tells where the player thinks it is.
pub const WALK: &str = "(role walker) (init (at 0)) (succ 0 1) (succ 1 2) (succ 2 3) \
    (<= (legal walker (goTo ?b)) (true (at ?a)) (succ ?a ?b)) \
    (<= (next (at ?b)) (does walker (goTo ?b))) (<= terminal (true (at 3))) (goal walker 100)";

/// A coin is tossed and shown, and then only its side may be named. The percept looks like a move.
const COIN: &str = "(role caller) (role random) (init start) (side heads) (side tails) \
    (<= (legal random (toss ?s)) (true start) (side ?s)) (<= (legal caller wait) (true start)) \
    (<= (sees caller (name ?s)) (does random (toss ?s))) (<= (next (coin ?s)) (does random (toss ?s))) \
    (<= (legal caller (name ?s)) (true (coin ?s))) (<= (legal random wait) (true (coin ?s))) \
    (<= (next over) (true (coin ?s))) (<= terminal (true over)) (goal caller 100) (goal random 0)";

/// A server that thinks for a second at most at the long clocks of these tests, and so is never late.
fn serve(folder: &Folder, more: &str) -> Server {
    folder.start(&format!(
        "serve --threads 1 --memory 64 --margin 59 --records records {more}"
    ))
}

fn start_walk(server: &Server, id: &str) {
    assert_eq!(
        server.say(&format!("(START {id} walker ({WALK}) 59 59)")),
        "ready"
    );
    assert_eq!(server.say(&format!("(PLAY {id} NIL)")), "(goTo 1)");
}

#[test]
fn plays_a_match_in_the_sheets_spelling_and_records_it() {
    let folder = Folder::new();
    let server = serve(&folder, "");
    assert_eq!(server.say("(INFO)"), "((name alphorn) (status available))");
    assert_eq!(server.say("(ping)"), "ready");
    assert_eq!(server.say(&format!("(PREVIEW ({WALK}) 5)")), "ready");
    start_walk(&server, "m1");
    assert_eq!(server.say("( info )"), "((name alphorn) (status busy))");
    assert_eq!(
        server.say(&format!("(START m2 walker ({WALK}) 5 5)")),
        "busy"
    );
    assert_eq!(server.say("(PLAY m2 NIL)"), "busy");
    assert_eq!(server.say("( PLAY m1 (( GOTO 1 ) ) )"), "(goTo 2)");
    assert_eq!(server.say("(play m1 ((goTo 2)))"), "(goTo 3)");
    assert_eq!(server.say("(STOP m1 ((goTo 3)))"), "done");
    assert!(server.is_available());
    let record = eventually("the record", || folder.records("records").pop());
    assert_eq!(
        record["moves"],
        json!([["(goTo 1)"], ["(goTo 2)"], ["(goTo 3)"]])
    );
    assert_eq!(record["goalValues"], json!([100]));
    assert!(
        server
            .get("/")
            .body
            .contains("ended with 100 points after 3 steps")
    );
}

#[test]
fn understands_capitals_and_plays_at_a_clock_of_zero() {
    let folder = Folder::new();
    let server = folder.start("serve --threads 1 --memory 64");
    assert_eq!(
        server.say(&format!("(START M WALKER ({}) 0 0)", WALK.to_uppercase())),
        "ready"
    );
    assert_eq!(server.say("(PLAY M NIL)"), "(GOTO 1)");
    assert_eq!(server.say("(PLAY M ((GOTO 1)))"), "(GOTO 2)");
}

#[test]
fn understands_every_form_of_hidden_information() {
    let forms = [
        (
            "Gamecontroller",
            [
                "PLAY m 0 NIL NIL",
                "PLAY m 1 WAIT ((NAME TAILS))",
                "STOP m 2 (NAME TAILS) ()",
            ],
        ),
        (
            "Gamecontroller",
            ["PLAY m NIL", "PLAY m ((NAME TAILS))", "STOP m ()"],
        ),
        (
            "GAMESERVER",
            ["SEES m NIL", "SEES m ((name tails))", "STOP m ()"],
        ),
        (
            "GAMESERVER",
            [
                "PLAY m NIL",
                "PLAY m (wait (toss tails))",
                "STOP m ((name tails) wait)",
            ],
        ),
        (
            "other",
            ["PLAY m NIL", "PLAY m ((name tails))", "STOP m NIL"],
        ),
        (
            "other",
            [
                "PLAY m NIL",
                "PLAY m (wait (toss tails))",
                "STOP m ((name tails) wait)",
            ],
        ),
    ];
    let folder = Folder::new();
    let server = serve(&folder, "");
    for (sender, messages) in forms {
        let say = |text: &str| {
            server
                .request(post(
                    "/",
                    &format!("Sender: {sender}\r\n"),
                    &format!("({text})"),
                ))
                .body
        };
        assert_eq!(say(&format!("START m caller ({COIN}) 60 60")), "ready");
        assert_eq!(
            messages.map(say),
            ["wait", "(name tails)", "done"],
            "{messages:?}"
        );
    }
    eventually("the records", || {
        (folder.records("records").len() == forms.len()).then_some(())
    });
    let seen = folder.run("replay records/m.json --json").json();
    assert_eq!(
        seen["steps"][0],
        json!({"move": "wait", "sees": ["(name tails)"]})
    );
    assert_eq!(seen["knowledge"][1]["known"], json!(["(coin tails)"]));
}

#[test]
fn malformed_messages_leave_the_match_as_it_was() {
    let folder = Folder::new();
    let server = serve(&folder, "");
    start_walk(&server, "m");
    let deep = "(".repeat(100_000);
    let faults = [
        ("", "no expression"),
        ("(PLAY m ((goTo 1))", "line 1"),
        ("(DANCE m)", "expected START"),
        ("(START m walker ((role walker)) soon 5)", "clock"),
        (
            "(START m rider ((role walker) (legal walker x)) 5 5)",
            "no role rider",
        ),
        (
            "(START m walker ((role walker) (<= p (not p)) (<= terminal p)) 5 5)",
            "in the rules",
        ),
        (&deep, "limit"),
    ];
    for (message, cause) in faults {
        let response = server.request(post("/", "", message));
        assert!(
            response.status == 400 && response.body.contains(cause),
            "{response:?}"
        );
    }
    assert_eq!(
        server
            .request("POST / HTTP/1.0\r\nContent-Length: 99999999999\r\n\r\n(")
            .status,
        413
    );
    let response = server.request(post("/", "", "(PLAY m ((goTo 1) (goTo 2)))"));
    assert_eq!(response.body, "(goTo 1)");
    assert!(
        response
            .head
            .contains("ggp-warning: the rules have 1 role(s)"),
        "{response:?}"
    );
    assert_eq!(server.say("(PLAY m ((goTo 1)))"), "(goTo 2)");
}

#[test]
fn repeated_dropped_slow_and_half_closed_requests_do_no_harm() {
    let folder = Folder::new();
    let server = serve(&folder, "");
    start_walk(&server, "m");
    let mut slow = server.open("POST / HTTP/1.0\r\nContent-Length: 6\r\n\r\n(IN");
    assert_eq!(server.say("(PLAY m NIL)"), "(goTo 1)");
    drop(server.open(post("/", "", "(PLAY m ((goTo 1)))")));
    eventually("the dropped step", || {
        server.get("/").body.contains("1 steps made").then_some(())
    });
    assert_eq!(server.say("(PLAY m ((goTo 1)))"), "(goTo 2)");
    assert_eq!(
        server.say(&format!("(START m walker ({WALK}) 59 59)")),
        "ready"
    );
    let half_closed = server.open(post("/", "", "(PLAY m ((goTo 2)))"));
    half_closed.shutdown(Shutdown::Write).unwrap();
    assert_eq!(Response::read(half_closed).body, "(goTo 3)");
    slow.write_all(b"FO)").unwrap();
    assert!(Response::read(slow).body.contains("busy"));
    // A manager that was started again may use the same id.
    start_walk(&server, "m");
    assert_eq!(
        [server.say("(ABORT m)"), server.say("(ABORT m)")],
        ["aborted"; 2]
    );
}

#[test]
fn info_and_abort_do_not_wait_for_the_player() {
    let folder = Folder::new();
    folder.write("stuck.pl", "play :- repeat, fail.");
    let server = folder.start("serve --threads 1 --memory 64 --strategy stuck.pl");
    let sheet = format!("{WALK} (legal walker rest) (<= (next (at 3)) (does walker rest))");
    assert_eq!(
        server.say(&format!("(START m walker ({sheet}) 0 3600)")),
        "ready"
    );
    let thinking = server.open(post("/", "", "(PLAY m NIL)"));
    eventually("the PLAY", || {
        server.get("/").body.contains("0 steps made").then_some(())
    });
    assert!(!server.is_available());
    assert_eq!(server.say("(ABORT m)"), "aborted");
    assert!(server.is_available());
    assert!(["(goTo 1)", "rest"].contains(&Response::read(thinking).body.as_str()));
}

#[test]
fn speaks_the_http_of_every_manager() {
    let folder = Folder::new();
    let server = serve(&folder, "");
    let preflight = server.request("OPTIONS / HTTP/1.1\r\nHost: x\r\n\r\n");
    for field in [
        "allow-origin: *",
        "allow-methods: post, get, options",
        "allow-headers: content-type",
    ] {
        assert!(preflight.head.contains(field), "{preflight:?}");
    }
    // The length is counted in characters, and the body is larger than most servers take.
    let start = format!(
        "(START m walker (; Spaziergänger über Brücken{}\n{WALK}) 59 59)",
        " ".repeat(3 << 20)
    );
    let response = server.request(post("/", "", &start));
    assert_eq!((response.status, response.body.as_str()), (200, "ready"));
    assert!(response.head.contains("content-length: 5") && response.head.contains("text/acl"));
    assert_eq!(server.get("/%28PLAY+m+NIL%29").body, "(goTo 1)");
    assert_eq!(server.get("/(PLAY%20m%20((goTo%201)))").body, "(goTo 2)");
}

#[test]
fn an_abandoned_match_is_recorded_under_a_name_that_its_id_cannot_steer() {
    let folder = Folder::new();
    let server = serve(&folder, "--expiry 0.2");
    assert_eq!(
        server.say(&format!("(START ../<b>up walker ({WALK}) 0 0)")),
        "ready"
    );
    let record = eventually("the record", || folder.records("records").pop());
    assert_eq!(
        (&record["matchId"], &record["isAborted"]),
        (&json!("../<b>up"), &json!(true))
    );
    assert_eq!(
        files(&folder.path("records"), ""),
        [folder.path("records/b_up.json")]
    );
    assert!(server.is_available());
    assert!(server.get("/").body.contains("../&lt;b&gt;up"));
}

#[test]
#[cfg(unix)]
fn sigterm_writes_the_running_matchs_record() {
    let folder = Folder::new();
    let mut server = serve(&folder, "");
    start_walk(&server, "m");
    server.say("(PLAY m ((goTo 1)))");
    assert!(server.terminate());
    assert!(
        folder
            .run("replay records/m.json")
            .text()
            .contains("aborted after 1 steps")
    );
}

#[test]
fn a_match_outlives_a_slow_manager_until_another_starts() {
    let folder = Folder::new();
    let server = serve(&folder, "--expiry 0.05");
    let falls_silent = || eventually("the silence", || server.is_available().then_some(()));
    assert_eq!(
        server.say(&format!("(START m walker ({WALK}) 0 0)")),
        "ready"
    );
    for (step, reply) in [
        ("NIL", "(goTo 1)"),
        ("((goTo 1))", "(goTo 2)"),
        ("((goTo 2))", "(goTo 3)"),
    ] {
        falls_silent();
        assert_eq!(server.say(&format!("(PLAY m {step})")), reply);
    }
    assert_eq!(server.say("(STOP m ((goTo 3)))"), "done");
    let is_whole = |records: &Vec<serde_json::Value>| {
        records
            .iter()
            .any(|record| record["goalValues"] == json!([100]))
    };
    let records = eventually("the whole record", || {
        Some(folder.records("records")).filter(is_whole)
    });
    assert_eq!(records.len(), 1);

    assert_eq!(
        server.say(&format!("(START old walker ({WALK}) 0 0)")),
        "ready"
    );
    falls_silent();
    start_walk(&server, "new");
    assert_eq!(server.say("(PLAY old NIL)"), "busy");
}

#[test]
fn moves_that_the_manager_reports_have_happened() {
    // ggp-base drops a `not` whose variable nothing binds, so for it b may always play (go 2).
    let sheet = "(role a) (role b) (init (t 0)) (init (pin 1)) (n 1) (n 2) (s 0 1) (s 1 2) (s 2 3) (s 3 4)
        (<= (legal a (say ?t)) (true (t ?t))) (<= (legal b (go ?x)) (true (pin ?x)))
        (<= (legal b (go ?x)) (not (true (pin ?any))) (n ?x)) (<= (next (pin ?x)) (does b (go ?x)))
        (<= (next (t ?y)) (true (t ?x)) (s ?x ?y)) (<= terminal (true (t 4))) (goal a 50) (goal b 50)";
    let folder = Folder::new();
    let server = serve(&folder, "");
    assert_eq!(server.say(&format!("(START m a ({sheet}) 60 60)")), "ready");
    assert_eq!(server.say("(PLAY m NIL)"), "(say 0)");
    let response = server.request(post("/", "", "(PLAY m ((say 0) (go 2)))"));
    assert!(
        response.body == "(say 1)" && response.head.contains("ggp-warning: (go 2) is not legal"),
        "{response:?}"
    );
    for (step, reply) in [
        ("(say 0) (go 2)", "(say 1)"),
        ("(say 1) (go 2)", "(say 2)"),
        ("(say 2) (go 1)", "(say 3)"),
    ] {
        assert_eq!(server.say(&format!("(PLAY m ({step}))")), reply);
    }
    assert_eq!(server.say("(STOP m ((say 3) (go 1)))"), "done");
    let record = eventually("the record", || folder.records("records").pop());
    assert_eq!(
        (&record["moves"][0], &record["goalValues"]),
        (&json!(["(say 0)", "(go 2)"]), &json!([50, 50]))
    );
}

#[test]
fn stale_and_repeated_step_numbers_lose_no_step_and_add_none() {
    let folder = Folder::new();
    let server = serve(&folder, "");
    let by_header = [
        [
            (0, "NIL", 1),
            (1, "((goTo 1))", 2),
            (2, "((goTo 2))", 3),
            (1, "((goTo 1))", 3),
        ],
        // A count that never goes up says nothing.
        [
            (0, "NIL", 1),
            (0, "((goTo 1))", 2),
            (0, "((goTo 1))", 2),
            (0, "((goTo 2))", 3),
        ],
    ];
    let by_turn = [
        [
            (0, "0 NIL NIL", 1),
            (0, "1 (goTo 1) ()", 2),
            (0, "2 (goTo 2) ()", 3),
            (0, "1 (goTo 1) ()", 3),
        ],
        [
            (0, "0 NIL NIL", 1),
            (0, "1 (goTo 1) ()", 2),
            (0, "1 (goTo 1) ()", 2),
            (0, "1 (goTo 2) ()", 3),
        ],
    ];
    for messages in by_header.into_iter().chain(by_turn) {
        assert_eq!(
            server.say(&format!("(START m walker ({WALK}) 59 59)")),
            "ready"
        );
        for (number, report, place) in messages {
            let request = post(
                "/",
                &format!("GGP-Match-Step: {number}\r\n"),
                &format!("(PLAY m {report})"),
            );
            assert_eq!(
                server.request(request).body,
                format!("(goTo {place})"),
                "{messages:?}"
            );
        }
        assert_eq!(server.say("(ABORT m)"), "aborted");
    }
}

/// Five dials of twelve places make a quarter of a million fluents, too many for a small circuit.
#[test]
#[cfg(all(target_os = "linux", feature = "mimalloc"))]
fn memory_holds_throughout_and_is_given_back() {
    let megabytes = |server: &Server, key: &str| -> usize {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", server.child.id())).unwrap();
        let line = status.lines().find(|line| line.starts_with(key)).unwrap();
        line.split_whitespace()
            .nth(1)
            .unwrap()
            .parse::<usize>()
            .unwrap()
            >> 10
    };
    let folder = Folder::new();
    let server = folder.start("serve --threads 2 --memory 256");
    let (idle, lock) = (
        megabytes(&server, "VmRSS"),
        include_str!("../../gdl/tests/sheets/lock.kif"),
    );
    assert_eq!(server.say(&format!("(START m p ({lock}\n) 6 1)")), "ready");
    assert!(server.say("(PLAY m NIL)").starts_with("(set "));
    assert_eq!(server.say("(ABORT m)"), "aborted");
    let peak = megabytes(&server, "VmHWM");
    assert!(peak <= 320, "{peak} MB");
    eventually("the memory to be given back", || {
        (megabytes(&server, "VmRSS") < idle + 40).then_some(())
    });
}
