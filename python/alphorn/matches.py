"""Matches, tournaments and records, and Python functions as players in them."""

from __future__ import annotations

import json
import os
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from alphorn import _native
from alphorn.game import MAX_STEPS, Game, GameLike, State, Tell, Told
from alphorn.knowledge import Knowledge
from alphorn.player import Player, seed_or_new

FilePath: TypeAlias = str | os.PathLike[str]


@dataclass(frozen=True)
class Turn:
    """What a function is asked when its role has a choice."""

    role: str
    legal_moves: list[str]
    knowledge: Knowledge
    deadline: float
    """When the answer is due, on the clock of `time.monotonic`."""

    @property
    def game(self) -> Game:
        return self.knowledge.game

    @property
    def time_left(self) -> float:
        return max(0.0, self.deadline - time.monotonic())

    @property
    def percepts(self) -> list[str]:
        """What the role saw in the last step."""
        return self.knowledge._steps[-1][2] if self.knowledge._steps else []

    @property
    def state(self) -> State | None:
        """The true state, if all moves have been told."""
        history = [moves for moves, _, _ in self.knowledge._steps if moves is not None]
        return self.game.after(history) if len(history) == len(self.knowledge._steps) else None


Function: TypeAlias = Callable[[Turn], str]
AnyPlayer: TypeAlias = str | Player | Function
"""A player as `--player` names it, a `Player`, or a function that gives a move."""


class _Caller:
    """Calls a function for the native agent. Each match has a thread, which keeps that match's knowledge going."""

    def __init__(self, function: Function, name: str, tell: Tell) -> None:
        self._function, self._name, self._tell = function, name, tell
        self._last: dict[int, tuple[int, Knowledge]] = {}

    def __call__(self, native: _native.Game, index: int, told: list[Told], legal: list[str], seconds: float) -> str:
        deadline, game = time.monotonic() + seconds, Game._wrap(native, self._name)
        tell: Tell = "moves" if told and told[0][0] is not None else self._tell
        knowledge = Knowledge(game, game.roles[index], tell)
        knowledge._steps = told
        thread, last = self._last.get(index, (0, knowledge))
        if thread == threading.get_ident() and (last.game, last.tell) == (game, tell):
            knowledge._consultant = last._consultant
        self._last[index] = threading.get_ident(), knowledge
        return self._function(Turn(knowledge.role, legal, knowledge, deadline))


def _entrant(player: AnyPlayer, name: str | None, game: str, tell: Tell) -> tuple[str, _Caller | None]:
    if isinstance(player, str | Player):
        return str(player) + ("" if name is None else f",name={name}"), None
    name = name or getattr(player, "__name__", type(player).__name__)
    return f"default,name={name}", _Caller(player, game, tell)


@dataclass(frozen=True)
class Record:
    """A match that has been played."""

    game: Game
    json: str
    """The record as `alphorn match --record` writes it."""

    @classmethod
    def load(cls, file: FilePath, game: GameLike | None = None) -> list[Record]:
        """The records in a file of any format that `alphorn replay` reads, checked against the rules.

        Only alphorn's own records hold their rules.
        """
        given = None if game is None else Game.of(game)
        texts = _native.read_records(file, None if given is None else given._native)
        return [cls(given or Game.from_text(json.loads(text)["alphorn"]["rules"]), text) for text in texts]

    def save(self, file: FilePath) -> None:
        Path(file).write_text(self.json + "\n", encoding="utf-8")

    @property
    def end(self) -> State:
        """The last state. Its `history` has the moves, and its `parent` the states before."""
        return self.game.after(json.loads(self.json)["moves"])

    @property
    def goals(self) -> dict[str, int] | None:
        """Each role's score, unless the match was cut off."""
        goals = json.loads(self.json).get("goalValues")
        return None if goals is None else dict(zip(self.game.roles, goals, strict=True))

    @property
    def errors(self) -> dict[str, int]:
        """How many of each role's replies were illegal, late or missing."""
        rows = json.loads(self.json)["errors"]
        return {role: sum(bool(row[index]) for row in rows) for index, role in enumerate(self.game.roles)}


def play_match(
    game: GameLike,
    players: Sequence[AnyPlayer],
    *,
    start_clock: float = 2,
    play_clock: float = 1,
    seed: int | None = None,
    tell: Tell = "percepts",
    max_steps: int = MAX_STEPS,
) -> Record:
    """Plays one match, with a player for each role but `random`."""
    game = Game.of(game)
    if isinstance(players, str) or len(players) != len(game.players):
        raise ValueError(f"there must be one player for each of {', '.join(game.players)}")
    entrants = [_entrant(player, None, game.name, tell) for player in players]
    terms = (start_clock, play_clock, tell, max_steps)
    return Record(game, _native.play_match(game._native, game.name, list(entrants), terms, seed_or_new(seed)))


def tournament(
    games: Sequence[GameLike],
    players: Sequence[AnyPlayer] | Mapping[str, AnyPlayer],
    *,
    rounds: int = 1,
    start_clock: float = 2,
    play_clock: float = 1,
    seed: int = 0,
    tell: Tell = "percepts",
    max_steps: int = MAX_STEPS,
    shard: tuple[int, int] = (1, 1),
    results: FilePath | None = None,
) -> dict[str, Any]:
    """Plays a round robin, or one shard of it, and gives the standings as `alphorn tournament --json` does.

    A file of results is added to after each match, and a run that was ended goes on from it.
    """
    named = players.items() if isinstance(players, Mapping) else [(None, player) for player in players]
    entrants = [_entrant(player, name, "game", tell) for name, player in named]
    sheets = [(game.name, game._native) for game in map(Game.of, games)]
    terms, part = (start_clock, play_clock, tell, max_steps), (rounds, f"{shard[0]}/{shard[1]}")
    standings: dict[str, Any] = json.loads(_native.run_tournament(sheets, list(entrants), terms, seed, part, results))
    return standings


def merge(files: Sequence[FilePath], results: FilePath | None = None) -> dict[str, Any]:
    """The standings of several shards' results together, which also go into one file if that is named."""
    standings: dict[str, Any] = json.loads(_native.merge(list(files), results))
    return standings


class Server:
    """A player that game managers reach over HTTP. It runs in the background until it is stopped."""

    def __init__(self, native: _native.Server) -> None:
        self._native = native
        self.url = f"http://{native.address()}"

    def wait(self) -> None:
        """Serves until Ctrl-C."""
        try:
            while self._native.address():
                time.sleep(0.2)
        finally:
            self.stop()

    def stop(self) -> None:
        self._native.stop()

    def __enter__(self) -> Server:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()


def serve(
    player: Player | Function,
    *,
    host: str = "127.0.0.1",
    port: int = 9147,
    name: str = "alphorn",
    records: FilePath | None = None,
    margin: float | None = None,
) -> Server:
    """Starts the HTTP player, as `alphorn serve` does. The port 0 takes any free one."""
    if isinstance(player, Player):
        return Server(_native.Server((player.strategy, None), player.options, (host, port), name, records, margin))
    return Server(
        _native.Server(("default", _Caller(player, "game", "percepts")), [], (host, port), name, records, margin)
    )
