//! `alphorn tournament`: seats, resuming, shards and the sequential test.

use serde_json::json;

use crate::harness::Folder;

const ROUND_ROBIN: &str = "tournament tictactoe bidding hanoi --player random --player legal --player random,name=dice --json";

#[test]
fn shards_merge_to_the_whole_and_a_torn_file_resumes() {
    let folder = Folder::new();
    let whole = folder
        .run(&format!(
            "{ROUND_ROBIN} --rounds 4 --results whole --jobs 2"
        ))
        .json();
    assert_eq!(whole["matches"], 4 * (6 + 6 + 3));
    assert_eq!(whole["games"][0]["players"][1]["matches"], 4 * 4);
    for shard in 1..=3 {
        folder
            .run(&format!(
                "{ROUND_ROBIN} --rounds 4 --shard {shard}/3 --results part{shard}"
            ))
            .json();
    }
    assert_eq!(
        folder
            .run("tournament --merge part1 part2 part3 part1 --json")
            .json(),
        whole
    );

    let text = folder.read("whole");
    folder.write("torn", &text[..text.len() * 2 / 3]);
    assert_eq!(
        folder
            .run(&format!(
                "{ROUND_ROBIN} --rounds 4 --results torn --record again"
            ))
            .json(),
        whole
    );
    assert_eq!(folder.read("torn").lines().count(), text.lines().count());
    assert!((1..30).contains(&folder.records("again").len()));

    folder
        .run(&format!("{ROUND_ROBIN} --seed 5 --results whole"))
        .fails(2, "differs in its seed");
    assert_eq!(folder.read("whole"), text);
    folder.write("notes", "not results");
    folder
        .run(&format!("{ROUND_ROBIN} --results notes"))
        .fails(2, "no file of tournament results");
    assert_eq!(folder.read("notes"), "not results");
}

#[test]
fn swapped_seats_cancel_the_first_movers_advantage() {
    let report = Folder::new()
        .run("tournament tictactoe --player legal --player legal,name=twin --rounds 3 --json")
        .json();
    let first = &report["players"][0];
    assert_eq!(
        [&first["wins"], &first["losses"], &first["score"]],
        [&json!(3), &json!(3), &json!(0.5)]
    );
    assert!(first["elo"].as_f64().unwrap().abs() < 1e-6);
}

#[test]
fn the_sequential_test_stops_once_it_knows() {
    let folder = Folder::new();
    // The first legal move wins this game, and the other loses it.
    folder.write(
        "pick.kif",
        "(role r) (legal r a) (legal r b) (<= (next (did ?m)) (does r ?m)) (<= terminal (true (did ?m))) \
         (<= (goal r 100) (true (did a))) (<= (goal r 0) (true (did b)))",
    );
    let test = "tournament pick.kif --rounds 1000 --sprt 0,50 --json";
    let report = folder
        .run(&format!("{test} --player legal --player random"))
        .json();
    assert!(
        report["sprt"]["stronger"] == true && report["matches"].as_u64() < Some(200),
        "{report}"
    );
    assert_eq!(
        folder
            .run(&format!("{test} --player random --player legal"))
            .status,
        Some(1)
    );
}
