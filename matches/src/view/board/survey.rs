//! The boards of all sheets in `../shared`: checks that hold for any game, and contact sheets to look at.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::Path;

use alphorn_gdl::{Game, Rules, Term, decode};
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use super::Board;
use super::layout::{Kind, Tiling};
use super::tests::scramble;
use crate::html::{DOM_SCRIPT, STYLE, assemble};

use crate::view::text::{WIDTH, length};

const PAGE: &str = r#"<!doctype html><meta charset="utf-8"><style>/*STYLE*/
body { max-width: none; display: grid; grid-template-columns: repeat(8, 1fr); gap: 4px }
section { padding: 3px; height: 310px; overflow: hidden } h2 { margin: 0; font-size: 13px } p { font-size: 9px }
</style><body><script id="data" type="application/json">/*DATA*/</script><script>/*SCRIPT*/</script>"#;
const SCRIPT: &str = r#"
const from = 40 * Number(location.hash.slice(1));
for (const scene of pageData().slice(from, from + 40)) {
  const dots = scene.roles.map((_, role) => styled(make("span", "role"), { colour: roleColour(scene, role) }));
  const shown = scene.facts.map((fact) => ({ fact, p: 1, sure: true, changed: false }));
  const listed = scene.facts.filter((fact) => !fact.place && !fact.clutter).map((fact) => fact.text);
  document.body.append(make("section", "", make("h2", "", ...dots, scene.name), ...drawBoard(scene, shown), make("p", "", listed.join(" "))));
  const frames = document.body.lastChild.querySelector(".frames");
  if (frames?.offsetHeight > 280) frames.style.width = `${28000 / frames.offsetHeight}%`;
}"#;

/// The state two thirds into a short random match, and the moves that are legal in it.
fn middle(game: &Game) -> (Vec<Term>, Vec<Term>) {
    let (mut machine, mut rng) = (game.machine(), SmallRng::seed_from_u64(1));
    let (mut state, mut seen) = (game.initial().clone(), Vec::new());
    while seen.len() < 36 {
        let position = machine.inspect(&state);
        seen.push((state.clone(), position.legal.concat()));
        let joint = position
            .legal
            .iter()
            .map(|legal| legal.choose(&mut rng).copied());
        match joint.collect::<Option<Vec<_>>>() {
            Some(joint) if !position.terminal => state = machine.step(&state, &joint).state,
            _ => break,
        }
    }
    let (state, legal) = &seen[seen.len() * 2 / 3];
    (
        game.state_terms(state),
        legal.iter().map(|&it| game.move_term(it)).collect(),
    )
}

/// How far apart two fluents lie, if they are on one panel.
fn distance(board: &Board, fluents: [&Term; 2]) -> Option<i64> {
    let cell = |fluent| Some(&board.layout.cells[board.place(fluent)?.cell]);
    let (a, b) = (cell(fluents[0])?, cell(fluents[1])?);
    let (x, y) = (
        a.column as i64 - b.column as i64,
        a.row as i64 - b.row as i64,
    );
    (a.panel == b.panel).then(|| match board.layout.panels[a.panel].tiling {
        Tiling::Hex => x * x + y * y + x * y,
        Tiling::HexLeft => x * x + y * y - x * y,
        // A ring can be cut anywhere.
        Tiling::Track => 0,
        _ => x * x + y * y,
    })
}

/// Whether the scrambled sheet has no board, or one with the same pieces as far apart.
fn survives_scrambling(rules: &Rules, board: &Board, state: &[Term]) -> bool {
    let other = Rules::parse(&scramble(&rules.to_kif())).unwrap();
    let other = Board::new(&Game::interpreted(&other), &[]);
    let twin = |fluent: &Term| scramble(&fluent.to_string()).parse::<Term>().unwrap();
    let placed = state.iter().map(|fluent| (fluent, twin(fluent)));
    let placed = Vec::from_iter(
        placed.filter(|it| other.place(&it.1).is_some_and(|it| it.kind != Kind::Mark)),
    );
    let mut rng = SmallRng::seed_from_u64(2);
    placed.iter().all(|(fluent, twin)| {
        let (second, its_twin) = &placed[rng.random_range(0..placed.len())];
        let is_kept = !other.is_empty_cell(twin) || board.is_empty_cell(fluent);
        is_kept && distance(board, [fluent, second]) == distance(&other, [twin, its_twin])
    })
}

/// With `CONTACT_SHEET=FOLDER` it writes `boards.txt` and `boards.html`, whose pages are `#0`, `#1`, ...
/// `SHEETS` picks some by name.
#[test]
#[ignore = "reads ../shared"]
fn every_sheet_fits_a_terminal_and_survives_scrambling() {
    let games = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/games");
    let wanted = std::env::var("SHEETS").ok();
    let mut sheets = BTreeMap::new();
    for folder in ["gdl", "gdl2", "epilog"] {
        for path in games
            .join(folder)
            .read_dir()
            .unwrap()
            .map(|it| it.unwrap().path())
        {
            let name = path.file_name().unwrap().to_string_lossy();
            if name.ends_with(".kif") || name.ends_with(".hrf") {
                sheets.insert(
                    name.trim_end_matches(".kif").to_owned(),
                    decode(&std::fs::read(&path).unwrap()),
                );
            }
        }
    }
    sheets.retain(|name, _| {
        wanted
            .as_ref()
            .is_none_or(|it| it.split(' ').any(|it| it == name))
    });
    assert!(!sheets.is_empty());
    let (mut scenes, mut text, mut faulty) = (Vec::new(), String::new(), Vec::new());
    let sheets = Vec::from_iter(sheets);
    let surveyed: Vec<_> = std::thread::scope(|scope| {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let shares = sheets.chunks(sheets.len().div_ceil(2 * cores));
        let workers = Vec::from_iter(
            shares.map(|share| scope.spawn(|| Vec::from_iter(share.iter().map(survey)))),
        );
        workers
            .into_iter()
            .flat_map(|it| it.join().unwrap())
            .collect()
    });
    for ((name, _), (is_sound, listing, scene)) in sheets.iter().zip(surveyed) {
        faulty.extend((!is_sound).then_some(name.as_str()));
        text += &listing;
        scenes.push(scene);
    }
    if let Some(folder) = std::env::var_os("CONTACT_SHEET") {
        let styles = [
            STYLE,
            include_str!("../../../pages/match.css"),
            include_str!("../../../pages/board.css"),
        ];
        let scripts = [DOM_SCRIPT, include_str!("../../../pages/board.js"), SCRIPT];
        let page = assemble(PAGE, &styles, &scripts, &scenes.into());
        std::fs::write(Path::new(&folder).join("boards.html"), page).unwrap();
        std::fs::write(Path::new(&folder).join("boards.txt"), text).unwrap();
    }
    assert_eq!(faulty, [""; 0]);
}

/// Whether a sheet's board passes the checks, and its part of the contact sheets as text and for the page.
fn survey((name, sheet): &(String, String)) -> (bool, String, Value) {
    let mut text = String::new();
    let rules = Rules::parse(sheet).unwrap();
    let game = Game::interpreted(&rules);
    let start = std::time::Instant::now();
    let board = Board::new(&game, &[]);
    let time = start.elapsed();
    let (state, legal) = middle(&game);
    let drawn = board.draw(&state);
    let is_wide = drawn.lines().any(|line| length(line) > WIDTH);
    let is_sound = !is_wide && survives_scrambling(&rules, &board, &state);
    writeln!(text, "== {name} {time:.0?}\n{}", drawn.trim_end()).unwrap();
    let kinds = BTreeMap::from_iter(legal.iter().map(|it| (it.name(), it)));
    for action in kinds
        .values()
        .filter(|it| board.exists() && !it.args().is_empty())
    {
        let names = |cells: &Vec<usize>| {
            Vec::from_iter(cells.iter().map(|&it| &*board.layout.cells[it].name)).join(",")
        };
        writeln!(
            text,
            "  > {action} {:?}",
            Vec::from_iter(board.clicks(action).iter().map(names))
        )
        .unwrap();
    }
    let fact = |it: &Term| json!({"text": it.to_string(), "place": board.locate(it), "clutter": board.is_clutter(it)});
    let (facts, roles) = (
        Value::from_iter(state.iter().map(fact)),
        rules.roles().iter().map(Term::to_string),
    );
    let scene = json!({"name": name, "board": board.layout(), "facts": facts, "roles": Value::from_iter(roles)});
    (is_sound, text, scene)
}
