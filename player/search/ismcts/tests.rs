use alphorn_gdl::{Game, Role, Rules};
use alphorn_matches::BuiltIn;

use super::are_secrets_kept;
use super::history::{Determinization, OpponentType};
use crate::learn::Training;
use crate::search::Parameters;
use crate::simulation::{Limits, Worker, players};

fn game(sheet: &str) -> Game {
    Game::new(&Rules::parse(sheet).unwrap())
}

fn has_secrets(sheet: &str, limits: &Limits) -> Option<bool> {
    let game = game(sheet);
    are_secrets_kept(&players(&game), &game, &mut Worker::new(&game, 0), limits)
}

/// Two coins are tossed, one after the other. The role wins by saying whether they fell alike.
const COINS: &str = "(role me) (role random) (side a) (side b) (init (step 1)) (succ 1 2) (succ 2 3) (succ 3 4)
    (<= (next (step ?n)) (true (step ?m)) (succ ?m ?n)) (<= terminal (true (step 4)))
    (<= (legal random (toss ?s)) (side ?s) (not (true (step 3)))) (<= (legal random noop) (true (step 3)))
    (<= (legal me noop) (not (true (step 3)))) (<= (legal me alike) (true (step 3))) (<= (legal me unlike) (true (step 3)))
    (<= (next (coin ?n ?s)) (does random (toss ?s)) (true (step ?n))) (<= (next (coin ?n ?s)) (true (coin ?n ?s)))
    (<= match (true (coin 1 ?s)) (true (coin 2 ?s))) (<= (next won) (does me alike) match)
    (<= (next won) (does me unlike) (not match)) (<= (goal me 52) (true won)) (<= (goal me 48) (not (true won)))
    (goal random 0)";
const SHOWN: &str = "(<= (sees me (fell ?n ?s)) (does random (toss ?s)) (true (step ?n)))";

#[test]
fn chance_in_the_open_is_no_secret() {
    let unlimited = Limits::default();
    let first_shown = "(<= (sees me ?s) (does random (toss ?s)) (true (step 1)))";
    let krieg = BuiltIn::find("kriegtictactoe").unwrap().sheet;
    assert_eq!(
        has_secrets(&format!("{COINS} {SHOWN}"), &unlimited),
        Some(false)
    );
    assert_eq!(
        has_secrets(&format!("{COINS} {first_shown}"), &unlimited),
        Some(true)
    );
    assert_eq!(has_secrets(krieg, &unlimited), Some(true));
    assert_eq!(has_secrets(krieg, &Limits::for_playouts(0)), None);
}

/// Neither coin alone says anything, and the scores lie close together.
#[test]
fn the_opponent_model_learns_what_two_percepts_mean_together() {
    let game = game(&format!("{COINS} {SHOWN}"));
    let worker = &mut Worker::new(&game, 0);
    let (me, random) = (Role::from_index(0), Role::from_index(1));
    let find = |role, text: &str| game.find_move(role, &text.parse().unwrap()).unwrap();
    let mut training = Training::default();
    training.run(&game, worker, &Limits::for_playouts(20_000));
    let model = &training.model;
    for coins in [["a", "a"], ["a", "b"], ["b", "a"], ["b", "b"]] {
        let mut world = Determinization::opening(&game, OpponentType::Sharp);
        for side in coins {
            let joint = [find(me, "noop"), find(random, &format!("(toss {side})"))];
            worker.step(&[&world.state], &joint);
            world.advance(&game, model, &joint, (&worker.transitions, 0));
        }
        let (calls, right) = (
            [find(me, "alike"), find(me, "unlike")],
            usize::from(coins[0] != coins[1]),
        );
        let mut times_right = |opponent_type: OpponentType| {
            let tolerance = opponent_type.tolerance(&Parameters::default());
            let is_right = |_: &u32| {
                world.modelled_move(model, (me, tolerance), &calls, &mut worker.rng) == right
            };
            (0..200).filter(is_right).count()
        };
        assert_eq!(times_right(OpponentType::Sharp), 200, "{coins:?}");
        assert!((70..130).contains(&times_right(OpponentType::Random)));
    }
}
