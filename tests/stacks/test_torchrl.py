import gymnasium as gym
import numpy as np
import pettingzoo
import pytest
import torch
from tensordict.nn import TensorDictModule, TensorDictSequential
from torchrl import envs
from torchrl.modules import (
    EGreedyModule,
    LSTMModule,
    MaskedCategorical,
    MultiAgentMLP,
    OneHotCategorical,
    ProbabilisticActor,
    QValueActor,
)

import solvedgym as sg

BANDIT = {"priors": [(9, 1), (1, 9)], "budget": 4}
SEEN = {"in_keys": ["observation"]}
TRANSFORMS = {
    "norm": lambda: [
        envs.ObservationNorm(-2.0, 3.0, **SEEN),
        envs.RewardScaling(0.0, 10.0),
        envs.RewardSum(),
    ],
    "frames": lambda: [envs.CatFrames(3, -1, **SEEN), envs.StepCounter(4)],
    "padded": lambda: [
        envs.ObservationNorm(1.0, 2.0, **SEEN),
        envs.CatFrames(2, -1, padding="constant", **SEEN),
    ],
    "running": lambda: [envs.VecNorm(in_keys=["observation", "reward"], eps=0.1)],
    "running v2": lambda: [envs.VecNormV2(**SEEN, eps=0.1)],
    "unknown": lambda: [envs.TimeMaxPool(**SEEN, T=2)],
}


def bandit(*transforms, **keywords):
    env = envs.GymEnv("solvedgym/BernoulliBandit-v0", categorical_action_encoding=True, **BANDIT, **keywords)
    env.set_seed(0)
    return envs.TransformedEnv(env, envs.Compose(*transforms)) if transforms else env


def network(env, width=None):
    layer = torch.nn.Linear(width or env.observation_spec["observation"].shape[-1], env.action_spec.space.n)
    torch.nn.init.normal_(layer.weight)
    return layer


def actor_of(
    module, source="observation", reads=("logits",), kind=torch.distributions.Categorical, **keywords
):
    logits = TensorDictModule(module, in_keys=[source], out_keys=["logits"])
    keywords = {"default_interaction_type": "random", "in_keys": list(reads)} | keywords
    return ProbabilisticActor(logits, distribution_class=kind, **keywords)


@torch.no_grad()
def returns(env, actor, episodes=150, key=("next", "reward")):
    return np.array([env.rollout(100, actor)[key].sum(dim=0).squeeze(-1).numpy() for _ in range(episodes)])


def freeze(env):
    for transform in env.transform:
        getattr(transform, "freeze", lambda: None)()


def test_the_recipe(recipe, earns):
    ran = recipe("TorchRL")
    earns(ran["score"], 10 * returns(ran["env"], ran["actor"]))
    both = returns(ran["game"], ran["pair"], key=("next", "player", "reward"))
    earns(ran["game_score"], both[:, 0], "player_0")
    assert ran["game_score"].exploitability > 0


@pytest.mark.parametrize("name", [name for name in gym.registry if name.startswith("solvedgym/")])
def test_every_id_is_made_by_name(name):
    env = envs.GymEnv(name)
    if "Vector" not in name:
        envs.check_env_specs(env)
    assert sg.evaluate(env, sg.solve(env)).regret == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize("name", TRANSFORMS)
def test_transforms_are_honoured(name, earns):
    env = bandit(*TRANSFORMS[name]())
    actor = actor_of(network(env))
    returns(env, actor, 20)
    before = (
        env.state_dict()["transforms.0._extra_state"]["observation_sum"].clone()
        if name == "running"
        else None
    )
    score = sg.evaluate(env, actor)
    if before is not None:
        assert torch.equal(before, env.state_dict()["transforms.0._extra_state"]["observation_sum"])
    freeze(env)
    # The problem's own rewards, from below the transforms.
    inner = env.base_env._env = gym.wrappers.RecordEpisodeStatistics(env.base_env._env, buffer_length=150)
    returns(env, actor)
    earns(score, inner.return_queue)


def test_a_function_sees_the_transformed_observation():
    env = bandit(envs.ObservationNorm(-2.0, 1.0, **SEEN), envs.RewardScaling(0.0, 10.0))
    score = sg.evaluate(env, lambda observation: 0 if observation.max() < 0 else 1)
    assert (score.exact, score.value) == (True, pytest.approx(3.6))
    with pytest.raises(sg.InvalidModel, match="plain observation"):
        sg.evaluate(env, sg.solve(env))


def test_what_changes_the_problem_is_refused():
    with pytest.raises(sg.InvalidModel, match="short"):
        sg.evaluate(bandit(envs.StepCounter(3)), lambda observation: 0)
    game = envs.PettingZooWrapper(pettingzoo.make("parallel", "solvedgym/Recycling-v0"))
    with pytest.raises(sg.InvalidModel, match="short"):
        sg.evaluate(envs.TransformedEnv(game, envs.StepCounter(2)), "random")


def test_skipped_frames_are_played(earns):
    env = bandit(frame_skip=2)
    actor = actor_of(network(env))
    earns(sg.evaluate(env, actor, episodes=300, seed=0), returns(env, actor), exact=False)


def test_the_mode_is_scored_where_a_rollout_takes_it(earns):
    env = envs.GymEnv("solvedgym/BernoulliBandit-v0", **BANDIT)  # with one-hot actions
    layer = network(env)
    drawing = actor_of(layer, kind=OneHotCategorical)
    modal = actor_of(layer, kind=OneHotCategorical, default_interaction_type="deterministic")
    earns(sg.evaluate(env, drawing), returns(env, drawing))
    earns(sg.evaluate(env, modal), returns(env, modal))
    assert sg.evaluate(env, drawing, deterministic=True).value == sg.evaluate(env, modal).value


def test_action_values_with_exploration(earns):
    env = bandit()
    greedy = QValueActor(network(env), in_keys=["observation"], spec=env.action_spec)
    exploring = TensorDictSequential(greedy, EGreedyModule(env.action_spec, eps_init=0.6))
    earns(sg.evaluate(env, exploring), returns(env, exploring))
    earns(sg.evaluate(env, exploring, deterministic=True), returns(env, greedy))


def test_masks(earns):
    plain = envs.GymEnv("solvedgym/Hazing-v0", mask_in_observation=True, categorical_action_encoding=True)
    as_flags = envs.DTypeCastTransform(torch.int8, torch.bool, in_keys=["action_mask"])
    env = envs.TransformedEnv(plain, envs.Compose(as_flags, envs.ActionMask()))
    actor = actor_of(
        network(env), kind=MaskedCategorical, in_keys={"logits": "logits", "mask": "action_mask"}
    )
    earns(sg.evaluate(env, actor), returns(env, actor))


def test_a_recurrent_actor(earns):
    lstm = LSTMModule(input_size=9, hidden_size=4, in_key="observation", out_key="features")
    for weights in lstm.parameters():
        torch.nn.init.normal_(weights, std=2)
    env = bandit(envs.InitTracker(), lstm.make_tensordict_primer())
    actor = TensorDictSequential(lstm, actor_of(network(env, 4), "features"))
    earns(sg.evaluate(env, actor), returns(env, actor))


def framed():
    return bandit(*TRANSFORMS["running v2"](), *TRANSFORMS["frames"]())


@pytest.mark.parametrize("batch", [envs.SerialEnv, envs.ParallelEnv])
def test_a_batch_scores_as_its_first_member(batch):
    options = {"mp_start_method": "fork"} if batch is envs.ParallelEnv else {}
    inner = batch(2, framed, **options)
    env = envs.TransformedEnv(inner, envs.CatFrames(2, -1, **SEEN))
    actor = actor_of(network(env))
    try:
        env.rollout(4, actor)
        single = envs.TransformedEnv(framed(), envs.CatFrames(2, -1, **SEEN), auto_unwrap=False)
        single.reset()
        single.base_env.load_state_dict(inner.state_dict()["worker0"])
        score = sg.evaluate(env, actor)
        assert (score.exact, score.value) == (True, pytest.approx(sg.evaluate(single, actor).value))
        env.rollout(2, actor)
    finally:
        env.close()


@pytest.mark.parametrize("mode", ["sync", "vector_entry_point"])
def test_a_gymnasium_batch(mode):
    same_step = {"autoreset_mode": gym.vector.AutoresetMode.SAME_STEP}
    options = {"vector_kwargs": same_step} if mode == "sync" else same_step
    batch = gym.make_vec("solvedgym/BernoulliBandit-v0", 3, mode, **options, **BANDIT)
    env = envs.GymWrapper(batch, categorical_action_encoding=True).append_transform(
        envs.CatFrames(3, -1, **SEEN)
    )
    actor = actor_of(network(env))
    assert sg.evaluate(env, actor).value == pytest.approx(
        sg.evaluate(bandit(*TRANSFORMS["frames"]()), actor).value
    )


@pytest.mark.parametrize(("interface", "name"), [("parallel", "Recycling"), ("aec", "AdversarialStopping")])
def test_a_game_is_scored_as_a_game(interface, name):
    game = pettingzoo.make(interface, f"solvedgym/{name}-v0")
    score, plain = (
        sg.evaluate(envs.PettingZooWrapper(game, use_mask=True), "random"),
        sg.evaluate(game, "random"),
    )
    assert (score.exact, score.values, score.exploitability) == (True, plain.values, plain.exploitability)


def test_turns_with_an_actor_for_each_agent(earns):
    game = envs.PettingZooWrapper(pettingzoo.make("aec", "solvedgym/AdversarialStopping-v0"), use_mask=True)
    actors = {}
    for agent in game.possible_agents:
        layer = torch.nn.Linear(game.observation_space(agent).shape[0], game.action_space(agent).n)
        actors[agent] = ProbabilisticActor(
            TensorDictModule(layer, in_keys=[(agent, "observation")], out_keys=[(agent, "logits")]),
            in_keys={"logits": (agent, "logits"), "mask": (agent, "action_mask")},
            out_keys=[(agent, "action")],
            distribution_class=MaskedCategorical,
            default_interaction_type="random",
        )
    both = TensorDictSequential(*actors.values())
    score = sg.evaluate(game, actors)
    earns(score, returns(game, both, key=("next", "walker", "reward")), "walker")
    assert sg.evaluate(game, both).values == score.values


def test_an_actor_that_sees_what_is_hidden_is_refused():
    game = envs.PettingZooWrapper(pettingzoo.make("parallel", "solvedgym/Recycling-v0"), return_state=True)
    features = game.observation_spec["player", "observation"].shape[-1]
    central = MultiAgentMLP(features, 3, n_agents=2, centralized=True, share_params=False, depth=1)
    for source, cause in ((("player", "observation"), "other agents'"), ("state", "'state'")):
        actor = ProbabilisticActor(
            TensorDictModule(central, in_keys=[source], out_keys=[("player", "logits")]),
            in_keys={"logits": ("player", "logits")},
            out_keys=[("player", "action")],
            distribution_class=torch.distributions.Categorical,
            default_interaction_type="random",
        )
        with pytest.raises(sg.InvalidModel, match=cause):
            sg.evaluate(game, actor)


def test_transforms_in_a_game(earns):
    seen = {"in_keys": [("player", "observation")]}
    plain = envs.PettingZooWrapper(pettingzoo.make("parallel", "solvedgym/MABC-v0", horizon=2))
    transforms = envs.Compose(
        envs.ObservationNorm(-0.5, 4.0, **seen), envs.CatFrames(2, -1, reset_key="_reset", **seen)
    )
    game = envs.TransformedEnv(plain, transforms)
    layer = torch.nn.Linear(game.observation_spec["player", "observation"].shape[-1], 2)
    actor = ProbabilisticActor(
        TensorDictModule(layer, **seen, out_keys=[("player", "logits")]),
        in_keys={"logits": ("player", "logits")},
        out_keys=[("player", "action")],
        distribution_class=torch.distributions.Categorical,
        default_interaction_type="random",
    )
    earns(sg.evaluate(game, actor), returns(game, actor, key=("next", "player", "reward"))[:, 0], "player_0")
