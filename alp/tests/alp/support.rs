//! Short ways to load a program and ask it things.

use std::io::{self, Write};
use std::sync::{Arc, Mutex};

use alphorn_alp::{Message, Outcome, Program, Term};

pub use crate::examples::load as example;

pub fn program(text: &str) -> Program {
    let mut program = Program::new();
    program.consult("test.pl", text).unwrap();
    program
}

/// The value of `X` in the first solution, or `true`, `false` or the error; and the actions.
pub fn run(program: &mut Program, goal: &str) -> (String, Vec<String>) {
    let mut actions: Vec<Term> = Vec::new();
    let answer = match program.prove(goal, &mut actions) {
        Ok(Outcome::Solved(solution)) => solution.get("X").unwrap_or("true").to_owned(),
        Ok(_) => "false".to_owned(),
        Err(error) => error.to_string(),
    };
    (answer, actions.iter().map(Term::to_string).collect())
}

/// Proves goals one after the other, and compares what [`run`] answers.
#[track_caller]
pub fn check(program: &mut Program, cases: &[(&str, &str)]) {
    let outcomes = cases
        .iter()
        .map(|&(goal, expected)| (goal, expected, run(program, goal).0));
    let wrong: Vec<_> = outcomes
        .filter(|(_, expected, answer)| expected != answer)
        .collect();
    assert!(wrong.is_empty(), "goal, expected, answer: {wrong:#?}");
}

/// A sink whose clones share what was written.
#[derive(Clone, Default)]
pub struct Output(Arc<Mutex<Vec<u8>>>);

impl Output {
    pub fn text(&self) -> String {
        String::from_utf8(self.0.lock().unwrap().clone()).unwrap()
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// So many cases, the same on every run.
pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}

/// Collects a program's warnings and the debugger's lines.
pub fn messages(program: &mut Program) -> Output {
    let output = Output::default();
    let mut sink = output.clone();
    program.prolog().set_messages(move |message| match message {
        Message::Warning(text) | Message::Trace(text) => writeln!(sink, "{}", text.trim()).unwrap(),
        _ => {}
    });
    output
}

/// The actions of a goal that must succeed.
#[track_caller]
pub fn actions(program: &mut Program, goal: &str) -> String {
    let (answer, actions) = run(program, goal);
    assert_eq!(answer, "true", "{goal} after {actions:?}");
    actions.join(" ")
}
