"""Exact and sampled scoring of any policy."""
