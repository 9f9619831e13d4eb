//! Whether the agent is ready, and moves legally and in time, in many games.
//!
//! `cargo bench --bench clocks -- [--full] [--start S] [--steps N] [--every N] [GAME|FOLDER]...`
//!
//! The start clock is 10 s and the play clock 1 s. The agent builds its own circuit, as behind the
//! server. To be quick its searches end after 20 ms; with `--full` it plays the default strategy.

mod games;

use std::time::{Duration, Instant};

use alphorn::{Agent, AgentOptions, Strategy};
use alphorn_gdl::{Game, Move, Rules};
use alphorn_matches::{Clocks, Deadline, Observation, Player, Setup};
use clap::Parser;
use rand::prelude::*;

const HASTY: &str =
    "prepare :- study([time(0.02)]).  play :- search(Move, [time(0.02)]), !, do(Move), play.";

/// What the server keeps back for the network.
const MARGIN: Duration = Duration::from_millis(100);

#[derive(Parser)]
struct Args {
    #[command(flatten)]
    games: games::Games,
    #[arg(long)]
    full: bool,
    #[arg(long, default_value_t = 10.0)]
    start: f64,
    #[arg(long, default_value_t = 3)]
    steps: usize,
    /// Takes only every Nth sheet
    #[arg(long, default_value_t = 1)]
    every: usize,
}

fn main() -> anyhow::Result<()> {
    let args = Args::parse();
    let clocks = Clocks {
        start: Duration::from_secs_f64(args.start),
        play: Duration::from_secs(1),
    };
    let mut options = AgentOptions::default();
    if !args.full {
        options.strategy = Strategy::parse("hasty", HASTY).unwrap();
    }
    let all = args.games.load(&["all"], |_| true)?;
    let sheets: Vec<_> = all.into_iter().step_by(args.every).collect();
    let (mut faults, mut slowest) = (0, (Duration::ZERO, ""));
    for (name, rules) in &sheets {
        match play(&mut Agent::new(options.clone()), rules, clocks, args.steps) {
            Ok(longest) => slowest = slowest.max((longest, name)),
            Err(fault) => {
                faults += 1;
                println!("{name}: {fault}");
            }
        }
    }
    println!(
        "{} of {} sheets had every answer legal and in time",
        sheets.len() - faults,
        sheets.len()
    );
    println!(
        "the slowest of their moves took {:.0?}, in {}",
        slowest.0, slowest.1
    );
    Ok(())
}

/// Plays the first role against random moves, with the interpreter as referee. Gives the longest move.
fn play(
    agent: &mut Agent,
    rules: &Rules,
    clocks: Clocks,
    steps: usize,
) -> Result<Duration, String> {
    let game = Game::interpreted(rules);
    let role = game
        .roles()
        .find(|&role| Some(role) != game.random_role())
        .ok_or("no role to play")?;
    let setup = Setup::new("clocks", rules, role, clocks);
    timed(clocks.start, |deadline| agent.start(&setup, deadline))
        .map_err(|fault| format!("START: {fault}"))?;
    let (mut machine, mut state, mut random) = (
        game.machine(),
        game.initial().clone(),
        SmallRng::seed_from_u64(1),
    );
    let (mut observation, mut longest) = (Observation::Nothing, Duration::ZERO);
    for step in 1..=steps {
        let position = machine.inspect(&state);
        let joint: Option<Vec<Move>> = position
            .legal
            .iter()
            .map(|legal| legal.choose(&mut random).copied())
            .collect();
        let Some(mut joint) = joint.filter(|_| !position.terminal) else {
            break;
        };
        let (reply, time) = timed(clocks.play, |deadline| agent.play(&observation, deadline))
            .map_err(|fault| format!("move {step}: {fault}"))?;
        let action = game
            .find_move(role, &reply.action)
            .filter(|action| position.legal[role.index()].contains(action));
        joint[role.index()] =
            action.ok_or_else(|| format!("move {step}: {} is illegal", reply.action))?;
        longest = longest.max(time);
        let transition = machine.step(&state, &joint);
        observation = if rules.is_gdl2() {
            let percepts = transition.percepts[role.index()]
                .iter()
                .map(|&percept| game.percept_term(percept))
                .collect();
            Observation::Percepts {
                own_move: Some(reply.action),
                percepts,
            }
        } else {
            Observation::Moves(joint.iter().map(|&action| game.move_term(action)).collect())
        };
        state = transition.state;
    }
    Ok(longest)
}

fn timed<T, E: ToString>(
    clock: Duration,
    call: impl FnOnce(&Deadline) -> Result<T, E>,
) -> Result<(T, Duration), String> {
    let start = Instant::now();
    let answer =
        call(&Deadline::after(clock.saturating_sub(MARGIN))).map_err(|fault| fault.to_string())?;
    let time = start.elapsed();
    if time <= clock {
        Ok((answer, time))
    } else {
        Err(format!("late, after {time:.2?}"))
    }
}
