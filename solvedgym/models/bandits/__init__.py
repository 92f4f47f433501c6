"""Finite-horizon Markovian bandits, and the problems that reduce to them."""
