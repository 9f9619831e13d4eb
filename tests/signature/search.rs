use alphorn::beliefs::Beliefs;
use alphorn::hidden::HiddenSearcher;
use alphorn::search::{Limits, Resources, Searcher, Verdict};
use alphorn_gdl::{Game, Role};

use crate::{Signature, game, random_match, spell};

fn one_thread() -> Resources {
    let mut resources = Resources::default();
    (resources.threads, resources.seed) = (1, 7);
    resources
}

/// The value is left out: its last bits depend on the platform's logarithm.
fn sign(signature: &mut Signature, game: &Game, verdict: &Verdict) {
    let effort = (verdict.effort.playouts, verdict.effort.nodes);
    signature.add((spell(game, verdict.best), verdict.proven, effort));
}

#[test]
fn perfect_information() {
    let mut signature = Signature::new();
    for name in ["tictactoe", "connectfour", "bidding", "hanoi"] {
        let game = game(name);
        let mut searcher = Searcher::new(&game, Role::from_index(0), &one_thread());
        for step in random_match(&game, 1, 6) {
            let (state, limits) = (
                game.state_of(&step.state).unwrap(),
                Limits::for_playouts(20_000),
            );
            let verdict = searcher.think(&state, &limits, &|_| {}).unwrap();
            sign(&mut signature, &game, &verdict);
        }
    }
    signature.is(868835427);
}

#[test]
fn hidden_information() {
    let mut signature = Signature::new();
    for name in ["kriegtictactoe", "montyhall", "minesweeper"] {
        let (game, role) = (game(name), Role::from_index(0));
        let mut beliefs = Beliefs::new(&game, role, 7);
        let mut searcher = HiddenSearcher::new(&game, role, &one_thread());
        let limits = Limits::for_playouts(4000);
        searcher.prepare(&limits);
        let steps = random_match(&game, 2, 5);
        for step in &steps[..steps.len() - 1] {
            beliefs.observe(&step.observation(&game, role), None, true);
            let verdict = searcher.think(&mut beliefs, &limits, &|_| {}).unwrap();
            sign(&mut signature, &game, &verdict);
        }
    }
    signature.is(3363000826);
}
