"""`solvedgym evaluate`."""

import contextlib
import dataclasses
import os
import sys
import warnings
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from solvedgym.agents.imported import imported, is_reference
from solvedgym.agents.named import FOR_BANDITS
from solvedgym.cli import options as shared
from solvedgym.cli.interrupts import run_interruptible
from solvedgym.cli.json_output import print_json
from solvedgym.cli.printing import fields, heading, show
from solvedgym.core.errors import InvalidModel, shown, unknown
from solvedgym.core.model import Model
from solvedgym.core.policy import Policy
from solvedgym.core.printable import printable
from solvedgym.core.solution import Score, Solution
from solvedgym.evaluation import optimum
from solvedgym.evaluation.evaluate import evaluate as score_of
from solvedgym.formats import archive
from solvedgym.formats.text import suffix
from solvedgym.formats.words import format_value
from solvedgym.planners.dispatch import planner_names

POLICY_HELP = (
    "random, thompson, ucb, bayes-ucb, a planner's name, a saved .sgz, or module:name of a policy, agent "
    "or function."
)
PolicyName = Annotated[str, typer.Option("--policy", "-p", metavar="POLICY", help=POLICY_HELP)]
Episodes = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, help="Sample this many episodes, and do not score exactly."),
]
Deterministic = Annotated[bool, typer.Option("--deterministic", help="Score a network's most likely action.")]


def evaluate(
    target: shared.Target,
    policy: PolicyName,
    file: shared.File = None,
    settings: shared.Settings = None,
    episodes: Episodes = None,
    seed: shared.Seed = None,
    deterministic: Deterministic = False,
    gap: shared.Gap = None,
    time_limit: shared.TimeLimit = None,
    epsilon: shared.Epsilon = None,
    option: shared.Options = None,
    as_json: shared.AsJson = False,
) -> None:
    """Score a policy: its value, its regret and, in a zero-sum game, its exploitability."""
    options = shared.planner_options(option, gap=gap, time_limit=time_limit, epsilon=epsilon)
    name, model = shared.chosen_model(target, file, settings)
    player = chosen_policy(policy, model, options, seed)
    with fitting(policy):
        score = score_of(model, player, deterministic=deterministic, episodes=episodes, seed=seed)
    if as_json:
        print_json({"id": name, "policy": policy, **dataclasses.asdict(score)})
    else:
        show(heading(name), fields([("policy", policy), *score_fields(score).items()]))


def chosen_policy(policy: str, model: Model, options: dict[str, Any], seed: int | None) -> Any:
    """What `--policy` names. A planner is run with `options`."""
    if policy in planner_names(model):
        options = {"progress": sys.stderr.isatty(), **options, **({} if seed is None else {"seed": seed})}
        return run_interruptible(lambda: optimum.solve(model, policy, **options))[0]
    if options:
        raise InvalidModel(f"{min(options)} is an option of planners, and {shown(policy)} is not one.")
    return _player(policy, model)


@contextlib.contextmanager
def fitting(policy: str) -> Iterator[None]:
    """Says so if a saved policy fails because it is for another instance."""
    try:
        with warnings.catch_warnings(record=True) as warned:
            yield
    except (ValueError, IndexError) as error:
        if isinstance(error, InvalidModel) or not archive.is_archive(policy):
            raise
        remedy = "Give the same id, --file and --set as when it was solved."
        raise InvalidModel(f"The policy in {policy} does not fit this environment. {remedy}") from error
    for each in warned:
        print(f"Warning: {printable(each.message)}", file=sys.stderr)


def _player(policy: str, model: Model) -> Any:
    if policy in ("random", "uniform", *FOR_BANDITS):
        return policy
    if not os.path.isfile(policy) and is_reference(policy):
        return imported(policy)
    if not os.path.isfile(policy) and not suffix(policy):
        choices = unknown("policy", policy, ("random", *FOR_BANDITS, *planner_names(model)))
        raise InvalidModel(f"{choices} Or give a saved .sgz file, or module:name.")
    if not isinstance(stored := archive.load(policy), Solution | Policy):
        raise InvalidModel(f"{policy} holds no policy. Make one with: solve ID --save FILE.sgz")
    tag = (stored.policy if isinstance(stored, Solution) else stored).tag or ""
    if "." in tag and not tag.startswith(f"{model.family}."):
        raise InvalidModel(f"{policy} holds a policy for another kind of problem, {tag}. Give its own id.")
    return stored


def score_fields(score: Score) -> dict[str, Any]:
    how = " (exact)" if score.exact else f" +/- {score.stderr:.2g} (sampled, {score.episodes:,} episodes)"
    summary: dict[str, Any] = {"value": format_value(score.value) + how, "regret": score.regret}
    if score.exploitability is not None:
        summary["exploitability"] = score.exploitability
    if score.exploitability_floor is not None:
        summary["exploitability floor"] = score.exploitability_floor
    summary["slack"] = f"{score.slack:.3g}"
    if score.confidence < 1:
        summary["confidence"] = f"{score.confidence:.7f} (sampled bounds)"
    return summary | ({"reason": score.reason} if score.reason else {})
