//! What roles get to know, and moves that the rules do not allow.

use std::time::Duration;

use alphorn_gdl::{Engine, Game, Rules, lint};

use crate::support::{engines, legal_after, sheet, sorted};

fn warnings(text: &str) -> String {
    let report = lint(text, Duration::from_secs(60));
    let all = report
        .iter()
        .flat_map(|it| it.notes().chain([it.message()]));
    all.collect::<Vec<_>>().join("\n")
}

#[test]
fn the_linter_tells_of_unseen_dice_guessed_moves_and_gdl3() {
    let dice = warnings(&sheet("dice.kif"));
    assert!(dice.contains("`sees`") && dice.contains("--tell moves"));
    assert!(!dice.contains("may not know"));
    let blind = sheet("blind.kif");
    assert!(warnings(&blind).contains("`p` may not know its `legal` moves"));
    let shown = format!("{blind} (<= (sees p ?d) (does random (block ?d)))");
    assert_eq!(warnings(&shown), "");
    assert!(warnings(&sheet("knows.kif")).contains("GDL-III, which is not supported"));
}

#[test]
fn only_rules_that_hide_nothing_show_everything() {
    let dice = sheet("open_chance.kif");
    // Whether the interpreter can prove it, and whether the circuit can.
    for (rules, expected) in [
        ("", [false, false]),
        (
            "(<= (sees ?p (did ?q ?m)) (role ?p) (does ?q ?m))",
            [true, true],
        ),
        ("(<= (sees p ?m) (does random ?m))", [true, true]),
        (
            "(<= (sees p (eyes ?f)) (does random (throw ?f)))",
            [false, true],
        ),
        (
            "(<= (sees p (eyes ?f)) (does random (throw ?f)) (distinct ?f 1))",
            [false, true],
        ),
        ("(<= (sees p (now ?f)) (next ?f))", [false, true]),
        ("(<= (sees p (was ?f)) (true ?f))", [false, false]),
        (
            "(<= (sees p (eyes ?f)) (does random (throw ?f)) (distinct ?f 1) (distinct ?f 2))",
            [false, false],
        ),
        (
            "(<= (sees p ?m) (does random ?m)) (sees p (throw 1)) (sees p (throw 2))",
            [false, false],
        ),
        (
            "(<= (sees p ?m) (does random ?m) (not (true (t 0))))",
            [false, false],
        ),
        ("(<= (sees random ?m) (does p ?m))", [false, false]),
    ] {
        let games = engines(&format!("{dice} {rules}"));
        let found = [&games[0], &games[1]].map(Game::shows_everything);
        assert_eq!(found, expected, "{rules}");
    }
}

#[test]
fn next_applies_to_moves_that_are_not_legal() {
    let text = sheet("manager_disagrees.kif");
    for game in engines(&text) {
        let joint = ["(say 0)", "(go far)"].map(|action| action.parse().unwrap());
        let (next, _) = game.apply(&game.state_terms(game.initial()), &joint);
        assert_eq!(sorted(next.clone()), ["(pin far)", "(t 1)"]);
        let game = Game::new(&Rules::parse(&text).unwrap().with_initial(&next));
        assert_eq!(game.engine(), Engine::Circuit);
        assert_eq!(legal_after(&game, &[]), ["(say 1)"]);
    }
}

#[test]
fn the_relations_of_a_state_leave_out_the_moves() {
    let rules = Rules::parse(&sheet("head_twice.kif")).unwrap();
    let names = rules.state_relations().into_iter();
    let names = Vec::from_iter(names.map(|(name, arity)| format!("{name}/{arity}")));
    assert_eq!(
        names.join(" "),
        "at/2 goal/2 legal/2 over/0 role/1 slide/4 succ/2 terminal/0"
    );
}
