//! Beliefs on the corpus of GDL-II games: against brute force, and against the true state.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

use alphorn::beliefs::Beliefs;
use alphorn_gdl::{Game, Role, Rules, Term, decode};
use alphorn_matches::{Knowledge, Observation};
use flate2::read::GzDecoder;
use serde::Deserialize;
use serde::de::DeserializeOwned;

#[derive(Deserialize)]
struct Trace {
    steps: Vec<Step>,
    #[serde(rename = "final")]
    end: End,
}

#[derive(Deserialize)]
struct Step {
    state: BTreeSet<String>,
    moves: Vec<String>,
    #[serde(default)]
    sees: Vec<Vec<String>>,
}

#[derive(Deserialize)]
struct End {
    state: BTreeSet<String>,
}

#[derive(Deserialize)]
struct Reference {
    #[serde(rename = "match")]
    line: usize,
    role: String,
    steps: Vec<InformationSet>,
}

#[derive(Deserialize)]
struct InformationSet {
    states: f64,
    known: Vec<String>,
    possible: BTreeMap<String, f64>,
}

/// The sheets that have a belief file. `ALPHORN_SHEETS` can name some, with commas between.
fn sheets() -> Vec<PathBuf> {
    let games = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/games");
    let wanted = std::env::var("ALPHORN_SHEETS").ok();
    let is_wanted = |path: &PathBuf| {
        let name = path.file_stem().unwrap();
        path.with_extension("belief.jsonl.gz").exists()
            && wanted
                .as_ref()
                .is_none_or(|names| names.split(',').any(|one| one == name))
    };
    let files = ["gdl2", "infix"]
        .into_iter()
        .flat_map(|folder| games.join(folder).read_dir().unwrap());
    let mut sheets: Vec<PathBuf> = files
        .map(|file| file.unwrap().path())
        .filter(is_wanted)
        .collect();
    sheets.sort();
    assert!(!sheets.is_empty());
    sheets
}

/// The few sheets that are hard to ground test the interpreter's beliefs.
fn load(sheet: &Path) -> Game {
    let rules = Rules::parse(&decode(&std::fs::read(sheet).unwrap())).unwrap();
    if sheet.to_string_lossy().contains("small_dominion") {
        Game::interpreted(&rules)
    } else {
        Game::new(&rules)
    }
}

fn lines<T: DeserializeOwned>(sheet: &Path, extension: &str) -> Vec<T> {
    let file = GzDecoder::new(File::open(sheet.with_extension(extension)).unwrap());
    BufReader::new(file)
        .lines()
        .map(|line| serde_json::from_str(&line.unwrap()).unwrap())
        .collect()
}

fn observation(step: &Step, role: Role) -> Observation {
    let terms = |texts: &[String]| {
        texts
            .iter()
            .map(|text| text.parse().unwrap())
            .collect::<Vec<Term>>()
    };
    match step.sees.get(role.index()) {
        Some(percepts) => Observation::Percepts {
            own_move: step.moves[role.index()].parse().ok(),
            percepts: terms(percepts),
        },
        None => Observation::Moves(terms(&step.moves)),
    }
}

fn assert_true_of(state: &BTreeSet<String>, knowledge: &Knowledge, place: &str) {
    let holds = |literal: &String| match literal.strip_prefix("(not ") {
        Some(rest) => !state.contains(&rest[..rest.len() - 1]),
        None => state.contains(literal),
    };
    assert!(
        knowledge.known.iter().all(holds),
        "{place}: a known fluent is false"
    );
    let is_allowed =
        |fluent| knowledge.known.contains(fluent) || knowledge.possible.contains_key(fluent);
    assert!(
        state.iter().all(is_allowed),
        "{place}: a true fluent was ruled out"
    );
    assert!(
        knowledge
            .clauses
            .iter()
            .all(|clause| clause.iter().any(holds)),
        "{place}: a clause is false"
    );
    assert!(
        knowledge.learnt.keys().all(holds),
        "{place}: a lesson is false"
    );
}

fn assert_agrees(expected: &InformationSet, knowledge: &Knowledge, place: &str) {
    assert_eq!(knowledge.known, expected.known, "{place}");
    assert!(
        knowledge.possible.keys().eq(expected.possible.keys()),
        "{place}: {:?} against {:?}",
        knowledge.possible,
        expected.possible
    );
    for (fluent, chance) in &expected.possible {
        assert!(
            (knowledge.possible[fluent] - chance).abs() < 1e-6,
            "{place}: {fluent} has {} for {chance}",
            knowledge.possible[fluent]
        );
    }
}

#[test]
#[ignore = "reads ../shared"]
fn beliefs_agree_with_every_belief_file() {
    for sheet in sheets() {
        let game = load(&sheet);
        let traces: Vec<Trace> = lines(&sheet, "trace.jsonl.gz");
        for reference in lines::<Reference>(&sheet, "belief.jsonl.gz") {
            let (trace, role) = (
                &traces[reference.line],
                game.role(&reference.role.parse().unwrap()).unwrap(),
            );
            let mut beliefs = Beliefs::new(&game, role, 0);
            for (turn, expected) in reference.steps.iter().enumerate() {
                let place = format!(
                    "{}, match {}, {}, step {turn}",
                    sheet.display(),
                    reference.line,
                    reference.role
                );
                if turn > 0 {
                    let seen = observation(&trace.steps[turn - 1], role);
                    assert_eq!(
                        beliefs.observe(&seen, None, turn < trace.steps.len()),
                        None,
                        "{place}"
                    );
                }
                let knowledge = beliefs.report();
                assert_agrees(expected, &knowledge, &place);
                assert!(
                    beliefs
                        .count_states()
                        .is_none_or(|count| count == expected.states),
                    "{place}"
                );
                assert_true_of(
                    trace
                        .steps
                        .get(turn)
                        .map_or(&trace.end.state, |step| &step.state),
                    &knowledge,
                    &place,
                );
            }
        }
    }
}
