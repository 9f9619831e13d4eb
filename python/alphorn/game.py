"""Games and their states."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Literal, TypeAlias

from alphorn import _native

Tell: TypeAlias = Literal["percepts", "moves"]
"""What the roles of a GDL-II game are told of each step. In plain GDL it is always the moves."""
Told: TypeAlias = tuple[list[str] | None, str | None, list[str]]
"""A step as one role is told it: all moves, or else its own move and its percepts."""
GameLike: TypeAlias = "Game | str | os.PathLike[str]"

CHANCE = "random"
MAX_STEPS = 10_000


@lru_cache(maxsize=8)
def _compile(text: str, name: str) -> _native.Game:
    """Cached, since every state that is unpickled brings its game along."""
    return _native.Game(text, name)


class Game:
    """A built-in game by its name, or a rule sheet by its path. It raises `RulesError` with the line of a mistake."""

    def __init__(self, game: str | os.PathLike[str]) -> None:
        self._take(_compile(_native.read_sheet(os.fspath(game)), os.fspath(game)), Path(game).stem)

    def _take(self, native: _native.Game, name: str) -> None:
        self._native = native
        self.name = name
        self.roles = tuple(native.roles())
        self.players = tuple(role for role in self.roles if role != CHANCE)
        """The roles but `random`, which is chance."""

    @classmethod
    def from_text(cls, text: str, name: str = "game") -> Game:
        """A game from its rules in KIF, infix GDL or Epilog."""
        return cls._wrap(_compile(text, name), name)

    @classmethod
    def _wrap(cls, native: _native.Game, name: str) -> Game:
        game = cls.__new__(cls)
        game._take(native, name)
        return game

    @classmethod
    def of(cls, game: GameLike) -> Game:
        """The game itself, or the one that is named."""
        return game if isinstance(game, Game) else cls(game)

    @cached_property
    def text(self) -> str:
        """The rule sheet."""
        return self._native.text()

    @property
    def is_compiled(self) -> bool:
        """Whether it runs as a circuit. Batches and the adapters need that."""
        return self._native.is_compiled()

    def hides_moves(self, tell: Tell = "percepts") -> bool:
        """Whether the roles are told percepts in place of the moves."""
        return tell == "percepts" and self._native.is_gdl2()

    @cached_property
    def initial(self) -> State:
        return State(self, self._native.initial())

    def after(self, history: Sequence[Sequence[str]]) -> State:
        """The state after some joint moves."""
        state = self.initial
        for moves in history:
            state = state.step(moves)
        return state

    def _index(self, role: str) -> int:
        if role not in self.roles:
            raise ValueError(f"{self.name} has no role {role!r}; it has {', '.join(self.roles)}")
        return self.roles.index(role)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Game) and self.text == other.text

    def __hash__(self) -> int:
        return hash(self.text)

    def __reduce__(self) -> tuple[Any, ...]:
        return Game.from_text, (self.text, self.name)

    def __deepcopy__(self, memo: object) -> Game:
        return self

    def __repr__(self) -> str:
        return f"<alphorn.Game {self.name}>"


class State:
    """A true state, with the way that led to it. It never changes. States are equal if their fluents are."""

    def __init__(
        self,
        game: Game,
        position: _native.Position,
        parent: State | None = None,
        moves: Sequence[str] = (),
        percepts: Sequence[list[str]] = (),
    ) -> None:
        self.game = game
        self._position = position
        self.parent = parent
        """The state before the last step."""
        self.moves = tuple(moves)
        """The joint move of the last step."""
        self.steps: int = 0 if parent is None else parent.steps + 1
        self._percepts = percepts

    @cached_property
    def fluents(self) -> frozenset[str]:
        return frozenset(self._position.fluents())

    @property
    def is_terminal(self) -> bool:
        """Whether the match has ended, or is stuck because a role has no move."""
        return self._position.has_ended()

    @property
    def goals(self) -> dict[str, int]:
        """Each role's goal value as it stands: the lowest of several, and 0 for none."""
        return dict(zip(self.game.roles, self._position.goals(), strict=True))

    @cached_property
    def _legal(self) -> list[list[str]]:
        return [[] for _ in self.game.roles] if self.is_terminal else self._position.legal()

    def legal_moves(self, role: str) -> list[str]:
        """The role's moves, sorted. There are none once the match has ended."""
        return list(self._legal[self.game._index(role)])

    @property
    def movers(self) -> list[str]:
        """The roles that have more than one move, `random` among them."""
        return [role for role, legal in zip(self.game.roles, self._legal, strict=True) if len(legal) > 1]

    def percepts(self, role: str) -> list[str]:
        """What the role saw in the last step."""
        return list(self._percepts[self.game._index(role)]) if self._percepts else []

    def step(self, moves: str | Sequence[str] | Mapping[str, str] = ()) -> State:
        """The state after a joint move, which is a move for each role in order or a mapping from the roles that have a
        choice. Where at most one has, its move alone will do. An illegal move raises `ValueError`."""
        if self.is_terminal:
            raise ValueError("the match has ended already")
        if isinstance(moves, str):
            able = [role for role, legal in zip(self.game.roles, self._legal, strict=True) if moves in legal]
            moves = {(self.movers or able or self.game.roles)[0]: moves}
        if isinstance(moves, Mapping) or not moves:
            chosen = {self.game._index(role): move for role, move in dict(moves or {}).items()}  # type: ignore[arg-type]
            if missing := [role for role in self.movers if self.game._index(role) not in chosen]:
                raise ValueError(f"there is no move for {', '.join(missing)}")
            moves = [chosen.get(index, legal[0]) for index, legal in enumerate(self._legal)]
        position, joint, percepts = self._position.step(list(moves))
        return State(self.game, position, self, joint, percepts)

    def _path(self) -> Iterator[State]:
        """The states after each step so far."""
        path, state = [], self
        while state.parent is not None:
            path.append(state)
            state = state.parent
        return reversed(path)

    @property
    def history(self) -> list[tuple[str, ...]]:
        """The joint moves so far."""
        return [state.moves for state in self._path()]

    def _told(self, role: str, tell: Tell) -> list[Told]:
        if not self.game.hides_moves(tell):
            return [(list(moves), None, []) for moves in self.history]
        index = self.game._index(role)
        return [(None, state.moves[index], state._percepts[index]) for state in self._path()]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, State) and (self.fluents, self.game) == (other.fluents, other.game)

    def __hash__(self) -> int:
        return hash(self.fluents)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.game.after, (self.history,)

    def __deepcopy__(self, memo: object) -> State:
        return self

    def __str__(self) -> str:
        return " ".join(sorted(self.fluents))

    def __repr__(self) -> str:
        return f"<alphorn.State of {self.game.name} after {self.steps} steps>"
