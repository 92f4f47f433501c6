"""The compiled loops. Each innermost one runs along a contiguous row, in vector instructions."""

import numpy as np

from solvedgym.core.types import Array, Floats, Ints
from solvedgym.solvers.jit import njit

_kernel = njit(nogil=True, error_model="numpy", fastmath={"contract"})


@_kernel
def _pull(mean: float, after_success: float, after_failure: float) -> float:
    return after_failure + mean * (1.0 + after_success - after_failure)


@_kernel
def two_arm_wave(
    priors: Floats,
    budget: int,
    time: int,
    lead: int,
    steps: int,
    values: Floats,
    first_value: Ints,
    switches: Array,
    first_row: Ints,
    first_values: Floats,
) -> None:
    """Step the states whose smaller count of pulls is `lead` back to `time`, those with one fewer to the
    time before, and so on. In that order each is overwritten just after its last use.
    """
    means, one = np.empty(budget + 1), np.uint64(1)  # unsigned indices need no check for a minus sign
    for back in range(min(steps, lead + 1, time + 1)):
        fewer, more = lead - back, time - lead
        width = budget - fewer + 1
        for half in range(len(values)):
            own = values[half]
            if fewer == more + 1:  # the arms have changed places, so these are the other half's states
                other = values[len(values) - 1 - half]
                for row in range(fewer + 1):
                    for at in range(more + 1):
                        own[first_value[fewer] + row * width + at] = other[
                            first_value[more] + at * (width + 1) + row
                        ]
            if fewer > more:
                continue
            for wins in range(more + 1):
                means[wins] = (priors[1 - half, 0] + wins) / (
                    priors[1 - half, 0] + priors[1 - half, 1] + more
                )
            switch, end = np.uint64(0), np.uint64(more + 1)
            for row in range(fewer + 1):
                mean = (priors[half, 0] + row) / (priors[half, 0] + priors[half, 1] + fewer)
                here = np.uint64(first_value[fewer] + row * width)
                lost = np.uint64(first_value[fewer + 1] + row * (width - 1))
                won = lost + np.uint64(width - 1)
                while switch < end:  # it never moves back from one row to the next
                    across = _pull(mean, own[won + switch], own[lost + switch])
                    along = _pull(means[switch], own[here + switch + one], own[here + switch])
                    if more == 0 and half == 0:
                        first_values[0], first_values[1] = across, along
                    if along >= across:
                        break
                    switch += one
                switches[half, first_row[fewer] + (more - fewer) * (fewer + 1) + row] = switch
                for k in range(switch):
                    own[here + k] = _pull(mean, own[won + k], own[lost + k])
                rest, chances = own[here + switch :], means[switch:end]
                for at in range(len(chances)):  # a loop in place is vectorised only on a slice
                    rest[at] = _pull(chances[at], rest[at + 1], rest[at])


@_kernel
def few_arm_blocks(
    priors: Floats,
    codes: Array,
    first_state: Ints,
    targets: Ints,
    strides: Ints,
    later: Floats,
    values: Floats,
    choices: Array,
    first_values: Floats,
) -> None:
    """Fill in the values and choices of some blocks of one time, from the `later` values.

    A pull of an arm leads to the block that begins at `targets[block, arm]`, with `strides[block, arm]`.
    """
    arms, last, one = codes.shape[1], codes.shape[1] - 1, np.uint64(1)
    wins, pulls, places = np.zeros(arms, np.int64), np.zeros(arms, np.int64), np.zeros(arms, np.int64)
    means = np.empty((arms, codes[:, last].max() // len(priors) + 1))
    for block in range(len(codes)):
        for arm in range(arms):
            pulls[arm], kind = divmod(np.int64(codes[block, arm]), len(priors))
            places[arm] = targets[block, arm]
            for count in range(pulls[arm] + 1):
                means[arm, count] = (priors[kind, 0] + count) / (
                    priors[kind, 0] + priors[kind, 1] + pulls[arm]
                )
        here, length, axis = np.uint64(first_state[block]), np.uint64(pulls[last] + 1), 0
        while axis >= 0:
            lost = np.uint64(places[last])
            for k in range(length):
                values[here + k] = _pull(means[last, k], later[lost + k + one], later[lost + k])
                choices[here + k] = last
            first_values[last] = values[here]
            for arm in range(last):
                if (
                    arm + 1 < last
                    and codes[block, arm] == codes[block, arm + 1]
                    and wins[arm] == wins[arm + 1]
                ):
                    continue  # the next arm is just like it
                mean, lost, step = (
                    means[arm, wins[arm]],
                    np.uint64(places[arm]),
                    np.uint64(strides[block, arm, last]),
                )
                won = lost + np.uint64(strides[block, arm, arm])
                first_values[arm] = _pull(mean, later[won], later[lost])
                for k in range(length):  # the compiler makes a vector loop for the usual step, which is 1
                    worth, best = _pull(mean, later[won + k * step], later[lost + k * step]), values[here + k]
                    choice = choices[here + k]
                    choices[here + k] = np.uint8(arm) if worth > best else choice
                    values[here + k] = worth if worth > best else best
            here, axis = here + length, last - 1
            while axis >= 0:  # count on to the next row
                move = 1 if wins[axis] < pulls[axis] else -pulls[axis]
                wins[axis] += move
                for arm in range(arms):
                    places[arm] += move * strides[block, arm, axis]
                if move == 1:
                    break
                axis -= 1
