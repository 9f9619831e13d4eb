//! Encodings, spellings, printing and limits.

use alphorn_gdl::{Game, MAX_SHEET_BYTES, Rules, Sexp, Syntax, Term, decode, print};

use crate::support::{PLAYABLE, check_all, legal_after, read_text, shared_sheets};

pub const KIF: &str = "; a café with two dishes
(role guest)
(dish soup)
(dish crêpe)
(init hungry)
(<= (legal guest (order ?dish))
    (dish ?dish)
    (or (true hungry) (not (distinct ?dish soup))))
(<= (next (ate ?dish))
    (does guest (order ?dish)))
(<= terminal
    (not (true hungry)))
(goal guest 100)
; the end";

pub const INFIX: &str = "% a café with two dishes
role(guest)
dish(soup). dish('crêpe').
init(hungry)
legal(guest, order(Dish)) :- dish(Dish) & (true(hungry) | Dish = soup)
next(ate(Dish)) :- does(_, order(Dish)), not true(ate(_)).
terminal :- ~true(hungry) /* fed */
goal(guest, 100) -- the end";

fn assert_is_the_cafe(text: &str) {
    let game =
        Game::interpreted(&Rules::parse(text).unwrap_or_else(|error| panic!("{error}\n{text}")));
    assert_eq!(legal_after(&game, &[]), ["(order crêpe)", "(order soup)"]);
    assert_eq!(legal_after(&game, &["((order crêpe))"]), ["(order soup)"]);
}

#[test]
fn files_are_read_however_they_were_saved() {
    for clean in [KIF, INFIX] {
        let marked = format!("\u{feff}{clean}");
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
        };
        let files = [
            marked.clone().into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(clean, u16::to_le_bytes),
            utf16(clean, u16::to_be_bytes),
            marked
                .chars()
                .flat_map(|c| u32::from(c).to_le_bytes())
                .collect(),
            clean
                .replace(' ', "\u{a0}")
                .chars()
                .map(|c| c as u8)
                .collect(),
            clean.replace(' ', "\u{a0}").into_bytes(),
            clean.replace('\n', "\r").into_bytes(),
            (clean.replace('\n', "\r\n") + "\u{1a}").into_bytes(),
        ];
        files
            .iter()
            .for_each(|bytes| assert_eq!(decode(bytes), clean));
        assert_is_the_cafe(clean);
        assert_is_the_cafe(&marked.replace('\n', "\r").replace(' ', "\u{a0}"));
    }
    assert_eq!(decode(b"\x93\x80\x94"), "“€”");
}

#[test]
fn capitals_and_the_brackets_of_start_are_taken() {
    assert_is_the_cafe(&KIF.to_uppercase());
    assert_is_the_cafe(&format!("({KIF}\n)"));
    assert_is_the_cafe(&format!("open {KIF}"));
    assert_is_the_cafe(&format!("(open {KIF}\n)"));
}

#[test]
fn symbols_keep_their_spelling() {
    let rules =
        Rules::parse("(role Ann) (kind timeout) (legal Ann (Call timeOut)) ; no end").unwrap();
    assert_eq!(
        rules.spell(&"(CALL TIMEOUT other)".parse().unwrap()),
        "(Call timeOut other)"
    );
    assert_eq!(
        rules.to_kif(),
        "(role Ann) (kind timeout) (legal Ann (Call timeOut))"
    );
}

#[test]
fn a_sheet_prints_in_either_spelling() {
    for text in [KIF, INFIX] {
        for syntax in [Syntax::Kif, Syntax::Infix] {
            let printed = print(text, syntax).unwrap();
            assert_eq!(Syntax::of(&printed), syntax);
            assert_is_the_cafe(&printed);
        }
    }
    let odd = "(role r) (<= (++ ?n++ ?n__ -1) (< ?n++ ?n__) (not (or a b)))";
    assert_eq!(
        print(odd, Syntax::Infix).unwrap(),
        "role(r)\n\n'++'(N__, N__1, '-1') :- '<'(N__, N__1) & ~(a | b)\n"
    );
}

#[test]
#[ignore = "reads ../shared"]
fn real_sheets_survive_printing() {
    check_all(&shared_sheets(&PLAYABLE), |path| {
        let text = read_text(path);
        let through_infix = print(&text, Syntax::Infix)
            .and_then(|infix| print(&infix, Syntax::Kif))
            .map_err(|error| error.to_string())?;
        let [before, after] = [&text, &through_infix].map(|text| {
            Rules::parse(text).map(|rules| legal_after(&Game::interpreted(&rules), &[]))
        });
        let words = |text: &str| print(text, Syntax::Kif).map(|kif| kif.split_whitespace().count());
        (before == after && words(&text) == words(&through_infix))
            .then_some(())
            .ok_or("the printed sheet differs".to_owned())
    });
}

#[test]
fn a_term_is_exactly_one_expression() {
    assert_ne!("(noop)".parse::<Term>(), "noop".parse::<Term>());
    for bad in ["", "a b", "(a", "a)", "()", "((a) b)", "(?f a)"] {
        assert!(bad.parse::<Term>().is_err(), "{bad}");
    }
}

#[test]
fn what_passes_a_limit_is_refused() {
    let deep =
        |open: &str, close: &str, depth| format!("{}a{}", open.repeat(depth), close.repeat(depth));
    let cases = [
        (
            format!("(role r) {}", deep("(f ", ")", 1_000_000)),
            "nest deeper than the limit of 1000",
        ),
        (
            format!("role(r) {}", deep("f(", ")", 1_000_000)),
            "nest deeper than the limit of 1000",
        ),
        (
            format!("(role r) (<= p {})", deep("(not ", ")", 900)),
            "nest deeper than the limit of 64",
        ),
        (
            format!("role(r) p :- {}", deep("(", ")", 1_000_000)),
            "nest deeper than the limit of 64",
        ),
        (
            format!("role(r) p :- {}", deep("~", "", 1_000_000)),
            "nest deeper than the limit of 64",
        ),
        (
            format!("(role r) (<= p {})", "q ".repeat(10_001)),
            "more conditions than the limit of 10000",
        ),
        (
            format!(
                "(role r) (p {})",
                (0..1001).map(|n| format!("?{n} ")).collect::<String>()
            ),
            "more variables than the limit of 1000",
        ),
        (
            format!("role(r) {}", "/* ".repeat(1_000_000)),
            "never closed",
        ),
        (
            (0..300).map(|role| format!("(role {role})")).collect(),
            "more roles than the limit of 255",
        ),
        (
            " ".repeat(MAX_SHEET_BYTES + 1),
            "longer than the limit of 32 MB",
        ),
    ];
    for (text, message) in cases {
        let error = Rules::parse(&text).unwrap_err();
        assert!(error.message().contains(message), "{error}");
    }
    assert!(Sexp::parse(&"(".repeat(1_000_000)).is_err());
}

#[test]
fn what_is_just_within_the_limits_is_played() {
    let nested = |inner: &str| format!("{}{inner}{}", "(f ".repeat(995), ")".repeat(995));
    let connectives = format!("{}(true on){}", "(or off (and ".repeat(31), "))".repeat(31));
    let sheet = format!(
        "(role r) (init on) (init {}) (<= (legal r ?x) (true {}) {connectives} {})",
        nested("deep"),
        nested("?x"),
        "(true on) ".repeat(9000)
    );
    let infix = print(&sheet, Syntax::Infix).unwrap();
    for rules in [&sheet, &infix].map(|text| Rules::parse(text).unwrap()) {
        for game in [Game::interpreted(&rules), Game::new(&rules)] {
            assert_eq!(legal_after(&game, &[]), ["deep"]);
        }
    }
}
