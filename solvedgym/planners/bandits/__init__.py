"""Planners for Markovian bandits."""
