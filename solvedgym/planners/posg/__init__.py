"""Planners for zero-sum POSGs."""

from solvedgym.models.posg.model import ZeroSumPOSG

PLANNERS = {ZeroSumPOSG: ("auto", "lp", "cfr", "pbvi", "backward", "best-response")}
