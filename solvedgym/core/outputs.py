"""Calling a user's function or torch module on a batch, and reading its output as distributions."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from solvedgym.core import trees
from solvedgym.core.errors import InvalidModel, shown
from solvedgym.core.types import Array, Floats


def call(function: Callable[..., Any], observations: Any, *memory: Any) -> Any:
    """A module or its method gets tensors. A function gets arrays, or tensors if it refuses those."""
    torch = sys.modules.get("torch")
    if torch is None:
        return function(observations, *memory)
    owner = getattr(function, "__self__", function)
    with torch.no_grad():
        if isinstance(owner, torch.nn.Module):
            with evaluating(owner):
                return function(*_tensors((observations, *memory), next(owner.parameters(), None)))
        try:
            return function(observations, *memory)
        except (TypeError, AttributeError) as error:
            try:
                return function(*_tensors((observations, *memory), None))
            except (TypeError, AttributeError):
                raise error from None


@contextlib.contextmanager
def evaluating(module: Any) -> Iterator[None]:
    """Without gradients or dropout, and with the stored statistics of any batch normalisation."""
    training = [each for each in module.modules() if each.training]
    for each in training:
        vars(each)["training"] = False
    try:
        with sys.modules["torch"].no_grad():
            yield
    finally:
        for each in training:
            vars(each)["training"] = True


def _tensors(arguments: tuple[Any, ...], weights: Any) -> Any:
    torch = sys.modules["torch"]
    dtype, device = (torch.get_default_dtype(), None) if weights is None else (weights.dtype, weights.device)

    def convert(leaf: Any) -> Any:
        tensor = leaf if trees.is_tensor(leaf) else torch.tensor(leaf)
        return tensor.to(device, dtype if tensor.is_floating_point() else None)

    return trees.mapped(convert, arguments)


def distributions(output: Any, logits: bool, masks: Array | None) -> Floats:
    """From an array, a tensor or a categorical distribution. `masks` rules out illegal actions."""
    output = getattr(output, "distribution", output)  # Stable-Baselines3 wraps torch's
    if hasattr(output, "logits"):
        output, logits = output.logits, True
    try:
        values = trees.as_array(output.double() if trees.is_tensor(output) else output).astype(np.float64)
    except (TypeError, ValueError, RuntimeError):
        values = np.empty(0)
    if values.ndim != 2 or (masks is not None and values.shape != masks.shape):
        found = f"of shape {values.shape}" if values.size else shown(output)
        raise InvalidModel(
            "The function must return an array, a tensor or a categorical distribution, as "
            f"[observation][action]. Its output is {found}."
        )
    if masks is not None:
        if not logits and not (values.min() >= 0 and np.abs(values.sum(axis=1) - 1).max() < 1e-4):
            return values  # so that the caller's check names them
        nothing = -np.inf if logits else 0.0
        values = np.where(masks, values, nothing)
        stuck = values.max(axis=1) == nothing  # all the weight was on illegal actions
        values[stuck] = np.where(masks[stuck], 1.0, nothing)
    if logits:
        values = np.exp(values - values.max(axis=1, keepdims=True))
    if logits or masks is not None:
        values /= values.sum(axis=1, keepdims=True)
    return values
