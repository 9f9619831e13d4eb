//! A role's knowledge, the search and training.

use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use alphorn::beliefs::Fact;
use alphorn::search::{Limits, Models, Trainer, Verdict};
use alphorn::{AgentFactory, AgentOptions};
use alphorn_matches::{Observation, PlayerFactory};
use anyhow::Context;
use pyo3::prelude::*;
use serde_json::{Value, json};

use crate::calls::{self, failure, interruptible, lock, refusal, sorted, term, terms};
use crate::game::Game;

/// A step as a role is told it: all moves, or else its own and its percepts.
pub type Told = (Option<Vec<String>>, Option<String>, Vec<String>);
/// A player's options as on the command line.
pub type Options = Vec<(String, String)>;

pub fn spell(observation: &Observation) -> Told {
    match observation {
        Observation::Moves(moves) => (
            Some(moves.iter().map(ToString::to_string).collect()),
            None,
            Vec::new(),
        ),
        Observation::Percepts { own_move, percepts } => (
            None,
            own_move.as_ref().map(ToString::to_string),
            sorted(percepts.iter().cloned()),
        ),
        Observation::Nothing => (None, None, Vec::new()),
    }
}

fn observation((moves, own, percepts): &Told) -> PyResult<Observation> {
    Ok(match moves {
        Some(moves) => Observation::Moves(terms(moves)?),
        None => Observation::Percepts {
            own_move: own.as_deref().map(term).transpose()?,
            percepts: terms(percepts)?,
        },
    })
}

pub fn agent_options(strategy: &str, options: &Options) -> PyResult<AgentOptions> {
    let mut factory = AgentFactory::load(strategy).map_err(failure)?;
    for (key, value) in options {
        factory
            .set(key, value)
            .with_context(|| format!("{key}={value}"))
            .map_err(failure)?;
    }
    Ok(factory.options)
}

#[pyclass(frozen)]
pub struct Consultant {
    inner: Mutex<alphorn::Consultant>,
    playouts: Option<u64>,
}

impl Consultant {
    /// Goes to the position after these steps, and does some work there. Ctrl-C sets the limits' flag.
    fn at<T: Send>(
        &self,
        py: Python,
        (told, goes_on): (Vec<Told>, bool),
        limits: &Limits,
        work: impl FnOnce(&mut alphorn::Consultant) -> T + Send,
    ) -> PyResult<T> {
        let told = told.iter().map(observation).collect::<PyResult<Vec<_>>>()?;
        interruptible(
            py,
            || limits.stop.store(true, Ordering::Relaxed),
            || {
                let mut inner = lock(&self.inner);
                inner.follow(&told, goes_on);
                work(&mut inner)
            },
        )
    }
}

fn report(verdict: &Verdict, game: &alphorn_gdl::Game) -> Value {
    let spelt = |&action: &alphorn_gdl::Move| game.move_term(action).to_string();
    let line: Vec<Vec<String>> = verdict
        .line
        .iter()
        .map(|joint| joint.iter().map(spelt).collect())
        .collect();
    json!({"move": spelt(&verdict.best), "value": verdict.value, "proven": verdict.proven, "line": line})
}

fn fact(text: &str) -> PyResult<Fact> {
    let atom = term(text)?;
    Ok(match (atom.name().as_str(), atom.args()) {
        _ if !atom.is_ground() => return Err(refusal(format!("{text} has a variable"))),
        ("not", [atom]) => Fact {
            atom: atom.clone(),
            positive: false,
        },
        _ => Fact {
            atom,
            positive: true,
        },
    })
}

#[pymethods]
impl Consultant {
    #[new]
    fn new(
        py: Python,
        game: &Game,
        role: usize,
        tell: &str,
        options: Options,
        seed: u64,
    ) -> PyResult<Consultant> {
        let (role, tell, mut options) = (
            game.role(role)?,
            calls::tell(tell)?,
            agent_options("default", &options)?,
        );
        options.resources.seed = seed;
        let inner = interruptible(
            py,
            || {},
            || alphorn::Consultant::new(&game.game, role, tell, &options.resources),
        )?;
        Ok(Consultant {
            inner: inner.into(),
            playouts: options.playouts,
        })
    }

    /// Does one of `prepare`, `search` and `analyse`, and gives a list of verdicts as JSON.
    fn think(
        &self,
        py: Python,
        told: (Vec<Told>, bool),
        task: &str,
        seconds: Option<f64>,
    ) -> PyResult<String> {
        let mut limits = Limits::for_time(calls::seconds(seconds.unwrap_or(1.0))?);
        limits.playouts = self.playouts;
        limits.deadline = limits
            .deadline
            .filter(|_| seconds.is_some() || self.playouts.is_none());
        self.at(py, told, &limits, |inner| {
            let verdicts = match task {
                "search" => Vec::from_iter(inner.search(&limits)),
                "analyse" => inner.analyse(&limits),
                _ => {
                    inner.prepare(&limits);
                    Vec::new()
                }
            };
            Value::from_iter(
                verdicts
                    .iter()
                    .map(|verdict| report(verdict, inner.beliefs().game())),
            )
            .to_string()
        })
    }

    /// What the role knows, as in `replay --role --json`.
    fn report(&self, py: Python, told: (Vec<Told>, bool)) -> PyResult<String> {
        self.at(py, told, &Limits::default(), |inner| {
            json!(inner.beliefs().report()).to_string()
        })
    }

    fn legal_moves(&self, py: Python, told: (Vec<Told>, bool)) -> PyResult<Vec<String>> {
        self.at(py, told, &Limits::default(), |inner| {
            let beliefs = inner.beliefs();
            sorted(
                beliefs
                    .legal_moves()
                    .into_iter()
                    .map(|action| beliefs.game().move_term(action)),
            )
        })
    }

    /// Asks one of `knows`, `possible` and `probability` of some clauses.
    fn ask(
        &self,
        py: Python,
        told: (Vec<Told>, bool),
        question: &str,
        clauses: Vec<Vec<String>>,
    ) -> PyResult<f64> {
        let clause = |clause: &Vec<String>| clause.iter().map(|text| fact(text)).collect();
        let formula = clauses
            .iter()
            .map(clause)
            .collect::<PyResult<Vec<Vec<Fact>>>>()?;
        self.at(py, told, &Limits::default(), |inner| match question {
            "knows" => inner.beliefs().knows(&formula).into(),
            "possible" => inner.beliefs().possible(&formula).into(),
            _ => inner.beliefs().probability(&formula),
        })
    }
}

/// Gives the model's file and its progress as JSON. Ctrl-C saves the model first.
#[pyfunction]
pub fn train(
    py: Python,
    game: &Game,
    seconds: f64,
    models: PathBuf,
    options: Options,
    seed: u64,
) -> PyResult<String> {
    let (time, mut resources, stop) = (
        calls::seconds(seconds)?,
        agent_options("default", &options)?.resources,
        AtomicBool::new(false),
    );
    (resources.models, resources.seed) = (Models::in_folder(models), seed);
    let run = || {
        let mut trainer = Trainer::open(&game.game, &resources)?;
        let file = trainer
            .file()
            .context("every name for the model is taken")?
            .to_string_lossy()
            .into_owned();
        trainer.run(time, |_| !stop.load(Ordering::Relaxed))?;
        anyhow::Ok(json!({"model": file, "progress": trainer.progress()}).to_string())
    };
    interruptible(py, || stop.store(true, Ordering::Relaxed), run)?.map_err(failure)
}
