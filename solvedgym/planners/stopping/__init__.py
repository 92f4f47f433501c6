"""Planners for walks that are cut short."""

from solvedgym.models.stopping.model import AdversarialStopping, GraphStopping

PLANNERS = {
    GraphStopping: ("auto", "dp", "max-plus", "stationary", "value-iteration"),
    AdversarialStopping: ("slope", "labels"),
}
