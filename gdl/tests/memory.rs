//! The compiler keeps to its memory budget. This is a process of its own, whose peak can be read.

#![cfg(target_os = "linux")]

use alphorn_gdl::{Budget, CompileError, Game, Rules};

fn peak_megabytes() -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find(|line| line.starts_with("VmHWM:"));
    let kilobytes = line.unwrap().split_whitespace().nth(1).unwrap();
    kilobytes.parse::<usize>().unwrap() / 1024
}

#[test]
fn compiling_stays_within_the_budget_whether_or_not_it_succeeds() {
    let lock = include_str!("sheets/lock.kif");
    let smaller = lock.replace("(n 7) (n 8) (n 9) (n 10) (n 11) (n 12)", "");
    let before = peak_megabytes();
    for (sheet, megabytes, fits) in [(lock, 32, false), (&smaller, 96, true), (lock, 256, false)] {
        let mut budget = Budget::default();
        budget.memory = megabytes << 20;
        let game = Game::compiled(&Rules::parse(sheet).unwrap(), &budget);
        let outcome = game.map(|game| game.circuit().is_some());
        assert_eq!(outcome, fits.then_some(true).ok_or(CompileError::Memory));
        let used = peak_megabytes() - before;
        assert!(used <= megabytes, "{used} MB of {megabytes}");
    }
}
