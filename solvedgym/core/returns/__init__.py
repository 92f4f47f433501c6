"""A policy's expected return under a model's rules, for planners and evaluation alike."""
