"""Strategies and small tools that the tests share."""

from fractions import Fraction

from hypothesis import settings
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.core.clock import Clock
from tests.planners.stopping import brute

fewer = settings(max_examples=settings().max_examples // 2)  # where a property runs for many parameters
seeds = st.integers(0, 2**32)
kinds = st.sampled_from(list(brute.WEIGHTS))
means = st.one_of(
    st.integers(0, 9),
    st.fractions(0, 9, max_denominator=12),
    st.sampled_from([0, 40, Fraction(2001, 2), 10**12, Fraction(10**30, 7), Fraction(1, 10**20)]),
)


def laws(latest):
    masses = st.dictionaries(st.integers(0, latest), st.integers(1, 9), min_size=1, max_size=4)
    return masses.map(lambda law: {time: Fraction(mass, sum(law.values())) for time, mass in law.items()})


def adversarial(**keywords):
    return sg.make_model("AdversarialStopping-v0", **keywords)


class Countdown(Clock):
    """Expires at a chosen poll, so that every place where a planner can stop is tried."""

    def __init__(self, polls):
        super().__init__(10**6)
        self.polls = polls

    @property
    def expired(self):
        self.polls -= 1
        return self.polls < 0
