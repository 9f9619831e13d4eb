//! The speed of plain Prolog beside SWI-Prolog's, and of acting in the Wumpus World.
//!
//! `cargo bench -p alphorn-alp --bench language -- [prolog] [caves] [growth] [SIZE...]`
//!
//! Without a word, all three parts run. The sizes are for `growth`: 32, 128 and 320 by default.

#[path = "../tests/alp/examples.rs"]
mod examples;
#[path = "../tests/alp/reference.rs"]
mod reference;

use std::process::Command;
use std::time::{Duration, Instant};

use alphorn_alp::{Environment, Outcome, Program, Term};

const MODELS: [&str; 3] = ["ground", "connections", "quantified"];
const PROGRAMS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/programs.pl");

/// When each action was carried out.
#[derive(Default)]
struct Stopwatch(Vec<Instant>);

impl Environment for Stopwatch {
    fn act(&mut self, _: &Term) -> Result<(), String> {
        self.0.push(Instant::now());
        Ok(())
    }
}

fn main() {
    let args: Vec<String> = std::env::args()
        .skip(1)
        .filter(|arg| !arg.starts_with("--"))
        .collect();
    let sizes: Vec<usize> = args.iter().filter_map(|arg| arg.parse().ok()).collect();
    let wanted = |part: &str| args.len() == sizes.len() || args.iter().any(|arg| arg == part);
    if wanted("prolog") {
        plain_prolog();
    }
    if wanted("caves") {
        original_caves();
    }
    if wanted("growth") {
        growth(if sizes.is_empty() {
            &[32, 128, 320]
        } else {
            &sizes
        });
    }
}

/// The best of three.
fn best(mut run: impl FnMut() -> Option<f64>) -> Option<f64> {
    Some(run()?.min(run()?).min(run()?))
}

fn timed(program: &mut Program, goal: &str, stopwatch: &mut Stopwatch) -> f64 {
    let start = Instant::now();
    assert!(
        matches!(program.prove(goal, stopwatch), Ok(Outcome::Solved(_))),
        "{goal}"
    );
    start.elapsed().as_secs_f64()
}

fn plain_prolog() {
    println!(
        "{:<22} {:>9} {:>9} {:>6}",
        "plain Prolog", "ours, s", "swipl, s", "ratio"
    );
    let mut program = Program::new();
    program
        .consult("programs.pl", include_str!("programs.pl"))
        .unwrap();
    for goal in [
        "naive_reverse(40000)",
        "queens(100)",
        "takeuchi(50)",
        "database(200)",
    ] {
        let ours = best(|| Some(timed(&mut program, goal, &mut Stopwatch::default()))).unwrap();
        match best(|| swipl(goal)) {
            Some(theirs) => println!(
                "{goal:<22} {ours:>9.3} {theirs:>9.3} {:>6.2}",
                ours / theirs
            ),
            None => println!("{goal:<22} {ours:>9.3} {:>9}", "absent"),
        }
    }
}

/// The seconds that SWI-Prolog takes for a goal, without its start.
fn swipl(goal: &str) -> Option<f64> {
    let timed = format!("get_time(Start), {goal}, get_time(End), Time is End - Start, write(Time)");
    let output = Command::new("swipl")
        .args(["-q", "-g", &timed, "-t", "halt", PROGRAMS])
        .output()
        .ok()?;
    String::from_utf8(output.stdout).ok()?.trim().parse().ok()
}

/// The times include reading the initial state.
fn original_caves() {
    let Some(caves) = reference::caves() else {
        return println!("\nthe original caves need ../shared");
    };
    println!(
        "\n{:<12} {:>5} {:>8} {:>9}",
        "model", "size", "actions", "ms"
    );
    for model in MODELS {
        let mut program = examples::load(&format!("wumpus/{model}.pl"));
        for (size, build, expected) in &caves {
            let mut stopwatch = Stopwatch::default();
            let seconds = best(|| {
                stopwatch.0.clear();
                Some(timed(
                    &mut program,
                    &format!("{build}, hunt"),
                    &mut stopwatch,
                ))
            });
            assert!(model == "quantified" || stopwatch.0.len() == *expected);
            println!(
                "{model:<12} {size:>5} {:>8} {:>9.2}",
                stopwatch.0.len(),
                seconds.unwrap() * 1e3
            );
        }
    }
}

/// Without gold the hunter visits all that is safe, so history and state grow as far as they can.
fn growth(sizes: &[usize]) {
    println!(
        "\n{:<12} {:>5} {:>8}  microseconds an action in each quarter of the hunt",
        "model", "size", "actions"
    );
    for model in MODELS {
        for size in sizes {
            let mut program = examples::load(&format!("wumpus/{model}.pl"));
            let mut stopwatch = Stopwatch::default();
            let goal = format!("lay_out({size}, 1), retract(placed(at(gold, _))), hunt");
            assert_eq!(program.prove(&goal, &mut stopwatch), Ok(Outcome::Failed));
            let quarters = stopwatch.0.chunks_exact((stopwatch.0.len() / 4).max(2));
            let mean =
                |times: &[Instant]| (times[times.len() - 1] - times[0]) / (times.len() as u32 - 1);
            let means: Vec<String> = quarters
                .map(mean)
                .map(|mean: Duration| format!("{:>7.1}", mean.as_secs_f64() * 1e6))
                .collect();
            println!(
                "{model:<12} {size:>5} {:>8} {}",
                stopwatch.0.len(),
                means.concat()
            );
        }
    }
}
