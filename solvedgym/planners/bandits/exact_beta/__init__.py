"""The optimum for Bernoulli arms with preemption, by backward induction over counts of pulls and successes.

A state's place in an array follows from its counts, so no state is listed and no arm is tabulated.
"""
