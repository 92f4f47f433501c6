"""Exact scores during a Stable-Baselines3 training run."""

from typing import Any

from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecEnv, unwrap_vec_normalize

from solvedgym.core import checks
from solvedgym.core.solution import Score
from solvedgym.evaluation.evaluate import evaluate
from solvedgym.evaluation.play.stack import patched


def score_in_training(learner: Any, env: Any = None, **options: Any) -> Score:
    """A model's Score, by default through the wrappers that it trains behind."""
    own = learner.get_vec_normalize_env()
    given = unwrap_vec_normalize(env) if isinstance(env, VecEnv) else None
    if own is None or given is None or not (own.norm_obs and given.norm_obs):
        return evaluate(learner.get_env() if env is None else env, learner, **options)
    with patched(given, {"obs_rms": own.obs_rms}):  # as EvalCallback brings them up to date
        return evaluate(env, learner, **options)


class RegretCallback(BaseCallback):
    """Logs `solved/value`, `solved/regret` and, in zero-sum games, `solved/exploitability` and its `_floor`.

    It scores before the first update, then every so many steps, and after the last update. Training
    goes exactly as it would without it.

    Args:
        every: Steps between scores.
        env: The environment to score on; by default the one that the model trains on. A model that
            trains behind VecNormalize is scored with its present statistics on either.
        deterministic, episodes, seed: As for `sg.evaluate`.
        verbose: 1 prints each score.

    Attributes:
        history: The (steps, Score) pairs so far.
    """

    def __init__(
        self,
        every: int = 10_000,
        *,
        env: Any = None,
        deterministic: bool = False,
        episodes: int | None = None,
        seed: int | None = 0,
        verbose: int = 0,
    ) -> None:
        super().__init__(verbose)
        self.every, self.env = checks.whole(every, "every", 1), env
        self.history: list[tuple[int, Score]] = []
        self._options = {"deterministic": deterministic, "episodes": episodes, "seed": seed}

    def _on_training_start(self) -> None:
        if not self.history or self.history[-1][0] != self.model.num_timesteps:
            self._score()

    def _on_rollout_start(self) -> None:  # the policy changes only between rollouts
        if self.model.num_timesteps // self.every > self.history[-1][0] // self.every:
            self._score()

    def _on_step(self) -> bool:
        return True

    def _on_training_end(self) -> None:
        self._score()

    def _score(self) -> None:
        steps, score = self.model.num_timesteps, score_in_training(self.model, self.env, **self._options)
        self.history.append((steps, score))
        figures = {"value": score.value, "regret": score.regret}
        if score.exploitability is not None:
            figures["exploitability"] = score.exploitability
        if score.exploitability_floor is not None:
            figures["exploitability_floor"] = score.exploitability_floor
        if not score.exact:
            figures["stderr"] = score.stderr
        for key, figure in figures.items():
            self.logger.record(f"solved/{key}", figure)
        self.logger.dump(steps)
        if self.verbose:
            print(
                f"{steps:>9,} steps: " + ", ".join(f"{key} {figure:.6g}" for key, figure in figures.items())
            )
