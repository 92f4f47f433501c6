"""Planners for repeated games with restarts."""
