"""Arrays or tensors nested in tuples, lists and dicts, as memories and Dict observations are."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np


def mapped(function: Callable[..., Any], tree: Any, *others: Any) -> Any:
    """The same nesting, with `function` of each leaf and of the leaves at its place in `others`."""
    if isinstance(tree, np.ndarray):
        return function(tree, *others)
    if tree is None:
        return None
    if isinstance(tree, Mapping):
        return {key: mapped(function, part, *(each[key] for each in others)) for key, part in tree.items()}
    if isinstance(tree, tuple | list):
        parts = [mapped(function, *each) for each in zip(tree, *others, strict=True)]
        return type(tree)(*parts) if hasattr(tree, "_fields") else type(tree)(parts)
    return function(tree, *others)


def leaves(tree: Any) -> Iterator[Any]:
    found: list[Any] = []
    mapped(found.append, tree)
    return iter(found)


def take(tree: Any, rows: Any) -> Any:
    """These rows of every leaf."""
    return mapped(lambda leaf: leaf[rows], tree)


def stacked(rows: Sequence[Any]) -> Any:
    """Single observations as one batch."""
    if isinstance(rows[0], Mapping | tuple):
        return mapped(lambda *parts: np.stack([as_array(part) for part in parts]), *rows)
    return np.stack([as_array(row) for row in rows])


def equal(tree: Any, other: Any) -> bool:
    """Whether two observations are the same, but for the rounding by which batches may differ."""

    def close(first: Any, second: Any) -> bool:
        first, second = as_array(first), as_array(second)
        if first.shape == second.shape and first.dtype.kind == second.dtype.kind == "f":
            return bool((first == second).all() or np.allclose(first, second, rtol=1e-6, atol=1e-7))
        return np.array_equal(first, second)

    try:
        return all(leaves(mapped(close, tree, other)))
    except (TypeError, ValueError, LookupError):  # nested differently
        return False


def is_tensor(value: object) -> bool:
    """Whoever holds a tensor has imported torch already; nobody else should pay for it."""
    return isinstance(value, getattr(sys.modules.get("torch"), "Tensor", ()))


def as_array(value: Any) -> np.ndarray[Any, Any]:
    return np.asarray(value.detach().cpu().numpy() if is_tensor(value) else value)


def like(model: Any, value: Any) -> Any:
    """`value` as a tensor on the device of `model` if that is a tensor, and otherwise as an array."""
    if is_tensor(model):
        return sys.modules["torch"].as_tensor(value, device=model.device)
    return as_array(value)
