import numpy as np
import pytest

import alphorn


@pytest.mark.parametrize("name", ["tictactoe", "connectfour", "bidding", "hanoi", "kriegtictactoe"])
def test_a_batch_agrees_with_single_states(name):
    batch = alphorn.Batch(name, 20, seed=1)
    game, step = batch.game, batch.reset()
    states, endings = [game.initial] * batch.size, 0
    for _ in range(60):
        actions = batch.sample()
        for state, observations, masks in zip(states, step.observations, step.masks, strict=True):
            for role, observation, mask in zip(game.players, observations, masks, strict=True):
                assert [batch.actions[at] for at in np.flatnonzero(mask)] == state.legal_moves(role)
                shown = {batch.features[at] for at in np.flatnonzero(observation)}
                if game.hides_moves():
                    assert {bit for bit in shown if bit.startswith("(sees ")} == {
                        f"(sees {seen})" for seen in state.percepts(role)
                    }
                else:
                    assert shown == state.fluents
        step = batch.step(actions)
        for index, state in enumerate(states):
            state = state.step([batch.actions[action] for action in actions[index]])
            rewards = [state.goals[role] / 100 * state.is_terminal for role in game.players]
            assert step.ended[index] == state.is_terminal and step.rewards[index] == pytest.approx(rewards)
            states[index] = game.initial if state.is_terminal else state
        endings += step.ended.sum()
    assert endings > 0


def test_matches_past_the_first_lanes_play_alike():
    batch = alphorn.Batch("connectfour", 1100)
    for column in (1, 2, 1, 2, 1, 2, 1):
        step = batch.step([batch.actions.index(f"(drop {column})")] * batch.size)
        assert (step.observations == step.observations[0]).all() and (step.masks == step.masks[0]).all()
    assert step.ended.all() and (step.rewards == [1, 0]).all()


def test_a_hidden_observation_remembers_the_match_and_no_earlier_one():
    batch = alphorn.Batch("kriegtictactoe", 70, seed=2)
    half, ever, endings = len(batch.features) // 2, False, 0
    for _ in range(60):
        step = batch.step(batch.sample())
        ever = (ever | step.observations[..., :half]) & ~step.ended[:, None, None]
        assert (step.observations[..., half:] == ever).all()
        endings += step.ended.sum()
    assert endings > 0


def test_a_hidden_observation_has_only_what_the_role_was_told():
    batch = alphorn.Batch("kuhn", 600, seed=1)
    observations = batch.step(batch.sample()).observations
    assert len(np.unique(observations[:, 0], axis=0)) == 3
    assert len(np.unique(observations.reshape(600, -1), axis=0)) == 6


def test_a_seed_repeats_chance():
    batch = alphorn.Batch("kuhn", 64)

    def deal(seed):
        batch.reset(seed=seed)
        return batch.step(np.zeros(64, int)).observations

    assert (deal(1) == deal(1)).all() and (deal(1) != deal(2)).any()


def test_an_illegal_action_changes_nothing_and_some_matches_can_be_reset():
    batch = alphorn.Batch("tictactoe", 3)
    centre, corner = (batch.actions.index(move) for move in ["(mark 2 2)", "(mark 1 1)"])
    batch.step([centre] * 3)
    for wrong in (centre, -1, 2**32 + corner):
        with pytest.raises(ValueError, match="in match 2"):
            batch.step([corner, corner, wrong])
    with pytest.raises(ValueError, match="integers"):
        batch.step([0.5] * 3)
    batch.step([corner] * 3)
    assert batch.reset([False, True, False]).masks[:, 0].sum(axis=1).tolist() == [7, 9, 7]


def test_a_match_is_cut_off_after_its_most_steps():
    batch = alphorn.Batch("connectfour", 4, max_steps=2)
    assert [batch.step(batch.sample()).ended.all() for _ in range(4)] == [False, True, False, True]
