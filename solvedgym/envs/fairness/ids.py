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

    Each action pays several beneficiaries. Their fair shares are the long-run averages that give the
    poorest as much as possible, then the next poorest, and so on. A beneficiary's risk is what it has
    received, minus its fair share of the steps so far. The guarantee is a risk below which a good
    schedule never lets anyone fall.

    Actions:
        The rows of `rewards`. All are legal.

    Observation:
        Each beneficiary's risk and the worst so far, each as `risk / (abs(risk) + abs(guarantee))`; then
        each action's count and the steps left, as fractions of the horizon.

    Reward:
        The change in the worst risk, so the return is the lowest risk of anyone at any step.
        `info["vector_reward"]` holds what each beneficiary gained.

    Episode end:
        After `horizon` steps.

    Keywords:
        rewards=None: What each action pays each beneficiary, as `[action][beneficiary]`. Dicts and data
            frames bring their names. By default, those of `sg.fairness.greedy_trap()`.
        horizon=30: The number of steps.
        relative=False: Divide each risk by the beneficiary's fair share, which must be positive.
        actions=None: A name for each row.
        beneficiaries=None: A name for each column.
        file=None: A table with a row for each action and a column for each beneficiary; a JSON object of
            these keywords; or a model from `sg.save`.
        sheet=None: Which sheet of a workbook to read.
        as_is=False: Take every row and column of a table as data, even one that looks like a total.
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
    """The fairness problem with a reward for each beneficiary, for multi-objective learners.

    This is `Fairness-v0` in MO-Gymnasium's convention: the reward is a vector, and the environment has
    `reward_space` and `reward_dim`.

    Actions:
        The rows of `rewards`. All are legal.

    Observation:
        As in `Fairness-v0`.

    Reward:
        The action's row of `rewards`. Planners and scores go by the worst risk, as in `Fairness-v0`.

    Episode end:
        After `horizon` steps.

    Keywords:
        rewards=None: What each action pays each beneficiary, as `[action][beneficiary]`. Dicts and data
            frames bring their names. By default, those of `sg.fairness.greedy_trap()`.
        horizon=30: The number of steps.
        relative=False: Divide each risk by the beneficiary's fair share, which must be positive.
        actions=None: A name for each row.
        beneficiaries=None: A name for each column.
        file=None: A table with a row for each action and a column for each beneficiary; a JSON object of
            these keywords; or a model from `sg.save`.
        sheet=None: Which sheet of a workbook to read.
        as_is=False: Take every row and column of a table as data, even one that looks like a total.
    """
    return fairness(rewards, horizon, relative, actions, beneficiaries)
