use std::ops::ControlFlow;
use std::time::Duration;

use alphorn::{Agent, AgentOptions, Strategy};
use alphorn_alp::{Outcome, Program, Term};
use alphorn_matches::{Clocks, Match, Seat};

use crate::{Signature, game};

#[test]
fn programs_on_written_theories() {
    let mut signature = Signature::new();
    let elevator = include_str!("../../alp/examples/elevator.pl");
    for goal in ["golog(control)", "golog_plan(control, X)"] {
        let (mut program, mut actions) = (Program::new(), Vec::<Term>::new());
        program.consult("elevator.pl", elevator).unwrap();
        let Ok(Outcome::Solved(solution)) = program.prove(goal, &mut actions) else {
            panic!("{goal} has no solution");
        };
        let actions: Vec<String> = actions.iter().map(Term::to_string).collect();
        signature.add((solution.get("X"), actions));
    }
    signature.is(1264404102);
}

#[test]
fn strategies_in_games() {
    let mut signature = Signature::new();
    let ample = Duration::from_secs(600);
    let clocks = Clocks {
        start: ample,
        play: ample,
    };
    for (name, strategy) in [("wumpus", "hunter"), ("minesweeper", "sweeper")] {
        let mut plan = Match::new("signature", &game(name), clocks);
        for seed in 0..2 {
            let mut options = AgentOptions::default();
            options.strategy = Strategy::named(strategy).unwrap();
            (options.resources.threads, options.playouts, plan.seed) = (1, Some(500), seed);
            let seat = Seat::local(strategy, Box::new(Agent::new(options)));
            let record = plan.run(vec![seat], |_| ControlFlow::Continue(()));
            let moves = record.moves.iter().map(|joint| joint[0].to_string());
            signature.add((moves.collect::<Vec<_>>(), record.goals));
        }
    }
    signature.is(1995013741);
}
