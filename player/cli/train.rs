//! `alphorn train`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use alphorn_gdl::Game;
use alphorn_matches::input::{game_name, load_rules, prepare_folder, seconds, threads};
use alphorn_matches::{Interrupt, http, write_atomically};
use anyhow::Context;
use indicatif::{ProgressBar, ProgressStyle};

use super::Exit;
use super::input::Refusal;
use crate::search::{Milestone, Models, Resources, Trainer, Trust, learning_curve};

/// Learns a game by self-play, and stores the model or goes on from the stored one
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  alphorn train connectfour --seconds 60 --models models\n  \
    alphorn match connectfour --player default,models=models --player default"
)]
pub struct Args {
    /// A rule sheet, or the name of a built-in game
    game: String,
    /// How long to train, with the matches that decide how the model is used
    #[arg(long, default_value = "60", value_name = "S", value_parser = seconds)]
    seconds: Duration,
    /// How many threads learn [default: all cores]
    #[arg(long, value_name = "N", value_parser = threads)]
    threads: Option<usize>,
    /// The folder of the models
    #[arg(
        long,
        env = "ALPHORN_MODELS",
        default_value = "models",
        value_name = "DIR"
    )]
    models: PathBuf,
    /// Set a search parameter; may be given several times
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
    /// The seed of self-play [default: a new one each time]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Print one line of JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> anyhow::Result<Exit> {
    let game = Game::new(&load_rules(&args.game)?);
    let mut resources = Resources::default();
    resources.threads = args.threads.unwrap_or(resources.threads);
    resources.seed = args.seed.unwrap_or_else(rand::random);
    resources.models = Models::in_folder(&args.models);
    args.set
        .iter()
        .try_for_each(|setting| resources.parameters.assign(setting))?;
    let mut trainer = Trainer::open(&game, &resources)
        .map_err(|error| Refusal(format!("{}: {error}", args.game)))?;
    prepare_folder(&args.models)?;
    let file = trainer
        .file()
        .with_context(|| {
            format!(
                "every name for the model in {} is taken",
                args.models.display()
            )
        })?
        .to_owned();
    let (before, interrupt) = (trainer.progress(), Interrupt::default());
    http::interrupt_on_termination(&interrupt)?;

    let style = ProgressStyle::with_template("{bar:30} {elapsed} {msg}")?;
    let bar = ProgressBar::new(args.seconds.as_millis() as u64).with_style(style);
    let (start, mut shown) = (Instant::now(), before.curve.len());
    let mut show = |curve: &[Milestone]| {
        for point in curve[shown..].iter().filter(|_| !args.json) {
            bar.suspend(|| writeln!(io::stdout(), "{}", describe(point)).ok());
        }
        shown = curve.len();
    };
    trainer.run(args.seconds, |progress| {
        bar.set_position(start.elapsed().as_millis() as u64);
        bar.set_message(format!("{} positions", progress.positions));
        show(&progress.curve);
        !interrupt.is_raised()
    })?;
    let progress = trainer.progress();
    show(&progress.curve);
    bar.finish_and_clear();

    let picture = file.with_extension("svg");
    let curve = learning_curve(&game_name(&args.game), &progress.curve);
    write_atomically(&picture, curve.as_bytes())
        .with_context(|| format!("cannot write {}", picture.display()))?;
    let rate = ((progress.positions - before.positions) as f64
        / (progress.seconds - before.seconds).max(1e-3))
    .round();
    let mut out = io::stdout().lock();
    if args.json {
        let report = serde_json::json!({"model": file.to_string_lossy(), "picture": picture.to_string_lossy(), "positions_a_second": rate, "progress": progress});
        writeln!(out, "{report}")?;
    } else {
        writeln!(
            out,
            "{} positions in {:.0} s altogether, now {rate} a second",
            progress.positions, progress.seconds
        )?;
        writeln!(
            out,
            "{}",
            match progress.trust {
                Trust::Minimax => "it has beaten the search without it, and replaces the playouts",
                Trust::Blend => "it has beaten the search without it when used beside the playouts",
                Trust::None =>
                    "it has not yet beaten the search without it, so it is not used: train for longer",
            }
        )?;
        if progress.trust == Trust::Minimax {
            writeln!(
                out,
                "it does best with the method {}",
                progress.search.name()
            )?;
        }
        writeln!(out, "model {}\ncurve {}", file.display(), picture.display())?;
    }
    Ok(if interrupt.is_raised() {
        Exit::Interrupted
    } else {
        Exit::Yes
    })
}

fn describe(point: &Milestone) -> String {
    let Milestone {
        seconds,
        positions,
        score,
        matches,
        elo,
    } = point;
    format!(
        "{seconds:>6.0} s {positions:>11} positions {:>4.0}% of {matches} matches against its earlier self, {elo:+.0} Elo",
        100.0 * score
    )
}
