"""One line on how a file was read, so that a transposed table or a lost column is seen at once."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from solvedgym.cli.printing import format_value, note
from solvedgym.core.model import Model

_NAMES = 6  # that are listed


def print_file_summary(file: object, model: Model, remarks: Sequence[str] = ()) -> None:
    describe = _DESCRIPTIONS.get(model.family, repr)
    note("; ".join([f"Read {file}: {describe(model)}", *dict.fromkeys(remarks)]) + ".")


def _count(count: int, kind: str, plural: str = "") -> str:
    return f"{count:,} {kind if count == 1 else plural or kind + 's'}"


def _joined(items: Sequence[Any]) -> str:
    words = [format_value(item, True) for item in items[:_NAMES]]
    short = [word if len(word) <= 30 else word[:27] + "..." for word in words]
    return ", ".join(short + ["..."] * (len(items) > _NAMES))


def _names_of(names: Sequence[Any], kind: str, plural: str = "") -> str:
    return f"{_count(len(names), kind, plural)} ({_joined(names)})"


def _fairness(model: Any) -> str:
    beneficiaries = _names_of(model.beneficiaries, "beneficiary", "beneficiaries")
    return f"{_names_of(model.actions, 'action')} for {beneficiaries}"


def _restart(model: Any) -> str:
    actions, first = _names_of(model.names, "action"), _joined(model.names[:1])
    if model.payoffs is None:
        return f"{actions} as pairs, where {first} has the payoff and deviation {_joined(model.pairs[0])}"
    return f"{actions}, where {first} earns {_joined(model.payoffs[0])} against them"


def _stopping(model: Any) -> str:
    edges = model.edges
    arcs = Counter(zip(edges.sources.tolist(), edges.targets.tolist(), edges.weights.tolist(), strict=True))
    pairs = sum(min(count, arcs[b, a, weight]) for (a, b, weight), count in arcs.items() if a < b)
    one_way = _count(len(edges), "one-way edge") + (f" ({_count(pairs, 'two-way pair')})" if pairs else "")
    return f"{one_way} among {_names_of(edges.names, 'vertex', 'vertices')}, from {_joined([model.start])}"


def _bandits(model: Any) -> str:
    if hasattr(model, "jobs"):
        arms = f"{_names_of(model.names, 'job')} with {_count(sum(map(len, model.jobs)), 'outcome')}"
    else:
        arms = _count(len(model.priors if hasattr(model, "priors") else model.arms), "arm")
    return f"{arms}, and a budget of {model.budget:,}"


def _posg(model: Any) -> str:
    actions, observations = (
        " and ".join(map(str, pair)) for pair in (model.actions, model.observations.shape[-2:])
    )
    return f"{_names_of(model.state_names, 'state')}, {actions} actions, {observations} observations"


_DESCRIPTIONS = {
    "fairness": _fairness,
    "restart": _restart,
    "stopping": _stopping,
    "bandits": _bandits,
    "posg": _posg,
}
