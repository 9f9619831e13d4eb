//! Board hints in files beside their sheets.

use alphorn_gdl::{Game, Rules, Syntax, Term, print};
use alphorn_matches::input::load_rules;
use alphorn_matches::{Board, BuiltIn};

fn load(sheet: &str, hint: &str) -> anyhow::Result<Rules> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("doors.kif");
    std::fs::write(&path, sheet)?;
    std::fs::write(path.with_extension("board"), hint)?;
    load_rules(&path.to_string_lossy())
}

#[test]
fn a_hint_travels_in_the_text_of_its_sheet() {
    let kif = BuiltIn::find("montyhall").unwrap().sheet;
    let hint =
        "\u{feff}; Doors\r\n(piece (car ?x)) ; the prize\r\n(columns 3 2 1)\r\n(hide (step ?n))";
    let state = ["(car 1)", "(step 2)"].map(|it| it.parse::<Term>().unwrap());
    for sheet in [kif, &print(kif, Syntax::Infix).unwrap()] {
        let kept = Rules::parse(load(sheet, hint).unwrap().source()).unwrap();
        let drawn = Board::new(&Game::interpreted(&kept), &[]).draw(&state);
        assert_eq!(drawn, "     .   .  car\n     3   2   1\n");
    }
}

#[test]
fn a_mistake_is_named_with_its_file_and_line() {
    let sheet = BuiltIn::find("montyhall").unwrap().sheet;
    for (hint, cause) in [
        ("\n(piece (car ?n))", "line 2: (car ?n) needs ?x"),
        ("(piece (car ?x)", "line 1: expected one statement"),
        ("(colour car mauve)", "mauve is no colour"),
        ("(shape hex)", "need a (piece PATTERN)"),
        ("(grid)", "cannot read (grid)"),
    ] {
        let error = load(sheet, hint).unwrap_err().to_string();
        assert!(
            error.contains("doors.board") && error.contains(cause),
            "{error}"
        );
    }
}
