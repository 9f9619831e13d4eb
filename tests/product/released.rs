//! What users stored with release 455901f opens, whole.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::harness::{Folder, files};
use crate::mock::Mock;

fn released(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/released/455901f")
        .join(name)
}

/// A folder with a copy of all that the release wrote.
fn copy() -> Folder {
    let folder = Folder::new();
    for sub in ["", "manager", "manager/matches", "records", "strategies"] {
        fs::create_dir_all(folder.path(sub)).unwrap();
        for file in files(&released(sub), "")
            .iter()
            .filter(|path| path.is_file())
        {
            fs::copy(file, folder.path(sub).join(file.file_name().unwrap())).unwrap();
        }
    }
    folder
}

fn name(path: &Path) -> &str {
    path.file_name().unwrap().to_str().unwrap()
}

#[test]
fn records_replay_and_lose_nothing() {
    let folder = copy();
    let mut count = 0;
    for sub in ["records", "manager/matches"] {
        for path in files(&released(sub), ".json") {
            let file = format!("{sub}/{}", name(&path));
            let stored: Value = serde_json::from_str(&folder.read(&file)).unwrap();
            let again = folder.run(&format!("replay {file} --to ggp-base"));
            assert_eq!(again.err, "", "{file}");
            assert_eq!(again.json(), stored, "{file}");
            assert!(
                folder
                    .run(&format!("replay {file}"))
                    .text()
                    .contains(" steps")
            );
            count += 1;
        }
    }
    assert_eq!(count, 5);
}

#[test]
fn results_give_the_same_standings_and_resume() {
    let folder = copy();
    let report: Value = serde_json::from_str(&folder.read("league.report.json")).unwrap();
    assert_eq!(
        folder.run("tournament --merge league.jsonl --json").json(),
        report
    );
    let resume = "tournament tictactoe connectfour --player random --player legal --seed 1 --json";
    let longer = folder
        .run(&format!(
            "{resume} --rounds 6 --results league.jsonl --record new"
        ))
        .json();
    assert_eq!(
        (&longer["matches"], folder.records("new").len()),
        (&json!(24), 4)
    );
    // The seeds mean what they meant, so that old and new shards fit together.
    assert_eq!(folder.run(&format!("{resume} --rounds 5")).json(), report);
}

#[test]
fn the_managers_folder_keeps_its_players_and_matches() {
    let folder = copy();
    // The manager asks its players how they are, so it gets one of this test's own.
    let player = Mock::new(|_| Some("busy".to_owned()));
    let roster = folder
        .read("manager/players.json")
        .replace("http://127.0.0.1:29311", &player.url);
    folder.write("manager/players.json", roster);
    let manager = folder.start("manager tictactoe --dir manager --token t");
    let status = manager.json("/status.json");
    assert_eq!(
        (&status["players"][0]["name"], &status["players"][0]["gdl2"]),
        (&json!("ada"), &json!(true))
    );
    let mut standings = status["standings"].as_array().unwrap().iter();
    assert_eq!(
        standings.find(|row| row["name"] == "ada").unwrap()["matches"],
        2
    );
    for id in ["montyhall-1-ef6a", "tictactoe-2-2b7f"] {
        let stored: Value =
            serde_json::from_str(&folder.read(&format!("manager/matches/{id}.json"))).unwrap();
        assert_eq!(manager.json(&format!("/matches/{id}/record.json")), stored);
        assert!(manager.get(&format!("/matches/{id}")).body.contains(id));
    }
}

#[test]
fn printed_theories_load_and_reason() {
    let folder = copy();
    let holds = |file: &str, goal: &str| {
        let output = folder
            .command(&format!("run {file} --goal"))
            .arg(goal)
            .output()
            .unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stderr), "", "{file}");
        output.status.success()
    };
    let opened = "do(choose(1), []), do(noop, [opened(3)])";
    assert!(holds(
        "montyhall.pl",
        &format!("{opened}, ?([[car(1), car(2)]]), \\+ ?(car(1))")
    ));
    assert!(holds(
        "wumpus.pl",
        "?(at(1,1)), do(noop, []), ?(cursor(2,1)), ?(neg(pit(1,1)))"
    ));
}

#[test]
fn strategies_play_without_a_warning() {
    let folder = copy();
    for (strategy, game, others) in [
        ("default", "tictactoe", "--player random"),
        ("default", "montyhall", ""),
        ("plain", "tictactoe", "--player random"),
        ("hunter", "wumpus", ""),
        ("sweeper", "minesweeper-4", ""),
    ] {
        let played = folder.run(&format!(
            "match {game} --player strategies/{strategy}.pl,playouts=2000 {others} \
             --start-clock 100 --play-clock 100 --threads 1 --seed 1 --json"
        ));
        assert_eq!(played.err, "", "{strategy} in {game}");
        assert_eq!(played.json()["errors"][0], 0);
    }
}
