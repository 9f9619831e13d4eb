//! `alphorn replay`.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use alphorn_gdl::{Budget, Game, Role, Rules, Term};
use alphorn_matches::{
    Board, BuiltIn, Notes, Record, Replay, Sight, View, replay_page, write_atomically,
};
use anyhow::{Context, anyhow, bail, ensure};
use serde_json::{Value, json};

use super::Answer;
use super::games::Cache;
use super::input::{Refusal, find_role, game_name, load_rules, read_sheet, read_text};
use super::narrate::{Narrator, tell};
use crate::review;

const EXAMPLES: &str = "\
Examples:
  alphorn replay match.json --html match.html
  alphorn replay finalstate.xml --game montyhall.kif --role candidate
  alphorn replay finalstate.xml --game montyhall.kif --to ggp-base > match.json";

/// Checks a match record against the rules, and shows or converts it
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A record of alphorn, ggp-base, Tiltyard, Dresden or Stanford
    record: PathBuf,
    /// The rules [default: those in the record, at its address, or built in]
    #[arg(long, value_name = "GAME")]
    game: Option<String>,
    /// Also show what this role knew at each step
    #[arg(long, value_name = "R")]
    role: Option<String>,
    /// Which record of an archive, from 1
    #[arg(long, value_name = "N")]
    index: Option<NonZeroUsize>,
    /// Print states, legal moves, percepts and goals as one line of JSON
    #[arg(long)]
    json: bool,
    /// Write a page that steps through the match in a browser
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Print the record in another format
    #[arg(long, value_name = "FORMAT", conflicts_with = "json")]
    to: Option<Format>,
    #[command(flatten)]
    cache: Cache,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// ggp-base's JSON, with the rules in it
    #[value(alias = "json")]
    GgpBase,
    /// The Dresden GameController's XML
    #[value(alias = "xml")]
    Dresden,
}

pub fn run(args: Args) -> anyhow::Result<Answer> {
    let path = args.record.display();
    let mut record = read_record(&args.record, args.index)?;
    let rules = find_rules(&args, &mut record)?;
    let role = viewer(&args, &record, &rules)?;
    let replay = Replay::new(&prepare(&rules, &args, role), record)
        .map_err(|error| Refusal(format!("{path}: {error}")))?;
    if let Some(doubt) = &replay.doubt {
        tracing::warn!("{path}: {doubt}");
    }
    let views = match role {
        Some(role) => vec![review::view(&replay, role)],
        None if args.html.is_some() => review::views(&replay),
        None => Vec::new(),
    };
    if let Some(file) = &args.html {
        write_atomically(file, replay_page(&replay, &views).as_bytes())
            .with_context(|| format!("cannot write {}", file.display()))?;
    }
    let view = role.and(views.first());
    let mut out = io::stdout();
    match (args.to, &replay.record.sight) {
        (Some(Format::GgpBase), _) => writeln!(out, "{}", replay.record.to_json())?,
        (Some(Format::Dresden), None) => write!(out, "{}", replay.record.to_dresden_xml())?,
        (Some(Format::Dresden), Some(_)) => {
            bail!("{path} has one role's view, and not the moves of all")
        }
        _ if args.json => writeln!(out, "{}", trace(&replay, view))?,
        _ if args.html.is_some() => {}
        (None, Some(sight)) => narrate_sight(&replay, sight, &views[0])?,
        (None, None) => narrate(&replay, view)?,
    }
    Ok(Answer::Yes)
}

fn read_record(path: &Path, index: Option<NonZeroUsize>) -> anyhow::Result<Record> {
    let records = Record::parse(&read_text(path)?).with_context(|| path.display().to_string())?;
    let count = records.len();
    if index.is_none() && count > 1 {
        tracing::warn!(
            "{} holds {count} records; this is the first, and --index picks another",
            path.display()
        );
    }
    let mut records = records.into_iter();
    let record = records.nth(index.map_or(0, |index| index.get() - 1));
    record.with_context(|| format!("{} holds only {count} record(s)", path.display()))
}

/// The rules of a record, which gains the game's name if it has none.
fn find_rules(args: &Args, record: &mut Record) -> anyhow::Result<Rules> {
    let path = args.record.display();
    if let Some(game) = &args.game {
        record.game_name.get_or_insert_with(|| game_name(game));
        return load_rules(game);
    }
    if let Some(sheet) = &record.rules {
        return Rules::parse(sheet)
            .map_err(|error| Refusal(format!("the rules in {path}: {error}")).into());
    }
    let mut failure = anyhow!("the record does not name its game");
    if let Some(address) = &record.game_url {
        let key = address
            .split("/games/")
            .nth(1)
            .and_then(|rest| rest.split('/').next());
        record.game_name = record.game_name.take().or(key.map(str::to_owned));
        match args.cache.open()?.rules(address) {
            Ok(rules) => return Ok(rules),
            Err(error) => failure = error.into(),
        }
    }
    if let Some((name, rules)) = built_in_rules(record) {
        tracing::warn!("{path} has no rules, so those of the built-in game {name} are taken");
        record.game_name = Some(name.to_owned());
        return Ok(rules);
    }
    Err(failure.context(format!(
        "cannot find the rules of {path} (give them with --game)"
    )))
}

/// The built-in game under whose rules the record is legal: the one that it names, or else any.
fn built_in_rules(record: &Record) -> Option<(&'static str, Rules)> {
    let named = record.game_name.as_deref().and_then(BuiltIn::find);
    let unnamed = record.game_name.is_none() && !record.moves.is_empty();
    let others = BuiltIn::ALL
        .iter()
        .filter(|_| unnamed)
        .map(|game| game.name);
    named
        .map(|game| game.name)
        .into_iter()
        .chain(others)
        .find_map(|name| {
            let rules = Rules::parse(&read_sheet(name).ok()?).ok()?;
            Replay::new(&Game::interpreted(&rules), record.clone()).ok()?;
            Some((name, rules))
        })
}

/// The role whose knowledge is shown.
fn viewer(args: &Args, record: &Record, rules: &Rules) -> anyhow::Result<Option<Role>> {
    let asked = args
        .role
        .as_deref()
        .map(|name| find_role(rules, name))
        .transpose()?;
    let Some(sight) = &record.sight else {
        return Ok(asked);
    };
    let own = rules
        .roles()
        .get(sight.role)
        .context("the record is the view of a role that the rules lack")?;
    ensure!(
        asked.is_none_or(|role| role.index() == sight.role),
        "the record has only what {own} saw"
    );
    Ok(Some(Role::from_index(sight.role)))
}

/// The game on the engine that suits the work. Checking moves needs no circuit.
fn prepare(rules: &Rules, args: &Args, role: Option<Role>) -> Game {
    if rules.is_gdl2() && (role.is_some() || args.html.is_some()) {
        return Game::new(rules);
    }
    // A circuit knows every fluent, and so the whole board. That is worth a moment.
    let draws = args.html.is_some() || !args.json && args.to.is_none();
    let mut budget = Budget::default();
    budget.time = Duration::from_secs(1);
    let compiled = draws.then(|| Game::compiled(rules, &budget).ok()).flatten();
    compiled.unwrap_or_else(|| Game::interpreted(rules))
}

fn trace(replay: &Replay, view: Option<&View>) -> Value {
    let mut trace = match &replay.record.sight {
        None => replay.to_trace(),
        Some(sight) => {
            let step = |(action, seen): &(Term, Vec<Term>)| json!({"move": action.to_string(), "sees": seen.iter().map(Term::to_string).collect::<Value>()});
            let roles = &replay.record.roles;
            json!({"roles": roles, "role": roles[sight.role], "steps": sight.steps.iter().map(step).collect::<Value>()})
        }
    };
    if let Some(view) = view {
        trace["knowledge"] = json!(view.knowledge);
    }
    trace
}

/// The notes of a step, with the viewer's knowledge put in.
fn notes(record: &Record, step: usize, view: Option<&View>) -> Vec<Notes> {
    let mut notes = record.notes.get(step).cloned().unwrap_or_default();
    notes.resize(record.roles.len(), Notes::default());
    if let Some(view) = view {
        notes[view.role.index()].knowledge = view.knowledge.get(step).cloned();
    }
    notes
}

fn narrate(replay: &Replay, view: Option<&View>) -> io::Result<()> {
    let record = &replay.record;
    let mut narrator = Narrator::new(&replay.game, &record.states);
    for (index, step) in replay.steps.iter().enumerate() {
        narrator.step(index + 1, step, &notes(record, index, view))?;
    }
    narrator.end(record, &notes(record, replay.steps.len(), view))
}

fn narrate_sight(replay: &Replay, sight: &Sight, view: &View) -> io::Result<()> {
    let (record, board) = (&replay.record, Board::new(&replay.game, &[]));
    let mut out = io::stdout().lock();
    let mut seen = &[][..];
    for index in 0..=sight.steps.len() {
        let step = sight.steps.get(index);
        match step {
            Some(_) => writeln!(out, "Step {}", index + 1)?,
            None => writeln!(out, "End")?,
        }
        let notes = &notes(record, index, Some(view))[sight.role];
        tell(
            &mut out,
            &board,
            &record.roles[sight.role],
            seen,
            notes,
            step.map(|(action, _)| action),
        )?;
        seen = step.map_or(&[], |(_, seen)| seen);
    }
    Ok(())
}
