import os
import select
import signal
import socket
import threading
from pathlib import Path

import pytest

import alphorn

AMPLE = {"start_clock": 60, "play_clock": 60}


def last(turn):
    assert turn.state.legal_moves(turn.role) == turn.legal_moves and turn.time_left > 0
    return turn.legal_moves[-1]


def test_a_function_plays_a_match_whose_record_is_kept(tmp_path):
    record = alphorn.play_match("tictactoe", [last, "legal"], **AMPLE)
    assert [moves[0] for moves in record.end.history[::2]] == ["(mark 3 3)", "(mark 3 2)", "(mark 3 1)"]
    record.save(tmp_path / "match.json")
    [loaded] = alphorn.Record.load(tmp_path / "match.json")
    assert list(loaded.goals.values()) == [100, 0] and loaded.end == record.end
    with pytest.raises(ValueError, match="match.json.*step 1"):
        alphorn.Record.load(tmp_path / "match.json", "connectfour")


def test_a_function_gets_only_its_roles_knowledge():
    chances = []

    def switcher(turn):
        if turn.percepts:
            chances.append((turn.state, round(turn.knowledge.probability("(car 1)"), 2)))
        return "switch" if "switch" in turn.legal_moves else "(choose 1)"

    alphorn.play_match("montyhall", [switcher], seed=1, **AMPLE)
    assert chances == [(None, 0.33)]


@pytest.mark.parametrize("fault", ["raises", "illegal", "no text", "hangs"])
def test_a_faulty_function_costs_no_move(fault):
    release = threading.Event()

    def faulty(turn):
        if fault == "hangs":
            release.wait()
        return {"illegal": "(mark 7 7)", "no text": 5, "hangs": "noop"}[fault]

    record = alphorn.play_match("tictactoe", [faulty, "random"], start_clock=1, play_clock=0.5)
    release.set()
    assert record.goals is not None and not any(record.errors.values())


def test_a_function_is_served_over_http():
    with alphorn.serve(last, port=0) as server:
        record = alphorn.play_match("tictactoe", [server.url, "legal"], **AMPLE)
    assert record.end.history[0][0] == "(mark 3 3)" and not any(record.errors.values())
    with pytest.raises((OSError, ValueError)):
        alphorn.play_match("tictactoe", [server.url, "legal"], **AMPLE)


@pytest.fixture
def loopback_only(tmp_path, monkeypatch):
    """Keeps Ray to this machine. Without a cluster's configuration in the home folder, it asks around for a cloud."""
    (tmp_path / "ray_bootstrap_config.yaml").write_text("max_workers: 0\n")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("RAY_USAGE_STATS_ENABLED", "0")
    monkeypatch.setenv("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")
    with socket.create_server(("127.0.0.1", 0)) as proxy:
        for variable in ("http_proxy", "https_proxy"):
            monkeypatch.setenv(variable, f"http://127.0.0.1:{proxy.getsockname()[1]}")
        monkeypatch.setenv("no_proxy", "127.0.0.1,localhost")
        yield
        assert not select.select([proxy], [], [], 0)[0], "a request was meant for another host"


def test_a_tournament_on_ray_survives_a_worker_that_is_killed(tmp_path, monkeypatch, loopback_only):
    import ray

    # The workers import from the working folder, where the package's source would hide the installed one.
    monkeypatch.chdir(tmp_path)
    example = {"__name__": "example"}
    exec((Path(__file__).parents[1] / "examples/ray_tournament.py").read_text(), example)
    token, driver = tmp_path / "token", os.getpid()
    token.touch()

    def dies_once(turn):
        try:
            token.unlink()
        except FileNotFoundError:
            return turn.legal_moves[0]
        assert os.getpid() != driver
        os.kill(os.getpid(), signal.SIGKILL)

    games, players = [alphorn.Game("tictactoe")], {"first": dies_once, "dice": "random"}
    ray.init("local", num_cpus=2, include_dashboard=False, _node_ip_address="127.0.0.1", object_store_memory=100 << 20)
    try:
        standings = example["tournament"](games, players, shards=4, rounds=6, **AMPLE)
    finally:
        ray.shutdown()
    assert not token.exists() and standings["matches"] == 12
    assert standings["players"] == alphorn.tournament(games, players, rounds=6, **AMPLE)["players"]
