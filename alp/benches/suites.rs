//! Other people's suites, from folders that you name, beside SWI-Prolog where it is installed.
//!
//! `cargo bench -p alphorn-alp --bench suites -- MODE FOLDER`
//!
//! - `iso`: the INRIA suite, `test/inriasuite` of github.com/drt24/gnuprologjava. `--failures` lists them.
//! - `prolog`: github.com/SWI-Prolog/bench, each program for a fifth of its usual count.
//! - `pddl`: a folder of folders, each with `domain.pddl` and `problem.pddl`, or `d.pddl` and `p.pddl`.

use std::fs::read_to_string;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use alphorn_alp::planner::PlanningTask;
use alphorn_alp::{Event, Prolog, Term};

/// Judges one case with the suite's own predicates.
const JUDGE: &str = "verdict(Text, Verdict) :-
    set_prolog_flag(unknown, error),
    (   catch(( term_to_atom([Goal, Expected], Text), result(Goal, Result), compare_subst_lists(Result, Expected, Extra, Missing) ), _, fail)
    ->  ( Extra == [], Missing == [] -> Verdict = passed ; Verdict = Result )
    ;   Verdict = unreadable
    ).\n";

fn main() {
    let args: Vec<String> = std::env::args()
        .skip(1)
        .filter(|arg| arg != "--bench")
        .collect();
    match &args[..] {
        [mode, folder, flags @ ..] if mode == "iso" => iso(Path::new(folder), !flags.is_empty()),
        [mode, folder] if mode == "prolog" => programs(Path::new(folder)),
        [mode, folder] if mode == "pddl" => problems(Path::new(folder)),
        _ => println!("give iso, prolog or pddl, and a folder"),
    }
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    let entries =
        std::fs::read_dir(folder).unwrap_or_else(|error| panic!("{}: {error}", folder.display()));
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

fn text(path: &Path) -> String {
    String::from_utf8_lossy(&std::fs::read(path).unwrap()).into_owned()
}

/// What SWI-Prolog writes for a goal in a program.
fn swipl(program: &str, goal: &str) -> Option<String> {
    let path = std::env::temp_dir().join(format!("alphorn-suite-{}.pl", std::process::id()));
    std::fs::write(&path, program).ok()?;
    let output = Command::new("swipl")
        .args(["-q", "-g", goal, "-t", "halt"])
        .arg(&path)
        .stdin(Stdio::null())
        .output();
    std::fs::remove_file(path).ok()?;
    String::from_utf8(output.ok()?.stdout).ok()
}

/// A file's cases: each begins a line with `[`, and ends with `].`
fn cases(text: &str) -> Vec<String> {
    let plain: String = text
        .split("/*")
        .enumerate()
        .map(|(at, part)| {
            if at == 0 {
                part
            } else {
                part.split_once("*/").map_or("", |rest| rest.1)
            }
        })
        .collect();
    let (mut cases, mut case) = (Vec::new(), String::new());
    for line in plain.lines() {
        if !case.is_empty() || line.trim_start().starts_with('[') {
            case = case + line + "\n";
            let code = line.split(" %").next().unwrap_or_default().trim_end();
            if code
                .strip_suffix('.')
                .is_some_and(|code| code.trim_end().ends_with(']'))
            {
                cases.push(std::mem::take(&mut case));
            }
        }
    }
    cases
}

fn iso(folder: &Path, lists_failures: bool) {
    // The suite's own driver needs streams, so only its judging is used.
    let driver =
        text(&folder.join("inriasuite.pl")).replace(":- ensure_loaded('bugs/bugs.pl').", "");
    let mut program = format!(":- set_prolog_flag(double_quotes, codes).\n{driver}\n{JUDGE}");
    let files = ["", "arith", "terms"]
        .into_iter()
        .flat_map(|part| entries(&folder.join(part)));
    let is_listed = |path: &PathBuf| {
        let name = path.file_name().unwrap().to_string_lossy();
        ["file", "arith", "terms"].iter().any(|fact| {
            driver.contains(&format!("\n{fact}({name})"))
                || driver.contains(&format!("\n{fact}('{name}')"))
        })
    };
    let all: Vec<String> = files
        .filter(is_listed)
        .flat_map(|path| cases(&text(&path)))
        .collect();
    for (number, case) in all.iter().enumerate() {
        program += &format!("case({number}, {}).\n", Term::atom(case));
    }
    let mut prolog = Prolog::new();
    prolog.set_output(std::io::sink());
    prolog.consult("inriasuite.pl", &program).unwrap();
    let mut passed = 0;
    for (number, case) in all.iter().enumerate() {
        match prolog.query(&format!("case({number}, _Text), verdict(_Text, V)")) {
            Ok(Event::Solution(solution)) if solution.get("V") == Some("passed") => passed += 1,
            Ok(Event::Solution(solution)) if lists_failures => {
                println!("{}  gives {}", case.trim(), solution.get("V").unwrap())
            }
            _ => {}
        }
    }
    println!("alphorn passes {passed} of {}", all.len());
    let count =
        "aggregate_all(count, (case(_, T), once(verdict(T, V)), V == passed), N), nl, write(N)";
    if let Some(output) = swipl(&program, count) {
        println!("swipl passes {}", output.lines().last().unwrap_or("none"));
    }
}

fn programs(folder: &Path) {
    println!(
        "{:<16} {:>9} {:>9} {:>6}",
        "program", "ours, s", "swipl, s", "ratio"
    );
    let (mut ratios, mut running, counts) = (Vec::new(), 0, text(&folder.join("programs.pl")));
    let listed: Vec<(&str, &str)> = counts
        .lines()
        .filter_map(|line| {
            line.strip_prefix("program(")?
                .split_once(')')?
                .0
                .split_once(',')
        })
        .collect();
    for (name, count) in &listed {
        let source = text(&folder.join(format!("programs/{name}.pl")));
        let count = count.trim().parse::<usize>().unwrap().div_ceil(5);
        let goal = format!("\\+ ( between(1, {count}, _), \\+ top )");
        let mut prolog = Prolog::new();
        let loaded = prolog.consult(name, &source);
        let start = Instant::now();
        let ours = match loaded.and_then(|()| prolog.query(&goal)) {
            Ok(Event::Solution(_)) => start.elapsed().as_secs_f64(),
            other => {
                println!("{name:<16} {other:?}");
                continue;
            }
        };
        running += 1;
        let timed =
            format!("get_time(Start), {goal}, get_time(End), Time is End - Start, write(Time)");
        match swipl(&source, &timed).and_then(|seconds| seconds.trim().parse::<f64>().ok()) {
            Some(theirs) => {
                ratios.push(ours / theirs);
                println!(
                    "{name:<16} {ours:>9.3} {theirs:>9.3} {:>6.2}",
                    ours / theirs
                );
            }
            None => println!("{name:<16} {ours:>9.3}"),
        }
    }
    let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
    println!(
        "{running} of {} run; the geometric mean of the ratios is {mean:.2}",
        listed.len()
    );
}

fn problems(folder: &Path) {
    println!(
        "{:<16} {:>8} {:>7} {:>7}",
        "problem", "seconds", "nodes", "depth"
    );
    for path in entries(folder) {
        let read = |names: [&str; 2]| {
            names
                .into_iter()
                .find_map(|name| read_to_string(path.join(name)).ok())
        };
        let (Some(domain), Some(problem)) = (
            read(["domain.pddl", "d.pddl"]),
            read(["problem.pddl", "p.pddl"]),
        ) else {
            continue;
        };
        let (name, start) = (path.file_name().unwrap().to_string_lossy(), Instant::now());
        let task = PlanningTask::parse(("domain", &domain), ("problem", &problem));
        match task.map(|task| task.solve(Some(start + Duration::from_secs(60)))) {
            Ok(Ok(Some(plan))) => println!(
                "{name:<16} {:>8.3} {:>7} {:>7}",
                start.elapsed().as_secs_f64(),
                plan.nodes.len(),
                plan.depth()
            ),
            Ok(Ok(None)) => println!("{name:<16} there is no plan"),
            Ok(Err(error)) => println!("{name:<16} {error}"),
            Err(error) => println!("{name:<16} {error}"),
        }
    }
}
