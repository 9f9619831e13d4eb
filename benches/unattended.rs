//! How the server and the manager hold up with nobody watching.
//!
//! `cargo bench --bench unattended -- [MODE] [--count N] [GAME|FOLDER]...`

mod games;
#[path = "../tests/product/harness.rs"]
mod harness;

use std::collections::BTreeSet;
use std::process::{Command, ExitCode};
use std::time::{Duration, Instant};

use alphorn::beliefs::Beliefs;
use alphorn_gdl::{Game, Role, Rules};
use alphorn_matches::{BuiltIn, Clocks, Course, Match, Record, Remote, Seat, Simple};
use clap::{Parser, ValueEnum};
use harness::{Folder, Server};

/// How many steps of each endurance match are played, so that a thousand take minutes and not hours.
const ENDURANCE_STEPS: usize = 40;

/// The time for a step of the beliefs when an illegal move is looked into.
const PATIENCE: Duration = Duration::from_millis(300);

#[derive(Clone, Copy, ValueEnum)]
enum Mode {
    /// A short run of each
    All,
    /// Matches in a row over HTTP: bad replies, and growth in memory
    Endurance,
    /// Late moves beside four busy processes
    Contention,
    /// Matches lost when the manager is killed
    Kills,
    #[value(hide = true)]
    Spin,
}

#[derive(Parser)]
struct Args {
    #[arg(value_enum, default_value = "all")]
    mode: Mode,
    /// How many matches or kills
    #[arg(long)]
    count: Option<usize>,
    #[command(flatten)]
    games: games::Games,
}

fn main() -> anyhow::Result<ExitCode> {
    let Args { mode, count, games } = Args::parse();
    let sheets = || games.load(&["all"], |_| true);
    let met = match mode {
        Mode::All => endurance(60, &sheets()?) & contention(2) & kills(50),
        Mode::Endurance => endurance(count.unwrap_or(1000), &sheets()?),
        Mode::Contention => contention(count.unwrap_or(4)),
        Mode::Kills => kills(count.unwrap_or(50)),
        Mode::Spin => loop {
            std::hint::spin_loop();
        },
    };
    Ok(ExitCode::from(u8::from(!met)))
}

/// One match of the server against random players, in the seat that the number picks.
fn play(
    server: &Server,
    rules: &Rules,
    number: usize,
    clocks: [u64; 2],
    max_steps: usize,
) -> Record {
    let game = Game::interpreted(rules);
    let [start, play] = clocks.map(Duration::from_secs);
    let mut contest = Match::new(&format!("m{number}"), &game, Clocks { start, play });
    contest.seed = number as u64;
    contest.max_steps = max_steps;
    let roles = Match::seated_roles(&game).len();
    let seat = |seat| match seat == number % roles {
        true => Seat::remote("alphorn", Remote::new(&server.url()).unwrap()),
        false => Seat::simple("random", Simple::random((number + seat) as u64)),
    };
    contest.run((0..roles).map(seat).collect(), |_| {
        std::ops::ControlFlow::Continue(())
    })
}

/// How many of a role's illegal moves were made where no move is legal in every possible state. That takes
/// a witness for each move: a state that fits all percepts, in which it is not legal.
fn unavoidable(game: &Game, record: &Record, role: Role) -> usize {
    // The first row of errors is that of START.
    let is_illegal = |step: usize| record.errors[step + 1][role.index()].starts_with("IL");
    let Some(last) = (0..record.moves.len()).rposition(is_illegal) else {
        return 0;
    };
    let (mut course, mut beliefs) = (Course::new(game), Beliefs::new(game, role, 0));
    let (mut machine, mut count) = (game.machine(), 0);
    for (number, moves) in record.moves[..=last].iter().enumerate() {
        beliefs.set_deadline(Some(Instant::now() + PATIENCE));
        if is_illegal(number) && !beliefs.worlds().is_guess {
            let mut safe = course.position().legal[role.index()].clone();
            for (state, _) in &beliefs.worlds().states {
                let legal = machine.inspect(state).legal.swap_remove(role.index());
                safe.retain(|action| legal.contains(action));
            }
            count += usize::from(safe.is_empty());
        }
        let step = course.advance(moves).expect("a record of legal moves");
        beliefs.observe(
            &step.observation(game, role),
            None,
            !course.position().terminal,
        );
    }
    count
}

/// The server's resident memory in MB, once it has had a moment to let go of the last match.
fn resident(server: &Server) -> f64 {
    std::thread::sleep(Duration::from_secs(3));
    let status =
        std::fs::read_to_string(format!("/proc/{}/status", server.child.id())).expect("Linux");
    let line = status
        .lines()
        .find(|line| line.starts_with("VmRSS"))
        .unwrap();
    line.split_whitespace()
        .nth(1)
        .unwrap()
        .parse::<f64>()
        .unwrap()
        / 1024.0
}

/// Matches in a row over HTTP, across a corpus: no bad reply, and no growth in memory.
fn endurance(matches: usize, sheets: &[(String, Rules)]) -> bool {
    let folder = Folder::new();
    // The clocks are 2 s, of which the player thinks for the first hundredth.
    let server = folder.start("serve --margin 1.98 --records records");
    let (mut moves, mut errors, mut excused, mut early) = (0, 0, 0, 0.0);
    let (began, baseline) = (Instant::now(), (matches / 2).min(100));
    for number in 0..matches {
        // A stride that is prime spreads even a short run over the whole corpus.
        let (name, rules) = &sheets[number * 7919 % sheets.len()];
        let record = play(&server, rules, number, [2, 2], ENDURANCE_STEPS);
        let faults: Vec<_> = record
            .errors
            .iter()
            .flatten()
            .filter(|error| !error.is_empty())
            .collect();
        if !faults.is_empty() {
            let game = Game::new(rules);
            let forced: usize = game
                .roles()
                .map(|role| unavoidable(&game, &record, role))
                .sum();
            println!("match {number}, {name}: {faults:?}, {forced} unavoidable");
            excused += forced;
        }
        moves += record.moves.len();
        errors += faults.len();
        if number + 1 == baseline {
            early = resident(&server);
        }
    }
    let late = resident(&server);
    println!(
        "endurance: {matches} matches, {moves} moves, {errors} bad replies, {excused} of them unavoidable; \
         {early:.1} MB after the first {baseline}, {late:.1} MB at the end; {:.0?}",
        began.elapsed()
    );
    errors == excused && late <= 1.1 * early
}

/// Whole matches at a 1 s clock beside four busy processes. Late means past the clock, with no grace.
fn contention(matches: usize) -> bool {
    let spin = |_| {
        Command::new(std::env::current_exe().unwrap())
            .arg("spin")
            .spawn()
            .unwrap()
    };
    // As servers they are killed when dropped.
    let _busy: Vec<_> = (0..4)
        .map(spin)
        .map(|child| Server { child, port: 0 })
        .collect();
    let folder = Folder::new();
    let server = folder.start("serve");
    let (mut waits, mut errors) = (Vec::new(), 0);
    for (number, name) in ["connectfour", "kriegtictactoe"]
        .iter()
        .cycle()
        .take(matches)
        .enumerate()
    {
        let rules = Rules::parse(BuiltIn::find(name).unwrap().sheet).unwrap();
        let record = play(&server, &rules, number, [2, 1], Match::MAX_STEPS);
        // The first interval holds the start clock too.
        waits.extend(
            record.state_times[1..]
                .windows(2)
                .map(|pair| pair[1] - pair[0]),
        );
        errors += record.error_counts().iter().sum::<usize>();
    }
    let late = waits.iter().filter(|&&wait| wait > 1000).count();
    let slowest = waits.iter().max().unwrap_or(&0);
    println!(
        "contention: {} moves, {late} late, {errors} bad replies, the slowest after {slowest} ms",
        waits.len()
    );
    late + errors == 0
}

/// Kills the manager at random moments. Every match that it or a player has seen end must survive.
fn kills(times: usize) -> bool {
    let folder = Folder::new();
    let players = ["a", "b"].map(|name| {
        folder.start(&format!(
            "serve --threads 1 --margin 4.995 --records {name}"
        ))
    });
    let [a, b] = players.each_ref().map(Server::url);
    let args = format!(
        "manager tictactoe montyhall bidding --start-clock 5 --play-clock 5 --pause 0 --gdl2-player a={a} --gdl2-player b={b}"
    );
    let listed = |manager: &Server| -> BTreeSet<String> {
        let matches = manager.json("/matches.json");
        matches
            .as_array()
            .unwrap()
            .iter()
            .map(|entry| entry["id"].to_string())
            .collect()
    };
    let mut finished = BTreeSet::new();
    for _ in 0..times {
        let manager = folder.start(&args);
        std::thread::sleep(Duration::from_millis(rand::random_range(0..600)));
        finished.extend(listed(&manager));
        std::thread::sleep(Duration::from_millis(rand::random_range(0..100)));
    }
    let by_players = [folder.records("a"), folder.records("b")].concat();
    let stopped = by_players
        .iter()
        .filter(|record| record["isAborted"] == false);
    finished.extend(stopped.map(|record| record["matchId"].to_string()));
    let lost = finished.difference(&listed(&folder.start(&args))).count();
    println!(
        "kills: {times} kills, {} finished matches, {lost} lost",
        finished.len()
    );
    lost == 0 && !finished.is_empty()
}
