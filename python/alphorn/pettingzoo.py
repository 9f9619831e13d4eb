"""Any GDL game as a PettingZoo environment. It needs `alphorn[pettingzoo]`.

The agents are the players. An observation has the `observation` and the `action_mask` of a `Batch`, and the reward is
the goal over 100 at the end. An illegal action is replaced by a random one, and the agent's info then says `illegal`.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import Space
from gymnasium import spaces as gym
from pettingzoo import AECEnv, ParallelEnv

from alphorn._turns import choosers, spaces
from alphorn.game import MAX_STEPS, Game, GameLike, Tell


class _Match:
    """What both kinds of environment have."""

    def __init__(
        self, game: GameLike, *, tell: Tell = "percepts", max_steps: int = MAX_STEPS, render_mode: str | None = None
    ) -> None:
        self.spaces = spaces(Game.of(game), tell, max_steps)
        self.game = self.spaces.game
        self.render_mode = render_mode
        self.metadata = {"name": f"alphorn_{self.game.name}", "render_modes": ["ansi"]}
        self.possible_agents = list(self.game.players)
        self.position = self.game.initial
        """The true state."""
        self._random = np.random.default_rng()
        features, actions = len(self.spaces.features), len(self.spaces.actions)
        self.action_spaces = {agent: gym.Discrete(actions) for agent in self.possible_agents}
        self.observation_spaces = {
            agent: gym.Dict(
                observation=gym.Box(0, 1, (features,), np.int8), action_mask=gym.Box(0, 1, (actions,), np.int8)
            )
            for agent in self.possible_agents
        }

    def observation_space(self, agent: str) -> Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Space[Any]:
        return self.action_spaces[agent]

    def observe(self, agent: str) -> dict[str, Any]:
        return {
            "observation": self.spaces.observe(self.position, agent),
            "action_mask": self.spaces.mask(self.position, agent),
        }

    def render(self) -> str:
        return str(self.position)

    def close(self) -> None:
        """It holds nothing."""

    def _begin(self, seed: int | None) -> None:
        if seed is not None:
            self._random = np.random.default_rng(seed)
        self.agents = list(self.possible_agents)
        self.position = self.spaces.opening(self.game.players, self._random)

    def _advance(self, chosen: dict[str, str]) -> tuple[dict[str, float], dict[str, bool], dict[str, bool]]:
        """Makes a step and those without a choice after it, and gives the rewards, terminations and truncations."""
        self.position = self.spaces.skip(
            self.spaces.settle(self.position, chosen, self._random), self.game.players, self._random
        )
        has_ended, is_over = self.position.is_terminal, self.spaces.is_over(self.position)
        rewards = {agent: self.position.goals[agent] / 100 if is_over else 0.0 for agent in self.agents}
        return rewards, dict.fromkeys(self.agents, has_ended), dict.fromkeys(self.agents, is_over and not has_ended)


class GameEnv(_Match, AECEnv):
    """Only agents with a choice are asked. Those that move at once choose in turn, unseen by each other."""

    def reset(self, seed: int | None = None, options: object = None) -> None:
        self._begin(seed)
        self._chosen: dict[str, str] = {}
        self.rewards = dict.fromkeys(self.agents, 0.0)
        self._cumulative_rewards = dict(self.rewards)
        self.terminations, self.truncations = dict.fromkeys(self.agents, False), dict.fromkeys(self.agents, False)
        self.infos: dict[str, dict[str, bool]] = {agent: {} for agent in self.agents}
        self.agent_selection = (self._waiting() or self.agents)[0]

    def _waiting(self) -> list[str]:
        return [role for role in choosers(self.position) if role not in self._chosen]

    def step(self, action: int | None) -> None:
        agent = self.agent_selection
        if self.terminations[agent] or self.truncations[agent]:
            self._was_dead_step(action)
            return
        if action is None:
            raise ValueError(f"{agent} needs an action")
        self._chosen[agent], is_legal = self.spaces.move(self.position, agent, int(action), self._random)
        self.infos[agent] = {} if is_legal else {"illegal": True}
        if not self._waiting():
            self.rewards, self.terminations, self.truncations = self._advance(self._chosen)
            self._chosen = {}
            self._accumulate_rewards()
        self.agent_selection = (self._waiting() or self.agents)[0]


class ParallelGameEnv(_Match, ParallelEnv):
    """All agents act in each step. One without a choice has a mask with one action, and may be left out."""

    def reset(self, seed: int | None = None, options: object = None) -> tuple[dict[str, Any], dict[str, Any]]:
        self._begin(seed)
        return {agent: self.observe(agent) for agent in self.agents}, {agent: {} for agent in self.agents}

    def step(self, actions: Mapping[str, int]) -> tuple[dict[str, Any], ...]:
        chosen: dict[str, str] = {}
        infos: dict[str, dict[str, bool]] = {agent: {} for agent in self.agents}
        for agent in choosers(self.position):
            chosen[agent], is_legal = self.spaces.move(self.position, agent, int(actions[agent]), self._random)
            infos[agent] = {} if is_legal else {"illegal": True}
        outcome = self._advance(chosen)
        observations = {agent: self.observe(agent) for agent in self.agents}
        if self.spaces.is_over(self.position):
            self.agents = []
        return observations, *outcome, infos


env = GameEnv
parallel_env = ParallelGameEnv
