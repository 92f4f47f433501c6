"""The actor of one seat in magnetic mirror descent, and the inputs of its network."""

import numpy as np

from solvedgym.agents.mmd.mlp import MLP, Adam
from solvedgym.core.policy import Policy
from solvedgym.core.types import Array, Floats
from solvedgym.models.posg.views import View

HIDDEN = (64, 64)
BARRIER = 0.03  # as a share of the entropy bonus
_COUNTDOWN = 4  # the last stages, which have an input each


class Features:
    """The observation with its latest stage first, so that what is learnt at one stage serves the others."""

    def __init__(self, view: View) -> None:
        self._view = view
        self.width = view.width + _COUNTDOWN

    def __call__(self, observations: Array) -> Array:
        view, count = self._view, len(observations)
        time_left, seen = observations[:, :1], observations[:, 1:]
        if not view.full:
            stages, ages = seen.reshape(count, view.recall, sum(view.sizes)), np.arange(view.recall)
            filled = (seen @ np.ones(seen.shape[1], np.float32)).astype(np.int64) // len(view.sizes)
            # Past the first stage the positions wrap round, to the zeros of stages still to come.
            stages = stages[np.arange(count)[:, None], filled[:, None] - 1 - ages]
            seen = (stages / np.sqrt(1 + ages, dtype=np.float32)[:, None]).reshape(count, view.width - 1)
        countdown = np.rint(time_left * view.horizon) == np.arange(1, _COUNTDOWN + 1)
        return np.concatenate([time_left, countdown, seen], axis=1, dtype=np.float32)


def log_softmax(logits: Array) -> Array:
    columns = np.ascontiguousarray(logits.T)  # NumPy is slow along short rows
    columns = columns - columns.max(axis=0)
    logs: Array = (columns - np.log(np.exp(columns).sum(axis=0))).T
    return logs


class Actor(Policy):
    """`network` plays in training, and two averages of its weights trail it. As a Policy it is `average`."""

    def __init__(self, view: View, rng: np.random.Generator) -> None:
        self.features = Features(view)
        self.network = MLP.random((self.features.width, *HIDDEN, view.actions), rng)
        self.magnet, self.average = self.network.copy(), self.network.copy()
        self.optimiser = Adam(self.network.weights, momentum=0.0)  # momentum widens the circles

    def probabilities(self, observations: Array) -> Floats:
        return np.exp(log_softmax(self.average(self.features(observations)).astype(np.float64)))

    def gradient(
        self, inputs: Array, values: Array, weights: Array, ent_coef: float, kl_coef: float
    ) -> Array:
        """Of the objective in `learner.py`, as a mean over rows with these `weights`."""
        activations = self.network.forward(inputs)
        logs = log_softmax(activations[-1])
        chances = np.exp(logs)
        gains = values - ent_coef * logs - kl_coef * (logs - log_softmax(self.magnet(inputs)))
        slopes = chances * (gains - np.einsum("na,na->n", chances, gains)[:, None])
        slopes += BARRIER * ent_coef * (1 - chances.shape[1] * chances)
        return self.network.backward(activations, slopes * weights[:, None])
