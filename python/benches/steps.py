"""Steps a second from Python on one core, with masks and observations, beside OpenSpiel and Pgx if installed.

python steps.py [SECONDS]

Choosing the actions is not timed, for any of the three. Hex has 9 by 9 cells, but 11 by 11 in Pgx, which runs no other.
"""

import os
import random
import sys
import time
from collections.abc import Callable
from importlib.util import find_spec

import alphorn

SIZE = 1024
# Each game's name in alphorn, OpenSpiel and Pgx.
GAMES = [
    ("tictactoe", "tic_tac_toe", "tic_tac_toe"),
    ("connectfour", "connect_four", "connect_four"),
    ("reversi", "othello", "othello"),
    ("hex", "hex(board_size=9)", "hex"),
]


def rate(step: Callable[[], float], seconds: float) -> float:
    """`step` steps the whole batch, and gives the time that this took."""
    step()
    end, times = time.perf_counter() + seconds, [step()]
    while time.perf_counter() < end:
        times.append(step())
    return SIZE * len(times) / sum(times)


def own(name: str) -> Callable[[], float]:
    batch = alphorn.Batch(name, SIZE, seed=0)

    def step() -> float:
        actions, start = batch.sample(), time.perf_counter()
        batch.step(actions)
        return time.perf_counter() - start

    return step


def openspiel(name: str) -> Callable[[], float]:
    import pyspiel

    game = pyspiel.load_game(name)
    states = [game.new_initial_state() for _ in range(SIZE)]

    def step() -> float:
        actions, start = [random.choice(state.legal_actions()) for state in states], time.perf_counter()
        for index, action in enumerate(actions):
            state = states[index]
            state.apply_action(action)
            if state.is_terminal():
                state.returns()
                state = states[index] = game.new_initial_state()
            state.legal_actions_mask()
            state.observation_tensor()
        return time.perf_counter() - start

    return step


def pgx(name: str) -> Callable[[], float]:
    import jax
    import pgx
    from pgx.experimental import act_randomly, auto_reset

    game, key = pgx.make(name), jax.random.PRNGKey(0)
    advance, choose = jax.jit(jax.vmap(auto_reset(game.step, game.init))), jax.jit(act_randomly)
    keys = jax.random.split(key, SIZE)
    state = jax.vmap(game.init)(keys)

    def step() -> float:
        nonlocal key, state
        key, own = jax.random.split(key)
        actions, start = jax.block_until_ready(choose(own, state.legal_action_mask)), time.perf_counter()
        state = jax.block_until_ready(advance(state, actions, keys))
        return time.perf_counter() - start

    # The first steps compile it, for the types that the state has at first and later.
    step()
    return step


def main() -> None:
    seconds = float(sys.argv[1]) if sys.argv[1:] else 2.0
    if sys.platform == "linux":
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    for name, in_openspiel, in_pgx in GAMES:
        ours = rate(own(name), seconds)
        line = f"{name:12} {ours:12,.0f}"
        for peer, module, make, game in [
            ("OpenSpiel", "pyspiel", openspiel, in_openspiel),
            ("Pgx", "pgx", pgx, in_pgx),
        ]:
            if find_spec(module):
                theirs = rate(make(game), seconds)
                line += f"   {peer} {theirs:10,.0f} ({ours / theirs:5.1f} times)"
        print(line, flush=True)


if __name__ == "__main__":
    main()
