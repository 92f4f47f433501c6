"""Bernoulli bandits past the reach of `exact`: a policy and bounds that need no table of posteriors."""
