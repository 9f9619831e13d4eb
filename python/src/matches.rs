//! Matches, tournaments, records and the HTTP player.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Mutex;

use alphorn::{AgentFactory, Chooser, Prompt, ServerOptions};
use alphorn_matches::tournament::{Standings, Tournament, TournamentResults};
use alphorn_matches::{Clocks, Conditions, Entrant, Record, Replay, input};
use pyo3::prelude::*;

use crate::calls::{self, failure, interruptible, lock, refusal, seconds, sorted, start_logging};
use crate::game::Game;
use crate::player::{Options, agent_options, spell};

/// A player as `--player` names it, and the function that chooses its moves if there is one.
type Player = (String, Option<Py<PyAny>>);
/// The start clock, the play clock, what is told, and the most steps.
type Terms = (f64, f64, String, usize);

fn chooser(function: Py<PyAny>) -> Chooser {
    Chooser::new(move |prompt: Prompt| {
        let told: Vec<_> = prompt.told.iter().map(spell).collect();
        let arguments = (
            Game::wrap(prompt.game),
            prompt.role.index(),
            told,
            sorted(prompt.legal),
            prompt.time_left.as_secs_f64(),
        );
        let answer = Python::try_attach(|py| {
            let answer = function
                .call1(py, arguments)
                .and_then(|answer| answer.extract::<String>(py));
            answer.map_err(|error| {
                let place = error
                    .traceback(py)
                    .and_then(|traceback| traceback.format().ok());
                format!("{}{error}", place.unwrap_or_default())
            })
        });
        let text = answer.ok_or("Python has ended")??;
        text.parse()
            .map_err(|error| format!("{text:?} is no move: {error}"))
    })
}

fn entrants(players: Vec<Player>) -> PyResult<Vec<Entrant>> {
    let entrant = |(text, function): Player| {
        Entrant::parse(&text, |strategy| {
            let mut factory = AgentFactory::load(strategy)?;
            factory.options.chooser = function.map(chooser);
            Ok(Box::new(factory))
        })
    };
    players
        .into_iter()
        .map(entrant)
        .collect::<anyhow::Result<_>>()
        .map_err(failure)
}

fn conditions((start, play, tell, max_steps): Terms) -> PyResult<Conditions> {
    let mut conditions = Conditions::new(Clocks {
        start: seconds(start)?,
        play: seconds(play)?,
    });
    (conditions.tell, conditions.max_steps) = (calls::tell(&tell)?, max_steps);
    Ok(conditions)
}

/// Gives the record as JSON. There must be one player for each role but `random`.
#[pyfunction]
pub fn play_match(
    py: Python,
    game: &Game,
    name: &str,
    players: Vec<Player>,
    terms: Terms,
    seed: u64,
) -> PyResult<String> {
    let (entrants, conditions) = (entrants(players)?, conditions(terms)?);
    let contest = conditions.of_series(&input::game_name(name), &game.game, seed, 0);
    let play = || {
        conditions.play(&contest, &entrants.iter().collect::<Vec<_>>(), |_| {
            ControlFlow::Continue(())
        })
    };
    let (record, _) = interruptible(py, || conditions.interrupt.raise(), play)?.map_err(failure)?;
    Ok(record.to_json())
}

/// Plays so many rounds of a shard into a file of results, and gives the standings as JSON.
#[pyfunction]
pub fn run_tournament(
    py: Python,
    games: Vec<(String, Game)>,
    players: Vec<Player>,
    terms: Terms,
    seed: u64,
    part: (u32, String),
    results: Option<PathBuf>,
) -> PyResult<String> {
    let games = games
        .iter()
        .map(|(name, game)| (input::game_name(name), game.game.rules().clone()))
        .collect();
    let (conditions, shard) = (conditions(terms)?, part.1.parse().map_err(refusal)?);
    let interrupt = conditions.interrupt.clone();
    let tournament =
        Tournament::new(games, entrants(players)?, conditions, seed).map_err(failure)?;
    let run = || {
        tournament
            .run(part.0, shard, results.as_deref(), |_, _, _| {})
            .map(|results| standings(&results))
    };
    interruptible(py, || interrupt.raise(), run)?.map_err(failure)
}

#[pyfunction]
pub fn merge(files: Vec<PathBuf>, output: Option<PathBuf>) -> PyResult<String> {
    Ok(standings(
        &TournamentResults::merge(&files, output.as_deref()).map_err(failure)?,
    ))
}

fn standings(results: &TournamentResults) -> String {
    Standings::new(results, false, None).to_json().to_string()
}

/// The records in a file of any format, each checked against the rules and as our own JSON.
#[pyfunction]
pub fn read_records(py: Python, file: PathBuf, game: Option<Game>) -> PyResult<Vec<String>> {
    let complete = |record: Record| {
        let game = match (&game, &record.rules) {
            (Some(game), _) => game.game.clone(),
            (None, Some(rules)) => {
                alphorn_gdl::Game::interpreted(&alphorn_gdl::Rules::parse(rules)?)
            }
            (None, None) => anyhow::bail!("the record has no rules, so give its game"),
        };
        Ok(Replay::new(&game, record)?.record.to_json())
    };
    let read = || {
        Record::parse(&input::read_text(&file)?)?
            .into_iter()
            .map(complete)
            .collect::<anyhow::Result<_>>()
    };
    interruptible(py, || {}, read)?
        .map_err(|error| failure(error.context(file.display().to_string())))
}

#[pyclass(frozen)]
pub struct Server(Mutex<Option<alphorn::Server>>);

#[pymethods]
impl Server {
    #[new]
    fn new(
        player: Player,
        options: Options,
        address: (String, u16),
        name: &str,
        records: Option<PathBuf>,
        margin: Option<f64>,
    ) -> PyResult<Server> {
        start_logging();
        let ((strategy, function), (host, port)) = (player, address);
        let mut settings = ServerOptions::default();
        settings.agent = agent_options(&strategy, &options)?;
        settings.agent.chooser = function.map(chooser);
        (settings.name, settings.records, settings.margin) = (
            input::word(name).map_err(refusal)?,
            records,
            margin.map(seconds).transpose()?,
        );
        Ok(Server(Mutex::new(Some(alphorn::Server::start(
            &host, port, settings,
        )?))))
    }

    fn address(&self) -> Option<String> {
        Some(lock(&self.0).as_ref()?.address().to_string())
    }

    fn stop(&self, py: Python) {
        py.detach(|| drop(lock(&self.0).take()));
    }
}
