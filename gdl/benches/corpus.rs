//! Lists what each sheet costs to compile, and how fast it then plays.
//!
//! `cargo bench -p alphorn-gdl --bench corpus -- [OPTION]... [FOLDER|SHEET]...`
//!
//! | Option | Meaning |
//! |---|---|
//! | `--seconds S` | how long each sheet plays: 0.1 |
//! | `--limit S` | how long it may take to compile: 20 |
//! | `--memory MB` | how much that may hold; the public circuit is then built too |
//! | `--simd WORDS` | the widest words to use |
//! | `--interpreter` | no compiling |
//! | `--threads N` | also gives how many times the playouts of one thread so many make, by the clock |
//! | `--batches` | also gives the nanoseconds of a state in `inspect_all` and in `step_all` |
//!
//! Without a path it takes the built-in games. Each sheet runs in a process of its own, so that the
//! peak memory is that sheet's. Rates are for one thread, and by its CPU time where Linux tells that.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use alphorn_gdl::{Budget, Game, Rules, decode};
use rand::prelude::*;

type Fallible<T> = Result<T, Box<dyn Error>>;

const COLUMNS: &str = "sheet\tengine\tsetup_ms\tsetup_cpu_ms\tpeak_mb\tfluents\tmoves\tphases\tgates\tsteps_per_s\tplayouts_per_s\tmean_length";

struct Options {
    time: Duration,
    budget: Budget,
    interpreter: bool,
    threads: Option<usize>,
    batches: bool,
}

fn main() -> Fallible<()> {
    let mut options = Options {
        time: Duration::from_millis(100),
        budget: Budget::default(),
        interpreter: false,
        threads: None,
        batches: false,
    };
    options.budget.time = Duration::from_secs(20);
    let (mut arguments, mut paths, mut only) = (std::env::args().skip(1), Vec::new(), None);
    while let Some(argument) = arguments.next() {
        let mut value = || arguments.next().ok_or(format!("{argument} needs a value"));
        match argument.as_str() {
            "--seconds" => options.time = Duration::try_from_secs_f64(value()?.parse()?)?,
            "--limit" => options.budget.time = Duration::try_from_secs_f64(value()?.parse()?)?,
            "--memory" => options.budget.memory = value()?.parse::<usize>()? << 20,
            "--simd" => options.budget.simd = Some(value()?.parse()?),
            "--interpreter" => options.interpreter = true,
            "--threads" => options.threads = Some(value()?.parse()?),
            "--batches" => options.batches = true,
            "--only" => only = Some(PathBuf::from(value()?)),
            "--bench" => {}
            path => paths.push(PathBuf::from(path)),
        }
    }
    if let Some(path) = only {
        return measure(&path, &options).map_err(|error| format!("{path:?}: {error}").into());
    }
    if paths.is_empty() {
        paths.push(Path::new(env!("CARGO_MANIFEST_DIR")).join("../matches/games"));
    }
    println!("{COLUMNS}");
    let mut rows = Vec::new();
    for path in paths.iter().map(|path| sheets(path)) {
        for sheet in path? {
            let mut command = Command::new(std::env::current_exe()?);
            command.args(std::env::args().skip(1));
            let output = command.arg("--only").arg(sheet).output()?;
            let row = String::from_utf8(output.stdout)?;
            print!("{row}");
            eprint!("{}", String::from_utf8_lossy(&output.stderr));
            rows.push(row);
        }
    }
    summarize(&rows);
    Ok(())
}

/// Cargo starts a benchmark in its package's folder, so a path counts from the shell's.
fn sheets(path: &Path) -> Fallible<Vec<PathBuf>> {
    let path = PathBuf::from(std::env::var_os("PWD").unwrap_or_default()).join(path);
    if !path.is_dir() {
        return Ok(vec![path]);
    }
    let mut sheets = path
        .read_dir()?
        .map(|entry| Ok(entry?.path()))
        .collect::<Fallible<Vec<_>>>()?;
    let endings = ["kif", "gdl", "hrf", "lp"];
    sheets.retain(|path| {
        endings
            .iter()
            .any(|&end| path.extension() == Some(end.as_ref()))
    });
    sheets.sort();
    Ok(sheets)
}

fn measure(path: &Path, options: &Options) -> Fallible<()> {
    let name = path.file_stem().unwrap_or_default().display();
    let start = Instant::now();
    let rules = Rules::parse(&decode(&std::fs::read(path)?))?;
    let compile = || Game::compiled(&rules, &options.budget);
    let compiled =
        (!options.interpreter).then(|| compile().inspect_err(|error| eprintln!("{name}: {error}")));
    let game = compiled
        .and_then(Result::ok)
        .unwrap_or_else(|| Game::interpreted(&rules));
    let setup = start.elapsed().as_secs_f64() * 1e3;
    let setup_cpu = process_milliseconds().unwrap_or(f64::NAN);
    if options.budget.memory != Budget::default().memory {
        game.circuit();
    }
    let peak = peak_megabytes().unwrap_or(f64::NAN);
    let (mut machine, before) = (game.machine(), thread_seconds());
    let speed = machine.benchmark(game.initial(), options.time);
    let spent = thread_seconds().zip(before).map(|(end, start)| end - start);
    let seconds = spent.filter(|&spent| spent > 0.0);
    let seconds = seconds.unwrap_or(speed.time.as_secs_f64());
    let (phases, gates) = game
        .stats()
        .map_or((0, 0), |stats| (stats.phases, stats.gates));
    let (steps, playouts) = (speed.steps as f64, speed.playouts as f64);
    println!(
        "{name}\t{}\t{setup:.1}\t{setup_cpu:.0}\t{peak:.0}\t{}\t{}\t{phases}\t{gates}\t{:.0}\t{:.0}\t{:.1}",
        game.engine(),
        game.fluent_count(),
        game.move_count(),
        steps / seconds,
        playouts / seconds,
        steps / playouts,
    );
    if let Some(threads) = options.threads {
        let [one, all] = [1, threads].map(|it| rate(&game, it, options.time));
        eprintln!("{name}: {threads} threads play {:.2} times one", all / one);
    }
    if options.batches {
        let [inspect, step] = batches(&game, options.time);
        eprintln!("{name}: inspect_all {inspect:.1} ns, step_all {step:.1} ns");
    }
    Ok(())
}

/// The playouts a second of so many threads together.
fn rate(game: &Game, threads: usize, time: Duration) -> f64 {
    let play = || game.machine().benchmark(game.initial(), time);
    std::thread::scope(|scope| {
        let all = Vec::from_iter((0..threads).map(|_| scope.spawn(play)));
        let speeds = all.into_iter().filter_map(|it| it.join().ok());
        speeds
            .map(|it| it.playouts as f64 / it.time.as_secs_f64())
            .sum()
    })
}

/// Times the two calls on a batch of live states from random matches.
fn batches(game: &Game, time: Duration) -> [f64; 2] {
    let (mut machine, mut rng) = (game.machine(), SmallRng::seed_from_u64(0));
    let (mut states, mut moves, mut state) = (Vec::new(), Vec::new(), game.initial().clone());
    for _ in 0..2 * machine.lanes() {
        let position = machine.inspect(&state);
        if position.terminal || position.is_stuck() {
            state = game.initial().clone();
            continue;
        }
        let joint = position.legal.iter().filter_map(|it| it.choose(&mut rng));
        let joint = Vec::from_iter(joint.copied());
        let next = machine.step(&state, &joint).state;
        states.push(std::mem::replace(&mut state, next));
        moves.extend(joint);
    }
    let states = Vec::from_iter(states.iter().take(machine.lanes()));
    moves.truncate(states.len() * game.role_count());
    let (mut positions, mut transitions) = Default::default();
    [false, true].map(|is_step| {
        let (start, mut least) = (Instant::now(), f64::MAX);
        while start.elapsed() < time {
            let call = Instant::now();
            match is_step {
                false => machine.inspect_all(&states, &mut positions),
                true => machine.step_all(&states, &moves, &mut transitions),
            }
            least = least.min(call.elapsed().as_secs_f64());
        }
        least * 1e9 / states.len() as f64
    })
}

/// This thread's time on a processor.
fn thread_seconds() -> Option<f64> {
    // The count is brought up to date when the thread gives way.
    std::thread::yield_now();
    let statistics = std::fs::read_to_string("/proc/thread-self/schedstat").ok()?;
    Some(statistics.split(' ').next()?.parse::<f64>().ok()? / 1e9)
}

/// The time of all threads so far on a processor, which Linux counts in hundredths of a second.
fn process_milliseconds() -> Option<f64> {
    let statistics = std::fs::read_to_string("/proc/self/stat").ok()?;
    let times = statistics.rsplit_once(") ")?.1.split(' ').skip(11).take(2);
    times
        .map(|ticks| Some(10.0 * ticks.parse::<f64>().ok()?))
        .sum()
}

/// The most memory that this process has held.
fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?
        .trim()
        .strip_suffix(" kB")?;
    Some(kilobytes.parse::<f64>().ok()? / 1024.0)
}

fn summarize(rows: &[String]) {
    let field = |row: &String, at: usize| row.split('\t').nth(at)?.parse::<f64>().ok();
    for limit in [2.0, 10.0] {
        let circuits = rows.iter().filter(|row| row.contains("\tcircuit\t"));
        let setups = circuits.filter_map(|row| field(row, 2));
        let quick = setups.filter(|&setup| setup < limit * 1e3).count();
        println!(
            "# {quick} of {} sheets are circuits within {limit} s",
            rows.len()
        );
    }
    let summed = [
        "setup_ms",
        "peak_mb",
        "gates",
        "steps_per_s",
        "playouts_per_s",
    ];
    for (at, column) in (COLUMNS.split('\t').enumerate()).filter(|(_, name)| summed.contains(name))
    {
        let mut values: Vec<f64> = rows.iter().filter_map(|row| field(row, at)).collect();
        values.sort_by(f64::total_cmp);
        if let Some(last) = values.len().checked_sub(1) {
            let [least, low, median, high, most] =
                [0, 10, 50, 90, 100].map(|percent| values[last * percent / 100]);
            let logarithms = values.iter().map(|value| value.max(1.0).ln());
            let mean = (logarithms.sum::<f64>() / values.len() as f64).exp();
            println!(
                "# {column}: least {least}, 10% {low}, median {median}, 90% {high}, most {most}, geometric mean {mean:.0}"
            );
        }
    }
}
