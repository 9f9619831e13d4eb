//! Goals with the answers that SWI-Prolog gives. They run in order, and share one database.

use std::io::Write;
use std::process::{Command, Stdio};

use alphorn_alp::Term;

use crate::support::{Output, program, run};

fn cases() -> impl Iterator<Item = (&'static str, &'static str)> {
    include_str!("cases.txt")
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with('%'))
        .map(|line| line.split_once("  ==>  ").unwrap())
}

fn source() -> String {
    let calls: Vec<String> = cases()
        .map(|(goal, _)| format!("show({})", Term::atom(goal)))
        .collect();
    format!(
        "{}\nall :- {}.\n",
        include_str!("cases.pl"),
        calls.join(",\n")
    )
}

fn assert_agrees(output: &str) {
    let wrong: Vec<_> = cases()
        .zip(output.lines())
        .filter(|((_, expected), answer)| expected != answer)
        .collect();
    assert!(wrong.is_empty(), "goal, expected, answer: {wrong:#?}");
    assert_eq!(output.lines().count(), cases().count());
}

#[test]
fn our_answers_are_those_recorded() {
    let (mut program, output) = (program(&source()), Output::default());
    program.prolog().set_output(output.clone());
    assert_eq!(run(&mut program, "all").0, "true");
    assert_agrees(&output.text());
}

#[test]
#[ignore = "needs swipl"]
fn the_recorded_answers_are_those_of_swi_prolog() {
    let mut swipl = Command::new("swipl")
        .args([
            "-q",
            "-g",
            "load_files(cases, [stream(user_input)]), all",
            "-t",
            "halt",
        ])
        .env("LC_ALL", "C.UTF-8")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    swipl
        .stdin
        .take()
        .unwrap()
        .write_all(source().as_bytes())
        .unwrap();
    assert_agrees(&String::from_utf8(swipl.wait_with_output().unwrap().stdout).unwrap());
}
