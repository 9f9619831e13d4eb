//! `alphorn bench`: how fast a game's random matches run.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::thread;
use std::time::{Duration, Instant};

use alphorn_gdl::{Budget, Game, Rules, Simd, Throughput};
use anyhow::ensure;
use serde::Serialize;

use super::Exit;
use super::input::{self, Refusal};

const MAX_THREADS: usize = 1024;

/// Time uniformly random whole matches
#[derive(clap::Args)]
#[command(after_help = "Example:\n  alphorn bench connectfour --seconds 2 --json")]
pub struct Args {
    /// A rule sheet, or the name of a built-in game
    game: String,
    /// How long to play, without the set-up
    #[arg(long, default_value = "1", value_name = "S", value_parser = input::seconds)]
    seconds: Duration,
    /// How many threads play
    #[arg(long, default_value = "1", value_name = "N")]
    threads: NonZeroUsize,
    #[command(flatten)]
    engine: EngineArgs,
    /// The seed of the random moves
    #[arg(long, default_value_t = 0, value_name = "S")]
    seed: u64,
    /// Print one line of JSON
    #[arg(long)]
    json: bool,
}

/// The choice of a reasoner.
#[derive(clap::Args)]
pub struct EngineArgs {
    /// The reasoner to use [default: the circuit, if the game compiles]
    #[arg(long)]
    engine: Option<EngineChoice>,
    /// The widest words for the circuit: portable, neon, avx2 or avx512 [default: the processor's widest]
    #[arg(long, env = "ALPHORN_SIMD", value_name = "WORDS")]
    simd: Option<Simd>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum EngineChoice {
    Circuit,
    Interpreter,
}

impl EngineArgs {
    pub fn game(&self, name: &str, rules: &Rules) -> anyhow::Result<Game> {
        if let Some(EngineChoice::Interpreter) = self.engine {
            return Ok(Game::interpreted(rules));
        }
        let mut budget = Budget::default();
        budget.simd = self.simd;
        match (Game::compiled(rules, &budget), self.engine) {
            (Ok(game), _) => Ok(game),
            (Err(error), Some(_)) => {
                Err(Refusal(format!("{name}: {error}; try `--engine interpreter`")).into())
            }
            (Err(error), None) => {
                tracing::warn!("{name}: {error}, so the interpreter plays");
                Ok(Game::interpreted(rules))
            }
        }
    }
}

#[derive(Serialize)]
struct BenchReport {
    engine: String,
    lanes: usize,
    threads: usize,
    setup_seconds: f64,
    seconds: f64,
    playouts: u64,
    steps: u64,
    mean_goals: Vec<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    simd: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    gates: Option<usize>,
}

pub fn run(args: Args) -> anyhow::Result<Exit> {
    ensure!(
        args.threads.get() <= MAX_THREADS,
        "--threads is at most {MAX_THREADS}"
    );
    let began = Instant::now();
    let game = args
        .engine
        .game(&args.game, &input::load_rules(&args.game)?)?;
    let mut machines: Vec<_> = (0..args.threads.get()).map(|_| game.machine()).collect();
    let (lanes, setup) = (machines[0].lanes(), began.elapsed());

    let runs: Vec<Throughput> = thread::scope(|scope| {
        let spawn = |(machine, thread): (_, u64)| {
            let (game, machine): (_, &mut alphorn_gdl::Machine) = (&game, machine);
            machine.seed(args.seed.wrapping_add(thread));
            scope.spawn(move || machine.benchmark(game.initial(), args.seconds))
        };
        let threads: Vec<_> = machines.iter_mut().zip(0..).map(spawn).collect();
        threads
            .into_iter()
            .map(|thread| {
                thread
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })
            .collect()
    });

    let playouts = runs.iter().map(|run| run.playouts).sum::<u64>();
    let mean_goal = |role: usize| {
        runs.iter().map(|run| run.scores[role]).sum::<u64>() as f64 / playouts.max(1) as f64
    };
    let report = BenchReport {
        engine: game.engine().to_string(),
        lanes,
        threads: runs.len(),
        setup_seconds: setup.as_secs_f64(),
        seconds: (began.elapsed() - setup).as_secs_f64(),
        playouts,
        steps: runs.iter().map(|run| run.steps).sum(),
        mean_goals: (0..game.role_count()).map(mean_goal).collect(),
        simd: game.stats().map(|stats| stats.simd.to_string()),
        gates: game.stats().map(|stats| stats.gates),
    };
    let out = &mut io::stdout().lock();
    if args.json {
        writeln!(out, "{}", serde_json::to_string(&report)?)?;
    } else {
        describe(out, &report, &game)?;
    }
    Ok(Exit::Yes)
}

fn describe(out: &mut impl Write, report: &BenchReport, game: &Game) -> io::Result<()> {
    let BenchReport {
        engine,
        lanes,
        threads,
        setup_seconds,
        seconds,
        playouts,
        steps,
        ..
    } = report;
    match game.stats() {
        Some(stats) => writeln!(
            out,
            "engine       {engine}: {} gates a step, on {lanes} lanes ({})",
            stats.gates, stats.simd
        )?,
        None => writeln!(out, "engine       {engine}")?,
    }
    let rate = |count: u64| indicatif::HumanCount((count as f64 / seconds) as u64);
    writeln!(out, "threads      {threads}")?;
    writeln!(out, "set-up       {setup_seconds:.3} s")?;
    writeln!(out, "playouts     {} a second", rate(*playouts))?;
    writeln!(out, "steps        {} a second", rate(*steps))?;
    if *playouts == 0 {
        return writeln!(out, "No match ended in {seconds:.1} s.");
    }
    writeln!(out, "mean length  {:.1}", *steps as f64 / *playouts as f64)?;
    let goals: Vec<String> = game
        .rules()
        .roles()
        .iter()
        .zip(&report.mean_goals)
        .map(|(role, goal)| format!("{role} {goal:.1}"))
        .collect();
    writeln!(out, "mean goals   {}", goals.join(", "))
}
