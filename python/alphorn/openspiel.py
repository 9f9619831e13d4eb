"""Any GDL game as an OpenSpiel game, and alphorn as a bot in it. It needs `alphorn[openspiel]`."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pyspiel

from alphorn._turns import Spaces, choosers, spaces
from alphorn.game import CHANCE, MAX_STEPS, Game, GameLike, Tell
from alphorn.player import Player

_Kind = pyspiel.GameType
_PARAMETERS: dict[str, Any] = {"game": "tictactoe", "sequential": False, "tell": "percepts", "max_steps": MAX_STEPS}
# OpenSpiel names a game by a short string, in which neither rules nor most paths can stand.
_LOADED: dict[str, Game] = {}


def load_game(
    game: GameLike, *, sequential: bool = False, tell: Tell = "percepts", max_steps: int = MAX_STEPS
) -> OpenSpielGame:
    """The game, whose returns are its goals. With `sequential`, roles that move at once choose in turn, unseen by each
    other, as CFR needs it."""
    game = Game.of(game)
    key = "sheet" + hashlib.sha256(game.text.encode()).hexdigest()[:16]
    _LOADED[key] = game
    return OpenSpielGame({"game": key, "sequential": sequential, "tell": tell, "max_steps": max_steps})


def _game_type(dynamics: Any, chance: Any, information: Any, utility: Any) -> Any:
    return _Kind(
        short_name="alphorn",
        long_name="A game in GDL",
        dynamics=dynamics,
        chance_mode=chance,
        information=information,
        utility=utility,
        reward_model=_Kind.RewardModel.TERMINAL,
        max_num_players=1000,
        min_num_players=1,
        provides_information_state_string=True,
        provides_information_state_tensor=True,
        provides_observation_string=True,
        provides_observation_tensor=True,
        parameter_specification=_PARAMETERS,
    )


@lru_cache(maxsize=8)
def _traits(numbered: Spaces) -> tuple[int, bool, int | None]:
    return numbered.encoding.traits(numbered.max_steps)


class OpenSpielGame(pyspiel.Game):
    """Whether roles move at once, and whether the goals have a constant sum, is judged by 2,048 random matches."""

    def __init__(self, params: dict[str, Any] | None = None) -> None:
        params = _PARAMETERS | (params or {})
        game = _LOADED.get(params["game"]) or Game(params["game"])
        self.spaces = spaces(game, params["tell"], params["max_steps"])
        longest, at_once, goal_sum = _traits(self.spaces)
        self.horizon = max(1, min(2 * longest, params["max_steps"]))
        self.is_simultaneous = at_once and not params["sequential"]
        self.outcomes = game._native.moves(game._index(CHANCE)) if CHANCE in game.roles else []
        is_hidden = self.spaces.is_hidden or at_once and params["sequential"]
        kind = _game_type(
            _Kind.Dynamics.SIMULTANEOUS if self.is_simultaneous else _Kind.Dynamics.SEQUENTIAL,
            _Kind.ChanceMode.EXPLICIT_STOCHASTIC if self.outcomes else _Kind.ChanceMode.DETERMINISTIC,
            _Kind.Information.IMPERFECT_INFORMATION if is_hidden else _Kind.Information.PERFECT_INFORMATION,
            _Kind.Utility.GENERAL_SUM if goal_sum is None else _Kind.Utility.CONSTANT_SUM,
        )
        info = pyspiel.GameInfo(
            num_distinct_actions=len(self.spaces.actions),
            max_chance_outcomes=len(self.outcomes),
            num_players=len(game.players),
            min_utility=0.0,
            max_utility=100.0,
            utility_sum=None if goal_sum is None else float(goal_sum),
            max_game_length=params["max_steps"] * len(game.players),
        )
        super().__init__(kind, info, params)

    def new_initial_state(self) -> OpenSpielState:
        return OpenSpielState(self)

    def make_py_observer(self, iig_obs_type: Any = None, params: Any = None) -> _Observer:
        return _Observer(self, iig_obs_type is not None and iig_obs_type.perfect_recall)

    def __reduce__(self) -> tuple[Any, ...]:
        return _reload, (self.spaces.game, self.get_parameters())


def _reload(game: Game, params: dict[str, Any]) -> OpenSpielGame:
    _LOADED[params["game"]] = game
    return OpenSpielGame(params)


class OpenSpielState(pyspiel.State):
    """A step of the rules is the players' choices and then that of chance. A step without any choice is skipped."""

    def __init__(self, game: OpenSpielGame) -> None:
        super().__init__(game)
        self._spaces, self._is_simultaneous = game.spaces, game.is_simultaneous
        self._outcomes = _Shared(game.outcomes)
        self.state = game.spaces.game.initial
        """The `alphorn.State` before the present step."""
        self._chosen: dict[str, str] = {}
        self._go_on()

    def _waiting(self) -> list[str]:
        """The roles that have yet to choose, chance last."""
        return sorted((role for role in self.state.movers if role not in self._chosen), key=lambda role: role == CHANCE)

    def _go_on(self) -> None:
        while not self.is_terminal() and not self._waiting():
            self.state, self._chosen = self.state.step(self._chosen), {}

    def current_player(self) -> int:
        if self.is_terminal():
            return int(pyspiel.PlayerId.TERMINAL)
        if (role := self._waiting()[0]) == CHANCE:
            return int(pyspiel.PlayerId.CHANCE)
        if self._is_simultaneous and len(choosers(self.state)) > 1:
            return int(pyspiel.PlayerId.SIMULTANEOUS)
        return self._spaces.game.players.index(role)

    def _legal_actions(self, player: int) -> list[int]:
        return [self._spaces.numbers[move] for move in self.state.legal_moves(self._spaces.game.players[player])]

    def chance_outcomes(self) -> list[tuple[int, float]]:
        legal = self.state.legal_moves(CHANCE)
        return [(self._outcomes.numbers[move], 1 / len(legal)) for move in legal]

    def _choose(self, role: str, action: int) -> None:
        moves = self._outcomes.moves if role == CHANCE else self._spaces.actions
        if not 0 <= action < len(moves) or moves[action] not in self.state.legal_moves(role):
            raise ValueError(f"action {action} is not legal for {role}")
        self._chosen[role] = moves[action]

    def _apply_action(self, action: int) -> None:
        self._choose(self._waiting()[0], action)
        self._go_on()

    def _apply_actions(self, actions: Sequence[int]) -> None:
        for role in choosers(self.state):
            self._choose(role, actions[self._spaces.game.players.index(role)])
        self._go_on()

    def _action_to_string(self, player: int, action: int) -> str:
        return (self._outcomes.moves if player == pyspiel.PlayerId.CHANCE else self._spaces.actions)[action]

    def is_terminal(self) -> bool:
        return self._spaces.is_over(self.state)

    def returns(self) -> list[float]:
        goals = self.state.goals if self.is_terminal() else {}
        return [float(goals.get(role, 0)) for role in self._spaces.game.players]

    def __str__(self) -> str:
        return " ".join([str(self.state), *(f"(does {role} {move})" for role, move in self._chosen.items())])


class _Shared:
    """The moves of chance, which a state's clones share."""

    def __init__(self, moves: list[str]) -> None:
        self.moves, self.numbers = moves, {move: number for number, move in enumerate(moves)}

    def __deepcopy__(self, memo: object) -> _Shared:
        return self


class _Observer:
    """An observation is that of a `Batch`. An information state has a row for each step, with all that the player was
    told of it. Steps past twice the longest random match share the last row."""

    def __init__(self, game: OpenSpielGame, recalls: bool) -> None:
        self._spaces, self._recalls = game.spaces, recalls
        numbered, players = game.spaces, game.spaces.game.players
        if numbered.is_hidden:
            columns = numbered.features[: len(numbered.features) // 2]
        else:
            columns = [f"(does {role} {move})" for role in players for move in numbered.actions]
            columns += [f"(does {CHANCE} {move})" for move in game.outcomes]
        self._columns = {column: number for number, column in enumerate(columns)}
        shape = (game.horizon, len(columns)) if recalls else (len(numbered.features),)
        self.tensor = np.zeros(len(players) + int(np.prod(shape)), np.float32)
        self.dict = {"player": self.tensor[: len(players)], "observation": self.tensor[len(players) :].reshape(shape)}

    def _rows(self, state: OpenSpielState, role: str) -> list[list[str]]:
        roles, is_hidden = self._spaces.game.roles, self._spaces.is_hidden
        rows = [
            [f"(does {own})", *(f"(sees {percept})" for percept in percepts)]
            if moves is None
            else [f"(does {who} {move})" for who, move in zip(roles, moves, strict=True)]
            for moves, own, percepts in state.state._told(role, self._spaces.tell)
        ]
        if role in state._chosen:
            rows.append([f"(does {state._chosen[role]})" if is_hidden else f"(does {role} {state._chosen[role]})"])
        return rows

    def set_from(self, state: OpenSpielState, player: int) -> None:
        role, seen = self._spaces.game.players[player], self.dict["observation"]
        self.tensor.fill(0)
        self.dict["player"][player] = 1
        if not self._recalls:
            seen[:] = self._spaces.observe(state.state, role)
            return
        for step, row in enumerate(self._rows(state, role)):
            seen[min(step, len(seen) - 1), [self._columns[entry] for entry in row]] = 1

    def string_from(self, state: OpenSpielState, player: int) -> str:
        role = self._spaces.game.players[player]
        if not self._recalls:
            return " ".join(
                [role, *(self._spaces.features[at] for at in np.flatnonzero(self._spaces.observe(state.state, role)))]
            )
        # OpenSpiel takes a player to know its legal actions, which some sheets forget to show.
        legal = state.state.legal_moves(role) if self._spaces.is_hidden else []
        return "\n".join([role, *(" ".join(row) for row in self._rows(state, role)), " ".join(legal)]).strip()


class Bot(pyspiel.Bot):
    """Alphorn's search in one seat of a game from `load_game`. It uses only what that seat has been told."""

    def __init__(
        self, game: OpenSpielGame, player_id: int, seconds: float | None = None, player: Player | None = None
    ) -> None:
        super().__init__()
        self._spaces, self._player_id, self._seconds = game.spaces, player_id, seconds
        self._player = player or Player(tell=game.spaces.tell)

    def player_id(self) -> int:
        return self._player_id

    def restart_at(self, state: OpenSpielState) -> None:
        """It follows any state by itself."""

    def step(self, state: OpenSpielState) -> int:
        role = self._spaces.game.players[self._player_id]
        legal = state.state.legal_moves(role)
        if len(legal) == 1:
            return self._spaces.numbers[legal[0]]
        move = self._player.search(state.state, role, self._seconds).move
        return self._spaces.numbers[move if move in legal else legal[0]]


pyspiel.register_game(
    _game_type(
        _Kind.Dynamics.SEQUENTIAL,
        _Kind.ChanceMode.EXPLICIT_STOCHASTIC,
        _Kind.Information.IMPERFECT_INFORMATION,
        _Kind.Utility.GENERAL_SUM,
    ),
    OpenSpielGame,
)
