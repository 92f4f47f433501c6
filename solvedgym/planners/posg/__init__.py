"""Planners for zero-sum POSGs."""
