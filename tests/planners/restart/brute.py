"""The definitions, written out round by round with none of the library's shortcuts."""

from fractions import Fraction
from functools import cache

from hypothesis import strategies as st

TABLE_1 = [[4, 11, 14], [0, 5, 0], [0, 0, 8]]


def unrolled(runs):
    return [action for action, count in runs for _ in range(count)]


def least_hazing(pairs):
    """The least total over every order of actions and every goal; None if nothing is stable."""
    top = max(payoff for payoff, _ in pairs)
    last = min(temptation for payoff, temptation in pairs if payoff == top) - top
    if last <= 0:
        return 0

    @cache
    def finish(total):
        if total > last:
            return total
        steps = [top - payoff for payoff, temptation in pairs if payoff < top and total > temptation - top]
        return min((finish(total + step) for step in steps), default=None)

    return finish(0)


def stable_hazing(pairs, runs):
    """The total hazing of a sequence, which must end in a best action and be stable in the limit."""
    top, total = max(payoff for payoff, _ in pairs), 0
    assert pairs[runs[-1][0]][0] == top
    for action, count in runs:
        payoff, temptation = pairs[action]
        assert count >= 1
        assert total > temptation - top or (len(runs) == 1 and temptation == top)
        total += count * (top - payoff)
    return total


def values_from(pairs, actions, discount):
    """The value from each round on, the last action repeating."""
    values = [pairs[actions[-1]][0] / (1 - discount)]
    for action in reversed(actions[:-1]):
        values.append(pairs[action][0] + discount * values[-1])
    return values[::-1]


def is_stable(pairs, actions, discount):
    values = values_from(pairs, actions, discount)
    return all(pairs[a][1] + discount * values[0] <= value for a, value in zip(actions, values, strict=True))


def deviation_values(pairs, actions, discount):
    """What deviating in round k of every partnership earns, for rounds well into the last run."""
    values, earned = [], 0
    for k, action in enumerate(actions + actions[-1:] * 3):
        values.append((earned + discount**k * pairs[action][1]) / (1 - discount ** (k + 1)))
        earned += discount**k * pairs[action][0]
    return values


@st.composite
def games(draw, most_actions=6, temptation=40):
    """Pairs with ties, fractions, and thresholds that are zero or negative."""
    parts = draw(st.sampled_from([1, 1, 2, 3]))
    payoffs = draw(st.lists(st.integers(-3, 12), min_size=2, max_size=most_actions))
    top = max(payoffs)
    thresholds = st.integers(-3, 3) | st.integers(0, temptation)
    pairs = [(payoff, top + draw(thresholds)) for payoff in payoffs]
    return [(Fraction(p, parts), Fraction(t, draw(st.sampled_from([parts, parts, 2])))) for p, t in pairs]


@st.composite
def sequences(draw, longest_run=4):
    pairs = draw(games(4, temptation=8))
    runs = st.tuples(st.integers(0, len(pairs) - 1), st.integers(1, longest_run))
    return pairs, draw(st.lists(runs, min_size=1, max_size=5))


discounts = st.fractions(Fraction(1, 20), Fraction(19, 20), max_denominator=20)
