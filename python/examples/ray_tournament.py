"""A tournament spread over Ray: each task plays one shard, and the results merge.

python ray_tournament.py [ADDRESS]
"""

import random
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import ray

import alphorn
from alphorn.matches import AnyPlayer


def play_shard(
    games: Sequence[alphorn.Game], players: Mapping[str, AnyPlayer], shard: tuple[int, int], **terms: Any
) -> str:
    """The results come back as text, so the workers need no folder in common."""
    with tempfile.TemporaryDirectory() as folder:
        results = Path(folder, "results.jsonl")
        alphorn.tournament(games, players, shard=shard, results=results, **terms)
        return results.read_text(encoding="utf-8")


def tournament(
    games: Sequence[alphorn.Game], players: Mapping[str, AnyPlayer], shards: int, **terms: Any
) -> dict[str, Any]:
    """Ray plays a shard again if its worker dies."""
    task = ray.remote(num_cpus=1, max_retries=3)(play_shard)
    texts = ray.get([task.remote(games, players, (shard + 1, shards), **terms) for shard in range(shards)])
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{shard}.jsonl") for shard in range(shards)]
        for file, text in zip(files, texts, strict=True):
            file.write_text(text, encoding="utf-8")
        return alphorn.merge(files)


def dice(turn: alphorn.Turn) -> str:
    return random.choice(turn.legal_moves)


if __name__ == "__main__":
    ray.init(sys.argv[1] if sys.argv[1:] else "local")
    entrants: dict[str, AnyPlayer] = {"alphorn": alphorn.Player(playouts=10_000, threads=1), "dice": dice}
    standings = tournament([alphorn.Game("connectfour"), alphorn.Game("bidding")], entrants, shards=8, rounds=10)
    for player in standings["players"]:
        print(f"{player['name']:10} {player['score']:.2f} from {player['matches']} matches")
