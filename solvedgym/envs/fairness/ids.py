"""The ids of long-term fairness."""

from typing import Any

from solvedgym.models.fairness.instances import greedy_trap
from solvedgym.models.fairness.model import Fairness


def fairness(
    rewards: Any = None,
    horizon: int = 30,
    relative: bool = False,
    actions: Any = None,
    beneficiaries: Any = None,
) -> Fairness:
    """Repeat a choice so that no beneficiary ever falls far behind its fair share.

    Args:
        rewards: What each action pays each beneficiary, as [action][beneficiary]. Dicts and data
            frames bring their names. By default, Example 2 of Balan, Richards and Luke.
        horizon: The number of steps.
        relative: Divide each risk by the beneficiary's fair share, which must be positive.
        actions: A name for each row.
        beneficiaries: A name for each column.

    Observation:
        Each beneficiary's risk (what it has received, minus its fair share of the steps so far) and
        the worst so far, each as risk / (|risk| + |guarantee|); then each action's count and the
        steps left, as fractions of the horizon.

    Actions:
        The rows of `rewards`. All are legal.

    Reward:
        The change in the worst risk, so the return is the lowest risk of anyone at any step.
        `info["vector_reward"]` holds what each beneficiary gained.
    """
    rewards = greedy_trap()["rewards"] if rewards is None else rewards
    return Fairness(rewards, horizon, relative, actions, beneficiaries)


def fairness_vector(
    rewards: Any = None,
    horizon: int = 30,
    relative: bool = False,
    actions: Any = None,
    beneficiaries: Any = None,
) -> Fairness:
    """Fairness-v0 with a reward for each beneficiary, in MO-Gymnasium's convention.

    Args:
        rewards: What each action pays each beneficiary, as in Fairness-v0.
        horizon: The number of steps.
        relative: Divide each risk by the beneficiary's fair share, which must be positive.
        actions: A name for each row.
        beneficiaries: A name for each column.

    Observation:
        As in Fairness-v0.

    Actions:
        The rows of `rewards`. All are legal.

    Reward:
        The action's row of `rewards`, within `reward_space`. Planners and scores go by the worst risk.
    """
    return fairness(rewards, horizon, relative, actions, beneficiaries)
