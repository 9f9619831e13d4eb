"""Every GDL game at circuit speed, with a General Game Playing player.

Roles, moves, fluents and percepts are KIF strings, such as `"(mark 1 1)"`. The adapters are the modules
`alphorn.openspiel`, `alphorn.pettingzoo` and `alphorn.gymnasium`.
"""

from alphorn._native import RulesError, built_in_games
from alphorn.batch import Batch, Step
from alphorn.game import Game, State
from alphorn.knowledge import Knowledge
from alphorn.matches import Record, Server, Turn, merge, play_match, serve, tournament
from alphorn.player import Player, Verdict, train

__all__ = [
    "Batch",
    "Game",
    "Knowledge",
    "Player",
    "Record",
    "RulesError",
    "Server",
    "State",
    "Step",
    "Turn",
    "Verdict",
    "built_in_games",
    "merge",
    "play_match",
    "serve",
    "tournament",
    "train",
]
