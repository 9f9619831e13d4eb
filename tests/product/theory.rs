//! Printed theories, loaded again, and the example strategies.

use std::process::{Command, Output};

use serde_json::Value;

fn alphorn(args: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_alphorn"))
        .args(args)
        .output()
        .unwrap()
}

fn stdout(args: &[&str]) -> String {
    let output = alphorn(args);
    assert!(
        output.status.success(),
        "{args:?}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}

fn json(args: &[&str]) -> Value {
    serde_json::from_str(stdout(args).lines().last().unwrap()).unwrap()
}

/// A flat KIF term, or its `not`, in Prolog.
fn prolog(kif: &Value) -> String {
    let kif = kif.as_str().unwrap();
    if let Some(inner) = kif.strip_prefix("(not ") {
        return format!("neg({})", prolog(&inner[..inner.len() - 1].into()));
    }
    kif.strip_prefix('(').map_or(kif.to_owned(), |rest| {
        rest.replacen(' ', "(", 1).replace(' ', ",")
    })
}

fn list(items: &Value, spell: impl Fn(&Value) -> String) -> String {
    format!(
        "[{}]",
        items
            .as_array()
            .unwrap()
            .iter()
            .map(spell)
            .collect::<Vec<_>>()
            .join(",")
    )
}

const SAME: &str = "same(Known, Clauses) :-
    state(State), partition(is_list, State, Stored, Literals), exclude(is_negative, Literals, True),
    sort(Known, True), maplist(sort, Clauses, Sorted), sort(Sorted, Stored), exact.
is_negative(neg(_)).\n";

#[test]
fn a_printed_theory_knows_what_the_player_knew() {
    for (game, player, role, seed) in [
        ("montyhall", "random", 0, "1"),
        ("wumpus", "hunter", 0, "2"),
        ("minesweeper-4", "sweeper", 0, "3"),
        ("kriegtictactoe", "random", 1, "4"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name).display().to_string();
        let mut play = vec!["match", game, "--json", "--seed", seed];
        (0..=role).for_each(|_| play.extend(["--player", player]));
        let record = json(&play);
        std::fs::write(
            path("record.json"),
            serde_json::json!({"moves": record["moves"]}).to_string(),
        )
        .unwrap();
        let name = record["roles"][role].as_str().unwrap();
        let replay = json(&[
            "replay",
            &path("record.json"),
            "--game",
            game,
            "--role",
            name,
            "--json",
        ]);

        let (steps, mut program) = (
            replay["steps"].as_array().unwrap(),
            format!("{SAME}check :- true"),
        );
        for (turn, step) in (1..).zip(steps) {
            let knowledge = &replay["knowledge"][turn];
            let clauses = list(&knowledge["clauses"], |clause| list(clause, prolog));
            program += &format!(
                ",\n do({}, {})",
                prolog(&step["moves"][role]),
                list(&step["sees"][role], prolog)
            );
            program += if turn < steps.len() {
                ", learn(neg(terminal))"
            } else {
                ""
            };
            if knowledge["exact"] == true {
                program += &format!(", same({}, {clauses})", list(&knowledge["known"], prolog));
            } else {
                program += &format!(", ?({})", list(&knowledge["known"], prolog));
            }
        }
        std::fs::write(path("check.pl"), program + ".\n").unwrap();
        std::fs::write(path("theory.pl"), stdout(&["theory", game, "--role", name])).unwrap();
        let outcome = json(&[
            "run",
            &path("theory.pl"),
            &path("check.pl"),
            "--goal",
            "check",
            "--json",
        ]);
        assert_eq!(
            outcome["actions"].as_array().unwrap().len(),
            steps.len(),
            "{game}"
        );
    }
}

fn run(theory: &str, goal: &str) -> Output {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, theory).unwrap();
    alphorn(&["run", file.path().to_str().unwrap(), "--goal", goal])
}

#[test]
fn a_printed_theory_answers_queries() {
    let goal = "do(choose(1), []), do(noop, [opened(3)]), ?([[car(1), car(2)]]), \\+ ?(car(_)), \\+ possible(car(3)),
        ?(legal(switch)), probability(car(2), P), P > 0.6, P < 0.73";
    assert!(
        run(&stdout(&["theory", "montyhall"]), goal)
            .status
            .success()
    );
    let goal = "?(legal(R, M)), M \\== noop, !, agents(Roles), select(R, Roles, [Other]),
        observe([does(R, M), does(Other, noop)], unseen), \\+ possible(legal(R, M))";
    assert!(
        run(&stdout(&["theory", "tictactoe"]), goal)
            .status
            .success()
    );
}

#[test]
fn a_faulty_theory_or_step_is_named() {
    let theory = "propositional_theory(1). agents([me]). agent(me). fluent(lit). poss(me, press, true). sensor(glow, lit).\n";
    for (text, goal, complaint) in [
        (theory.replace("(1)", "(2)"), "?(lit)", "only version 1"),
        (
            format!("{theory}effect(lit, dark)."),
            "?(lit)",
            "dark is no fluent or action",
        ),
        (
            format!("{theory}final(does(me, press))."),
            "?(lit)",
            "must not depend on actions",
        ),
        (
            theory.to_owned(),
            "do(press, [glow])",
            "contradicts what is known",
        ),
        (theory.to_owned(), "do(press, [bang])", "no percept bang"),
    ] {
        let errors = String::from_utf8(run(&text, goal).stderr).unwrap();
        assert!(errors.contains(complaint), "{errors}");
    }
}

#[test]
fn the_example_strategies_win_by_what_they_know() {
    for (game, strategy) in [("wumpus", "hunter"), ("minesweeper-5", "sweeper")] {
        let output = alphorn(&[
            "match",
            game,
            "--player",
            strategy,
            "--matches",
            "12",
            "--seed",
            "1",
            "--play-clock",
            "30",
            "--json",
        ]);
        let warnings = String::from_utf8_lossy(&output.stderr);
        assert!(!warnings.contains("WARN"), "{warnings}");
        let is_won = |line: &&str| serde_json::from_str::<Value>(line).unwrap()["goals"][0] == 100;
        let wins = String::from_utf8(output.stdout)
            .unwrap()
            .lines()
            .filter(is_won)
            .count();
        assert!(wins >= 6, "{strategy} won {wins} of 12");
    }
}
