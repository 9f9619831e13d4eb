import pickle
from pathlib import Path

import numpy as np
import pyspiel
import pytest
from gymnasium.utils.env_checker import check_env
from open_spiel.python.algorithms import cfr, evaluate_bots, expected_game_score, exploitability
from open_spiel.python.bots import uniform_random
from pettingzoo.test import api_test, parallel_api_test

import alphorn
from alphorn import gymnasium, openspiel, pettingzoo

SHARED = Path(__file__).parents[3] / "shared/games"
SHEETS = {
    "gdl": "ticTacToe connectFour breakthroughSmall nineBoardTicTacToe chineseCheckers3 connectFourSimultaneous "
    "pentago dotsAndBoxes hanoi knightsTour pancakes6 sheepAndWolf tictactoe_3player blockerParallel sum15 "
    "pawnWhopping ttcc4_2player gt_prisoner",
    "gdl2": "kuhn_poker leduc_poker montyhall montyhall_2player kriegtictactoe latenttictactoe blind_breakthrough_5x5 "
    "mastermind exploding_bomb scissor_paper_rock pennies big_money",
}
GAMES = alphorn.built_in_games() + [
    pytest.param(SHARED / folder / f"{name}.kif", id=f"{folder}/{name}", marks=pytest.mark.shared)
    for folder, names in SHEETS.items()
    for name in names.split()
]

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("game", GAMES)
def test_openspiels_own_checks_pass(game):
    pyspiel.random_sim_test(openspiel.load_game(game), num_sims=1, serialize=True, verbose=False)


@pytest.mark.parametrize("game", GAMES)
def test_pettingzoos_and_gymnasiums_own_checks_pass(game):
    api_test(pettingzoo.env(game), num_cycles=100)
    parallel_api_test(pettingzoo.parallel_env(game), num_cycles=100)
    check_env(gymnasium.env(game), skip_render_check=True)


def test_openspiels_cfr_converges_on_kuhn_poker():
    game = openspiel.load_game("kuhn")
    solver = cfr.CFRPlusSolver(game)
    for _ in range(150):
        solver.evaluate_and_update_policy()
    policy = solver.average_policy()
    assert len(policy.state_lookup) == 12 and exploitability.exploitability(game, policy) < 0.05
    assert expected_game_score.policy_value(game.new_initial_state(), [policy] * 2)[0] == pytest.approx(
        48.611, abs=0.05
    )


def test_roles_that_move_at_once_do_not_see_each_other():
    assert openspiel.load_game("bidding").new_initial_state().is_simultaneous_node()
    game = pickle.loads(pickle.dumps(openspiel.load_game("bidding", sequential=True)))
    state = game.new_initial_state()
    children = [state.child(action) for action in state.legal_actions()]
    assert len({child.information_state_string(1) for child in children}) == 1
    assert len({tuple(child.information_state_tensor(1)) for child in children}) == 1
    assert len({tuple(child.information_state_tensor(0)) for child in children}) == len(children) > 1


def test_the_bot_beats_random_play():
    game, random = openspiel.load_game("connectfour"), np.random.RandomState(0)
    bots = [
        uniform_random.UniformRandomBot(0, random),
        openspiel.Bot(game, 1, player=alphorn.Player(playouts=5000, threads=1, seed=0)),
    ]
    assert evaluate_bots.evaluate_bots(game.new_initial_state(), bots, random) == [0, 100]


def test_gymnasium_plays_the_opponent_and_replaces_an_illegal_action():
    env = gymnasium.env("tictactoe", opponent=alphorn.Player(playouts=100_000, threads=1))
    corner = env.spaces.actions.index("(mark 1 1)")
    env.reset(seed=0)
    assert not env.step(corner)[4]["illegal"] and env.position.moves[1] == "(mark 2 2)"
    assert env.step(corner)[4]["illegal"] and env.position.steps == 4
