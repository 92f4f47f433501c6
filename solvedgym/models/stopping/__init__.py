"""Walks in a weighted graph that are cut short, after Chatterjee and Doyen."""
