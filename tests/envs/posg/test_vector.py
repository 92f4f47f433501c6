"""The vector environment with both seats."""

import numpy as np
import pettingzoo
import pytest

import solvedgym as sg


@pytest.mark.parametrize(
    "keywords", [{}, {"information": "public"}, {"information": "full"}, {"recall": 2, "player": 1}]
)
@pytest.mark.parametrize("name", ["AdversarialTiger-v0", "MABC-v0"])
def test_each_row_equals_a_pettingzoo_environment(name, keywords):
    keywords = {"horizon": 4, "discount": 0.9, **keywords}
    batch, rng = sg.posg.make_vec(name, 5, **keywords), np.random.default_rng(0)
    games = [pettingzoo.make("parallel", f"solvedgym/{name}", **keywords) for _ in range(5)]

    def check(results, singles):
        assert batch.agents == games[0].agents
        assert np.array_equal(batch.state(), [game.state() for game in games])
        for agent in batch.possible_agents:
            for rows, *each in zip(results[:-1], *singles, strict=False):
                assert np.array_equal(rows[agent], [one[agent] for one in each])
            masks = [single[-1][agent]["action_mask"] for single in singles]
            assert np.array_equal(results[-1][agent]["action_mask"], masks)
            assert results[0][agent][0] in batch.single_observation_space(agent)
            assert batch.single_observation_space(agent) == games[0].observation_space(agent)

    for seed in (7, None):
        check(batch.reset(seed=seed), [game.reset(seed and seed + at) for at, game in enumerate(games)])
        while batch.agents:
            actions = {
                agent: rng.integers(batch.single_action_space(agent).n, size=5) for agent in batch.agents
            }
            rows = [{agent: own[at] for agent, own in actions.items()} for at in range(5)]
            check(batch.step(actions), [game.step(row) for game, row in zip(games, rows, strict=True)])
    assert "equilibrium" not in vars(batch.model)  # nothing was solved


def test_mistakes_name_their_cause():
    model = sg.make_model("AdversarialTiger-v0", horizon=1)
    for arguments, keywords, cause in [
        (["Hazing-v0"], {}, "zero-sum POSG"),
        (["POMDP-v0"], {}, "zero-sum POSG"),
        ([model], {"horizon": 2}, "Keywords go with an id"),
        ([model, 0], {}, "num_envs"),
    ]:
        with pytest.raises(sg.InvalidModel, match=cause):
            sg.posg.make_vec(*arguments, **keywords)
    with pytest.raises(sg.TooLarge):
        sg.posg.make_vec(model, 10**12)
    batch, good = sg.posg.make_vec(model, 2), {"player_0": [2, 0], "player_1": [1, 0]}
    with pytest.raises(sg.InvalidModel, match="reset"):
        batch.state()
    batch.reset()
    for actions, cause in [
        ([0, 0], "dict of actions"),
        ({"player_0": [0, 0]}, "dict of actions"),
        (good | {"player_1": [2, 0]}, "2 integers from 0 to 1"),
        (good | {"player_0": [0]}, "2 integers from 0 to 2"),
    ]:
        with pytest.raises(sg.InvalidModel, match=cause):
            batch.step(actions)
    batch.step(good)
    with pytest.raises(sg.InvalidModel, match="reset"):
        batch.step(good)
