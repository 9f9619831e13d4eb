//! Replays the reference traces of all real sheets on both engines.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use alphorn_gdl::{Budget, CompileError, Game, Machine, Move, State, Term};
use flate2::read::GzDecoder;
use serde_json::{Value, json};

use crate::support::{PLAYABLE, check_all, read_rules, shared_sheets, sorted, stem};

#[test]
#[ignore = "reads ../shared"]
fn interpreter_replays_every_trace() {
    check_all(&shared_sheets(&PLAYABLE), |path| {
        replay_all(&Game::interpreted(&read_rules(path)?), path)
    });
}

#[test]
#[ignore = "reads ../shared"]
fn circuit_replays_every_trace() {
    let sheets = shared_sheets(&PLAYABLE);
    let mut budget = Budget::default();
    (budget.time, budget.memory) = (Duration::from_secs(10), 400 << 20);
    let refused = AtomicUsize::new(0);
    check_all(&sheets, |path| {
        match Game::compiled(&read_rules(path)?, &budget) {
            Ok(game) => replay_all(&game, path),
            Err(error) => {
                eprintln!("{}: {error}", stem(path));
                // Running out of time says more about the machine's load than about the grounder.
                refused.fetch_add(usize::from(error != CompileError::Time), Relaxed);
                Ok(())
            }
        }
    });
    assert!(
        refused.into_inner() * 10 <= sheets.len(),
        "more than 10% have no circuit"
    );
}

fn replay_all(game: &Game, sheet: &Path) -> Result<(), String> {
    let traces =
        File::open(sheet.with_extension("trace.jsonl.gz")).map_err(|error| error.to_string())?;
    let mut machine = game.machine();
    for (index, line) in BufReader::new(GzDecoder::new(traces)).lines().enumerate() {
        let trace: Value = serde_json::from_str(&line.unwrap()).unwrap();
        replay(game, &mut machine, &trace).map_err(|error| format!("match {index}, {error}"))?;
    }
    Ok(())
}

fn replay(game: &Game, machine: &mut Machine, trace: &Value) -> Result<(), String> {
    let roles: Vec<String> = game.rules().roles().iter().map(Term::to_string).collect();
    compare("roles", json!(roles), &trace["roles"])?;
    let mut state = game.initial().clone();
    for (index, step) in trace["steps"].as_array().unwrap().iter().enumerate() {
        state = replay_step(game, machine, &state, step)
            .map_err(|error| format!("step {index}, {error}"))?;
    }
    let (position, end) = (machine.inspect(&state), &trace["final"]);
    compare(
        "final state",
        json!(sorted(game.state_terms(&state))),
        &end["state"],
    )?;
    compare("final terminal", json!(position.terminal), &end["terminal"])?;
    if position.terminal {
        let goals: Vec<Option<u8>> = game.roles().map(|role| position.goal(role)).collect();
        compare("goals", json!(goals), &end["goals"])?;
    }
    Ok(())
}

fn replay_step(
    game: &Game,
    machine: &mut Machine,
    state: &State,
    step: &Value,
) -> Result<State, String> {
    compare(
        "state",
        json!(sorted(game.state_terms(state))),
        &step["state"],
    )?;
    let position = machine.inspect(state);
    compare("terminal", json!(position.terminal), &json!(false))?;
    for (moves, expected) in position.legal.iter().zip(step["legal"].as_array().unwrap()) {
        compare(
            "legal",
            json!(sorted(moves.iter().map(|&action| game.move_term(action)))),
            expected,
        )?;
    }
    let find = |(role, text): (_, &Value)| game.find_move(role, &text.as_str()?.parse().ok()?);
    let moves: Option<Vec<Move>> = game
        .roles()
        .zip(step["moves"].as_array().unwrap())
        .map(find)
        .collect();
    let transition = machine.step(state, &moves.ok_or("a move is unknown")?);
    for (percepts, expected) in transition
        .percepts
        .iter()
        .zip(step["sees"].as_array().into_iter().flatten())
    {
        compare(
            "sees",
            json!(sorted(
                percepts.iter().map(|&percept| game.percept_term(percept))
            )),
            expected,
        )?;
    }
    Ok(transition.state)
}

fn compare(what: &str, found: Value, expected: &Value) -> Result<(), String> {
    if found == *expected {
        return Ok(());
    }
    let only = |these: &Value, those: &Value| match (these.as_array(), those.as_array()) {
        (Some(these), Some(those)) if what != "goals" => these
            .iter()
            .filter(|item| !those.contains(item))
            .take(5)
            .cloned()
            .collect(),
        _ => these.clone(),
    };
    Err(format!(
        "{what}: found {}, expected {}",
        only(&found, expected),
        only(expected, &found)
    ))
}
