"""`solvedgym dataset`."""

import dataclasses
from typing import Annotated

import gymnasium as gym
import typer

from solvedgym.cli import options as shared
from solvedgym.cli.evaluate import POLICY_HELP, chosen_policy, fitting
from solvedgym.cli.json_output import print_json
from solvedgym.cli.literals import parse_pairs
from solvedgym.cli.printing import fields, heading, show
from solvedgym.core import families
from solvedgym.core.errors import InvalidModel
from solvedgym.envs.scalar import SolvedEnv
from solvedgym.evaluation.datasets.dataset import dataset as record

_SHOWN = ("total_episodes", "total_steps", "ref_min_score", "ref_max_score", "behaviour_value")


def dataset(
    target: shared.Target,
    name: Annotated[str, typer.Argument(metavar="NAME", help="A Minari id, such as bandit/expert-v0.")],
    policy: Annotated[str | None, typer.Option("--policy", "-p", metavar="POLICY", help=POLICY_HELP)] = None,
    quality: Annotated[
        float, typer.Option(metavar="NUMBER", help="Without a policy: from 0 (random) to 1 (optimal).")
    ] = 1.0,
    episodes: Annotated[int, typer.Option(metavar="N", min=1, help="How many to record.")] = 1000,
    file: shared.File = None,
    settings: shared.Settings = None,
    seed: shared.Seed = None,
    option: shared.Options = None,
    as_json: shared.AsJson = False,
) -> None:
    """Write a Minari dataset whose steps carry optimal action values."""
    short, model = shared.chosen_model(target, file, settings)
    if short not in families.ids():
        raise InvalidModel(f"A dataset names its environment. Give that too, as in: ID NAME --file {target}")
    env, keywords = (families.find_id(short).env or SolvedEnv)(model), parse_pairs(settings, "--set")
    source = file or (target if target.endswith(tuple(shared.ID_BY_SUFFIX)) else None)
    keywords |= {} if source is None else {"file": source}
    env.spec = dataclasses.replace(gym.spec(families.full_id(short)), kwargs=keywords)
    player = None if policy is None else chosen_policy(policy, model, shared.planner_options(option), seed)
    with fitting(policy or ""):
        storage = record(env, name, policy=player, quality=quality, episodes=episodes, seed=seed).storage
    facts = {"id": short, "path": str(storage.data_path)} | {key: storage.metadata[key] for key in _SHOWN}
    if as_json:
        print_json({"name": name, **facts})
    else:
        show(heading(name), fields(facts.items()))
