"""Learners and baselines behind the Policy interface."""
