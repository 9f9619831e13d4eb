import copy
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

import alphorn


def test_a_match_step_by_step():
    game = alphorn.Game("tictactoe")
    first, second = game.players
    state = game.initial.step("(mark 1 1)").step({second: "(MARK 2 2)"}).step(["(mark 1 2)", "noop"])
    assert state.movers == [second] and len(state.legal_moves(second)) == 6
    end = state.step("(mark 3 3)").step("(mark 1 3)")
    assert end.is_terminal and end.goals == {first: 100, second: 0} and end.legal_moves(first) == []
    assert end.history[1] == ("noop", "(mark 2 2)") and end.parent.parent is state


def test_mistakes_are_exceptions_that_name_the_cause(tmp_path):
    (tmp_path / "bad.kif").write_text("(role a)\n(<= (legal a ?x)\n")
    with pytest.raises(alphorn.RulesError, match=r"bad.kif: line 2"):
        alphorn.Game(tmp_path / "bad.kif")
    state = alphorn.Game("tictactoe").initial
    for cause, call in [
        ("neither a file nor a built-in", lambda: alphorn.Game("nothing")),
        ("limit", lambda: alphorn.Game.from_text("(" * 100_000)),
        (r"\(mark 9 9\) is not legal", lambda: state.step("(mark 9 9)")),
        ("is no term", lambda: state.step("(mark")),
        ("no move for", lambda: state.step()),
        ("has no role", lambda: state.legal_moves("nobody")),
        ("no such option", lambda: alphorn.Player(speed=3).search(state)),
        ("seconds", lambda: alphorn.Player().search(state, seconds=float("nan"))),
        ("one player for each", lambda: alphorn.play_match("tictactoe", ["random"])),
        ("from 1 to", lambda: alphorn.Batch("tictactoe", 10**12)),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()


def test_search_and_analysis_prove_tic_tac_toe():
    state, player = alphorn.Game("tictactoe").initial.step("(mark 1 1)"), alphorn.Player(playouts=4_000_000, threads=1)
    verdicts = player.analyse(state)
    assert [(verdict.value, verdict.proven) for verdict in verdicts] == [(50, True)] + [(0, True)] * 7
    assert player.search(state).move == verdicts[0].move == "(mark 2 2)"
    assert player.search(state.parent).value == 50


def test_knowledge_follows_the_percepts():
    knowledge = alphorn.Knowledge("montyhall", alphorn.Game("montyhall").players[0])
    knowledge.observe("(choose 1)")
    with pytest.raises(ValueError, match="is no term"):
        knowledge.observe("noop", ["(opened"])
    knowledge.observe("noop", ["(opened 2)"])
    assert knowledge.knows(["(not (car 2))", ["(car 1)", "(car 3)"]]) and not knowledge.knows("(car 3)")
    assert knowledge.possible("(car 1)") and knowledge.probability("(car 3)") == pytest.approx(2 / 3)
    assert ["(car 1)", "(car 3)"] in knowledge.report()["clauses"]
    assert alphorn.Player(playouts=1000).search(pickle.loads(pickle.dumps(knowledge))).move == "switch"


def test_the_search_of_a_hidden_state_does_not_look_at_it():
    game = alphorn.Game("kuhn")
    deals = [game.initial.step(f"(deal 2 {other})") for other in (1, 3)]
    first, second = (alphorn.Player(playouts=20_000, threads=1, seed=1).analyse(state) for state in deals)
    assert first == second and deals[0] != deals[1]


def test_games_states_and_players_are_pickled():
    state, player = (
        alphorn.Game("connectfour").initial.step("(drop 4)"),
        alphorn.Player(playouts=2000, threads=1, seed=3),
    )
    verdict = player.search(state)
    other_state, other_player = pickle.loads(pickle.dumps((state, player)))
    assert other_state == state and other_state.history == state.history and copy.deepcopy(state) is state
    assert other_player.search(other_state) == verdict


def test_training_goes_on_from_its_model(tmp_path):
    first, second = (alphorn.train("tictactoe", 0.3, tmp_path, threads=1) for _ in range(2))
    assert Path(first["model"]).is_file() and second["progress"]["positions"] > first["progress"]["positions"]


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
@pytest.mark.parametrize("work", ["search", "train", "match"])
def test_long_calls_let_other_threads_run_and_heed_ctrl_c(work, tmp_path):
    state = alphorn.Game("reversi").initial
    # A background job inherits that the signal is ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    start = time.monotonic()
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        if work == "search":
            alphorn.Player(threads=1).search(state, seconds=120)
        elif work == "train":
            alphorn.train(state.game, 120, tmp_path, threads=1)
        else:
            alphorn.play_match(state.game, ["default,threads=1", "random"], start_clock=120)
    assert time.monotonic() - start < 60


def test_the_command_comes_along():
    command = Path(sys.executable).with_name("alphorn")
    assert (
        subprocess.run([command, "perft", "tictactoe", "2"], capture_output=True, text=True).stdout.split()[-1] == "72"
    )
    assert subprocess.run([command, "perft", "nothing", "2"], capture_output=True).returncode == 2
