//! Playouts that look ahead, against the exact odds of the same way to play.

use std::collections::HashMap;

use alphorn_gdl::{Game, Machine, Outcomes, PlayoutPlan, Position, Role, Rules, State};

/// Three in a row on a board of four by three. `line` is the goal of the role that makes one.
fn rows(line: u8) -> String {
    format!(
        "(role x) (role o) (other x o) (other o x) (init (turn x))
        (column 1) (column 2) (column 3) (column 4) (row 1) (row 2) (row 3) (up 1 2) (up 2 3) (up 3 4)
        (<= (taken ?c ?r) (true (mark ?c ?r ?p))) (<= (free ?c ?r) (column ?c) (row ?r) (not (taken ?c ?r)))
        (<= (legal ?p (put ?c ?r)) (true (turn ?p)) (free ?c ?r)) (<= (legal ?p wait) (other ?p ?q) (true (turn ?q)))
        (<= (next (mark ?c ?r ?p)) (or (true (mark ?c ?r ?p)) (does ?p (put ?c ?r)))) (<= (next (turn ?q)) (true (turn ?p)) (other ?p ?q))
        (<= (line ?p) (true (mark ?c 1 ?p)) (true (mark ?c 2 ?p)) (true (mark ?c 3 ?p)))
        (<= (line ?p) (up ?a ?b) (up ?b ?c) (true (mark ?a ?r ?p)) (true (mark ?b ?r ?p)) (true (mark ?c ?r ?p)))
        (<= open (free ?c ?r)) (<= terminal (line ?p)) (<= terminal (not open))
        (<= (goal ?p {line}) (line ?p)) (<= (goal ?p {}) (other ?p ?q) (line ?q)) (<= (goal ?p 50) (role ?p) (not (line x)) (not (line o)))",
        100 - line
    )
}

struct Oracle {
    machine: Machine,
    foresight: usize,
    known: HashMap<State, [f64; 2]>,
}

impl Oracle {
    /// The states that the mover can bring about.
    fn children(&mut self, state: &State, mover: usize) -> Vec<(State, Position)> {
        let legal = self.machine.inspect(state).legal;
        let child = |&action| {
            let mut joint = [legal[0][0], legal[1][0]];
            joint[mover] = action;
            let next = self.machine.step(state, &joint).state;
            (next.clone(), self.machine.inspect(&next))
        };
        legal[mover].iter().map(child).collect()
    }

    /// The first role's mean score and the mean number of steps.
    fn expect(&mut self, state: &State, position: &Position, mover: usize) -> [f64; 2] {
        if position.terminal {
            return [f64::from(position.score(Role::from_index(0))), 0.0];
        } else if let Some(&known) = self.known.get(state) {
            return known;
        }
        let ends_with = |position: &Position, score| {
            position.terminal && position.score(Role::from_index(mover)) == score
        };
        let mut ranked = Vec::new();
        for (next, position) in self.children(state, mover) {
            let is_trap = self.foresight > 1
                && !position.terminal
                && self
                    .children(&next, 1 - mover)
                    .iter()
                    .any(|reply| ends_with(&reply.1, 0));
            let rank = (
                ends_with(&position, 100),
                !ends_with(&position, 0) && !is_trap,
            );
            ranked.push((rank, next, position));
        }
        let best = ranked.iter().map(|child| child.0).max().unwrap();
        ranked.retain(|child| child.0 == best);
        let mut mean = [0.0, 1.0];
        for (_, next, position) in &ranked {
            let below = self.expect(next, position, 1 - mover);
            (0..2).for_each(|at| mean[at] += below[at] / ranked.len() as f64);
        }
        self.known.insert(state.clone(), mean);
        mean
    }
}

/// The first role's mean score and the mean number of steps.
fn play(game: &Game, start: &State, foresight: usize) -> [f64; 2] {
    let (mut plan, mut outcomes) = (PlayoutPlan::default(), Outcomes::default());
    (plan.foresight, plan.repeats) = (foresight, 200);
    game.machine()
        .playouts(&vec![start; 500], &plan, &mut outcomes);
    let total = (0..500)
        .map(|index| outcomes.total(index, Role::from_index(0)))
        .sum();
    [total, outcomes.steps()].map(|sum: u64| sum as f64 / 1e5)
}

#[test]
fn roles_win_when_they_can_and_lose_only_when_they_must() {
    for (line, foresight) in [(100, 1), (100, 2), (0, 1), (0, 2)] {
        let game = Game::new(&Rules::parse(&rows(line)).unwrap());
        let opening = ["(mark 1 1 x)", "(mark 2 2 o)", "(mark 4 3 x)", "(turn o)"];
        let start = game
            .state_of(&opening.map(|fluent| fluent.parse().unwrap()))
            .unwrap();
        let mut oracle = Oracle {
            machine: game.machine(),
            foresight,
            known: HashMap::new(),
        };
        let [score, steps] = oracle.expect(&start, &game.machine().inspect(&start), 1);
        let (found, blind) = (play(&game, &start, foresight), play(&game, &start, 0));
        assert!(
            (found[0] - score).abs() < 0.7 && (found[1] - steps).abs() < 0.03,
            "{line} {foresight}: {found:?} {score} {steps}"
        );
        assert!((blind[1] - steps).abs() > 0.3);
    }
}

#[test]
fn without_a_circuit_for_it_playouts_are_uniform() {
    let rules = Rules::parse(&rows(100)).unwrap();
    let game = Game::new(&rules);
    assert!(game.foresight(1).unwrap().gates > game.foresight(0).unwrap().gates);
    assert!(game.foresight(3).is_none() && Game::interpreted(&rules).foresight(1).is_none());
    assert_eq!(
        play(&game, game.initial(), 3),
        play(&game, game.initial(), 0)
    );
}
