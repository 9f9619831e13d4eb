//! Lists what each sheet in a folder costs to compile, and how fast it then plays.
//!
//! `cargo bench -p alphorn-gdl --bench corpus -- [--seconds S] [--interpreter] FOLDER|SHEET...`
//!
//! Each sheet runs in a process of its own, so that the peak memory is that sheet's.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use alphorn_gdl::{Budget, Game, Rules, decode};

type Fallible<T> = Result<T, Box<dyn Error>>;

/// A sheet that needs longer than this counts as not compiled.
const SETUP_LIMIT: Duration = Duration::from_secs(10);
const COLUMNS: &str = "sheet\tengine\tsetup_ms\tpeak_mb\tfluents\tmoves\tphases\tgates\tsteps_per_s\tplayouts_per_s\tmean_length";

fn main() -> Fallible<()> {
    let mut arguments = std::env::args().skip(1);
    let (mut seconds, mut interpreter, mut child, mut paths) = (0.1, false, false, Vec::new());
    while let Some(argument) = arguments.next() {
        match argument.as_str() {
            "--seconds" => seconds = arguments.next().unwrap_or_default().parse()?,
            "--interpreter" => interpreter = true,
            "--child" => child = true,
            "--bench" => {}
            path => paths.extend(sheets(Path::new(path))?),
        }
    }
    if child {
        return paths
            .iter()
            .try_for_each(|path| measure(path, seconds, interpreter));
    }
    println!("{COLUMNS}");
    let mut rows = Vec::new();
    for path in &paths {
        let mut command = Command::new(std::env::current_exe()?);
        command
            .args(["--child", "--seconds", &seconds.to_string()])
            .args(interpreter.then_some("--interpreter"));
        let output = command.arg(path).output()?;
        let row = String::from_utf8(output.stdout)?;
        print!("{row}");
        eprint!("{}", String::from_utf8_lossy(&output.stderr));
        rows.push(row);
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
    sheets.retain(|path| {
        path.extension()
            .is_some_and(|ending| ["kif", "gdl", "hrf"].iter().any(|known| ending == *known))
    });
    sheets.sort();
    Ok(sheets)
}

fn measure(path: &Path, seconds: f64, interpreter: bool) -> Fallible<()> {
    let name = path.file_stem().unwrap_or_default().display();
    let start = Instant::now();
    let rules = Rules::parse(&decode(&std::fs::read(path)?))?;
    let mut budget = Budget::default();
    budget.time = 2 * SETUP_LIMIT;
    let compiled = (!interpreter)
        .then(|| Game::compiled(&rules, &budget).inspect_err(|error| eprintln!("{name}: {error}")));
    let game = compiled
        .and_then(Result::ok)
        .unwrap_or_else(|| Game::interpreted(&rules));
    let (setup, peak) = (
        start.elapsed().as_secs_f64() * 1e3,
        peak_megabytes().unwrap_or(f64::NAN),
    );
    let speed = game
        .machine()
        .benchmark(game.initial(), Duration::from_secs_f64(seconds));
    let (phases, gates) = game
        .stats()
        .map_or((0, 0), |stats| (stats.phases, stats.gates));
    let (steps, playouts, seconds) = (
        speed.steps as f64,
        speed.playouts as f64,
        speed.time.as_secs_f64(),
    );
    println!(
        "{name}\t{}\t{setup:.1}\t{peak:.0}\t{}\t{}\t{phases}\t{gates}\t{:.0}\t{:.0}\t{:.1}",
        game.engine(),
        game.fluent_count(),
        game.move_count(),
        steps / seconds,
        playouts / seconds,
        steps / playouts,
    );
    Ok(())
}

/// The most memory that this process has held, where the system tells.
fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?
        .trim()
        .strip_suffix(" kB")?;
    Some(kilobytes.parse::<f64>().ok()? / 1024.0)
}

fn is_quick(row: &str) -> bool {
    let setup = row
        .split('\t')
        .nth(2)
        .and_then(|milliseconds| milliseconds.parse::<f64>().ok());
    row.contains("\tcircuit\t")
        && setup.is_some_and(|setup| setup < SETUP_LIMIT.as_secs_f64() * 1e3)
}

fn summarize(rows: &[String]) {
    let compiled = rows.iter().filter(|row| is_quick(row)).count();
    println!(
        "# {compiled} of {} sheets compiled in under {SETUP_LIMIT:?}",
        rows.len()
    );
    for (at, column) in COLUMNS
        .split('\t')
        .enumerate()
        .filter(|(_, name)| ["setup_ms", "peak_mb", "gates", "steps_per_s"].contains(name))
    {
        let mut values: Vec<f64> = rows
            .iter()
            .filter_map(|row| row.split('\t').nth(at)?.parse().ok())
            .collect();
        values.sort_by(f64::total_cmp);
        if let Some(last) = values.len().checked_sub(1) {
            let [least, low, median, high, most] =
                [0, 10, 50, 90, 100].map(|percent| values[last * percent / 100]);
            println!(
                "# {column}: least {least}, 10% {low}, median {median}, 90% {high}, most {most}"
            );
        }
    }
}
