"""Repeated games with restarts."""
