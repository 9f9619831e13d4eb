//! The interpreter's steps a second against those of ggp-base's prover, on the sheets of `gdl/`.
//!
//! `cargo bench -p alphorn-gdl --bench interpreter -- [GAMES_DIR] [SECONDS_EACH] [NAME]...`
//!
//! The prover's figures are those in `GAMES_DIR/index-gdl.tsv`.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use alphorn_gdl::{Game, Outcomes, PlayoutPlan, Rules, decode};

fn main() {
    let mut args = std::env::args().skip(1).filter(|arg| arg != "--bench");
    let default = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/games");
    let games = args.next().map_or_else(default, PathBuf::from);
    let seconds = args
        .next()
        .map_or(0.2, |arg| arg.parse().expect("a number of seconds"));
    let names: Vec<String> = args.collect();
    let index =
        std::fs::read_to_string(games.join("index-gdl.tsv")).expect("the index of the sheets");
    let mut ratios = Vec::new();
    println!(
        "{:<40} {:>12} {:>10} {:>8}",
        "sheet", "steps/s", "prover", "ratio"
    );
    for row in index
        .lines()
        .map(|line| line.split('\t').collect::<Vec<_>>())
    {
        let (["gdl", name, ..], Ok(prover @ 0.001..)) = (&row[..], row[10].parse::<f64>()) else {
            continue;
        };
        if names.is_empty() || names.iter().any(|chosen| chosen == name) {
            let speed = steps_a_second(&games.join(format!("gdl/{name}.kif")), seconds);
            println!(
                "{name:<40} {speed:>12.0} {prover:>10.0} {:>8.1}",
                speed / prover
            );
            ratios.push(speed / prover);
        }
    }
    ratios.sort_by(f64::total_cmp);
    let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
    let (least, median) = (ratios[0], ratios[ratios.len() / 2]);
    let below = ratios.iter().filter(|&&ratio| ratio < 20.0).count();
    println!(
        "ratio: geometric mean {mean:.1}, median {median:.1}, least {least:.1}; {below} of {} below 20",
        ratios.len()
    );
}

/// Whole random matches, after one that compiles the goals.
fn steps_a_second(sheet: &Path, seconds: f64) -> f64 {
    let rules = Rules::parse(&decode(&std::fs::read(sheet).expect("a readable sheet")))
        .expect("a valid sheet");
    let game = Game::interpreted(&rules);
    let (mut machine, mut outcomes) = (game.machine(), Outcomes::default());
    let mut playout = || {
        machine.playouts(&[game.initial()], &PlayoutPlan::default(), &mut outcomes);
        outcomes.steps()
    };
    playout();
    let (start, cpu_start, mut steps) = (Instant::now(), cpu_time(), 0);
    while start.elapsed().as_secs_f64() < seconds {
        steps += playout();
    }
    let spent = cpu_time()
        .zip(cpu_start)
        .map(|(end, start)| end - start)
        .filter(|spent| !spent.is_zero());
    steps as f64 / spent.unwrap_or(start.elapsed()).as_secs_f64()
}

/// This thread's time on a processor, where Linux tells it. The prover's figures are in such time.
fn cpu_time() -> Option<Duration> {
    std::thread::yield_now();
    let statistics = std::fs::read_to_string("/proc/thread-self/schedstat").ok()?;
    Some(Duration::from_nanos(
        statistics.split(' ').next()?.parse().ok()?,
    ))
}
