//! The search with perfect information, on one thread.
//!
//! `cargo bench --bench search -- [MODE] [--seconds S] [--start S] [--matches N] [--games DIR] [NAME]...`

mod games;

use std::time::{Duration, Instant};

use alphorn::search::{Limits, Method, Models, Resources, Searcher, Trainer, Trust};
use alphorn_gdl::{Game, Move, Role, Rules};
use clap::{Parser, ValueEnum};
use rand::SeedableRng;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;

#[derive(Clone, Copy, ValueEnum)]
enum Mode {
    /// Playouts and nodes a second, and where the time goes
    Speed,
    /// The time to prove small games
    Solve,
    /// The score in puzzles
    Puzzles,
    /// Matches against random play
    Random,
    /// Matches against the same search without its knowledge
    Plain,
    /// Matches of games side by side against the same search in one tree
    Whole,
    /// Trains a model for the time of the start, and plays it against the search without one
    Learnt,
}

#[derive(Parser)]
struct Args {
    #[arg(value_enum, default_value = "speed")]
    mode: Mode,
    #[command(flatten)]
    games: games::Games,
    /// The time for a move
    #[arg(long, default_value_t = 1.0)]
    seconds: f64,
    /// The time before the first move, and the most for a proof
    #[arg(long, default_value_t = 10.0)]
    start: f64,
    /// Matches of each game, with seats swapped
    #[arg(long, default_value_t = 2)]
    matches: u64,
}

impl Mode {
    fn usual(self) -> &'static [&'static str] {
        match self {
            Mode::Speed | Mode::Plain | Mode::Random | Mode::Learnt => {
                &["connectfour", "breakthrough", "reversi", "hex"]
            }
            Mode::Solve => &["tictactoe"],
            Mode::Puzzles => &["hanoi"],
            Mode::Whole => &["heaps"],
        }
    }

    fn suits(self, rules: &Rules) -> bool {
        let is_puzzle = rules.roles().len() == 1;
        !rules.is_gdl2() && is_puzzle == matches!(self, Mode::Puzzles)
    }
}

fn main() -> anyhow::Result<()> {
    let (args, mut scores, none) = (Args::parse(), Vec::new(), Models::default());
    for (name, rules) in args
        .games
        .load(args.mode.usual(), |rules| args.mode.suits(rules))?
    {
        let game = Game::new(&rules);
        let before = scores.len();
        let result = match args.mode {
            Mode::Speed => first_verdict(&game, args.seconds),
            Mode::Solve => first_verdict(&game, args.start),
            Mode::Puzzles => {
                scores.push(f64::from(
                    play(&game, &[Some((Method::Auto, &none))], &args, 0)[0],
                ));
                scores[before].to_string()
            }
            Mode::Learnt => {
                let folder = tempfile::tempdir()?;
                let models = Models::in_folder(folder.path());
                let mut trainer = Trainer::open(&game, &resources(0, &models))?;
                trainer.run(Duration::from_secs_f64(args.start), |_| true)?;
                let progress = trainer.progress();
                let (rate, trust) = (progress.positions as f64 / progress.seconds, progress.trust);
                let matches = if trust == Trust::None {
                    0
                } else {
                    args.matches
                };
                scores.extend((0..matches).map(|seed| points(&game, &args, &models, seed)));
                let played = (matches > 0).then(|| mean_with_interval(&scores[before..]));
                format!(
                    "{rate:8.0} positions/s, trust {:<8}{}",
                    trust.name(),
                    played.unwrap_or_default()
                )
            }
            Mode::Random | Mode::Plain | Mode::Whole => {
                scores.extend((0..args.matches).map(|seed| points(&game, &args, &none, seed)));
                mean_with_interval(&scores[before..])
            }
        };
        println!("{name:<36} {result}");
    }
    if !scores.is_empty() {
        println!("{:<36} {}", "all", mean_with_interval(&scores));
    }
    Ok(())
}

fn resources(seed: u64, models: &Models) -> Resources {
    let mut resources = Resources::default();
    (resources.threads, resources.seed, resources.models) = (1, seed, models.clone());
    resources
}

fn limits(seconds: f64, method: Method) -> Limits {
    let mut limits = Limits::for_time(Duration::from_secs_f64(seconds));
    limits.method = method;
    limits
}

fn first_verdict(game: &Game, seconds: f64) -> String {
    let (mut searcher, start) = (
        Searcher::new(game, Role::from_index(0), &resources(0, &Models::default())),
        Instant::now(),
    );
    let verdict = searcher
        .think(game.initial(), &limits(seconds, Method::Auto), &|_| {})
        .expect("a legal move");
    let proof = if verdict.proven { "proven" } else { "open" };
    format!(
        "{:5.1} {proof:<6} after {:6.2} s: {}",
        verdict.value,
        start.elapsed().as_secs_f64(),
        verdict.effort
    )
}

/// 100 for a win of one match, 50 for a draw and 0 for a loss. The seed picks the seat.
fn points(game: &Game, args: &Args, models: &Models, seed: u64) -> f64 {
    let seat = seed as usize % game.role_count();
    let other = match args.mode {
        Mode::Plain => Some(Method::Plain),
        Mode::Whole => Some(Method::Tree),
        Mode::Learnt => Some(Method::Auto),
        _ => None,
    };
    let none = Models::default();
    let mut methods = vec![other.map(|method| (method, &none)); game.role_count()];
    methods[seat] = Some((Method::Auto, models));
    let mut scores = play(game, &methods, args, seed);
    let own = scores.remove(seat);
    50.0 + 50.0 * f64::from(Some(own).cmp(&scores.into_iter().max()) as i8)
}

/// The scores of one match. A role without a method plays at random.
fn play(game: &Game, methods: &[Option<(Method, &Models)>], args: &Args, seed: u64) -> Vec<u8> {
    let mut players: Vec<_> = game
        .roles()
        .zip(methods)
        .map(|(role, method)| {
            method.map(|(method, models)| {
                (Searcher::new(game, role, &resources(seed, models)), method)
            })
        })
        .collect();
    let (mut machine, mut state, mut rng) = (
        game.machine(),
        game.initial().clone(),
        SmallRng::seed_from_u64(seed),
    );
    // A model has had the start already, and a second suffices for the study.
    let start = if matches!(args.mode, Mode::Learnt) {
        1.0
    } else {
        args.start
    };
    for (searcher, method) in players.iter_mut().flatten() {
        searcher.think(&state, &limits(start, *method), &|_| {});
    }
    loop {
        let position = machine.inspect(&state);
        if position.terminal || position.is_stuck() {
            return game
                .roles()
                .map(|role| {
                    if position.terminal {
                        position.score(role)
                    } else {
                        0
                    }
                })
                .collect();
        }
        let choose = |(player, legal): (&mut Option<(Searcher, Method)>, &Vec<Move>)| match player {
            Some((searcher, method)) if legal.len() > 1 => {
                searcher
                    .think(&state, &limits(args.seconds, *method), &|_| {})
                    .expect("a legal move")
                    .best
            }
            _ => *legal.choose(&mut rng).expect("a legal move"),
        };
        let joint: Vec<Move> = players
            .iter_mut()
            .zip(&position.legal)
            .map(choose)
            .collect();
        state = machine.step(&state, &joint).state;
    }
}

/// The mean of scores from 0 to 100, with Wilson's 95% interval.
fn mean_with_interval(scores: &[f64]) -> String {
    let count = scores.len() as f64;
    let (mean, z2) = (scores.iter().sum::<f64>() / count / 100.0, 1.96f64.powi(2));
    let spread = (z2 * (mean * (1.0 - mean) / count + z2 / (4.0 * count * count))).sqrt();
    let [low, high] = [-spread, spread]
        .map(|spread| 100.0 * (mean + z2 / (2.0 * count) + spread) / (1.0 + z2 / count));
    format!("{:5.1} ({low:.0} to {high:.0}) from {count}", 100.0 * mean)
}
