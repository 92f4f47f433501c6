"""Planners that need nothing but the rules of a process."""
