//! The commands that work on a sheet alone: `check`, `print`, `perft` and `bench`.

use crate::harness::Folder;

const MISSPELT: &str = "(role cat)\r\n(legal cat nap)\r\n(next asleep)\r\n(goal cat 100)\r\n\
    (<= dreaming (true asleep))\r\n(<= terminal (or dreaming dreamng))\r\n";

#[test]
fn check_underlines_the_place_and_fails_only_for_errors() {
    let folder = Folder::new();
    folder.write("cat.kif", MISSPELT);
    let report = folder.run("check cat.kif tictactoe").text();
    for part in [
        "warning: undefined relation `dreamng/0`",
        "cat.kif:6:27",
        " ^^^^^^^\n",
        "did you mean `dreaming`?",
        "tictactoe: ok",
    ] {
        assert!(report.contains(part), "{report}");
    }
    assert_eq!(folder.run("check cat.kif --strict").status, Some(1));
    let finding = folder.run("check cat.kif --json").json();
    assert_eq!(
        (finding["line"].as_u64(), finding["column"].as_u64()),
        (Some(6), Some(27))
    );

    for broken in ["", "é(", "(role cat)\n(legal cat", "\u{1b}[2J )"] {
        folder.write("broken.kif", broken);
        let outcome = folder.run("check broken.kif");
        assert!(
            outcome.status == Some(1)
                && outcome.out.starts_with("error: ")
                && !outcome.out.contains('\u{1b}'),
            "{outcome:?}"
        );
    }
    let outcome = folder.run("check missing.kif tictactoe");
    assert!(outcome.out.contains("tictactoe: ok"));
    outcome.fails(2, "missing.kif");
}

#[test]
fn a_printed_sheet_is_the_same_game() {
    let folder = Folder::new();
    folder.write(
        "infix.gdl",
        folder.run("print tictactoe --syntax infix").text(),
    );
    folder.write("back.kif", folder.run("print infix.gdl").text());
    assert!(folder.read("infix.gdl").contains(" :- "));
    for sheet in ["infix.gdl", "back.kif"] {
        assert!(
            folder
                .run(&format!("perft {sheet} 9"))
                .text()
                .ends_with("\n127872\n")
        );
    }
}

#[test]
fn bench_reports_whole_matches_on_either_engine() {
    let folder = Folder::new();
    for engine in ["circuit", "interpreter"] {
        let command = format!("bench hanoi --engine {engine} --seconds 0.05 --threads 2 --json");
        let report = folder.run(&command).json();
        assert_eq!(report["engine"], engine);
        assert_eq!(report["threads"], 2);
        assert_eq!(report["mean_goals"].as_array().unwrap().len(), 1);
        let [playouts, steps] = ["playouts", "steps"].map(|key| report[key].as_u64().unwrap());
        assert!(playouts > 0 && steps > playouts, "{report}");
    }
}

#[test]
fn the_manuals_epilog_sheet_works_in_every_command() {
    let manual = include_str!("../../docs/rules.md");
    let sheet = manual
        .split("```prolog")
        .nth(1)
        .unwrap()
        .split("```")
        .next();
    let folder = Folder::new();
    folder.write("pile.hrf", sheet.unwrap());
    assert_eq!(
        folder.run("check --strict pile.hrf").text(),
        "pile.hrf: ok\n"
    );
    assert_eq!(folder.run("perft pile.hrf 3").text(), "2\n3\n1\n");
    folder.write("pile.kif", folder.run("print pile.hrf").text());
    assert_eq!(folder.run("perft pile.kif 3").text(), "2\n3\n1\n");
    let played = folder.run("match pile.hrf --player legal --player legal --json");
    assert_eq!(played.json()["errors"], serde_json::json!([0, 0]));
    assert!(folder.run("theory pile.hrf").text().contains("grab"));
}

#[test]
fn recursion_over_two_way_roads_has_a_theory_and_is_won() {
    let folder = Folder::new();
    folder.write("path.kif", include_str!("../../gdl/tests/sheets/path.kif"));
    assert!(folder.run("theory path.kif").text().contains("buy"));
    let played = folder.run("match path.kif --start-clock 2 --play-clock 1 --json");
    assert_eq!(played.json()["goals"], serde_json::json!([100]));
}
