use std::sync::Arc;

use alphorn_gdl::{Game, Role, Rules};
use alphorn_matches::BuiltIn;

use super::*;
use crate::search::Parameters;
use crate::simulation::{Limits, Worker};

const LEDUC: &str = include_str!("../../../benches/games/leduc.kif");
const MEMORY: usize = 1 << 28;

fn perceive(name_or_sheet: &str, is_open: bool) -> (Arc<Perception>, Worker) {
    let sheet = BuiltIn::find(name_or_sheet).map_or(name_or_sheet, |game| game.sheet);
    let game = Game::new(&Rules::parse(sheet).unwrap());
    (
        Arc::new(Perception::new(&game, is_open)),
        Worker::new(&game, 1),
    )
}

pub fn hidden_game(name_or_sheet: &str) -> (Arc<Perception>, Worker) {
    perceive(name_or_sheet, false)
}

fn measure(
    perception: &Arc<Perception>,
    profile: &dyn Profile,
    worker: &mut Worker,
) -> best_response::Exploitation {
    let mut responder = Responder::new(perception, MEMORY, worker);
    responder
        .measure(profile, &Limits::default(), worker)
        .unwrap()
}

fn sampled(
    perception: &Arc<Perception>,
    (parameters, memory): (Parameters, usize),
    iterations: u64,
    worker: &mut Worker,
) -> OnlineCfr {
    let mut online = OnlineCfr::new(perception, parameters, memory, worker);
    let leaf_values = LeafValues {
        evaluation: None,
        learner: None,
        playouts: 4,
    };
    online.improve(leaf_values, &Limits::for_playouts(iterations), worker);
    online
}

struct RandomPlay;

impl Profile for RandomPlay {
    fn mix(&self, _: SetKey, moves: usize) -> Mix {
        uniform(moves)
    }
}

/// The numbers are those of OpenSpiel 2.0's `BestResponsePolicy`, in our points.
#[test]
fn best_responses_to_random_play_are_those_of_open_spiel() {
    for (sheet, expected) in [
        ("kuhn", [62.5, 60.416_666_667]),
        (LEDUC, [56.2625, 57.979_166_667]),
    ] {
        let (game, mut worker) = hidden_game(sheet);
        let found = measure(&game, &RandomPlay, &mut worker).best_responses;
        assert!(
            found
                .iter()
                .zip(expected)
                .all(|(found, expected)| (found - expected).abs() < 1e-8),
            "{found:?}"
        );
    }
}

#[test]
fn no_response_beats_backward_induction() {
    let (game, mut worker) = perceive("tictactoe", true);
    let solve = |game, memory, worker: &mut _| {
        BackwardInduction::new(game, memory, &Limits::default(), worker)
    };
    let solution = solve(&game, MEMORY, &mut worker).unwrap();
    assert_eq!(solution.values[..], [50.0; 2]);
    assert!(measure(&game, &solution, &mut worker).gain() < 1e-9);
    assert!(measure(&game, &RandomPlay, &mut worker).best_responses[0] > 99.0);
    assert_eq!(
        solve(&game, 100_000, &mut worker).err(),
        Some(Obstacle::Size)
    );
    let (game, mut worker) = perceive("bidding", true);
    assert_eq!(
        solve(&game, MEMORY, &mut worker).err(),
        Some(Obstacle::SimultaneousMoves)
    );
}

#[test]
fn sampling_comes_near_an_equilibrium_of_leduc() {
    let (game, mut worker) = hidden_game(LEDUC);
    let online = sampled(&game, (Parameters::default(), MEMORY), 300_000, &mut worker);
    let measure = measure(&game, online.profile(), &mut worker);
    assert!(
        measure.gain() < 1.0 && (measure.values[0] - 49.743).abs() < 0.3,
        "{}",
        measure.gain()
    );
}

#[test]
fn the_graph_keeps_to_its_memory() {
    let (game, mut worker) = hidden_game("kriegtictactoe");
    let bytes = sampled(&game, (Parameters::default(), 1 << 20), 20_000, &mut worker).bytes();
    assert!((1 << 19..5 << 18).contains(&bytes), "{bytes}");
}

/// Two coins are shown one after the other, and the first must be named.
#[test]
fn the_order_of_events_is_learnt_where_it_matters() {
    let (game, mut worker) = hidden_game(
        "(role me) (role random) (side a) (side b) (init (step 1)) (succ 1 2) (succ 2 3) (succ 3 4)
        (<= (next (step ?n)) (true (step ?m)) (succ ?m ?n)) (<= terminal (true (step 4))) (<= last (true (step 3)))
        (<= (legal random (toss ?s)) (side ?s) (not last)) (<= (legal random noop) last) (<= (legal me noop) (not last))
        (<= (legal me (name ?s)) (side ?s) last) (<= (sees me ?s) (does random (toss ?s)))
        (<= (next (first ?s)) (does random (toss ?s)) (true (step 1))) (<= (next (first ?s)) (true (first ?s)))
        (<= (next won) (does me (name ?s)) (true (first ?s))) (<= (goal me 100) (true won)) (<= (goal me 0) (not (true won)))",
    );
    let mut orderless = Parameters::default();
    orderless.assign("recall-visits=1e9").unwrap();
    for (parameters, expected) in [(orderless, 75.0), (Parameters::default(), 100.0)] {
        let online = sampled(&game, (parameters, MEMORY), 5000, &mut worker);
        assert!((measure(&game, online.profile(), &mut worker).values[0] - expected).abs() < 1e-6);
    }
}

/// The first role hides a coin or passes, in one of two ways, and the second then guesses whether it has.
fn passing(percepts: &str) -> String {
    format!(
        "(role me) (role you) (init first) (<= (next second) (true first)) (<= (next over) (true second)) (<= terminal (true over))
        (way loud) (way quiet) (<= (legal me (pass ?w)) (way ?w)) (<= (legal me hide) (true first))
        (<= (legal you noop) (true first)) (<= (legal you yes) (true second)) (<= (legal you no) (true second))
        (<= (next hidden) (does me hide)) (<= (next found) (does you yes) (true hidden)) (<= (next found) (does you no) (not (true hidden)))
        (<= (goal me 0) (true found)) (<= (goal me 100) (not (true found))) (<= (goal you 100) (true found))
        (<= (goal you 0) (not (true found))) {percepts}"
    )
}

#[test]
fn idle_moves_count_as_one_unless_a_percept_tells_them_apart() {
    for (percepts, options) in [
        ("(<= (sees me ?w) (does me (pass ?w)))", 2),
        ("(<= (sees you loud) (does me (pass loud)))", 3),
        ("(<= (sees you quiet) (does me (pass quiet)))", 3),
    ] {
        let ((perception, mut worker), me) = (hidden_game(&passing(percepts)), Role::from_index(0));
        let legal = worker
            .machine
            .inspect(perception.game.initial())
            .legal
            .swap_remove(0);
        assert_eq!(
            perception.set_after(me, &[], &legal).1.len(),
            options,
            "{percepts}"
        );
        let mut cfr = Cfr::new(&perception, 1000, &Limits::default(), &mut worker).unwrap();
        cfr.improve(&Limits::default(), &mut worker);
        assert!((measure(&perception, &cfr.profile(), &mut worker).values[0] - 50.0).abs() < 0.02);
    }
}
