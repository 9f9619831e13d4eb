//! Each fault gets a message that names it, at its place.

use std::time::Duration;

use alphorn_gdl::Severity::{self, Error, Warning};
use alphorn_gdl::{Diagnostic, Rules, lint};

use crate::support::{PLAYABLE, check_all, read_text, shared_sheets, stem};

/// The trial ends after its matches, long before this.
const AMPLE: Duration = Duration::from_secs(600);

const SOUND: &str = "(role cat)
(room hall)
(room attic)
(init (nap 0))
(<= (legal cat (enter ?room))
    (room ?room))
(<= (next (inside ?room))
    (does cat (enter ?room)))
(<= (next (nap 1))
    (true (nap 0)))
(<= indoors
    (true (inside ?room))
    (not (true (nap 1))))
(<= terminal
    indoors)
(<= (goal cat 100)
    (true (inside attic)))
(<= (goal cat 0)
    (true (inside hall)))
";

fn whole(found: &Diagnostic) -> String {
    [found.message()]
        .into_iter()
        .chain(found.notes())
        .collect::<Vec<_>>()
        .join("\n")
}

/// Lints the sound sheet with one change, and expects a finding with these words at this text.
#[track_caller]
fn expect((old, new): (&str, &str), severity: Severity, words: &[&str], place: &str) -> Diagnostic {
    let text = if old.is_empty() {
        format!("{SOUND}{new}")
    } else {
        SOUND.replacen(old, new, 1)
    };
    let report = lint(&text, AMPLE);
    let found = report
        .iter()
        .find(|found| words.iter().all(|word| whole(found).contains(word)));
    let found = found.unwrap_or_else(|| panic!("{report:#?}"));
    assert_eq!(
        (found.severity(), &text[found.span()]),
        (severity, place),
        "{found}"
    );
    found.clone()
}

#[test]
fn a_sound_sheet_has_no_findings() {
    assert_eq!(lint(SOUND, AMPLE), []);
}

#[test]
fn unbalanced_brackets_are_found_near_the_slip() {
    let line = |change, words| {
        expect(
            change,
            Error,
            &["unbalanced", words],
            if words == "never closed" { "(" } else { ")" },
        )
        .line()
    };
    assert_eq!(line(("(room ?room))", "(room ?room)"), "never closed"), 5);
    assert_eq!(line(("(room hall)", "(room hall"), "never closed"), 2);
    assert_eq!(
        line(
            ("(true (inside ?room))", "(true (inside ?room)"),
            "never closed"
        ),
        12
    );
    assert_eq!(
        line(
            ("(true (inside ?room))", "(true (inside ?room)))"),
            "too early"
        ),
        12
    );
    assert_eq!(line(("(room attic)", "(room attic))"), "closes nothing"), 3);
    let error = Rules::parse("role(a)\r\ninit(cell(1, 2)\r\ninit(b)").unwrap_err();
    assert_eq!((error.line(), error.column()), (2, 5), "{error}");
}

#[test]
fn unsafe_variables() {
    expect(
        ("(enter ?room))\n", "(enter ?rom))\n"),
        Error,
        &["unsafe variable `?rom`"],
        "?rom",
    );
    expect(
        ("indoors)", "indoors (distinct ?a 1))"),
        Error,
        &["unsafe variable `?a`"],
        "?a",
    );
    expect(
        ("(goal cat 0)", "(goal ?who 0)"),
        Warning,
        &["unsafe", "each role"],
        "?who",
    );
    expect(
        ("(nap 1))))", "(nap ?n))))"),
        Warning,
        &["unsafe", "under `not`"],
        "?n",
    );
    expect(
        ("", "(<= (same ?x ?x)) (<= (next (twin ?y)) (same ?y ?z))"),
        Error,
        &["unsafe variable `?y`"],
        "?y",
    );
}

#[test]
fn negation_through_recursion() {
    expect(
        (
            "",
            "(<= indoors (not outdoors)) (<= outdoors (not indoors))",
        ),
        Error,
        &["negation through recursion"],
        "outdoors",
    );
    let twisted = "(door hall attic) (door attic hall) (<= (warm ?a) (door ?a ?b) (not (warm ?b))) (<= indoors (warm hall))";
    expect(
        ("", twisted),
        Warning,
        &["negation through recursion", "GDL forbids"],
        "(warm ?b)",
    );
    expect(
        ("", twisted),
        Error,
        &["a ground atom depends on its own negation"],
        "",
    );
}

#[test]
fn undefined_names_get_suggestions() {
    expect(
        ("    indoors)", "    indors)"),
        Warning,
        &["undefined relation `indors/0`", "did you mean `indoors`?"],
        "indors",
    );
    expect(
        ("(true (nap 0))", "(nap 0)"),
        Warning,
        &["undefined", "did you mean `(true (nap 0))`?"],
        "(nap 0)",
    );
    expect(
        ("(inside attic)", "(insde attic)"),
        Warning,
        &["fluent `insde/1`", "did you mean `inside`?"],
        "(true (insde attic))",
    );
    expect(
        ("(does cat", "(does kat"),
        Warning,
        &["`kat` is not a declared role", "did you mean `cat`?"],
        "kat",
    );
    expect(
        ("", "(<= (far X) (room X))"),
        Warning,
        &["did you mean `?X`?"],
        "X",
    );
}

#[test]
fn arity_clashes() {
    expect(
        ("(room attic)", "(room attic dusty)"),
        Warning,
        &["arity clash", "relation `room`"],
        "(room attic dusty)",
    );
    expect(
        ("(nap 1))\n", "(nap 1 2))\n"),
        Warning,
        &["arity clash", "function `nap`"],
        "(nap 1 2)",
    );
    expect(
        ("(true (nap 0))", "(true nap 0)"),
        Warning,
        &["`true` takes 1 argument"],
        "(true nap 0)",
    );
}

#[test]
fn keywords_out_of_place() {
    expect(
        ("", "(<= moved (does cat ?m)) (<= (legal cat purr) moved)"),
        Error,
        &["`legal` depends on `does`", "legal <- moved <- does"],
        "moved",
    );
    expect(
        ("", "(<= terminal (does cat purr))"),
        Warning,
        &["`terminal` depends on `does`"],
        "(does cat purr)",
    );
    expect(
        ("", "(true (nap 0))"),
        Warning,
        &["`true` cannot be defined"],
        "(true (nap 0))",
    );
    expect(
        ("", "(role dog)"),
        Error,
        &["no `legal` rule is for the role `dog`"],
        "(role dog)",
    );
    expect(("(role cat)", ""), Error, &["no role"], "");
    expect(
        ("(goal cat 0)", "(goal cat zero)"),
        Warning,
        &["not a whole number"],
        "zero",
    );
}

#[test]
fn wrong_base_and_input() {
    expect(
        ("", "(base (nap 0)) (base (nap 1)) (base (inside hall))"),
        Warning,
        &[
            "`base` omits the fluent `(inside attic)`",
            "1. (enter attic)",
        ],
        "(base (nap 0))",
    );
    expect(
        ("", "(input cat (enter hall))"),
        Warning,
        &["`input` omits the move `(enter attic)`"],
        "(input cat (enter hall))",
    );
}

#[test]
fn random_matches_show_the_rest() {
    expect(
        ("", "(room cellar)"),
        Warning,
        &["missing goal", "2. (enter cellar)"],
        "(goal cat 100)",
    );
    expect(
        ("", "(<= (goal cat 50) (true (inside hall)))"),
        Warning,
        &["double goal", "[0, 50]", "2. (enter hall)"],
        "(goal cat 100)",
    );
    expect(
        ("(room ?room))", "(room ?room) (true (nap 0)))"),
        Error,
        &["no legal move", "1. (enter"],
        "(legal cat (enter ?room))",
    );
    expect(
        ("", "(<= (next (nap 1)) (true (nap 1)))"),
        Error,
        &["no end", "states repeat"],
        "terminal",
    );
}

#[test]
#[ignore = "reads ../shared"]
fn playable_sheets_have_no_errors() {
    check_all(&shared_sheets(&PLAYABLE), |path| {
        let report = lint(&read_text(path), Duration::from_millis(15));
        report
            .into_iter()
            .find(|found| found.severity() == Error)
            .map_or(Ok(()), |error| Err(error.to_string()))
    });
}

#[test]
#[ignore = "reads ../shared"]
fn flawed_sheets_are_told_their_cause() {
    check_all(&shared_sheets(&["flawed"]), |path| {
        let cause = match stem(path) {
            "DresdenSinglePlayer1" => "unsafe variable `?theedis`",
            "DresdenSinglePlayer2" => "unsafe variable `?nownst`",
            "bender_Corridor" => "unsafe variable `?role`",
            "bender_axioms2" | "one_card_game" => "unsafe variable `?player`",
            "test_case_3f" => "unsafe variable `?p`",
            "dominion" => "undefined relation `gte/2`",
            "exploding_bomb_original" => "without its `?`",
            "kriegttt_3x3" => "has no legal move",
            "montyhall_wrong_role" => "`candidate` is not a declared role",
            _ => "undefined relation `succ/2`",
        };
        let report = lint(&read_text(path), Duration::from_secs(2));
        report
            .iter()
            .any(|found| found.message().contains(cause))
            .then_some(())
            .ok_or(format!("no `{cause}` in {report:?}"))
    });
}
