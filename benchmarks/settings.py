"""The search over learners' settings for hard-v1, on instances that are not the suite's."""

import functools
import statistics
import time

import solvedgym as sg
from benchmarks.harness import main
from solvedgym.agents import named, training
from solvedgym.agents.arena import Arena
from solvedgym.experiments.hard_instances import hard_instances

SEED = 11  # of the learners; the suite's are 0, 1 and 2
REDRAWN = ("random graph", "fairness-turns", "bandits-projects")
OTHERS = hard_instances(seed=2) | {
    "random graph": (
        "GraphStopping-v0",
        sg.stopping.random_graph(2000, 4, seed=2) | {"stopping": {30: 0.5, 60: 0.5}},
    ),
    "5 arms, 50 pulls": (
        "BernoulliBandit-v0",
        {"priors": [(1, 1)] * 5, "budget": 50, "observe": "last", "idle": False},
    ),
    "Recycling, 20 stages": ("Recycling-v0", {"horizon": 20, "recall": 3}),
    "MABC, 6 stages": ("MABC-v0", {"horizon": 6, "recall": 3}),
}


@functools.cache
def _model(name):
    env_id, keywords = OTHERS[name]
    return sg.make_model(env_id, **keywords)


def _loss(name, policy):
    """Exploitability in a game, and otherwise regret."""
    model = _model(name)
    if model.family == "posg":
        return sg.evaluate(model, policy).exploitability
    return sg.evaluate(model, policy, episodes=2000, seed=SEED).regret


def _trained(name, agent, options, steps):
    policies = []
    learner = named.build(agent, Arena(_model(name), SEED, steps), **options)
    training.train(learner, [0, steps], lambda _, policy: policies.append(policy))
    return policies[-1]


def _search(names, steps, candidates):
    yield "Agent", "Options", *names, "Mean", "CPU s a run"
    distances = {name: _loss(name, "random") for name in names}
    for agent, options in candidates:
        began = time.process_time()
        closed = [1 - _loss(name, _trained(name, agent, options, steps)) / distances[name] for name in names]
        shares = (f"{share:.0%}" for share in (*closed, statistics.fmean(closed)))
        listed = ", ".join(f"`{key}={value}`" for key, value in options.items()) or "the defaults"
        yield f"`{agent}`", listed, *shares, (time.process_time() - began) / len(names)


def one_player():
    wide = {"n_envs": 100, "batch_size": 500}
    yield from _search(
        REDRAWN,
        100_000,
        [
            ("maskable-ppo", {}),
            ("maskable-ppo", wide),
            ("maskable-ppo", wide | {"gae_lambda": 0.95, "ent_coef": 0.05}),
            ("dqn", {}),
            ("q-learning", {}),
            ("q-learning", {"decay": 0.5}),
            ("q-learning", {"decay": 0.5, "final_epsilon": 0.3}),
        ],
    )


def memory():
    short = {"n_envs": 100, "n_steps": 10, "batch_size": 500, "gae_lambda": 0.3}
    yield from _search(
        ["5 arms, 50 pulls"],
        100_000,
        [
            ("recurrent-ppo", {}),
            ("recurrent-ppo", short),
            ("maskable-ppo", {}),
        ],
    )


def games():
    yield from _search(
        ["Recycling, 20 stages", "MABC, 6 stages"],
        500_000,
        [
            ("mmd", {}),
            ("mmd", {"learning_rate": 0.01}),
            ("mmd", {"ent_coef": 0.02, "final_ent_coef": 0.005}),
            ("mmd", {"gae_lambda": 0.7}),
        ],
    )


if __name__ == "__main__":
    main("settings", one_player, memory, games)
