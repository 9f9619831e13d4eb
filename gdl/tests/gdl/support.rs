//! What the tests share.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use alphorn_gdl::{Budget, Game, Move, Rules, Sexp, Simd, State, Term, decode};

/// The sheets in some folders of `../shared/games`. `ALPHORN_SHEETS=a,b` keeps those so named.
pub fn shared_sheets(folders: &[&str]) -> Vec<PathBuf> {
    let games = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/games");
    let only = std::env::var("ALPHORN_SHEETS").ok();
    let is_chosen = |path: &PathBuf| {
        only.as_ref()
            .is_none_or(|only| only.split(',').any(|name| name == stem(path)))
    };
    let files = folders
        .iter()
        .flat_map(|folder| games.join(folder).read_dir().expect("../shared is there"));
    let mut sheets: Vec<PathBuf> = files
        .map(|entry| entry.unwrap().path())
        .filter(|path| {
            path.extension()
                .is_some_and(|end| end == "kif" || end == "hrf")
        })
        .collect();
    assert!(!sheets.is_empty());
    sheets.retain(is_chosen);
    sheets.sort();
    sheets
}

/// The folders whose sheets can be played.
pub const PLAYABLE: [&str; 5] = ["gdl", "semantics", "gdl2", "infix", "epilog"];

/// One of the small sheets in `tests/sheets`.
pub fn sheet(name: &str) -> String {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/sheets");
    read_text(&folder.join(name))
}

pub fn stem(path: &Path) -> &str {
    path.file_stem().unwrap().to_str().unwrap()
}

pub fn read_text(path: &Path) -> String {
    decode(&std::fs::read(path).unwrap())
}

pub fn read_rules(path: &Path) -> Result<Rules, String> {
    Rules::parse(&read_text(path)).map_err(|error| error.to_string())
}

/// Checks every sheet, on two threads, and then fails with all complaints together.
pub fn check_all(sheets: &[PathBuf], check: impl Fn(&Path) -> Result<(), String> + Sync) {
    let pending = Mutex::new(sheets.iter());
    let work = || {
        let own = std::iter::from_fn(|| pending.lock().unwrap().next());
        own.filter_map(|path| {
            check(path)
                .err()
                .map(|error| format!("{}: {error}", stem(path)))
        })
        .collect::<Vec<_>>()
    };
    let complaints = std::thread::scope(|scope| {
        let other = scope.spawn(work);
        [work(), other.join().unwrap()].concat()
    });
    assert!(
        complaints.is_empty(),
        "{} of {} sheets:\n{}",
        complaints.len(),
        sheets.len(),
        complaints.join("\n")
    );
}

pub fn sorted(terms: impl IntoIterator<Item = Term>) -> Vec<String> {
    let mut texts: Vec<String> = terms.into_iter().map(|term| term.to_string()).collect();
    texts.sort();
    texts
}

/// The game on the interpreter, and as a circuit at every width that this processor has.
pub fn engines(sheet: &str) -> Vec<Game> {
    let rules = Rules::parse(sheet).unwrap_or_else(|error| panic!("{error}\n{sheet}"));
    let compiled = Simd::available().into_iter().map(|simd| {
        let mut budget = Budget::default();
        budget.simd = Some(simd);
        Game::compiled(&rules, &budget).unwrap_or_else(|error| panic!("{error}\n{sheet}"))
    });
    std::iter::once(Game::interpreted(&rules))
        .chain(compiled)
        .collect()
}

/// The state after some joint moves, each written as a list: `"((mark 1 1) noop)"`.
pub fn after(game: &Game, steps: &[&str]) -> State {
    let mut machine = game.machine();
    steps.iter().fold(game.initial().clone(), |state, step| {
        let position = machine.inspect(&state);
        let joint = Sexp::parse(step).unwrap();
        let find = |(legal, written): (&Vec<Move>, &Sexp)| {
            let term = written.to_term().unwrap();
            *legal
                .iter()
                .find(|&&action| game.move_term(action) == term)
                .expect("a legal move")
        };
        let moves: Vec<Move> = position
            .legal
            .iter()
            .zip(joint.items().unwrap())
            .map(find)
            .collect();
        machine.step(&state, &moves).state
    })
}

/// The first role's legal moves after some joint moves.
pub fn legal_after(game: &Game, steps: &[&str]) -> Vec<String> {
    let position = game.machine().inspect(&after(game, steps));
    sorted(
        position.legal[0]
            .iter()
            .map(|&action| game.move_term(action)),
    )
}
