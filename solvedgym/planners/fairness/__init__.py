"""Planners for long-term fairness."""
