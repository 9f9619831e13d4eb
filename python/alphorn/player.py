"""Alphorn's own player: search, analysis and training."""

from __future__ import annotations

import json
import os
import secrets
from dataclasses import dataclass
from typing import Any, TypeAlias

from alphorn import _native
from alphorn.game import Game, GameLike, State, Tell
from alphorn.knowledge import Knowledge

Option: TypeAlias = float | str | os.PathLike[str]


def seed_or_new(seed: int | None) -> int:
    return secrets.randbits(32) if seed is None else seed


def _spelt(options: dict[str, Option]) -> list[tuple[str, str]]:
    return [(key.replace("_", "-"), str(value)) for key, value in options.items()]


@dataclass(frozen=True)
class Verdict:
    """What the search makes of a move."""

    move: str
    value: float
    """The goal that the role can expect, from 0 to 100."""
    proven: bool
    line: list[list[str]]
    """The joint moves that are expected from here on."""


class Player:
    """Alphorn's player. The options are those of `--player`: `playouts`, `threads`, `memory`, `models` and the search
    parameters. The strategy, a name or a file, chooses its moves in matches.

    It keeps what it has found for as long as it is asked about the same game.
    """

    def __init__(
        self,
        strategy: str = "default",
        *,
        name: str | None = None,
        seed: int | None = None,
        tell: Tell = "percepts",
        **options: Option,
    ) -> None:
        self.strategy = strategy
        self.name = name
        self.seed = seed_or_new(seed)
        self.tell = tell
        self.options = _spelt(options)
        self._consultants: dict[tuple[Game, str, Tell], _native.Consultant] = {}

    def _think(self, task: str, where: State | Knowledge, role: str | None, seconds: float | None) -> list[Verdict]:
        if isinstance(where, State):
            if where.is_terminal:
                raise ValueError("the match has ended already")
            movers = [mover for mover in where.movers if mover in where.game.players] or list(where.game.players)
            if role is None and len(movers) != 1:
                raise ValueError(f"say which role is meant: {', '.join(movers)}")
            where = Knowledge.at(where, role or movers[0], self.tell)
        key = (where.game, where.role, where.tell)
        if key not in self._consultants:
            self._consultants = {old: kept for old, kept in self._consultants.items() if old[0] == where.game}
            self._consultants[key] = _native.Consultant(
                where.game._native, where._index, where.tell, self.options, self.seed
            )
        return [
            Verdict(**verdict) for verdict in json.loads(self._consultants[key].think(where._history, task, seconds))
        ]

    def prepare(self, game: GameLike, role: str, seconds: float) -> None:
        """Studies and learns a game, as in a start clock."""
        self._think("prepare", Knowledge(game, role, self.tell), role, seconds)

    def search(self, where: State | Knowledge, role: str | None = None, seconds: float | None = None) -> Verdict:
        """The move to make. Of a state it uses only what the role has been told. The role is by default the one that
        has a choice, and the limit the player's `playouts`, or else a second."""
        if verdicts := self._think("search", where, role, seconds):
            return verdicts[0]
        raise ValueError("the role has no move")

    def analyse(self, where: State | Knowledge, role: str | None = None, seconds: float | None = None) -> list[Verdict]:
        """A verdict on each move, the best first."""
        return self._think("analyse", where, role, seconds)

    def __str__(self) -> str:
        """The player as `--player` takes it."""
        name = [] if self.name is None else [("name", self.name)]
        return ",".join([self.strategy, *(f"{key}={value}" for key, value in self.options + name)])

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_consultants": {}}


def train(
    game: GameLike,
    seconds: float,
    models: str | os.PathLike[str] = "models",
    *,
    seed: int | None = None,
    **options: Option,
) -> dict[str, Any]:
    """Learns a game by self-play as `alphorn train` does, and gives the `model`'s file and its `progress`."""
    report: dict[str, Any] = json.loads(
        _native.train(Game.of(game)._native, seconds, models, _spelt(options), seed_or_new(seed))
    )
    return report
