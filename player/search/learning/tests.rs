//! The searches on a model, and its trial.

use std::time::Duration;

use alphorn_gdl::{Game, Move, Role, Rules, State};
use alphorn_matches::BuiltIn;

use super::Trainer;
use crate::learn::ModelSearch;
use crate::search::alpha_beta::AlphaBeta;
use crate::search::mcts::TreePolicy;
use crate::search::study::Study;
use crate::search::{Limits, Resources, Searcher, Trust};
use crate::simulation::{Worker, walk};

/// Resources whose model of the game has learnt about so many positions.
fn trained(game: &Game, positions: u64, threads: usize) -> Resources {
    let resources = Resources {
        threads,
        ..Resources::default()
    };
    let mut trainer = Trainer::open(game, &resources).unwrap().in_memory();
    trainer
        .run(Duration::from_secs(3600), |progress| {
            progress.positions < positions
        })
        .unwrap();
    resources
}

fn built_in(name: &str) -> Game {
    Game::new(&Rules::parse(BuiltIn::find(name).unwrap().sheet).unwrap())
}

/// The first role's goal with best play.
fn minimax(machine: &mut alphorn_gdl::Machine, state: &State, only: Option<Move>) -> u8 {
    let position = machine.inspect(state);
    if position.terminal {
        return position.score(Role::from_index(0));
    }
    let mut values = Vec::new();
    for &first in &position.legal[0] {
        for &second in position.legal[1]
            .iter()
            .filter(|&&second| only.is_none_or(|only| [first, second].contains(&only)))
        {
            let next = machine.step(state, &[first, second]).state;
            values.push(minimax(machine, &next, None));
        }
    }
    values.sort_unstable();
    if position.legal[0].len() > 1 {
        values[values.len() - 1]
    } else {
        values[0]
    }
}

#[test]
fn alpha_beta_without_its_pruning_is_minimax() {
    let game = built_in("tictactoe");
    let mut resources = trained(&game, 1, 1);
    for setting in ["alpha-beta-margin=100", "alpha-beta-reduction=0"] {
        resources.parameters.assign(setting).unwrap();
    }
    let model = crate::learn::Shelf::open(&resources.models, &game)
        .1
        .unwrap();
    let (study, mut states) = (Study::new(&game, 0, resources.parameters), Vec::new());
    walk(
        &game,
        game.initial(),
        12,
        &Limits::default(),
        &mut Worker::new(&game, 0),
        |_, depth, matches| {
            states.extend(
                matches
                    .iter()
                    .filter(|_| (3..8).contains(&depth))
                    .map(|one| (depth, one.state.clone())),
            )
        },
    );
    assert!(states.len() > 40);
    for (number, (depth, state)) in states.iter().enumerate() {
        let (role, workers) = (
            Role::from_index(depth % 2),
            &mut Worker::team(&game, 1 + number % 2, 0),
        );
        let model = Some((&model.network, Trust::Minimax, ModelSearch::AlphaBeta));
        let policy = TreePolicy::trusting(role, &resources.parameters, study.insight(true), model);
        let mut search = AlphaBeta::new(&game, role, 1 << 16);
        let verdict = search
            .search(state, None, &policy, &Limits::default(), workers, None)
            .unwrap();
        let [value, kept] =
            [None, Some(verdict.best)].map(|only| minimax(&mut game.machine(), state, only));
        let own = if depth % 2 == 0 { value } else { 100 - value };
        assert!(
            kept == value && (verdict.value - f64::from(own)).abs() < 0.01,
            "{verdict:?} for {own}"
        );
    }
}

#[test]
fn every_search_on_a_model_keeps_its_proofs_and_its_allowed_moves() {
    let game = built_in("tictactoe");
    let (mut resources, role) = (trained(&game, 1, 1), Role::from_index(0));
    resources.parameters.assign("policy-width=2").unwrap();
    let edge = game
        .find_move(role, &"(mark 1 2)".parse().unwrap())
        .unwrap();
    for search in ModelSearch::ALL {
        let mut searcher = Searcher::new(&game, role, &resources);
        let mut limits = Limits {
            method: search.method(),
            ..Limits::default()
        };
        let verdict = searcher.think(game.initial(), &limits, &|_| {}).unwrap();
        assert!(
            verdict.proven && verdict.value == 50.0,
            "{search:?} {verdict:?}"
        );
        (limits.moves, limits.playouts) = (Some(vec![edge]), Some(50));
        let verdict =
            Searcher::new(&game, role, &resources).think(game.initial(), &limits, &|_| {});
        assert_eq!(verdict.unwrap().best, edge, "{search:?}");
    }
}

#[test]
fn every_search_on_a_model_plays_where_roles_move_at_once() {
    let game = built_in("bidding");
    let (resources, role) = (trained(&game, 1, 2), Role::from_index(0));
    let legal = game.machine().inspect(game.initial()).legal.remove(0);
    for search in ModelSearch::ALL {
        let limits = Limits {
            method: search.method(),
            ..Limits::for_playouts(300)
        };
        let verdict = Searcher::new(&game, role, &resources)
            .think(game.initial(), &limits, &|_| {})
            .unwrap();
        assert!(
            legal.contains(&verdict.best) && verdict.effort.playouts > 0,
            "{search:?}"
        );
    }
}
