//! `alphorn replay`.

use std::io::{self, BufWriter, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use alphorn_gdl::{Budget, Game, Role, Rules};
use alphorn_matches::{Knowledge, Narrator, Record, Replay, replay_page, write_atomically};
use anyhow::{Context, bail};
use serde::{Serialize, Serializer};

use super::Exit;
use super::games::CacheArgs;
use super::input::{Refusal, Show, find_role, game_name, load_rules, protect_inputs};
use crate::agent::analyst::{PlayerAnalyst, SEED};
use crate::beliefs::{Beliefs, trace_with};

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
    /// How the match is told
    #[arg(long, default_value = "steps", value_name = "WHAT")]
    show: Show,
    /// Print states, legal moves, percepts and goals as one line of JSON
    #[arg(long)]
    json: bool,
    /// Write a page that steps through the match in a browser
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Print the record in another format
    #[arg(long, value_name = "FORMAT", conflicts_with = "json")]
    to: Option<RecordFormat>,
    #[command(flatten)]
    cache: CacheArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum RecordFormat {
    /// ggp-base's JSON, with the rules in it
    #[value(alias = "json")]
    GgpBase,
    /// The Dresden GameController's XML
    #[value(alias = "xml")]
    Dresden,
}

pub fn run(args: Args) -> anyhow::Result<Exit> {
    let path = args.record.display().to_string();
    if let Some(file) = &args.html {
        protect_inputs(file, args.game.iter().map(Path::new).chain([&*args.record]))?;
    }
    let mut record = Record::read(&args.record, args.index)?;
    let rules = match &args.game {
        Some(game) => {
            record.game_name.get_or_insert_with(|| game_name(game));
            load_rules(game)?
        }
        None => record.find_rules(&path, || args.cache.open())?,
    };
    let asked = args.role.as_deref().map(|name| find_role(&rules, name));
    let role = record.viewer(&rules, asked.transpose()?)?;
    let is_told = !args.json && args.to.is_none() && args.html.is_none();
    let all_views = args.html.is_some() || is_told && matches!(args.show, Show::Digest);
    let game = prepare(
        &rules,
        role.is_some() || all_views,
        is_told || args.html.is_some(),
    );
    let replay = Replay::up_to_error(&game, record);
    let views = match role {
        Some(_) if args.json && args.html.is_none() => Vec::new(),
        Some(role) => vec![replay.view(role, &PlayerAnalyst::default())],
        None if all_views => replay.views(&PlayerAnalyst::default()),
        None => Vec::new(),
    };
    if let Some(file) = &args.html {
        write_atomically(file, replay_page(&replay, &views).as_bytes())
            .with_context(|| format!("cannot write {}", file.display()))?;
    }
    let mut out = io::stdout();
    if is_told {
        Narrator::replay(out.lock(), &replay, &views, args.show.into())?;
    }
    if let Some(error) = &replay.error {
        bail!(Refusal(format!("{path}: {error}")));
    }
    if let Some(doubt) = &replay.doubt {
        tracing::warn!("{path}: {doubt}");
    }
    match (args.to, &replay.record.sight) {
        (Some(RecordFormat::GgpBase), _) => writeln!(out, "{}", replay.record.to_json())?,
        (Some(RecordFormat::Dresden), None) => write!(out, "{}", replay.record.to_dresden_xml())?,
        (Some(RecordFormat::Dresden), Some(_)) => {
            bail!("{path} has one role's view, and not the moves of all")
        }
        (None, _) if args.json => write_json(out.lock(), &replay, role)?,
        (None, _) => {}
    }
    Ok(Exit::Yes)
}

/// States are counted only up to so many open fluents, so that the count fits a float.
const MAX_COUNTED: usize = 1000;

/// An entry of `knowledge` in the JSON.
#[derive(Serialize)]
struct KnowledgeEntry {
    #[serde(flatten)]
    knowledge: Knowledge,
    lossless: bool,
    states: Option<f64>,
}

/// Writes the trace, and a role's knowledge as it is found, since all of it can take gigabytes.
fn write_json(out: impl Write, replay: &Replay, role: Option<Role>) -> io::Result<()> {
    let (mut out, trace) = (
        BufWriter::with_capacity(1 << 16, out),
        replay.to_trace().to_string(),
    );
    if let (Some(role), Some(members)) = (role, trace.strip_suffix('}')) {
        write!(out, "{members},\"knowledge\":")?;
        let entry = |beliefs: &mut Beliefs| {
            let (knowledge, lossless) = (beliefs.report(), beliefs.is_lossless());
            let states = (knowledge.possible.len() <= MAX_COUNTED)
                .then(|| beliefs.count_states())
                .flatten();
            KnowledgeEntry {
                knowledge,
                lossless,
                states,
            }
        };
        let told = replay.told(role);
        let entries = trace_with(&replay.game, role, &told, SEED, entry);
        serde_json::Serializer::new(&mut out).collect_seq(entries)?;
        writeln!(out, "}}")?;
    } else {
        writeln!(out, "{trace}")?;
    }
    out.flush()
}

/// The game on the engine that suits the work. Checking moves needs no circuit.
fn prepare(rules: &Rules, reasons: bool, draws: bool) -> Game {
    if rules.is_gdl2() && reasons {
        return Game::new(rules);
    }
    // A circuit knows every fluent, and so the whole board. That is worth a moment.
    let mut budget = Budget::default();
    budget.time = Duration::from_secs(1);
    let compiled = draws.then(|| Game::compiled(rules, &budget).ok()).flatten();
    compiled.unwrap_or_else(|| Game::interpreted(rules))
}
