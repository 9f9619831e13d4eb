//! Playouts against the exact means of their lengths and scores, which the interpreter works out.

use std::collections::BTreeMap;

use alphorn_gdl::{Game, Machine, Move, Outcomes, PlayoutPlan, State};
use rand::SeedableRng;
use rand::rngs::SmallRng;

use crate::generator::Sheet;
use crate::support::engines;

/// The mean length and then each role's mean score, from each state that a match can reach.
type Means = BTreeMap<State, Vec<f64>>;

/// None if there are too many joint moves to try.
fn solve(machine: &mut Machine, state: &State, means: &mut Means, room: &mut usize) -> Option<()> {
    if means.contains_key(state) {
        return Some(());
    }
    let position = machine.inspect(state);
    let mut mean = vec![0.0; 1 + position.legal.len()];
    if position.terminal {
        for (mean, goals) in mean[1..].iter_mut().zip(&position.goals) {
            *mean = goals.first().map_or(0.0, |&goal| goal.into());
        }
    } else {
        let extend = |joints: Vec<Vec<Move>>, own: &Vec<Move>| {
            let each = |joint: &Vec<Move>| {
                Vec::from_iter(own.iter().map(|&it| [&joint[..], &[it]].concat()))
            };
            joints.iter().flat_map(each).collect()
        };
        let joints = position.legal.iter().fold(vec![Vec::new()], extend);
        *room = room.checked_sub(joints.len())?;
        for joint in &joints {
            let next = machine.step(state, joint).state;
            solve(machine, &next, means, room)?;
            mean[0] += 1.0 / joints.len() as f64;
            for (mean, after) in mean.iter_mut().zip(&means[&next]) {
                *mean += after / joints.len() as f64;
            }
        }
    }
    means.insert(state.clone(), mean);
    Some(())
}

/// Plays from up to 500 states at once, terminal ones too, and tells whether the game was small enough.
fn assert_exact(sheet: &str, mut room: usize) -> bool {
    const REPEATS: u32 = 2000;
    let (games, mut means) = (engines(sheet), Means::new());
    let oracle: &Game = &games[0];
    if solve(
        &mut oracle.machine(),
        oracle.initial(),
        &mut means,
        &mut room,
    )
    .is_none()
    {
        return false;
    }
    let cases = Vec::from_iter(means.iter().step_by(means.len().div_ceil(500)));
    for game in &games[1..] {
        let own = |state| game.state_of(&oracle.state_terms(state)).unwrap();
        let starts: Vec<State> = cases.iter().map(|(state, _)| own(state)).collect();
        let (mut plan, mut outcomes) = (PlayoutPlan::default(), Outcomes::default());
        plan.repeats = REPEATS;
        (game.machine()).playouts(&Vec::from_iter(&starts), &plan, &mut outcomes);
        let repeats = f64::from(REPEATS);
        for (at, (state, mean)) in cases.iter().enumerate() {
            assert_eq!(outcomes.count(at), REPEATS);
            for (role, &mean) in game.roles().zip(&mean[1..]) {
                // No score from 0 to 100 with this mean spreads more.
                let spread = (mean * (100.0 - mean)).max(0.0).sqrt() / repeats.sqrt();
                let found = outcomes.total(at, role) as f64 / repeats;
                let place = oracle.state_terms(state);
                assert!(
                    (found - mean).abs() <= 5.5 * spread + 0.2,
                    "{found} for {mean} from {place:?}\n{sheet}"
                );
            }
        }
        let length: f64 = cases.iter().map(|(_, mean)| mean[0]).sum();
        let found = outcomes.steps() as f64 / repeats;
        let spread = 3.0 * (cases.len() as f64 / repeats).sqrt();
        assert!(
            (found - length).abs() <= 5.0 * spread,
            "{found} for {length}\n{sheet}"
        );
    }
    true
}

const TURNS: &str = "(role x) (role o) (init (control x)) (other x o) (other o x)
    (<= (legal ?p noop) (other ?p ?q) (true (control ?q)))
    (<= (next (control ?p)) (other ?p ?q) (true (control ?q)))
    (<= (goal ?p 100) (won ?p)) (<= (goal ?p 0) (role ?p) (not (won ?p))) (<= terminal (won ?p))";

#[test]
fn where_only_the_last_mover_can_have_won() {
    assert!(assert_exact(
        include_str!("../../../matches/games/tictactoe.kif"),
        usize::MAX
    ));
    let paths = format!(
        "{TURNS} (road 1 2) (road 2 3) (road 2 4) (road 3 4) (road 4 5) (road 3 6) (road 6 7) (road 1 7)
         (<= (near ?a ?b) (or (road ?a ?b) (road ?b ?a))) (<= (free ?a) (near ?a ?b) (not (true (own ?p ?a))))
         (<= (legal ?p (buy ?a)) (true (control ?p)) (free ?a)) (<= open (free ?a)) (<= terminal (not open))
         (<= (next (own ?p ?a)) (or (does ?p (buy ?a)) (true (own ?p ?a))))
         (<= (reach ?p 1) (true (own ?p 1))) (<= (reach ?p ?b) (reach ?p ?a) (near ?a ?b) (true (own ?p ?b)))
         (<= (won ?p) (or (reach ?p 4) (reach ?p 6)))"
    );
    assert!(assert_exact(&paths, usize::MAX));
}

#[test]
fn where_a_move_carries_what_stands_on_its_source() {
    let cells: String = (1..=7).map(|at| format!("(cell {at}) ")).collect();
    let pieces = format!(
        "{TURNS} {cells} (has x k) (has x n) (has o q) (init (at 1 k)) (init (at 2 n)) (init (at 7 q))
         (init (t 0)) (s 0 1) (s 1 2) (s 2 3) (s 3 4) (s 4 5) (<= terminal (true (t 5)))
         (<= (next (t ?b)) (true (t ?a)) (s ?a ?b))
         (<= (legal ?p (move ?a ?b)) (true (control ?p)) (true (at ?a ?i)) (has ?p ?i) (cell ?b) (distinct ?a ?b))
         (<= (next (at ?b ?i)) (does ?p (move ?a ?b)) (true (at ?a ?i)))
         (<= (next (at ?c ?i)) (true (at ?c ?i)) (does ?p (move ?a ?b)) (distinct ?c ?a) (distinct ?c ?b))
         (<= (won x) (true (at 5 n))) (<= (won x) (not (true (at ?a q)))) (<= (won o) (not (true (at ?a k))))"
    );
    assert!(assert_exact(&pieces, usize::MAX));
}

#[test]
fn in_random_games() {
    let clock =
        "(init t0) (<= (next t1) (true t0)) (<= (next t2) (true t1)) (<= (next t3) (true t2))
        (<= terminal (true t3))";
    let is_solved = |&seed: &u64| {
        let sheet = Sheet::random(&mut SmallRng::seed_from_u64(seed));
        assert_exact(&format!("{sheet} {clock}"), 3000)
    };
    assert!((0..40).filter(is_solved).count() >= 20);
}
