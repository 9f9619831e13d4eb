//! `alphorn run`, and strategies in matches.

use std::io::Write;
use std::process::Stdio;

use serde_json::json;

use crate::harness::Folder;

const WALK: &str = "
    initial_state([at(1)]).
    action(go(To), [at(From), To is From + 1], [neg(at(From)), at(To)]).
    sensors([wall]).
    sensor_axiom(wall(X), [[X-yes]-[at(C)]-[wall_at(C)], [X-no]-[at(C)]-[neg(wall_at(C))]]).
    walk(End) :- ( ?(wall(yes)) -> ?(at(End)) ; do(go(_)), walk(End) ).";

/// What a command writes to standard output when it reads this.
fn with_input(folder: &Folder, args: &str, input: &str) -> String {
    let mut child = folder
        .command(args)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    child
        .stdin
        .take()
        .unwrap()
        .write_all(input.as_bytes())
        .unwrap();
    String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap()
}

#[test]
fn run_reports_bindings_and_actions_on_the_last_line() {
    let folder = Folder::new();
    folder.write("walk.ecl", WALK);
    let utf16 = "\u{feff}:- use_module(walk).\r\nreal_world([wall_at(3)]).\r\nmain(X) :- write(off), walk(X).";
    folder.write(
        "main.pl",
        utf16
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<u8>>(),
    );
    let text = folder
        .run("run main.pl walk.ecl --goal main(X) --json")
        .text();
    let (output, report) = text.split_once('\n').unwrap();
    assert_eq!(output, "off");
    let expected = json!({"success": true, "bindings": {"X": "3"}, "actions": ["go(2)", "go(3)"]});
    assert_eq!(report.parse::<serde_json::Value>().unwrap(), expected);
}

#[test]
fn run_tells_failure_from_bad_input() {
    let folder = Folder::new();
    folder.write("walk.pl", WALK);
    folder.write("broken.pl", "a.\nb :- (c.");
    folder.write("lost.pl", ":- use_module(nowhere).");
    folder
        .run("run walk.pl --goal do(go(2)),fail")
        .fails(1, "after the action go(2)");
    folder
        .run("run walk.pl --goal missing")
        .fails(1, "unknown procedure missing/0");
    folder.run("run walk.pl --goal a(").fails(2, "syntax error");
    folder
        .run("run broken.pl --goal a")
        .fails(2, "broken.pl:2:8: syntax error");
    folder
        .run("run lost.pl --goal true")
        .fails(2, "lost.pl:1: cannot find the module nowhere");
    folder
        .run("run absent.pl --goal true")
        .fails(2, "cannot read absent.pl");
}

#[test]
fn sensors_and_the_top_level_read_standard_input() {
    let folder = Folder::new();
    folder.write("walk.pl", WALK);
    assert_eq!(
        with_input(&folder, "run walk.pl --goal walk(X)", "no\nno.\nyes\n"),
        "X = 3.\n"
    );
    let session = "member(X,\n [a, b, c]).\n;\ndo(go(_)).\noops(.\n?(at(Y)).\nrestart, ?(at(2)).\nhalt.\nwrite(late).\n";
    assert_eq!(
        with_input(&folder, "run walk.pl", session),
        "X = a ;\nX = b .\ntrue.\nY = 2.\nfalse.\n"
    );
}

#[test]
fn a_strategy_file_chooses_the_moves() {
    let folder = Folder::new();
    folder.write(
        "corner.pl",
        "prepare.  play :- ?(legal(mark(3, 3))), !, do(mark(3, 3)), play.  play :- do(_), play.",
    );
    let result = folder
        .run("match tictactoe --player corner.pl --player legal --json")
        .json();
    assert_eq!(
        (&result["moves"][0][0], &result["errors"]),
        (&json!("(mark 3 3)"), &json!([0, 0]))
    );
    folder.write("idle.pl", "rest.");
    folder
        .run("match tictactoe --player idle.pl --player legal")
        .fails(2, "must define play/0");
    folder
        .run("match tictactoe --player nobody --player legal")
        .fails(2, "neither a file nor a built-in strategy");
}
