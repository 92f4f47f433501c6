"""Planners for walks that are cut short."""
