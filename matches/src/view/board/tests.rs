use std::hash::{DefaultHasher, Hash, Hasher};

use alphorn_gdl::{Game, Rules, Term};

use super::Board;
use crate::BuiltIn;

/// KIF with every word but GDL's own and the numbers swapped for one that says nothing.
pub fn scramble(kif: &str) -> String {
    let keywords = "( ) <= role init true does next legal goal terminal distinct not or and base input sees random";
    let word = |word: &str| {
        if keywords.split(' ').any(|it| it == word) || word.bytes().all(|it| it.is_ascii_digit()) {
            return word.to_owned();
        }
        let mut hasher = DefaultHasher::new();
        word.hash(&mut hasher);
        format!(
            "{}s{:x}z",
            if word.starts_with('?') { "?" } else { "" },
            hasher.finish()
        )
    };
    let spaced = kif.to_lowercase().replace('(', " ( ").replace(')', " ) ");
    Vec::from_iter(spaced.split_whitespace().map(word)).join(" ")
}

fn board_of(sheet: &str) -> Board {
    Board::new(&Game::interpreted(&Rules::parse(sheet).unwrap()), &[])
}

fn built_in(name: &str) -> Board {
    board_of(
        &BuiltIn::generate(name).unwrap_or_else(|| BuiltIn::find(name).unwrap().sheet.to_owned()),
    )
}

fn terms(text: &str) -> Vec<Term> {
    let list: Term = format!("(list {text})").parse().unwrap();
    list.args().to_vec()
}

#[track_caller]
fn assert_draws(board: &Board, state: &str, lines: &[&str]) {
    let expected = String::from_iter(lines.iter().map(|line| format!("  {line}\n")));
    let drawn = board.draw(&terms(state));
    assert!(drawn == expected, "drawn:\n{drawn}expected:\n{expected}");
}

fn clicks(board: &Board, action: &str) -> Vec<String> {
    let name = |&cell: &usize| board.layout.cells[cell].name.as_str();
    let clicks = board.clicks(&action.parse().unwrap());
    Vec::from_iter(
        clicks
            .iter()
            .map(|cells| Vec::from_iter(cells.iter().map(name)).join(",")),
    )
}

/// Two roles take turns to claim free spots, as `(held SPOT ROLE)`. `more` says what spots there are.
fn claiming(spot: &str, more: &str) -> String {
    format!(
        "(role x) (role o) (other x o) (other o x) (init (turn x))
         (<= (next (turn ?b)) (true (turn ?a)) (other ?a ?b))
         (<= (taken {spot}) (true (held {spot} ?r)))
         (<= (free {spot}) (spot {spot}) (not (taken {spot})))
         (<= (legal ?r (claim {spot})) (true (turn ?r)) (free {spot}))
         (<= (legal ?r noop) (role ?r) (not (true (turn ?r))))
         (<= (next (held {spot} ?r)) (or (does ?r (claim {spot})) (true (held {spot} ?r))))
         (<= open (free {spot})) (<= terminal (not open)) (goal x 50) (goal o 50)
         (n 1) (n 2) (n 3) (two 1) (two 2) (inc 1 2) (inc 2 3) {more}"
    )
}

#[test]
fn a_board_is_whole_before_any_move() {
    let board = built_in("connectfour");
    assert_eq!(board.layout.cells.len(), 42);
    assert_eq!(clicks(&board, "(drop 3)"), ["3 1,3 2,3 3,3 4,3 5,3 6"]);
    assert_eq!(
        clicks(&built_in("breakthrough"), "(move a 2 b 3)"),
        ["a 2", "b 3"]
    );
    assert_eq!(clicks(&built_in("hanoi"), "(move 1 3)"), ["3 1"]);
}

#[test]
fn six_neighbours_make_hexagons_that_lean_their_way() {
    let sheet = |diagonal: &str| {
        let rules = format!(
            "(<= (spot ?x ?y) (n ?x) (n ?y)) (<= touch (taken ?x ?y) (near ?x ?y ?u ?v) (taken ?u ?v))
             (<= (near ?x ?y ?u ?y) (inc ?x ?u) (n ?y)) (<= (near ?x ?y ?x ?v) (n ?x) (inc ?y ?v))
             (<= (near ?x ?y ?u ?v) (inc ?y ?v) {diagonal})"
        );
        board_of(&claiming("?x ?y", &rules))
    };
    let state = "(held 1 1 x) (held 2 3 o)";
    assert_draws(
        &sheet("(inc ?u ?x)"),
        state,
        &["  3  . o .", " 2  . . .", "1  x . .", "   1 2 3"],
    );
    assert_draws(
        &sheet("(inc ?x ?u)"),
        state,
        &["3  . o .", " 2  . . .", "  1  x . .", "     1 2 3"],
    );
    let both = sheet("(or (inc ?x ?u) (inc ?u ?x))");
    assert_draws(
        &both,
        state,
        &["3  . o .", "2  . . .", "1  x . .", "   1 2 3"],
    );
    assert_eq!(built_in("hex").layout()["panels"][0]["tiling"], "hex");
    assert_eq!(
        built_in("reversi").layout()["panels"][0]["tiling"],
        "square"
    );
}

#[test]
fn parts_of_a_board_are_joined_only_where_the_rules_say_how() {
    let parts = "(<= (spot ?q ?x ?y) (two ?q) (n ?x) (n ?y))";
    let state = "(held 1 1 1 x) (held 2 1 3 o)";
    let apart = [
        "   1           2",
        "3  . . .    3  o . .",
        "2  . . .    2  . . .",
        "1  x . .    1  . . .",
        "   1 2 3       1 2 3",
    ];
    assert_draws(&board_of(&claiming("?q ?x ?y", parts)), state, &apart);
    let joined = format!(
        "{parts} (shift 1 1 4) (shift 1 2 5) (shift 1 3 6) (<= (shift 2 ?x ?x) (n ?x))
         (<= (whole ?q ?x ?y ?u ?y) (shift ?q ?x ?u) (n ?y))
         (<= (at ?u ?v) (taken ?q ?x ?y) (whole ?q ?x ?y ?u ?v))"
    );
    let board = board_of(&claiming("?q ?x ?y", &joined));
    assert_draws(
        &board,
        state,
        &[
            "3  o . . . . .",
            "2  . . . . . .",
            "1  . . . x . .",
            "   1 2 3 4 5 6",
        ],
    );
    assert_eq!(clicks(&board, "(claim 2 1 3)"), ["2 1 3"]);
}

#[test]
fn pairs_of_neighbouring_points_are_edges() {
    let edges =
        "(<= (spot ?x ?y ?u ?y) (inc ?x ?u) (n ?y)) (<= (spot ?x ?y ?x ?v) (n ?x) (inc ?y ?v))";
    let board = board_of(&claiming("?x ?y ?u ?v", edges));
    let lines = [
        "3  +   +   +",
        "           |",
        "2  +   +   +",
        "",
        "1  + - +   +",
        "   1   2   3",
    ];
    let drawn = board.draw(&terms("(held 1 1 2 1 x) (held 3 2 3 3 o)"));
    assert_eq!(
        Vec::from_iter(drawn.lines().map(|it| it.get(2..).unwrap_or(""))),
        lines
    );
    assert_eq!(clicks(&board, "(claim 1 1 2 1)"), ["1 1 2 1"]);
}

#[test]
fn named_cells_are_placed_by_their_lines_and_not_by_their_spelling() {
    let lines = "(line c3 a1 b2) (line a2 c1 b3) (line b1 a3 c2) (line c3 a2 b1) (line a1 c1 a3)
        (line b2 b3 c2) (line c3 c1 c2) (line b2 c1 b1)
        (<= (spot ?c) (or (line ?c ?a ?b) (line ?a ?c ?b) (line ?a ?b ?c)))";
    let board = board_of(&claiming("?c", lines));
    assert_draws(
        &board,
        "(held c3 x) (held c1 o) (held b3 x)",
        &["  x . .", "  . o x", "  . . ."],
    );
    let unrelated = "(spot a1) (spot a2) (spot a3) (spot b1) (spot b2) (spot b3)";
    assert!(!board_of(&claiming("?c", unrelated)).exists());
}

#[test]
fn counts_on_a_path_make_a_track() {
    let path = String::from_iter((1..8).map(|it| format!("(after p{it} p{})", it + 1)));
    let board = board_of(&format!(
        "(role me) {path} (inc 0 1) (inc 1 2) (inc 2 3) (pit p8) (<= (pit ?p) (after ?p ?q))
         (<= (init (seeds ?p 0)) (pit ?p)) (<= (legal me (sow ?p)) (pit ?p))
         (<= (next (seeds ?p ?n)) (true (seeds ?p ?m)) (does me (sow ?p)) (inc ?m ?n))
         (<= (next (seeds ?p ?n)) (true (seeds ?p ?n)) (not (does me (sow ?p))))
         (<= terminal (true (seeds ?p 3))) (goal me 0)"
    ));
    let lines = [
        "  p8 p7 p6 p5",
        "  .  .  .  1",
        "  2  .  .  .",
        "  p1 p2 p3 p4",
    ];
    assert_draws(&board, "(seeds p1 2) (seeds p2 0) (seeds p5 1)", &lines);
}

#[test]
fn hands_and_scores_are_a_table() {
    for name in ["kuhn", "bidding", "montyhall"] {
        assert!(!built_in(name).exists(), "{name}");
    }
    let state = "(hand north 10) (prize 1) (hand north 2) over";
    assert_draws(
        &built_in("bidding"),
        state,
        &["hand   north 2 | north 10", "over", "prize  1"],
    );
}

#[test]
fn scrambled_names_keep_the_board_and_its_empty_cells() {
    let scrambled = |name| {
        board_of(&scramble(
            &Rules::parse(BuiltIn::find(name).unwrap().sheet)
                .unwrap()
                .to_kif(),
        ))
    };
    let hex = scrambled("hex");
    assert_eq!(
        hex.layout.panels[0].columns.join(" "),
        scramble("a b c d e f g h i")
    );
    assert_eq!(hex.layout()["panels"][0]["tiling"], "hex");
    let board = scrambled("tictactoe");
    let [blank, cross] = ["(cell 1 1 b)", "(cell 1 1 x)"].map(|it| scramble(it).parse().unwrap());
    assert!(board.is_empty_cell(&blank) && !board.is_empty_cell(&cross));
    assert_eq!(
        board.locate(&cross).unwrap()["colour"],
        board.layout()["colours"][0]
    );
}

#[test]
fn a_role_has_the_colour_of_its_pieces() {
    let sheet = BuiltIn::find("tictactoe").unwrap().sheet;
    let board = board_of(&sheet.replace(" x)", " red)").replace(" o)", " blue)"));
    assert_eq!(
        board.layout()["colours"],
        serde_json::json!(["#d13b3b", "#2f6fd0"])
    );
    assert_eq!(
        board.locate(&terms("(cell 1 1 red)")[0]).unwrap()["colour"],
        "#d13b3b"
    );
}

#[test]
fn a_cave_of_any_size_fits_and_shows_no_clock() {
    let state =
        "(at 2 1) (visited 1 1) (visited 2 1) (pit 3 2) (gold 3 3) (cursor 1 2) (lap 3) arrow";
    let drawn = built_in("wumpus-3").draw(&terms(state));
    assert!(
        drawn.contains("hunter") && drawn.contains("arrow"),
        "{drawn}"
    );
    assert!(!drawn.contains("cursor") && !drawn.contains("lap") && !drawn.contains("visited"));
    for size in [20, 48, 64, 65] {
        let board = built_in(&format!("wumpus-{size}"));
        assert_eq!(board.exists(), size <= 64);
        let drawn = board.draw(&terms(&format!("{state} (wumpus 3 3) (pit {size} 4)")));
        assert!(
            drawn.lines().all(|line| line.len() <= 100) && !drawn.contains('…'),
            "{drawn}"
        );
    }
}

#[test]
fn a_move_that_often_fails_is_still_clicked() {
    let board = board_of(
        "(role x) (role o) (n 1) (n 2) (n 3) (<= (legal ?r (try ?a ?b)) (role ?r) (n ?a) (n ?b))
         (<= (both ?a ?b) (does x (try ?a ?b)) (does o (try ?a ?b)))
         (<= (next (held ?a ?b ?r)) (does ?r (try ?a ?b)) (not (both ?a ?b)))
         (<= (next (held ?a ?b ?r)) (true (held ?a ?b ?r)))
         (<= terminal (true (held 2 2 ?r))) (goal x 0) (goal o 0)",
    );
    assert_eq!(clicks(&board, "(try 1 2)"), ["1 2"]);
}

#[test]
fn the_rules_groups_tell_how_four_coordinates_nest() {
    let sheet = |groups: &[&str]| {
        let rule = |(n, pair): (usize, &&str)| {
            format!("(<= (group{n} {pair}) (true (held ?a ?b ?c ?d ?r)))")
        };
        let rules = String::from_iter(groups.iter().enumerate().map(rule));
        let spots = "(<= (spot ?a ?b ?c ?d) (two ?a) (two ?b) (two ?c) (two ?d))";
        board_of(&claiming("?a ?b ?c ?d", &format!("{spots} {rules}")))
    };
    let panel = |board: &Board| {
        let cell = board.place(&terms("(held 1 2 1 1 x)")[0]).unwrap().cell;
        board.layout.panels[board.layout.cells[cell].panel]
            .title
            .clone()
    };
    assert_eq!(panel(&sheet(&["?a ?b"])), "1 2");
    assert_eq!(panel(&sheet(&["?a ?b", "?a ?c", "?b ?d"])), "1 2");
    assert_eq!(panel(&sheet(&["?a ?b", "?c ?d", "?a ?c"])), "1 1");
}

#[test]
fn what_fills_the_board_to_be_taken_is_not_empty() {
    let sheet = "(role me) (n 1) (n 2) (n 3) (inc 1 2) (inc 2 3) (init (cell 1 1 horse))
        (<= (init (cell ?x ?y hay)) (n ?x) (n ?y) (or (distinct ?x 1) (distinct ?y 1)))
        (<= (legal me (go ?x ?y)) (true (cell ?x ?y hay)))
        (<= (next (cell ?x ?y horse)) (does me (go ?x ?y)))
        (<= (next (cell ?x ?y gone)) (true (cell ?x ?y ?it)) (distinct ?it hay))
        (<= (next (cell ?x ?y hay)) (true (cell ?x ?y hay)) (not (does me (go ?x ?y))))
        (<= terminal (true (cell 3 3 horse))) (goal me 0)";
    assert!(!board_of(sheet).is_empty_cell(&terms("(cell 1 2 hay)")[0]));
    assert!(board_of(&sheet.replace("gone", "blank")).is_empty_cell(&terms("(cell 1 2 blank)")[0]));
}

#[test]
fn boards_are_told_apart_by_what_no_piece_crosses() {
    let board = board_of(
        "(role me) (n 1) (n 2) (inc 1 2) (inc 2 3) (inc 3 4) (<= (init (man ?b ?x 1 a)) (n ?b) (n ?x))
         (<= (legal me (push ?b ?x ?y)) (true (man ?b ?x ?y a)))
         (<= (next (man ?b ?x ?v a)) (does me (push ?b ?x ?y)) (inc ?y ?v))
         (<= (next (man ?b ?x ?y a)) (true (man ?b ?x ?y a)) (not (does me (push ?b ?x ?y))))
         (<= (next (man ?b ?x 1 a)) (does me (push ?b ?x 2)))
         (<= terminal (true (man ?b ?x 4 a))) (goal me 0)",
    );
    assert_eq!(
        Vec::from_iter(board.layout.panels.iter().map(|it| it.rows.len())),
        [4, 4]
    );
}
