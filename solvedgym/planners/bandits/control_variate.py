"""A control variate for sampled returns: the same mean with less variance, so that few episodes suffice."""

import numpy as np

from solvedgym.core.process import Process
from solvedgym.core.types import Array, Floats, Ints
from solvedgym.models.bandits.graph import spans
from solvedgym.models.bandits.rules import Rules


class ControlVariate(Process):
    """Each play pays its expected reward, less how much better than expected it left its arm.

    That correction has mean zero whatever the `values`, given as [node][time], so every policy keeps its
    expected return. It is a control variate. `plain` holds the true returns of sampled episodes.
    """

    def __init__(self, rules: Rules, values: Floats) -> None:
        self._rules, self._values = rules, values
        self.actions, self.low, self.high = rules.actions, rules.low, rules.high
        self.plain, self._totals, self._running = np.zeros(0), np.zeros(0), np.arange(0)

    def first(self, draws: Floats) -> Array:
        self._totals, self._running = np.zeros(len(draws)), np.arange(len(draws))
        return self._rules.first(draws)

    def starts(self) -> tuple[Array, Floats]:
        return self._rules.starts()

    def chances(self, states: Array, actions: Ints) -> Floats:
        return self._rules.chances(states, actions)

    def observe(self, states: Array) -> Array:
        return self._rules.observe(states)

    def legal(self, states: Array) -> Array:
        return self._rules.legal(states)

    def advance(self, states: Array, actions: Ints, outcomes: Ints) -> tuple[Array, Floats, Array]:
        graph, plays = self._rules.graph, self._rules.plays(states, actions)
        counts = graph.outcome_count[plays]
        firsts, possible = np.cumsum(counts) - counts, spans(graph.first_outcome[plays], counts)
        times = np.repeat(states[:, 0], counts)
        later = self._values[
            graph.target[possible], np.minimum(times + graph.duration[possible], graph.steps)
        ]
        worth = graph.chance[possible] * (graph.earned(possible, graph.steps - times) + later)
        after, rewards, ended = self._rules.advance(states, actions, outcomes)
        if self._running.size:  # states are being sampled, not listed
            self._totals[self._running] += rewards
            self._running = self._running[~ended]
            if ended.all():
                self.plain = np.append(self.plain, self._totals)
        return after, np.add.reduceat(worth, firsts) - later[firsts + outcomes], ended
