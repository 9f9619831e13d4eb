//! `alphorn replay`: every format, conversion, and records that are wrong.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use crate::harness::{Folder, files, shared};

/// The same two steps of the built-in tic-tac-toe in each format.
const FORMATS: [&str; 7] = [
    r#"{"moves": [["(mark 1 2)", "noop"], ["noop", "(mark 3 3)"]]}"#,
    r#"{"url": "x", "data": {"matchId": "m", "moves": [["( mark 1 2 )", "noop"], ["noop", "( mark 3 3 )"]], "isCompleted": false}}"#,
    "<match><history><move><action><relation>mark</relation><argument>1</argument><argument>2</argument></action>\
     <action>noop</action></move><move><action>noop</action><action><relation>mark</relation>\
     <argument>3</argument><argument>3</argument></action></move></history></match>",
    "<?xml version='1.0' encoding='ISO-8859-1'?><!DOCTYPE match SYSTEM 'absent.dtd'><match><sight-of>RANDOM</sight-of>\
     <player>Zoë &amp; co</player><history><step><step-number>1</step-number><move>(MARK 1 2)</move><move>NOOP</move></step>\
     <step><move>NOOP</move><move>(MARK 3 3)</move></step></history></match>",
    "<match><role>Xplayer</role><role>Oplayer</role><history><step><move>mark(1,2)</move><move>noop</move></step>\
     <step><move>noop</move><move>mark(3, 3)</move></step></history></match>",
    "<match id='m'><game>TicTacToe</game><history><move><stepnum>1</stepnum><action>(mark 1 2)</action><action>noop</action></move>\
     <move><action>noop</action><action>(mark 3 3)</action></move></history></match>",
    "<gametrace><steps><step><moves><move role='oplayer'>noop</move><move role='xplayer'>(mark 1 2)</move></moves></step>\
     <step><moves><move role='xplayer'>noop</move><move role='oplayer'>(mark 3 3)</move></moves></step></steps></gametrace>",
];

#[test]
fn every_format_is_recognised_by_its_content_however_it_was_saved() {
    let folder = Folder::new();
    folder.write("least", FORMATS[0]);
    let expected = folder.run("replay least --game tictactoe --json").json();
    assert_eq!(expected["steps"][1]["moves"], json!(["noop", "(mark 3 3)"]));
    assert_eq!(expected["final"]["terminal"], false);
    for text in FORMATS {
        let encodings: [Vec<u8>; 4] = [
            text.into(),
            format!("\u{feff}{}\r\n", text.replace("><", ">\r\n<")).into(),
            format!("\u{feff}{text}")
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect(),
            text.replace("1 2", "1\u{a0}2")
                .chars()
                .map(|c| c as u8)
                .collect(),
        ];
        for bytes in encodings {
            folder.write("record", bytes);
            assert_eq!(
                folder.run("replay record --json").json(),
                expected,
                "{text}"
            );
        }
    }
    folder.write("archive", format!("{{\"moves\": []}}\n{}\n", FORMATS[1]));
    assert_eq!(
        folder.run("replay archive --index 2 --json").json(),
        expected
    );
}

#[test]
fn a_record_that_does_not_fit_names_the_step_and_the_cause() {
    let folder = Folder::new();
    let win = r#"["(mark 1 1)","noop"],["noop","(mark 2 1)"],["(mark 1 2)","noop"],["noop","(mark 2 2)"],["(mark 1 3)","noop"]"#;
    let bomb = "<!DOCTYPE match [<!ENTITY a SYSTEM 'record'>]><match><role>&a;</role></match>";
    for (record, status, cause) in [
        (
            r#"{"moves": [["(mark 1 1)", "noop"], ["noop", "(mark 1 1)"]]}"#,
            1,
            "step 2: (mark 1 1) is not legal for oplayer",
        ),
        (
            r#"{"moves": [["(mark 1 1)"]]}"#,
            1,
            "step 1: the rules have 2 role(s)",
        ),
        (
            r#"{"roles": ["red", "black"], "moves": [["(drop 1)", "noop"]]}"#,
            1,
            "right sheet",
        ),
        (
            &format!(r#"{{"moves": [{win}, ["noop", "noop"]]}}"#),
            1,
            "step 6: the match has ended",
        ),
        (
            &format!(r#"{{"moves": [{win}], "goalValues": [0, 100]}}"#),
            1,
            "these rules give [100, 0]",
        ),
        (
            r#"{"moves": [], "goalValues": [0, 100]}"#,
            1,
            "the match goes on",
        ),
        (
            r#"{"moves": [["(mark 1", "noop"]]}"#,
            2,
            "step 1: cannot read",
        ),
        (r#"{"moves": [], "alphorn": {"version": 2}}"#, 2, "upgrade"),
        ("{\"moves\":\n[", 2, "line 2"),
        ("<match>\n<history>", 2, "line 2"),
        (
            "<match><sight-of>XPLAYER</sight-of><history><step/></history></match>",
            2,
            "view of RANDOM",
        ),
        (bomb, 2, "never expanded"),
        (&"<a>".repeat(100_000), 2, "limit"),
        (&"[".repeat(100_000), 2, "limit"),
        ("(role r)", 2, "neither JSON nor XML"),
    ] {
        folder.write("record", record);
        folder
            .run("replay record --game tictactoe --json")
            .fails(status, cause);
    }
}

/// Converts a record to both formats, which must replay as it does.
fn assert_converts(folder: &Folder, game: &str, expected: &Value) {
    for (format, game_again) in [("ggp-base", ""), ("dresden", game)] {
        folder.write(
            "converted",
            folder
                .run(&format!("replay record {game} --to {format}"))
                .text(),
        );
        assert_eq!(
            &folder
                .run(&format!("replay converted {game_again} --json"))
                .json(),
            expected
        );
    }
}

/// These were written by the first release, and must open for ever.
#[test]
fn our_own_recorded_matches_replay_and_convert() {
    let folder = Folder::new();
    let records = files(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("matches/records"),
        ".json",
    );
    assert!(records.len() >= 3);
    for path in records {
        folder.write("record", fs::read(&path).unwrap());
        let record: Value = serde_json::from_str(&folder.read("record")).unwrap();
        let trace = folder.run("replay record --json").json();
        assert_eq!(trace["final"]["goals"], record["goalValues"]);
        folder.write("game.kif", record["alphorn"]["rules"].as_str().unwrap());
        assert_converts(&folder, "--game game.kif", &trace);
    }
}

#[test]
fn a_roles_knowledge_is_replayed_with_probabilities() {
    let folder = Folder::new();
    folder.write(
        "record",
        r#"{"moves": [["(choose 1)", "(hide 2)"], ["noop", "(open 3)"]]}"#,
    );
    let trace = folder
        .run("replay record --game montyhall --role candidate --json")
        .json();
    assert_eq!(trace["steps"][1]["sees"], json!([["(opened 3)"], []]));
    let last = &trace["knowledge"][2];
    assert!(
        (last["possible"]["(car 2)"].as_f64().unwrap() - 2.0 / 3.0).abs() < 1e-6,
        "{last}"
    );
    folder
        .run("replay record --game montyhall --role host")
        .fails(2, "candidate, random");
}

#[test]
fn the_terminal_shows_the_board() {
    let folder = Folder::new();
    folder.write("record", FORMATS[0]);
    let shown = folder.run("replay record --game tictactoe").text();
    assert!(
        shown.contains("  3  . . o\n  2  x . .\n  1  . . .\n     1 2 3\n  (control xplayer)\n"),
        "{shown}"
    );
}

#[test]
#[ignore = "reads ../shared"]
fn the_records_of_other_managers_reach_their_steps_and_scores() {
    let folder = Folder::new();
    let index = fs::read_to_string(shared().join("matches/index.tsv")).unwrap();
    assert!(index.lines().count() > 30);
    for row in index.lines().skip(1) {
        let row: Vec<_> = row.split('\t').collect();
        let source = shared().join("matches").join(row[0]);
        let record = [files(&source, "record.json"), files(&source, "record.xml")]
            .concat()
            .remove(0);
        folder.write("record", fs::read(record).unwrap());
        folder.write("game.kif", fs::read(source.join("game.kif")).unwrap());
        let trace = folder.run("replay record --game game.kif --json").json();
        assert_eq!(
            trace["steps"].as_array().unwrap().len().to_string(),
            row[4],
            "{}",
            row[0]
        );
        assert_eq!(
            trace["final"]["goals"].to_string(),
            format!("[{}]", row[5].replace(' ', ",")),
            "{}",
            row[0]
        );
        assert_converts(&folder, "--game game.kif", &trace);
    }
}
