//! Mutated sheets in both spellings. `PROPTEST_CASES=1000000` makes a long run of it.

use std::time::Duration;

use alphorn_gdl::{Rules, Severity, Sexp, Syntax, decode, lint, print};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::reading::{INFIX, KIF};

const PIECES: [&str; 44] = [
    "(",
    ")",
    "(",
    ")",
    "()",
    " ",
    "\n",
    "\r",
    "?",
    "?x",
    "X",
    "_",
    ",",
    ".",
    "&",
    "|",
    "~",
    ":-",
    "<=",
    "(<= ",
    ";",
    "%",
    "/*",
    "'",
    "\"",
    "=",
    "!=",
    "é",
    "İ",
    "\u{feff}",
    "not",
    "(not ",
    "(or ",
    "(and ",
    "distinct",
    "true",
    "does",
    "role",
    "(role ?x)",
    "legal",
    "next",
    "goal",
    "terminal",
    "base",
];

/// Replaces a stretch of the text by a piece, by a copy of another stretch, or by a raw byte.
fn mutate(bytes: &mut Vec<u8>, (at, length, kind, piece, from): (Index, usize, u8, &str, Index)) {
    let stretch = |at: Index, length: usize| {
        let start = at.index(bytes.len() + 1);
        start..bytes.len().min(start + length)
    };
    let replacement = match kind {
        0..160 => piece.as_bytes().to_vec(),
        160..240 => bytes[stretch(from, usize::from(kind) % 40)].to_vec(),
        _ => vec![from.index(256) as u8],
    };
    bytes.splice(stretch(at, length), replacement);
}

/// Nothing panics, every place lies in the text, and the linter, the reader and the printer agree.
fn assert_handled(text: &str) {
    let report = lint(text, Duration::from_millis(2));
    for found in &report {
        assert!(
            found
                .labels()
                .map(|(span, _)| span)
                .chain([found.span()])
                .all(|span| text.get(span).is_some()),
            "{found}"
        );
    }
    drop(Sexp::parse(text).and_then(|sexp| sexp.to_term()));
    match Rules::parse(text) {
        Err(error) => assert!(
            report
                .iter()
                .any(|found| found.severity() == Severity::Error),
            "{error}"
        ),
        Ok(rules) => {
            assert_eq!(
                Rules::parse(&format!("({})", rules.to_kif()))
                    .unwrap()
                    .roles(),
                rules.roles()
            );
            for syntax in [Syntax::Kif, Syntax::Infix] {
                let printed = match print(text, syntax) {
                    Err(error) if error.message().contains("both kinds of quotes") => continue,
                    printed => printed.unwrap(),
                };
                assert_eq!(
                    Rules::parse(&printed)
                        .unwrap_or_else(|error| panic!("{error}\n{printed}"))
                        .roles(),
                    rules.roles()
                );
            }
        }
    }
}

#[test]
fn earlier_finds_stay_fixed() {
    for text in [
        "(role r) \"'",
        "(role r) (<= p (or not q))",
        "role. role(r)",
        "p. role(r())",
    ] {
        assert_handled(text);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0, cases: ProptestConfig::default().cases.max(2000), ..ProptestConfig::default() })]

    #[test]
    fn mutated_sheets_are_handled(
        sheet in select(&[KIF, INFIX][..]),
        mutations in prop::collection::vec((any::<Index>(), 0..6usize, any::<u8>(), select(&PIECES[..]), any::<Index>()), 1..4),
    ) {
        let mut bytes = sheet.as_bytes().to_vec();
        mutations.into_iter().for_each(|mutation| mutate(&mut bytes, mutation));
        assert_handled(&decode(&bytes));
    }

    #[test]
    fn jumbles_are_handled(start in select(&["", "(role r) ", "role(r) "][..]), pieces in prop::collection::vec(select(&PIECES[..]), 0..12)) {
        assert_handled(&format!("{start}{}", pieces.concat()));
        assert_handled(&format!("{start}{}", pieces.join(" ")));
    }
}
