"""Magnetic mirror descent for both seats of a zero-sum POSG."""
